//! Fusion: finds the encoding's shapes in a process, and gives a protocol instruction for each.
//!
//! It works from the root down, and hands each part the linear names that the dependency lists
//! around it promise. A leaf that uses any others is not the protocol. So one pass checks every list
//! and the linearity of every name.

mod shape;
mod split;

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::bytecode::{FreeVariable, Level, MOST_SHARED, Protocol, ProtocolCode};
use lampi_ir::process::{Fingerprint, Name, Node, NodeId, Process, Suffix};

use shape::{Bag, Cut, Encoded, Shapes};
pub use split::split;

/// The protocol code of a process, if all of it speaks the protocol.
pub fn fuse(process: &Process) -> Option<ProtocolCode> {
    let channel = process.term?;
    let mut fuser = Fuser::new(process);
    let bags = process.free.iter().filter(|&&name| matches!(fuser.roles[name], Role::FreeBag(_)));
    let linear = bags.fold(Fingerprint::default(), |linear, &bag| linear + bag.into());
    let root = Encoded { node: process.root, channel, linear };
    let root = fuser.prelude(root)?;
    fuser.tasks.push(Task::Term(root));
    while let Some(task) = fuser.tasks.pop() {
        fuser.perform(task)?;
    }
    Some(fuser.protocol)
}

/// What a name stands for in the term.
#[derive(Clone, Copy)]
enum Role {
    /// Nothing, or nothing that is in scope here.
    Channel,
    /// The bag of a free variable that has not been shared yet.
    FreeBag(Level),
    /// One of the names that a variable is shared as.
    Resource(Level),
    Slots(Level),
}

enum Task {
    Term(Encoded),
    EmptySlot,
    /// Enters the scope of a server.
    Bind(Name),
    /// Leaves a binder. The scope of `new` covers the bag too, and the scope of a variable does not.
    Unbind(Option<Name>),
}

struct Fuser<'a> {
    shapes: Shapes<'a>,
    roles: IndexVec<Name, Role>,
    /// The number of variables in scope.
    depth: u32,
    /// What is left to do, last first.
    tasks: Vec<Task>,
    protocol: ProtocolCode,
}

impl<'a> Fuser<'a> {
    fn new(process: &'a Process) -> Self {
        let stem = |name: Name| &*process.symbols[process.names[name].stem];
        let mut variables = process.free.clone();
        variables.retain(|&name| {
            Some(name) != process.term && process.names[name].suffix != Suffix::Plain
        });
        variables.sort_by_key(|&name| stem(name));

        let mut roles = index_vec![Role::Channel; process.names.len()];
        let mut free = Vec::new();
        for names in variables.chunk_by(|&a, &b| stem(a) == stem(b)) {
            let level = Level(free.len() as u32);
            free.push(FreeVariable { name: stem(names[0]).to_owned(), shared: 0 });
            for &name in names {
                let is_linear = process.names[name].suffix == Suffix::Linear;
                roles[name] = if is_linear { Role::FreeBag(level) } else { Role::Slots(level) };
            }
        }
        let (depth, protocol) = (free.len() as u32, ProtocolCode { free, code: Vec::new() });
        Self { shapes: Shapes(process), roles, depth, tasks: Vec::new(), protocol }
    }

    /// The definitions and the sharing of free variables, which stand around the root.
    fn prelude(&mut self, mut root: Encoded) -> Option<Encoded> {
        loop {
            if let Node::Some(bag, _) = self.shapes.0.nodes[root.node]
                && let Role::FreeBag(level) = self.roles[bag]
            {
                self.roles[bag] = Role::Channel;
                root.linear = root.linear - bag.into();
                let (shared, body) = self.share(root, bag, level)?;
                self.protocol.free[level.0 as usize].shared = shared;
                root = body;
            } else if let Some(Cut::SlotSubstitution { body, server, slots }) =
                self.shapes.cut(root)
                && let [slot] = slots[..]
            {
                self.protocol.code.push(Protocol::Define);
                self.tasks.extend([Task::Bind(server), Task::Term(slot)]);
                while let Some(task) = self.tasks.pop() {
                    self.perform(task)?;
                }
                root.node = body;
            } else {
                return Some(root);
            }
        }
    }

    fn perform(&mut self, task: Task) -> Option<()> {
        match task {
            Task::Term(term) => return self.term(term),
            Task::EmptySlot => self.protocol.code.push(Protocol::Fail),
            Task::Bind(server) => self.roles[server] = Role::Slots(self.bind()),
            Task::Unbind(name) => {
                self.depth -= 1;
                if let Some(name) = name {
                    self.roles[name] = Role::Channel;
                }
            }
        }
        Some(())
    }

    fn bind(&mut self) -> Level {
        self.depth += 1;
        Level(self.depth - 1)
    }

    fn then(&mut self, terms: impl DoubleEndedIterator<Item = Encoded>) {
        self.tasks.extend(terms.rev().map(Task::Term));
    }

    fn term(&mut self, term: Encoded) -> Option<()> {
        let is_closed = term.linear == Fingerprint::default();
        let instruction = match &self.shapes.0.nodes[term.node] {
            Node::Ok if is_closed => Protocol::Succeed,
            Node::None(_) | Node::Par(..) => self.shapes.failure(term).map(|()| Protocol::Fail)?,
            Node::Sum(summands) => {
                self.then(summands.iter().map(|&node| Encoded { node, ..term }));
                Protocol::Sum { summands: summands.len() as u32 }
            }
            Node::Call(call) if is_closed => {
                let Role::Slots(var) = self.roles[call.channel] else { return None };
                let index = self.shapes.slot_occurrence(*call, term.channel)?;
                Protocol::FetchSlot { var, index }
            }
            Node::Some(channel, _) if *channel == term.channel => {
                let binder = self.shapes.abstraction(term)?;
                Protocol::Abstract { shared: self.enter(binder, term)? }
            }
            Node::Some(..) => match self.roles[self.shapes.linear_occurrence(term)?] {
                Role::Resource(var) => Protocol::FetchLinear { var },
                _ => return None,
            },
            Node::New(..) => return self.cut(term),
            _ => return None,
        };
        self.protocol.code.push(instruction);
        Some(())
    }

    /// Goes under a binder, and gives the number of times that its variable is shared.
    fn enter(&mut self, binder: shape::Binder, term: Encoded) -> Option<u32> {
        let level = self.bind();
        self.roles[binder.slots] = Role::Slots(level);
        let sharing = Encoded { node: binder.sharing, ..term };
        let (shared, body) = self.share(sharing, binder.resources, level)?;
        self.tasks.extend([Task::Unbind(None), Task::Term(body)]);
        Some(shared)
    }

    fn share(&mut self, term: Encoded, bag: Name, level: Level) -> Option<(u32, Encoded)> {
        let sharing = self.shapes.sharing(term, bag)?;
        for &name in &sharing.shared {
            self.roles[name] = Role::Resource(level);
        }
        let shared = sharing.shared.len();
        (shared <= MOST_SHARED as usize).then_some((shared as u32, sharing.body))
    }

    fn cut(&mut self, term: Encoded) -> Option<()> {
        match self.shapes.cut(term)? {
            Cut::Forwarded { body, channel } => {
                self.tasks.push(Task::Term(Encoded { node: body, channel, ..term }));
            }
            Cut::LinearSubstitution { .. } => self.linear_substitutions(term)?,
            Cut::SlotSubstitution { body, server, slots } => {
                let body = Task::Term(Encoded { node: body, ..term });
                let scope = [Task::Unbind(Some(server)), body, Task::Bind(server)];
                if let [slot] = slots[..] {
                    self.protocol.code.push(Protocol::Define);
                    self.tasks.extend(scope);
                    self.tasks.push(Task::Term(slot));
                } else {
                    let (shared, linear, count) = (0, 0, slots.len() as u32);
                    self.protocol.code.push(Protocol::Substitute { shared, linear, slots: count });
                    self.then(slots.into_iter());
                    self.tasks.extend(scope);
                }
            }
            // Without a `permute`, a bag of two or more is taken in one order only.
            mut cut => {
                (cut.bag()?.resources.len() < 2).then_some(())?;
                self.with_bag(cut, term)?;
            }
        }
        Some(())
    }

    /// An application or an explicit substitution.
    fn with_bag(&mut self, mut cut: Cut, term: Encoded) -> Option<()> {
        let bag = cut.bag()?;
        let (linear, slots) = (bag.resources.len() as u32, bag.slots.len() as u32);
        let head = Encoded { linear: term.linear - bag.linear, ..term };
        self.then(bag.resources.iter().chain(&bag.slots).copied());
        let instruction = match cut {
            Cut::Application { function, channel, .. } => {
                self.tasks.push(Task::Term(Encoded { node: function, channel, ..head }));
                Protocol::Apply { linear, slots }
            }
            Cut::Substitution { binder, .. } => {
                Protocol::Substitute { shared: self.enter(binder, head)?, linear, slots }
            }
            _ => return None,
        };
        self.protocol.code.push(instruction);
        Some(())
    }

    /// A run of linear substitutions. If it ends in a `permute`, the innermost are a bag's resources.
    fn linear_substitutions(&mut self, mut term: Encoded) -> Option<()> {
        let mut resources = Vec::new();
        while let Some(Cut::LinearSubstitution { body, resource }) = self.shapes.cut(term) {
            resources.push(resource);
            term.node = body;
        }
        let permute = match &self.shapes.0.nodes[term.node] {
            Node::Permute(names, next) => Some((&names[..], *next)),
            _ => None,
        };
        let alone = resources.len().checked_sub(permute.map_or(0, |(names, _)| names.len()))?;
        for &resource in &resources[..alone] {
            let var = resource.channel;
            self.protocol.code.push(Protocol::Substitute { shared: 1, linear: 1, slots: 1 });
            self.tasks.extend([Task::EmptySlot, Task::Term(resource), Task::Unbind(Some(var))]);
            self.roles[var] = Role::Resource(self.bind());
            term.linear = term.linear - resource.linear + var.into();
        }
        match permute {
            Some((names, next)) => self.permuted(names, &resources[alone..], next, term),
            None => {
                self.tasks.push(Task::Term(term));
                Some(())
            }
        }
    }

    /// `permute a1, ..., ak.` of a term whose bag is exactly `<a1, ..., ak>`.
    fn permuted(
        &mut self,
        names: &[Name],
        resources: &[Encoded],
        node: NodeId,
        term: Encoded,
    ) -> Option<()> {
        let mut unused: HashMap<_, _> = resources.iter().map(|&it| (it.channel, it)).collect();
        names.iter().all(|name| unused.contains_key(name)).then_some(())?;
        let mut cut = self.shapes.cut(Encoded { node, ..term })?;
        let bag = cut.bag()?;
        bag.linear = Fingerprint::default();
        for resource in &mut bag.resources {
            *resource = unused.remove(&self.shapes.linear_occurrence(*resource)?)?;
            bag.linear = bag.linear + resource.linear;
        }
        unused.is_empty().then_some(())?;
        self.with_bag(cut, term)
    }
}

impl Cut {
    fn bag(&mut self) -> Option<&mut Bag> {
        match self {
            Self::Application { bag, .. } | Self::Substitution { bag, .. } => Some(bag),
            _ => None,
        }
    }
}
