//! From the types that inference found to a derivation, from its root up.

use hashbrown::HashMap;
use lampi_ir::deeper;
use lampi_ir::process::{Binding, DefinitionId, Label, Name, Node, NodeId, Process};

use super::{Contexts, Rule, Size, Step, StepId, Steps, Subject};
use crate::types::session::ParameterType;
use crate::types::session::context::{Context, Slack, Use};
use crate::types::session::error::Flaw;
use crate::types::session::graph::{Session, Shape};
use crate::types::session::rules::Inferred;
use crate::types::session::store::Origin;
use crate::types::session::transfer::Exporter;

/// The context that inference found for each process.
#[derive(Default)]
pub struct Record {
    pub(super) contexts: HashMap<NodeId, (HashMap<Name, Use>, Slack)>,
    size: Size,
}

impl Record {
    pub(in crate::types::session) fn note(
        &mut self,
        at: NodeId,
        context: &Context,
    ) -> Result<(), Flaw> {
        let uses = context.linear().iter().chain(context.shared());
        self.contexts.insert(at, (uses.map(|(&name, &it)| (name, it)).collect(), context.slack));
        self.size.add(context.size())
    }
}

pub(in crate::types::session) struct Builder<'a> {
    pub process: &'a Process,
    pub exporter: Exporter<'a>,
    pub record: Record,
    pub parameters: &'a HashMap<Name, ParameterType>,
    pub steps: &'a mut Steps,
}

impl Contexts {
    fn with(mut self, name: Name, session: Session) -> Self {
        self.linear.insert(name, session);
        self
    }

    pub(super) fn without(mut self, name: Name) -> Self {
        self.linear.remove(&name);
        self
    }

    fn len(&self) -> usize {
        self.linear.len() + self.unrestricted.len()
    }
}

impl Builder<'_> {
    /// The root, for which each type in `unrestricted` is `?A`.
    pub fn process(
        &mut self,
        linear: &[(Name, Session)],
        unrestricted: &[(Name, Session)],
    ) -> Inferred<()> {
        let zones = linear.iter().map(|&(name, session)| (name, session, false));
        let contexts =
            self.contexts(zones.chain(unrestricted.iter().map(|&(name, it)| (name, it, true))));
        let root = self.node(self.process.root, contexts.clone())?;
        if self.steps.bodies.is_empty() {
            return Ok(());
        }
        let premises = self.steps.bodies.values().copied().chain([root]).collect();
        self.push(Rule::Definitions, Subject::Node(self.process.root), contexts, premises).map(drop)
    }

    pub fn definition(&mut self, id: DefinitionId) -> Inferred<()> {
        let definition = &self.process.definitions[id];
        let contexts = self.contexts(definition.parameters.iter().filter_map(|parameter| {
            let known = self.parameters.get(&parameter.name)?;
            Some((parameter.name, known.session, known.is_shared))
        }));
        let body = self.node(definition.body, contexts.clone())?;
        let step = self.push(Rule::Body, Subject::Head(id), contexts, vec![body])?;
        self.steps.bodies.insert(id, step);
        Ok(())
    }

    /// From names with their types, and whether each is shared.
    fn contexts(&self, names: impl Iterator<Item = (Name, Session, bool)>) -> Contexts {
        let mut contexts = Contexts::default();
        for (name, session, is_shared) in names {
            match self.exporter.graph.called(session).filter(|_| is_shared) {
                Some(called) => contexts.unrestricted.insert(name, called),
                None => contexts.linear.insert(name, session),
            };
        }
        contexts
    }

    pub(super) fn push(
        &mut self,
        rule: Rule,
        subject: Subject,
        contexts: Contexts,
        premises: Vec<StepId>,
    ) -> Inferred<StepId> {
        let parts = if let Subject::Part(part) = &subject { part.components.len() } else { 1 };
        self.steps.size.add(parts + contexts.len())?;
        Ok(self.steps.all.push(Step { rule, subject, contexts, premises }))
    }

    pub(super) fn node(&mut self, at: NodeId, contexts: Contexts) -> Inferred<StepId> {
        // What waits on the stack is charged too, since the steps come only on the way back.
        self.record.size.add(contexts.len() / 2)?;
        deeper(|| match self.process.nodes[at] {
            Node::Zero | Node::Par(..) | Node::New(..) => self.composition(at, contexts),
            Node::Ok => self.push(Rule::Ok, Subject::Node(at), contexts, Vec::new()),
            _ => {
                let clients = self.clients(&contexts, |name| self.is_linear_in(at, name));
                self.with_clients(&Subject::Node(at), contexts, &clients, |builder, contexts| {
                    let (rule, premises) = builder.premises(at, &contexts)?;
                    builder.push(rule, Subject::Node(at), contexts, premises)
                })
            }
        })
    }

    pub(super) fn is_linear_in(&self, at: NodeId, name: Name) -> bool {
        match &self.process.nodes[at] {
            Node::Instance(id, arguments) => {
                let mut pairs = self.process.definitions[*id].parameters.iter().zip(arguments);
                pairs.any(|(to, it)| {
                    it.channel() == Some(name) && !self.parameters[&to.name].is_shared
                })
            }
            _ => self.record.contexts[&at].0.get(&name).is_some_and(|usage| !usage.is_shared),
        }
    }

    /// The names of a type `?A` that can go to Θ, each with its `A`.
    pub(super) fn clients(
        &self,
        contexts: &Contexts,
        is_linear: impl Fn(Name) -> bool,
    ) -> Vec<(Name, Session)> {
        let called = |(&name, &session)| Some((name, self.exporter.graph.called(session)?));
        contexts.linear.iter().filter_map(called).filter(|it| !is_linear(it.0)).collect()
    }

    /// T? for each of `clients`, under the derivation that `above` gives.
    pub(super) fn with_clients(
        &mut self,
        subject: &Subject,
        mut contexts: Contexts,
        clients: &[(Name, Session)],
        above: impl FnOnce(&mut Self, Contexts) -> Inferred<StepId>,
    ) -> Inferred<StepId> {
        let mut conclusions = Vec::new();
        for &(name, called) in clients {
            self.record.size.add(contexts.len() / 2)?;
            conclusions.push(contexts.clone());
            contexts.linear.remove(&name);
            contexts.unrestricted.insert(name, called);
        }
        let top = above(self, contexts)?;
        conclusions.into_iter().try_rfold(top, |premise, contexts| {
            self.push(Rule::Client, subject.clone(), contexts, vec![premise])
        })
    }

    /// The rule for a process that is no composition, and the derivations of its premises.
    fn premises(&mut self, at: NodeId, contexts: &Contexts) -> Inferred<(Rule, Vec<StepId>)> {
        let node = &self.process.nodes[at];
        let shape = node.channel().and_then(|x| contexts.linear.get(&x));
        let shape = shape.map(|&session| self.exporter.graph.unfold(session));
        let same = || contexts.clone();
        let each_child = || node.children().map(|child| (child, same())).collect();
        let (rule, goals): (_, Vec<_>) = match (node, shape) {
            (Node::Forward(..), _) => (Rule::Identity, vec![]),
            (Node::Close(_), _) => (Rule::One, vec![]),
            (Node::None(_), _) => (Rule::None, vec![]),
            (Node::Instance(..), _) => (Rule::Instance, vec![]),
            (Node::Sum(_), _) => (Rule::Sum, each_child()),
            (Node::Permute(..), _) => (Rule::Permute, each_child()),
            (Node::If(..), _) => (Rule::If, each_child()),
            (&Node::Wait(x, next), _) => (Rule::Bottom, vec![(next, same().without(x))]),
            (&Node::Send(send), Some(Shape::Tensor(a, b))) => {
                return Ok((Rule::Tensor, self.sides(at, send, [a, b], contexts)?));
            }
            (&Node::Recv(Binding { channel, bound, next }), Some(Shape::Tensor(a, b))) => {
                (Rule::Par, vec![(next, same().with(bound, a).with(channel, b))])
            }
            (&Node::Some(x, next), Some(Shape::Maybe(a))) => {
                (Rule::Some, vec![(next, same().with(x, a))])
            }
            (&Node::Await(x, _, next), Some(Shape::Maybe(a))) => {
                (Rule::Await, vec![(next, same().with(x, a))])
            }
            (&Node::Put(x, _, next), Some(Shape::Put(a))) => {
                (Rule::Put, vec![(next, same().with(x, a))])
            }
            (&Node::Get(get), Some(Shape::Put(a))) => {
                (Rule::Get, vec![(get.next, same().with(get.channel, a))])
            }
            (&Node::Select(x, label, next), Some(Shape::Select(listed))) => {
                (Rule::Select, vec![(next, same().with(x, self.branch(&listed, label, x, next)))])
            }
            (&Node::Case(x, ref branches), Some(Shape::Select(listed))) => {
                let goal = |&(label, next): &_| {
                    (next, same().with(x, self.branch(&listed, label, x, next)))
                };
                (Rule::Case, branches.iter().map(goal).collect())
            }
            (&Node::Serve(Binding { channel, bound, next }), Some(Shape::Client(a))) => {
                (Rule::Server, vec![(next, same().without(channel).with(bound, a))])
            }
            (&Node::Call(call), _) if let Some(&a) = contexts.unrestricted.get(&call.channel) => {
                (Rule::Copy, vec![(call.next, same().with(call.bound, a))])
            }
            _ => return Err(Flaw::Underivable(Some(at)).into()),
        };
        let premises = goals.into_iter().map(|(next, contexts)| self.node(next, contexts));
        Ok((rule, premises.collect::<Inferred<_>>()?))
    }

    /// The type of `x` in `next`, which follows `label`. An unlisted label has a type of its own.
    fn branch(
        &mut self,
        listed: &[(Label, Session)],
        label: Label,
        x: Name,
        next: NodeId,
    ) -> Session {
        if let Ok(position) = listed.binary_search_by_key(&label, |branch| branch.0) {
            return listed[position].1;
        }
        if let Some(usage) = self.record.contexts[&next].0.get(&x) {
            return self.exporter.export(usage.ty);
        }
        let any = self.exporter.graph.add(Shape::Variable(None), [Origin::Judgement; 2]);
        self.exporter.graph.add(Shape::Client(any), [Origin::Judgement; 2])
    }
}
