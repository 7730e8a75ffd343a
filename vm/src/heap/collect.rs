//! The copying collector.
//!
//! An object that outlives the nursery goes to a survivor space, and becomes old only if it outlives
//! that too. Otherwise the last thunk of a stream would become old, and drag every later cell along.
//!
//! The first word of an object that has been copied is a *forwarding pointer* to the copy.

#![allow(unsafe_code)]

use super::old::OldSpace;
use super::raw::{load, store};
use super::statics::Statics;
use super::{Header, Heap, Tag, WORD_BYTES, Word, checked};
use crate::run::machine::Fault;

/// Moves the objects that a collection is shown, and mends the words that point to them.
pub(crate) struct Tracer<'heap> {
    major: bool,
    /// The nursery and the full survivor space, which lie side by side.
    from_start: usize,
    from_bytes: usize,
    nursery_start: usize,
    nursery_bytes: usize,
    survivor_start: usize,
    survivor_cursor: usize,
    survivor_end: usize,
    /// The first copy in the survivor space whose fields are still to be evacuated.
    young_scan: usize,
    /// The same in the old generation: a chunk, and an address in it.
    old_scan: (usize, usize),
    old: &'heap mut OldSpace,
    statics: &'heap mut Statics,
    remembered: Vec<Word>,
    /// The work done, in bytes copied; a root counts as a part of one.
    copied_bytes: usize,
    followed_indirections: u64,
    fault: Option<Fault>,
}

impl Tracer<'_> {
    /// Each root must be shown once.
    #[inline]
    pub(crate) fn visit(&mut self, root: &mut Word) {
        self.copied_bytes += WORD_BYTES / 4;
        *root = if self.major {
            self.evacuate::<true>(*root, false)
        } else {
            self.evacuate::<false>(*root, false)
        };
    }

    pub(crate) fn visit_all<'a>(&mut self, roots: impl IntoIterator<Item = &'a mut Word>) {
        roots.into_iter().for_each(|root| self.visit(root));
    }

    /// Whether objects that are not young may move too.
    pub(crate) fn is_major(&self) -> bool {
        self.major
    }

    /// Whether an object that has been copied is still young.
    pub(crate) fn is_young(&self, copy: Word) -> bool {
        (self.survivor_start..self.survivor_end).contains(&copy.0)
    }

    /// Copies all that the roots so far lead to.
    pub(crate) fn close(&mut self) {
        if self.major { self.drain::<true>() } else { self.drain::<false>() }
    }

    /// Follows a weak pointer, once all roots are shown and [closed](Self::close): gives the new
    /// address of an object, or nothing if it is dead.
    pub(crate) fn survivor(&self, object: Word) -> Option<Word> {
        if self.statics.holds(object) {
            return (!self.major || self.statics.is_reached(object)).then_some(object);
        }
        if !self.major && !self.is_in_young_from_space(object) {
            return Some(object);
        }
        Some(first_word(object)).filter(|first| first.is_pointer())
    }

    #[inline(always)]
    fn is_in_young_from_space(&self, word: Word) -> bool {
        word.0.wrapping_sub(self.from_start) < self.from_bytes
    }

    /// Whether this collection moves what `word` points to.
    #[inline(always)]
    fn moves<const MAJOR: bool>(&self, word: Word) -> bool {
        if MAJOR {
            word.is_pointer() && !self.statics.holds(word)
        } else {
            self.is_in_young_from_space(word) && word.is_pointer()
        }
    }

    /// The new address of `word`. What an old object points to is `promoted` at once.
    #[inline(always)]
    fn evacuate<const MAJOR: bool>(&mut self, word: Word, promoted: bool) -> Word {
        if !self.moves::<MAJOR>(word) {
            if MAJOR {
                self.reach(word);
            } else if cfg!(debug_assertions) && word.is_pointer() {
                first_word(word);
            }
            return word;
        }
        let first = first_word(word);
        if first.is_pointer() {
            first
        } else if Header(first.0).tag() == Tag::INDIRECTION {
            self.evacuate_chain::<MAJOR>(word, promoted)
        } else {
            self.copy(word, Header(first.0), promoted)
        }
    }

    /// Evacuates the end of a chain of indirections, and forwards every link to it, so that no link
    /// is followed again for the next pointer into the chain.
    #[inline(never)]
    fn evacuate_chain<const MAJOR: bool>(&mut self, start: Word, promoted: bool) -> Word {
        let mut end = start;
        // The tag of a forwarding pointer is that of no header.
        while self.moves::<MAJOR>(end) && Header(first_word(end).0).tag() == Tag::INDIRECTION {
            end = end.field(0);
            self.followed_indirections += 1;
        }
        let (target, mut link) = (self.evacuate::<MAJOR>(end, promoted), start);
        while link != end {
            let next = link.field(0);
            // SAFETY: `link` is an object in from-space.
            unsafe { store(link.0, target) };
            link = next;
        }
        target
    }

    #[inline(always)]
    fn copy(&mut self, object: Word, header: Header, promoted: bool) -> Word {
        let fields = header.fields();
        let bytes = (fields + 1) * WORD_BYTES;
        let stays_young = !promoted
            && object.0.wrapping_sub(self.nursery_start) < self.nursery_bytes
            && self.survivor_cursor + bytes <= self.survivor_end;
        let copy = if stays_young {
            self.survivor_cursor += bytes;
            Word(self.survivor_cursor - bytes)
        } else {
            match self.old.reserve(bytes) {
                Ok(address) => Word(address),
                Err(fault) => {
                    self.fault = Some(fault);
                    return object;
                }
            }
        };
        self.copied_bytes += bytes;
        let emptied = header.tag() == Tag::BLACKHOLE;
        // SAFETY: `bytes` have just been reserved at `copy`, and `object` is as long.
        unsafe {
            store(copy.0, header.word());
            let mut index = 0;
            while index < fields {
                let field = if emptied { Word::NIL } else { load(object.field_address(index)) };
                store(copy.field_address(index), field);
                // Objects are a few words long; this keeps the loop from becoming a `memcpy` call.
                index = std::hint::black_box(index + 1);
            }
            store(object.0, copy);
        }
        copy
    }

    /// Notes an integer, a header or a static object that a major collection has met.
    #[inline(always)]
    fn reach(&mut self, word: Word) {
        if word.is_header() {
            self.statics.reach_code(Header(word.0).code());
        } else if word.is_pointer() && self.statics.reach_object(word) {
            self.statics.todo.push(Word::int(word.0));
        }
    }

    /// Evacuates the fields of an object, and gives the address after it.
    #[inline(always)]
    fn scan<const MAJOR: bool>(&mut self, object: Word, is_old: bool) -> usize {
        let header = object.header();
        if MAJOR {
            self.statics.reach_code(header.code());
        }
        let end = object.field_address(header.fields());
        if header.tag() == Tag::BLACKHOLE {
            return end;
        }
        let survivor_bytes = self.survivor_end - self.survivor_start;
        let mut points_to_young = false;
        let mut address = object.field_address(0);
        while address < end {
            // SAFETY: the header counts this field, and the object is remembered below.
            unsafe {
                let field = self.evacuate::<MAJOR>(load(address), is_old);
                points_to_young |= field.0.wrapping_sub(self.survivor_start) < survivor_bytes;
                store(address, field);
            }
            address += WORD_BYTES;
        }
        if is_old && points_to_young {
            self.remembered.push(object);
        }
        end
    }

    /// Scans the copies until there is no new one. It looks at the deadline once for each chunk.
    fn drain<const MAJOR: bool>(&mut self) {
        while self.fault.is_none() {
            let (number, start) = self.old_scan;
            if let Some(chunk) = self.old.chunks.get(number) {
                let mut address = start.max(chunk.region.start());
                while address < self.old.top(number) {
                    address = self.scan::<MAJOR>(Word(address), true);
                }
                if number + 1 < self.old.chunks.len() {
                    self.old_scan = (number + 1, 0);
                    self.fault = self.fault.take().or(self.old.account.check().err());
                    continue;
                }
                self.old_scan.1 = address;
            }
            if self.young_scan < self.survivor_cursor {
                let mut address = self.young_scan;
                while address < self.survivor_cursor {
                    address = self.scan::<MAJOR>(Word(address), false);
                }
                self.young_scan = address;
            } else if let Some(word) = self.statics.todo.pop() {
                // An integer holds a static object to scan; anything else is what code names.
                if word.is_pointer() || word.is_header() {
                    self.reach(word);
                } else {
                    self.scan::<MAJOR>(Word(word.as_int()), true);
                }
            } else {
                return;
            }
        }
    }
}

/// The header of an object, or its forwarding pointer.
#[inline(always)]
fn first_word(object: Word) -> Word {
    // SAFETY: by the heap's rule, a pointer in a root or in a live object is one to an object.
    let first = unsafe { load(object.0) };
    checked::header_or_forwarding(object, first);
    first
}

impl Heap {
    /// Empties the nursery. Every pointer that `roots` does not show to the tracer is dead afterwards.
    /// After a fault, all are.
    pub(crate) fn collect(&mut self, roots: impl FnOnce(&mut Tracer)) -> Result<(), Fault> {
        let is_due = self.old.used_bytes > self.major_at || self.is_stress_turn();
        let major = is_due || self.is_major_cheaper() && !self.stressed;
        let from_chunks = if major { self.old.flip() } else { Vec::new() };
        let mut remembered = std::mem::take(&mut self.remembered);
        let (from_start, survivor_start) = if self.collections.is_multiple_of(2) {
            (self.young.start(), self.nursery_end)
        } else {
            (self.nursery_start, self.young.start())
        };
        let mut tracer = Tracer {
            major,
            from_start,
            from_bytes: self.nursery_end - self.young.start(),
            nursery_start: self.nursery_start,
            nursery_bytes: self.nursery_end - self.nursery_start,
            survivor_start,
            survivor_cursor: survivor_start,
            survivor_end: survivor_start + self.nursery_bytes / Self::SURVIVOR_SHARE,
            young_scan: survivor_start,
            old_scan: (self.old.chunks.len().saturating_sub(1), self.old.cursor),
            old: &mut self.old,
            statics: &mut self.statics,
            remembered: Vec::with_capacity(remembered.len()),
            copied_bytes: 0,
            followed_indirections: 0,
            fault: None,
        };
        if major {
            tracer.statics.forget_reached();
            remembered.clear();
        }
        for object in remembered {
            tracer.scan::<false>(object, true);
        }
        roots(&mut tracer);
        tracer.close();
        let Tracer { remembered, copied_bytes, survivor_cursor, fault, .. } = tracer;
        self.work += (copied_bytes / WORD_BYTES) as u64 + tracer.followed_indirections;
        if let Some(fault) = fault {
            return Err(fault);
        }
        let survivors = std::mem::replace(&mut self.survivors, survivor_start..survivor_cursor);
        // SAFETY: both are parts of the young region, and all that lived in them has been copied.
        unsafe {
            checked::poison(survivors);
            checked::poison(self.nursery_start..self.cursor);
        }
        self.remembered = remembered;
        self.collections += 1;
        if major {
            self.live_bytes = copied_bytes;
            self.minor_bytes = self.minor_bytes.saturating_sub(self.major_cost());
            self.plan_next_major();
            // SAFETY: all that lived in them has been copied.
            unsafe { self.old.recycle(from_chunks, self.major_at) };
        } else {
            self.minor_bytes = copied_bytes;
        }
        // A collection for the sake of a full stack says nothing about the nursery.
        if !is_due && self.wants_collection() {
            self.fit_nursery(copied_bytes);
        }
        self.cursor = self.nursery_start;
        self.limit = self.nursery_start + self.nursery_bytes;
        Ok(())
    }
}
