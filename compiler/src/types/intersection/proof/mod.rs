//! Derivations of well-formedness, with their terms and types as data.
//!
//! `build` makes one from what inference found. `check` holds one to the paper's rules, and knows nothing
//! of how it was made.

mod build;
mod check;
mod print;

use std::collections::BTreeMap;

use index_vec::IndexVec;
use lampi_ir::term::{Grammar, Phrase, Var};

use super::{Judgement, List, Multiset, TypeId};
use crate::types::derivation::{RuleName, StepId};
pub(super) use build::build;

index_vec::define_index_type! {
    /// An unrestricted context Θ that is not empty, in [`Proof::unrestricted`].
    pub struct ContextId = u32;
}

#[derive(Debug)]
pub struct Proof<'a, G: Grammar> {
    pub term: &'a G,
    /// Whether it shows that the term is well-typed, and not just well-formed.
    pub is_strict: bool,
    /// What it concludes. Its table has the types of all the steps, and equal types there are one type.
    pub judgement: Judgement,
    pub unrestricted: IndexVec<ContextId, Extension>,
    /// Premises precede their conclusion, so the last is the root.
    pub steps: IndexVec<StepId, Inference<'a, G::Id>>,
}

/// `Θ, x^!: η`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extension {
    pub rest: Option<ContextId>,
    pub var: Var,
    pub list: List,
}

/// Γ, with `x: σ^k` for k assignments `x: σ`.
pub type LinearContext = BTreeMap<Var, Multiset>;

/// `Θ; Γ ⊨ subject : ty`, by a rule from earlier steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inference<'a, Id> {
    pub rule: Rule,
    pub premises: Vec<StepId>,
    pub unrestricted: Option<ContextId>,
    pub linear: LinearContext,
    pub subject: Phrase<'a, Id>,
    pub ty: PhraseType,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PhraseType {
    Strict(TypeId),
    Multiset(Multiset),
    List(List),
    Tuple(Multiset, List),
}

/// The rules of both calculi.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    LinearVariable,
    SlotVariable,
    Abstraction,
    Application,
    Substitution,
    Bag,
    NoResources,
    Resource,
    EmptySlot,
    FilledSlot,
    Concatenation,
    Fail,
    Sum,
    Weakening,
    Sharing,
    LinearSubstitution,
    SlotSubstitution,
    /// An addition: the paper has no rule for success.
    Ok,
}

/// A rule's names in the source calculus and in the sharing calculus, given what follows the colon.
macro_rules! in_both {
    ($ascii:literal, $unicode:literal, $latex:literal) => {
        [
            [concat!("F:", $ascii), concat!("F:", $unicode), concat!("F{:}", $latex)],
            [concat!("FS:", $ascii), concat!("FS:", $unicode), concat!("FS{:}", $latex)],
        ]
    };
}

impl Rule {
    pub fn name(self, has_sharing: bool) -> RuleName {
        let names = match (self, has_sharing) {
            (Self::LinearVariable, _) => in_both!("varL", "varℓ", r"var^{\ell}"),
            (Self::SlotVariable, _) => in_both!("var!", "var!", "var^{!}"),
            (Self::Abstraction, false) => in_both!("abs", "abs", "abs"),
            (Self::Abstraction, true) => in_both!("abs-sh", "abs-sh", r"abs\mbox{-}sh"),
            (Self::Application, _) => in_both!("app", "app", "app"),
            (Self::Substitution, false) => in_both!("ex-sub", "ex-sub", r"ex\mbox{-}sub"),
            (Self::Substitution, true) => in_both!("Esub", "Esub", "Esub"),
            (Self::Bag, _) => in_both!("bag", "bag", "bag"),
            (Self::NoResources, _) => in_both!("1L", "1ℓ", r"1^{\ell}"),
            (Self::Resource, _) => in_both!("bagL", "bagℓ", r"bag^{\ell}"),
            (Self::EmptySlot, _) => in_both!("1!", "1!", "1^{!}"),
            (Self::FilledSlot, _) => in_both!("bag!", "bag!", "bag^{!}"),
            (Self::Concatenation, _) => in_both!("*bag!", "⋄bag!", r"{\diamond}bag^{!}"),
            (Self::Fail, _) => in_both!("fail", "fail", "fail"),
            (Self::Sum, _) => in_both!("sum", "sum", "sum"),
            (Self::Weakening, _) => in_both!("weak", "weak", "weak"),
            (Self::Sharing, _) => in_both!("share", "share", "share"),
            (Self::LinearSubstitution, _) => in_both!("EsubL", "Esubℓ", r"Esub^{\ell}"),
            (Self::SlotSubstitution, _) => in_both!("Esub!", "Esub!", "Esub^{!}"),
            (Self::Ok, _) => in_both!("ok", "✓", r"\checkmark"),
        };
        names[usize::from(has_sharing)]
    }
}

impl<G: Grammar> Proof<'_, G> {
    /// The assignments of Θ, from the innermost.
    fn assignments(&self, context: Option<ContextId>) -> impl Iterator<Item = ContextId> {
        std::iter::successors(context, |&context| self.unrestricted[context].rest)
    }
}
