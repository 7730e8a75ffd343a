//! From a process to bytecode.

mod core_code;
mod lists;

use lampi_ir::bytecode::{CoreCode, Program, ProtocolCode};
use lampi_ir::process::{Node, Process};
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
        None => (None, Some(core(process))),
    };
    Program { dialect, input, protocol, core }
}

/// The place in the source of each core instruction, for a process that was read and is all core code.
pub fn origins(process: &Process) -> Vec<Span> {
    let (mut spans, mut pending) = (Vec::new(), vec![(process.root, false)]);
    while let Some((id, is_branch)) = pending.pop() {
        // A branch has an instruction for its label too.
        spans.extend(process.spans.get(id).into_iter().cycle().take(1 + usize::from(is_branch)));
        let (node, first) = (&process.nodes[id], pending.len());
        pending.extend(node.children().map(|child| (child, matches!(node, Node::Case(..)))));
        pending[first..].reverse();
    }
    spans
}

/// The term as protocol code, and what runs beside it.
fn fuse_term(process: &Process) -> Option<(ProtocolCode, Option<CoreCode>)> {
    if let Some(whole) = fuse(process) {
        return Some((whole, None));
    }
    let (term, rest) = split(process)?;
    Some((fuse(&term)?, Some(core(&rest))))
}
