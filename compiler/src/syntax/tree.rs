//! Building a term from its leaves up, within the limit on its size.

use std::fmt::Display;
use std::mem::take;

use index_vec::IndexVec;
use lampi_ir::term::{Bag, Definition, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{Dialect, SlotIndex, Span, limits};

use super::cursor::{Parse, too_large};
use super::repeats::Repeats;

#[derive(Default)]
pub(super) struct TermBuilder {
    pub nodes: IndexVec<NodeId, Node>,
    pub spans: IndexVec<NodeId, Span>,
    pub names: IndexVec<Var, Box<str>>,
    pub free: Vec<Var>,
    pub definitions: IndexVec<DefinitionId, Definition>,
    /// The nodes as they were written.
    size: usize,
    is_ordinary: bool,
    /// It holds the nodes once an ordinary term has grown past [`limits::UNSHARED_NODES`].
    repeats: Option<Box<Repeats>>,
}

impl TermBuilder {
    /// For a term of ordinary variables, abstractions and applications, which may be very large.
    /// Each node is given to at most one parent, and is not looked at after that.
    pub fn ordinary() -> Self {
        Self { is_ordinary: true, ..Self::default() }
    }

    /// Counts one node, or a part of one that takes as much room.
    #[inline]
    pub fn count(&mut self, span: Span) -> Parse<()> {
        self.size += 1;
        if self.repeats.as_ref().map_or(self.size, |repeats| repeats.size()) > limits::TERM_NODES {
            Err(too_large(limits::TERM_NODES, span))
        } else if self.size > limits::WRITTEN_NODES {
            Err(too_large(limits::WRITTEN_NODES, span))
        } else {
            Ok(())
        }
    }

    #[inline]
    pub fn push(&mut self, node: Node, span: Span) -> Parse<NodeId> {
        self.count(span)?;
        if self.is_ordinary && self.size > limits::UNSHARED_NODES {
            let repeats = self.repeats.get_or_insert_with(|| {
                Box::new(Repeats::new(take(&mut self.nodes), take(&mut self.spans)))
            });
            return Ok(repeats.push(node, span));
        }
        self.spans.push(span);
        Ok(self.nodes.push(node))
    }

    /// A variable for a binder. Once subterms are shared, its spelling is not kept or asked for.
    pub fn bind(&mut self, name: impl Display) -> Var {
        self.names.push(if self.repeats.is_some() {
            Box::default()
        } else {
            name.to_string().into()
        })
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
        let Self { nodes, spans, mut names, mut free, definitions, repeats, .. } = self;
        free.sort_unstable_by_key(|&var| &names[var]);
        if let Some(repeats) = repeats {
            let free = free.into_iter().map(|var| (var, take(&mut names[var]))).collect();
            drop(names);
            return repeats.finish(root, free, dialect);
        }
        Term { nodes, spans, names, free, definitions, root, dialect }
    }
}
