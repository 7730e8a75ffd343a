//! Which rule applies to each form of the source calculus.

use index_vec::IndexVec;
use lampi_ir::Span;
use lampi_ir::term::{DefinitionId, Node, NodeId, Term, Var};

use super::rules::{Inferred, Rules, Syntax};

pub(super) struct Source<'a> {
    term: &'a Term,
    occurrences: IndexVec<Var, u32>,
}

impl<'a> Source<'a> {
    pub fn new(term: &'a Term) -> Self {
        Self { term, occurrences: term.linear_occurrences() }
    }
}

impl Syntax for Source<'_> {
    type Node = NodeId;

    fn root(&self) -> NodeId {
        self.term.root
    }

    fn free(&self) -> &[Var] {
        &self.term.free
    }

    fn place(&self, node: NodeId) -> Span {
        self.term.spans[node]
    }

    fn name(&self, var: Var) -> &str {
        &self.term.names[var]
    }

    fn arity(&self, var: Var) -> u32 {
        self.occurrences[var]
    }

    fn definition(&self, definition: DefinitionId) -> NodeId {
        self.term.definitions[definition].body
    }

    fn mentions(&self) -> impl Iterator<Item = DefinitionId> {
        self.term.nodes.iter().filter_map(|node| match *node {
            Node::Defined(definition) => Some(definition),
            _ => None,
        })
    }

    fn rule(&self, node: NodeId, rules: &mut Rules<'_, Self>) -> Inferred {
        let place = self.place(node);
        match &self.term.nodes[node] {
            Node::Linear(var) => rules.linear_variable(*var, place),
            Node::Slot(var, index) => rules.slot_variable(*var, *index, place),
            Node::Abs(var, body) => rules.abstraction(*var, place, |rules| rules.infer(*body)),
            Node::App(function, bag) => {
                let function = rules.infer(*function)?;
                rules.application(function, &bag.linear, &bag.slots, place)
            }
            Node::Sub(body, bag, var) => {
                let function = rules.abstraction(*var, self.place(*body), |it| it.infer(*body))?;
                rules.application(function, &bag.linear, &bag.slots, place)
            }
            Node::Fail(held) => rules.failure(held, place),
            Node::Ok => Ok(rules.any()),
            Node::Sum(summands) => rules.one_type(summands, place),
            Node::Defined(definition) => rules.defined(*definition, place),
        }
    }
}
