//! Protocol instructions: one for each fixed shape of the encoding.

use bincode::{Decode, Encode};

use super::{Instruction, Level};
use crate::SlotIndex;

/// The most times that protocol code may share one variable.
pub const MOST_SHARED: u32 = 1 << 24;

instructions! {
    /// A protocol instruction. `docs/bytecode.md` gives the process that each stands for.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
    pub enum Protocol {
        /// An abstraction that shares its variable `shared` times. Then: the body, under one more
        /// binder.
        "abstract" Abstract { shared: u32 },
        /// An application. Then: the function, the resources, the slots. An empty slot is `Fail`.
        "apply" Apply { linear: u32, slots: u32 },
        /// An explicit substitution. Then: the body under one more binder, the resources, the slots.
        "substitute" Substitute { shared: u32, linear: u32, slots: u32 },
        /// A server with one slot. Then: the slot, and its clients under one more binder.
        "define" Define,
        /// A fetch of any one resource that is left in the variable's bag.
        "fetch.linear" FetchLinear { var: Level },
        /// A fetch from a slot.
        "fetch.slot" FetchSlot { var: Level, index: SlotIndex },
        /// A choice. Then: each summand.
        "sum" Sum { summands: u32 },
        /// `fail`, holding whichever linear variables its siblings do not fetch.
        "fail" Fail,
        /// `ok`
        "succeed" Succeed,
    }
}

impl Instruction for Protocol {
    fn parts(self) -> u64 {
        match self {
            Self::FetchLinear { .. } | Self::FetchSlot { .. } | Self::Fail | Self::Succeed => 0,
            Self::Abstract { .. } => 1,
            Self::Define => 2,
            Self::Sum { summands } => summands.into(),
            Self::Apply { linear, slots } | Self::Substitute { linear, slots, .. } => {
                1 + u64::from(linear) + u64::from(slots)
            }
        }
    }

    fn binding_part(self) -> Option<u64> {
        match self {
            Self::Abstract { .. } | Self::Substitute { .. } => Some(0),
            Self::Define => Some(1),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Encode)]
pub struct FreeVariable {
    pub name: String,
    /// How many linear occurrences each summand has.
    pub shared: u32,
}

/// A process that speaks the encoding's protocol on every channel.
#[derive(Clone, Debug, PartialEq, Eq, Encode)]
pub struct ProtocolCode {
    /// Sorted by name.
    pub free: Vec<FreeVariable>,
    pub code: Vec<Protocol>,
}
