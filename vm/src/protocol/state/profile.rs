//! What the interpreter sees while it runs, for the JIT to build on.

use index_vec::IndexVec;

use crate::heap::{Header, Word};
use crate::protocol::load::block::BlockId;
use crate::protocol::load::builtin::UPDATE;

/// The most headers that a [`Site`] tells apart.
const TARGETS: usize = 4;

#[derive(Default)]
pub(crate) struct Profile {
    /// Entries are always counted. What they see is noted only while this holds.
    pub(crate) is_recording: bool,
    /// The entries through a closure or a frame that are left before a block counts as hot.
    pub(crate) countdown: IndexVec<BlockId, u16>,
    /// The values that each block's exit has applied, or the thunks that it has evaluated. Values
    /// that it has evaluated are skipped.
    pub(crate) exits: IndexVec<BlockId, Site>,
    /// The frames that each block was entered above, and how often an update frame lay on them.
    pub(crate) frames: IndexVec<BlockId, (Site, u16)>,
}

impl Profile {
    /// Counts an entry.
    #[inline(always)]
    pub(crate) fn is_hot(&mut self, block: BlockId) -> bool {
        let countdown = self.countdown[block];
        self.countdown[block] = countdown.saturating_sub(1);
        countdown == 0
    }

    /// The entries of a block that were recorded.
    #[cfg(feature = "jit")]
    pub(crate) fn samples(&self, block: BlockId) -> u32 {
        self.frames[block].0.recorded()
    }

    #[inline(always)]
    pub(crate) fn enter(&mut self, block: BlockId, mut below: Word) {
        let (site, updates) = &mut self.frames[block];
        if below.header() == UPDATE {
            *updates = updates.saturating_add(1);
            below = super::stack::frame_below(below);
        }
        site.record(below.header());
    }

    #[inline(always)]
    pub(crate) fn evaluate(&mut self, block: BlockId, server: Header) {
        let site = &mut self.exits[block];
        if server.tag().is_value() {
            site.skipped = site.skipped.saturating_add(1)
        } else {
            site.record(server)
        }
    }

    #[inline(always)]
    pub(crate) fn apply(&mut self, block: BlockId, function: Header) {
        self.exits[block].record(function);
    }
}

/// How often each header has been seen at one place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Site {
    /// The code of each header, or 0.
    targets: [u32; TARGETS],
    counts: [u16; TARGETS],
    others: u16,
    skipped: u16,
}

impl Site {
    #[inline(always)]
    fn record(&mut self, header: Header) {
        let code = header.code() as u32;
        let count = match self.targets.iter().position(|&target| target == code || target == 0) {
            Some(position) => {
                self.targets[position] = code;
                &mut self.counts[position]
            }
            None => &mut self.others,
        };
        *count = count.saturating_add(1);
    }
}

#[cfg(feature = "jit")]
impl Site {
    fn recorded(&self) -> u32 {
        self.counts.iter().chain([&self.others]).copied().map(u32::from).sum()
    }

    pub(crate) fn total(&self) -> u32 {
        self.recorded() + u32::from(self.skipped)
    }

    /// Each target, with its share of the total.
    pub(crate) fn shares(&self) -> impl Iterator<Item = (BlockId, f32)> {
        let seen = self.targets.into_iter().zip(self.counts).filter(|&(target, _)| target != 0);
        seen.map(|(target, count)| {
            (BlockId::from_raw(target), f32::from(count) / self.total() as f32)
        })
    }

    /// The share of the headers that are not told apart, which is all of them if none was seen.
    pub(crate) fn rest(&self) -> f32 {
        if self.total() == 0 { 1.0 } else { f32::from(self.others) / self.total() as f32 }
    }

    pub(crate) fn skipped_share(&self) -> f32 {
        f32::from(self.skipped) / self.total().max(1) as f32
    }
}
