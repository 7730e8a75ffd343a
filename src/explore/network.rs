//! One summand of a process as it reduces, with threads and channels that keep their identity.

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;
use itertools::Itertools;
use lampi_ir::process::{Name, Node, NodeId, Process, Redex, Reducer, Summand};
use lampi_ir::reduction::Reduced;

use super::channels::Channels;
use super::data::VertexId;
use crate::verify::reducts;

/// Where a node of the process comes from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// A node of the sharing term, or of a process as it was written.
    pub part: usize,
    pub role: Role,
    /// Whether the node is the whole encoding of `part`.
    pub is_whole: bool,
}

/// Which piece of a subterm's encoding a node belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Term,
    Bag,
    Resource,
    Slots,
}

pub(super) struct Network {
    pub reducer: Reducer,
    pub summand: Summand,
    pub channels: Channels,
    pub origins: HashMap<NodeId, Origin>,
    /// For each vertex so far, the thread that it split from.
    pub parents: IndexVec<VertexId, Option<VertexId>>,
    threads: HashMap<NodeId, VertexId>,
    ports: HashMap<Name, VertexId>,
}

impl Network {
    pub fn new(reducer: Reducer, summand: Summand, channels: Channels) -> Self {
        let mut parents = IndexVec::new();
        let threads = summand.threads().map(|thread| (thread, parents.push(None))).collect();
        let (origins, ports) = Default::default();
        Self { reducer, summand, channels, origins, parents, threads, ports }
    }

    pub fn process(&self) -> &Process {
        self.reducer.tables()
    }

    pub fn vertex(&self, thread: NodeId) -> VertexId {
        self.threads[&thread]
    }

    /// The vertex of a name that the outside holds.
    pub fn port(&mut self, name: Name) -> VertexId {
        *self.ports.entry(name).or_insert_with(|| self.parents.push(None))
    }

    /// Each channel with the threads that mention it, in the order of first mention.
    pub fn holders(&self) -> Vec<(Name, Vec<NodeId>)> {
        let (mut channels, mut positions) = (Vec::<(Name, Vec<_>)>::new(), HashMap::new());
        for thread in self.summand.threads().sorted_by_key(|&thread| self.vertex(thread)) {
            let names = free_names(self.process(), thread).into_iter();
            for name in names.map(|name| self.summand.resolve(name)).unique() {
                let position = *positions.entry(name).or_insert(channels.len());
                channels.extend((position == channels.len()).then(|| (name, Vec::new())));
                channels[position].1.push(thread);
            }
        }
        channels
    }

    /// Goes on with the summand at `choice` in the reduct.
    pub fn reduce(&mut self, redex: Redex, choice: usize) -> Reduced<()> {
        let (actors, first_new) =
            (self.reducer.meeting(&self.summand, redex).0, self.process().nodes.len());
        self.summand = reducts(&mut self.reducer, self.summand.clone(), redex)?.swap_remove(choice);
        self.trace_copy(&actors, first_new);

        let mut threads = std::mem::take(&mut self.threads);
        let new = self.summand.threads().filter(|thread| !threads.contains_key(thread));
        let below: HashSet<_> = subtree(self.process(), actors[0]).collect();
        let (first, second) = new.partition::<Vec<_>, _>(|thread| below.contains(thread));
        let alive: HashSet<_> = self.summand.threads().collect();
        let families = match actors[..] {
            [sender, receiver] => vec![(sender, first), (receiver, second)],
            _ => vec![(actors[0], [first, second].concat())],
        };
        for (parent, children) in families {
            let (vertex, heir) = (threads[&parent], self.heir(parent, &children));
            for child in children {
                let inherits = Some(child) == heir && !alive.contains(&parent);
                threads
                    .insert(child, if inherits { vertex } else { self.parents.push(Some(vertex)) });
                if let Some(&origin) = self.origins.get(&parent) {
                    self.origins.entry(child).or_insert(Origin { is_whole: false, ..origin });
                }
            }
        }
        threads.retain(|thread, _| alive.contains(thread));
        self.threads = threads;
        Ok(())
    }

    /// The child that takes its parent's place: the first of the largest that have its role.
    fn heir(&self, parent: NodeId, children: &[NodeId]) -> Option<NodeId> {
        let role = |node| self.origins.get(&node).map(|origin| origin.role);
        let claim =
            |&child: &NodeId| (role(child) == role(parent), subtree(self.process(), child).count());
        children.iter().copied().rev().max_by_key(claim)
    }

    /// A copy of a server or a definition, whose nodes start at `first_new`, has the origins of that.
    fn trace_copy(&mut self, actors: &[NodeId], first_new: usize) {
        let process = self.reducer.tables();
        let body = actors.iter().find_map(|&actor| match process.nodes[actor] {
            Node::Serve(server) => Some(server.next),
            Node::Instance(definition, _) => Some(process.definitions[definition].body),
            _ => None,
        });
        let Some(body) = body else { return };
        let copy = NodeId::new(first_new + subtree(process, body).count() - 1);
        for (original, copy) in subtree(process, body).zip(subtree(process, copy)) {
            if let Some(&origin) = self.origins.get(&original) {
                self.origins.insert(copy, origin);
            }
        }
    }
}

/// In prefix order, so that the nodes of a process and of its copy come in step.
pub(super) fn subtree(process: &Process, root: NodeId) -> impl Iterator<Item = NodeId> {
    let mut todo = vec![root];
    std::iter::from_fn(move || {
        let (node, first) = (todo.pop()?, todo.len());
        todo.extend(process.nodes[node].children());
        todo[first..].reverse();
        Some(node)
    })
}

fn free_names(process: &Process, thread: NodeId) -> Vec<Name> {
    let (mut names, mut bound) = (Vec::new(), HashSet::new());
    for node in subtree(process, thread).map(|node| &process.nodes[node]) {
        names.extend(node.names(&process.sets).into_iter().filter(|name| !bound.contains(name)));
        bound.extend(match *node {
            Node::New(name, _) => Some(name),
            Node::Send(it) | Node::Recv(it) | Node::Serve(it) | Node::Call(it) => Some(it.bound),
            _ => None,
        });
    }
    names
}
