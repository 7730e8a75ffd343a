//! Cut, mix and T⊗.
//!
//! Up to structural congruence, a composition is a set of components under a set of restrictions. It
//! can be built by cuts and mixes if each restricted name joins two ends, and those joins make no cycle.

use hashbrown::HashMap;
use lampi_ir::process::{Binding, Name, Node, NodeId, Process};

use super::context::{Context, Slack, Use};
use super::error::Flaw;
use super::rules::{Inferred, Rules, with};
use super::store::{Form, Origin, Ty};
use super::takers::Takers;
use crate::partition::Partition;

/// `new x1, ..., xn. (P1 | ... | Pk)`, where no Pi is a `0`, a `|` or a `new`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Composition {
    /// Each with its binder.
    pub restricted: Vec<(Name, NodeId)>,
    pub components: Vec<NodeId>,
}

impl Composition {
    pub fn of(process: &Process, root: NodeId) -> Self {
        let (mut composition, mut todo) = (Self::default(), vec![root]);
        while let Some(node) = todo.pop() {
            match process.nodes[node] {
                Node::Zero => {}
                Node::Par(left, right) => todo.extend([right, left]),
                Node::New(name, next) => {
                    composition.restricted.push((name, node));
                    todo.push(next);
                }
                _ => composition.components.push(node),
            }
        }
        composition
    }
}

/// A restricted name, with each component that uses it.
struct Link {
    name: Name,
    binder: NodeId,
    ends: Vec<(usize, Use)>,
}

/// A name of type `!A` in one component, which others call.
struct Service {
    name: Name,
    at: NodeId,
    provider: usize,
    clients: Vec<usize>,
}

/// Names that have one end in a composition, and the `ok`s that could be their other.
pub(super) struct LooseEnds {
    /// Each with its binder, the type that the other end must have, and the component that has the first.
    ends: Vec<(Name, NodeId, Ty, Option<usize>)>,
    takers: Takers,
}

impl LooseEnds {
    pub fn under_prefix(name: Name, ty: Ty, at: NodeId, slack: Slack) -> Self {
        Self { ends: vec![(name, at, ty, None)], takers: Takers::new(Partition::new(0), &[slack]) }
    }
}

impl Rules<'_> {
    /// After a `send`, its two names must go to different sides. So it is one more component, which
    /// holds the other end of each.
    #[inline(never)]
    pub(super) fn composition(
        &mut self,
        root: NodeId,
        send: Option<(NodeId, Binding)>,
    ) -> Inferred {
        let Composition { restricted, components } = Composition::of(self.process, root);
        let mut contexts = Vec::with_capacity(components.len());
        for component in components {
            contexts.push(self.infer(component)?);
        }
        let links =
            restricted.into_iter().map(|(name, binder)| Link { name, binder, ends: Vec::new() });
        self.compose(links.collect(), contexts, send)
    }

    #[inline(never)]
    #[expect(clippy::vec_box, reason = "contexts are boxed to keep recursive frames small")]
    fn compose(
        &mut self,
        mut links: Vec<Link>,
        components: Vec<Box<Context>>,
        send: Option<(NodeId, Binding)>,
    ) -> Inferred {
        let sent = send.map(|(at, Binding { channel, bound, .. })| {
            let [payload, rest] = [bound, channel].map(|name| {
                let ty = self.store.unknown();
                let end = (components.len(), Use { ty: ty.dual(), at, is_shared: false });
                links.push(Link { name, binder: at, ends: vec![end] });
                ty
            });
            (channel, self.store.add(Form::Tensor(payload, rest), Origin::At(at)), at)
        });
        let slacks: Vec<_> = components.iter().map(|context| context.slack).collect();
        let mut context = self.mix(components, &mut links)?;
        self.cut(links, &slacks)?;
        context.slack = slacks.into_iter().max().unwrap_or_default();
        Ok(sent.into_iter().fold(context, |context, (name, ty, at)| with(context, name, ty, at)))
    }

    /// Joins the contexts, and moves the uses of restricted names to their links.
    #[expect(clippy::vec_box, reason = "contexts are boxed to keep recursive frames small")]
    fn mix(&mut self, mut components: Vec<Box<Context>>, links: &mut [Link]) -> Inferred {
        let Some(largest) = (0..components.len()).max_by_key(|&it| components[it].size()) else {
            return Ok(Box::default());
        };
        let mut all = std::mem::take(&mut components[largest]);
        for link in &mut *links {
            link.ends.extend(all.remove(link.name).map(|usage| (largest, usage)));
        }
        let positions: HashMap<_, _> =
            links.iter().enumerate().map(|(at, link)| (link.name, at)).collect();
        for (component, context) in components.into_iter().enumerate() {
            for (name, usage) in context.into_uses() {
                match positions.get(&name) {
                    Some(&link) => links[link].ends.push((component, usage)),
                    None => self.add_use(&mut all, name, usage)?,
                }
            }
        }
        Ok(all)
    }

    fn cut(&mut self, links: Vec<Link>, slacks: &[Slack]) -> Inferred<()> {
        let mut trees = Partition::new(slacks.len() + 1);
        let (mut services, mut loose) = (Vec::new(), Vec::new());
        for Link { name, binder, ends } in links {
            let (clients, linear): (Vec<_>, Vec<_>) =
                ends.into_iter().partition(|end| end.1.is_shared);
            match (&linear[..], &clients[..]) {
                ([], []) => return Err(Flaw::Never(name, binder).into()),
                ([], [(_, call), ..]) if slacks.iter().all(|&it| it == Slack::None) => {
                    return Err(Flaw::Unserved { name, call: call.at }.into());
                }
                ([], [(component, first), ..]) => {
                    clients
                        .iter()
                        .try_for_each(|(_, call)| self.unify(name, binder, first.ty, call.ty))?;
                    loose.push((name, binder, first.ty.dual(), Some(*component)));
                }
                (&[(component, only)], []) => {
                    loose.push((name, binder, only.ty.dual(), Some(component)))
                }
                (&[(provider, server)], _) => {
                    clients.iter().try_for_each(|(_, call)| {
                        self.unify(name, binder, server.ty.dual(), call.ty)
                    })?;
                    let clients = clients.iter().map(|client| client.0).collect();
                    services.push(Service { name, at: server.at, provider, clients });
                }
                (&[(left, one), (right, other)], []) => {
                    self.unify(name, binder, one.ty.dual(), other.ty)?;
                    if trees.together(left, right) {
                        return Err(Flaw::Cycle(name, [one.at, other.at]).into());
                    }
                    trees.join(left, right);
                }
                ([.., (_, one), (_, other)], _) => {
                    return Err(Flaw::Twice(name, [one.at, other.at]).into());
                }
            }
        }
        order_services(services, &mut trees, slacks.len() + 1)?;
        let loose = LooseEnds { ends: loose, takers: Takers::new(trees, slacks) };
        if loose.takers.is_empty() {
            return self.tie(loose);
        }
        self.loose_ends.push(loose);
        Ok(())
    }

    /// Gives each loose end to an `ok` in another tree, or else to T?.
    pub(super) fn tie(&mut self, LooseEnds { mut ends, mut takers }: LooseEnds) -> Inferred<()> {
        if !takers.is_empty() {
            // An unknown type can still become `?A`, and so needs a taker least.
            ends.sort_by_key(|end| match self.store.form(end.2) {
                (Form::Unknown, _) => 2,
                (Form::Maybe(_), false) => 1,
                _ => 0,
            });
        }
        for (name, at, ty, component) in ends {
            let form = self.store.form(ty);
            let (is_client, may_fail) =
                (matches!(form, (Form::Client(_), false)), matches!(form, (Form::Maybe(_), false)));
            if !is_client && takers.take(component, may_fail).is_none() {
                let unused = self.store.any(Form::Client, Origin::Unused(at, name));
                self.unify(name, at, ty, unused)?;
            }
        }
        Ok(())
    }
}

/// Each service needs a cut with its provider on one side and all its clients on the other.
fn order_services(
    mut services: Vec<Service>,
    trees: &mut Partition,
    size: usize,
) -> Result<(), Flaw> {
    // For each tree: its services, and the number of uncut services that it takes part in.
    let (mut provided, mut degrees) = (vec![Vec::new(); size], vec![0_usize; size]);
    for (number, service) in services.iter_mut().enumerate() {
        service.provider = trees.find(service.provider);
        service.clients.iter_mut().for_each(|client| *client = trees.find(*client));
        provided[service.provider].push(number);
        service.members().for_each(|tree| degrees[tree] += 1);
    }
    let mut is_cut = vec![false; services.len()];
    let mut todo: Vec<_> = (0..size).collect();
    loop {
        let only_service = |tree: usize| provided[tree].iter().copied().find(|&it| !is_cut[it]);
        let next = match todo.pop() {
            Some(tree)
                if degrees[tree] == 1
                    && let Some(next) = only_service(tree) =>
            {
                next
            }
            Some(_) => continue,
            None => {
                let left = || (0..services.len()).filter(|&it| !is_cut[it]);
                let Some(first) = left().next() else { return Ok(()) };
                let separates = |&cut: &usize| {
                    let mut sides = Partition::new(size);
                    for other in left().filter(|&other| other != cut).map(|it| &services[it]) {
                        other.clients.iter().for_each(|&client| sides.join(other.provider, client));
                    }
                    services[cut]
                        .clients
                        .iter()
                        .all(|&client| !sides.together(services[cut].provider, client))
                };
                // If each provider has one service and is a client too, they form a cycle.
                let has_hope = left().any(|it| provided[services[it].provider].len() > 1);
                let found = has_hope.then(|| left().find(separates)).flatten();
                found.ok_or(Flaw::Cycle(services[first].name, [services[first].at; 2]))?
            }
        };
        is_cut[next] = true;
        services[next].members().for_each(|tree| degrees[tree] -= 1);
        todo.extend(services[next].members());
    }
}

impl Service {
    fn members(&self) -> impl Iterator<Item = usize> {
        self.clients.iter().copied().chain([self.provider])
    }
}
