//! Inference of intersection types, for the source calculus and the sharing calculus.

mod error;
mod judgement;
mod linearity;
mod occurs;
mod print;
mod rules;
mod scheme;
mod sharing;
mod store;
mod term;

use lampi_ir::sharing::Shared;
use lampi_ir::term::Term;

pub use error::{Arity, Measure, TypeError};
use judgement::Free;
pub use judgement::{Judgement, List, Multiset, Type, TypeId};
use rules::{Rules, Syntax};
use sharing::WithSharing;
use store::{Store, Ty};
use term::Source;

/// How closely a bag must fit its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Discipline {
    /// The paper's well-formedness: sizes may differ, and a function of arity 0 takes any resources.
    WellFormed,
    /// Sizes may differ, but all resources that may meet one function have one type. This is what the
    /// translation into session types needs.
    Uniform,
    /// The paper's well-typedness: nothing can fail.
    Strict,
}

pub fn infer(term: &Term, discipline: Discipline) -> Result<Judgement, TypeError> {
    least_judgement(&Source::new(term), discipline)
}

pub fn infer_sharing(term: &Shared, discipline: Discipline) -> Result<Judgement, TypeError> {
    linearity::check(term)?;
    least_judgement(&WithSharing::new(term), discipline)
}

/// Whether the rules derive this very judgement for `term`.
pub fn derive(term: &Term, judgement: &Judgement, discipline: Discipline) -> Result<(), TypeError> {
    given_judgement(&Source::new(term), judgement, discipline)
}

/// Whether the rules of the sharing calculus derive this very judgement for `term`.
pub fn derive_sharing(
    term: &Shared,
    judgement: &Judgement,
    discipline: Discipline,
) -> Result<(), TypeError> {
    linearity::check(term)?;
    given_judgement(&WithSharing::new(term), judgement, discipline)
}

fn least_judgement(syntax: &impl Syntax, discipline: Discipline) -> Result<Judgement, TypeError> {
    let (mut store, free, result) = constrain(syntax, discipline)?;
    store.check_occurs()?;
    Judgement::read(&store, &free, result)
}

fn given_judgement(
    syntax: &impl Syntax,
    judgement: &Judgement,
    discipline: Discipline,
) -> Result<(), TypeError> {
    let (mut store, free, result) = constrain(syntax, discipline)?;
    judgement.impose(&mut store, &free, result)?;
    store.check_occurs()
}

fn constrain<S: Syntax>(
    syntax: &S,
    discipline: Discipline,
) -> Result<(Store, Free<'_>, Ty), TypeError> {
    let (scope, result) = Rules::run(syntax, discipline)?;
    let mut free: Free<'_> =
        scope.free().into_iter().map(|(var, ty)| (syntax.name(var), ty)).collect();
    free.sort_unstable();
    Ok((scope.store, free, result))
}
