//! A summand of the reference reduction, read back as a process.

use std::collections::BTreeSet;
use std::mem;

use super::copy::Copier;
use super::reduce::{Redex, Reducer, Summand};
use super::{Name, Node, NodeId, Process};
use crate::integer::ArithmeticFault;
use crate::reduction::Reduced;

impl Summand {
    /// Its components, with the servers last. They are nodes of [`Reducer::tables`].
    pub fn threads(&self) -> impl Iterator<Item = NodeId> {
        self.threads.iter().chain(self.servers.values()).copied()
    }

    pub fn fault(&self) -> Option<ArithmeticFault> {
        self.fault
    }
}

impl Reducer {
    /// The program, and every node that reductions have added to it.
    pub fn tables(&self) -> &Process {
        &self.process
    }

    /// The threads that take part in `redex`, the output or the client first, and their channel.
    pub fn meeting(&self, summand: &Summand, redex: Redex) -> (Vec<NodeId>, Option<Name>) {
        let thread = |position: usize| summand.threads[position];
        let threads = match redex {
            Redex::Forward(position, restricted, _) => {
                return (vec![thread(position)], Some(restricted));
            }
            Redex::Call(client, _, server) => vec![thread(client), server],
            Redex::Outside(position) | Redex::Instance(position) | Redex::If(position) => {
                vec![thread(position)]
            }
            Redex::Communicate(pair, ..)
            | Redex::Confirm(pair, ..)
            | Redex::Refuse(pair, _)
            | Redex::Close(pair, _)
            | Redex::Select(pair, ..)
            | Redex::Put(pair) => pair.map(thread).into(),
        };
        let channel = self.process.nodes[threads[0]].channel().map(|name| summand.resolve(name));
        (threads, channel)
    }

    /// `new x~. (P1 | ... | Pn)`, with the components in the order of [`Summand::threads`].
    pub fn process(&mut self, summand: &Summand) -> Reduced<Process> {
        self.with_state(summand, None, |state, _| Process {
            spans: Default::default(),
            ..state.clone()
        })
    }

    /// Lends the summand as a process, whose first component is the marked redex. It is built at the
    /// end of the tables and then dropped from them, so that its cost is its own size.
    pub(super) fn with_state<R>(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
        read: impl FnOnce(&Process, Option<NodeId>) -> R,
    ) -> Reduced<R> {
        let Process { nodes, names, sets, free, .. } = &self.process;
        let [nodes, names, sets, free] = [nodes.len(), names.len(), sets.len(), free.len()];
        let result = self.assemble(summand, marked).map(|(state, mark)| {
            let root = mem::replace(&mut self.process.root, state);
            let result = read(&self.process, mark);
            self.process.root = root;
            result
        });
        self.process.nodes.truncate(nodes);
        self.process.names.truncate(names);
        self.process.sets.truncate(sets);
        self.process.free.truncate(free);
        result
    }

    /// Gives the root and the redex.
    fn assemble(
        &mut self,
        summand: &Summand,
        marked: Option<Redex>,
    ) -> Reduced<(NodeId, Option<NodeId>)> {
        let redex = marked.map(|redex| self.meeting(summand, redex).0).unwrap_or_default();
        let others = summand.threads().filter(|thread| !redex.contains(thread));
        let (process, mut used) = (&mut self.process, BTreeSet::new());
        let mut copier = Copier::new(process, &summand.values, |name| {
            let name = summand.resolve(name);
            used.insert(name);
            name
        });
        let marked = redex.iter().map(|&node| copier.node(node)).collect::<Reduced<Vec<_>>>()?;
        let others = others.map(|node| copier.node(node)).collect::<Reduced<Vec<_>>>()?;
        let mark = row(process, marked.clone());
        let first = if self.brackets_redex { Vec::from_iter(mark) } else { marked };
        let body = row(process, [first, others].concat());
        let body = body.unwrap_or_else(|| process.nodes.push(Node::Zero));
        process.free.extend(summand.outside.names().filter(|name| used.remove(name)));
        used.retain(|name| !self.free.contains(name));
        Ok((
            used.into_iter().rfold(body, |body, name| process.nodes.push(Node::New(name, body))),
            mark,
        ))
    }
}

fn row(process: &mut Process, components: Vec<NodeId>) -> Option<NodeId> {
    components.into_iter().rev().reduce(|right, left| process.nodes.push(Node::Par(left, right)))
}
