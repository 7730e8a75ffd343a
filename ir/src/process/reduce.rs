//! The reference reduction of sπ, one function for each rule of the paper's figure.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::copy::Copier;
use super::outside::{Observer, Outside};
use super::{Binding, Label, Name, NameSet, Node, NodeId, Process};
use crate::Notation;
use crate::bytecode::FreeVariable;
use crate::integer::ArithmeticFault;
use crate::print::{PrintError, Printed, Style, Surroundings};
use crate::reduction::{Calculus, Reduced, Rule, Sum, Weighted, permutations};

pub struct Reducer {
    /// It only grows, and the summands share its nodes.
    pub(super) process: Process,
    /// Its free names, for looking them up.
    pub(super) free: HashSet<Name>,
    surroundings: Rc<Surroundings>,
    /// Whether a printed state has the two threads of its redex in brackets, as one component.
    pub brackets_redex: bool,
    pub(super) observer: Observer,
    pub(super) variables: Vec<FreeVariable>,
}

/// `new x~. (P1 | ... | Pn)`, where every name that is not free is one of the `x~`.
#[derive(Clone, Default)]
pub struct Summand {
    /// The components that are no server.
    pub(super) threads: Vec<NodeId>,
    pub(super) servers: BTreeMap<Name, NodeId>,
    /// The substitutions that reductions have made. No two binders share a name, so they can wait.
    replaced: HashMap<Name, Name>,
    /// Likewise, the integers that `get` has received.
    pub(super) values: HashMap<Name, i64>,
    /// The first expression without a value that a thread has reached. No step follows it.
    pub(super) fault: Option<ArithmeticFault>,
    /// The threads before this one are prefixes or forwarders.
    exposed: usize,
    pub(super) outside: Outside,
}

/// Each number is a position in [`Summand::threads`]; the output comes first.
#[derive(Clone, Copy)]
pub enum Redex {
    Communicate(Pair, Binding, Binding),
    Confirm(Pair, NodeId, NodeId),
    Refuse(Pair, NameSet),
    Close(Pair, NodeId),
    Select(Pair, Name, NodeId, Option<NodeId>),
    Call(usize, Binding, NodeId),
    Forward(usize, Name, Name),
    Outside(usize),
    // The paper has none of the rules below.
    Instance(usize),
    Put(Pair),
    If(usize),
}

pub(super) type Pair = [usize; 2];

impl Summand {
    /// The name that reductions have put in the place of `name`.
    pub fn resolve(&self, mut name: Name) -> Name {
        while let Some(&next) = self.replaced.get(&name) {
            name = next;
        }
        name
    }

    /// Replaces the threads at `old` by `new`.
    pub(super) fn rewrite(&mut self, old: &[usize], new: impl IntoIterator<Item = NodeId>) {
        for position in BTreeSet::from_iter(old).into_iter().rev() {
            self.threads.remove(*position);
        }
        self.exposed = self.threads.len();
        self.threads.extend(new);
    }
}

impl Reducer {
    pub fn new(process: Process, observer: Observer) -> Self {
        let free = process.free.iter().copied().collect();
        let surroundings = Rc::new(process.surroundings());
        Self {
            variables: process.variables(),
            process,
            free,
            surroundings,
            brackets_redex: true,
            observer,
        }
    }

    /// `send x(y). P | recv x(z). Q -> new y. (P | Q{y/z})`
    fn communicate(summand: &mut Summand, pair: Pair, send: Binding, recv: Binding) {
        summand.replaced.insert(recv.bound, send.bound);
        summand.rewrite(&pair, [send.next, recv.next]);
    }

    /// `some x. P | await x(w~). Q -> P | Q`
    fn confirm(summand: &mut Summand, pair: Pair, p: NodeId, q: NodeId) {
        summand.rewrite(&pair, [p, q]);
    }

    /// `none x | await x(w1, ..., wn). Q -> none w1 | ... | none wn`
    fn refuse(&mut self, summand: &mut Summand, pair: Pair, dependents: NameSet) {
        let dependents = self.process.sets.names(dependents).into_iter();
        summand.rewrite(&pair, dependents.map(|name| self.process.nodes.push(Node::None(name))));
    }

    /// `close x | wait x. P -> P`
    fn close(summand: &mut Summand, pair: Pair, p: NodeId) {
        summand.rewrite(&pair, [p]);
    }

    /// `select x l. P | case x {l: Q, ...} -> P | Q`, with `none x` for a label that is not there.
    fn select(&mut self, summand: &mut Summand, pair: Pair, x: Name, p: NodeId, q: Option<NodeId>) {
        summand.rewrite(&pair, [p, q.unwrap_or_else(|| self.process.nodes.push(Node::None(x)))]);
    }

    /// `call x(y). P | serve x(z). Q -> new y. (P | Q{y/z}) | serve x(z). Q`
    fn call(
        &mut self,
        summand: &mut Summand,
        client: usize,
        call: Binding,
        server: NodeId,
    ) -> Reduced<()> {
        let Node::Serve(serve) = self.process.nodes[server] else { return Ok(()) };
        let session = |name| if name == serve.bound { call.bound } else { summand.resolve(name) };
        let copy = Copier::new(&mut self.process, &summand.values, session).node(serve.next)?;
        summand.rewrite(&[client], [call.next, copy]);
        Ok(())
    }

    /// `new x. ([x <-> y] | P) -> P{y/x}`
    fn forward(summand: &mut Summand, forwarder: usize, x: Name, y: Name) {
        summand.replaced.insert(x, y);
        let server = summand.servers.remove(&x);
        summand.rewrite(&[forwarder], server);
    }

    fn pair(&self, output: usize, input: usize, summand: &Summand) -> Option<Redex> {
        let (pair, nodes) = ([output, input], &self.process.nodes);
        Some(match (&nodes[summand.threads[output]], &nodes[summand.threads[input]]) {
            (&Node::Send(send), &Node::Recv(recv)) => Redex::Communicate(pair, send, recv),
            (&Node::Some(_, p), &Node::Await(_, _, q)) => Redex::Confirm(pair, p, q),
            (Node::None(_), &Node::Await(_, dependents, _)) => Redex::Refuse(pair, dependents),
            (Node::Close(_), &Node::Wait(_, p)) => Redex::Close(pair, p),
            (&Node::Select(x, label, p), Node::Case(_, branches)) => {
                Redex::Select(pair, x, p, branch(branches, label))
            }
            (Node::Put(..), Node::Get(_)) => Redex::Put(pair),
            _ => return None,
        })
    }

    /// The redex that the thread at `position` makes with no other thread but a server.
    fn alone(&self, position: usize, summand: &Summand) -> Option<Redex> {
        match self.process.nodes[summand.threads[position]] {
            Node::Forward(x, y) => {
                let (x, y) = (summand.resolve(x), summand.resolve(y));
                let (x, y) = if self.is_free(summand, x) { (y, x) } else { (x, y) };
                (x != y && !self.is_free(summand, x)).then_some(Redex::Forward(position, x, y))
            }
            Node::Call(call) => {
                let server = summand.servers.get(&summand.resolve(call.channel))?;
                Some(Redex::Call(position, call, *server))
            }
            Node::Instance(..) => Some(Redex::Instance(position)),
            Node::If(..) => Some(Redex::If(position)),
            _ => None,
        }
    }

    /// Every step of an exposed summand: its own, by their later thread, and then the outside's.
    pub fn redexes(&self, summand: &Summand) -> impl Iterator<Item = Redex> {
        let threads = 0..if summand.fault.is_none() { summand.threads.len() } else { 0 };
        let mut waiting = HashMap::<Name, Vec<usize>>::new();
        let own = threads.clone().flat_map(move |position| {
            let mut found = Vec::from_iter(self.alone(position, summand));
            if let Some(channel) = self.process.nodes[summand.threads[position]].channel() {
                let others = waiting.entry(summand.resolve(channel)).or_default();
                found.extend(others.iter().filter_map(|&other| {
                    self.pair(position, other, summand)
                        .or_else(|| self.pair(other, position, summand))
                }));
                others.push(position);
            }
            found
        });
        own.chain(
            threads.filter(|&position| self.is_answered(summand, position)).map(Redex::Outside),
        )
    }
}

fn branch(branches: &[(Label, NodeId)], label: Label) -> Option<NodeId> {
    branches.iter().find(|branch| branch.0 == label).map(|branch| branch.1)
}

impl Calculus for Reducer {
    type Summand = Summand;
    type Redex = Redex;

    fn start(&mut self) -> Summand {
        Summand { threads: vec![self.process.root], ..Summand::default() }
    }

    /// The structural congruence: restrictions go to the top, and `|` distributes over sums.
    fn expose(&mut self, summand: &mut Summand) -> Reduced<Option<Vec<Summand>>> {
        while let Some(&thread) = summand.threads.get(summand.exposed) {
            let at = summand.exposed;
            let summands = match self.process.nodes[thread].clone() {
                Node::Sum(summands) => summands.into_vec(),
                Node::Permute(names, body) => {
                    let in_order = |order: Vec<Name>| {
                        let renamed = |name| {
                            names.iter().position(|&it| it == name).map_or(name, |it| order[it])
                        };
                        Copier::new(&mut self.process, &summand.values, renamed).node(body)
                    };
                    permutations(&names)?.into_iter().map(in_order).collect::<Reduced<_>>()?
                }
                node => {
                    match node {
                        Node::Zero => _ = summand.threads.remove(at),
                        Node::Par(left, right) => {
                            _ = summand.threads.splice(at..=at, [left, right])
                        }
                        Node::New(_, body) => summand.threads[at] = body,
                        Node::Serve(serve)
                            if !summand.servers.contains_key(&summand.resolve(serve.channel)) =>
                        {
                            summand
                                .servers
                                .insert(summand.resolve(serve.channel), summand.threads.remove(at));
                        }
                        _ => {
                            summand.fault = summand.fault.or(summand.evaluate(&node).err());
                            summand.exposed += 1;
                        }
                    }
                    continue;
                }
            };
            let with = |thread| {
                let mut summand = summand.clone();
                summand.threads[at] = thread;
                summand
            };
            return Ok(Some(summands.into_iter().map(with).collect()));
        }
        Ok(None)
    }

    fn redex(&self, summand: &Summand) -> Option<Redex> {
        self.redexes(summand).next()
    }

    fn rule(&self, redex: Redex) -> Rule {
        match redex {
            Redex::Communicate(..) => Rule("Comm"),
            Redex::Confirm(..) => Rule("Some"),
            Redex::Refuse(..) => Rule("None"),
            Redex::Close(..) => Rule("Close"),
            Redex::Select(..) => Rule("Case"),
            Redex::Call(..) | Redex::Instance(_) => Rule("Repl"),
            Redex::Forward(..) => Rule("Forw"),
            Redex::Outside(_) => Rule::OUTSIDE,
            Redex::Put(_) => Rule("Put"),
            Redex::If(_) => Rule("If"),
        }
    }

    fn contract(&mut self, mut summand: Summand, redex: Redex) -> Reduced<Sum<Summand>> {
        let it = &mut summand;
        match redex {
            Redex::Communicate(pair, send, recv) => Self::communicate(it, pair, send, recv),
            Redex::Confirm(pair, p, q) => Self::confirm(it, pair, p, q),
            Redex::Refuse(pair, dependents) => self.refuse(it, pair, dependents),
            Redex::Close(pair, p) => Self::close(it, pair, p),
            Redex::Select(pair, x, p, q) => self.select(it, pair, x, p, q),
            Redex::Call(client, call, server) => self.call(it, client, call, server)?,
            Redex::Forward(forwarder, x, y) => {
                it.outside.follow(x, y);
                Self::forward(it, forwarder, x, y);
            }
            Redex::Outside(thread) => self.perform_exchange(it, thread),
            Redex::Instance(thread) => self.unfold(it, thread)?,
            Redex::Put(pair) => self.put(it, pair),
            Redex::If(thread) => self.decide(it, thread),
        }
        Ok(Sum::one(summand))
    }

    fn print(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
        notation: Notation,
    ) -> Result<Printed, PrintError> {
        let program = Rc::clone(&self.surroundings);
        let print =
            |state: &Process, mark| state.print_state(&program, Style { mark, ..notation.into() });
        self.with_state(summand, marked, print).or(Err(PrintError::TooLong))?
    }

    fn outcome(&self, summand: &Summand) -> Option<Weighted> {
        self.observe(summand).filter(|_| summand.fault.is_none())
    }

    fn fault(&self, summand: &Summand) -> Option<ArithmeticFault> {
        summand.fault
    }

    fn free_variables(&self) -> Vec<FreeVariable> {
        self.variables.clone()
    }
}
