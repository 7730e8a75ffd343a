//! The observer of the reference reduction. It acts only when the process has no step of its own.

use std::collections::BTreeMap;

use super::reduce::{Reducer, Summand};
use super::{Binding, Label, Name, Node, NodeId, Process, Suffix};
use crate::SlotIndex;
use crate::bytecode::FreeVariable;
use crate::outcome::{Head, Observed, Occurrence, Outcome, Variable};
use crate::reduction::{Weighted, orders};

/// How much the outside does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observer {
    /// It only hands a term the resources of its free linear variables, without which it cannot start.
    Quiet,
    /// It reads the outcome.
    Active,
}

/// What the outside has been told in one summand.
#[derive(Clone, Default)]
pub(super) struct Outside {
    /// The names that it has been sent or has handed out.
    roles: BTreeMap<Name, Role>,
    head: Option<(Occurrence, Name)>,
    received: BTreeMap<String, Vec<String>>,
}

/// What a name is to the outside. Each number is a position among the free variables.
#[derive(Clone, Copy)]
enum Role {
    /// It takes `some`, `none`, `select` and `close`.
    Listener,
    /// `x^l`, which has as many resources as are asked for.
    Bag(u32),
    /// The signal that says whether that bag is empty.
    Signal,
    Resource(u32),
    /// `x^!`
    Server(u32),
    Session(u32),
}

impl Outside {
    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.roles.keys().copied()
    }

    /// A forwarder has put `new` in the place of `old`.
    pub fn follow(&mut self, old: Name, new: Name) {
        if let Some(role) = self.roles.remove(&old) {
            self.roles.insert(new, role);
        }
    }
}

impl Process {
    /// The variables of a term, whose parts are its free names `x^l` and `x^!`.
    pub(super) fn variables(&self) -> Vec<FreeVariable> {
        let parts = self.free.iter().filter(|&&name| self.is_variable(name));
        let mut stems: Vec<_> = parts.map(|&name| &*self.symbols[self.names[name].stem]).collect();
        stems.sort_unstable();
        stems.dedup();
        stems.into_iter().map(|name| FreeVariable { name: name.into(), shared: 0 }).collect()
    }

    fn is_variable(&self, name: Name) -> bool {
        self.term.is_some_and(|term| term != name) && self.names[name].suffix != Suffix::Plain
    }
}

impl Reducer {
    fn role(&self, summand: &Summand, name: Name) -> Option<Role> {
        let process = &self.process;
        if !process.free.contains(&name) || process.term == Some(name) {
            return summand.outside.roles.get(&name).copied();
        }
        let stem = &*process.symbols[process.names[name].stem];
        let variable = self.variables.partition_point(|variable| *variable.name < *stem) as u32;
        Some(match process.names[name].suffix {
            _ if !process.is_variable(name) => Role::Listener,
            Suffix::Linear => Role::Bag(variable),
            _ => Role::Server(variable),
        })
    }

    /// The position of a thread that the outside would answer.
    pub(super) fn exchange(&self, summand: &Summand) -> Option<usize> {
        let is_answered = |&thread: &NodeId| {
            let node = &self.process.nodes[thread];
            let role = node.channel().and_then(|name| self.role(summand, summand.resolve(name)));
            match (role, node) {
                (
                    Some(Role::Bag(_) | Role::Signal),
                    Node::Some(..) | Node::None(_) | Node::Await(..),
                ) => true,
                (Some(Role::Bag(_)), Node::Send(_) | Node::Recv(_))
                | (Some(Role::Signal), Node::Wait(..)) => true,
                _ if self.observer == Observer::Quiet => false,
                (
                    Some(Role::Listener),
                    Node::Some(..) | Node::None(_) | Node::Select(..) | Node::Close(_),
                ) => true,
                (Some(Role::Resource(_)), Node::Some(..))
                | (Some(Role::Server(_)), Node::Call(_)) => true,
                (Some(Role::Session(_)), Node::Select(_, Label::Number(1..), _)) => true,
                _ => false,
            }
        };
        summand.threads.iter().position(is_answered)
    }

    pub(super) fn perform_exchange(&mut self, summand: &mut Summand, position: usize) {
        let node = self.process.nodes[summand.threads[position]].clone();
        let Some(channel) = node.channel().map(|name| summand.resolve(name)) else { return };
        let (role, outside) = (self.role(summand, channel), &mut summand.outside);
        let mut head = |variable, slot| {
            outside.roles.remove(&channel);
            outside.head = Some((Occurrence { variable: Variable::Free(variable), slot }, channel));
        };
        match (role, &node) {
            (Some(Role::Resource(variable)), _) => head(variable, None),
            (Some(Role::Session(variable)), Node::Select(_, Label::Number(index), _)) => {
                head(variable, Some(SlotIndex(*index)));
            }
            (_, Node::Send(send)) => _ = outside.roles.insert(send.bound, Role::Signal),
            (Some(Role::Bag(variable)), Node::Recv(recv)) => {
                outside.roles.insert(recv.bound, Role::Resource(variable));
                let is_its =
                    |role: &&Role| matches!(role, Role::Resource(other) if *other == variable);
                let shared = &mut self.variables[variable as usize].shared;
                *shared = (outside.roles.values().filter(is_its).count() as u32).max(*shared);
            }
            (Some(Role::Server(variable)), Node::Call(call)) => {
                outside.roles.insert(call.bound, Role::Session(variable));
            }
            (Some(Role::Listener), _) => {
                outside.received.entry(self.process.spell(channel)).or_default().push(match node {
                    Node::Select(_, label, _) => self.process.label(label),
                    Node::Some(..) => "some".into(),
                    Node::Close(_) => "close".into(),
                    _ => "none".into(),
                });
            }
            _ => {}
        }
        summand.rewrite(&[position], node.children());
    }

    pub(super) fn observe(&self, summand: &Summand) -> Option<Weighted> {
        let mut threads = summand.threads.iter().map(|&thread| &self.process.nodes[thread]);
        let ok = threads.clone().any(|node| *node == Node::Ok);
        let once = |outcome| Weighted::new(outcome, 1u32.into());
        let Some(term) = self.process.term else {
            let received = summand.outside.received.clone().into_iter().collect();
            let stuck = threads.any(|node| !matches!(node, Node::Ok | Node::Serve(_)));
            return Some(once(Outcome::Process(Observed { ok, received, stuck })));
        };
        if ok {
            return Some(once(Outcome::Head(Head::Ok)));
        }
        if let Some((occurrence, channel)) = summand.outside.head {
            let head = Head::Variable { occurrence, applied: summand.resolve(channel) != term };
            let divisor = orders(threads.filter_map(|node| self.waiting_bag(node)));
            return Some(Weighted { divisor, ..once(Outcome::Head(head)) });
        }
        threads.find_map(|node| match *node {
            Node::None(name) if summand.resolve(name) == term => {
                Some(once(Outcome::Head(Head::Fail)))
            }
            Node::Some(name, _) if summand.resolve(name) == term => {
                Some(once(Outcome::Head(Head::Abstraction)))
            }
            _ => None,
        })
    }

    /// For `await v(..). send v(b). (.. | await b(..). send b(l). ..)`, the resources sent on `l`.
    fn waiting_bag(&self, thread: &Node) -> Option<usize> {
        let sends_on = |root: NodeId, channel: Name| {
            let (mut found, mut todo) = (Vec::new(), vec![root]);
            while let Some(node) = todo.pop() {
                match self.process.nodes[node] {
                    Node::Send(send) if send.channel == channel => found.push(send),
                    _ => {}
                }
                todo.extend(self.process.nodes[node].children());
            }
            found
        };
        let &Node::Await(v, _, next) = thread else { return None };
        let Node::Send(Binding { channel, bound: b, next }) = self.process.nodes[next] else {
            return None;
        };
        let linear = *sends_on(next, b).first().filter(|_| channel == v)?;
        Some(sends_on(linear.next, linear.bound).len())
    }
}
