//! The forms of a sharing term in the paper's grammar.

use super::{Node, NodeId, Shared, Sharing};
use crate::print::{PrintError, TermPrinter};
use crate::term::{Form, Grammar, Phrase};
use crate::{Notation, deeper};

impl Sharing {
    pub(super) fn phrase(&self) -> Phrase<'_, NodeId> {
        Phrase::Sharing(self.body, &self.shared, self.var)
    }
}

impl Grammar for Shared {
    type Id = NodeId;

    const HAS_SHARING: bool = true;

    fn whole(&self) -> NodeId {
        self.root
    }

    fn form_of_node(&self, node: NodeId) -> Form<'_, Phrase<'_, NodeId>> {
        match self.nodes[node] {
            Node::Linear(var) => Form::Linear(var),
            Node::Slot(var, index) => Form::Slot(var, index),
            Node::Abs(ref body) => Form::Abs(body.var, body.phrase()),
            Node::App(function, ref bag) => Form::App(Phrase::Term(function), Phrase::Bag(bag)),
            Node::Sub(ref body, ref bag) => Form::Sub(body.phrase(), Phrase::Bag(bag), body.var),
            Node::Share(ref body) => self.form(body.phrase()),
            Node::LinearSub { body, resource, var } => {
                Form::LinearSub(Phrase::Term(body), Phrase::Term(resource), var)
            }
            Node::SlotSub { body, ref slots, var } => {
                Form::SlotSub(Phrase::Term(body), Phrase::Slots(slots), var)
            }
            Node::Fail(ref held) => Form::Fail(held),
            Node::Ok => Form::Ok,
            Node::Sum(ref summands) => self.form(Phrase::Sum(summands)),
            Node::Defined(name) => deeper(|| self.form_of_node(self.definitions[name].body)),
        }
    }

    fn phrase_printer(
        &self,
        notation: Notation,
    ) -> Result<impl FnMut(Phrase<'_, NodeId>) -> Result<String, PrintError>, PrintError> {
        TermPrinter::for_phrases(self, notation)
    }
}
