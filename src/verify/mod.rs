//! Holds the semantics of a program against each other: by their outcomes, or step by step.
//!
//! For the second, the term, its translation into the sharing calculus and the encoding of that are
//! reduced side by side. After each step, what they have become is compared with a fresh translation
//! of the reduct.

mod canonical;
mod congruence;
mod outcomes;
mod simulation;
mod steps;
#[cfg(test)]
mod tests;

use lampi_compiler::encode::{TooManyOrders, encode_literal};
use lampi_compiler::share::share;
use lampi_ir::process::Process;
use lampi_ir::reduction::TooLarge;
use lampi_ir::sharing::Shared;
use lampi_ir::term::Term;

pub(crate) use canonical::Shapes;
pub(crate) use congruence::process_form;
pub(crate) use outcomes::{Findings, Verdict};
pub(crate) use simulation::{Move, Passage, PassageId, Route, exposed, opened, reducts};
pub(crate) use steps::{Aligned, Correspondence, Log, Step};

/// The two translations that are put to the test.
#[derive(Clone, Copy)]
struct Translations {
    share: fn(&Term) -> Shared,
    encode: fn(&Shared) -> Result<Process, TooManyOrders>,
}

impl Translations {
    /// With each sum over orders written out, as the theorems have it.
    const PAPER: Self = Self { share, encode: encode_literal };
}

/// What all the comparisons of one run share.
pub(crate) struct Comparer<'a> {
    translations: Translations,
    shapes: Shapes,
    should_stop: &'a dyn Fn() -> bool,
}

impl<'a> Comparer<'a> {
    pub fn new(should_stop: &'a dyn Fn() -> bool) -> Self {
        Self { translations: Translations::PAPER, shapes: Shapes::default(), should_stop }
    }

    fn poll(&self) -> Result<(), Failure> {
        if (self.should_stop)() { Err(Failure::Stopped) } else { Ok(()) }
    }
}

/// Why a step was not shown to be matched.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error(transparent)]
    TooManyOrders(#[from] TooManyOrders),
    #[error("the time ran out")]
    Stopped,
}

/// How the translations part from the term. Each `term` is a summand in the sharing calculus.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Mismatch {
    #[error("the encoding of a sum is not the sum of the encodings")]
    Summands,
    #[error("the sharing term has {next} instead: {term}")]
    Rule { next: &'static str, term: String },
    #[error("no sπ reductions take the encoding to that of the reduct by {rule} of {term}")]
    Reductions { rule: &'static str, term: String },
    #[error("the sharing steps arrive at {term}, and the translation of the reduct does not")]
    Reduct { term: String },
    #[error("the translation of the reduct has summands that the sharing steps do not arrive at")]
    Count,
    #[error("a term that is congruent to {term} has an encoding that is not")]
    Encodings { term: String },
    #[error("the term is a result, but its process can still reduce")]
    GoesOn,
}
