//! What a burst of the interpreter keeps in the processor's registers, and the moves on it.

use super::op::{Case, Pc};
use crate::heap::raw::{load, store};
use crate::heap::{Header, WORD_BYTES, Word};
use crate::protocol::load::block::{Reg, THUNK_FIELDS};
use crate::protocol::load::builtin::{INDIRECTION, UPDATE};
use crate::protocol::state::registers::File;
use crate::protocol::state::stack::frame_bytes;

pub(super) struct Locals {
    pub(super) file: File,
    pub(super) focus: Word,
    pub(super) cursor: usize,
    pub(super) top: usize,
    pub(super) steps: i64,
}

impl Locals {
    #[inline(always)]
    pub(super) fn spread(&self, first: Reg, words: impl IntoIterator<Item = Word>) {
        for (index, word) in words.into_iter().enumerate() {
            self.file.set(first.plus(index), word);
        }
    }

    #[inline(always)]
    pub(super) fn spread_fields(&self, first: Reg, count: usize) {
        self.spread(first, (0..count).map(|index| load(self.focus.field_address(index))));
    }

    #[inline(always)]
    pub(super) fn load(&self, object: Word, regs: &[Reg]) {
        for (index, &reg) in regs.iter().enumerate() {
            self.file.set(reg, load(object.field_address(index)));
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, regs: &[Reg]) {
        self.load(Word(self.top), regs);
        self.top += (1 + regs.len()) * WORD_BYTES;
    }

    /// The closure may hold its own register.
    #[inline(always)]
    pub(super) fn make(&mut self, to: Reg, header: Header, fields: &[Reg]) {
        self.file.set(to, Word(self.cursor));
        self.cursor = self.file.write(self.cursor, header, fields);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, header: Header, fields: &[Reg]) {
        self.top -= (1 + fields.len()) * WORD_BYTES;
        self.file.write(self.top, header, fields);
    }

    #[inline(always)]
    pub(super) fn push_words(&mut self, header: Header, fields: &[Word]) {
        self.top -= frame_bytes(header);
        Word(self.top).overwrite(header, fields.iter().copied());
    }

    /// Replaces the focus, a function, with its application to too few arguments.
    #[inline(always)]
    pub(super) fn make_partial(&mut self, header: Header, args: &[Word]) {
        Word(self.cursor).overwrite(header, [self.focus].iter().chain(args).copied());
        self.focus = Word(self.cursor);
        self.cursor += frame_bytes(header);
    }

    #[inline(always)]
    pub(super) fn take_case(&mut self, case: Case) -> Pc {
        self.spread_fields(case.fields, Case::FIELDS);
        self.steps -= 1;
        case.target
    }

    /// Pops an update frame, and overwrites its thunk with the focus or with a pointer to it.
    #[inline(always)]
    pub(super) fn update(&mut self) -> Word {
        let thunk = Word(self.top).field(0);
        self.top += frame_bytes(UPDATE);
        if self.focus.header().short_fields() <= THUNK_FIELDS {
            for offset in [0, WORD_BYTES, 2 * WORD_BYTES] {
                store(thunk.0 + offset, load(self.focus.0 + offset));
            }
        } else {
            thunk.overwrite(INDIRECTION, [self.focus]);
        }
        thunk
    }
}
