//! Building a term from its leaves up, within the limit on its size.

use index_vec::IndexVec;
use lampi_ir::term::{Bag, Definition, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{Dialect, SlotIndex, Span, limits};

use super::cursor::{Parse, too_large};

#[derive(Debug, Default)]
pub(super) struct TermBuilder {
    pub nodes: IndexVec<NodeId, Node>,
    pub spans: IndexVec<NodeId, Span>,
    pub names: IndexVec<Var, Box<str>>,
    pub free: Vec<Var>,
    pub definitions: IndexVec<DefinitionId, Definition>,
    size: usize,
}

impl TermBuilder {
    /// Counts one node, or a part of one that takes as much room.
    pub fn count(&mut self, span: Span) -> Parse<()> {
        self.size += 1;
        if self.size > limits::TERM_NODES {
            Err(too_large(limits::TERM_NODES, span))
        } else {
            Ok(())
        }
    }

    pub fn push(&mut self, node: Node, span: Span) -> Parse<NodeId> {
        self.count(span)?;
        self.spans.push(span);
        Ok(self.nodes.push(node))
    }

    /// An ordinary variable, which is `x[1]`.
    pub fn variable(&mut self, var: Var, span: Span) -> Parse<NodeId> {
        self.push(Node::Slot(var, SlotIndex::FIRST), span)
    }

    /// An ordinary application, which is `M <; N>`.
    pub fn apply(&mut self, function: NodeId, argument: NodeId, span: Span) -> Parse<NodeId> {
        self.push(Node::App(function, Bag::ordinary(argument)), span)
    }

    pub fn finish(self, root: NodeId, dialect: Dialect) -> Term {
        let Self { nodes, spans, names, mut free, definitions, .. } = self;
        free.sort_unstable_by_key(|&var| &names[var]);
        Term { nodes, spans, names, free, definitions, root, dialect }
    }
}
