//! The state that the interpreter and native code share, so that either can go on after any block.

pub(super) mod environment;
pub(super) mod neutral;
pub(super) mod profile;
pub(super) mod reader;
pub(super) mod registers;
pub(super) mod stack;

use super::load::block::MAX_ARITY;
use crate::heap::Word;

/// What the machine does next with its focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Runs it, unless it is a value.
    Eval,
    /// Gives it, a value, to the top frame.
    Return,
    /// Calls it, with as many arguments as its block takes.
    Call,
}

/// All that passes from one block to the next, beside the heap and the stack.
pub(crate) struct Cpu {
    pub(crate) mode: Mode,
    pub(crate) focus: Word,
    pub(crate) args: [Word; MAX_ARITY],
    /// What is left of this burst.
    pub(crate) steps: i64,
}
