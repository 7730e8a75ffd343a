//! The heap: a bump-allocated arena of words, with a generational copying collector.
//!
//! An object is a [`Header`] and then its fields, each a [`Word`]. A pointer is the header's address.
//!
//! ```text
//! young:  | survivors | nursery, of which a part is in use | survivors |
//! old:    chunk, chunk, ...
//! ```
//!
//! Allocation never collects: past the nursery's end it takes old space. A machine asks
//! [`Heap::wants_collection`] where it knows all its roots, and then calls [`Heap::collect`]. So a
//! pointer in a local variable is good until the machine's own next collection. That is the heap's
//! rule: [`raw`] states it, and [`checked`] tests it.

#![allow(unsafe_code)]

pub(crate) mod chain;
mod checked;
mod collect;
mod old;
pub(crate) mod raw;
mod statics;
#[cfg(test)]
mod tests;
mod trail;
mod word;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use collect::Tracer;
use old::OldSpace;
use raw::{Region, store};
pub(crate) use statics::CodeGraph;
use statics::Statics;
pub(crate) use trail::{Trail, TrailMark};
pub(crate) use word::{Header, Tag, WORD_BYTES, Word};

use crate::run::Stats;
use crate::run::budget::Budget;
use crate::run::machine::Fault;

/// What may be allocated past [`Heap::limit`] with no further check.
pub(crate) const SLACK_WORDS: usize = 4096;
/// With this many entries, the remembered set is searched for repeats before it grows.
const LONG_REMEMBERED_SET: usize = 1 << 20;
/// Small enough to stay in a core's own cache.
const FIRST_NURSERY_BYTES: usize = 512 << 10;
const LARGEST_NURSERY_BYTES: usize = 16 << 20;
/// The nursery grows when more than one part in this many survives.
const CROWDED_SHARE: usize = 32;
/// It shrinks when less than one part in this many does.
const SPARSE_SHARE: usize = 128;
const FIRST_MAJOR_BYTES: usize = 2 << 20;

pub(crate) struct Heap {
    /// The next free address in the nursery.
    cursor: usize,
    /// A cursor past this calls for a collection.
    limit: usize,
    young: Region,
    nursery_start: usize,
    nursery_end: usize,
    /// What the last collection left in a survivor space.
    survivors: Range<usize>,
    /// The part of the nursery that is in use.
    nursery_bytes: usize,
    /// The most that has been in use, and is charged for.
    touched_nursery_bytes: usize,
    largest_nursery_bytes: usize,
    old: OldSpace,
    major_at: usize,
    /// What the last major collection copied.
    live_bytes: usize,
    /// What the last minor collection copied, less the cost of the major ones since.
    minor_bytes: usize,
    statics: Statics,
    /// Objects outside the young region that may point into it.
    remembered: Vec<Word>,
    collections: u64,
    /// The words that collections have copied, and the indirections that have been followed twice
    /// in a row. It is how tests tell linear cost from quadratic.
    work: u64,
    /// With a nursery of a given size, major collections are frequent too.
    stressed: bool,
}

/// A part of the nursery, which stays one until the next collection.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stretch {
    start: usize,
    bytes: usize,
}

impl Stretch {
    /// Overwrites fields from `first` on if `object` lies here, which the collector need not hear of.
    #[inline(always)]
    pub(crate) fn try_set<const N: usize>(
        self,
        object: Word,
        first: usize,
        values: [Word; N],
    ) -> bool {
        debug_assert!(first + N <= object.header().fields());
        let is_here = object.0.wrapping_sub(self.start) < self.bytes;
        if is_here {
            for (index, value) in (first..).zip(values) {
                // SAFETY: by the heap's rule the object has these fields, and it is young.
                unsafe { store(object.field_address(index), value) };
            }
        }
        is_here
    }
}

impl Heap {
    /// A survivor space is this many times smaller than the nursery.
    const SURVIVOR_SHARE: usize = 4;

    pub(crate) fn new(budget: &Arc<Budget>, nursery_words: Option<usize>) -> Result<Self, Fault> {
        let largest = match nursery_words {
            Some(words) => words.max(1).saturating_mul(WORD_BYTES),
            None => budget.limit() / 16,
        };
        let largest =
            largest.min(LARGEST_NURSERY_BYTES).next_multiple_of(Self::SURVIVOR_SHARE * WORD_BYTES);
        let nursery_bytes = largest.min(FIRST_NURSERY_BYTES);
        let survivor_bytes = largest / Self::SURVIVOR_SHARE;
        let young = Region::new((largest + 2 * survivor_bytes) / WORD_BYTES + SLACK_WORDS)?;
        let nursery_start = young.start() + survivor_bytes;
        let mut old = OldSpace::new(budget);
        old.account.charge(Self::young_bytes(nursery_bytes))?;
        Ok(Self {
            cursor: nursery_start,
            limit: nursery_start + nursery_bytes,
            nursery_start,
            nursery_end: young.end() - survivor_bytes,
            young,
            survivors: 0..0,
            nursery_bytes,
            touched_nursery_bytes: nursery_bytes,
            largest_nursery_bytes: largest,
            old,
            major_at: FIRST_MAJOR_BYTES.min(budget.limit() / 4),
            live_bytes: 0,
            minor_bytes: 0,
            statics: Statics::default(),
            remembered: Vec::new(),
            collections: 0,
            work: 0,
            stressed: nursery_words.is_some(),
        })
    }

    /// Counts memory that the machine holds beside the heap, for as long as the heap lives.
    pub(crate) fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        self.old.account.charge(bytes)
    }

    /// Takes over the static objects, and what each code names.
    pub(crate) fn set_statics(&mut self, region: Region, graph: CodeGraph) {
        self.statics.set(region, graph);
    }

    /// A new object; `fields` gives as many words as `header` counts.
    #[inline(always)]
    pub(crate) fn alloc(
        &mut self,
        header: Header,
        fields: impl IntoIterator<Item = Word>,
    ) -> Result<Word, Fault> {
        let mut fields = fields.into_iter();
        // SAFETY: every field of the new object is written at once.
        unsafe {
            let object = self.reserve(header)?;
            for index in 0..header.fields() {
                store(object.field_address(index), fields.next().unwrap_or(Word::NIL));
            }
            Ok(object)
        }
    }

    /// A new object, whose fields may be written with [`raw::store`] until the next collection.
    ///
    /// # Safety
    ///
    /// Each field is written before it is read, and before the next collection.
    #[inline(always)]
    pub(crate) unsafe fn reserve(&mut self, header: Header) -> Result<Word, Fault> {
        let bytes = (header.fields() + 1) * WORD_BYTES;
        let object = if self.cursor + bytes <= self.limit + SLACK_WORDS * WORD_BYTES {
            self.cursor += bytes;
            Word(self.cursor - bytes)
        } else {
            self.alloc_old(bytes)?
        };
        // SAFETY: this is the first of the words just taken.
        unsafe { store(object.0, header.word()) };
        Ok(object)
    }

    /// The same for an object that will live long, and so is not worth copying twice.
    ///
    /// # Safety
    ///
    /// As for [`Self::reserve`].
    pub(crate) unsafe fn reserve_old(&mut self, header: Header) -> Result<Word, Fault> {
        let object = Word(self.old.reserve((header.fields() + 1) * WORD_BYTES)?);
        self.remembered.push(object);
        // SAFETY: this is the first of the words just taken.
        unsafe { store(object.0, header.word()) };
        Ok(object)
    }

    /// The next free address in the nursery, for code that allocates by itself.
    #[inline(always)]
    pub(crate) fn cursor(&self) -> usize {
        self.cursor
    }

    /// While its cursor is not past this, such code has room for [`SLACK_WORDS`].
    #[inline(always)]
    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    /// # Safety
    ///
    /// The words from [`Self::cursor`] up to `cursor` are complete objects, and end within the slack.
    #[inline(always)]
    pub(crate) unsafe fn set_cursor(&mut self, cursor: usize) {
        debug_assert!(
            (self.cursor..=self.limit + SLACK_WORDS * WORD_BYTES).contains(&cursor),
            "an allocation has outrun the heap's slack"
        );
        self.cursor = cursor;
    }

    #[inline(always)]
    pub(crate) fn record<const N: usize>(&mut self, fields: [Word; N]) -> Result<Word, Fault> {
        self.alloc(Header::record(N), fields)
    }

    /// A record of `fields`, and then `padding` more that are `NIL`.
    #[inline(always)]
    pub(crate) fn padded_record<const N: usize>(
        &mut self,
        fields: [Word; N],
        padding: usize,
    ) -> Result<Word, Fault> {
        let header = Header::record(N + padding);
        // SAFETY: every field of the new object is written at once.
        unsafe {
            let record = self.reserve(header)?;
            record.overwrite(header, fields);
            (N..N + padding).for_each(|index| store(record.field_address(index), Word::NIL));
            Ok(record)
        }
    }

    #[cold]
    fn alloc_old(&mut self, bytes: usize) -> Result<Word, Fault> {
        let object = Word(self.old.reserve(bytes)?);
        self.remembered.push(object);
        self.cursor = self.cursor.max(self.limit + WORD_BYTES);
        Ok(object)
    }

    /// Overwrites a field.
    #[inline(always)]
    pub(crate) fn set(&mut self, object: Word, index: usize, value: Word) {
        debug_assert!(index < object.header().fields());
        // SAFETY: by the heap's rule the object has this field, and it is remembered below.
        unsafe { store(object.field_address(index), value) };
        if !self.is_young(object) && self.is_young(value) {
            self.remember(object);
        }
    }

    /// The part of the nursery that nothing has been allocated in yet.
    pub(crate) fn unused(&self) -> Stretch {
        Stretch { start: self.cursor, bytes: self.nursery_end.saturating_sub(self.cursor) }
    }

    /// Overwrites the header and the first fields of an object, which becomes no larger.
    pub(crate) fn overwrite<const N: usize>(
        &mut self,
        object: Word,
        header: Header,
        fields: [Word; N],
    ) {
        debug_assert!(N <= header.fields() && header.fields() <= object.header().fields());
        // SAFETY: by the heap's rule the object has these fields, and it is remembered below.
        unsafe { object.overwrite(header, fields) };
        if !self.is_young(object) {
            self.remember(object);
        }
    }

    /// The object that a chain of indirections leads to, with path compression.
    #[inline(always)]
    pub(crate) fn resolve(&mut self, object: Word) -> Word {
        if object.header().tag() != Tag::INDIRECTION {
            return object;
        }
        let next = object.field(0);
        if next.header().tag() == Tag::INDIRECTION { self.compress(object) } else { next }
    }

    #[cold]
    fn compress(&mut self, mut link: Word) -> Word {
        let end = link.resolved();
        while link != end {
            let next = link.field(0);
            self.set(link, 0, end);
            self.work += 1;
            link = next;
        }
        end
    }

    /// Notes an object that is not young and was written to with [`raw::store`].
    #[inline]
    pub(crate) fn remember(&mut self, object: Word) {
        if self.remembered.last() != Some(&object) {
            if self.remembered.len() == self.remembered.capacity() {
                self.drop_repeats_in_remembered_set();
            }
            self.remembered.push(object);
        }
    }

    /// A search may write to the same old objects for ever, and allocate too little to collect.
    #[cold]
    fn drop_repeats_in_remembered_set(&mut self) {
        if self.remembered.len() >= LONG_REMEMBERED_SET {
            self.remembered.sort_unstable_by_key(|object| object.0);
            self.remembered.dedup();
            self.remembered.reserve(self.remembered.len());
        }
    }

    #[inline(always)]
    pub(crate) fn is_young(&self, object: Word) -> bool {
        object.0.wrapping_sub(self.young.start()) < self.young.bytes()
    }

    /// The first address of the young region and its size in bytes, which never change.
    #[cfg(feature = "jit")]
    pub(crate) fn young_range(&self) -> (usize, usize) {
        (self.young.start(), self.young.bytes())
    }

    #[inline(always)]
    pub(crate) fn wants_collection(&self) -> bool {
        self.cursor > self.limit
    }

    pub(crate) fn stats(&self) -> Stats {
        let peak_heap_bytes = self.old.account.peak();
        Stats {
            collections: self.collections,
            peak_heap_bytes,
            work: self.work,
            ..Stats::default()
        }
    }

    /// How many of the first groups of roots lead to no young object. Minor collections may skip those.
    pub(crate) fn count_old<const N: usize>(
        &self,
        groups: impl Iterator<Item = [impl std::ops::Deref<Target = Word>; N]>,
    ) -> usize {
        groups.take_while(|roots| roots.iter().all(|root| !self.is_young(**root))).count()
    }

    fn young_bytes(nursery_bytes: usize) -> usize {
        nursery_bytes + 2 * (nursery_bytes / Self::SURVIVOR_SHARE)
    }

    fn major_cost(&self) -> usize {
        self.live_bytes + self.statics.traced_bytes()
    }

    /// A dead old thunk that has been updated keeps its value alive through every minor collection,
    /// and with it all the lazy structure that has been computed from there since (*nepotism*). So
    /// where a minor collection has cost far more than a major one would, major ones take over, until
    /// they have cost about as much.
    fn is_major_cheaper(&self) -> bool {
        self.minor_bytes > 2 * self.major_cost()
    }

    fn is_stress_turn(&self) -> bool {
        self.stressed && self.collections % 5 == 4 && self.old.used_bytes < FIRST_MAJOR_BYTES
    }

    /// Lets the old generation triple, or grow less where the budget leaves no room to copy it then.
    fn plan_next_major(&mut self) {
        let live = self.old.used_bytes;
        let roomy = (3 * live).max(FIRST_MAJOR_BYTES);
        self.major_at = roomy.min(self.old.account.limit() / 3).max(live + live / 4);
    }

    /// Doubles the nursery while much of it survives, since then copying costs more than cache
    /// misses, and halves it while little does.
    fn fit_nursery(&mut self, copied_bytes: usize) {
        let (bytes, doubled) = (self.nursery_bytes, 2 * self.nursery_bytes);
        if copied_bytes * SPARSE_SHARE < bytes && bytes / 2 >= FIRST_NURSERY_BYTES {
            self.nursery_bytes = (bytes / 2).next_multiple_of(Self::SURVIVOR_SHARE * WORD_BYTES);
        } else if copied_bytes * CROWDED_SHARE > bytes && doubled <= self.largest_nursery_bytes {
            let untouched = doubled.saturating_sub(self.touched_nursery_bytes);
            if self.old.account.charge(Self::young_bytes(untouched)).is_ok() {
                self.nursery_bytes = doubled;
                self.touched_nursery_bytes += untouched;
            }
            if untouched > 0 && doubled == 4 * FIRST_NURSERY_BYTES {
                self.young.prefer_huge_pages();
            }
        }
    }
}
