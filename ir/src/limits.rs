//! Every limit on the size of an input or an output.

/// The most linear resources, or slots, in one bag.
pub const BAG_SIZE: u32 = 100_000;

/// The largest `i` in `x[i]`.
pub const SLOT_INDEX: u32 = 100_000;

/// The most bytes in one printed result or stage.
pub const PRINTED_BYTES: usize = 256 << 20;

/// The memory of a run, unless an option or half of the machine's memory says otherwise.
pub const DEFAULT_MEMORY_BYTES: usize = 4 << 30;
