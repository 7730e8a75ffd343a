//! The copying collector.
//!
//! An object that outlives the nursery goes to a survivor space, and becomes old only if it outlives
//! that too. Otherwise the last thunk of a stream would become old, and drag every later cell along.

use super::old::OldSpace;
use super::raw::{load, store};
use super::statics::Statics;
use super::{Header, Heap, Tag, WORD_BYTES, Word};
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
    old: &'heap mut OldSpace,
    statics: &'heap mut Statics,
    remembered: Vec<Word>,
    /// The work done, in bytes copied; a root counts as a part of one.
    copied_bytes: usize,
    out_of_memory: bool,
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

    /// The new address of `word`. What an old object points to is `promoted` at once.
    #[inline(always)]
    fn evacuate<const MAJOR: bool>(&mut self, mut word: Word, promoted: bool) -> Word {
        loop {
            if MAJOR {
                if !word.is_pointer() || self.statics.holds(word) {
                    self.reach(word);
                    return word;
                }
            } else if word.0.wrapping_sub(self.from_start) >= self.from_bytes || !word.is_pointer()
            {
                return word;
            }
            let first = load(word.0);
            if first.is_pointer() {
                return first;
            }
            let header = Header(first.0);
            if header.tag() == Tag::INDIRECTION {
                word = word.field(0);
                continue;
            }
            return self.copy(word, header, promoted);
        }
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
        } else if let Ok(address) = self.old.reserve(bytes) {
            Word(address)
        } else {
            self.out_of_memory = true;
            return Word::NIL;
        };
        self.copied_bytes += bytes;
        store(copy.0, header.word());
        let emptied = header.tag() == Tag::BLACKHOLE;
        let mut index = 0;
        while index < fields {
            let field = if emptied { Word::NIL } else { load(object.field_address(index)) };
            store(copy.field_address(index), field);
            // Objects are a few words long; this keeps the loop from becoming a call to `memcpy`.
            index = std::hint::black_box(index + 1);
        }
        store(object.0, copy);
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
        let survivor_bytes = self.survivor_end - self.survivor_start;
        let mut points_to_young = false;
        let mut address = object.field_address(0);
        while address < end {
            let field = self.evacuate::<MAJOR>(load(address), is_old);
            points_to_young |= field.0.wrapping_sub(self.survivor_start) < survivor_bytes;
            store(address, field);
            address += WORD_BYTES;
        }
        if is_old && points_to_young {
            self.remembered.push(object);
        }
        end
    }

    /// Scans the copies until there is no new one. `old_scan` is a chunk and an address in it.
    fn drain<const MAJOR: bool>(&mut self, mut old_scan: (usize, usize)) {
        let mut young_scan = self.survivor_start;
        while !self.out_of_memory {
            if let Some(chunk) = self.old.chunks.get(old_scan.0) {
                let mut address = old_scan.1.max(chunk.region.start);
                while address < self.old.top(old_scan.0) {
                    address = self.scan::<MAJOR>(Word(address), true);
                }
                if old_scan.0 + 1 < self.old.chunks.len() {
                    old_scan = (old_scan.0 + 1, 0);
                    continue;
                }
                old_scan.1 = address;
            }
            if young_scan < self.survivor_cursor {
                while young_scan < self.survivor_cursor {
                    young_scan = self.scan::<MAJOR>(Word(young_scan), false);
                }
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

impl Heap {
    /// Empties the nursery. Every pointer that `roots` does not show to the tracer is dead afterwards.
    pub(crate) fn collect(&mut self, roots: impl FnOnce(&mut Tracer)) -> Result<(), Fault> {
        let major = self.old.used_bytes > self.major_at || self.is_stress_turn();
        let from_chunks = if major { self.old.flip() } else { Vec::new() };
        let old_scan = (self.old.chunks.len().saturating_sub(1), self.old.cursor);
        let remembered = std::mem::take(&mut self.remembered);
        let (from_start, survivor_start) = if self.collections.is_multiple_of(2) {
            (self.young.start, self.nursery_end)
        } else {
            (self.nursery_start, self.young.start)
        };
        let survivor_bytes = self.nursery_bytes / Self::SURVIVOR_SHARE;
        let mut tracer = Tracer {
            major,
            from_start,
            from_bytes: self.nursery_end - self.young.start,
            nursery_start: self.nursery_start,
            nursery_bytes: self.nursery_end - self.nursery_start,
            survivor_start,
            survivor_cursor: survivor_start,
            survivor_end: survivor_start + survivor_bytes,
            old: &mut self.old,
            statics: &mut self.statics,
            remembered: Vec::with_capacity(remembered.len()),
            copied_bytes: 0,
            out_of_memory: false,
        };
        if major {
            tracer.statics.forget_reached();
            roots(&mut tracer);
            tracer.drain::<true>(old_scan);
        } else {
            for &object in &remembered {
                tracer.scan::<false>(object, true);
            }
            roots(&mut tracer);
            tracer.drain::<false>(old_scan);
        }
        let Tracer { remembered, copied_bytes, out_of_memory, .. } = tracer;
        if out_of_memory {
            return Err(Fault::OutOfMemory);
        }
        self.remembered = remembered;
        self.collections += 1;
        if major {
            self.plan_next_major();
            self.old.recycle(from_chunks, self.major_at);
        } else {
            self.fit_nursery(copied_bytes);
        }
        self.cursor = self.nursery_start;
        self.limit = self.nursery_start + self.nursery_bytes;
        Ok(())
    }
}
