//! From a process to bytecode.

mod core_code;
mod lists;

use lampi_ir::bytecode::{CoreCode, Program, ProtocolCode};
use lampi_ir::process::Process;
use lampi_ir::{Dialect, Span};

use crate::fuse::{fuse, split};
use core_code::core;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OptLevel {
    /// Core instructions only, which perform every sπ reduction.
    O0,
    /// Protocol instructions for a term that speaks the protocol.
    #[default]
    O1,
}

/// `dialect` is the syntax of the results, and `input` is what followed the term in its file.
pub fn emit(process: &Process, level: OptLevel, dialect: Dialect, input: Vec<u8>) -> Program {
    let (protocol, core) = match (level == OptLevel::O1).then(|| fuse_term(process)).flatten() {
        Some((protocol, rest)) => (Some(protocol), rest),
        None => (None, Some(core(process).0)),
    };
    Program { dialect, input, protocol, core }
}

/// The places in the source of a program's core code. A process that was not read from text has none.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    /// One for each of [`CoreCode::code`].
    pub instructions: Vec<Span>,
    /// One for each of [`CoreCode::operations`].
    pub operations: Vec<Span>,
}

/// `program` is what [`emit`] made of `process`.
pub fn origins(process: &Process, program: &Program) -> Origins {
    match program.protocol {
        None => core(process).1,
        Some(_) => split(process).map(|(_, rest)| core(&rest).1).unwrap_or_default(),
    }
}

/// The term as protocol code, and what runs beside it.
fn fuse_term(process: &Process) -> Option<(ProtocolCode, Option<CoreCode>)> {
    if let Some(whole) = fuse(process) {
        return Some((whole, None));
    }
    let (term, rest) = split(process)?;
    Some((fuse(&term)?, Some(core(&rest).0)))
}
