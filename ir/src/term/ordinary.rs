//! The ordinary λ-terms among the resource terms: `x` is `x[1]`, and `M N` is `M <; N>`.

use super::{Bag, DefinitionId, Node, NodeId, Term, Var};
use crate::SlotIndex;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ordinary {
    Variable(Var),
    Abstraction(Var, NodeId),
    Application(NodeId, NodeId),
    Defined(DefinitionId),
}

impl Term {
    /// The node as one of an ordinary term, or else what it is.
    pub(crate) fn ordinary(&self, node: NodeId) -> Result<Ordinary, &'static str> {
        match self.nodes[node] {
            Node::Slot(var, SlotIndex::FIRST) => Ok(Ordinary::Variable(var)),
            Node::Abs(var, body) => Ok(Ordinary::Abstraction(var, body)),
            Node::App(function, Bag { ref linear, ref slots }) => match (&**linear, &**slots) {
                ([], &[Some(argument)]) => Ok(Ordinary::Application(function, argument)),
                _ => Err("a bag that is not one slot"),
            },
            Node::Defined(definition) => Ok(Ordinary::Defined(definition)),
            Node::Slot(..) => Err("an index other than 1"),
            Node::Linear(_) => Err("a linear variable"),
            Node::Sub(..) => Err("an explicit substitution"),
            Node::Fail(_) => Err("a `fail`"),
            Node::Ok => Err("an `ok`"),
            Node::Sum(_) => Err("a sum"),
        }
    }
}
