//! The writes to undo when the search goes back to a choice point.

use super::{Heap, Tracer, Word};

#[derive(Default)]
pub(crate) struct Trail {
    entries: Vec<Entry>,
}

struct Entry {
    object: Word,
    index: usize,
    old: Word,
}

/// A length of a [`Trail`].
#[derive(Clone, Copy)]
pub(crate) struct TrailMark(usize);

impl Trail {
    /// Notes a field's value before it is overwritten.
    #[inline]
    pub(crate) fn record(&mut self, object: Word, index: usize) {
        self.entries.push(Entry { object, index, old: object.field(index) });
    }

    pub(crate) fn mark(&self) -> TrailMark {
        TrailMark(self.entries.len())
    }

    /// The objects that [`Self::undo_to`] would write to.
    pub(crate) fn objects_since(&self, mark: TrailMark) -> impl Iterator<Item = Word> {
        self.entries[mark.0..].iter().map(|entry| entry.object)
    }

    pub(crate) fn undo_to(&mut self, mark: TrailMark, heap: &mut Heap) {
        for entry in self.entries.drain(mark.0..).rev() {
            heap.set(entry.object, entry.index, entry.old);
        }
    }

    /// For when no choice point is left.
    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }

    /// The memory that it takes, with room for the next doubling.
    pub(crate) fn bytes(&self) -> usize {
        2 * size_of_val(&self.entries[..])
    }

    pub(crate) fn trace(&mut self, tracer: &mut Tracer) {
        for entry in &mut self.entries {
            tracer.visit_all([&mut entry.object, &mut entry.old]);
        }
    }
}
