//! Why a process that has no reduction still has threads that wait.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use lampi_ir::process::{Name, Node, NodeId};

use super::data::{Ending, EndingKind};
use super::network::Network;
use super::picture::Picture;
use super::sentences::capitalised;

/// For each thread that waits: its channel, and the other waiting threads that could yet act on it.
type Waits = HashMap<NodeId, (Name, Vec<NodeId>)>;

/// Nothing, if only servers and `ok` are left.
pub(super) fn diagnose(network: &mut Network, picture: &Picture) -> Option<Ending> {
    let (process, summand) = (network.process(), &network.summand);
    let is_waiting = |thread: &NodeId| !matches!(process.nodes[*thread], Node::Ok | Node::Serve(_));
    let holders: HashMap<_, _> = network.holders().into_iter().collect();
    let threads: Vec<_> = summand.threads().filter(is_waiting).collect();
    let wait = |&thread: &NodeId| {
        let channel = summand.resolve(*process.nodes[thread].names(&process.sets).first()?);
        let others =
            holders[&channel].iter().copied().filter(|&it| it != thread).filter(is_waiting);
        Some((thread, (channel, others.collect())))
    };
    let waits: Waits = threads.iter().filter_map(wait).collect();
    let first = *threads.iter().find(|&thread| waits.contains_key(thread))?;

    let phrase = |thread: NodeId| &picture.threads[&thread].phrase;
    let cycle = cycle(&threads, &waits);
    let vertices = cycle.iter().map(|&thread| network.vertex(thread)).collect();
    let is_outside = network.reducer.is_outside(summand, waits[&first].0);
    let mut channel = |thread| network.channels.label(network.reducer.tables(), waits[&thread].0);
    let (kind, sentence) = match cycle[..] {
        [] => {
            let (who, x) = (phrase(first), channel(first));
            let cause =
                if is_outside { "the outside does not answer" } else { "nothing will answer" };
            (EndingKind::Stuck, format!("{who} waits on {x}, where {cause}."))
        }
        [one, other] if waits[&one].0 == waits[&other].0 => {
            let [a, b] = [one, other].map(|thread| &picture.threads[&thread].action);
            (EndingKind::Error, format!("A protocol error: “{a}” and “{b}” do not match."))
        }
        _ => {
            let links = cycle.iter().circular_tuple_windows().map(|(&one, &next)| {
                format!("{} waits on {} for {}", phrase(one), channel(one), phrase(next))
            });
            (EndingKind::Deadlock, format!("{}.", links.collect_vec().join("; ")))
        }
    };
    Some(Ending { kind, sentence: capitalised(&sentence), cycle: vertices })
}

/// The first cycle that a depth-first search comes upon, or nothing.
fn cycle(threads: &[NodeId], waits: &Waits) -> Vec<NodeId> {
    let mut seen = HashSet::new();
    for &start in threads {
        let mut path = Vec::from_iter(seen.insert(start).then_some(start));
        while let Some(thread) = path.last() {
            let others = waits.get(thread).map_or(&[][..], |wait| &wait.1);
            if let Some(position) = path.iter().rposition(|earlier| others.contains(earlier)) {
                return path.split_off(position);
            }
            match others.iter().find(|&&other| seen.insert(other)) {
                Some(&other) => path.push(other),
                None => _ = path.pop(),
            }
        }
    }
    Vec::new()
}
