//! Separates a term from the processes that run beside it and share no channel with it.

use hashbrown::{HashMap, HashSet};
use lampi_ir::process::{Name, Node, NodeId, Process, SetNode, Suffix};

use crate::partition::Partition;

/// The class of channels connected to the `term` name, and the rest, if there is both.
///
/// A rest that holds `ok` or a free variable could show in the term's head, and is not split off.
pub fn split(process: &Process) -> Option<(Process, Process)> {
    let term = process.term?;
    let (frame, components) = outline(process);
    let mut classes = Classes(Partition::new(process.names.len()));
    let summaries: Vec<_> = components.iter().map(|&it| classes.connect(process, it)).collect();
    let class = classes.find(term);
    let mut in_term = |name| classes.find(name) == class;

    let (mut inner, mut outer) = (process.clone(), process.clone());
    // What stands for each node of the frame in the term's half, if anything does.
    let mut kept = HashMap::new();
    for (&component, summary) in components.iter().zip(summaries) {
        if summary.name.is_some_and(&mut in_term) {
            kept.insert(component, component);
            outer.nodes[component] = Node::Zero;
        } else if summary.succeeds {
            return None;
        }
    }
    if kept.len() == components.len() {
        return None;
    }
    for &node in frame.iter().rev() {
        let stand_in = |child| kept.get(&child).copied();
        let (rebuilt, stands) = match process.nodes[node] {
            Node::Par(left, right) => match (stand_in(left), stand_in(right)) {
                (Some(left), Some(right)) => (Node::Par(left, right), Some(node)),
                (left, right) => (Node::Zero, left.or(right)),
            },
            Node::New(name, next) => match stand_in(next) {
                Some(next) if in_term(name) => (Node::New(name, next), Some(node)),
                next => (Node::Zero, next),
            },
            _ => continue,
        };
        inner.nodes[node] = rebuilt;
        kept.extend(stands.map(|stands| (node, stands)));
    }
    inner.root = *kept.get(&process.root)?;
    (inner.free, outer.free) = process.free.iter().partition(|&&name| in_term(name));
    outer.term = None;
    let is_silent = outer.free.iter().all(|&name| process.names[name].suffix == Suffix::Plain);
    is_silent.then_some((inner, outer))
}

/// The `|` and `new` at the top of a process, parents first, and the components under them.
fn outline(process: &Process) -> (Vec<NodeId>, Vec<NodeId>) {
    let (mut frame, mut components, mut todo) = (Vec::new(), Vec::new(), vec![process.root]);
    while let Some(node) = todo.pop() {
        match process.nodes[node] {
            Node::Par(left, right) => todo.extend([right, left]),
            Node::New(_, next) => todo.push(next),
            _ => {
                components.push(node);
                continue;
            }
        }
        frame.push(node);
    }
    (frame, components)
}

#[derive(Default)]
struct Summary {
    /// One of the names that the component mentions.
    name: Option<Name>,
    succeeds: bool,
}

/// The names that components connect.
struct Classes(Partition);

impl Classes {
    fn find(&mut self, name: Name) -> usize {
        self.0.find(name.index())
    }

    /// Puts every name that `component` mentions in one class.
    fn connect(&mut self, process: &Process, component: NodeId) -> Summary {
        let mut summary = Summary::default();
        let (mut nodes, mut lists) = (vec![component], Vec::new());
        let mut mention =
            |name: Name| self.0.join(summary.name.get_or_insert(name).index(), name.index());
        while let Some(node) = nodes.pop() {
            match &process.nodes[node] {
                Node::Zero => {}
                Node::Ok => summary.succeeds = true,
                // Its definition may hold an `ok`.
                Node::Instance(_, arguments) => {
                    arguments.iter().filter_map(|it| it.channel()).for_each(&mut mention);
                    summary.succeeds = true;
                }
                Node::Par(left, right) | Node::If(_, left, right) => nodes.extend([left, right]),
                Node::Sum(summands) => nodes.extend(summands),
                Node::New(_, next) => nodes.push(*next),
                Node::Forward(left, right) => [*left, *right].into_iter().for_each(&mut mention),
                Node::Close(channel) | Node::None(channel) => mention(*channel),
                Node::Send(it)
                | Node::Recv(it)
                | Node::Serve(it)
                | Node::Call(it)
                | Node::Get(it) => {
                    mention(it.channel);
                    nodes.push(it.next);
                }
                Node::Select(channel, _, next)
                | Node::Put(channel, _, next)
                | Node::Wait(channel, next)
                | Node::Some(channel, next) => {
                    mention(*channel);
                    nodes.push(*next);
                }
                Node::Case(channel, branches) => {
                    mention(*channel);
                    nodes.extend(branches.iter().map(|&(_, next)| next));
                }
                Node::Await(channel, list, next) => {
                    mention(*channel);
                    lists.push(*list);
                    nodes.push(*next);
                }
                Node::Permute(names, next) => {
                    names.iter().copied().for_each(&mut mention);
                    nodes.push(*next);
                }
            }
        }
        // Lists share their parts, so each part is read once.
        let mut seen = HashSet::new();
        while let Some(list) = lists.pop() {
            match process.sets.node(list) {
                _ if !seen.insert(list) => {}
                SetNode::Empty => {}
                SetNode::One(name) => mention(name),
                SetNode::Join(left, right) => lists.extend([left, right]),
                SetNode::Without(inner, _) => lists.push(inner),
            }
        }
        summary
    }
}
