//! `lampi verify`

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use lampi_compiler::diagnostic::abridged;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::outcome::Outcomes;
use lampi_ir::process::{self, Observer, Process};
use lampi_ir::reduction::{Calculus, evaluate};
use lampi_ir::{Dialect, Notation, sharing, term};
use num_bigint::BigUint;

use super::engines::Engine;
use super::input::Input;
use super::interrupt::Catch;
use super::{Status, output, table, values};
use crate::{Ending, Error, Goal, Jit, Options, Source};

const EXAMPLE: &str = r"Example:
  $ lampi verify -e '(\x. x <x>) <!a, !b>'
  semantics  steps  lazy outcomes
  term           2  a[1] ... + b[1] ...
  sharing        4  a[1] ... + b[1] ...
  spi           58  a[1] ... + b[1] ...
  ...";

/// A row shows no more outcomes than this.
const SHOWN_OUTCOMES: usize = 12;

/// Run every semantics to its lazy outcomes; exit 1 if they disagree, 3 if some ran out of fuel
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// Give up on each summand after N steps
    #[arg(long, value_name = "N", default_value_t = 200_000)]
    fuel: u64,

    /// Give up on each semantics after this time
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = values::seconds)]
    timeout: Duration,
}

struct Row {
    name: &'static str,
    steps: u64,
    counts: BTreeMap<String, BigUint>,
    is_complete: bool,
}

impl Row {
    fn new(
        name: &'static str,
        steps: u64,
        outcomes: Outcomes,
        is_complete: bool,
    ) -> Result<Self, Error> {
        let outcomes = Outcomes { dialect: Dialect::Resource, ..outcomes };
        let printer = outcomes.printer();
        let printed = |(outcome, count): &(_, BigUint)| {
            Ok((printer.print(outcome, Notation::Ascii)?, count.clone()))
        };
        let counts = outcomes
            .counts
            .iter()
            .map(printed)
            .collect::<Result<_, _>>()
            .map_err(Error::printing)?;
        Ok(Self { name, steps, counts, is_complete })
    }

    /// Whether all that this row has found is in `other`, or may yet be found there.
    fn is_within(&self, other: &Self) -> bool {
        !other.is_complete
            || self.counts.iter().all(|(outcome, count)| other.counts.get(outcome) >= Some(count))
    }

    fn cells(&self) -> Vec<String> {
        let summand = |(outcome, count): (&String, &BigUint)| match count.to_string() {
            one if one == "1" => outcome.clone(),
            count => format!("{} * {outcome}", abridged(&count)),
        };
        let mut shown: Vec<_> = self.counts.iter().take(SHOWN_OUTCOMES).map(summand).collect();
        let hidden = self.counts.len() - shown.len();
        shown.extend((hidden > 0).then(|| format!("{hidden} more")));
        shown.extend((!self.is_complete).then(|| "(out of fuel)".to_owned()));
        vec![self.name.to_owned(), self.steps.to_string(), shown.join(" + ")]
    }
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let (source, ctrl_c) = (self.input.source("`verify`")?, Catch::new());
        let rows = self.rows(&source, &ctrl_c)?;
        let heading = ["semantics", "steps", "lazy outcomes"].map(String::from).into();
        let cells: Vec<_> = [heading].into_iter().chain(rows.iter().map(Row::cells)).collect();
        output::print_line(table::layout(&cells, 1..2))?;
        Ok(if ctrl_c.was_pressed() { Status::Interrupted } else { verdict(&rows) })
    }

    fn rows(&self, source: &Source, ctrl_c: &Catch) -> Result<Vec<Row>, Error> {
        let spi = |process: Process| {
            self.reference("spi", process::Reducer::new(process, Observer::Active), ctrl_c)
        };
        let mut rows = match source.tree() {
            Tree::Term(term) => vec![
                self.reference("term", term::Reducer::new(term.clone()), ctrl_c)?,
                self.reference("sharing", sharing::Reducer::new(share(term)), ctrl_c)?,
                spi(encode(&share(term)))?,
            ],
            Tree::Process(process) => vec![spi(process.clone())?],
        };
        for engine in Engine::all(source) {
            let options = Options::new().goal(Goal::Lazy).jit(engine.jit(Jit::Always));
            let options = options.fuel(self.fuel).timeout(self.timeout).interrupt(ctrl_c.flag());
            let report = engine.prepare(source).runnable().run(&options)?;
            let is_complete = report.ending() == Ending::Complete;
            rows.push(Row::new(
                engine.name(),
                report.inner.stats.steps,
                report.inner.outcomes,
                is_complete,
            )?);
        }
        Ok(rows)
    }

    fn reference(
        &self,
        name: &'static str,
        calculus: impl Calculus,
        ctrl_c: &Catch,
    ) -> Result<Row, Error> {
        let started = Instant::now();
        let done = evaluate(calculus, self.fuel, || {
            ctrl_c.was_pressed() || started.elapsed() > self.timeout
        });
        let mut row = Row::new(name, done.steps, done.outcomes, done.is_complete)?;
        row.counts.extend(done.is_stuck.then(|| ("no head".to_owned(), 1u32.into())));
        Ok(row)
    }
}

fn verdict(rows: &[Row]) -> Status {
    let mut pairs = rows.iter().flat_map(|one| rows.iter().map(move |other| (one, other)));
    if let Some((one, other)) = pairs.find(|(one, other)| !one.is_within(other)) {
        output::message(format_args!("{} and {} disagree", one.name, other.name));
        return Status::No;
    }
    let unfinished: Vec<_> =
        rows.iter().filter(|row| !row.is_complete).map(|row| row.name).collect();
    if unfinished.is_empty() {
        output::message(format_args!("all {} agree", rows.len()));
        return Status::Finished;
    }
    output::warn(format!("out of fuel: {} (see --fuel and --timeout)", unfinished.join(", ")));
    Status::Limit
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(counts: &[(&str, u32)], is_complete: bool) -> Row {
        let counts =
            counts.iter().map(|&(outcome, count)| (outcome.into(), count.into())).collect();
        Row { name: "row", steps: 0, counts, is_complete }
    }

    #[test]
    fn a_row_that_ran_out_of_fuel_can_still_disagree() {
        let whole = || row(&[("ok", 2), ("fail", 1)], true);
        assert_eq!(verdict(&[whole(), whole()]), Status::Finished);
        assert_eq!(verdict(&[whole(), row(&[("ok", 2)], true)]), Status::No);
        assert_eq!(verdict(&[whole(), row(&[("ok", 2)], false)]), Status::Limit);
        assert_eq!(verdict(&[whole(), row(&[("ok", 3)], false)]), Status::No);
    }
}
