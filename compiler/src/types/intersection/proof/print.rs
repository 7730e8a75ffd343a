//! The judgements of a derivation as text, with one spelling for each variable and each type.

use std::rc::Rc;

use hashbrown::HashMap;
use index_vec::IndexVec;
use itertools::Itertools;
use lampi_ir::print::PrintError;
use lampi_ir::term::{Grammar, Phrase};
use lampi_ir::{Notation, limits};

use super::{ContextId, Inference, PhraseType, Proof, Rule};
use crate::types::derivation::{Assignment, Derivation, Statement, Step, StepId, Turnstile};
use crate::types::intersection::print::UNRESTRICTED;
use crate::types::intersection::{List, Type};

impl<'a, G: Grammar> Proof<'a, G> {
    pub fn print(&self, notation: Notation) -> Result<Derivation, PrintError> {
        if self.least_bytes() > limits::PRINTED_BYTES {
            return Err(PrintError::TooLong);
        }
        let turnstile = if self.is_strict { Turnstile::WellTyped } else { Turnstile::WellFormed };
        let mut derivation = Derivation::new(notation, turnstile);
        let types = self.types_from_the_root();
        let (texts, abbreviations) = self.judgement.print_together(&types, notation)?;
        let texts: HashMap<_, _> = types.into_iter().zip(texts).collect();
        let list_text = |list: &List| &texts[&PhraseType::List(list.clone())];
        derivation.abbreviations = abbreviations;

        let mut print = self.term.phrase_printer(notation)?;
        let mut unrestricted: IndexVec<ContextId, Assignment> = IndexVec::new();
        for extension in &self.unrestricted {
            let name = print(Phrase::Variable(extension.var))? + notation.choose(UNRESTRICTED);
            unrestricted.push(Rc::new((name, list_text(&extension.list).clone())));
        }
        let mut known = HashMap::new();
        for step in &self.steps {
            let mut linear = Vec::new();
            for (&var, &ty) in &step.linear {
                if !known.contains_key(&(var, ty)) {
                    let text = texts[&PhraseType::Multiset(ty)].clone();
                    known.insert((var, ty), Rc::new((print(Phrase::Variable(var))?, text)));
                }
                linear.push(Rc::clone(&known[&(var, ty)]));
            }
            let theta = self.assignments(step.unrestricted).map(|it| Rc::clone(&unrestricted[it]));
            let mut unrestricted: Vec<_> = theta.collect();
            unrestricted.reverse();
            let (subject, result) = (print(step.subject)?, Some(texts[&step.ty].clone()));
            let prefix = self.lists_compared(step).map(|lists| {
                lists.map(list_text).iter().join(notation.choose([" <= ", " ∝ ", r" \varpropto "]))
            });
            derivation.push(Step {
                rule: step.rule.name(G::HAS_SHARING),
                judgement: Statement { subject, result, linear, unrestricted },
                conditions: prefix.into_iter().collect(),
                premises: step.premises.clone(),
            })?;
        }
        Ok(derivation)
    }

    /// A subject has a byte for every two steps above it, which shows early that a text is too long.
    fn least_bytes(&self) -> usize {
        let mut sizes: IndexVec<StepId, usize> = IndexVec::new();
        for step in &self.steps {
            sizes.push(1 + step.premises.iter().map(|&premise| sizes[premise]).sum::<usize>());
        }
        sizes.into_iter().fold(0, usize::saturating_add) / 2
    }

    /// Each once. The conclusion's come first, so that they are spelled as without a derivation.
    fn types_from_the_root(&self) -> Vec<PhraseType> {
        let of_step = |step: &Inference<'a, G::Id>| {
            let linear = step.linear.values().map(|&ty| PhraseType::Multiset(ty));
            let lists = self.lists_compared(step).into_iter().flatten().cloned();
            [step.ty.clone()]
                .into_iter()
                .chain(linear)
                .chain(lists.map(PhraseType::List))
                .collect_vec()
        };
        let lists = self.unrestricted.iter().map(|it| PhraseType::List(it.list.clone()));
        let root = self.steps.last().into_iter().flat_map(of_step);
        root.chain(lists).chain(self.steps.iter().flat_map(of_step)).unique().collect()
    }

    /// The η and ε of a rule that has the premise `η ∝ ε`.
    fn lists_compared(&self, step: &Inference<'a, G::Id>) -> Option<[&List; 2]> {
        let [function, bag] = step.premises[..] else { return None };
        let function = &self.steps[function];
        let eta = match (step.rule, &function.ty) {
            (Rule::Application, &PhraseType::Strict(ty)) => match &self.judgement.types[ty] {
                Type::Arrow(_, eta, _) => eta,
                Type::Variable => return None,
            },
            (Rule::Substitution | Rule::SlotSubstitution, _) => {
                &self.unrestricted[function.unrestricted?].list
            }
            _ => return None,
        };
        match &self.steps[bag].ty {
            PhraseType::Tuple(_, epsilon) | PhraseType::List(epsilon) => Some([eta, epsilon]),
            _ => None,
        }
    }
}
