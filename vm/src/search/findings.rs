//! What a part of a search has found.

use lampi_ir::bytecode::FreeVariable;

use crate::observe::Tally;
use crate::run::Stats;

#[derive(Default)]
pub(super) struct Findings {
    pub(super) tally: Tally,
    pub(super) free: Vec<FreeVariable>,
    pub(super) stats: Stats,
    pub(super) ran_out_of_fuel: bool,
}

impl Findings {
    pub(super) fn absorb(&mut self, other: Self) {
        self.tally.absorb(other.tally);
        let occurrences =
            |free: &[FreeVariable]| (free.iter().map(|var| var.shared).sum::<u32>(), free.len());
        if occurrences(&other.free) > occurrences(&self.free) {
            self.free = other.free;
        }
        self.stats.collections += other.stats.collections;
        self.stats.peak_heap_bytes += other.stats.peak_heap_bytes;
        self.stats.jit_blocks += other.stats.jit_blocks;
        self.stats.work += other.stats.work;
        self.stats.merge_states += other.stats.merge_states;
        self.stats.merge_hits += other.stats.merge_hits;
        self.stats.jobs += other.stats.jobs;
        self.ran_out_of_fuel |= other.ran_out_of_fuel;
    }
}
