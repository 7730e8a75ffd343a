//! The two λ-calculi by the paper's grammar, in which bags are phrases too and each form is binary.
//!
//! The typing rules are stated on it.

use super::{Node, NodeId, Phrase, Term, Var};
use crate::print::{PrintError, TermPrinter};
use crate::{Notation, SlotIndex};

/// The production that gives a phrase, with its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form<'a, P> {
    /// `x`
    Linear(Var),
    /// `x[i]`
    Slot(Var, SlotIndex),
    /// `λx. M`
    Abs(Var, P),
    /// `M B`
    App(P, P),
    /// `M {B/x}`
    Sub(P, P, Var),
    Fail(&'a [Var]),
    Ok,
    /// `M + N`
    Sum(P, P),
    /// `C ⋆ U`
    Bag(P, P),
    /// `1`
    NoResources,
    /// `<M> · C`
    Resource(P, P),
    /// `1^!`
    EmptySlot,
    /// `<M>^!`
    FilledSlot(P),
    /// `U ⋄ V`
    Concatenation(P, P),
    /// `M[x1, ..., xk <- x]`
    Share(P, &'a [Var], Var),
    /// `M <|N/x|>`
    LinearSub(P, P, Var),
    /// `M [|U/x|]`
    SlotSub(P, P, Var),
}

/// A term of the source calculus or of the sharing calculus.
pub trait Grammar {
    type Id: Copy + Eq + index_vec::Idx;

    const HAS_SHARING: bool;

    fn whole(&self) -> Self::Id;

    /// The name of a definition has the form of its body.
    fn form_of_node(&self, node: Self::Id) -> Form<'_, Phrase<'_, Self::Id>>;

    /// A variable has one spelling in all the phrases that this prints.
    fn phrase_printer(
        &self,
        notation: Notation,
    ) -> Result<impl FnMut(Phrase<'_, Self::Id>) -> Result<String, PrintError>, PrintError>;

    /// Sums and lists of slots are split in the middle, which keeps their derivations shallow.
    fn form<'a>(&'a self, phrase: Phrase<'a, Self::Id>) -> Form<'a, Phrase<'a, Self::Id>> {
        match phrase {
            Phrase::Term(node) => self.form_of_node(node),
            Phrase::Variable(var) => Form::Linear(var),
            Phrase::Sum(summands) => {
                let (left, right) = summands.split_at(summands.len() / 2);
                let part = |part: &'a [Self::Id]| match *part {
                    [only] => Phrase::Term(only),
                    _ => Phrase::Sum(part),
                };
                Form::Sum(part(left), part(right))
            }
            Phrase::Bag(bag) => {
                Form::Bag(Phrase::Resources(&bag.linear), Phrase::Slots(&bag.slots))
            }
            Phrase::Resources([]) => Form::NoResources,
            Phrase::Resources([first, rest @ ..]) => {
                Form::Resource(Phrase::Term(*first), Phrase::Resources(rest))
            }
            Phrase::Slots([] | [None]) => Form::EmptySlot,
            Phrase::Slots(&[Some(content)]) => Form::FilledSlot(Phrase::Term(content)),
            Phrase::Slots(slots) => {
                let (left, right) = slots.split_at(slots.len() / 2);
                Form::Concatenation(Phrase::Slots(left), Phrase::Slots(right))
            }
            Phrase::Sharing(body, shared, var) => Form::Share(Phrase::Term(body), shared, var),
        }
    }
}

impl Grammar for Term {
    type Id = NodeId;

    const HAS_SHARING: bool = false;

    fn whole(&self) -> NodeId {
        self.root
    }

    fn form_of_node(&self, node: NodeId) -> Form<'_, Phrase<'_, NodeId>> {
        match self.nodes[node] {
            Node::Linear(var) => Form::Linear(var),
            Node::Slot(var, index) => Form::Slot(var, index),
            Node::Abs(var, body) => Form::Abs(var, Phrase::Term(body)),
            Node::App(function, ref bag) => Form::App(Phrase::Term(function), Phrase::Bag(bag)),
            Node::Sub(body, ref bag, var) => Form::Sub(Phrase::Term(body), Phrase::Bag(bag), var),
            Node::Fail(ref held) => Form::Fail(held),
            Node::Ok => Form::Ok,
            Node::Sum(ref summands) => self.form(Phrase::Sum(summands)),
            Node::Defined(name) => crate::deeper(|| self.form_of_node(self.definitions[name].body)),
        }
    }

    fn phrase_printer(
        &self,
        notation: Notation,
    ) -> Result<impl FnMut(Phrase<'_, NodeId>) -> Result<String, PrintError>, PrintError> {
        TermPrinter::for_phrases(self, notation)
    }
}
