//! The fixed shapes of the encoding figure, each recognised one level deep.
//!
//! A shape is known by its forms and by which binder each name has, never by a spelling. The
//! components of a `|` may come in any order.

use lampi_ir::process::{Binding, Fingerprint, Label, Name, Node, NodeId, Process};
use lampi_ir::{SlotIndex, limits};

/// A process that should be the encoding of a term.
#[derive(Clone, Copy)]
pub(super) struct Encoded {
    pub node: NodeId,
    pub channel: Name,
    /// The linear names that it must use, each exactly once.
    pub linear: Fingerprint,
}

pub(super) struct Bag {
    pub resources: Vec<Encoded>,
    pub slots: Vec<Encoded>,
    /// The linear names of all its resources.
    pub linear: Fingerprint,
}

/// `M[x1, ..., xk <- x]`
pub(super) struct Sharing {
    pub shared: Vec<Name>,
    pub body: Encoded,
}

/// The process that takes a bag apart, up to the sharing of its resources.
#[derive(Clone, Copy)]
pub(super) struct Binder {
    pub resources: Name,
    pub slots: Name,
    pub sharing: NodeId,
}

/// What `new x. (P | Q)` can be. Each `NodeId` is a term.
pub(super) enum Cut {
    Application { function: NodeId, channel: Name, bag: Bag },
    Substitution { binder: Binder, bag: Bag },
    LinearSubstitution { body: NodeId, resource: Encoded },
    SlotSubstitution { body: NodeId, server: Name, slots: Vec<Encoded> },
    Forwarded { body: NodeId, channel: Name },
}

#[derive(Clone, Copy)]
pub(super) struct Shapes<'a>(pub &'a Process);

/// Defines the matcher of a prefix: it gives what follows, if the prefix is on the right channel.
macro_rules! prefix {
    ($name:ident -> $rest:ty: $form:pat, $on:expr => $result:expr) => {
        fn $name(self, node: NodeId, channel: Name) -> Option<$rest> {
            match self.0.nodes[node] {
                $form if $on == channel => Some($result),
                _ => None,
            }
        }
    };
}

impl Shapes<'_> {
    prefix!(some -> NodeId: Node::Some(on, next), on => next);
    prefix!(none -> (): Node::None(on), on => ());
    prefix!(wait -> NodeId: Node::Wait(on, next), on => next);
    prefix!(close -> (): Node::Close(on), on => ());
    prefix!(send -> (Name, NodeId): Node::Send(b), b.channel => (b.bound, b.next));
    prefix!(recv -> (Name, NodeId): Node::Recv(b), b.channel => (b.bound, b.next));
    prefix!(serve -> (Name, NodeId): Node::Serve(b), b.channel => (b.bound, b.next));

    fn awaits(self, node: NodeId, channel: Name) -> Option<(Fingerprint, NodeId)> {
        match self.0.nodes[node] {
            Node::Await(on, list, next) if on == channel => {
                Some((self.0.sets.fingerprint(list), next))
            }
            _ => None,
        }
    }

    fn awaits_for(self, node: NodeId, channel: Name, dependents: Fingerprint) -> Option<NodeId> {
        self.awaits(node, channel).and_then(|(list, next)| (list == dependents).then_some(next))
    }

    fn forward(self, node: NodeId, one: Name, other: Name) -> Option<()> {
        match self.0.nodes[node] {
            Node::Forward(a, b) if (a, b) == (one, other) || (b, a) == (one, other) => Some(()),
            _ => None,
        }
    }

    /// Finds `component` on one side of a `|`, and gives the other side too.
    fn beside<T>(
        self,
        node: NodeId,
        component: impl Fn(NodeId) -> Option<T>,
    ) -> Option<(T, NodeId)> {
        let Node::Par(left, right) = self.0.nodes[node] else { return None };
        let found = |this, other| component(this).map(|found| (found, other));
        found(right, left).or_else(|| found(left, right))
    }

    /// The three components of a row, however it is bracketed.
    fn three(self, node: NodeId) -> Option<[NodeId; 3]> {
        let pair = |node| match self.0.nodes[node] {
            Node::Par(left, right) => Some((left, right)),
            _ => None,
        };
        self.beside(node, pair).map(|((a, b), c)| [a, b, c])
    }

    /// `some x. [x <-> u]`
    pub fn linear_occurrence(self, term: Encoded) -> Option<Name> {
        let Node::Some(var, next) = self.0.nodes[term.node] else { return None };
        self.forward(next, var, term.channel)?;
        (term.linear == var.into()).then_some(var)
    }

    /// `call x(c). select c i. [c <-> u]`
    pub fn slot_occurrence(self, call: Binding, channel: Name) -> Option<SlotIndex> {
        match self.0.nodes[call.next] {
            Node::Select(on, Label::Number(index @ 1..=limits::SLOT_INDEX), next)
                if on == call.bound =>
            {
                self.forward(next, on, channel).map(|()| SlotIndex(index))
            }
            _ => None,
        }
    }

    /// `none u | none x1 | ... | none xk`
    pub fn failure(self, term: Encoded) -> Option<()> {
        let (mut failed, mut row) = (Fingerprint::default(), vec![term.node]);
        while let Some(node) = row.pop() {
            match self.0.nodes[node] {
                Node::Par(left, right) => row.extend([left, right]),
                Node::None(name) => failed = failed + name.into(),
                _ => return None,
            }
        }
        (failed == term.linear + term.channel.into()).then_some(())
    }

    /// `some u. recv u(b).` and a binder on `b`
    pub fn abstraction(self, term: Encoded) -> Option<Binder> {
        let (bag, next) = self.recv(self.some(term.node, term.channel)?, term.channel)?;
        self.binder(next, bag)
    }

    /// `some b. recv b(x^l). recv b(x^!). wait b.` and a sharing
    fn binder(self, node: NodeId, bag: Name) -> Option<Binder> {
        let (resources, next) = self.recv(self.some(node, bag)?, bag)?;
        let (slots, next) = self.recv(next, bag)?;
        Some(Binder { resources, slots, sharing: self.wait(next, bag)? })
    }

    /// Both clauses for sharing, which takes one resource from `bag` in each round.
    pub fn sharing(self, mut term: Encoded, bag: Name) -> Option<Sharing> {
        let mut shared = Vec::new();
        loop {
            let (probe, next) = self.send(self.some(term.node, bag)?, bag)?;
            let ((list, next), rest) = self.beside(next, |node| self.awaits(node, probe))?;
            let next = self.wait(next, probe)?;
            let at_stake = term.linear + term.channel.into();
            if self.none(rest, bag).is_some() {
                let body = Encoded { node: next, ..term };
                return (list == at_stake).then_some(Sharing { shared, body });
            }
            if list != Fingerprint::default() || self.0.nodes[next] != Node::Zero {
                return None;
            }
            let next = self.awaits_for(self.some(rest, bag)?, bag, at_stake)?;
            let (var, node) = self.recv(next, bag)?;
            shared.push(var);
            term = Encoded { node, linear: term.linear + var.into(), ..term };
        }
    }

    /// `new x. (P | Q)`. No term begins with `await`, `serve` or a forwarder, so one of those tells
    /// which side is which.
    pub fn cut(self, term: Encoded) -> Option<Cut> {
        let Node::New(name, node) = self.0.nodes[term.node] else { return None };
        let is_provider = |node| match self.0.nodes[node] {
            Node::Await(..) | Node::Serve(_) | Node::Forward(..) => Some(node),
            _ => None,
        };
        let (provider, body) = self.beside(node, is_provider)?;
        let Some((linear, next)) = self.awaits(provider, name) else {
            return match self.forward(provider, name, term.channel) {
                Some(()) => Some(Cut::Forwarded { body, channel: name }),
                None => {
                    let slots = self.slots(provider, name)?;
                    Some(Cut::SlotSubstitution { body, server: name, slots })
                }
            };
        };
        let Some((sent, row)) = self.send(next, name) else {
            let resource = Encoded { node: next, channel: name, linear };
            return Some(Cut::LinearSubstitution { body, resource });
        };
        let Some(((), bag)) = self.beside(row, |node| self.forward(node, name, term.channel))
        else {
            let (binder, bag) = (self.binder(body, name)?, self.bag(provider, name)?);
            return Some(Cut::Substitution { binder, bag });
        };
        let bag = self.bag(bag, sent)?;
        let exact = linear == bag.linear + term.channel.into();
        exact.then_some(Cut::Application { function: body, channel: name, bag })
    }

    /// `await b(w). send b(l). (resources | send b(s). (slots | close b))`
    fn bag(self, node: NodeId, bag: Name) -> Option<Bag> {
        let (linear, next) = self.awaits(node, bag)?;
        let (resources, next) = self.send(next, bag)?;
        let ((slots, next), first) = self.beside(next, |node| self.send(node, bag))?;
        let ((), server) = self.beside(next, |node| self.close(node, bag))?;
        let resources = self.resources(first, resources, linear)?;
        Some(Bag { resources, slots: self.slots(server, slots)?, linear })
    }

    /// Both clauses for a linear bag, which gives up one resource in each round.
    fn resources(self, mut node: NodeId, bag: Name, mut left: Fingerprint) -> Option<Vec<Encoded>> {
        let mut resources = Vec::new();
        loop {
            let (probe, next) = self.recv(self.awaits_for(node, bag, left)?, bag)?;
            let Some(next) = self.awaits_for(next, bag, left + probe.into()) else {
                let (next, rest) = self.beside(next, |node| self.some(node, probe))?;
                self.close(next, probe)?;
                self.none(self.awaits_for(rest, bag, Fingerprint::default())?, bag)?;
                let fits = resources.len() <= limits::BAG_SIZE as usize;
                return (fits && left == Fingerprint::default()).then_some(resources);
            };
            let (channel, next) = self.send(self.some(next, bag)?, bag)?;
            let row = self.three(next)?;
            row.into_iter().find_map(|node| self.none(node, probe))?;
            let (linear, term) = row.into_iter().find_map(|node| self.awaits(node, channel))?;
            resources.push(Encoded { node: term, channel, linear });
            node = row.into_iter().find(|&node| self.awaits(node, bag).is_some())?;
            left = left - linear;
        }
    }

    /// `serve s(c). case c {1: P, 2: Q, ...}`
    fn slots(self, node: NodeId, server: Name) -> Option<Vec<Encoded>> {
        let (channel, next) = self.serve(node, server)?;
        let Node::Case(on, branches) = &self.0.nodes[next] else { return None };
        if *on != channel || !(1..=limits::BAG_SIZE as usize).contains(&branches.len()) {
            return None;
        }
        let mut slots = vec![None; branches.len()];
        for &(label, node) in branches {
            let Label::Number(index @ 1..) = label else { return None };
            let linear = Fingerprint::default();
            *slots.get_mut(index as usize - 1)? = Some(Encoded { node, channel, linear });
        }
        slots.into_iter().collect()
    }
}
