//! Every limit on the size of an input or an output.

/// The most bytes in a source or bytecode file.
pub const SOURCE_BYTES: usize = 256 << 20;

/// The most brackets and abstractions that may be open at once in a term.
pub const TERM_NESTING: u32 = 1_000_000;

/// The most nodes in a term, after sharing. A name in a `fail` and an empty slot count as one each.
pub const TERM_NODES: usize = 10_000_000;

/// In an ordinary term of more nodes than this, equal closed subterms are shared as definitions.
pub const UNSHARED_NODES: usize = 2_000_000;

/// The most nodes in an ordinary term as it is written.
pub const WRITTEN_NODES: usize = 100_000_000;

/// Under `ulimit -v`, the bytes of address space that each node of a term must have to be compiled.
pub const BYTES_FOR_A_NODE: usize = 3000;

/// Past [`UNSHARED_NODES`], the bytes of the machine's memory that each node must have.
pub const RESIDENT_BYTES_FOR_A_NODE: usize = 700;

/// The most brackets that may be open at once in a process. An application opens five.
pub const PROCESS_NESTING: u32 = 1_000_000;

/// The most nodes in a process. A name in a list counts as one.
pub const PROCESS_NODES: usize = 16_000_000;

/// The most nodes in a process whose sums over orders are written out.
pub const LITERAL_NODES: usize = 2_000_000;

/// The most nodes that type inference may copy for the uses of definitions, and the most in a type.
pub const TYPE_NODES: usize = 4_000_000;

/// The most nodes that a reference reduction, or the expansion of definitions, may build.
pub const STATE_NODES: usize = 4_000_000;

/// The most summands that a reference reduction may hold at once.
pub const STATE_SUMMANDS: usize = 50_000;

/// The most linear resources, or slots, in one bag.
pub const BAG_SIZE: u32 = 100_000;

/// The largest `i` in `x[i]`.
pub const SLOT_INDEX: u32 = 100_000;

/// The most bytes in one printed result or stage.
pub const PRINTED_BYTES: usize = 256 << 20;

/// The memory of a run, unless an option or half of the machine's memory says otherwise.
pub const DEFAULT_MEMORY_BYTES: usize = 4 << 30;

/// The most threads in one search.
pub const JOBS: usize = 256;
