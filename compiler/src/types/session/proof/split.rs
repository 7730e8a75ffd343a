//! Cut, mix and T⊗ in a derivation: which components go to which premise.
//!
//! The process is split as it is written where that works, and otherwise rearranged.

use hashbrown::{HashMap, HashSet};
use lampi_ir::deeper;
use lampi_ir::process::{Binding, Name, Node, NodeId};

use super::build::Builder;
use super::{Contexts, Rule, StepId, Subject};
use crate::partition::Partition;
use crate::types::session::compose::Composition;
use crate::types::session::error::Flaw;
use crate::types::session::graph::{Session, Shape};
use crate::types::session::rules::Inferred;
use crate::types::session::takers::Takers;

/// A component that uses a name.
#[derive(Clone, Copy)]
struct End {
    component: NodeId,
    session: Session,
    is_linear: bool,
}

/// The ends of each name that is restricted in a composition, or linear around it.
type Ends = HashMap<Name, Vec<End>>;

type Side = HashSet<NodeId>;

impl Builder<'_> {
    pub(super) fn composition(&mut self, at: NodeId, contexts: Contexts) -> Inferred<StepId> {
        let whole = Composition::of(self.process, at);
        let ends = self.ends(&whole, &contexts, &[]);
        self.part(Some(at), whole, &ends, contexts)
    }

    /// The premises of T⊗, where the two names of `send` have the types `sessions`.
    pub(super) fn sides(
        &mut self,
        at: NodeId,
        send: Binding,
        sessions: [Session; 2],
        contexts: &Contexts,
    ) -> Inferred<Vec<StepId>> {
        let (whole, rest) =
            (Composition::of(self.process, send.next), contexts.clone().without(send.channel));
        let sent = [(send.bound, sessions[0]), (send.channel, sessions[1])];
        let ends = self.ends(&whole, &rest, &sent);
        let [near, far] = sent.map(|(name, _)| components(&ends[&name]));
        let side = self.separate(Some(send.next), &whole, &ends, None, &near, &far);
        let side = side.ok_or(Flaw::Underivable(Some(at)))?;
        self.halves(Some(send.next), &whole, &ends, &side, &rest, sent.map(Some))
    }

    /// Each end that no component has goes to an `ok`, unless T? can drop it.
    fn ends(&mut self, whole: &Composition, contexts: &Contexts, sent: &[(Name, Session)]) -> Ends {
        let restricted = whole.restricted.iter().map(|it| it.0);
        let joined: Vec<_> = restricted.chain(sent.iter().map(|it| it.0)).collect();
        let mut ends: Ends =
            joined.iter().chain(contexts.linear.keys()).map(|&it| (it, Vec::new())).collect();
        for &component in &whole.components {
            let mut uses: Vec<_> = self.record.contexts[&component].0.iter().collect();
            uses.sort_unstable_by_key(|(name, _)| **name);
            for (name, usage) in uses {
                let Some(all) = ends.get_mut(name) else { continue };
                all.push(End {
                    component,
                    session: self.exporter.export(usage.ty),
                    is_linear: !usage.is_shared,
                });
            }
        }
        // The `send` is one more component.
        let send = whole.components.len();
        let positions: HashMap<_, _> = whole.components.iter().copied().zip(0..).collect();
        let (mut trees, mut loose) = (Partition::new(send + 1), Vec::new());
        for name in joined {
            let sent = sent.iter().find(|it| it.0 == name);
            let own = ends[&name]
                .iter()
                .map(|end| (positions[&end.component], end.session, end.is_linear));
            let all: Vec<_> = own.chain(sent.map(|it| (send, it.1.dual(), true))).collect();
            match all[..] {
                [(one, _, true), (other, _, true)] => trees.join(one, other),
                [(tree, session, _), ..] if all.len() == 1 || all.iter().all(|end| !end.2) => {
                    loose.push((name, session.dual(), Some(tree)));
                }
                _ => {}
            }
        }
        let unused = contexts.linear.iter().filter(|(name, _)| ends[*name].is_empty());
        loose.extend(unused.map(|(&name, &session)| (name, session, None)));
        let graph = &*self.exporter.graph;
        let may_fail = |it: Session| !it.is_dual && matches!(graph.unfold(it), Shape::Maybe(_));
        loose.retain(|end| graph.called(end.1).is_none());
        loose.sort_by_key(|end| may_fail(end.1));
        let slacks: Vec<_> = whole.components.iter().map(|it| self.record.contexts[it].1).collect();
        let mut takers = Takers::new(trees, &slacks);
        for (name, session, component) in loose {
            let Some(taker) = takers.take(component, may_fail(session)) else { continue };
            let end = End { component: whole.components[taker], session, is_linear: true };
            ends.entry(name).or_default().push(end);
        }
        ends
    }

    /// Derives some components of a composition. `written` is the node that holds just those.
    fn part(
        &mut self,
        written: Option<NodeId>,
        part: Composition,
        ends: &Ends,
        contexts: Contexts,
    ) -> Inferred<StepId> {
        if let ([], &[only]) = (&part.restricted[..], &part.components[..]) {
            return self.node(only, contexts);
        }
        let subject = written.map_or_else(|| Subject::Part(part.clone()), Subject::Node);
        let members: Side = part.components.iter().copied().collect();
        let is_linear =
            |name| ends[&name].iter().any(|it| it.is_linear && members.contains(&it.component));
        let clients = self.clients(&contexts, is_linear);
        self.with_clients(&subject, contexts, &clients, |builder, contexts| {
            let (rule, premises) = deeper(|| builder.split(written, &part, ends, &contexts))?;
            builder.push(rule, subject.clone(), contexts, premises)
        })
    }

    fn split(
        &mut self,
        written: Option<NodeId>,
        part: &Composition,
        ends: &Ends,
        contexts: &Contexts,
    ) -> Inferred<(Rule, Vec<StepId>)> {
        let Some(&first) = part.components.first() else { return Ok((Rule::Zero, Vec::new())) };
        let inner = written.map(|at| match self.process.nodes[at] {
            Node::New(_, next) => next,
            _ => at,
        });
        let is_proper = |side: &Side| inner == written && side.len() < part.components.len();
        let mix =
            |written| self.separate(written, part, ends, None, &[first], &[]).filter(is_proper);
        if let Some(side) = mix(inner).or_else(|| mix(None)) {
            return Ok((Rule::Mix, self.halves(inner, part, ends, &side, contexts, [None; 2])?));
        }
        for &(name, _) in &part.restricted {
            let Some(near) = ends[&name].iter().find(|end| end.is_linear) else { continue };
            let mut far = components(&ends[&name]);
            far.retain(|&component| component != near.component);
            let Some(side) = self.separate(inner, part, ends, Some(name), &[near.component], &far)
            else {
                continue;
            };
            let mut rest = part.clone();
            rest.restricted.retain(|it| it.0 != name);
            let cut = [near.session, near.session.dual()].map(|session| Some((name, session)));
            let mut premises = self.halves(inner, &rest, ends, &side, contexts, cut)?;
            premises.rotate_left(usize::from(!side.contains(&first)));
            return Ok((Rule::Cut, premises));
        }
        Err(Flaw::Underivable(written.or(Some(first))).into())
    }

    /// The two operands of `written`, if it is a `|`.
    fn operands(&self, written: Option<NodeId>) -> Vec<(NodeId, Composition)> {
        match written.map(|at| &self.process.nodes[at]) {
            Some(&Node::Par(left, right)) => {
                [left, right].map(|at| (at, Composition::of(self.process, at))).into()
            }
            _ => Vec::new(),
        }
    }

    /// A side with all of `near` and none of `far`, which only the name `cut` joins to the rest.
    fn separate(
        &self,
        written: Option<NodeId>,
        part: &Composition,
        ends: &Ends,
        cut: Option<Name>,
        near: &[NodeId],
        far: &[NodeId],
    ) -> Option<Side> {
        let positions: HashMap<_, _> = part.components.iter().copied().zip(0..).collect();
        let mut classes = Partition::new(part.components.len());
        for (name, _) in part.restricted.iter().filter(|it| Some(it.0) != cut) {
            for pair in ends[name].windows(2) {
                classes
                    .join(*positions.get(&pair[0].component)?, *positions.get(&pair[1].component)?);
            }
        }
        let mut closure = |seeds: &[NodeId]| -> Side {
            let reached: HashSet<_> = seeds.iter().map(|it| classes.find(positions[it])).collect();
            let is_reached = |it: &NodeId| reached.contains(&classes.find(positions[it]));
            part.components.iter().copied().filter(is_reached).collect()
        };
        let operands = self.operands(written).into_iter().map(|(_, operand)| operand.components);
        let fits = |side: &Side| {
            near.iter().all(|it| side.contains(it)) && !far.iter().any(|it| side.contains(it))
        };
        operands.chain([near.to_vec()]).map(|seeds| closure(&seeds)).find(fits)
    }

    /// Derives `side` and then the rest, each with its share of Δ and its name of `added`.
    fn halves(
        &mut self,
        written: Option<NodeId>,
        part: &Composition,
        ends: &Ends,
        side: &Side,
        contexts: &Contexts,
        added: [Option<(Name, Session)>; 2],
    ) -> Inferred<Vec<StepId>> {
        let operands = self.operands(written);
        let is_near =
            |name: &Name| ends[name].iter().any(|it| it.is_linear && side.contains(&it.component));
        let half = |(near, added): (bool, Option<(Name, Session)>)| {
            let (mut half, mut contexts) = (part.clone(), contexts.clone());
            half.components.retain(|component| side.contains(component) == near);
            half.restricted.retain(|(name, _)| is_near(name) == near);
            contexts.linear.retain(|name, _| is_near(name) == near);
            contexts.linear.extend(added);
            let written =
                operands.iter().find(|operand| operand.1 == half).map(|operand| operand.0);
            self.part(written, half, ends, contexts)
        };
        [true, false].into_iter().zip(added).map(half).collect()
    }
}

fn components(ends: &[End]) -> Vec<NodeId> {
    ends.iter().map(|end| end.component).collect()
}
