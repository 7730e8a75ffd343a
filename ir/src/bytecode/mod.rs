//! Bytecode: a layer of core instructions, one for each process form, and a layer of protocol
//! instructions, one for each fixed shape of the encoding.

use bincode::{Decode, Encode};

use crate::{Dialect, SlotIndex};

/// A variable, by the number of binders around its own. The free variables come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct Level(pub u32);

/// A protocol instruction. Code is in prefix order: an instruction, then each of its operands' code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Protocol {
    /// An abstraction that shares its variable `shared` times. Then: the body, under one more binder.
    Abstract {
        shared: u32,
    },
    /// An application. Then: the function, the resources, the slots. An empty slot is `Fail`.
    Apply {
        linear: u32,
        slots: u32,
    },
    /// An explicit substitution. Then: the body under one more binder, the resources, the slots.
    Substitute {
        shared: u32,
        linear: u32,
        slots: u32,
    },
    /// A server with one slot. Then: the slot, and its clients under one more binder.
    Define,
    /// A fetch of any one resource that is left in the variable's bag.
    FetchLinear {
        var: Level,
    },
    /// A fetch from a slot.
    FetchSlot {
        var: Level,
        index: SlotIndex,
    },
    /// A choice. Then: each summand.
    Sum {
        summands: u32,
    },
    Fail,
    Succeed,
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct FreeVariable {
    pub name: String,
    /// How many linear occurrences each summand has.
    pub shared: u32,
}

/// A process that speaks the encoding's protocol on every channel.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Fused {
    /// Sorted by name.
    pub free: Vec<FreeVariable>,
    pub code: Vec<Protocol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Program {
    pub dialect: Dialect,
    /// What followed the term in a `.blc` or `.blc8` file.
    pub input: Vec<u8>,
    pub fused: Option<Fused>,
}
