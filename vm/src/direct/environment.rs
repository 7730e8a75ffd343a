//! Two ways to keep the variables in scope. A closure holds what its way needs to bring them back.

use lampi_ir::bytecode::Level;

use super::code::{Closure, ClosureId};
use crate::heap::chain::{Chain, FIRST_SLOT};
use crate::heap::{Header, Heap, Tag, Word};
use crate::run::machine::Fault;

/// It is no root: the machine collects only when it is about to enter a closure.
pub(super) trait Environment {
    fn get(&self, var: Level) -> Word;

    /// Binds the next level, or level 0 to start afresh.
    fn bind(&mut self, heap: &mut Heap, var: Level, bag: Word) -> Result<(), Fault>;

    fn capture(
        &self,
        heap: &mut Heap,
        tag: Tag,
        id: ClosureId,
        closure: &Closure,
    ) -> Result<Word, Fault>;

    fn enter(&mut self, object: Word, closure: &Closure);
}

/// An array by level. A closure copies the variables that it uses, so it is safe for space.
pub(super) struct Flat(pub Vec<Word>);

impl Environment for Flat {
    #[inline(always)]
    fn get(&self, var: Level) -> Word {
        self.0[var.0 as usize]
    }

    #[inline(always)]
    fn bind(&mut self, _: &mut Heap, var: Level, bag: Word) -> Result<(), Fault> {
        self.0[var.0 as usize] = bag;
        Ok(())
    }

    #[inline(always)]
    fn capture(
        &self,
        heap: &mut Heap,
        tag: Tag,
        id: ClosureId,
        closure: &Closure,
    ) -> Result<Word, Fault> {
        let (count, values) =
            (closure.captures.len(), closure.captures.iter().map(|&it| self.get(it)));
        if count <= Header::MAX_FIELDS {
            return heap.alloc(Header::new(tag, count, id.index()), values);
        }
        let long = heap.alloc(Header::record(count), values)?;
        heap.alloc(Header::new(tag, 1, id.index()), [long])
    }

    #[inline(always)]
    fn enter(&mut self, object: Word, closure: &Closure) {
        let is_long = closure.captures.len() > Header::MAX_FIELDS;
        let values = if is_long { object.field(0) } else { object };
        for (position, var) in closure.captures.iter().enumerate() {
            self.0[var.0 as usize] = values.field(position);
        }
    }
}

/// A frame for each variable. A closure shares them all, so it takes constant time to make.
pub(super) struct Linked<'a> {
    chain: &'a Chain,
    frame: Word,
    depth: u32,
}

impl<'a> Linked<'a> {
    pub fn new(chain: &'a Chain) -> Self {
        Self { chain, frame: Word::NIL, depth: 0 }
    }
}

impl Environment for Linked<'_> {
    fn get(&self, var: Level) -> Word {
        self.chain.ancestor(self.frame, self.depth, var.0 + 1).field(FIRST_SLOT)
    }

    fn bind(&mut self, heap: &mut Heap, var: Level, bag: Word) -> Result<(), Fault> {
        let parent = if var.0 == 0 { Word::NIL } else { self.frame };
        self.depth = var.0 + 1;
        self.frame = self.chain.extend(heap, parent, self.depth, 1)?;
        heap.set(self.frame, FIRST_SLOT, bag);
        Ok(())
    }

    fn capture(
        &self,
        heap: &mut Heap,
        tag: Tag,
        id: ClosureId,
        closure: &Closure,
    ) -> Result<Word, Fault> {
        let frame = if closure.depth == 0 { Word::NIL } else { self.frame };
        heap.alloc(Header::new(tag, 1, id.index()), [frame])
    }

    fn enter(&mut self, object: Word, closure: &Closure) {
        (self.frame, self.depth) = (object.field(0), closure.depth);
    }
}
