//! What is known of objects, by their addresses. It holds none of them alive.

use hashbrown::HashMap;

use crate::heap::{Heap, WORD_BYTES, Word};
use crate::run::shapes::Part;

/// A map that has grown past this is dropped and not cleared, which would cost its size each time.
const SMALL_MAP: usize = 1 << 16;
const RECENT_PLACES: usize = 1 << 10;

#[derive(Clone, Copy)]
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
pub(super) struct Cache {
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

    /// Comes with each collection.
    pub(super) fn drop_what_moves(&mut self, is_major: bool) {
        empty(&mut self.young);
        if is_major {
            empty(&mut self.old);
            self.recent.clear();
        }
    }

    /// With room for the maps to double.
    pub(super) fn bytes(&self) -> usize {
        2 * (self.young.allocation_size() + self.old.allocation_size())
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
