//! The operations that the interpreter dispatches on. Short lists of registers have their own.

use index_vec::IndexVec;

use crate::heap::Header;
use crate::protocol::load::block::{BlockId, Closure, Reg};
use crate::protocol::state::registers::SPARE_REGISTERS;

index_vec::define_index_type! {
    pub(super) struct Pc = u32;
}
index_vec::define_index_type! {
    pub(super) struct CacheId = u32;
}

/// The constructors that one application remembers.
const CASES: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Op<'p> {
    /// Copies the call's arguments to this register and the next ones.
    Take1(Reg),
    Take2(Reg),
    Take(Reg, u8),
    /// Copies the fields of the focus to registers.
    Load1([Reg; 1]),
    Load2([Reg; 2]),
    Load3([Reg; 3]),
    Load(&'p [Reg]),
    /// Copies that many fields of the focus to this register and the next ones.
    Spread(Reg, u8),
    /// Pops a frame, and copies its fields to registers.
    Pop1([Reg; 1]),
    Pop2([Reg; 2]),
    Pop3([Reg; 3]),
    Pop(&'p [Reg]),
    /// Allocates a closure.
    Make1(Reg, Header, [Reg; 1]),
    Make2(Reg, Header, [Reg; 2]),
    Make3(Reg, Header, [Reg; 3]),
    Make(Reg, &'p Closure),
    /// Pushes a frame.
    Push1(Header, [Reg; 1]),
    Push2(Header, [Reg; 2]),
    Push3(Header, [Reg; 3]),
    Push(&'p Closure),
    Move {
        to: Reg,
        from: Reg,
    },
    Link {
        to: Reg,
        outer: Reg,
        value: Reg,
    },
    Lookup {
        to: Reg,
        environment: Reg,
        depth: u32,
    },
    Jump(Pc),
    /// If the server is a value, focuses on it and goes to `then`.
    Force {
        server: Reg,
        site: BlockId,
        then: Pc,
    },
    /// Goes to the branch that the focus chooses, if it is a constructor; else to the next operation.
    Select(CacheId),
    /// A `Force` whose `then` is a `Select`.
    Match {
        server: Reg,
        site: BlockId,
        cache: CacheId,
    },
    Return(Reg),
    /// With the block that it is the exit of, unless an operation before it has noted the server.
    Eval(Reg, Option<BlockId>),
    /// Calls a function of a known block, and writes straight to its parameters.
    Call1(Callee, [Reg; 1]),
    Call2(Callee, [Reg; 2]),
    Call3(Callee, [Reg; 3]),
    /// Calls any function with all its arguments.
    Call(Reg, &'p [Reg]),
    /// Applies the focus to plain bags.
    Apply1([Reg; 1]),
    Apply2([Reg; 2]),
    Apply3([Reg; 3]),
    /// The slots are in that many registers from the first on.
    Apply(u8),
    /// Leaves the block's exit, a sum or a bag, to the machine.
    Exit(BlockId),
    /// Leaves the focus to the reader.
    Read,
}

#[derive(Clone, Copy)]
pub(super) struct Callee {
    pub(super) function: Reg,
    pub(super) block: BlockId,
    pub(super) params: Reg,
}

/// An inline cache: where an application has gone for each constructor that it has met.
pub(super) struct Cache {
    pub(super) cases: [Case; CASES],
    pub(super) frame: BlockId,
    /// The code that applies anything.
    pub(super) otherwise: Pc,
}

#[derive(Clone, Copy)]
pub(super) struct Case {
    pub(super) header: Header,
    pub(super) target: Pc,
    /// The constructor's first two words go here, whether or not they are fields.
    pub(super) fields: Reg,
}

impl Case {
    pub(super) const FIELDS: usize = SPARE_REGISTERS;
    pub(super) const VACANT: Self =
        Self { header: Header(0), target: Entry::MISSING, fields: Reg(0) };
}

/// Where a block's operations begin.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) start: Pc,
    /// Once its parameters are in place.
    pub(super) loads: Pc,
    /// Once its captures are too.
    pub(super) body: Pc,
}

impl Entry {
    /// The start of a block that has not been assembled, or has no code.
    pub(super) const MISSING: Pc = Pc::from_raw_unchecked(0);
}

pub(super) type Entries = IndexVec<BlockId, Entry>;
