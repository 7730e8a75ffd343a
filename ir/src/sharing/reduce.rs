//! The reference reduction of the sharing calculus, one function for each rule of the paper's figure.

use super::{Bag, Node, NodeId, Shared, Sharing, Var};
use crate::Notation;
use crate::bytecode::FreeVariable;
use crate::outcome::{Head, Outcome};
use crate::print::{PrintError, Printed, Style};
use crate::reduction::{Calculus, Copyable, Reduced, Rule, Sum, Weighted, orders, permutations};
use crate::term::slot;

pub struct Reducer {
    /// It only grows, and the summands share its nodes.
    term: Shared,
}

/// `C[M]`: a head in its evaluation context.
#[derive(Clone)]
pub struct Summand {
    head: NodeId,
    /// From the outside in.
    context: Vec<Frame>,
}

#[derive(Clone)]
enum Frame {
    Apply(Bag<NodeId>),
    Linear(NodeId, Var),
    Slots(Box<[Option<NodeId>]>, Var),
    /// The sharing of a free variable.
    Share(Box<[Var]>, Var),
}

/// A rule, and the position of its frame in the context; past the end, it is about the head alone.
#[derive(Clone, Copy)]
pub struct Redex(Kind, usize);

#[derive(Clone, Copy)]
enum Kind {
    Beta,
    ExSub,
    FetchLinear(NodeId),
    FetchSlot(NodeId),
    FailLinear,
    FailSlot,
    Cons1,
    Cons2,
    Cons3,
    Cons4,
}

impl Reducer {
    pub fn new(term: Shared) -> Self {
        Self { term }
    }

    /// A summand as a term of its own.
    pub fn term(&mut self, summand: &Summand) -> Reduced<Shared> {
        Ok(self.plug(summand, None)?.0)
    }

    /// RS:Beta: `(\x. M[x~ <- x]) B -> M[x~ <- x] {B/x}`, through the substitutions between the two.
    fn beta(&mut self, mut summand: Summand, frame: usize) -> Sum<Summand> {
        if let (Node::Abs(body), Frame::Apply(bag)) =
            (&self.term.nodes[summand.head], summand.context.remove(frame))
        {
            summand.head = self.term.nodes.push(Node::Sub(body.clone(), bag));
        }
        Sum::one(summand)
    }

    /// RS:Ex-Sub: for each order of the bag, a linear substitution for each shared variable.
    fn distribute(
        mut summand: Summand,
        sharing: &Sharing,
        bag: &Bag<NodeId>,
    ) -> Reduced<Sum<Summand>> {
        summand.head = sharing.body;
        summand.context.push(Frame::Slots(bag.slots.clone(), sharing.var));
        let orders = permutations(&bag.linear)?;
        let in_order = |(order, mut summand): (&Vec<NodeId>, Summand)| {
            let substitutions = order.iter().zip(&sharing.shared).rev();
            summand
                .context
                .extend(substitutions.map(|(&resource, &var)| Frame::Linear(resource, var)));
            summand
        };
        Ok(Sum::of(
            orders.iter().zip(std::iter::repeat_n(summand, orders.len())).map(in_order).collect(),
        ))
    }

    /// RS:FetchL: the resource goes to the head, and its substitution is used up.
    fn fetch_linear(mut summand: Summand, frame: usize, resource: NodeId) -> Sum<Summand> {
        summand.context.remove(frame);
        Sum::one(Summand { head: resource, ..summand })
    }

    /// RS:Fetch!: a copy of the slot goes to the head, and the substitution stays.
    fn fetch_slot(&mut self, summand: Summand, content: NodeId) -> Reduced<Sum<Summand>> {
        Ok(Sum::one(Summand { head: self.term.duplicate(content)?, ..summand }))
    }

    /// RS:FailL and RS:Cons2: `M[x~ <- x] {C * U/x}` fails for each order of C, holding its variables.
    fn fail_linear(&mut self, summand: Summand, size: usize) -> Sum<Summand> {
        let held = self.term.linear_variables(&[summand.head]);
        Sum::in_all_orders(self.failed(summand, held), size)
    }

    /// RS:Fail!: an empty slot puts `fail` at the head.
    fn fail_slot(&mut self, summand: Summand) -> Sum<Summand> {
        Sum::one(self.failed(summand, Vec::new()))
    }

    /// RS:Cons1, RS:Cons3 and RS:Cons4: `fail` takes the variables of the resources next to it.
    fn consume(&mut self, mut summand: Summand) -> Sum<Summand> {
        let (resources, var) = match summand.context.pop() {
            Some(Frame::Apply(bag)) => (bag.linear.into_vec(), None),
            Some(Frame::Linear(resource, var)) => (vec![resource], Some(var)),
            _ => (Vec::new(), None),
        };
        let mut held = self.term.linear_variables(&[&[summand.head], &*resources].concat());
        held.retain(|&other| Some(other) != var);
        Sum::in_all_orders(self.failed(summand, held), resources.len())
    }

    fn failed(&mut self, summand: Summand, held: Vec<Var>) -> Summand {
        Summand { head: self.term.nodes.push(Node::Fail(held.into())), ..summand }
    }

    fn plug(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
    ) -> Reduced<(Shared, Option<NodeId>)> {
        let (size, mut body) = (self.term.nodes.len(), summand.head);
        let mut mark = marked.map(|_| body);
        for (position, frame) in summand.context.iter().cloned().enumerate().rev() {
            body = self.term.nodes.push(match frame {
                Frame::Apply(bag) => Node::App(body, bag),
                Frame::Linear(resource, var) => Node::LinearSub { body, resource, var },
                Frame::Slots(slots, var) => Node::SlotSub { body, slots, var },
                Frame::Share(shared, var) => Node::Share(Sharing { body, shared, var }),
            });
            if marked.is_some_and(|Redex(_, frame)| frame == position) {
                mark = Some(body);
            }
        }
        let extracted = self.term.extract(body, mark);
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
            let (inside, frame) = match self.term.nodes[summand.head].clone() {
                Node::App(function, bag) => (function, Some(Frame::Apply(bag))),
                Node::LinearSub { body, resource, var } => {
                    (body, Some(Frame::Linear(resource, var)))
                }
                Node::SlotSub { body, slots, var } => (body, Some(Frame::Slots(slots, var))),
                Node::Share(Sharing { body, shared, var }) => {
                    (body, Some(Frame::Share(shared, var)))
                }
                Node::Defined(name) => {
                    (self.term.duplicate(self.term.definitions[name].body)?, None)
                }
                Node::Sum(summands) => {
                    let in_context = |&head| Summand { head, context: summand.context.clone() };
                    return Ok(Some(summands.iter().map(in_context).collect()));
                }
                _ => return Ok(None),
            };
            summand.head = inside;
            summand.context.extend(frame);
        }
    }

    fn redex(&self, Summand { head, context }: &Summand) -> Option<Redex> {
        let head = &self.term.nodes[*head];
        if let Node::Sub(sharing, bag) = head {
            let kind = match self.term.nodes[sharing.body] {
                _ if sharing.shared.len() != bag.linear.len() => Kind::FailLinear,
                Node::Fail(_) => Kind::Cons2,
                _ => Kind::ExSub,
            };
            return Some(Redex(kind, context.len()));
        }
        context.iter().enumerate().rev().find_map(|(position, frame)| {
            let kind = match (head, frame) {
                (Node::Abs(_), Frame::Apply(_)) => Kind::Beta,
                (Node::Linear(x), Frame::Linear(resource, y)) if x == y => {
                    Kind::FetchLinear(*resource)
                }
                (Node::Slot(x, index), Frame::Slots(slots, y)) if x == y => {
                    slot(slots, *index).map_or(Kind::FailSlot, Kind::FetchSlot)
                }
                (Node::Fail(_), Frame::Apply(_)) => Kind::Cons1,
                (Node::Fail(_), Frame::Linear(..)) => Kind::Cons3,
                (Node::Fail(_), Frame::Slots(..)) => Kind::Cons4,
                _ => return None,
            };
            Some(Redex(kind, position))
        })
    }

    fn rule(&self, Redex(kind, _): Redex) -> Rule {
        Rule(match kind {
            Kind::Beta => "RS:Beta",
            Kind::ExSub => "RS:Ex-Sub",
            Kind::FetchLinear(_) => "RS:FetchL",
            Kind::FetchSlot(_) => "RS:Fetch!",
            Kind::FailLinear => "RS:FailL",
            Kind::FailSlot => "RS:Fail!",
            Kind::Cons1 => "RS:Cons1",
            Kind::Cons2 => "RS:Cons2",
            Kind::Cons3 => "RS:Cons3",
            Kind::Cons4 => "RS:Cons4",
        })
    }

    fn contract(&mut self, summand: Summand, Redex(kind, frame): Redex) -> Reduced<Sum<Summand>> {
        Ok(match (kind, &self.term.nodes[summand.head]) {
            (Kind::ExSub, Node::Sub(sharing, bag)) => Self::distribute(summand, sharing, bag)?,
            (_, Node::Sub(_, bag)) => self.fail_linear(summand, bag.linear.len()),
            (Kind::Beta, _) => self.beta(summand, frame),
            (Kind::FetchLinear(resource), _) => Self::fetch_linear(summand, frame, resource),
            (Kind::FetchSlot(content), _) => self.fetch_slot(summand, content)?,
            (Kind::FailSlot, _) => self.fail_slot(summand),
            _ => self.consume(summand),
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

    /// `ok` absorbs the bags that wait on it, each in all its orders.
    fn outcome(&self, Summand { head, context }: &Summand) -> Option<Weighted> {
        let waiting = context.iter().filter_map(|frame| match frame {
            Frame::Apply(bag) => Some(bag.linear.len()),
            _ => None,
        });
        let free =
            |var, slot| Head::free(&self.term.free, var, slot, waiting.clone().next().is_some());
        let head = match self.term.nodes[*head] {
            Node::Ok => return Some(Weighted::new(Outcome::Head(Head::Ok), orders(waiting))),
            Node::Fail(_) => Head::Fail,
            Node::Abs(_) => Head::Abstraction,
            Node::Slot(var, index) => free(var, Some(index))?,
            Node::Linear(copy) => context.iter().find_map(|frame| match frame {
                Frame::Share(shared, var) if shared.contains(&copy) => free(*var, None),
                _ => None,
            })?,
            _ => return None,
        };
        Some(Weighted::new(Outcome::Head(head), 1u32.into()))
    }

    fn free_variables(&self) -> Vec<FreeVariable> {
        self.term.free_variables()
    }
}
