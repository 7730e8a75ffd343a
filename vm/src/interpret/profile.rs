//! What the interpreter sees while it runs, for the JIT to build on.

use index_vec::IndexVec;

use crate::heap::Header;
use crate::load::block::BlockId;

/// The most headers that a [`Site`] tells apart.
const TARGETS: usize = 4;

#[derive(Default)]
pub(crate) struct Profile {
    /// The entries through a closure or a frame that are left before a block counts as hot.
    pub(crate) patience: IndexVec<BlockId, u16>,
    pub(crate) sites: IndexVec<BlockId, Site>,
}

/// The objects that a block's exit has run or applied.
#[derive(Clone, Copy, Default)]
pub(crate) struct Site {
    /// The code of each header.
    pub(crate) targets: [u32; TARGETS],
    pub(crate) counts: [u32; TARGETS],
    pub(crate) others: u32,
}

impl Site {
    #[inline(always)]
    pub(super) fn record(&mut self, header: Header) {
        let code = header.code() as u32;
        let position = self.targets.iter().position(|&target| target == code || target == 0);
        let Some(position) = position else { return self.others = self.others.saturating_add(1) };
        self.targets[position] = code;
        self.counts[position] = self.counts[position].saturating_add(1);
    }
}
