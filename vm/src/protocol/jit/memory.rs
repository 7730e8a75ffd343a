//! Executable memory, and the one call into it: all of the JIT's `unsafe`.
//!
//! Functions lie side by side. `cranelift-jit` would start a page for each that is finished alone,
//! which puts them all in the same few sets of the instruction cache.

#![allow(unsafe_code)]

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use region::{Allocation, Protection};
use wasmtime_internal_jit_icache_coherence as icache;

const PIECE_BYTES: usize = 256 << 10;
const ALIGNMENT: usize = 16;

/// The system gives no memory that can be run. Code that was installed before is lost too.
#[derive(Debug)]
pub(super) struct NotExecutable;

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

    /// Gives the address of a copy of position-independent code.
    pub(super) fn install(&mut self, code: &[u8]) -> Result<usize, NotExecutable> {
        if self.cursor + code.len() > self.end {
            let piece = region::alloc(code.len().max(PIECE_BYTES), Protection::READ);
            let mut piece = piece.map_err(|_| NotExecutable)?;
            self.cursor = piece.as_mut_ptr::<u8>().expose_provenance();
            self.end = self.cursor + piece.len();
            self.pieces.push(piece);
        }
        let (address, start) = (self.cursor, with_exposed_provenance_mut::<u8>(self.cursor));
        // SAFETY: the range and its pages lie in the last piece, and the one thread that runs this
        // memory's code is here.
        unsafe {
            region::protect(start, code.len(), Protection::READ_WRITE)
                .map_err(|_| NotExecutable)?;
            start.copy_from_nonoverlapping(code.as_ptr(), code.len());
            icache::clear_cache(start.cast(), code.len()).map_err(|_| NotExecutable)?;
            region::protect(start, code.len(), Protection::READ_EXECUTE)
                .map_err(|_| NotExecutable)?;
        }
        icache::pipeline_flush_mt().map_err(|_| NotExecutable)?;
        self.cursor = (address + code.len()).next_multiple_of(ALIGNMENT);
        Ok(address)
    }

    /// Runs the code at `target` through the trampoline, both of them installed here.
    pub(super) fn call(&self, trampoline: usize, target: usize) {
        // SAFETY: the trampoline was compiled with this signature and the host's calling convention.
        // Generated code does what the interpreter would, and so keeps the heap's rule.
        unsafe {
            let entry: extern "C" fn(usize) =
                std::mem::transmute(with_exposed_provenance::<u8>(trampoline));
            entry(target);
        }
    }
}
