//! Executable memory.
//!
//! Functions lie side by side. `cranelift-jit` would start a page for each that is finished alone,
//! which puts them all in the same few sets of the instruction cache.

#![allow(unsafe_code)]

use std::ptr::with_exposed_provenance_mut;

use region::{Allocation, Protection};
use wasmtime_internal_jit_icache_coherence as icache;

use super::Unavailable;

const PIECE_BYTES: usize = 256 << 10;
const ALIGNMENT: usize = 16;

#[cfg(test)]
thread_local! {
    /// How many more times the system makes memory executable for this thread.
    pub(super) static GRANTS: std::cell::Cell<usize> = const { std::cell::Cell::new(usize::MAX) };
}

/// Pages that are never writable and executable at once.
#[derive(Default)]
pub(super) struct CodeMemory {
    pieces: Vec<Allocation>,
    cursor: usize,
    end: usize,
}

impl CodeMemory {
    pub(super) fn bytes(&self) -> usize {
        self.pieces.iter().map(Allocation::len).sum()
    }

    pub(super) fn holds(&self, address: usize) -> bool {
        self.pieces.iter().any(|piece| piece.as_range().contains(&address))
    }

    /// Gives the address of a copy of position-independent code.
    pub(super) fn install(&mut self, code: &[u8]) -> Result<usize, Unavailable> {
        if self.cursor + code.len() > self.end {
            let piece = region::alloc(code.len().max(PIECE_BYTES), Protection::READ);
            let mut piece = piece.map_err(|_| Unavailable)?;
            self.cursor = piece.as_mut_ptr::<u8>().expose_provenance();
            self.end = self.cursor + piece.len();
            self.pieces.push(piece);
        }
        let (address, start) = (self.cursor, with_exposed_provenance_mut::<u8>(self.cursor));
        // SAFETY: the range and its pages lie in the last piece, and the one thread that runs this
        // memory's code is here.
        unsafe {
            region::protect(start, code.len(), Protection::READ_WRITE).map_err(|_| Unavailable)?;
            start.copy_from_nonoverlapping(code.as_ptr(), code.len());
            icache::clear_cache(start.cast(), code.len()).map_err(|_| Unavailable)?;
            #[cfg(test)]
            GRANTS.set(GRANTS.get().checked_sub(1).ok_or(Unavailable)?);
            region::protect(start, code.len(), Protection::READ_EXECUTE)
                .map_err(|_| Unavailable)?;
        }
        icache::pipeline_flush_mt().map_err(|_| Unavailable)?;
        self.cursor = (address + code.len()).next_multiple_of(ALIGNMENT);
        Ok(address)
    }
}
