//! `lampi verify`

use std::time::{Duration, Instant};

use lampi_compiler::diagnostic::abridged;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::process::{self, Observer, Process};
use lampi_ir::reduction::Calculus;
use lampi_ir::{sharing, term};
use num_bigint::BigUint;

use super::engines::Engine;
use super::input::Input;
use super::interrupt::Catch;
use super::{Status, output, table, values};
use crate::verify::{Findings, Verdict};
use crate::{Error, Goal, Jit, Options, Source};

const EXAMPLE: &str = r"Example:
  $ lampi verify -e '(\x. x <x>) <!a, !b>'
  semantics  steps  lazy outcomes
  term           2  a[1] ... + b[1] ...
  sharing        4  a[1] ... + b[1] ...
  spi           58  a[1] ... + b[1] ...
  ...";

/// A row shows no more outcomes than this.
const SHOWN_OUTCOMES: usize = 12;

/// Run every semantics and compare them; exit 1 if they disagree, 3 if some ran out of fuel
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

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let (source, ctrl_c) = (self.input.source("`verify`")?, Catch::new());
        let status = self.compare(&source, &ctrl_c)?;
        Ok(if ctrl_c.was_pressed() { Status::Interrupted } else { status })
    }

    fn compare(&self, source: &Source, ctrl_c: &Catch) -> Result<Status, Error> {
        let mut rows = self.calculi(source, ctrl_c)?;
        rows.extend(self.engines(source, Goal::Lazy, ctrl_c)?);
        print_table("lazy outcomes", &rows)?;
        match Verdict::on(&rows) {
            _ if ctrl_c.was_pressed() => Ok(Status::Interrupted),
            Verdict::Disagreement(one, other) => {
                output::message(format_args!("{one} and {other} disagree"));
                Ok(Status::No)
            }
            Verdict::Unfinished(names) => {
                output::warn(format!("out of fuel: {} {SEE_LIMITS}", names.join(", ")));
                Ok(Status::Limit)
            }
            Verdict::Agreement => {
                output::message(format_args!("all {} agree", rows.len()));
                match source.tree() {
                    Tree::Term(_) => self.compare_normal_forms(source, ctrl_c),
                    Tree::Process(_) => Ok(Status::Finished),
                }
            }
        }
    }

    /// A term with a head need not have a normal form, so a limit here is only reported.
    fn compare_normal_forms(&self, source: &Source, ctrl_c: &Catch) -> Result<Status, Error> {
        let rows = self.engines(source, Goal::Normal, ctrl_c)?;
        match Verdict::on(&rows) {
            _ if ctrl_c.was_pressed() => return Ok(Status::Interrupted),
            Verdict::Disagreement(one, other) => {
                print_table("normal forms", &rows)?;
                output::message(format_args!("{one} and {other} disagree on the normal forms"));
                return Ok(Status::No);
            }
            Verdict::Unfinished(names) => output::warn(format!(
                "the normal forms agree as far as they were found; out of fuel: {} {SEE_LIMITS}",
                names.join(", ")
            )),
            Verdict::Agreement => {
                output::message(format_args!("the {} engines agree on normal forms", rows.len()));
            }
        }
        Ok(Status::Finished)
    }

    fn calculi(&self, source: &Source, ctrl_c: &Catch) -> Result<Vec<Findings>, Error> {
        let spi = |process: Process| {
            self.calculus("spi", process::Reducer::new(process, Observer::Active), ctrl_c)
        };
        Ok(match source.tree() {
            Tree::Term(term) => vec![
                self.calculus("term", term::Reducer::new(term.clone()), ctrl_c)?,
                self.calculus("sharing", sharing::Reducer::new(share(term)), ctrl_c)?,
                spi(encode(&share(term)))?,
            ],
            Tree::Process(process) => vec![spi(process.clone())?],
        })
    }

    fn calculus(
        &self,
        name: &'static str,
        calculus: impl Calculus,
        ctrl_c: &Catch,
    ) -> Result<Findings, Error> {
        Findings::of_calculus(name, calculus, self.fuel, self.stop_signal(ctrl_c))
    }

    fn engines(&self, source: &Source, goal: Goal, ctrl_c: &Catch) -> Result<Vec<Findings>, Error> {
        let run = |engine: Engine| {
            let options = Options::new().goal(goal).jit(engine.jit(Jit::Always));
            let options = options.fuel(self.fuel).timeout(self.timeout).interrupt(ctrl_c.flag());
            Findings::of_engine(engine.name(), engine.prepare(source).runnable().run(&options)?)
        };
        Engine::all(source).map(run).collect()
    }

    /// Whether Ctrl-C was pressed, or the timeout has passed since this call.
    fn stop_signal(&self, ctrl_c: &Catch) -> impl Fn() -> bool {
        let started = Instant::now();
        move || ctrl_c.was_pressed() || started.elapsed() > self.timeout
    }
}

const SEE_LIMITS: &str = "(see --fuel and --timeout)";

fn print_table(outcomes: &str, rows: &[Findings]) -> Result<(), Error> {
    let heading = ["semantics", "steps", outcomes].map(String::from).into();
    let cells: Vec<_> = [heading].into_iter().chain(rows.iter().map(cells)).collect();
    output::print_line(table::layout(&cells, 1..2))
}

fn cells(row: &Findings) -> Vec<String> {
    let summand = |(outcome, count): (&String, &BigUint)| match count.to_string() {
        one if one == "1" => outcome.clone(),
        count => format!("{} * {outcome}", abridged(&count)),
    };
    let mut shown: Vec<_> = row.counts.iter().take(SHOWN_OUTCOMES).map(summand).collect();
    let hidden = row.counts.len() - shown.len();
    shown.extend((hidden > 0).then(|| format!("{hidden} more")));
    shown.extend((!row.is_complete).then(|| "(out of fuel)".to_owned()));
    vec![row.name.to_owned(), row.steps.to_string(), shown.join(" + ")]
}
