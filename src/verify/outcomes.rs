//! Compares what several semantics have found for one program.

use std::collections::BTreeMap;

use lampi_ir::outcome::Outcomes;
use lampi_ir::reduction::{Calculus, evaluate};
use lampi_ir::{Dialect, Notation};
use num_bigint::BigUint;

use crate::{Ending, Error, Report};

/// The outcomes that one semantics has found, by their text.
pub(crate) struct Findings {
    pub name: &'static str,
    pub steps: u64,
    pub counts: BTreeMap<String, BigUint>,
    pub is_complete: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Agreement,
    Disagreement(&'static str, &'static str),
    /// Nothing that was found is at odds, but these did not finish.
    Unfinished(Vec<&'static str>),
}

impl Findings {
    pub fn of_engine(name: &'static str, report: Report) -> Result<Self, Error> {
        let is_complete = report.ending() == Ending::Complete;
        Self::new(name, report.inner.stats.steps, report.inner.outcomes, is_complete)
    }

    /// Reduces each summand to its head, in at most `fuel` steps.
    pub fn of_calculus(
        name: &'static str,
        calculus: impl Calculus,
        fuel: u64,
        should_stop: impl FnMut() -> bool,
    ) -> Result<Self, Error> {
        let done = evaluate(calculus, fuel, should_stop);
        let mut findings = Self::new(name, done.steps, done.outcomes, done.is_complete)?;
        findings.counts.extend(done.is_stuck.then(|| ("no head".to_owned(), 1u32.into())));
        findings.counts.extend(done.fault.map(|fault| (fault.to_string(), 1u32.into())));
        Ok(findings)
    }

    fn new(
        name: &'static str,
        steps: u64,
        outcomes: Outcomes,
        is_complete: bool,
    ) -> Result<Self, Error> {
        let outcomes = Outcomes { dialect: Dialect::Resource, ..outcomes };
        let printer = outcomes.printer();
        let printed = |(outcome, count): &(_, BigUint)| {
            Ok((printer.print(outcome, Notation::Ascii).map_err(Error::printing)?, count.clone()))
        };
        let counts = outcomes.counts.iter().map(printed).collect::<Result<_, Error>>()?;
        Ok(Self { name, steps, counts, is_complete })
    }

    /// Whether all that was found here is in `other`, or may yet be found there.
    fn is_within(&self, other: &Self) -> bool {
        !other.is_complete
            || self.counts.iter().all(|(outcome, count)| other.counts.get(outcome) >= Some(count))
    }
}

impl Verdict {
    pub fn on(all: &[Findings]) -> Self {
        let mut pairs = itertools::iproduct!(all, all);
        if let Some((one, other)) = pairs.find(|(one, other)| !one.is_within(other)) {
            return Self::Disagreement(one.name, other.name);
        }
        let unfinished: Vec<_> =
            all.iter().filter(|it| !it.is_complete).map(|it| it.name).collect();
        if unfinished.is_empty() { Self::Agreement } else { Self::Unfinished(unfinished) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(name: &'static str, counts: &[(&str, u32)], is_complete: bool) -> Findings {
        let counts =
            counts.iter().map(|&(outcome, count)| (outcome.into(), count.into())).collect();
        Findings { name, steps: 0, counts, is_complete }
    }

    #[test]
    fn a_semantics_that_ran_out_of_fuel_can_still_disagree() {
        let whole = || found("a", &[("ok", 2), ("fail", 1)], true);
        let beside = |counts, is_complete| Verdict::on(&[whole(), found("b", counts, is_complete)]);
        assert_eq!(Verdict::on(&[whole(), whole()]), Verdict::Agreement);
        assert_eq!(beside(&[("ok", 2)], true), Verdict::Disagreement("a", "b"));
        assert_eq!(beside(&[("ok", 2)], false), Verdict::Unfinished(vec!["b"]));
        assert_eq!(beside(&[("ok", 3)], false), Verdict::Disagreement("b", "a"));
    }
}
