//! Builds a derivation from the types that inference found, a step for each phrase.

use hashbrown::HashMap;
use index_vec::Idx;
use lampi_ir::deeper;
use lampi_ir::limits::TYPE_NODES;
use lampi_ir::term::{Form, Grammar, Phrase, Var};

use super::{ContextId, Extension, Inference, LinearContext, PhraseType, Proof, Rule};
use crate::types::derivation::StepId;
use crate::types::intersection::judgement::Reader;
use crate::types::intersection::rules::{Inferred, Record};
use crate::types::intersection::{Discipline, List, Multiset, Solved, Type, TypeError, TypeId};

/// `unused` are free variables that the conclusion gives the type ω.
pub(in crate::types::intersection) fn build<'a, G: Grammar>(
    term: &'a G,
    solved: &Solved<'_>,
    Record { nodes, variables }: &Record,
    unused: &[Var],
) -> Inferred<Proof<'a, G>> {
    let mut reader = Reader::new(&solved.store);
    let nodes = nodes.iter().map(|&(node, ty)| Ok((node, reader.strict(ty)?)));
    let nodes = nodes.collect::<Inferred<_>>()?;
    let variables = variables.iter().map(|&(var, ty)| Ok((var, reader.strict(ty)?)));
    let variables = variables.collect::<Inferred<_>>()?;
    let judgement = reader.judgement(&solved.free, solved.result)?;

    let is_strict = solved.store.discipline == Discipline::Strict;
    let (unrestricted, steps) = Default::default();
    let proof = Proof { term, is_strict, judgement, unrestricted, steps };
    let mut builder = Builder { proof, nodes, variables, assignments: 0 };
    let mut theta = None;
    for free in &solved.free {
        if builder.proof.judgement.unrestricted.contains_key(free.name) {
            theta = builder.extended(theta, free.var);
        }
    }
    let root = builder.derive(Phrase::Term(term.whole()), theta, &[])?;
    unused.iter().try_fold(root, |root, &var| builder.weakened(root, var))?;
    Ok(builder.proof)
}

struct Builder<'a, G: Grammar> {
    proof: Proof<'a, G>,
    /// The type of each node, by its index.
    nodes: HashMap<usize, TypeId>,
    /// The arrow that stands for each variable.
    variables: HashMap<Var, TypeId>,
    /// The size of all linear contexts, which can be quadratic in that of the term.
    assignments: usize,
}

impl<'a, G: Grammar> Builder<'a, G> {
    /// `wanted` is the η that a bag or its slots meet, from which an empty slot takes its type.
    fn derive(
        &mut self,
        subject: Phrase<'a, G::Id>,
        theta: Option<ContextId>,
        wanted: &[TypeId],
    ) -> Inferred<StepId> {
        let form = self.proof.term.form(subject);
        let premises = deeper(|| self.premises(form, theta, wanted))?;
        let linear = self.linear_context(form, &premises);
        let (rule, ty) = self.rule_and_type(subject, form, &premises, wanted);
        self.push(Inference { rule, premises, unrestricted: theta, linear, subject, ty })
    }

    fn premises(
        &mut self,
        form: Form<'a, Phrase<'a, G::Id>>,
        theta: Option<ContextId>,
        wanted: &[TypeId],
    ) -> Inferred<Vec<StepId>> {
        Ok(match form {
            Form::Linear(_) | Form::Fail(_) | Form::Ok | Form::NoResources | Form::EmptySlot => {
                Vec::new()
            }
            Form::Slot(var, index) => {
                let ty = self.variable(var).1[index.0 as usize - 1];
                vec![self.push(Inference {
                    rule: Rule::LinearVariable,
                    premises: Vec::new(),
                    unrestricted: theta,
                    linear: [(var, Multiset::power(ty, 1))].into(),
                    subject: Phrase::Variable(var),
                    ty: PhraseType::Strict(ty),
                })?]
            }
            Form::Abs(var, body) => vec![self.scope_of(var, body, theta)?],
            Form::App(function, bag) => {
                let function = self.derive(function, theta, &[])?;
                let wanted = self.arrow(self.strict_type(function)).1.clone();
                vec![function, self.derive(bag, theta, &wanted)?]
            }
            Form::Sub(body, bag, var) | Form::SlotSub(body, bag, var) => {
                let wanted = self.variable(var).1.clone();
                vec![self.scope_of(var, body, theta)?, self.derive(bag, theta, &wanted)?]
            }
            Form::Concatenation(left, right) => {
                let Phrase::Slots(before) = left else {
                    unreachable!("slots are split into slots")
                };
                let later = wanted.get(before.len()..).unwrap_or_default();
                vec![self.derive(left, theta, wanted)?, self.derive(right, theta, later)?]
            }
            Form::Sum(left, right)
            | Form::Bag(left, right)
            | Form::Resource(left, right)
            | Form::LinearSub(left, right, _) => {
                vec![self.derive(left, theta, &[])?, self.derive(right, theta, wanted)?]
            }
            Form::FilledSlot(body) | Form::Share(body, ..) => {
                vec![self.derive(body, theta, &[])?]
            }
        })
    }

    /// The premise of a binder. In the source calculus, `x: ω` has to come from weakening.
    fn scope_of(
        &mut self,
        var: Var,
        body: Phrase<'a, G::Id>,
        theta: Option<ContextId>,
    ) -> Inferred<StepId> {
        let theta = self.extended(theta, var);
        let body = self.derive(body, theta, &[])?;
        let needs_omega = !G::HAS_SHARING && !self.proof.steps[body].linear.contains_key(&var);
        if needs_omega { self.weakened(body, var) } else { Ok(body) }
    }

    fn weakened(&mut self, premise: StepId, var: Var) -> Inferred<StepId> {
        let mut step = self.proof.steps[premise].clone();
        step.linear.insert(var, Multiset::OMEGA);
        self.push(Inference { rule: Rule::Weakening, premises: vec![premise], ..step })
    }

    fn linear_context(
        &self,
        form: Form<'a, Phrase<'a, G::Id>>,
        premises: &[StepId],
    ) -> LinearContext {
        let mut context = LinearContext::new();
        let mut add = |var, ty: Multiset| {
            context.entry(var).and_modify(|sum| sum.arity += ty.arity).or_insert(ty);
        };
        let occurrence = |var| Multiset { arity: 1, ..self.variable(var).0 };
        let counted = if matches!(form, Form::Sum(..)) { &premises[..1] } else { premises };
        for (&var, &ty) in counted.iter().flat_map(|&premise| &self.proof.steps[premise].linear) {
            add(var, ty);
        }
        match form {
            Form::Linear(var) => add(var, occurrence(var)),
            Form::Fail(held) => held.iter().for_each(|&var| add(var, occurrence(var))),
            Form::Slot(var, _)
            | Form::Abs(var, _)
            | Form::Sub(_, _, var)
            | Form::LinearSub(_, _, var) => _ = context.remove(&var),
            Form::Share(_, copies, var) => {
                add(var, self.variable(var).0);
                copies.iter().for_each(|copy| _ = context.remove(copy));
            }
            _ => {}
        }
        context
    }

    fn rule_and_type(
        &mut self,
        subject: Phrase<'a, G::Id>,
        form: Form<'a, Phrase<'a, G::Id>>,
        premises: &[StepId],
        wanted: &[TypeId],
    ) -> (Rule, PhraseType) {
        let rule = rule_for(form);
        let types: Vec<_> = premises.iter().map(|&premise| &self.proof.steps[premise].ty).collect();
        let ty = match (subject, rule, &types[..]) {
            (Phrase::Term(node), ..) => PhraseType::Strict(self.nodes[&node.index()]),
            (_, Rule::NoResources, _) => PhraseType::Multiset(Multiset::OMEGA),
            (_, Rule::Resource, [PhraseType::Strict(first), PhraseType::Multiset(rest)]) => {
                PhraseType::Multiset(Multiset::power(*first, rest.arity + 1))
            }
            (_, Rule::EmptySlot, _) => {
                let any = || self.proof.judgement.types.push(Type::Variable);
                PhraseType::List([wanted.first().copied().unwrap_or_else(any)].into())
            }
            (_, Rule::FilledSlot, [PhraseType::Strict(ty)]) => PhraseType::List([*ty].into()),
            (_, Rule::Concatenation, [PhraseType::List(left), PhraseType::List(right)]) => {
                PhraseType::List([&**left, &**right].concat().into())
            }
            (_, Rule::Bag, [PhraseType::Multiset(resources), PhraseType::List(slots)]) => {
                PhraseType::Tuple(*resources, slots.clone())
            }
            // A part of a sum, or a sharing under its binder.
            _ => types[0].clone(),
        };
        (rule, ty)
    }

    fn extended(&mut self, rest: Option<ContextId>, var: Var) -> Option<ContextId> {
        let list = self.variable(var).1.clone();
        Some(self.proof.unrestricted.push(Extension { rest, var, list }))
    }

    fn push(&mut self, step: Inference<'a, G::Id>) -> Inferred<StepId> {
        self.assignments += step.linear.len();
        if self.assignments.max(self.proof.steps.len()) > TYPE_NODES {
            return Err(TypeError::TooLarge(None));
        }
        Ok(self.proof.steps.push(step))
    }

    fn strict_type(&self, step: StepId) -> TypeId {
        let PhraseType::Strict(ty) = self.proof.steps[step].ty else {
            unreachable!("a term has a strict type")
        };
        ty
    }

    /// The types of a variable's linear and unrestricted occurrences.
    fn variable(&self, var: Var) -> (Multiset, &List) {
        self.arrow(self.variables[&var])
    }

    fn arrow(&self, ty: TypeId) -> (Multiset, &List) {
        let Type::Arrow(linear, slots, _) = &self.proof.judgement.types[ty] else {
            unreachable!("inference gives an arrow to each variable and to each applied term")
        };
        (*linear, slots)
    }
}

fn rule_for<P>(form: Form<'_, P>) -> Rule {
    match form {
        Form::Linear(_) => Rule::LinearVariable,
        Form::Slot(..) => Rule::SlotVariable,
        Form::Abs(..) => Rule::Abstraction,
        Form::App(..) => Rule::Application,
        Form::Sub(..) => Rule::Substitution,
        Form::Fail(_) => Rule::Fail,
        Form::Ok => Rule::Ok,
        Form::Sum(..) => Rule::Sum,
        Form::Bag(..) => Rule::Bag,
        Form::NoResources => Rule::NoResources,
        Form::Resource(..) => Rule::Resource,
        Form::EmptySlot => Rule::EmptySlot,
        Form::FilledSlot(_) => Rule::FilledSlot,
        Form::Concatenation(..) => Rule::Concatenation,
        Form::Share(_, [], _) => Rule::Weakening,
        Form::Share(..) => Rule::Sharing,
        Form::LinearSub(..) => Rule::LinearSubstitution,
        Form::SlotSub(..) => Rule::SlotSubstitution,
    }
}
