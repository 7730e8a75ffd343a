//! Checks a derivation against the rules, one step at a time. It knows nothing of inference.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use lampi_ir::integer::Sort;
use lampi_ir::process::{Argument, DefinitionId, Label, Name, Node, NodeId};

use super::{Contexts, Proof, Rule, Step, StepId, Subject};
use crate::types::session::compose::Composition;
use crate::types::session::graph::{Session, Shape};

type Assignments = BTreeMap<Name, Session>;

/// Whether a connective is that of the end that speaks first, or its dual.
const OUTPUT: bool = false;
const INPUT: bool = true;

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

/// `Δ, Δ'`, which share no name.
fn joined(
    mut all: Assignments,
    more: impl IntoIterator<Item = (Name, Session)>,
) -> Option<Assignments> {
    more.into_iter().all(|(name, session)| all.insert(name, session).is_none()).then_some(all)
}

fn without(all: &Assignments, name: Name) -> Assignments {
    all.iter().filter(|it| *it.0 != name).map(|(&name, &session)| (name, session)).collect()
}

impl Proof<'_> {
    /// Fails with a step that does not follow from its premises, or a root that is not the process.
    pub fn check(&self) -> Result<(), StepId> {
        let root = self.steps.last_idx();
        let wrong = self.steps.iter_enumerated().find(|&(id, step)| {
            let is_root = step.rule != Rule::Definitions || id == root;
            !is_root
                || step.premises.iter().any(|&premise| premise >= id)
                || self.step(step).is_none()
        });
        match wrong {
            Some((id, _)) => Err(id),
            None => self.root(&self.steps[root]).ok_or(root),
        }
    }

    fn root(&self, root: &Step) -> Option<()> {
        let Contexts { linear, unrestricted } = &root.contexts;
        let free: HashSet<_> = self.process.free.iter().collect();
        require(
            joined(linear.clone(), unrestricted.clone())?.keys().all(|name| free.contains(name)),
        )?;
        require((root.rule == Rule::Definitions) != self.process.definitions.is_empty())?;
        self.is_about(root, &self.congruence_class(&Subject::Node(self.process.root))?)
    }

    fn step(&self, step: &Step) -> Option<()> {
        let premises: Vec<_> = step.premises.iter().map(|&id| &self.steps[id]).collect();
        let Contexts { linear, unrestricted } = &step.contexts;
        match (step.rule, &step.subject, &premises[..]) {
            (Rule::Body, &Subject::Head(id), [body]) => {
                let definition = &self.process.definitions[id];
                let channels = definition.parameters.iter().filter(|it| it.sort == Sort::Channel);
                let names = joined(linear.clone(), unrestricted.clone())?;
                require(channels.clone().count() == names.len())?;
                require(channels.into_iter().all(|parameter| names.contains_key(&parameter.name)))?;
                self.follows(step, body, definition.body, linear)
            }
            (Rule::Definitions, &Subject::Node(root), [.., last]) => {
                require(premises.len() == self.process.definitions.len() + 1)?;
                self.process
                    .definitions
                    .indices()
                    .try_for_each(|id| self.signature(id).map(drop))?;
                self.follows(step, last, root, linear)
            }
            (Rule::Client, _, [premise]) => {
                let x = *linear.keys().find(|x| !premise.contexts.linear.contains_key(x))?;
                let theta = joined(unrestricted.clone(), [(x, self.graph.called(linear[&x])?)])?;
                self.equal_contexts(&premise.contexts.unrestricted, &theta)?;
                self.equal_contexts(&premise.contexts.linear, &without(linear, x))?;
                self.is_about(premise, &self.congruence_class(&step.subject)?)
            }
            (Rule::Zero, _, []) => {
                require(linear.is_empty())?;
                self.is_about(step, &Default::default())
            }
            (Rule::Mix, _, &[left, right]) => {
                self.splits(step, &step.subject, None, [left, right], linear, [None; 2])
            }
            (Rule::Cut, _, &[left, right]) => {
                let x =
                    *left.contexts.linear.keys().find(|x| right.contexts.linear.contains_key(x))?;
                let ends = [left.contexts.linear[&x], left.contexts.linear[&x].dual()]
                    .map(|it| Some((x, it)));
                self.splits(step, &step.subject, Some(x), [left, right], linear, ends)
            }
            _ => match self.congruence_class(&step.subject)? {
                (restricted, components) if restricted.is_empty() && components.len() == 1 => {
                    let node = &self.process.nodes[components[0]];
                    match node.channel().filter(|_| step.rule != Rule::Copy) {
                        Some(x) => self.action(step, node, x, &premises),
                        None => self.other_form(step, node, &premises),
                    }
                }
                _ => None,
            },
        }
    }

    /// The rules for an action on the linear name `x`.
    fn action(&self, step: &Step, node: &Node, x: Name, premises: &[&Step]) -> Option<()> {
        let (own, delta) = (*step.contexts.linear.get(&x)?, without(&step.contexts.linear, x));
        let then = |added: &[(Name, Session)]| {
            let ([premise], Some(next)) = (premises, node.children().next()) else { return None };
            self.follows(step, premise, next, &joined(delta.clone(), added.iter().copied())?)
        };
        let is_axiom = premises.is_empty() && delta.is_empty();
        match (step.rule, node, own.is_dual, self.graph.unfold(own)) {
            (Rule::One, Node::Close(_), OUTPUT, Shape::One) => require(is_axiom),
            (Rule::Bottom, Node::Wait(..), INPUT, Shape::One) => then(&[]),
            (Rule::Tensor, Node::Send(send), OUTPUT, Shape::Tensor(a, b)) => {
                let ends = [Some((send.bound, a)), Some((x, b))];
                self.splits(
                    step,
                    &Subject::Node(send.next),
                    None,
                    premises.try_into().ok()?,
                    &delta,
                    ends,
                )
            }
            (Rule::Par, Node::Recv(recv), INPUT, Shape::Tensor(a, b)) => {
                then(&[(recv.bound, a), (x, b)])
            }
            (Rule::Await, &Node::Await(_, dependents, _), INPUT, Shape::Maybe(a)) => {
                let mut listed = self.process.sets.names(dependents);
                listed.sort_unstable();
                require(listed.iter().eq(delta.keys()))?;
                self.may_all_fail(&delta).and(then(&[(x, a)]))
            }
            (Rule::Some, Node::Some(..), OUTPUT, Shape::Maybe(a)) => then(&[(x, a)]),
            (Rule::None, Node::None(_), OUTPUT, Shape::Maybe(_)) => require(is_axiom),
            (Rule::Select, &Node::Select(_, label, _), OUTPUT, Shape::Select(listed)) => {
                then(&[(x, after(&listed, label)?)])
            }
            (Rule::Case, Node::Case(_, branches), INPUT, Shape::Select(listed)) => {
                let offered: HashSet<_> = branches.iter().map(|branch| branch.0).collect();
                require(
                    premises.len() == branches.len()
                        && listed.iter().all(|it| offered.contains(&it.0)),
                )?;
                branches.iter().zip(premises).try_for_each(|(&(label, next), premise)| {
                    let a = after(&listed, label).or(premise.contexts.linear.get(&x).copied())?;
                    self.follows(step, premise, next, &joined(delta.clone(), [(x, a)])?)
                })
            }
            (Rule::Server, Node::Serve(serve), INPUT, Shape::Client(a)) => {
                require(delta.is_empty()).and(then(&[(serve.bound, a)]))
            }
            (Rule::Put, Node::Put(..), OUTPUT, Shape::Put(a))
            | (Rule::Get, Node::Get(_), INPUT, Shape::Put(a)) => then(&[(x, a)]),
            _ => None,
        }
    }

    fn other_form(&self, step: &Step, node: &Node, premises: &[&Step]) -> Option<()> {
        let Contexts { linear, unrestricted } = &step.contexts;
        require(premises.len() == node.children().count())?;
        let children_have = |linear: &Assignments| {
            node.children()
                .zip(premises)
                .try_for_each(|(next, it)| self.follows(step, it, next, linear))
        };
        match (step.rule, node) {
            (Rule::Identity, Node::Forward(x, y)) => {
                require(x != y && linear.len() == 2)?;
                self.equal(*linear.get(x)?, linear.get(y)?.dual())
            }
            (Rule::Copy, Node::Call(call)) => children_have(&joined(
                linear.clone(),
                [(call.bound, *unrestricted.get(&call.channel)?)],
            )?),
            (Rule::Ok, Node::Ok) => Some(()),
            (Rule::Sum, Node::Sum(_)) => self.may_all_fail(linear).and(children_have(linear)),
            (Rule::If, Node::If(..)) => children_have(linear),
            (Rule::Permute, Node::Permute(names, _)) if names.len() < 2 => children_have(linear),
            (Rule::Permute, Node::Permute(names, next)) => {
                let have_one_type = |zone: &Assignments| {
                    names
                        .iter()
                        .try_for_each(|name| self.equal(*zone.get(&names[0])?, *zone.get(name)?))
                };
                have_one_type(linear)
                    .or(have_one_type(unrestricted))
                    .or_else(|| self.avoids(*next, names))?;
                self.may_all_fail(linear).and(children_have(linear))
            }
            (Rule::Instance, Node::Instance(id, arguments)) => self.instance(step, *id, arguments),
            _ => None,
        }
    }

    /// Δ is just the linear arguments, and each argument's type fits that of its parameter.
    fn instance(&self, step: &Step, id: DefinitionId, arguments: &[Argument]) -> Option<()> {
        let (signature, mut unused) = (self.signature(id)?, step.contexts.linear.clone());
        let mut pairs = Vec::new();
        for (parameter, argument) in self.process.definitions[id].parameters.iter().zip(arguments) {
            let Some(name) = argument.channel() else { continue };
            pairs.push(match signature.linear.get(&parameter.name) {
                Some(&promised) => (promised, unused.remove(&name)?),
                None => (
                    *signature.unrestricted.get(&parameter.name)?,
                    *step.contexts.unrestricted.get(&name)?,
                ),
            });
        }
        let mut variables = HashMap::new();
        require(unused.is_empty())?;
        self.unfold_together(pairs, |promised, actual| {
            match (self.graph.unfold(promised), self.graph.unfold(actual)) {
                (Shape::Variable(_), _) => {
                    let value = actual.dual_if(promised.is_dual);
                    self.equal(*variables.entry(promised.node).or_insert(value), value)
                        .map(|()| Vec::new())
                }
                (Shape::Select(own), Shape::Select(other))
                    if promised.is_dual == actual.is_dual =>
                {
                    let selected = if promised.is_dual == OUTPUT { &own } else { &other };
                    selected
                        .iter()
                        .map(|it| Some((after(&own, it.0)?, after(&other, it.0)?)))
                        .collect()
                }
                _ => self.parts_of_both(promised, actual),
            }
        })
    }

    /// The contexts of a definition, which the root has among its premises.
    fn signature(&self, id: DefinitionId) -> Option<&Contexts> {
        let step = self.steps.get(*self.steps.last()?.premises.get(id.index())?)?;
        matches!((step.rule, &step.subject), (Rule::Body, &Subject::Head(own)) if own == id)
            .then_some(&step.contexts)
    }

    /// `premise` is `next |- linear; Θ`, with the Θ of `step`.
    fn follows(
        &self,
        step: &Step,
        premise: &Step,
        next: NodeId,
        linear: &Assignments,
    ) -> Option<()> {
        self.equal_contexts(&premise.contexts.linear, linear)?;
        self.equal_contexts(&premise.contexts.unrestricted, &step.contexts.unrestricted)?;
        self.is_about(premise, &self.congruence_class(&Subject::Node(next))?)
    }

    /// `whole` is `new cut. (P | Q)`, and P and Q share out `linear`, besides one of `ends` each.
    fn splits(
        &self,
        step: &Step,
        whole: &Subject,
        cut: Option<Name>,
        premises: [&Step; 2],
        linear: &Assignments,
        ends: [Option<(Name, Session)>; 2],
    ) -> Option<()> {
        let (mut restricted, mut components, mut all) =
            (Vec::from_iter(cut), Vec::new(), Assignments::new());
        for (premise, end) in premises.into_iter().zip(ends) {
            let mut share = premise.contexts.linear.clone();
            end.into_iter()
                .try_for_each(|(name, session)| self.equal(share.remove(&name)?, session))?;
            all = joined(all, share)?;
            self.equal_contexts(&premise.contexts.unrestricted, &step.contexts.unrestricted)?;
            let (names, nodes) = self.congruence_class(&premise.subject)?;
            restricted.extend(names);
            components.extend(nodes);
        }
        restricted.sort_unstable();
        components.sort_unstable();
        require((restricted, components) == self.congruence_class(whole)?)?;
        self.equal_contexts(&all, linear)
    }

    /// The restricted names and the components, both sorted.
    fn congruence_class(&self, subject: &Subject) -> Option<(Vec<Name>, Vec<NodeId>)> {
        let Composition { restricted, mut components } = match subject {
            Subject::Node(node) => Composition::of(self.process, *node),
            Subject::Part(part) => part.clone(),
            Subject::Head(_) => return None,
        };
        let mut names: Vec<_> = restricted.into_iter().map(|it| it.0).collect();
        names.sort_unstable();
        components.sort_unstable();
        Some((names, components))
    }

    fn is_about(&self, step: &Step, class: &(Vec<Name>, Vec<NodeId>)) -> Option<()> {
        require(self.congruence_class(&step.subject)? == *class)
    }

    /// None of `names` occurs in the process at `root`.
    fn avoids(&self, root: NodeId, names: &[Name]) -> Option<()> {
        let mentioned =
            self.process.nodes_under(root).flat_map(|node| node.names(&self.process.sets));
        require(mentioned.into_iter().all(|name| !names.contains(&name)))
    }

    /// `&Δ`
    fn may_all_fail(&self, linear: &Assignments) -> Option<()> {
        let may_fail = |&it: &Session| {
            it.is_dual == OUTPUT && matches!(self.graph.unfold(it), Shape::Maybe(_))
        };
        require(linear.values().all(may_fail))
    }

    fn equal_contexts(&self, left: &Assignments, right: &Assignments) -> Option<()> {
        require(left.keys().eq(right.keys()))?;
        left.values().zip(right.values()).try_for_each(|(&left, &right)| self.equal(left, right))
    }

    /// They unfold to the same tree.
    fn equal(&self, left: Session, right: Session) -> Option<()> {
        self.unfold_together(vec![(left, right)], |left, right| match left == right {
            true => Some(Vec::new()),
            false => self.parts_of_both(left, right),
        })
    }

    /// Follows the pairs that `next` gives until it fails or all have been met before.
    fn unfold_together(
        &self,
        mut pairs: Vec<(Session, Session)>,
        mut next: impl FnMut(Session, Session) -> Option<Vec<(Session, Session)>>,
    ) -> Option<()> {
        let mut seen = HashSet::new();
        while let Some((left, right)) = pairs.pop() {
            let parts = next(left, right)?;
            if !parts.is_empty() && seen.insert((left, right)) {
                pairs.extend(parts);
            }
        }
        Some(())
    }

    /// The parts of two types that have one connective, in pairs.
    fn parts_of_both(&self, left: Session, right: Session) -> Option<Vec<(Session, Session)>> {
        let (one, other) = (self.graph.unfold(left), self.graph.unfold(right));
        let has_one_form = match (&one, &other) {
            (Shape::Variable(_), _) => false,
            (Shape::Select(one), Shape::Select(other)) => {
                one.iter().map(|it| it.0).eq(other.iter().map(|it| it.0))
            }
            _ => std::mem::discriminant(&one) == std::mem::discriminant(&other),
        };
        require(has_one_form && left.is_dual == right.is_dual)?;
        Some(one.parts().into_iter().zip(other.parts()).collect())
    }
}

fn after(listed: &[(Label, Session)], label: Label) -> Option<Session> {
    Some(listed[listed.binary_search_by_key(&label, |branch| branch.0).ok()?].1)
}
