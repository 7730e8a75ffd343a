//! The old generation: a list of chunks, filled in order.

#![allow(unsafe_code)]

use std::sync::Arc;

use super::raw::Region;
use super::{WORD_BYTES, checked};
use crate::run::budget::{Account, Budget};
use crate::run::machine::Fault;

const SMALL_CHUNK_BYTES: usize = 512 << 10;
/// Past this size the generation grows by huge pages, which take far fewer faults.
const SMALL_GENERATION_BYTES: usize = 4 << 20;

pub(super) struct Chunk {
    pub(super) region: Region,
    /// The end of its objects, once it is no longer the last chunk.
    pub(super) top: usize,
}

pub(super) struct OldSpace {
    pub(super) chunks: Vec<Chunk>,
    pub(super) cursor: usize,
    end: usize,
    /// Chunks that are kept because their pages are already in memory.
    spare: Vec<Region>,
    pub(super) used_bytes: usize,
    pub(super) account: Account,
}

impl OldSpace {
    pub(super) fn new(budget: &Arc<Budget>) -> Self {
        let account = Account::new(budget);
        Self { chunks: Vec::new(), cursor: 0, end: 0, spare: Vec::new(), used_bytes: 0, account }
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, bytes: usize) -> Result<usize, Fault> {
        if self.cursor + bytes > self.end {
            self.add_chunk(bytes)?;
        }
        let address = self.cursor;
        self.cursor += bytes;
        Ok(address)
    }

    #[cold]
    fn add_chunk(&mut self, bytes: usize) -> Result<(), Fault> {
        let region = match self.spare.pop_if(|region| bytes <= region.bytes()) {
            Some(region) => region,
            None => self.new_region(bytes)?,
        };
        if let Some(last) = self.chunks.last_mut() {
            last.top = self.cursor;
        }
        (self.cursor, self.end) = (region.start(), region.end());
        self.used_bytes += region.bytes();
        self.chunks.push(Chunk { top: region.start(), region });
        Ok(())
    }

    fn new_region(&mut self, bytes: usize) -> Result<Region, Fault> {
        let is_small = self.used_bytes < SMALL_GENERATION_BYTES;
        let bytes = bytes.max(if is_small { SMALL_CHUNK_BYTES } else { Region::HUGE_PAGE_BYTES });
        self.account.charge(bytes)?;
        let region = Region::new(bytes / WORD_BYTES)?;
        if !is_small {
            region.prefer_huge_pages();
        }
        Ok(region)
    }

    /// The end of the objects in a chunk.
    #[inline(always)]
    pub(super) fn top(&self, chunk: usize) -> usize {
        if chunk + 1 == self.chunks.len() { self.cursor } else { self.chunks[chunk].top }
    }

    /// Starts again from nothing, and hands over the chunks to copy from.
    pub(super) fn flip(&mut self) -> Vec<Chunk> {
        self.chunks.last_mut().into_iter().for_each(|last| last.top = self.cursor);
        (self.cursor, self.end, self.used_bytes) = (0, 0, 0);
        std::mem::take(&mut self.chunks)
    }

    /// Takes back the chunks of [`Self::flip`], and keeps enough to grow to `wanted_bytes`.
    ///
    /// # Safety
    ///
    /// No live object is left in them.
    pub(super) unsafe fn recycle(&mut self, chunks: Vec<Chunk>, wanted_bytes: usize) {
        let mut kept_bytes: usize = self.spare.iter().map(Region::bytes).sum();
        for Chunk { region, top } in chunks {
            if region.bytes() <= Region::HUGE_PAGE_BYTES
                && self.used_bytes + kept_bytes < wanted_bytes
            {
                kept_bytes += region.bytes();
                // SAFETY: the caller's.
                unsafe { checked::poison(region.start()..top) };
                self.spare.push(region);
            } else {
                self.account.refund(region.bytes());
            }
        }
    }
}
