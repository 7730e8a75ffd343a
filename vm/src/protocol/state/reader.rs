//! The state of a machine that reads its own normal form, which it does if the program cannot choose.
//!
//! A [`READ`] frame writes down the value that it is given. It also holds what is to be read after
//! that value, and under how many abstractions; the lowest one holds `NIL`. For `\x. x a b`:
//!
//! ```text
//! value        writes   stack afterwards, top first
//! \x. x a b    λ        READ[NIL]                             and calls it with a new variable
//! x a b        @        READ[b, 1], READ[NIL]
//! x a          @        READ[a, 1], READ[b, 1], READ[NIL]
//! x            x        READ[b, 1], READ[NIL]                 and evaluates a, at depth 1
//! ```

use lampi_ir::outcome::{NormalForm, Token};

use super::stack::{LONGEST_BURST, OVERDRAFT, Stack};
use crate::heap::raw::Region;
use crate::heap::{WORD_BYTES, Word};
use crate::protocol::load::builtin::READ;
use crate::run::machine::Fault;

/// The fields of a [`READ`] frame.
pub(crate) const NEXT: usize = 0;
pub(crate) const NEXT_DEPTH: usize = 1;

/// Leaves room for the abstractions of one more burst.
const MAX_DEPTH: usize = u32::MAX as usize / 2;
const CELLS: usize = 2;
/// A step of native code writes one word at most.
const BUFFER_WORDS: usize = (LONGEST_BURST + OVERDRAFT) as usize;

/// The addresses of the words that native code shares with a [`Reader`].
#[derive(Clone, Copy)]
pub(crate) struct Cells {
    /// The number of abstractions around the value being read, as an integer [`Word`].
    pub(crate) depth: usize,
    /// The address of the next free byte of the buffer.
    pub(crate) cursor: usize,
}

pub(crate) struct Reader {
    /// The cells, and then a buffer for the tokens of one burst of native code.
    region: Region,
    /// The tokens that have not been handed over yet.
    part: NormalForm,
}

impl Reader {
    pub(crate) fn new() -> Result<Self, Fault> {
        let region = Region::new(CELLS + BUFFER_WORDS)?;
        let reader = Self { region, part: NormalForm::default() };
        reader.region.set(reader.cells().cursor, reader.buffer());
        Ok(reader)
    }

    pub(crate) fn start(&mut self, stack: &mut Stack) {
        self.set_depth(0);
        self.defer(Word::NIL, stack);
    }

    pub(crate) fn cells(&self) -> Cells {
        Cells { depth: self.region.start(), cursor: self.region.start() + WORD_BYTES }
    }

    pub(crate) fn depth(&self) -> usize {
        self.region.get(self.cells().depth) >> Word::INT_SHIFT
    }

    pub(crate) fn set_depth(&mut self, depth: usize) {
        self.region.set(self.cells().depth, Word::int(depth).bits());
    }

    /// Leaves a term to be read after the value in hand, at the same depth.
    #[inline]
    pub(crate) fn defer(&self, term: Word, stack: &mut Stack) {
        stack.push(READ, &[term, Word::int(self.depth())]);
    }

    #[inline]
    pub(crate) fn write(&mut self, token: Token) {
        self.part.push(token);
    }

    /// Empties the buffer. It is called after each burst.
    pub(crate) fn flush(&mut self) -> Result<(), Fault> {
        let written = self.buffer()..self.region.get(self.cells().cursor);
        if !written.is_empty() {
            self.part.push_packed(self.region.slice(written));
            self.region.set(self.cells().cursor, self.buffer());
        }
        if self.depth() > MAX_DEPTH { Err(Fault::OutOfMemory) } else { Ok(()) }
    }

    /// All that has been written since the last time.
    pub(crate) fn take_part(&mut self) -> NormalForm {
        std::mem::take(&mut self.part)
    }

    fn buffer(&self) -> usize {
        self.region.start() + CELLS * WORD_BYTES
    }
}
