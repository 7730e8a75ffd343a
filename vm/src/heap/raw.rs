//! Reads and writes of raw words, and the regions of memory that they lie in.
//!
//! What takes an address is `unsafe`. What takes a [`Word`] is not, but rests on *the heap's rule*,
//! which every machine must keep and the compiler cannot check:
//!
//! > A pointer is used only while its heap lives and until the next collection, unless it was given
//! > to that collection as a root; and only the fields that its header counts are touched.
//!
//! With debug assertions, [`checked`] tests each access.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use memmap2::MmapMut;

use super::{Header, Tag, WORD_BYTES, Word, checked};
use crate::run::machine::Fault;

/// # Safety
///
/// `address` is that of a word in a live [`Region`], which no other thread writes to.
#[inline(always)]
pub(crate) unsafe fn load(address: usize) -> Word {
    checked::access(address);
    // SAFETY: the caller's; a region is initialised from the start.
    unsafe { *with_exposed_provenance(address) }
}

/// # Safety
///
/// `address` is that of a word in a live [`Region`], which no other thread uses. If it is in an old
/// object and `word` is young, the caller tells [`Heap::remember`](super::Heap::remember).
#[inline(always)]
pub(crate) unsafe fn store(address: usize, word: Word) {
    checked::access(address);
    // SAFETY: the caller's; no Rust reference into a region outlives a read.
    unsafe { *with_exposed_provenance_mut(address) = word }
}

/// The two ranges may overlap.
///
/// # Safety
///
/// As for [`load`] and [`store`], for each word of the ranges.
#[inline]
pub(crate) unsafe fn copy(from: usize, to: usize, bytes: usize) {
    checked::access_all(from..from + bytes);
    checked::access_all(to..to + bytes);
    // SAFETY: the caller's.
    unsafe {
        std::ptr::copy::<u8>(with_exposed_provenance(from), with_exposed_provenance_mut(to), bytes)
    }
}

impl Word {
    /// # Safety
    ///
    /// `bits` came from [`Self::bits`], or is the address of an object or a frame, which is complete
    /// by the time that it is read.
    #[inline(always)]
    pub(crate) const unsafe fn from_bits(bits: usize) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub(crate) fn header(self) -> Header {
        // SAFETY: by the heap's rule, `self` points to an object.
        let first = unsafe { load(self.0) };
        checked::header(self, first);
        Header(first.0)
    }

    #[inline(always)]
    pub(crate) fn field(self, index: usize) -> Word {
        debug_assert!(index < self.header().fields());
        // SAFETY: by the heap's rule, the object has this field.
        unsafe { load(self.field_address(index)) }
    }

    #[inline(always)]
    pub(crate) fn fields(self) -> impl DoubleEndedIterator<Item = Word> + ExactSizeIterator {
        (0..self.header().fields()).map(move |index| self.field(index))
    }

    /// The object that a chain of indirections leads to. [`Heap::resolve`](super::Heap::resolve)
    /// also shortens the chain.
    #[inline(always)]
    pub(crate) fn resolved(mut self) -> Word {
        while self.header().tag() == Tag::INDIRECTION {
            self = self.field(0);
        }
        self
    }

    /// Writes a whole object or frame.
    ///
    /// # Safety
    ///
    /// As for [`store`], for the header and each of `fields`; no other live object lies there.
    #[inline(always)]
    pub(crate) unsafe fn overwrite(self, header: Header, fields: impl IntoIterator<Item = Word>) {
        // SAFETY: the caller's.
        unsafe {
            store(self.0, header.word());
            for (index, field) in fields.into_iter().enumerate() {
                store(self.field_address(index), field);
            }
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
    start: usize,
    end: usize,
}

impl Region {
    /// The size of a region that fills one huge page.
    pub(crate) const HUGE_PAGE_BYTES: usize = (2 << 20) - OVERHANG_BYTES;

    pub(crate) fn new(words: usize) -> Result<Self, Fault> {
        let bytes = words * WORD_BYTES;
        let mut pages =
            MmapMut::map_anon(bytes + OVERHANG_BYTES).map_err(|_| Fault::OutOfMemory)?;
        let start = pages.as_mut_ptr().expose_provenance();
        checked::allow(start..start + pages.len());
        Ok(Self { pages, start, end: start + bytes })
    }

    #[inline(always)]
    pub(crate) fn start(&self) -> usize {
        self.start
    }

    #[inline(always)]
    pub(crate) fn end(&self) -> usize {
        self.end
    }

    #[inline(always)]
    pub(crate) fn bytes(&self) -> usize {
        self.end - self.start
    }

    /// Reads a region that holds no objects. Panics if `address` is no word of it.
    #[inline(always)]
    pub(crate) fn get(&self, address: usize) -> usize {
        assert!(self.has_word(address));
        // SAFETY: just tested.
        unsafe { load(address).0 }
    }

    /// Writes to a region that holds no objects. Panics if `address` is no word of it.
    #[inline(always)]
    pub(crate) fn set(&self, address: usize, bits: usize) {
        assert!(self.has_word(address));
        // SAFETY: just tested.
        unsafe { store(address, Word(bits)) }
    }

    /// The bytes at these addresses of a region that holds no objects.
    pub(crate) fn slice(&mut self, addresses: Range<usize>) -> &[u8] {
        &self.pages[addresses.start - self.start..addresses.end - self.start]
    }

    #[inline(always)]
    fn has_word(&self, address: usize) -> bool {
        (self.start..self.end).contains(&address) && address.is_multiple_of(WORD_BYTES)
    }

    /// A hint, which the system may ignore.
    pub(crate) fn prefer_huge_pages(&self) {
        #[cfg(target_os = "linux")]
        self.pages.advise(memmap2::Advice::HugePage).ok();
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        checked::forbid(self.start..self.start + self.pages.len());
    }
}
