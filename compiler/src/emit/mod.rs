//! From a process to bytecode.

mod lists;
mod literal;

use lampi_ir::Dialect;
use lampi_ir::bytecode::{Fused, Literal, Program};
use lampi_ir::process::Process;

use crate::fuse::{fuse, split};
use literal::literal;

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
    let (fused, literal) = match (level == OptLevel::O1).then(|| fuse_term(process)).flatten() {
        Some((fused, rest)) => (Some(fused), rest),
        None => (None, Some(literal(process))),
    };
    Program { dialect, input, fused, literal }
}

/// The term as protocol code, and what runs beside it.
fn fuse_term(process: &Process) -> Option<(Fused, Option<Literal>)> {
    if let Some(whole) = fuse(process) {
        return Some((whole, None));
    }
    let (term, rest) = split(process)?;
    Some((fuse(&term)?, Some(literal(&rest))))
}
