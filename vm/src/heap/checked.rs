//! The checked heap: tests of the heap's rule, made in every build that has debug assertions. That
//! includes the tests and the fuzz targets. In a release build each function here is empty.
//!
//! - Every load and store must lie in a live region, which catches a *wild* pointer.
//! - A collection fills what it has emptied with poison, and whatever is read as an object must
//!   begin with a header. That catches a *stale* pointer, until its place is allocated again.
//!
//! Native code is not checked, but the collector tests every pointer that it has left behind, and
//! following the poison is a segmentation fault.

#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::{WORD_BYTES, Word};

const IS_ON: bool = cfg!(debug_assertions);

/// It looks like a pointer, to an address that no processor has.
const POISON: Word = Word(0xdead_dead_dead_dea0_u64 as usize);

/// Every region starts at a multiple of this.
const PAGE_BYTES: usize = 4096;
const PAGES_PER_TABLE: usize = 1 << 20;
/// Enough for addresses of 48 bits.
const TABLES: usize = if IS_ON { 1 << 16 } else { 0 };

/// For each page, how many of its first bytes belong to a live region.
static LIVE_BYTES: [OnceLock<Box<[AtomicU16]>>; TABLES] = [const { OnceLock::new() }; TABLES];

pub(super) fn allow(region: Range<usize>) {
    set_live_bytes(region.clone(), |page| (region.end - page).min(PAGE_BYTES));
}

pub(super) fn forbid(region: Range<usize>) {
    set_live_bytes(region, |_| 0);
}

fn set_live_bytes(region: Range<usize>, bytes_from: impl Fn(usize) -> usize) {
    if !IS_ON {
        return;
    }
    for address in region.step_by(PAGE_BYTES) {
        let page = address / PAGE_BYTES;
        let table = LIVE_BYTES[page / PAGES_PER_TABLE]
            .get_or_init(|| (0..PAGES_PER_TABLE).map(|_| AtomicU16::new(0)).collect());
        table[page % PAGES_PER_TABLE].store(bytes_from(address) as u16, Relaxed);
    }
}

/// Tests the address of a word that is about to be read or written.
#[inline(always)]
pub(super) fn access(address: usize) {
    if IS_ON {
        test_address(address);
    }
}

#[inline(never)]
fn test_address(address: usize) {
    let page = address / PAGE_BYTES;
    let table = LIVE_BYTES.get(page / PAGES_PER_TABLE).and_then(OnceLock::get);
    let live_bytes = table.map_or(0, |table| table[page % PAGES_PER_TABLE].load(Relaxed));
    let is_live =
        address % PAGE_BYTES < usize::from(live_bytes) && address.is_multiple_of(WORD_BYTES);
    assert!(is_live, "wild pointer: {address:#x} is no word of a live region");
}

#[inline(always)]
pub(super) fn access_all(words: Range<usize>) {
    if IS_ON {
        words.step_by(WORD_BYTES).for_each(test_address);
    }
}

/// Tests the `first` word of what is taken to be an object.
#[inline(always)]
pub(super) fn header(object: Word, first: Word) {
    if IS_ON && !first.is_header() {
        no_object(object, first);
    }
}

/// The same during a collection, when the first word may be a forwarding pointer.
#[inline(always)]
pub(super) fn header_or_forwarding(object: Word, first: Word) {
    if IS_ON && (first == POISON || !first.is_header() && !first.is_pointer()) {
        no_object(object, first);
    }
}

#[cold]
fn no_object(object: Word, first: Word) -> ! {
    assert!(first != POISON, "stale pointer: a collection has emptied {:#x}", object.0);
    panic!("wild pointer: no object starts at {:#x}", object.0);
}

/// # Safety
///
/// `words` lie in a live region, and hold no live object.
#[inline(always)]
pub(super) unsafe fn poison(words: Range<usize>) {
    if IS_ON {
        for address in words.step_by(WORD_BYTES) {
            // SAFETY: the caller's.
            unsafe { *std::ptr::with_exposed_provenance_mut(address) = POISON };
        }
    }
}
