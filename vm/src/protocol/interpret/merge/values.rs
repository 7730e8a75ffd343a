//! One value on the heap for each name that a call has given as an answer.

use hashbrown::HashMap;

use crate::heap::{Heap, Tracer, Word};
use crate::run::shapes::{Renumbering, ShapeId};

#[derive(Default)]
pub(in crate::protocol::interpret) struct Values {
    positions: HashMap<ShapeId, usize>,
    objects: Vec<Word>,
    /// This many of the first objects are not young, so a minor collection skips them.
    old: usize,
}

impl Values {
    pub(super) fn keep(&mut self, name: ShapeId, value: Word) {
        self.positions.entry(name).or_insert_with(|| {
            self.objects.push(value);
            self.objects.len() - 1
        });
    }

    pub(super) fn get(&self, name: ShapeId) -> Word {
        self.objects[self.positions[&name]]
    }

    pub(super) fn renumber(&mut self, numbers: &Renumbering) {
        let Self { positions, objects, .. } = std::mem::take(self);
        let kept = |(name, position)| Some((position, numbers.get(name)?));
        let mut kept: Vec<(usize, ShapeId)> = positions.into_iter().filter_map(kept).collect();
        kept.sort_unstable();
        kept.into_iter().for_each(|(position, name)| self.keep(name, objects[position]));
    }

    pub(super) fn bytes(&self) -> usize {
        2 * (self.positions.allocation_size() + size_of_val(&self.objects[..]))
    }

    pub(in crate::protocol::interpret) fn trace(&mut self, tracer: &mut Tracer) {
        if tracer.is_major() {
            self.old = 0;
        }
        tracer.visit_all(&mut self.objects[self.old..]);
    }

    /// Follows a collection.
    pub(in crate::protocol::interpret) fn note_old(&mut self, heap: &Heap) {
        self.old += heap.count_old(self.objects[self.old..].iter_mut().map(|object| [object]));
    }
}
