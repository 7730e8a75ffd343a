//! Copies of processes with fresh binders, and with names replaced.

use hashbrown::HashMap;

use super::{Argument, Binding, Name, Node, NodeId, Operation, Process};
use crate::reduction::{Reduced, TooLarge};
use crate::{deeper, limits};

/// Adds its copies to the tables of the process that it reads.
pub(super) struct Copier<'a, F> {
    process: &'a mut Process,
    renamed: HashMap<Name, Name>,
    /// What becomes of a name that the copy does not bind.
    outer: F,
    /// The integers that take the place of their names.
    values: &'a HashMap<Name, i64>,
}

impl<'a, F: FnMut(Name) -> Name> Copier<'a, F> {
    pub fn new(process: &'a mut Process, values: &'a HashMap<Name, i64>, outer: F) -> Self {
        Self { process, renamed: HashMap::new(), outer, values }
    }

    pub fn node(&mut self, id: NodeId) -> Reduced<NodeId> {
        let node = deeper(|| self.rebuild(self.process.nodes[id].clone()))?;
        if self.process.nodes.len().max(self.process.sets.len()) >= limits::STATE_NODES {
            return Err(TooLarge::Nodes);
        }
        Ok(self.process.nodes.push(node))
    }

    fn rebuild(&mut self, node: Node) -> Reduced<Node> {
        Ok(match node {
            Node::Zero | Node::Ok => node,
            Node::Par(left, right) => Node::Par(self.node(left)?, self.node(right)?),
            Node::Sum(summands) => {
                Node::Sum(summands.iter().map(|&it| self.node(it)).collect::<Reduced<_>>()?)
            }
            Node::New(name, next) => Node::New(self.bind(name), self.node(next)?),
            Node::Forward(x, y) => Node::Forward(self.name(x), self.name(y)),
            Node::Send(binding) => Node::Send(self.binding(binding)?),
            Node::Recv(binding) => Node::Recv(self.binding(binding)?),
            Node::Serve(binding) => Node::Serve(self.binding(binding)?),
            Node::Call(binding) => Node::Call(self.binding(binding)?),
            Node::Select(x, label, next) => Node::Select(self.name(x), label, self.node(next)?),
            Node::Case(x, branches) => {
                let branches = branches.iter().map(|&(label, next)| Ok((label, self.node(next)?)));
                let branches = branches.collect::<Reduced<_>>()?;
                Node::Case(self.name(x), branches)
            }
            Node::Close(x) => Node::Close(self.name(x)),
            Node::Wait(x, next) => Node::Wait(self.name(x), self.node(next)?),
            Node::Some(x, next) => Node::Some(self.name(x), self.node(next)?),
            Node::None(x) => Node::None(self.name(x)),
            Node::Await(x, dependents, next) => {
                let names = self.names(&self.process.sets.names(dependents));
                Node::Await(self.name(x), self.process.sets.list(names), self.node(next)?)
            }
            Node::Permute(names, next) => Node::Permute(self.names(&names), self.node(next)?),
            Node::Instance(definition, arguments) => {
                Node::Instance(definition, arguments.iter().map(|it| self.argument(it)).collect())
            }
            Node::Put(x, value, next) => Node::Put(
                self.name(x),
                value.substituted(|name| self.integer(name)).into(),
                self.node(next)?,
            ),
            Node::Get(binding) => Node::Get(self.binding(binding)?),
            Node::If(condition, then, otherwise) => {
                let condition = condition.substituted(|name| self.integer(name));
                Node::If(condition.into(), self.node(then)?, self.node(otherwise)?)
            }
        })
    }

    fn argument(&mut self, argument: &Argument) -> Argument {
        match argument {
            Argument::Channel(name) => Argument::Channel(self.name(*name)),
            Argument::Integer(value) => {
                Argument::Integer(value.substituted(|name| self.integer(name)))
            }
        }
    }

    fn integer(&self, name: Name) -> Operation {
        match (self.renamed.get(&name), self.values.get(&name)) {
            (None, Some(&value)) => Operation::Integer(value),
            (renamed, _) => Operation::Variable(*renamed.unwrap_or(&name)),
        }
    }

    fn binding(&mut self, Binding { channel, bound, next }: Binding) -> Reduced<Binding> {
        Ok(Binding { channel: self.name(channel), bound: self.bind(bound), next: self.node(next)? })
    }

    fn bind(&mut self, name: Name) -> Name {
        let fresh = self.process.names.push(self.process.names[name]);
        self.renamed.insert(name, fresh);
        fresh
    }

    fn name(&mut self, name: Name) -> Name {
        self.renamed.get(&name).copied().unwrap_or_else(|| (self.outer)(name))
    }

    fn names(&mut self, names: &[Name]) -> Box<[Name]> {
        names.iter().map(|&name| self.name(name)).collect()
    }
}
