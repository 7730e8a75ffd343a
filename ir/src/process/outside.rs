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
    /// It does not ask a term for its head. It still hands it the resources of its free linear
    /// variables, without which it cannot start, and listens on the other free names.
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
    received: BTreeMap<Name, Vec<Received>>,
}

#[derive(Clone)]
enum Received {
    Word(String),
    /// A name that was sent, on which the outside listens from then on.
    Name(Name),
}

/// What a name is to the outside. Each number is a position among the free variables.
#[derive(Clone, Copy)]
enum Role {
    /// It takes `some`, `none`, `select`, `close`, `put` and `send`.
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

    /// What `name` has received. A name among that is one word, with its own words in brackets.
    fn words(&self, name: Name) -> Vec<String> {
        let on = |name| self.received.get(&name).map_or(&[][..], Vec::as_slice).iter();
        let word = |received| {
            let (mut text, mut open) = (String::new(), vec![std::slice::from_ref(received).iter()]);
            while let Some(rest) = open.last_mut() {
                let next = rest.next();
                if next.is_some() && !text.is_empty() && !text.ends_with('(') {
                    text.push(' ');
                }
                match next {
                    Some(Received::Word(word)) => text.push_str(word),
                    Some(&Received::Name(sent)) => {
                        text.push('(');
                        open.push(on(sent));
                    }
                    None => {
                        open.pop();
                        text.extend((!open.is_empty()).then_some(')'));
                    }
                }
            }
            text
        };
        on(name).map(word).collect()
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
    /// Whether `name` is free, or was sent on a free name, so that no `new` restricts it.
    pub(super) fn is_free(&self, summand: &Summand, name: Name) -> bool {
        self.free.contains(&name)
            || matches!(summand.outside.roles.get(&name), Some(Role::Listener))
    }

    /// Whether the outside has the other end of `name`.
    pub fn is_outside(&self, summand: &Summand, name: Name) -> bool {
        self.free.contains(&name) || summand.outside.roles.contains_key(&name)
    }

    /// The free variable of which the outside has handed out a resource on `name`.
    pub fn outside_name(&self, summand: &Summand, name: Name) -> Option<&str> {
        match self.role(summand, name)? {
            Role::Resource(variable) => Some(&self.variables[variable as usize].name),
            _ => None,
        }
    }

    fn role(&self, summand: &Summand, name: Name) -> Option<Role> {
        let process = &self.process;
        if !self.free.contains(&name) || process.term == Some(name) {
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

    /// Whether the outside would answer the thread at `position`.
    pub(super) fn is_answered(&self, summand: &Summand, position: usize) -> bool {
        let node = &self.process.nodes[summand.threads[position]];
        let role = node.channel().and_then(|name| self.role(summand, summand.resolve(name)));
        match (role, node) {
            (
                Some(Role::Bag(_) | Role::Signal),
                Node::Some(..) | Node::None(_) | Node::Await(..),
            )
            | (Some(Role::Bag(_)), Node::Send(_) | Node::Recv(_))
            | (Some(Role::Signal), Node::Wait(..))
            | (Some(Role::Listener), Node::Some(..) | Node::None(_) | Node::Select(..))
            | (Some(Role::Listener), Node::Close(_) | Node::Put(..) | Node::Send(_)) => true,
            (Some(Role::Resource(_)), Node::Some(..))
            | (Some(Role::Server(_)), Node::Call(_))
            | (Some(Role::Session(_)), Node::Select(_, Label::Number(1..), _)) => {
                self.observer == Observer::Active
            }
            _ => false,
        }
    }

    pub(super) fn perform_exchange(&mut self, summand: &mut Summand, position: usize) {
        let node = self.process.nodes[summand.threads[position]].clone();
        let Some(channel) = node.channel().map(|name| summand.resolve(name)) else { return };
        let (role, values) = (self.role(summand, channel), summand.evaluate(&node));
        let outside = &mut summand.outside;
        let mut head = |variable, slot| {
            outside.roles.remove(&channel);
            outside.head = Some((Occurrence { variable: Variable::Free(variable), slot }, channel));
        };
        match (role, &node) {
            (Some(Role::Resource(variable)), _) => head(variable, None),
            (Some(Role::Session(variable)), Node::Select(_, Label::Number(index), _)) => {
                head(variable, Some(SlotIndex(*index)));
            }
            (Some(Role::Bag(_)), Node::Send(send)) => {
                _ = outside.roles.insert(send.bound, Role::Signal)
            }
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
                outside.received.entry(channel).or_default().push(match node {
                    Node::Send(send) => {
                        outside.roles.insert(send.bound, Role::Listener);
                        Received::Name(send.bound)
                    }
                    Node::Put(..) => {
                        Received::Word(values.iter().flatten().map(i64::to_string).collect())
                    }
                    Node::Select(_, label, _) => Received::Word(self.process.label(label)),
                    Node::Some(..) => Received::Word("some".into()),
                    Node::Close(_) => Received::Word("close".into()),
                    _ => Received::Word("none".into()),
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
            let names = summand.outside.received.keys().filter(|name| self.free.contains(*name));
            let mut received: Vec<_> = names
                .map(|&name| (self.process.spell(name), summand.outside.words(name)))
                .collect();
            received.sort_unstable();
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
            let send = |node: &Node| match *node {
                Node::Send(send) if send.channel == channel => Some(send),
                _ => None,
            };
            self.process.nodes_under(root).filter_map(send).collect::<Vec<_>>()
        };
        let &Node::Await(v, _, next) = thread else { return None };
        let Node::Send(Binding { channel, bound: b, next }) = self.process.nodes[next] else {
            return None;
        };
        let linear = *sends_on(next, b).first().filter(|_| channel == v)?;
        Some(sends_on(linear.next, linear.bound).len())
    }
}
