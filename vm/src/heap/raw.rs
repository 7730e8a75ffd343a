//! Reads and writes of raw words: all of the heap's `unsafe`.
//!
//! These functions are safe to call only under the heap's one rule, which the crate keeps and does
//! not export: a pointer is used only while its heap lives and until the next collection, unless it
//! was given to that collection as a root; and only the fields that its header counts are touched.

#![allow(unsafe_code)]

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use memmap2::MmapMut;

use super::{Header, Tag, WORD_BYTES, Word};
use crate::run::machine::Fault;

#[inline(always)]
pub(crate) fn load(address: usize) -> Word {
    debug_assert!(address != 0 && address.is_multiple_of(WORD_BYTES));
    // SAFETY: by the heap's rule, the address lies in a live, zero-initialised `Region`.
    unsafe { *with_exposed_provenance(address) }
}

#[inline(always)]
pub(crate) fn store(address: usize, word: Word) {
    debug_assert!(address != 0 && address.is_multiple_of(WORD_BYTES));
    // SAFETY: as for `load`; no Rust reference into a `Region` exists, and one thread owns it.
    unsafe { *with_exposed_provenance_mut(address) = word }
}

/// The two ranges may overlap.
#[inline]
pub(crate) fn copy(from: usize, to: usize, bytes: usize) {
    // SAFETY: as for `load` and `store`, for each word of the ranges.
    unsafe {
        std::ptr::copy::<u8>(with_exposed_provenance(from), with_exposed_provenance_mut(to), bytes)
    }
}

impl Word {
    #[inline(always)]
    pub(crate) fn header(self) -> Header {
        Header(load(self.0).0)
    }

    #[inline(always)]
    pub(crate) fn field(self, index: usize) -> Word {
        debug_assert!(index < self.header().fields());
        load(self.field_address(index))
    }

    #[inline(always)]
    pub(crate) fn fields(self) -> impl DoubleEndedIterator<Item = Word> + ExactSizeIterator {
        (0..self.header().fields()).map(move |index| self.field(index))
    }

    /// The object that a chain of indirections leads to.
    #[inline(always)]
    pub(crate) fn resolved(mut self) -> Word {
        while self.header().tag() == Tag::INDIRECTION {
            self = self.field(0);
        }
        self
    }

    /// Writes a whole object, which must fit the place. The collector is not told.
    #[inline(always)]
    pub(crate) fn overwrite(self, header: Header, fields: impl IntoIterator<Item = Word>) {
        store(self.0, header.word());
        for (index, field) in fields.into_iter().enumerate() {
            store(self.field_address(index), field);
        }
    }

    #[inline(always)]
    pub(crate) fn field_address(self, index: usize) -> usize {
        self.0 + (index + 1) * WORD_BYTES
    }
}

/// A small value is copied as three words whatever its size, which may read past the last object.
const OVERHANG_BYTES: usize = 2 * WORD_BYTES;

/// Zeroed pages, which cost nothing until they are touched.
pub(crate) struct Region {
    pages: MmapMut,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Region {
    /// The size of a region that fills one huge page.
    pub(crate) const HUGE_PAGE_BYTES: usize = (2 << 20) - OVERHANG_BYTES;

    pub(crate) fn new(words: usize) -> Result<Self, Fault> {
        let bytes = words * WORD_BYTES;
        let mut pages =
            MmapMut::map_anon(bytes + OVERHANG_BYTES).map_err(|_| Fault::OutOfMemory)?;
        let start = pages.as_mut_ptr().expose_provenance();
        Ok(Self { pages, start, end: start + bytes })
    }

    pub(crate) fn bytes(&self) -> usize {
        self.end - self.start
    }

    /// A hint, which the system may ignore.
    pub(crate) fn prefer_huge_pages(&self) {
        #[cfg(target_os = "linux")]
        self.pages.advise(memmap2::Advice::HugePage).ok();
    }
}
