//! Short cuts for the lists that a streaming program reads and writes.

use crate::heap::{Heap, Tracer, Word};
use crate::protocol::load::builtin::{CELL, FIRST, INPUT, SECOND};
use crate::run::Io;
use crate::run::machine::{Datum, Fault};

/// The elements of the input list, each made when it is first read.
pub(super) struct Elements {
    io: Option<Io>,
    made: Vec<Word>,
}

impl Elements {
    pub(super) fn new(io: Option<Io>) -> Self {
        Self { io, made: Vec::new() }
    }

    /// Overwrites the [`INPUT`] thunk `rest` with a cell or the empty list.
    pub(super) fn feed(
        &mut self,
        rest: Word,
        element: Option<u8>,
        heap: &mut Heap,
    ) -> Result<(), Fault> {
        match element {
            Some(element) => {
                let fields = [self.element(element, heap)?, heap.alloc(INPUT, [])?];
                heap.overwrite(rest, CELL, fields);
            }
            None => heap.overwrite(rest, SECOND, []),
        }
        Ok(())
    }

    pub(super) fn trace(&mut self, tracer: &mut Tracer) {
        tracer.visit_all(&mut self.made);
    }

    fn element(&mut self, element: u8, heap: &mut Heap) -> Result<Word, Fault> {
        let index = usize::from(element);
        self.made.resize(self.made.len().max(index + 1), Word::NIL);
        if self.made[index] == Word::NIL {
            let bits = [heap.alloc(FIRST, [])?, heap.alloc(SECOND, [])?];
            let bit = |position: u32| bits[index >> position & 1];
            self.made[index] = match self.io {
                Some(Io::Bytes) => (0..u8::BITS)
                    .try_fold(bits[1], |tail, position| heap.alloc(CELL, [bit(position), tail]))?,
                _ => bit(0),
            };
        }
        Ok(self.made[index])
    }
}

pub(super) fn datum(value: Word) -> Option<Datum> {
    match value.header() {
        FIRST => Some(Datum::First),
        SECOND => Some(Datum::Second),
        CELL => Some(Datum::Cell),
        _ => None,
    }
}

pub(super) fn byte(list: Word) -> Option<u8> {
    let (mut list, mut byte) = (list.resolved(), 0);
    for _ in 0..u8::BITS {
        if list.header() != CELL {
            return None;
        }
        // The two bits have neighbouring codes, so no branch depends on which one it is.
        let bit = list.field(0).resolved().header().code().wrapping_sub(FIRST.code());
        if bit > 1 {
            return None;
        }
        byte = byte << 1 | bit as u8;
        list = list.field(1).resolved();
    }
    (list.header() == SECOND).then_some(byte)
}
