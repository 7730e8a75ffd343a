//! What each part of a term has become, in the sharing term and in the running process.

use hashbrown::HashMap;
use lampi_compiler::encode::{Origins, encode_literal_with_origins};
use lampi_ir::deeper;
use lampi_ir::process::{self, Observer, Process, Reducer};
use lampi_ir::sharing::{self, Bag, Shared};
use lampi_ir::term::{self, Term};

use super::Cut;
use super::network::{Network, Origin, Role, subtree};
use crate::verify::{Shapes, opened, process_form};

/// For each node of `shared`, the node of `term` that it stands for.
///
/// `shared` is the translation of `term`, some of whose substitutions may have been dealt out.
pub(super) fn term_links(term: &Term, shared: &Shared) -> Vec<Option<usize>> {
    let mut aligner = Aligner { term, shared, pairs: Vec::new() };
    aligner.align(term.root, shared.root);
    let mut links = vec![None; shared.nodes.len()];
    aligner.pairs.iter().for_each(|(from, to)| links[to.index()] = Some(from.index()));
    links
}

struct Aligner<'a> {
    term: &'a Term,
    shared: &'a Shared,
    pairs: Vec<(term::NodeId, sharing::NodeId)>,
}

impl Aligner<'_> {
    /// Pairs as much as it can, and says whether that was all.
    fn align(&mut self, from: term::NodeId, to: sharing::NodeId) -> bool {
        use sharing::Node as To;
        use term::Node as From;
        let is_copy = |x: &term::Var, copy: &term::Var| {
            self.shared.names[*copy].starts_with(&*self.term.names[*x])
        };
        self.pairs.push((from, to));
        deeper(|| match (&self.term.nodes[from], &self.shared.nodes[to]) {
            (_, To::Share(sharing)) => self.align(from, sharing.body),
            (From::Linear(x), To::Linear(copy)) => is_copy(x, copy),
            (From::Slot(x, i), To::Slot(y, j)) => i == j && is_copy(x, y),
            (From::Abs(_, body), To::Abs(sharing)) => self.align(*body, sharing.body),
            (From::App(one, bag), To::App(other, to)) => {
                self.align(*one, *other) & self.bag(bag, to)
            }
            (From::Sub(body, bag, _), To::Sub(sharing, to)) => {
                self.align(*body, sharing.body) & self.bag(bag, to)
            }
            (From::Sub(body, bag, _), To::SlotSub { body: inside, slots, .. }) => {
                let inside = self.dealt(from, &bag.linear, *inside);
                self.align(*body, inside)
                    & self.all(bag.slots.iter().flatten(), slots.iter().flatten())
            }
            (From::Sum(these), To::Sum(those)) => self.all(these, those),
            (From::Fail(_), To::Fail(_)) | (From::Ok, To::Ok) => true,
            _ => self.pairs.pop().is_none(),
        })
    }

    /// Pairs the linear substitutions from `node` down with `resources`. Gives the term inside them.
    fn dealt(
        &mut self,
        substitution: term::NodeId,
        resources: &[term::NodeId],
        mut node: sharing::NodeId,
    ) -> sharing::NodeId {
        let mut left = resources.to_vec();
        while let sharing::Node::LinearSub { body, resource, .. } = self.shared.nodes[node] {
            self.pairs.push((substitution, node));
            let before = self.pairs.len();
            let is_it = |&candidate: &term::NodeId| {
                self.align(candidate, resource) || {
                    self.pairs.truncate(before);
                    false
                }
            };
            if let Some(position) = left.iter().position(is_it) {
                left.remove(position);
            }
            node = body;
        }
        node
    }

    fn bag(&mut self, from: &Bag<term::NodeId>, to: &Bag<sharing::NodeId>) -> bool {
        self.all(&from.linear, &to.linear)
            & self.all(from.slots.iter().flatten(), to.slots.iter().flatten())
    }

    fn all<'n>(
        &mut self,
        from: impl IntoIterator<Item = &'n term::NodeId>,
        to: impl IntoIterator<Item = &'n sharing::NodeId>,
    ) -> bool {
        let pairs = itertools::Itertools::zip_longest(from.into_iter(), to);
        pairs
            .filter(|pair| pair.clone().both().is_none_or(|(&from, &to)| !self.align(from, to)))
            .count()
            == 0
    }
}

/// The origins of a network's nodes, given that it is congruent to a summand of `[[shared]]`.
pub(super) fn process_links(
    shared: &Shared,
    network: &Network,
) -> Result<HashMap<process::NodeId, Origin>, Cut> {
    let (encoding, wholes) = encode_literal_with_origins(shared)?;
    let origins = origins(&encoding, shared, wholes);
    let (mut fresh, mut shapes) = (Reducer::new(encoding, Observer::Quiet), Shapes::default());
    let running = process_form(&network.reducer, &network.summand, &mut shapes);
    let mut links = HashMap::new();
    for summand in opened(&mut fresh)? {
        let mut target = process_form(&fresh, &summand, &mut shapes);
        if target.form != running.form {
            continue;
        }
        let unused = running.unused.iter().filter_map(|&(shape, ours)| {
            let position = target.unused.iter().position(|other| other.0 == shape)?;
            Some((ours, target.unused.remove(position).1))
        });
        let ours: Vec<_> = network.summand.threads().collect();
        let theirs: Vec<_> = summand.threads().collect();
        for (one, other) in running.order.iter().copied().zip(target.order).chain(unused) {
            let nodes =
                subtree(network.process(), ours[one]).zip(subtree(fresh.tables(), theirs[other]));
            links.extend(nodes.filter_map(|(node, same)| Some((node, *origins.get(&same)?))));
        }
        break;
    }
    Ok(links)
}

/// `wholes` has the node that each subterm became. The rest follows from the clauses.
pub(super) fn origins(
    encoding: &Process,
    shared: &Shared,
    wholes: Origins,
) -> HashMap<process::NodeId, Origin> {
    use process::Node;
    let wholes: HashMap<_, _> = wholes.into_iter().map(|(term, node)| (node, term)).collect();
    let mut origins = HashMap::new();
    // The flag is set above the first prefix of a clause, which tells its two sides apart.
    let mut todo = vec![(encoding.root, shared.root, Role::Term, true)];
    while let Some((id, mut part, mut role, mut is_top)) = todo.pop() {
        let node = &encoding.nodes[id];
        if let Some(&whole) = wholes.get(&id) {
            (part, role, is_top) = (whole, Role::Term, true);
        }
        match node {
            Node::Await(_, _, next) if let Some(&resource) = wholes.get(next) => {
                (part, role) = (resource, Role::Resource);
            }
            Node::Await(..) if is_top => role = Role::Bag,
            Node::Serve(_) => role = Role::Slots,
            _ => {}
        }
        origins.insert(id, Origin { part: part.index(), role, is_whole: wholes.contains_key(&id) });
        todo.extend(
            node.children().map(|child| (child, part, role, is_top && node.channel().is_none())),
        );
    }
    origins
}
