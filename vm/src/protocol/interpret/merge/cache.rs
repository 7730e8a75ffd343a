//! What is known of objects, by their addresses. It holds none of them alive.
//!
//! An old object keeps its name. To name it again would not only cost: a lazy structure that has been
//! unfolded further would get another name, and all the table's entries for it would be lost.

use hashbrown::HashMap;

use crate::heap::{Heap, Tracer, WORD_BYTES, Word};
use crate::run::shapes::{Part, Renumbering};

/// A map that has grown past this is dropped and not cleared, which would cost its size each time.
const SMALL_MAP: usize = 1 << 16;
const RECENT_PLACES: usize = 1 << 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Known {
    /// With a bit for the level of each probe that it leads to.
    Named {
        name: Part,
        probes: u32,
    },
    Visiting {
        depth: u32,
    },
}

#[derive(Default)]
pub(in crate::protocol::interpret) struct Cache {
    young: HashMap<Word, Known>,
    old: HashMap<Word, Known>,
    /// Old objects with no probe, such as definitions, that have been looked up: one for each place.
    recent: Vec<(Word, Part)>,
}

impl Cache {
    #[inline(always)]
    pub(super) fn recent(&self, object: Word) -> Option<Part> {
        self.recent.get(place(object)).filter(|(known, _)| *known == object).map(|&(_, name)| name)
    }

    #[inline]
    pub(super) fn get(&mut self, heap: &Heap, object: Word) -> Option<Known> {
        let known = *self.map(heap, object).get(&object)?;
        if let Known::Named { name, probes: 0 } = known
            && !heap.is_young(object)
        {
            self.recent.resize(RECENT_PLACES, (Word::NIL, name));
            self.recent[place(object)] = (object, name);
        }
        Some(known)
    }

    #[inline]
    pub(super) fn insert(&mut self, heap: &Heap, object: Word, known: Known) {
        self.map(heap, object).insert(object, known);
    }

    #[inline]
    pub(super) fn remove(&mut self, heap: &Heap, object: Word) {
        self.map(heap, object).remove(&object);
    }

    /// Comes last in each collection.
    pub(in crate::protocol::interpret) fn follow_objects(&mut self, tracer: &Tracer) {
        empty(&mut self.young);
        if tracer.is_major() {
            let moved = |object| tracer.survivor(object).filter(|&copy| !tracer.is_young(copy));
            self.keep_old(|object, name| Some((moved(object)?, name)));
        }
    }

    pub(super) fn renumber(&mut self, numbers: &Renumbering) {
        empty(&mut self.young);
        self.keep_old(|object, name| match name.as_shape() {
            Some(shape) => Some((object, numbers.get(shape)?.into())),
            None => Some((object, name)),
        });
    }

    /// With room for the maps to double.
    pub(super) fn bytes(&self) -> usize {
        2 * (self.young.allocation_size() + self.old.allocation_size())
    }

    fn keep_old(&mut self, mend: impl Fn(Word, Part) -> Option<(Word, Part)>) {
        self.recent.clear();
        for (object, known) in std::mem::take(&mut self.old) {
            if let Known::Named { name, probes } = known
                && let Some((object, name)) = mend(object, name)
            {
                // A thunk and its value may have become one. Either name is right, on every run the same.
                let known = Known::Named { name, probes };
                let kept = self.old.entry(object).or_insert(known);
                *kept = known.min(*kept);
            }
        }
    }

    #[inline(always)]
    fn map(&mut self, heap: &Heap, object: Word) -> &mut HashMap<Word, Known> {
        if heap.is_young(object) { &mut self.young } else { &mut self.old }
    }
}

#[inline(always)]
fn place(object: Word) -> usize {
    object.bits() / WORD_BYTES % RECENT_PLACES
}

fn empty(map: &mut HashMap<Word, Known>) {
    if map.capacity() > SMALL_MAP { *map = HashMap::new() } else { map.clear() }
}
