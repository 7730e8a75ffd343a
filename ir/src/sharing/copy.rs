//! Copies of a sharing term.

use index_vec::IndexVec;

use super::{DefinitionId, Node, NodeId, Shared, Sharing, Var};
use crate::reduction::{Copier, Copyable, Reduced, Spellings};

impl Shared {
    /// The term that this one means, with no definition.
    pub fn expanded(&self) -> Reduced<Self> {
        Ok(self.extract(self.root, None)?.0)
    }
}

impl Copyable for Shared {
    type Node = Node;

    fn tables(&mut self) -> (&mut IndexVec<NodeId, Node>, &mut Spellings) {
        (&mut self.nodes, &mut self.names)
    }

    fn definition(&self, node: NodeId) -> Option<(DefinitionId, NodeId)> {
        let Node::Defined(definition) = self.nodes[node] else { return None };
        Some((definition, self.definitions[definition].body))
    }

    fn with_tables(&self, nodes: Vec<Node>, names: Spellings, free: Vec<Var>) -> Self {
        let (root, definitions) = (NodeId::new(nodes.len() - 1), IndexVec::new());
        Self { nodes: nodes.into(), names, free, definitions, root }
    }

    fn rebuild(&self, node: NodeId, copy: &mut Copier<'_, Self>) -> Reduced<Node> {
        let sharing = |copy: &mut Copier<'_, Self>, sharing: &Sharing, var| {
            let shared = sharing.shared.iter().map(|&var| copy.bind(var)).collect();
            Ok(Sharing { shared, body: copy.node(sharing.body)?, var })
        };
        let binder = |copy: &mut Copier<'_, Self>, body: &Sharing| {
            let var = copy.bind(body.var);
            sharing(copy, body, var)
        };
        Ok(match &self.nodes[node] {
            Node::Linear(var) => Node::Linear(copy.var(*var)),
            Node::Slot(var, index) => Node::Slot(copy.var(*var), *index),
            Node::Abs(body) => Node::Abs(binder(copy, body)?),
            Node::App(function, bag) => Node::App(copy.node(*function)?, copy.bag(bag)?),
            Node::Sub(body, bag) => Node::Sub(binder(copy, body)?, copy.bag(bag)?),
            Node::Share(body) => {
                let var = copy.var(body.var);
                Node::Share(sharing(copy, body, var)?)
            }
            Node::LinearSub { body, resource, var } => {
                let var = copy.bind(*var);
                Node::LinearSub { var, body: copy.node(*body)?, resource: copy.node(*resource)? }
            }
            Node::SlotSub { body, slots, var } => {
                let var = copy.bind(*var);
                Node::SlotSub { var, body: copy.node(*body)?, slots: copy.slots(slots)? }
            }
            Node::Fail(held) => Node::Fail(held.iter().map(|&var| copy.var(var)).collect()),
            Node::Sum(summands) => Node::Sum(copy.all(summands)?),
            leaf @ (Node::Ok | Node::Defined(_)) => leaf.clone(),
        })
    }
}
