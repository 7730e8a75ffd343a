//! What a run gives: each distinct outcome, with an exact count.

mod abbreviate;
mod blc;
mod mismatch;
mod packed;
mod pen;
mod plain;
mod print;

use num_bigint::BigUint;

use crate::SlotIndex;
pub use abbreviate::Known;
pub use blc::Bits;
pub use mismatch::{Descent, Mismatch, Spine};
pub use packed::{NormalForm, PlainCounts, Tokens, code};
pub use plain::PlainText;
pub use print::Printer;

/// The variable at the head of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    /// A position in the program's free variables, which are sorted by name.
    Free(u32),
    /// The number of abstractions around its binder.
    Bound(u32),
}

/// `x` or `x[i]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Occurrence {
    pub variable: Variable,
    pub slot: Option<SlotIndex>,
}

/// The sizes of a bag that waits on a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BagShape {
    pub linear: u32,
    pub slots: u32,
}

impl BagShape {
    /// `<; N>`, the bag of an ordinary application.
    pub const ORDINARY: Self = Self { linear: 0, slots: 1 };
}

/// How a summand stands once its head reduces no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    Ok,
    Fail,
    Abstraction,
    Variable { occurrence: Occurrence, applied: bool },
}

/// One node of a normal form, which is a list of these in prefix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Token {
    /// Then: the body.
    Abstraction,
    /// Then: the function, the resources, the slots.
    Apply(BagShape),
    Variable(Occurrence),
    Fail,
    Ok,
    /// A slot that is not one summand with count 1. Then: that many `Times`.
    Sum(u32),
    /// A count of this many base-2³² digits. Then: the `Digit`s, lowest first, and the summand.
    Times(u32),
    Digit(u32),
}

impl Token {
    /// The number of subtrees that follow it.
    pub fn operands(self) -> usize {
        match self {
            Self::Abstraction => 1,
            Self::Apply(bag) => 1 + bag.linear as usize + bag.slots as usize,
            Self::Sum(summands) => summands as usize,
            Self::Times(digits) => digits as usize + 1,
            Self::Variable(_) | Self::Fail | Self::Ok | Self::Digit(_) => 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Outcome {
    /// The head alone, as `--lazy` shows it.
    Head(Head),
    /// A normal form, with its bags and sums sorted and no trailing empty slot.
    Normal(NormalForm),
    /// What the outside saw of a process that is no term.
    Process(Observed),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Observed {
    pub ok: bool,
    /// Each free name that received something, in name order, with the words that it received.
    pub received: Vec<(String, Vec<String>)>,
    pub stuck: bool,
}

/// Every distinct outcome of a program, with what it takes to print them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcomes {
    /// Sorted by outcome.
    pub counts: Vec<(Outcome, BigUint)>,
    pub free: Vec<crate::bytecode::FreeVariable>,
    pub dialect: crate::Dialect,
}
