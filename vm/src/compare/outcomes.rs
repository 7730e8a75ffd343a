//! Compares the outcomes that two searches find.

use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashMap;
use lampi_ir::outcome::{
    Head, NormalForm, Observed, Occurrence, Outcome, Outcomes, Token, Variable,
};
use num_bigint::BigUint;

use super::eta::{Class, Classes};
use super::{Equality, Operand, SideError, Union, Verdict, common_dialect};
use crate::run::budget::{Account, Budget};
use crate::run::machine::Fault;
use crate::run::{Ending, Limit, Options, Report};
use crate::search::search;

/// Each program first runs for this long. If one ends, and the other has already found more of some
/// outcome, they differ, whether or not the other ever ends.
const TRIAL: Duration = Duration::from_millis(200);

pub(super) fn compare(
    operands: [&dyn Operand; 2],
    equality: Equality,
    options: &Options,
    budget: &Arc<Budget>,
) -> Result<Verdict, SideError> {
    let run = |side: usize, budget: &Arc<Budget>| {
        let operand = operands[side];
        search(&|| operand.new_machine(options, budget), operand.dialect(), options, budget)
            .map_err(|error| SideError { side, error })
    };
    let trial = |side| {
        let left = options.timeout.map(|all| all.saturating_sub(budget.deadline().elapsed()));
        let timeout = Some(left.map_or(TRIAL, |left| left.min(TRIAL)));
        run(side, &Budget::start(&Options { timeout, ..options.clone() }))
    };
    let judge = |reports: &[Report; 2]| {
        let judged = judge(reports, equality, Account::new(budget));
        judged.or_else(|fault| fault.ending(budget.limit()).map(Verdict::Undecided))
    };
    let mut reports = [trial(0)?, trial(1)?];
    loop {
        let mut verdict = judge(&reports).map_err(|error| SideError { side: 0, error })?;
        let unfinished =
            reports.iter().position(|report| report.ending == Ending::Limit(Limit::Time));
        match (&mut verdict, unfinished) {
            (Verdict::Undecided(_), Some(side)) if budget.check().is_ok() => {
                reports[side].outcomes = Outcomes::default();
                reports[side] = run(side, budget)?;
                continue;
            }
            (Verdict::Undecided(ending), _)
                if budget.deadline().ending() == Some(Ending::Interrupted) =>
            {
                *ending = Ending::Interrupted;
            }
            (Verdict::Counts { outcome, .. }, _) => outcome.dialect = common_dialect(operands),
            _ => {}
        }
        return Ok(verdict);
    }
}

/// What two outcomes have in common if they are one.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    /// With the linear variables that it holds.
    Failure(Vec<(&'a str, u32)>),
    Exactly(Outcome),
    UpToEta(Class),
}

/// An outcome as it was first seen, and its count on each side.
struct Row<'a> {
    outcome: &'a Outcome,
    side: usize,
    counts: [BigUint; 2],
}

fn judge(reports: &[Report; 2], equality: Equality, account: Account) -> Result<Verdict, Fault> {
    let are_exact = reports.each_ref().map(|report| report.ending == Ending::Complete);
    let unfinished = reports.iter().map(|report| report.ending).find(|&it| it != Ending::Complete);
    if let (Some(ending), [false, false]) = (unfinished, are_exact) {
        return Ok(Verdict::Undecided(ending));
    }
    let union = Union::of(reports.each_ref().map(|report| &report.outcomes.free[..]));
    let (mut rows, mut positions) = (Vec::new(), HashMap::new());
    let mut classes = Classes::new(account);
    for (side, Report { outcomes, .. }) in reports.iter().enumerate() {
        for (outcome, count) in &outcomes.counts {
            let key = match renamed(outcome, &union.positions[side]) {
                Outcome::Normal(form) if form.is(Token::Fail) => failure(outcomes),
                Outcome::Head(Head::Fail) => failure(outcomes),
                Outcome::Normal(form) if equality == Equality::BetaEta => {
                    Key::UpToEta(classes.of(&form)?)
                }
                other => Key::Exactly(other),
            };
            let position = *positions.entry(key).or_insert(rows.len());
            if position == rows.len() {
                rows.push(Row { outcome, side, counts: Default::default() });
            }
            rows[position].counts[side] += count;
        }
    }
    // A count that is not exact may still grow, so it proves something only where it is the larger.
    let differs = |Row { counts: [left, right], .. }: &Row| {
        left < right && are_exact[0] || right < left && are_exact[1]
    };
    let Some(Row { outcome, side, counts }) = rows.into_iter().find(differs) else {
        return Ok(unfinished.map_or(Verdict::Equal, Verdict::Undecided));
    };
    let Outcomes { free, dialect, .. } = &reports[side].outcomes;
    let only = vec![(outcome.clone(), counts[side].clone())];
    let outcome = Outcomes { counts: only, free: free.clone(), dialect: *dialect };
    Ok(Verdict::Counts { outcome, counts, is_exact: unfinished.is_none() })
}

fn failure(outcomes: &Outcomes) -> Key<'_> {
    let held = outcomes.free.iter().filter(|free| free.shared > 0);
    Key::Failure(held.map(|free| (&*free.name, free.shared)).collect())
}

/// The outcome with its free variables at new `positions`. These keep their order, so its bags and sums
/// stay sorted. A process that shows just `ok` has the outcome of the term `ok`.
fn renamed(outcome: &Outcome, positions: &[u32]) -> Outcome {
    let rename = |occurrence: Occurrence| match occurrence.variable {
        Variable::Free(old) => {
            Occurrence { variable: Variable::Free(positions[old as usize]), ..occurrence }
        }
        Variable::Bound(_) => occurrence,
    };
    match outcome {
        &Outcome::Head(Head::Variable { occurrence, applied }) => {
            Outcome::Head(Head::Variable { occurrence: rename(occurrence), applied })
        }
        Outcome::Normal(form) => Outcome::Normal(
            form.tokens()
                .map(|token| match token {
                    Token::Variable(occurrence) => Token::Variable(rename(occurrence)),
                    other => other,
                })
                .collect(),
        ),
        Outcome::Head(Head::Ok) => Outcome::Normal(NormalForm::from_iter([Token::Ok])),
        Outcome::Process(observed)
            if *observed == (Observed { ok: true, ..Observed::default() }) =>
        {
            Outcome::Normal(NormalForm::from_iter([Token::Ok]))
        }
        other => other.clone(),
    }
}
