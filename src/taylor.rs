//! The terms of a Taylor expansion, or their normal forms, as text with exact coefficients.

use std::ops::ControlFlow;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_ir::Notation;
use lampi_ir::outcome::{Outcome, Token};
use lampi_ir::term::taylor::{Approximant, Expansion};
use lampi_vm::Code;
use num_bigint::BigUint;
use num_rational::Ratio;

use crate::program::Runnable;
use crate::{Ending, Error, ErrorKind, Options, Source};

pub(crate) struct Summand {
    pub coefficient: Ratio<BigUint>,
    pub term: String,
}

pub(crate) struct Taylor {
    expansion: Expansion,
    notation: Notation,
    /// Whether each approximant gives its normal forms in its place. No two have one in common.
    is_normal: bool,
}

impl Taylor {
    pub(crate) fn new(source: &Source, notation: Notation, is_normal: bool) -> Result<Self, Error> {
        let expansion = Expansion::new(source.with_definitions("`taylor`")?).map_err(|error| {
            let help =
                "the expansion is what gives a term bags; write `M N` and `!x`, or a .lam file";
            source.error(
                &Diagnostic::error(error.to_string()).with_label(error.place, "").with_help(help),
            )
        })?;
        Ok(Self { expansion, notation, is_normal })
    }

    /// Visits the summands from the smallest approximants to those of `limit` nodes.
    pub(crate) fn up_to(
        &mut self,
        limit: usize,
        mut visit: impl FnMut(Summand) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        for size in self.expansion.sizes(limit) {
            let approximants = self.expansion.of_size(size).map_err(|error| {
                let help = format!("the expansion is complete up to `--size {}`", size - 1);
                Error::with_help(ErrorKind::TooLong, error, help)
            })?;
            for &approximant in &*approximants {
                for summand in self.summands(self.expansion.approximant(approximant))? {
                    if visit(summand)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn summands(
        &self,
        Approximant { term, symmetries }: Approximant,
    ) -> Result<Vec<Summand>, Error> {
        let summand = |count: &BigUint, term| Summand {
            coefficient: Ratio::new(count.clone(), symmetries.clone()),
            term,
        };
        if !self.is_normal {
            let text = term.print(self.notation).map_err(Error::printing)?.text;
            return Ok(vec![summand(&1u32.into(), text)]);
        }
        let report = Runnable { code: Code::Term(&term), input: &[] }.run(&Options::new())?;
        if report.ending() != Ending::Complete {
            let message = "the normal form of an approximant needs more than the limit on memory";
            return Err(Error::new(ErrorKind::TooLong, message));
        }
        let outcomes = &report.inner.outcomes;
        let (printer, kept) =
            (outcomes.printer(), outcomes.counts.iter().filter(|it| !fails(&it.0)));
        kept.map(|(outcome, count)| Ok(summand(count, printer.print(outcome, self.notation)?)))
            .collect::<Result<_, _>>()
            .map_err(Error::printing)
    }
}

/// A failure is the empty sum, so a term with one in any bag is empty too.
fn fails(outcome: &Outcome) -> bool {
    !matches!(outcome, Outcome::Normal(form) if form.tokens().all(|token| token != Token::Fail))
}
