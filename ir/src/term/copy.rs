//! Copies of a term, and the expansion of its definitions.

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};

use super::{DefinitionId, Node, NodeId, Term, Var};
use crate::Span;
use crate::reduction::{Copier, Copyable, Reduced, Spellings};

impl Term {
    /// The term that this one means, with no definition and no spans.
    pub fn expanded(&self) -> Reduced<Self> {
        Ok(self.extract(self.root, None)?.0)
    }

    /// Counts these names among the free variables, though they do not occur.
    pub fn add_free_variables<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        let mut known: HashSet<_> = self.free.iter().map(|&var| self.names[var].clone()).collect();
        let new = names.into_iter().filter(|&name| known.insert(name.into()));
        self.free.extend(new.map(|name| self.names.push(name.into())));
        self.free.sort_by_key(|&var| &self.names[var]);
    }
}

impl Copyable for Term {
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
        let spans = index_vec![Span::default(); nodes.len()];
        Self { nodes: nodes.into(), spans, names, free, definitions, root, dialect: self.dialect }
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
