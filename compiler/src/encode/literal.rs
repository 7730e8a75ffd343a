//! Sums over orders, written out as the paper has them.

use index_vec::IndexVec;
use itertools::Itertools;
use lampi_ir::process::{Argument, Binding, Name, Node, NodeId, Operation, Process};
use lampi_ir::sharing::Shared;
use lampi_ir::{deeper, limits};

use super::{Encoder, Orders, Origins, encode};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "with every order written out, the process would be larger than the limit of {} nodes; \
     its largest bag has {largest_bag} linear resources",
    limits::LITERAL_NODES
)]
pub struct TooManyOrders {
    pub largest_bag: usize,
}

/// `term u; [[M]]_u`, with one summand for each order of each bag.
pub fn encode_literal(shared: &Shared) -> Result<Process, TooManyOrders> {
    encode_literal_with_origins(shared).map(|(process, _)| process)
}

/// As [`encode_literal`], and which process each subterm became.
pub fn encode_literal_with_origins(shared: &Shared) -> Result<(Process, Origins), TooManyOrders> {
    check_size(&encode(shared), Substituted::Copied)?;
    Ok(Encoder::run(shared, Orders::Literal))
}

/// `process` with each `permute` as the sum that it stands for.
pub fn expand_permutes(process: &Process) -> Result<Process, TooManyOrders> {
    check_size(process, Substituted::Kept)?;
    let copy = Process { nodes: IndexVec::new(), spans: IndexVec::new(), ..process.clone() };
    let mut expander = Expander { process, copy, renamed: process.names.indices().collect() };
    for (id, definition) in process.definitions.iter_enumerated() {
        expander.copy.definitions[id].body = expander.node(definition.body);
    }
    let root = expander.node(process.root);
    Ok(Process { root, ..expander.copy })
}

/// What becomes of the resources that are substituted around a `permute`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Substituted {
    /// Each order has its own copy of them.
    Copied,
    Kept,
}

fn check_size(process: &Process, substituted: Substituted) -> Result<(), TooManyOrders> {
    let mut largest_bag = 0;
    // For each node: its size, and the copies that are made of the next so many substituted resources.
    let mut sizes: IndexVec<NodeId, (usize, usize, usize)> =
        IndexVec::with_capacity(process.nodes.len());
    for node in &process.nodes {
        let inside =
            node.children().fold(1, |size: usize, child| size.saturating_add(sizes[child].0));
        sizes.push(match *node {
            Node::Permute(ref names, _) => {
                largest_bag = largest_bag.max(names.len());
                let orders = (1..=names.len()).fold(1, usize::saturating_mul);
                let around = if substituted == Substituted::Copied { names.len() } else { 0 };
                (inside.saturating_mul(orders), orders, around)
            }
            Node::Par(body, resource) if let (size, orders, around @ 1..) = sizes[body] => {
                (size.saturating_add(sizes[resource].0.saturating_mul(orders)), orders, around - 1)
            }
            Node::New(_, both) => (inside, sizes[both].1, sizes[both].2),
            _ => (inside, 1, 0),
        });
    }
    let bodies = process.definitions.iter().map(|definition| sizes[definition.body].0);
    let size = bodies.fold(sizes[process.root].0, usize::saturating_add);
    let has_grown_too_large = largest_bag > 1 && size > limits::LITERAL_NODES;
    if has_grown_too_large { Err(TooManyOrders { largest_bag }) } else { Ok(()) }
}

struct Expander<'a> {
    process: &'a Process,
    copy: Process,
    /// What each name is called in the summand that is being copied.
    renamed: IndexVec<Name, Name>,
}

impl Expander<'_> {
    fn node(&mut self, id: NodeId) -> NodeId {
        let node = deeper(|| match self.process.nodes[id] {
            Node::Zero => Node::Zero,
            Node::Ok => Node::Ok,
            Node::Par(left, right) => Node::Par(self.node(left), self.node(right)),
            Node::Sum(ref summands) => {
                Node::Sum(summands.iter().map(|&summand| self.node(summand)).collect())
            }
            Node::New(name, next) => Node::New(self.bind(name), self.node(next)),
            Node::Forward(x, y) => Node::Forward(self.renamed[x], self.renamed[y]),
            Node::Send(binding) => Node::Send(self.binding(binding)),
            Node::Recv(binding) => Node::Recv(self.binding(binding)),
            Node::Serve(binding) => Node::Serve(self.binding(binding)),
            Node::Call(binding) => Node::Call(self.binding(binding)),
            Node::Select(x, label, next) => Node::Select(self.renamed[x], label, self.node(next)),
            Node::Case(x, ref branches) => Node::Case(
                self.renamed[x],
                branches.iter().map(|&(label, next)| (label, self.node(next))).collect(),
            ),
            Node::Close(x) => Node::Close(self.renamed[x]),
            Node::Wait(x, next) => Node::Wait(self.renamed[x], self.node(next)),
            Node::Some(x, next) => Node::Some(self.renamed[x], self.node(next)),
            Node::None(x) => Node::None(self.renamed[x]),
            Node::Await(x, dependencies, next) => {
                let names = self
                    .process
                    .sets
                    .names(dependencies)
                    .into_iter()
                    .map(|name| self.renamed[name]);
                Node::Await(self.renamed[x], self.copy.sets.list(names), self.node(next))
            }
            Node::Permute(ref names, body) => self.orders(names, body),
            Node::Instance(definition, ref arguments) => {
                Node::Instance(definition, arguments.iter().map(|it| self.argument(it)).collect())
            }
            Node::Put(x, ref value, next) => Node::Put(
                self.renamed[x],
                value.substituted(self.integers()).into(),
                self.node(next),
            ),
            Node::Get(binding) => Node::Get(self.binding(binding)),
            Node::If(ref condition, then, otherwise) => {
                let condition = condition.substituted(self.integers()).into();
                Node::If(condition, self.node(then), self.node(otherwise))
            }
        });
        self.copy.nodes.push(node)
    }

    fn argument(&self, argument: &Argument) -> Argument {
        match argument {
            Argument::Channel(name) => Argument::Channel(self.renamed[*name]),
            Argument::Integer(value) => Argument::Integer(value.substituted(self.integers())),
        }
    }

    fn integers(&self) -> impl Fn(Name) -> Operation {
        |name| Operation::Variable(self.renamed[name])
    }

    fn orders(&mut self, names: &[Name], body: NodeId) -> Node {
        let outer: Vec<_> = names.iter().map(|&name| self.renamed[name]).collect();
        let mut summands = Vec::new();
        for order in outer.iter().copied().permutations(names.len()) {
            self.rename(names, order);
            summands.push(self.node(body));
        }
        self.rename(names, outer);
        match summands[..] {
            [_] => self.copy.nodes.pop().unwrap_or(Node::Zero),
            _ => Node::Sum(summands.into()),
        }
    }

    fn rename(&mut self, names: &[Name], to: Vec<Name>) {
        names.iter().zip(to).for_each(|(&name, to)| self.renamed[name] = to);
    }

    fn binding(&mut self, Binding { channel, bound, next }: Binding) -> Binding {
        Binding { channel: self.renamed[channel], bound: self.bind(bound), next: self.node(next) }
    }

    fn bind(&mut self, name: Name) -> Name {
        self.renamed[name] = self.copy.names.push(self.process.names[name]);
        self.renamed[name]
    }
}
