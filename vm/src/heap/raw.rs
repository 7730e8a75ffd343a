//! Reads and writes of raw words: all of the heap's `unsafe`.
//!
//! These functions are safe to call only under the heap's one rule, which the crate keeps and does
//! not export: a pointer is used only while its heap lives and until the next collection, unless it
//! was given to that collection as a root; and only the fields that its header counts are touched.

#![allow(unsafe_code)]

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use memmap2::MmapMut;

use super::{Header, WORD_BYTES, Word};
use crate::machine::Fault;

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

    #[inline(always)]
    pub(crate) fn field_address(self, index: usize) -> usize {
        self.0 + (index + 1) * WORD_BYTES
    }
}

/// Zeroed pages, which cost nothing until they are touched.
pub(crate) struct Region {
    pages: MmapMut,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Region {
    pub(crate) fn new(words: usize) -> Result<Self, Fault> {
        let bytes = words.max(1) * WORD_BYTES;
        let mut pages = MmapMut::map_anon(bytes).map_err(|_| Fault::OutOfMemory)?;
        let start = pages.as_mut_ptr().expose_provenance();
        Ok(Self { pages, start, end: start + bytes })
    }

    pub(crate) fn bytes(&self) -> usize {
        self.pages.len()
    }

    /// A hint, which the system may ignore.
    pub(crate) fn prefer_huge_pages(&self) {
        #[cfg(target_os = "linux")]
        self.pages.advise(memmap2::Advice::HugePage).ok();
    }
}
