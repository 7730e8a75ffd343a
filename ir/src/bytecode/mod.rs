//! Bytecode: a layer of core instructions, one for each process form, and a layer of protocol
//! instructions, one for each fixed shape of the encoding.
//!
//! Code is a tree in prefix order: an instruction, then the code of each of its *parts*.

#[macro_use]
mod instruction;
mod additions;
mod core_code;
mod disassemble;
mod file;
mod protocol_code;
mod verify;

use bincode::{Decode, Encode};

use crate::Dialect;
pub use additions::{Definition, DefinitionId, Operands, Operation, Parameter};
pub use core_code::{Body, Core, CoreCode, Label, List, ListId, Text};
pub use file::{FORMAT_VERSION, LoadError, is_bytecode, seal};
pub use instruction::{Instruction, Operand, Site, walk};
pub use protocol_code::{FreeVariable, MOST_SHARED, Protocol, ProtocolCode};
pub use verify::{Flaw, VerifyError};

/// A variable, by the number of binders around its own. The free variables come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct Level(pub u32);

/// A process in one or two halves, which run in parallel and share no channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub dialect: Dialect,
    /// What followed the term in a `.blc` or `.blc8` file.
    pub input: Vec<u8>,
    /// The term, if all of it speaks the protocol.
    pub protocol: Option<ProtocolCode>,
    /// Whatever does not.
    pub core: Option<CoreCode>,
}

impl Program {
    /// Whether the program is observed as a term.
    pub fn is_term(&self) -> bool {
        self.protocol.is_some() || self.core.as_ref().is_some_and(|half| half.term.is_some())
    }
}
