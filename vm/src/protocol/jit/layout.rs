//! The memory that native code shares with the machine. Its addresses are constants in the code.

use crate::heap::raw::Region;
use crate::heap::{Heap, WORD_BYTES};
use crate::protocol::load::block::{BlockId, Loaded, MAX_ARITY};
use crate::protocol::state::stack::{LONGEST_BURST, OVERDRAFT};
use crate::run::machine::Fault;

/// The arguments that are passed in registers. The others stay in their [`Cell`]s.
pub(super) const REGISTER_ARGS: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Cell {
    Cursor,
    Limit,
    Top,
    Steps,
    Focus,
    /// The address of the next free place in the buffer of updated old objects.
    Remembered,
    Mode,
    Arg(usize),
}

const NAMED_CELLS: usize = 7;

/// A table with an address for each block.
#[derive(Clone, Copy)]
pub(super) enum Table {
    /// How to call a function, return to a frame, or run a thunk of that block.
    Enter,
    /// How to get a value from an object of that block, whether or not it is one.
    Eval,
}

pub(super) struct Layout {
    region: Region,
    blocks: usize,
    pub(super) young_start: usize,
    pub(super) young_bytes: usize,
}

impl Layout {
    pub(super) fn new(program: &Loaded, heap: &mut Heap) -> Result<Self, Fault> {
        let blocks = program.blocks.len();
        // Each update is the end of a step.
        let buffer = (LONGEST_BURST + OVERDRAFT) as usize;
        let region = Region::new(NAMED_CELLS + MAX_ARITY + 2 * blocks + buffer)?;
        heap.charge(2 * blocks * WORD_BYTES)?;
        let (young_start, young_bytes) = heap.young_range();
        Ok(Self { region, blocks, young_start, young_bytes })
    }

    #[inline]
    fn word(&self, number: usize) -> usize {
        self.region.start() + number * WORD_BYTES
    }

    #[inline]
    pub(super) fn get(&self, address: usize) -> usize {
        self.region.get(address)
    }

    #[inline]
    pub(super) fn set(&self, address: usize, bits: usize) {
        self.region.set(address, bits);
    }

    #[inline]
    pub(super) fn cell(&self, cell: Cell) -> usize {
        self.word(match cell {
            Cell::Cursor => 0,
            Cell::Limit => 1,
            Cell::Top => 2,
            Cell::Steps => 3,
            Cell::Focus => 4,
            Cell::Remembered => 5,
            Cell::Mode => 6,
            Cell::Arg(index) => NAMED_CELLS + index,
        })
    }

    #[inline]
    pub(super) fn entry(&self, table: Table, block: BlockId) -> usize {
        self.word(NAMED_CELLS + MAX_ARITY + table as usize * self.blocks + block.index())
    }

    #[inline]
    pub(super) fn buffer(&self) -> usize {
        self.word(NAMED_CELLS + MAX_ARITY + 2 * self.blocks)
    }
}
