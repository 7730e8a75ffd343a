//! A network at one moment, as a graph: a card for each thread and an edge for each channel.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use itertools::Itertools;
use lampi_ir::Notation;
use lampi_ir::process::{Name, Node, NodeId, Process};

use super::Cut;
use super::channels::Purpose;
use super::data::{Card, CardKind, Edge, Text, VertexId};
use super::network::{Network, subtree};

/// A thread's text is cut after this many characters.
const THREAD_CHARS: usize = 1500;

/// What a thread is called.
pub(super) struct Caption {
    pub title: String,
    pub subject: String,
    /// In a sentence: "the function", "the resource a".
    pub phrase: String,
}

pub(super) struct Picture {
    /// In the order of their vertices, and without their texts.
    pub cards: Vec<Card>,
    pub edges: Vec<Edge>,
    pub threads: HashMap<NodeId, Thread>,
    pub texts: HashMap<VertexId, Text>,
}

pub(super) struct Thread {
    pub phrase: String,
    pub action: String,
    /// Its first node, with the integers filled in.
    pub node: Node,
}

impl Picture {
    pub fn of(
        network: &mut Network,
        mut caption: impl FnMut(&Network, NodeId) -> Caption,
    ) -> Result<Self, Cut> {
        let (cards, edges) = ports_and_edges(network);
        let mut picture = Self { cards, edges, threads: HashMap::new(), texts: HashMap::new() };
        let mut state = network.reducer.process(&network.summand)?;
        network.channels.respell(&mut state);
        let printed = state.print_mapped(Notation::Unicode)?;
        let range = |node: NodeId| printed.ranges[node].clone().unwrap_or_default();
        for (thread, shown) in network.summand.threads().zip(components(&state)) {
            let (whole, node) = (range(shown), state.nodes[shown].clone());
            let text = &printed.text[whole.clone()];
            let end = node.children().next().map_or(whole.end, |next| range(next).start);
            let action = first_action(&text[..end - whole.start], &node);

            let origin = network.origins.get(&thread).map(|origin| origin.part);
            let nodes = subtree(network.process(), thread).zip(subtree(&state, shown));
            let parts = nodes.filter_map(|(node, shown)| {
                let part = network.origins.get(&node).filter(|it| it.is_whole)?.part;
                let (start, end) =
                    (range(shown).start - whole.start, range(shown).end - whole.start);
                Some((start..end, part as isize - origin? as isize))
            });
            let id = network.vertex(thread);
            picture.texts.insert(id, Text::cut(text, THREAD_CHARS, parts, None));

            let Caption { title, subject, phrase } = caption(network, thread);
            let (parent, kind) = (network.parents[id], kind(network, thread));
            picture.threads.insert(thread, Thread { phrase, action: action.clone(), node });
            picture.cards.push(Card {
                id,
                parent,
                kind,
                title,
                subject,
                action,
                text: None,
                origin,
            });
        }
        picture.cards.sort_by_key(|card| card.id);
        Ok(picture)
    }
}

/// The `Pi` of `new x~. (P1 | ... | Pn)`.
fn components(state: &Process) -> impl Iterator<Item = NodeId> {
    let mut rest = Some(state.root);
    std::iter::from_fn(move || {
        loop {
            match state.nodes[rest?] {
                Node::New(_, body) => rest = Some(body),
                Node::Par(left, right) => return rest.replace(right).map(|_| left),
                _ => return rest.take(),
            }
        }
    })
}

/// `text` runs up to the thread's first continuation.
fn first_action(text: &str, node: &Node) -> String {
    match node {
        Node::Case(..) => text.split(" {").next().unwrap_or(text),
        _ => text.trim_end_matches(['(', ' ', '.']).trim_end_matches(" then"),
    }
    .to_owned()
}

/// The small threads by which a function of the encoding finds out the size of its bag.
#[derive(Clone, Copy)]
pub(super) enum Signal {
    Question,
    Empty,
    NotEmpty,
    NoMore,
}

pub(super) fn signal(network: &Network, thread: NodeId) -> Option<Signal> {
    let (process, node) = (network.process(), &network.process().nodes[thread]);
    match (network.channels.purpose(process, network.summand.resolve(node.channel()?))?, node) {
        (Purpose::Signal, Node::Await(_, names, _)) if process.sets.size(*names) == 0 => {
            Some(Signal::Question)
        }
        (Purpose::Signal, Node::Some(..) | Node::Close(_)) => Some(Signal::Empty),
        (Purpose::Signal, Node::None(_)) => Some(Signal::NotEmpty),
        (Purpose::Signal, Node::Wait(_, next)) if process.nodes[*next] == Node::Zero => {
            Some(Signal::Question)
        }
        (Purpose::Resources, Node::None(_)) => Some(Signal::NoMore),
        _ => None,
    }
}

fn kind(network: &Network, thread: NodeId) -> CardKind {
    match network.process().nodes[thread] {
        _ if signal(network, thread).is_some() => CardKind::Helper,
        Node::Forward(..) => CardKind::Helper,
        Node::Serve(_) => CardKind::Server,
        Node::None(_) => CardKind::Failure,
        Node::Ok => CardKind::Success,
        _ => CardKind::Thread,
    }
}

/// A channel that many hold is drawn as a star around its server, or else its first holder.
fn ports_and_edges(network: &mut Network) -> (Vec<Card>, Vec<Edge>) {
    let mut holders = network.holders();
    if !network.channels.is_encoding {
        // A free name stays in the picture after its last use, to show what it has received.
        let unused =
            network.process().free.iter().filter(|&name| holders.iter().all(|it| it.0 != *name));
        holders.extend(unused.map(|&name| (name, Vec::new())).collect_vec());
    }
    let (mut ports, mut edges) = (Vec::new(), BTreeMap::new());
    for (name, threads) in holders {
        let label = network.channels.label(network.reducer.tables(), name);
        let serves = |thread: &&NodeId| match network.process().nodes[**thread] {
            Node::Serve(server) => network.summand.resolve(server.channel) == name,
            _ => false,
        };
        let server = threads.iter().find(serves).copied();
        let centre = if network.reducer.is_outside(&network.summand, name) {
            ports.push(port(network, name, &label));
            network.port(name)
        } else {
            network.vertex(server.unwrap_or(threads[0]))
        };
        for other in threads.iter().map(|&thread| network.vertex(thread)).filter(|&it| it != centre)
        {
            let ends = [centre.min(other), centre.max(other)];
            let edge =
                edges.entry(ends).or_insert(Edge { ends, channels: Vec::new(), is_served: true });
            edge.channels.push(label.clone());
            edge.is_served &= server.is_some();
        }
    }
    (ports, edges.into_values().collect())
}

fn port(network: &mut Network, name: Name, label: &str) -> Card {
    let process = network.process();
    let (kind, title, action) = match network.reducer.outside_name(&network.summand, name) {
        _ if process.term == Some(name) => (CardKind::Result, "result", label),
        Some(variable) => (CardKind::Outside, "free variable", variable),
        None if network.channels.is_encoding => (CardKind::Outside, "free variable", label),
        None => (CardKind::Outside, "outside", label),
    };
    let (title, subject, action) = (title.to_owned(), String::new(), action.to_owned());
    Card {
        id: network.port(name),
        parent: None,
        kind,
        title,
        subject,
        action,
        text: None,
        origin: None,
    }
}
