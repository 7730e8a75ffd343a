//! Copies of a term, and the expansion of its definitions.

use index_vec::{IndexVec, index_vec};

use super::{Node, NodeId, Term, Var};
use crate::Span;
use crate::reduction::{Copier, Copyable, Reduced};

impl Term {
    /// The term that this one means, with no definition and no spans.
    pub fn expanded(&self) -> Reduced<Self> {
        Ok(self.extract(self.root, None)?.0)
    }

    /// The expansion of the subtree at `root` as a term of its own, and what became of `mark`.
    pub(super) fn extract(
        &self,
        root: NodeId,
        mark: Option<NodeId>,
    ) -> Reduced<(Self, Option<NodeId>)> {
        let mut copier = Copier::new(self, mark);
        let free = self.free.iter().map(|&var| copier.bind(var)).collect();
        let root = copier.node(root)?;
        let spans = index_vec![Span::default(); copier.nodes.len()];
        let (nodes, names, definitions) =
            (copier.nodes.into(), copier.names.into(), IndexVec::new());
        let term = Self { nodes, spans, names, free, definitions, root, dialect: self.dialect };
        Ok((term, copier.marked))
    }
}

impl Copyable for Term {
    type Id = NodeId;
    type Node = Node;

    fn tables(&mut self) -> (&mut IndexVec<NodeId, Node>, &mut IndexVec<Var, Box<str>>) {
        (&mut self.nodes, &mut self.names)
    }

    fn name(&self, var: Var) -> &str {
        &self.names[var]
    }

    fn definition(&self, node: NodeId) -> Option<NodeId> {
        let Node::Defined(definition) = self.nodes[node] else { return None };
        Some(self.definitions[definition].body)
    }

    fn rebuild(&self, node: NodeId, copy: &mut Copier<'_, Self>) -> Reduced<Node> {
        Ok(match &self.nodes[node] {
            Node::Linear(var) => Node::Linear(copy.var(*var)),
            Node::Slot(var, index) => Node::Slot(copy.var(*var), *index),
            Node::Abs(var, body) => Node::Abs(copy.bind(*var), copy.node(*body)?),
            Node::App(function, bag) => Node::App(copy.node(*function)?, copy.bag(bag)?),
            Node::Sub(body, bag, var) => {
                let var = copy.bind(*var);
                Node::Sub(copy.node(*body)?, copy.bag(bag)?, var)
            }
            Node::Fail(held) => Node::Fail(held.iter().map(|&var| copy.var(var)).collect()),
            Node::Sum(summands) => Node::Sum(copy.all(summands)?),
            leaf @ (Node::Ok | Node::Defined(_)) => leaf.clone(),
        })
    }
}
