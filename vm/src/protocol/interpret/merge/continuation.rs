//! The part of the stack that has been named, as lists on the heap.
//!
//! When a choice is named, the stack's frames move here, and they go back one at a time. So what is
//! on the stack at the next choice is what has been pushed since, and the rest keeps its name.
//!
//! ```text
//! frames   [header, field, ..., below] → ... → NIL       of the innermost call, or of no call
//! callers  [frames, callers] → ... → NIL                 what each call has set aside
//! ```

use crate::heap::{Header, Word};
use crate::protocol::interpret::Interpreter;
use crate::protocol::load::builtin::{BOTTOM, UPDATE};
use crate::run::machine::Fault;

#[derive(Clone, Copy)]
pub(in crate::protocol::interpret) struct Continuation {
    pub(super) frames: Word,
    pub(super) callers: Word,
}

impl Continuation {
    pub(in crate::protocol::interpret) const EMPTY: Self =
        Self { frames: Word::NIL, callers: Word::NIL };

    pub(in crate::protocol::interpret) fn is_in_call(self) -> bool {
        self.callers != Word::NIL
    }

    pub(in crate::protocol::interpret) fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.frames, &mut self.callers]
    }

    /// That of the innermost call's caller.
    pub(super) fn outer(self) -> Self {
        Self { frames: self.callers.field(0), callers: self.callers.field(1) }
    }
}

pub(super) fn below(cell: Word) -> Word {
    cell.field(cell.header().fields() - 1)
}

/// The cells of a list of frames, from the top down.
pub(super) fn cells(frames: Word) -> impl Iterator<Item = Word> {
    let unless_end = |cell: Word| (cell != Word::NIL).then_some(cell);
    std::iter::successors(unless_end(frames), move |&cell| unless_end(below(cell)))
}

impl Interpreter<'_> {
    /// Moves the top frame back to the empty stack, if there is one.
    #[inline]
    pub(in crate::protocol::interpret) fn bring_back_frame(&mut self) -> bool {
        let cell = self.continuation.frames;
        if cell == Word::NIL {
            return false;
        }
        self.items.clear();
        self.items.extend(cell.fields().skip(1));
        self.continuation.frames = self.items.pop().unwrap_or(Word::NIL);
        self.stack.push(Header(cell.field(0).bits()), &self.items);
        true
    }

    /// Empties the stack, whose updates are void, into the list. Gives the number of its frames.
    pub(super) fn take_over_stack(&mut self) -> Result<usize, Fault> {
        let (mut count, mut newest, older) = (0, None, self.continuation.frames);
        while self.stack.top_frame().header() != BOTTOM || self.stack.unseal() {
            if self.stack.top_frame().header() == BOTTOM {
                continue;
            }
            let frame = self.stack.pop();
            if frame.header() != UPDATE {
                let words = [frame.header().word()].into_iter().chain(frame.fields());
                let header = Header::record(frame.header().fields() + 2);
                let cell = self.heap.alloc(header, words.chain([older]))?;
                match newest.replace(cell) {
                    Some(above) => self.link(above, cell),
                    None => self.continuation.frames = cell,
                }
                count += 1;
            }
        }
        Ok(count)
    }

    /// A copy of the first `count` cells of a list, with `rest` below them.
    pub(super) fn copy_frames(
        &mut self,
        frames: Word,
        count: usize,
        rest: Word,
    ) -> Result<Word, Fault> {
        let (mut top, mut newest) = (rest, None);
        for cell in cells(frames).take(count) {
            let copy = self.heap.alloc(cell.header(), cell.fields())?;
            self.link(copy, rest);
            match newest.replace(copy) {
                Some(above) => self.link(above, copy),
                None => top = copy,
            }
        }
        Ok(top)
    }

    /// Only for a cell that nothing has seen yet.
    fn link(&mut self, cell: Word, below: Word) {
        self.heap.set(cell, cell.header().fields() - 1, below);
    }
}
