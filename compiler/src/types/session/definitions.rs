//! What is known of the definitions before their types: their order, and which parameters are in Θ.

use hashbrown::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use lampi_ir::deeper;
use lampi_ir::integer::Sort;
use lampi_ir::process::{Definition, DefinitionId, Name, Node, NodeId, Process};

use super::graph::Graph;

/// What becomes of a channel parameter, in its definition and in those that it is passed to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Usage {
    /// It is only passed on, or left to an `ok`. Its type says whether it is linear.
    #[default]
    Idle,
    /// It is only called, if at all, so instances may share it.
    Called,
    Linear,
}

/// Whether its instances can be checked before its body.
pub(super) fn is_declared(definition: &Definition) -> bool {
    definition.parameters.iter().all(|it| it.declared.is_some() || it.sort == Sort::Integer)
}

/// The least usage of each parameter that agrees with every instance.
pub(super) fn usages(process: &Process, graph: &Graph) -> HashMap<Name, Usage> {
    let mut todo = Vec::new();
    // The arguments of each parameter, and the parameters of each argument.
    let (mut given, mut passed) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
    for definition in &process.definitions {
        let mut unmentioned: HashSet<_> = definition.parameters.iter().map(|it| it.name).collect();
        let mut takes_any = false;
        arguments_under(process, definition.body, &mut |name| todo.push((name, Usage::Called)));
        for node in process.nodes_under(definition.body) {
            let names = node.names(&process.sets);
            names.iter().for_each(|name| _ = unmentioned.remove(name));
            takes_any |= *node == Node::Ok || matches!(node, Node::Case(_, all) if all.is_empty());
            match node {
                Node::Instance(callee, arguments) => {
                    let parameters = &process.definitions[*callee].parameters;
                    for (parameter, argument) in parameters.iter().zip(arguments) {
                        let Some(argument) = argument.channel() else { continue };
                        given.entry(parameter.name).or_default().push(argument);
                        passed.entry(argument).or_default().push(parameter.name);
                    }
                }
                Node::Call(call) => todo.push((call.channel, Usage::Called)),
                Node::Permute(..) => {}
                _ => todo.extend(names.into_iter().map(|name| (name, Usage::Linear))),
            }
        }
        todo.extend(definition.parameters.iter().map(|parameter| {
            let usage = match parameter.declared.and_then(|id| graph.declared(id)) {
                Some(declared) if graph.called(declared).is_none() => Usage::Linear,
                None if takes_any || !unmentioned.contains(&parameter.name) => Usage::Idle,
                _ => Usage::Called,
            };
            (parameter.name, usage)
        }));
    }
    let parameters = process.definitions.iter().flat_map(|definition| &definition.parameters);
    let mut usages: HashMap<_, _> = parameters.map(|it| (it.name, Usage::Idle)).collect();
    while let Some((name, usage)) = todo.pop() {
        let Some(known) = usages.get_mut(&name).filter(|known| **known < usage) else { continue };
        *known = usage;
        let onward = passed.get(&name).filter(|_| usage == Usage::Called);
        todo.extend(given.get(&name).into_iter().chain(onward).flatten().map(|&it| (it, usage)));
    }
    usages
}

/// The channels that are passed to an instance under `node`. One that is passed twice at once cannot
/// be linear, and goes to `share`.
fn arguments_under(process: &Process, node: NodeId, share: &mut dyn FnMut(Name)) -> HashSet<Name> {
    let (node, mut all) = (&process.nodes[node], HashSet::new());
    if let Node::Instance(_, arguments) = node {
        let channels = arguments.iter().filter_map(|argument| argument.channel());
        channels.filter(|&name| !all.insert(name)).for_each(&mut *share);
    }
    for child in node.children() {
        let mut more = deeper(|| arguments_under(process, child, share));
        if more.len() > all.len() {
            std::mem::swap(&mut more, &mut all);
        }
        let repeats = more.into_iter().filter(|&name| !all.insert(name));
        repeats.filter(|_| matches!(node, Node::Par(..))).for_each(&mut *share);
    }
    all
}

/// The definitions whose types must be inferred together, each group after those that it needs.
pub(super) fn groups(process: &Process) -> Vec<Vec<DefinitionId>> {
    let mut search = Tarjan {
        process,
        is_declared: process.definitions.iter().map(is_declared).collect(),
        positions: index_vec![None; process.definitions.len()],
        open: Vec::new(),
        groups: Vec::new(),
    };
    process.definitions.indices().for_each(|id| _ = search.visit(id));
    search.groups
}

/// Tarjan's search for strongly connected components.
struct Tarjan<'a> {
    process: &'a Process,
    is_declared: IndexVec<DefinitionId, bool>,
    /// The position in `open` of each definition that was met, or `usize::MAX` once it has a group.
    positions: IndexVec<DefinitionId, Option<usize>>,
    open: Vec<DefinitionId>,
    groups: Vec<Vec<DefinitionId>>,
}

impl Tarjan<'_> {
    /// The lowest position in `open` that `id` reaches.
    fn visit(&mut self, id: DefinitionId) -> usize {
        if let Some(position) = self.positions[id] {
            return position;
        }
        let position = self.open.len();
        self.positions[id] = Some(position);
        self.open.push(id);
        let mut lowest = position;
        for node in self.process.nodes_under(self.process.definitions[id].body) {
            if let &Node::Instance(callee, _) = node
                && !self.is_declared[callee]
            {
                lowest = lowest.min(deeper(|| self.visit(callee)));
            }
        }
        if lowest == position {
            let mut group = self.open.split_off(position);
            group.iter().for_each(|&member| self.positions[member] = Some(usize::MAX));
            group.sort_unstable();
            self.groups.push(group);
        }
        lowest
    }
}
