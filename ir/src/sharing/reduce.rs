//! The reference reduction of the sharing calculus, one function for each rule of the paper's figure.

use super::{Bag, Node, NodeId, Shared, Sharing, Var};
use crate::Notation;
use crate::bytecode::FreeVariable;
use crate::outcome::{Head, Outcome};
use crate::print::{PrintError, Printed};
use crate::reduction::{
    self, Calculus, Context, Copyable, FrameId, Plugged, Program, Reduced, Role, Rule, Sum,
    Weighted, orders, permutations,
};
use crate::term::slot;

pub struct Reducer {
    program: Program<Shared>,
}

/// `C[M]`: a head in its evaluation context.
#[derive(Clone)]
pub struct Summand {
    head: NodeId,
    context: Context<Frame>,
    /// For a `fail` at the head, the term that it replaced. It holds the linear variables of that term,
    /// which are listed only when it is shown.
    failed: Option<NodeId>,
}

#[derive(Clone)]
enum Frame {
    Apply(Bag<NodeId>),
    Linear(NodeId, Var),
    Slots(Box<[Option<NodeId>]>, Var),
    /// The sharing of a free variable.
    Share(Box<[Var]>, Var),
}

impl Frame {
    fn around(self, body: NodeId) -> Node {
        match self {
            Self::Apply(bag) => Node::App(body, bag),
            Self::Linear(resource, var) => Node::LinearSub { body, resource, var },
            Self::Slots(slots, var) => Node::SlotSub { body, slots, var },
            Self::Share(shared, var) => Node::Share(Sharing { body, shared, var }),
        }
    }
}

impl reduction::Frame for Frame {
    fn role(&self) -> Role {
        match *self {
            Self::Apply(_) => Role::Application,
            Self::Linear(_, var) | Self::Slots(_, var) => Role::Substitution(var),
            Self::Share(..) => Role::Inert,
        }
    }
}

/// A rule, and its frame unless it is about the head alone.
#[derive(Clone, Copy)]
pub struct Redex(Kind, Option<FrameId>);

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
        Self { program: Program::new(term) }
    }

    /// Prints definitions by their names from now on.
    pub fn fold_definitions(&mut self) {
        self.program.fold_definitions();
    }

    /// A summand as a term of its own.
    pub fn term(&mut self, summand: &Summand) -> Reduced<Shared> {
        Ok(self.plug(summand, None)?.0)
    }

    /// The same, with the node of a redex.
    pub fn plug(
        &mut self,
        summand: &Summand,
        redex: Option<Redex>,
    ) -> Reduced<(Shared, Option<NodeId>)> {
        let plugged = self.put_together(summand.head, summand, redex);
        self.program.extract(plugged)
    }

    /// RS:Beta: `(\x. M[x~ <- x]) B -> M[x~ <- x] {B/x}`, through the substitutions between the two.
    fn beta(&mut self, mut summand: Summand, frame: Option<Frame>) -> Sum<Summand> {
        if let (Node::Abs(body), Some(Frame::Apply(bag))) =
            (&self.program.term.nodes[summand.head], frame)
        {
            summand.head = self.program.term.nodes.push(Node::Sub(body.clone(), bag));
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
            for (&resource, &var) in order.iter().zip(&sharing.shared).rev() {
                summand.context.push(Frame::Linear(resource, var));
            }
            summand
        };
        Ok(Sum::of(
            orders.iter().zip(std::iter::repeat_n(summand, orders.len())).map(in_order).collect(),
        ))
    }

    /// RS:FetchL: the resource goes to the head, and its substitution is used up.
    fn fetch_linear(summand: Summand, resource: NodeId) -> Sum<Summand> {
        Sum::one(Summand { head: resource, ..summand })
    }

    /// RS:Fetch!: a copy of the slot goes to the head, and the substitution stays.
    fn fetch_slot(&mut self, summand: Summand, content: NodeId) -> Reduced<Sum<Summand>> {
        Ok(Sum::one(Summand { head: self.program.term.duplicate(content)?.0, ..summand }))
    }

    /// RS:FailL and RS:Cons2: `M[x~ <- x] {C * U/x}` fails for each order of C, holding its variables.
    fn fail_linear(&mut self, summand: Summand, size: usize) -> Sum<Summand> {
        Sum::in_all_orders(self.fail(summand), size)
    }

    /// RS:Fail!: an empty slot puts `fail` at the head.
    fn fail_slot(&mut self, summand: Summand) -> Sum<Summand> {
        Sum::one(self.fail(summand))
    }

    /// RS:Cons1, RS:Cons3 and RS:Cons4: `fail` takes the variables of the resources next to it.
    fn consume(&mut self, mut summand: Summand, frame: Option<Frame>) -> Sum<Summand> {
        let size = if let Some(Frame::Apply(bag)) = &frame { bag.linear.len() } else { 0 };
        let failed = summand.failed.unwrap_or(summand.head);
        summand.failed = frame.map(|frame| self.program.term.nodes.push(frame.around(failed)));
        Sum::in_all_orders(summand, size)
    }

    fn fail(&mut self, summand: Summand) -> Summand {
        let head = self.program.term.nodes.push(Node::Fail([].into()));
        Summand { head, failed: Some(summand.head), ..summand }
    }

    fn put_together(
        &mut self,
        head: NodeId,
        Summand { context, failed, .. }: &Summand,
        redex: Option<Redex>,
    ) -> Plugged<NodeId> {
        let held = failed.map(|failed| self.program.term.linear_variables(failed));
        let (size, nodes) = (self.program.term.nodes.len(), &mut self.program.term.nodes);
        let head = held.map_or(head, |held| nodes.push(Node::Fail(held.into())));
        let mut plugged = Plugged { root: head, redex: redex.map(|_| head), size };
        for (id, frame) in context.frames() {
            plugged.root = nodes.push(frame.clone().around(plugged.root));
            if redex.is_some_and(|Redex(_, frame)| frame == Some(id)) {
                plugged.redex = Some(plugged.root);
            }
        }
        plugged
    }
}

impl Calculus for Reducer {
    type Summand = Summand;
    type Redex = Redex;

    fn start(&mut self) -> Summand {
        Summand { head: self.program.term.root, context: Context::new(), failed: None }
    }

    fn expose(&mut self, summand: &mut Summand) -> Reduced<Option<Vec<Summand>>> {
        loop {
            let (inside, frame) = match self.program.term.nodes[summand.head].clone() {
                Node::App(function, bag) => (function, Some(Frame::Apply(bag))),
                Node::LinearSub { body, resource, var } => {
                    (body, Some(Frame::Linear(resource, var)))
                }
                Node::SlotSub { body, slots, var } => (body, Some(Frame::Slots(slots, var))),
                Node::Share(Sharing { body, shared, var }) => {
                    (body, Some(Frame::Share(shared, var)))
                }
                Node::Defined(name) => {
                    let (body, _) =
                        self.program.term.duplicate(self.program.term.definitions[name].body)?;
                    self.program.note_unfolding(summand.head, body);
                    (body, None)
                }
                Node::Sum(summands) => {
                    let in_context = |&head| Summand { head, ..summand.clone() };
                    return Ok(Some(summands.iter().map(in_context).collect()));
                }
                _ => return Ok(None),
            };
            summand.head = inside;
            frame.into_iter().for_each(|frame| summand.context.push(frame));
        }
    }

    fn redex(&self, Summand { head, context, .. }: &Summand) -> Option<Redex> {
        let head = &self.program.term.nodes[*head];
        if let Node::Sub(sharing, bag) = head {
            let kind = match self.program.term.nodes[sharing.body] {
                _ if sharing.shared.len() != bag.linear.len() => Kind::FailLinear,
                Node::Fail(_) => Kind::Cons2,
                _ => Kind::ExSub,
            };
            return Some(Redex(kind, None));
        }
        let frame = match *head {
            Node::Abs(_) => context.innermost_application()?,
            Node::Linear(var) | Node::Slot(var, _) => context.substitution_for(var)?,
            _ => context.innermost()?,
        };
        let kind = match (head, context.get(frame)?) {
            (Node::Abs(_), Frame::Apply(_)) => Kind::Beta,
            (Node::Linear(_), Frame::Linear(resource, _)) => Kind::FetchLinear(*resource),
            (Node::Slot(_, index), Frame::Slots(slots, _)) => {
                slot(slots, *index).map_or(Kind::FailSlot, Kind::FetchSlot)
            }
            (Node::Fail(_), Frame::Apply(_)) => Kind::Cons1,
            (Node::Fail(_), Frame::Linear(..)) => Kind::Cons3,
            (Node::Fail(_), Frame::Slots(..)) => Kind::Cons4,
            _ => return None,
        };
        Some(Redex(kind, Some(frame)))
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

    fn contract(
        &mut self,
        mut summand: Summand,
        Redex(kind, frame): Redex,
    ) -> Reduced<Sum<Summand>> {
        let keeps_frame = matches!(kind, Kind::FetchSlot(_) | Kind::FailSlot);
        let frame = frame.filter(|_| !keeps_frame).and_then(|frame| summand.context.remove(frame));
        Ok(match (kind, &self.program.term.nodes[summand.head]) {
            (Kind::ExSub, Node::Sub(sharing, bag)) => Self::distribute(summand, sharing, bag)?,
            (_, Node::Sub(_, bag)) => self.fail_linear(summand, bag.linear.len()),
            (Kind::Beta, _) => self.beta(summand, frame),
            (Kind::FetchLinear(resource), _) => Self::fetch_linear(summand, resource),
            (Kind::FetchSlot(content), _) => self.fetch_slot(summand, content)?,
            (Kind::FailSlot, _) => self.fail_slot(summand),
            _ => self.consume(summand, frame),
        })
    }

    fn print(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
        notation: Notation,
    ) -> Result<Printed, PrintError> {
        let plugged = self.put_together(self.program.shown(summand.head), summand, marked);
        self.program.print(plugged, notation)
    }

    /// `ok` absorbs the bags that wait on it, each in all its orders.
    fn outcome(&self, Summand { head, context, .. }: &Summand) -> Option<Weighted> {
        let waiting = context.frames().filter_map(|(_, frame)| match frame {
            Frame::Apply(bag) => Some(bag.linear.len()),
            _ => None,
        });
        let applied = context.innermost_application().is_some();
        let free = |var, slot| self.program.free_head(var, slot, applied);
        let head = match self.program.term.nodes[*head] {
            Node::Ok => return Some(Weighted::new(Outcome::Head(Head::Ok), orders(waiting))),
            Node::Fail(_) => Head::Fail,
            Node::Abs(_) => Head::Abstraction,
            Node::Slot(var, index) => free(var, Some(index))?,
            Node::Linear(copy) => context.frames().find_map(|(_, frame)| match frame {
                Frame::Share(shared, var) if shared.contains(&copy) => free(*var, None),
                _ => None,
            })?,
            _ => return None,
        };
        Some(Weighted::new(Outcome::Head(head), 1u32.into()))
    }

    fn free_variables(&self) -> Vec<FreeVariable> {
        self.program.term.free_variables()
    }
}
