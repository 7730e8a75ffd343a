//! Which rule applies to each form of the sharing calculus.

use index_vec::{IndexVec, index_vec};
use lampi_ir::Span;
use lampi_ir::sharing::{DefinitionId, Node, NodeId, Shared, Sharing, Var};

use super::rules::{Inferred, Rules, Syntax};

/// A sharing term has no text of its own.
const NOWHERE: Span = Span { start: 0, end: 0 };

pub(super) struct WithSharing<'a> {
    term: &'a Shared,
    arities: IndexVec<Var, u32>,
}

impl<'a> WithSharing<'a> {
    pub fn new(term: &'a Shared) -> Self {
        let mut arities: IndexVec<Var, u32> = index_vec![0; term.names.len()];
        for node in &term.nodes {
            match node {
                Node::Linear(var) | Node::LinearSub { var, .. } => arities[*var] = 1,
                Node::Fail(held) => held.iter().for_each(|&var| arities[var] = 1),
                Node::Abs(sharing) | Node::Sub(sharing, _) | Node::Share(sharing) => {
                    arities[sharing.var] = sharing.shared.len() as u32;
                }
                _ => {}
            }
        }
        Self { term, arities }
    }
}

impl Syntax for WithSharing<'_> {
    type Node = NodeId;

    fn root(&self) -> NodeId {
        self.term.root
    }

    fn free(&self) -> &[Var] {
        &self.term.free
    }

    fn place(&self, _: NodeId) -> Span {
        NOWHERE
    }

    fn name(&self, var: Var) -> &str {
        &self.term.names[var]
    }

    fn arity(&self, var: Var) -> u32 {
        self.arities[var]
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
        match &self.term.nodes[node] {
            Node::Linear(var) => rules.linear_variable(*var, NOWHERE),
            Node::Slot(var, index) => rules.slot_variable(*var, *index, NOWHERE),
            Node::Abs(sharing) => abstraction(sharing, rules),
            Node::App(function, bag) => {
                let function = rules.infer(*function)?;
                rules.application(function, &bag.linear, &bag.slots, NOWHERE)
            }
            // FS:Esub
            Node::Sub(sharing, bag) => {
                let function = abstraction(sharing, rules)?;
                rules.application(function, &bag.linear, &bag.slots, NOWHERE)
            }
            Node::Share(Sharing { body, shared, var }) => rules.sharing(shared, *var, *body),
            // FS:Esub^ℓ
            Node::LinearSub { body, resource, var } => {
                let function = rules.abstraction(*var, NOWHERE, |rules| rules.infer(*body))?;
                rules.application(function, &[*resource], &[None], NOWHERE)
            }
            // FS:Esub^!
            Node::SlotSub { body, slots, var } => {
                let function = rules.abstraction(*var, NOWHERE, |rules| rules.infer(*body))?;
                rules.application(function, &[], slots, NOWHERE)
            }
            Node::Fail(held) => rules.failure(held, NOWHERE),
            Node::Ok => Ok(rules.any()),
            Node::Sum(summands) => rules.one_type(summands, NOWHERE),
            Node::Defined(definition) => rules.defined(*definition, NOWHERE),
        }
    }
}

fn abstraction(sharing: &Sharing, rules: &mut Rules<'_, WithSharing<'_>>) -> Inferred {
    let Sharing { body, shared, var } = sharing;
    rules.abstraction(*var, NOWHERE, |rules| rules.sharing(shared, *var, *body))
}
