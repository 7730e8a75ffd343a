//! A checker for derivations: the paper's two figures of well-formedness rules, an arm for each rule.

use lampi_ir::term::{Form, Grammar, Phrase, Var};

use super::PhraseType::{List, Multiset as Resources, Strict, Tuple};
use super::{Inference, LinearContext, Proof, Rule};
use crate::types::derivation::StepId;
use crate::types::intersection::{Multiset, Type, TypeId};

impl<'a, G: Grammar> Proof<'a, G> {
    /// The first step that does not follow from its premises by its rule.
    pub fn first_wrong_step(&self) -> Option<StepId> {
        let root = self.steps.last_idx();
        let conclusion = (Phrase::Term(self.term.whole()), &Strict(self.judgement.result));
        self.steps.iter_enumerated().find_map(|(id, step)| {
            let is_right = step.premises.iter().all(|&premise| premise < id)
                && self.follows(step) == Some(true)
                && (id != root || (step.subject, &step.ty) == conclusion);
            (!is_right).then_some(id)
        })
    }

    fn follows(&self, step: &Inference<'a, G::Id>) -> Option<bool> {
        let Inference { rule, linear: gamma, ty, .. } = step;
        let premises: Vec<_> = step.premises.iter().map(|&premise| &self.steps[premise]).collect();
        let is_about = |premise: &Inference<'a, G::Id>, subject| {
            premise.subject == subject && premise.unrestricted == step.unrestricted
        };
        // The η of a premise about `subject` whose Θ also has `x^!: η`.
        let under = |premise: &Inference<'a, G::Id>, x, subject| {
            let added = &self.unrestricted[premise.unrestricted?];
            (premise.subject == subject && added.var == x && added.rest == step.unrestricted)
                .then_some(&added.list)
        };
        // Γ and the variables that the rule binds are what the premises have between them.
        let splits = |bound: &LinearContext| {
            bound.keys().all(|x| !gamma.contains_key(x))
                && union([gamma, bound]) == union(premises.iter().map(|premise| &premise.linear))
        };
        let none = &LinearContext::new();

        Some(match (rule, self.term.form(step.subject), &premises[..], ty) {
            (Rule::LinearVariable, Form::Linear(x), [], &Strict(sigma)) => {
                *gamma == only(x, Multiset::power(sigma, 1))
            }
            (Rule::SlotVariable, Form::Slot(x, index), [copy], _) => {
                let mut theta =
                    self.assignments(step.unrestricted).map(|it| &self.unrestricted[it]);
                let eta_i = *theta.find(|it| it.var == x)?.list.get(index.0 as usize - 1)?;
                is_about(copy, Phrase::Variable(x))
                    && copy.ty == *ty
                    && splits(&only(x, Multiset::power(eta_i, 1)))
            }
            (Rule::Abstraction, Form::Abs(x, m), [body], &Strict(arrow)) => {
                let (sigma_k, eta, tau) = self.arrow(arrow)?;
                under(body, x, m)? == eta && body.ty == Strict(tau) && splits(&only(x, sigma_k))
            }
            (Rule::Application, Form::App(m, b), [function, bag], &Strict(result)) => {
                let Strict(arrow) = function.ty else { return None };
                let (sigma_j, eta, tau) = self.arrow(arrow)?;
                is_about(function, m)
                    && is_about(bag, b)
                    && self.suits(bag, sigma_j, eta)
                    && result == tau
                    && splits(none)
            }
            (Rule::Substitution, Form::Sub(m, b, x), [body, bag], _) => {
                let sigma_j = *body.linear.get(&x)?;
                is_about(bag, b)
                    && self.suits(bag, sigma_j, under(body, x, m)?)
                    && body.ty == *ty
                    && splits(&only(x, sigma_j))
            }
            (Rule::Bag, Form::Bag(c, u), [resources, slots], Tuple(sigma_k, eta)) => {
                is_about(resources, c)
                    && is_about(slots, u)
                    && resources.ty == Resources(*sigma_k)
                    && slots.ty == List(eta.clone())
                    && slots.linear.is_empty()
                    && splits(none)
            }
            (Rule::NoResources, Form::NoResources, [], Resources(Multiset::OMEGA)) => splits(none),
            (Rule::Resource, Form::Resource(m, c), [first, rest], Resources(whole)) => {
                let (sigma, k) = (whole.element?, whole.arity.checked_sub(1)?);
                is_about(first, m)
                    && is_about(rest, c)
                    && first.ty == Strict(sigma)
                    && rest.ty == Resources(Multiset::power(sigma, k))
                    && splits(none)
            }
            (Rule::EmptySlot, Form::EmptySlot, [], List(eta)) => eta.len() == 1 && splits(none),
            (Rule::FilledSlot, Form::FilledSlot(m), [content], List(eta)) => {
                let [sigma] = **eta else { return None };
                is_about(content, m)
                    && content.ty == Strict(sigma)
                    && gamma.is_empty()
                    && splits(none)
            }
            (Rule::Concatenation, Form::Concatenation(u, v), [left, right], List(whole)) => {
                let (List(epsilon), List(eta)) = (&left.ty, &right.ty) else { return None };
                is_about(left, u)
                    && is_about(right, v)
                    && **whole == [&**epsilon, &**eta].concat()
                    && gamma.is_empty()
                    && splits(none)
            }
            (Rule::Fail, Form::Fail(held), [], Strict(_)) => {
                let domain = union([gamma]).into_iter().map(|(x, sigma)| sigma.map(|_| x));
                !self.is_strict && domain.eq(itertools::sorted(held).map(|&x| Some(x)))
            }
            (Rule::Ok, Form::Ok, [], Strict(_)) => splits(none),
            (Rule::Sum, Form::Sum(m, n), [left, right], _) => {
                is_about(left, m)
                    && is_about(right, n)
                    && premises.iter().all(|premise| premise.linear == *gamma && premise.ty == *ty)
            }
            (Rule::Weakening, _, [same], Strict(_)) if !G::HAS_SHARING => {
                let (&x, _) = gamma.iter().find(|(x, _)| !same.linear.contains_key(x))?;
                is_about(same, step.subject)
                    && same.ty == *ty
                    && union([gamma]) == union([&same.linear, &only(x, Multiset::OMEGA)])
            }
            (Rule::Weakening | Rule::Sharing, Form::Share(m, copies, x), [body], _) => {
                let sigma_k = *gamma.get(&x)?;
                let copy = |&copy| Some((copy, Multiset::power(sigma_k.element?, 1)));
                let shared = copies.iter().map(copy).collect::<Option<LinearContext>>()?;
                (*rule == Rule::Weakening) == copies.is_empty()
                    && sigma_k.arity as usize == copies.len()
                    && is_about(body, m)
                    && body.ty == *ty
                    && union([gamma, &shared]) == union([&body.linear, &only(x, sigma_k)])
            }
            (Rule::LinearSubstitution, Form::LinearSub(m, n, x), [body, resource], _) => {
                let Strict(sigma) = resource.ty else { return None };
                is_about(body, m)
                    && is_about(resource, n)
                    && body.ty == *ty
                    && splits(&only(x, Multiset::power(sigma, 1)))
            }
            (Rule::SlotSubstitution, Form::SlotSub(m, u, x), [body, slots], _) => {
                let List(epsilon) = &slots.ty else { return None };
                epsilon.starts_with(under(body, x, m)?)
                    && is_about(slots, u)
                    && body.ty == *ty
                    && slots.linear.is_empty()
                    && splits(none)
            }
            _ => false,
        })
    }

    /// Whether the bag has a type `(σ^k, ε)` with `η ∝ ε`, and for a well-typed term `k = j`.
    fn suits(&self, bag: &Inference<'a, G::Id>, sigma_j: Multiset, eta: &[TypeId]) -> bool {
        let Tuple(sigma_k, epsilon) = &bag.ty else { return false };
        let has_one_sigma = sigma_j.element.zip(sigma_k.element).is_none_or(|(a, b)| a == b);
        has_one_sigma && epsilon.starts_with(eta) && (!self.is_strict || sigma_j == *sigma_k)
    }

    fn arrow(&self, ty: TypeId) -> Option<(Multiset, &super::List, TypeId)> {
        let Type::Arrow(linear, slots, result) = &self.judgement.types[ty] else { return None };
        Some((*linear, slots, *result))
    }
}

fn only(var: Var, ty: Multiset) -> LinearContext {
    [(var, ty)].into()
}

/// `Γ, Δ, ...` as a sorted list of assignments, in which `x: ω` has no type.
fn union<'c>(contexts: impl IntoIterator<Item = &'c LinearContext>) -> Vec<(Var, Option<TypeId>)> {
    let assignments = contexts
        .into_iter()
        .flatten()
        .flat_map(|(&var, ty)| std::iter::repeat_n((var, ty.element), ty.arity.max(1) as usize));
    itertools::sorted(assignments).collect()
}
