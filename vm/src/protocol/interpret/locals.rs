//! What a burst of the interpreter keeps in the processor's registers, and the moves on it.
//!
//! No move tests for room. The heap's slack holds all that one block allocates, the stack has room
//! for a whole burst, and each block begins with a look at both.

#![allow(unsafe_code)]

use super::op::{Case, Pc};
use crate::heap::raw::{load, store};
use crate::heap::{Header, Heap, SLACK_WORDS, WORD_BYTES, Word};
use crate::protocol::load::block::{MAX_ARITY, MAX_BLOCK_WORDS, MAX_CLOSURE_WORDS};
use crate::protocol::load::block::{Reg, THUNK_FIELDS};
use crate::protocol::load::builtin::{BLACKHOLE, INDIRECTION, UPDATE};
use crate::protocol::state::Cpu;
use crate::protocol::state::registers::File;
use crate::protocol::state::stack::{Stack, frame_bytes};

// Between two looks at the limit come the operands that an inline cache makes, a block, and the
// value of a partial or a neutral application.
const _: () = assert!(MAX_BLOCK_WORDS + (MAX_ARITY + 1) * MAX_CLOSURE_WORDS <= SLACK_WORDS);

pub(super) struct Locals {
    pub(super) file: File,
    pub(super) focus: Word,
    cursor: usize,
    top: usize,
    pub(super) steps: i64,
}

impl Locals {
    /// Until [`Self::write_back`], nothing else may allocate on the heap or use the stack.
    #[inline(always)]
    pub(super) fn new(file: File, cpu: &Cpu, heap: &Heap, stack: &Stack) -> Self {
        Self { file, focus: cpu.focus, cursor: heap.cursor(), top: stack.top(), steps: cpu.steps }
    }

    #[inline(always)]
    pub(super) fn write_back(&self, cpu: &mut Cpu, heap: &mut Heap, stack: &mut Stack) {
        (cpu.focus, cpu.steps) = (self.focus, self.steps);
        // SAFETY: each move leaves whole objects behind the cursor, and whole frames under the top.
        unsafe {
            heap.set_cursor(self.cursor);
            stack.set_top(self.top);
        }
    }

    /// Whether another block may begin.
    #[inline(always)]
    pub(super) fn has_room(&self, heap: &Heap) -> bool {
        self.steps > 0 && self.cursor <= heap.limit()
    }

    #[inline(always)]
    pub(super) fn top_frame(&self) -> Word {
        // SAFETY: a frame lies at `top`.
        unsafe { Word::from_bits(self.top) }
    }

    #[inline(always)]
    pub(super) fn spread(&self, first: Reg, words: impl IntoIterator<Item = Word>) {
        for (index, word) in words.into_iter().enumerate() {
            self.file.set(first.plus(index), word);
        }
    }

    #[inline(always)]
    pub(super) fn spread_fields(&self, first: Reg, count: usize) {
        self.spread(first, (0..count).map(|index| self.focus.field(index)));
    }

    #[inline(always)]
    pub(super) fn load(&self, object: Word, regs: &[Reg]) {
        for (index, &reg) in regs.iter().enumerate() {
            // SAFETY: these are the captures of the object's block, though a thunk that has just
            // become a black hole no longer counts them.
            self.file.set(reg, unsafe { load(object.field_address(index)) });
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, regs: &[Reg]) {
        self.load(self.top_frame(), regs);
        self.top += (1 + regs.len()) * WORD_BYTES;
    }

    /// The closure may hold its own register.
    #[inline(always)]
    pub(super) fn make(&mut self, to: Reg, header: Header, fields: &[Reg]) {
        // SAFETY: the slack has room for it.
        unsafe {
            self.file.set(to, Word::from_bits(self.cursor));
            self.cursor = self.file.write(self.cursor, header, fields);
        }
    }

    /// `fields` gives as many words as `header` counts.
    #[inline(always)]
    pub(super) fn alloc(&mut self, header: Header, fields: impl IntoIterator<Item = Word>) -> Word {
        // SAFETY: the slack has room for it.
        unsafe {
            let object = Word::from_bits(self.cursor);
            object.overwrite(header, fields);
            self.cursor += frame_bytes(header);
            object
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, header: Header, fields: &[Reg]) {
        self.top -= (1 + fields.len()) * WORD_BYTES;
        // SAFETY: the stack has room for a burst.
        unsafe { self.file.write(self.top, header, fields) };
    }

    #[inline(always)]
    pub(super) fn push_words(&mut self, header: Header, fields: &[Word]) {
        self.top -= frame_bytes(header);
        // SAFETY: the stack has room for a burst.
        unsafe { self.top_frame().overwrite(header, fields.iter().copied()) };
    }

    #[inline(always)]
    pub(super) fn take_case(&mut self, case: Case) -> Pc {
        for index in 0..Case::FIELDS {
            // SAFETY: a region has an overhang of this many words. What is no field is never used.
            self.file
                .set(case.fields.plus(index), unsafe { load(self.focus.field_address(index)) });
        }
        self.steps -= 1;
        case.target
    }

    /// Lets go of the captures of the thunk in focus, whose block then reads them one last time.
    #[inline(always)]
    pub(super) fn blackhole(&mut self) {
        // SAFETY: every thunk is at least as long as a black hole.
        unsafe { store(self.focus.bits(), BLACKHOLE.word()) };
    }

    /// Pops an update frame, and overwrites its thunk with the focus or with a pointer to it.
    #[inline(always)]
    pub(super) fn update(&mut self, heap: &mut Heap) {
        let thunk = self.top_frame().field(0);
        self.top += frame_bytes(UPDATE);
        // SAFETY: every thunk has `THUNK_FIELDS`, a region has an overhang of as many words, and the
        // thunk is remembered below.
        unsafe {
            if self.focus.header().short_fields() <= THUNK_FIELDS {
                for offset in [0, WORD_BYTES, 2 * WORD_BYTES] {
                    store(thunk.bits() + offset, load(self.focus.bits() + offset));
                }
            } else {
                thunk.overwrite(INDIRECTION, [self.focus]);
            }
        }
        if !heap.is_young(thunk) {
            heap.remember(thunk);
        }
    }
}
