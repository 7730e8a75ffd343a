//! The reference reduction of the source calculus, one function for each rule of the paper's figure.

use super::{Bag, Node, NodeId, Term, Var};
use crate::bytecode::FreeVariable;
use crate::outcome::{Head, Outcome};
use crate::print::{PrintError, Printed, Style};
use crate::reduction::{Calculus, Copyable, Reduced, Rule, Sum, Weighted, orders};
use crate::{Notation, SlotIndex};

pub struct Reducer {
    /// It only grows, and the summands share its nodes.
    term: Term,
    free: Vec<FreeVariable>,
}

/// `C[M]`: a head in its evaluation context, which is what R:TCont says.
#[derive(Clone)]
pub struct Summand {
    head: NodeId,
    /// From the outside in. Every substitution here has as many resources as its variable needs.
    context: Vec<Frame>,
}

/// `[.] B`, or with a variable `[.] {B/x}`.
#[derive(Clone)]
struct Frame {
    bag: Bag<NodeId>,
    var: Option<Var>,
}

/// Each names the position of its frame in the context.
#[derive(Clone, Copy)]
pub enum Redex {
    Beta { frame: usize, var: Var, body: NodeId },
    FetchLinear { frame: usize },
    FetchSlot { frame: usize, content: NodeId },
    FailLinear { size: usize },
    FailSlot { frame: usize },
    Cons1 { frame: usize },
    Cons2 { frame: usize },
}

impl Reducer {
    pub fn new(term: Term) -> Self {
        Self { free: term.free_variables(), term }
    }

    /// A summand as a term of its own.
    pub fn term(&mut self, summand: &Summand) -> Reduced<Term> {
        Ok(self.plug(summand, None)?.0)
    }

    /// R:Beta: `(\x. M) B -> M {B/x}`, through the substitutions that stand between the two.
    fn beta(&mut self, mut summand: Summand, frame: usize, var: Var, body: NodeId) -> Sum<Summand> {
        let Frame { bag, .. } = summand.context.remove(frame);
        summand.head = self.term.nodes.push(Node::Sub(body, bag, var));
        Sum::one(summand)
    }

    /// R:FetchL: a summand for each resource, with that one at the head and the others in the bag.
    fn fetch_linear(summand: &Summand, frame: usize) -> Sum<Summand> {
        let resources = &summand.context[frame].bag.linear;
        let with_head = |(position, &head): (usize, &NodeId)| {
            let mut context = summand.context.clone();
            context[frame].bag.linear =
                [&resources[..position], &resources[position + 1..]].concat().into();
            Summand { head, context }
        };
        Sum::of(resources.iter().enumerate().map(with_head).collect())
    }

    /// R:Fetch!: a copy of the slot goes to the head, and the bag stays.
    fn fetch_slot(&mut self, summand: Summand, content: NodeId) -> Reduced<Sum<Summand>> {
        Ok(Sum::one(Summand { head: self.term.duplicate(content)?, ..summand }))
    }

    /// R:FailL: `M {C * U/x}` fails for each order of C, holding the linear variables of both.
    fn fail_linear(&mut self, summand: Summand, size: usize) -> Sum<Summand> {
        let held = self.term.linear_variables(&[summand.head]);
        Sum::in_all_orders(self.failed(summand, held), size)
    }

    /// R:Fail!: an empty slot puts `fail` at the head.
    fn fail_slot(&mut self, summand: Summand) -> Sum<Summand> {
        Sum::one(self.failed(summand, Vec::new()))
    }

    /// R:Cons1 and R:Cons2: `fail` takes a bag's linear variables, and gives up the one it is for.
    fn consume(&mut self, mut summand: Summand, frame: usize) -> Sum<Summand> {
        let Frame { bag, var } = summand.context.remove(frame);
        let mut held = self.term.linear_variables(&[&[summand.head], &*bag.linear].concat());
        held.retain(|&other| Some(other) != var);
        Sum::in_all_orders(self.failed(summand, held), bag.linear.len())
    }

    fn failed(&mut self, summand: Summand, held: Vec<Var>) -> Summand {
        Summand { head: self.term.nodes.push(Node::Fail(held.into())), ..summand }
    }

    /// `#(x, M) = size(B)`
    fn fits(&self, body: NodeId, bag: &Bag<NodeId>, var: Var) -> bool {
        let occurrences = self.term.linear_variables(&[body]).into_iter().filter(|&it| it == var);
        occurrences.count() == bag.linear.len()
    }

    fn plug(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
    ) -> Reduced<(Term, Option<NodeId>)> {
        let marked_frame = marked.map(|redex| match redex {
            Redex::FailLinear { .. } => summand.context.len(),
            Redex::Beta { frame, .. }
            | Redex::FetchLinear { frame }
            | Redex::FetchSlot { frame, .. }
            | Redex::FailSlot { frame }
            | Redex::Cons1 { frame }
            | Redex::Cons2 { frame } => frame,
        });
        let (size, mut root) = (self.term.nodes.len(), summand.head);
        let mut mark = marked.map(|_| root);
        for (position, Frame { bag, var }) in summand.context.iter().cloned().enumerate().rev() {
            root = self.term.nodes.push(match var {
                Some(var) => Node::Sub(root, bag, var),
                None => Node::App(root, bag),
            });
            if marked_frame == Some(position) {
                mark = Some(root);
            }
        }
        let extracted = self.term.extract(root, mark);
        self.term.nodes.truncate(size);
        extracted
    }
}

impl Calculus for Reducer {
    type Summand = Summand;
    type Redex = Redex;

    fn start(&mut self) -> Summand {
        Summand { head: self.term.root, context: Vec::new() }
    }

    fn expose(&mut self, summand: &mut Summand) -> Reduced<Option<Vec<Summand>>> {
        loop {
            summand.head = match &self.term.nodes[summand.head] {
                Node::App(function, bag) => {
                    summand.context.push(Frame { bag: bag.clone(), var: None });
                    *function
                }
                Node::Sub(body, bag, var) if self.fits(*body, bag, *var) => {
                    summand.context.push(Frame { bag: bag.clone(), var: Some(*var) });
                    *body
                }
                &Node::Defined(name) => self.term.duplicate(self.term.definitions[name].body)?,
                Node::Sum(summands) => {
                    let in_context = |&head| Summand { head, context: summand.context.clone() };
                    return Ok(Some(summands.iter().map(in_context).collect()));
                }
                _ => return Ok(None),
            };
        }
    }

    fn redex(&self, Summand { head, context }: &Summand) -> Option<Redex> {
        let innermost = |var| context.iter().rposition(|frame| frame.var == var);
        Some(match self.term.nodes[*head] {
            Node::Abs(var, body) => Redex::Beta { frame: innermost(None)?, var, body },
            Node::Linear(var) => Redex::FetchLinear { frame: innermost(Some(var))? },
            Node::Slot(var, index) => {
                let frame = innermost(Some(var))?;
                match slot(&context[frame].bag.slots, index) {
                    Some(content) => Redex::FetchSlot { frame, content },
                    None => Redex::FailSlot { frame },
                }
            }
            Node::Sub(_, ref bag, _) => Redex::FailLinear { size: bag.linear.len() },
            Node::Fail(_) => match context.last()?.var {
                None => Redex::Cons1 { frame: context.len() - 1 },
                Some(_) => Redex::Cons2 { frame: context.len() - 1 },
            },
            _ => return None,
        })
    }

    fn rule(&self, redex: Redex) -> Rule {
        Rule(match redex {
            Redex::Beta { .. } => "R:Beta",
            Redex::FetchLinear { .. } => "R:FetchL",
            Redex::FetchSlot { .. } => "R:Fetch!",
            Redex::FailLinear { .. } => "R:FailL",
            Redex::FailSlot { .. } => "R:Fail!",
            Redex::Cons1 { .. } => "R:Cons1",
            Redex::Cons2 { .. } => "R:Cons2",
        })
    }

    fn contract(&mut self, summand: Summand, redex: Redex) -> Reduced<Sum<Summand>> {
        Ok(match redex {
            Redex::Beta { frame, var, body } => self.beta(summand, frame, var, body),
            Redex::FetchLinear { frame } => Self::fetch_linear(&summand, frame),
            Redex::FetchSlot { content, .. } => self.fetch_slot(summand, content)?,
            Redex::FailLinear { size } => self.fail_linear(summand, size),
            Redex::FailSlot { .. } => self.fail_slot(summand),
            Redex::Cons1 { frame } | Redex::Cons2 { frame } => self.consume(summand, frame),
        })
    }

    fn print(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
        notation: Notation,
    ) -> Result<Printed, PrintError> {
        let (term, mark) = self.plug(summand, marked).or(Err(PrintError::TooLong))?;
        term.print(Style { mark, ..notation.into() })
    }

    /// A bag that is still held stands for all its orders, unless it waits on a variable.
    fn outcome(&self, Summand { head, context }: &Summand) -> Option<Weighted> {
        let applied = context.iter().any(|frame| frame.var.is_none());
        let head = match self.term.nodes[*head] {
            Node::Ok => Head::Ok,
            Node::Fail(_) => Head::Fail,
            Node::Abs(..) => Head::Abstraction,
            Node::Linear(var) => Head::free(&self.term.free, var, None, applied)?,
            Node::Slot(var, index) => Head::free(&self.term.free, var, Some(index), applied)?,
            _ => return None,
        };
        let counted = context.iter().filter(|frame| frame.var.is_some() || head == Head::Ok);
        Some(Weighted::new(
            Outcome::Head(head),
            orders(counted.map(|frame| frame.bag.linear.len())),
        ))
    }

    fn free_variables(&self) -> Vec<FreeVariable> {
        self.free.clone()
    }
}

/// An index past the end is an empty slot.
pub(crate) fn slot<T: Copy>(slots: &[Option<T>], index: SlotIndex) -> Option<T> {
    slots.get(index.0 as usize - 1).copied().flatten()
}
