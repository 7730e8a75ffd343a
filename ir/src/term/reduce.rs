//! The reference reduction of the source calculus, one function for each rule of the paper's figure.

use index_vec::IndexVec;

use super::{Bag, Node, NodeId, Term, Var};
use crate::bytecode::FreeVariable;
use crate::outcome::{Head, Outcome};
use crate::print::{PrintError, Printed};
use crate::reduction::{
    self, Calculus, Context, Copyable, FrameId, Plugged, Program, Reduced, Role, Rule, Sum,
    Weighted, orders,
};
use crate::{Notation, SlotIndex};

pub struct Reducer {
    program: Program<Term>,
    free: Vec<FreeVariable>,
    /// `#(x, M)` for each binder. No step changes M until its substitution is part of a context.
    occurrences: IndexVec<Var, u32>,
}

/// `C[M]`: a head in its evaluation context, which is what R:TCont says.
#[derive(Clone)]
pub struct Summand {
    head: NodeId,
    /// Every substitution here has as many resources as its variable needs.
    context: Context<Frame>,
    /// For a `fail` at the head, the term that it replaced. It holds the linear variables of that term,
    /// which are listed only when it is shown.
    failed: Option<NodeId>,
}

/// `[.] B`, or with a variable `[.] {B/x}`.
#[derive(Clone)]
struct Frame {
    bag: Bag<NodeId>,
    var: Option<Var>,
}

impl Frame {
    fn around(self, body: NodeId) -> Node {
        match self.var {
            Some(var) => Node::Sub(body, self.bag, var),
            None => Node::App(body, self.bag),
        }
    }
}

impl reduction::Frame for Frame {
    fn role(&self) -> Role {
        self.var.map_or(Role::Application, Role::Substitution)
    }
}

#[derive(Clone, Copy)]
pub enum Redex {
    Beta { frame: FrameId, var: Var, body: NodeId },
    FetchLinear { frame: FrameId },
    FetchSlot { frame: FrameId, content: NodeId },
    FailLinear { size: usize },
    FailSlot { frame: FrameId },
    Cons1 { frame: FrameId },
    Cons2 { frame: FrameId },
}

impl Redex {
    /// Absent if the redex is the head alone.
    fn frame(self) -> Option<FrameId> {
        match self {
            Self::FailLinear { .. } => None,
            Self::Beta { frame, .. }
            | Self::FetchLinear { frame }
            | Self::FetchSlot { frame, .. }
            | Self::FailSlot { frame }
            | Self::Cons1 { frame }
            | Self::Cons2 { frame } => Some(frame),
        }
    }
}

impl Reducer {
    pub fn new(term: Term) -> Self {
        let (free, occurrences) = (term.free_variables(), term.linear_occurrences());
        Self { program: Program::new(term), free, occurrences }
    }

    /// Prints definitions by their names from now on.
    pub fn fold_definitions(&mut self) {
        self.program.fold_definitions();
    }

    /// A summand as a term of its own.
    pub fn term(&mut self, summand: &Summand) -> Reduced<Term> {
        Ok(self.plug(summand, None)?.0)
    }

    /// The same, with the node of a redex.
    pub fn plug(
        &mut self,
        summand: &Summand,
        redex: Option<Redex>,
    ) -> Reduced<(Term, Option<NodeId>)> {
        let plugged = self.put_together(summand.head, summand, redex);
        self.program.extract(plugged)
    }

    /// R:Beta: `(\x. M) B -> M {B/x}`, through the substitutions that stand between the two.
    fn beta(
        &mut self,
        mut summand: Summand,
        frame: FrameId,
        var: Var,
        body: NodeId,
    ) -> Sum<Summand> {
        if let Some(Frame { bag, .. }) = summand.context.remove(frame) {
            summand.head = self.program.term.nodes.push(Node::Sub(body, bag, var));
        }
        Sum::one(summand)
    }

    /// R:FetchL: a summand for each resource, with that one at the head and the others in the bag.
    fn fetch_linear(summand: Summand, frame: FrameId) -> Sum<Summand> {
        let size = summand.context.get(frame).map_or(0, |frame| frame.bag.linear.len());
        let with_head = |(position, mut summand): (usize, Summand)| {
            let bag = &mut summand.context.get_mut(frame)?.bag;
            summand.head = bag.linear[position];
            bag.linear = [&bag.linear[..position], &bag.linear[position + 1..]].concat().into();
            Some(summand)
        };
        Sum::of(std::iter::repeat_n(summand, size).enumerate().filter_map(with_head).collect())
    }

    /// R:Fetch!: a copy of the slot goes to the head, and the bag stays.
    fn fetch_slot(&mut self, summand: Summand, content: NodeId) -> Reduced<Sum<Summand>> {
        Ok(Sum::one(Summand { head: self.duplicate(content)?, ..summand }))
    }

    /// R:FailL: `M {C * U/x}` fails for each order of C, holding the linear variables of both.
    fn fail_linear(&mut self, summand: Summand, size: usize) -> Sum<Summand> {
        Sum::in_all_orders(self.fail(summand), size)
    }

    /// R:Fail!: an empty slot puts `fail` at the head.
    fn fail_slot(&mut self, summand: Summand) -> Sum<Summand> {
        Sum::one(self.fail(summand))
    }

    /// R:Cons1 and R:Cons2: `fail` takes a bag's linear variables, and gives up the one it is for.
    fn consume(&mut self, mut summand: Summand, frame: FrameId) -> Sum<Summand> {
        let Some(frame) = summand.context.remove(frame) else { return Sum::one(summand) };
        let (size, failed) = (frame.bag.linear.len(), summand.failed.unwrap_or(summand.head));
        summand.failed = Some(self.program.term.nodes.push(frame.around(failed)));
        Sum::in_all_orders(summand, size)
    }

    fn fail(&mut self, summand: Summand) -> Summand {
        let head = self.program.term.nodes.push(Node::Fail([].into()));
        Summand { head, failed: Some(summand.head), ..summand }
    }

    /// `#(x, M) = size(B)`
    fn fits(&self, bag: &Bag<NodeId>, var: Var) -> bool {
        self.occurrences[var] as usize == bag.linear.len()
    }

    fn duplicate(&mut self, node: NodeId) -> Reduced<NodeId> {
        let (copy, originals) = self.program.term.duplicate(node)?;
        originals.into_iter().for_each(|var| _ = self.occurrences.push(self.occurrences[var]));
        Ok(copy)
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
            if redex.and_then(Redex::frame) == Some(id) {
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
            summand.head = match &self.program.term.nodes[summand.head] {
                Node::App(function, bag) => {
                    summand.context.push(Frame { bag: bag.clone(), var: None });
                    *function
                }
                Node::Sub(body, bag, var) if self.fits(bag, *var) => {
                    summand.context.push(Frame { bag: bag.clone(), var: Some(*var) });
                    *body
                }
                &Node::Defined(name) => {
                    let body = self.duplicate(self.program.term.definitions[name].body)?;
                    self.program.note_unfolding(summand.head, body);
                    body
                }
                Node::Sum(summands) => {
                    let in_context = |&head| Summand { head, ..summand.clone() };
                    return Ok(Some(summands.iter().map(in_context).collect()));
                }
                _ => return Ok(None),
            };
        }
    }

    fn redex(&self, Summand { head, context, .. }: &Summand) -> Option<Redex> {
        Some(match self.program.term.nodes[*head] {
            Node::Abs(var, body) => {
                Redex::Beta { frame: context.innermost_application()?, var, body }
            }
            Node::Linear(var) => Redex::FetchLinear { frame: context.substitution_for(var)? },
            Node::Slot(var, index) => {
                let frame = context.substitution_for(var)?;
                match slot(&context.get(frame)?.bag.slots, index) {
                    Some(content) => Redex::FetchSlot { frame, content },
                    None => Redex::FailSlot { frame },
                }
            }
            Node::Sub(_, ref bag, _) => Redex::FailLinear { size: bag.linear.len() },
            Node::Fail(_) => {
                let frame = context.innermost()?;
                match context.get(frame)?.var {
                    None => Redex::Cons1 { frame },
                    Some(_) => Redex::Cons2 { frame },
                }
            }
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
            Redex::FetchLinear { frame } => Self::fetch_linear(summand, frame),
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
        let plugged = self.put_together(self.program.shown(summand.head), summand, marked);
        self.program.print(plugged, notation)
    }

    /// A bag that is still held stands for all its orders, unless it waits on a variable.
    fn outcome(&self, Summand { head, context, .. }: &Summand) -> Option<Weighted> {
        let applied = context.innermost_application().is_some();
        let head = match self.program.term.nodes[*head] {
            Node::Ok => Head::Ok,
            Node::Fail(_) => Head::Fail,
            Node::Abs(..) => Head::Abstraction,
            Node::Linear(var) => self.program.free_head(var, None, applied)?,
            Node::Slot(var, index) => self.program.free_head(var, Some(index), applied)?,
            _ => return None,
        };
        let counted =
            context.frames().map(|it| it.1).filter(|frame| frame.var.is_some() || head == Head::Ok);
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
