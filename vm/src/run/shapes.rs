//! Hash-consing: one number for each distinct sequence of numbers and earlier shapes.
//!
//! A machine describes a state bottom up, so equal structures get equal [`ShapeId`]s. The hash only
//! finds candidates; the parts decide.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};

/// Where a shape begins in [`Shapes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ShapeId(u32);

/// By its lowest bits: a shape (`1`), a number (`00`) or a digit of a larger number (`10`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Part(u32);

impl Part {
    const NUMBER_BITS: u32 = 30;

    /// A number below 2³⁰.
    pub(crate) const fn small(number: u32) -> Self {
        assert!(number >> Self::NUMBER_BITS == 0);
        Self(number << 2)
    }

    pub(crate) fn as_small(self) -> Option<u32> {
        (self.0 & 3 == 0).then_some(self.0 >> 2)
    }

    pub(crate) fn as_shape(self) -> Option<ShapeId> {
        (self.0 & 1 == 1).then_some(ShapeId(self.0 >> 1))
    }
}

impl From<ShapeId> for Part {
    fn from(shape: ShapeId) -> Self {
        Self(shape.0 << 1 | 1)
    }
}

/// The words of a shape: these three, and then its parts.
const LENGTH: usize = 0;
const HASH: usize = 1;
const NOTE: usize = 2;
const FIRST_PART: usize = 3;
const NO_NOTE: Part = Part(u32::MAX);

#[derive(Default)]
pub(crate) struct Shapes {
    words: Vec<Part>,
    index: HashTable<ShapeId>,
    hasher: DefaultHashBuilder,
}

impl Shapes {
    /// Far from what a [`Part`] can name.
    pub(crate) const MOST_BYTES: usize = 4 << 30;

    #[inline]
    pub(crate) fn intern(&mut self, parts: &[Part]) -> ShapeId {
        let (hash, words) = (self.hasher.hash_one(parts) as u32, &mut self.words);
        let is_equal = |&shape: &ShapeId| parts_of(words, shape) == parts;
        match self.index.entry(spread(hash), is_equal, |&shape| hash_of(words, shape)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                let shape = *place.insert(ShapeId(words.len() as u32)).get();
                words.extend([Part(parts.len() as u32), Part(hash), NO_NOTE]);
                words.extend_from_slice(parts);
                shape
            }
        }
    }

    /// Any number as one part.
    #[inline]
    pub(crate) fn number(&mut self, number: u64) -> Part {
        if number >> Part::NUMBER_BITS == 0 {
            return Part::small(number as u32);
        }
        let digit = |place| Part(((number >> (place * Part::NUMBER_BITS)) as u32) << 2 | 2);
        self.intern(&[0, 1, 2].map(digit)).into()
    }

    /// What the user of a shape has found out about it.
    #[inline]
    pub(crate) fn note(&self, shape: ShapeId) -> Option<Part> {
        Some(self.words[shape.0 as usize + NOTE]).filter(|&note| note != NO_NOTE)
    }

    #[inline]
    pub(crate) fn set_note(&mut self, shape: ShapeId, note: Option<Part>) {
        self.words[shape.0 as usize + NOTE] = note.unwrap_or(NO_NOTE);
    }

    /// The memory that it takes, with room for the index to double.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + 3 * self.index.allocation_size()
    }

    /// Forgets all notes, and every shape that is no part of `roots`. The others get new numbers,
    /// in the same order, which `mend` must put in the place of the old ones.
    pub(crate) fn retain(&mut self, mut roots: Vec<ShapeId>, mend: impl FnOnce(&Renumbering)) {
        self.index = HashTable::new();
        self.for_each(|shapes, shape| shapes.set_note(shape, None));
        while let Some(shape) = roots.pop() {
            if self.note(shape).is_none() {
                self.set_note(shape, Some(shape.into()));
                roots.extend(parts_of(&self.words, shape).iter().filter_map(|it| it.as_shape()));
            }
        }
        let mut end = 0;
        self.for_each(|shapes, shape| {
            if shapes.note(shape).is_some() {
                shapes.set_note(shape, Some(ShapeId(end as u32).into()));
                let parts = range_of(&shapes.words, shape);
                end += FIRST_PART + parts.len();
                for at in parts {
                    let part = shapes.words[at];
                    shapes.words[at] =
                        part.as_shape().and_then(|it| shapes.note(it)).unwrap_or(part);
                }
            }
        });
        mend(&Renumbering(self));
        self.for_each(Self::move_down);
        self.words.truncate(end);
        self.words.shrink_to_fit();
    }

    /// Moves a shape to the place that its note gives, if it has one.
    fn move_down(&mut self, shape: ShapeId) {
        let Some(moved) = self.note(shape).and_then(Part::as_shape) else { return };
        let end = range_of(&self.words, shape).end;
        self.words.copy_within(shape.0 as usize..end, moved.0 as usize);
        let hash = self.hasher.hash_one(parts_of(&self.words, moved)) as u32;
        self.words[moved.0 as usize + HASH] = Part(hash);
        self.set_note(moved, None);
        self.index.insert_unique(spread(hash), moved, |&shape| hash_of(&self.words, shape));
    }

    /// From the oldest on. `visit` may overwrite the shape that it is given.
    fn for_each(&mut self, mut visit: impl FnMut(&mut Self, ShapeId)) {
        let mut next = 0;
        while next < self.words.len() {
            let shape = ShapeId(next as u32);
            next = range_of(&self.words, shape).end;
            visit(self, shape);
        }
    }
}

/// The new numbers of the shapes that [`Shapes::retain`] keeps.
pub(crate) struct Renumbering<'a>(&'a Shapes);

impl Renumbering<'_> {
    pub(crate) fn get(&self, old: ShapeId) -> Option<ShapeId> {
        self.0.note(old).and_then(Part::as_shape)
    }

    /// For a shape that was given as a root.
    pub(crate) fn mend(&self, root: &mut ShapeId) {
        *root = self.get(*root).expect("a root is kept");
    }
}

#[inline]
fn range_of(words: &[Part], shape: ShapeId) -> std::ops::Range<usize> {
    let start = shape.0 as usize + FIRST_PART;
    start..start + words[shape.0 as usize + LENGTH].0 as usize
}

#[inline]
fn parts_of(words: &[Part], shape: ShapeId) -> &[Part] {
    &words[range_of(words, shape)]
}

fn hash_of(words: &[Part], shape: ShapeId) -> u64 {
    spread(words[shape.0 as usize + HASH].0)
}

/// The index uses both ends of a 64-bit hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The list of the numbers below `length`.
    fn list(shapes: &mut Shapes, length: u32) -> ShapeId {
        let empty = shapes.intern(&[]);
        (0..length).fold(empty, |rest, item| shapes.intern(&[Part::small(item), rest.into()]))
    }

    #[test]
    fn shapes_with_one_hash_stay_apart() {
        // Among this many, about ten pairs share their 32 bits of hash.
        let (mut shapes, count) = (Shapes::default(), 300_000);
        let ids: Vec<_> = (0..count).map(|number| shapes.intern(&[Part::small(number)])).collect();
        assert!(ids.is_sorted_by(|earlier, later| earlier < later));
        assert_eq!(shapes.intern(&[Part::small(7)]), ids[7]);
    }

    #[test]
    fn large_numbers_differ_in_every_bit() {
        let mut shapes = Shapes::default();
        let parts: hashbrown::HashSet<_> = (0..64).map(|bit| shapes.number(!(1 << bit))).collect();
        assert_eq!(parts.len(), 64);
    }

    #[test]
    fn what_is_retained_is_found_under_its_new_number() {
        let mut shapes = Shapes::default();
        let lost = shapes.intern(&[Part::small(9); 3]);
        let mut kept = list(&mut shapes, 50);
        list(&mut shapes, 100);
        shapes.retain(vec![kept], |numbers| {
            assert_eq!(numbers.get(lost), None);
            numbers.mend(&mut kept);
        });
        assert_eq!(shapes.index.len(), 51);
        assert_eq!(list(&mut shapes, 50), kept);
        assert_eq!(shapes.index.len(), 51);
    }
}
