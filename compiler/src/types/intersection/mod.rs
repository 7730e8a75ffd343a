//! Inference of intersection types, for the source calculus and the sharing calculus.

mod error;
mod given;
mod judgement;
mod linearity;
mod occurs;
mod print;
pub mod proof;
mod rules;
mod scheme;
mod sharing;
mod store;
mod term;

use lampi_ir::sharing::Shared;
use lampi_ir::term::Term;

pub use error::{Arity, Measure, TypeError};
pub use given::{Given, Mismatch};
use judgement::{Free, Reader};
pub use judgement::{Judgement, List, Multiset, Spellings, Type, TypeId};
use proof::Proof;
use rules::{Inferred, Record, Rules, Syntax};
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
    judge(term, None, discipline)
}

/// The least judgement for `term`, or the least that agrees with a given one.
pub fn judge(
    term: &Term,
    given: Option<&Given>,
    discipline: Discipline,
) -> Result<Judgement, TypeError> {
    Solved::new(&Source::new(term), given, discipline, None)?.judgement(given)
}

/// The same by the rules of the sharing calculus.
pub fn judge_sharing(
    term: &Shared,
    given: Option<&Given>,
    discipline: Discipline,
) -> Result<Judgement, TypeError> {
    linearity::check(term)?;
    Solved::new(&WithSharing::new(term), given, discipline, None)?.judgement(given)
}

/// Whether the rules derive this very judgement for `term`.
pub fn derive(term: &Term, judgement: &Judgement, discipline: Discipline) -> Result<(), TypeError> {
    judge(term, Some(&judgement.clone().into()), discipline).map(drop)
}

/// Whether the rules of the sharing calculus derive this very judgement for `term`.
pub fn derive_sharing(
    term: &Shared,
    judgement: &Judgement,
    discipline: Discipline,
) -> Result<(), TypeError> {
    judge_sharing(term, Some(&judgement.clone().into()), discipline).map(drop)
}

/// A derivation of what [`judge`] finds, for a term whose definitions have been expanded.
pub fn prove<'a>(
    term: &'a Term,
    given: Option<&Given>,
    discipline: Discipline,
) -> Result<Proof<'a, Term>, TypeError> {
    assert!(term.definitions.is_empty(), "each use of a definition has types of its own");
    let (syntax, mut record) = (Source::new(term), Record::default());
    let solved = Solved::new(&syntax, given, discipline, Some(&mut record))?;
    let has_omega = |free: &&Free<'_>| {
        given.is_some_and(|given| given.judgement.linear.get(free.name) == Some(&Multiset::OMEGA))
    };
    let unused: Vec<_> = solved.free.iter().filter(has_omega).map(|free| free.var).collect();
    proof::build(term, &solved, &record, &unused)
}

/// A derivation of what [`judge_sharing`] finds, for a term whose definitions have been expanded.
pub fn prove_sharing<'a>(
    term: &'a Shared,
    given: Option<&Given>,
    discipline: Discipline,
) -> Result<Proof<'a, Shared>, TypeError> {
    assert!(term.definitions.is_empty(), "each use of a definition has types of its own");
    linearity::check(term)?;
    let (syntax, mut record) = (WithSharing::new(term), Record::default());
    let solved = Solved::new(&syntax, given, discipline, Some(&mut record))?;
    proof::build(term, &solved, &record, &[])
}

/// The constraints of a term, once they have been found to have a finite solution.
struct Solved<'a> {
    store: Store,
    /// Sorted by name.
    free: Vec<Free<'a>>,
    result: Ty,
}

impl<'a> Solved<'a> {
    fn new(
        syntax: &'a impl Syntax,
        given: Option<&Given>,
        discipline: Discipline,
        record: Option<&mut Record>,
    ) -> Inferred<Self> {
        let (environment, result) = Rules::run(syntax, discipline, record)?;
        let free = environment.free().into_iter();
        let free = free.map(|(var, ty)| Free { name: syntax.name(var), var, ty });
        let mut solved =
            Self { free: itertools::sorted(free).collect(), store: environment.store, result };
        solved.store.check_occurs()?;
        given.map_or(Ok(()), |given| given.impose(&mut solved))?;
        Ok(solved)
    }

    fn judgement(&self, given: Option<&Given>) -> Inferred<Judgement> {
        match given {
            Some(Given { judgement, has_context: true }) => Ok(judgement.clone()),
            _ => Reader::new(&self.store).judgement(&self.free, self.result),
        }
    }
}
