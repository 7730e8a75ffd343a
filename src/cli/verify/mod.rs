//! `lampi verify`

mod steps;

use std::time::{Duration, Instant};

use lampi_compiler::diagnostic::abridged;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::process::{self, Observer, Process};
use lampi_ir::reduction::Calculus;
use lampi_ir::{sharing, term};
use num_bigint::BigUint;

use super::engines::{Engine, Prepared};
use super::input::Input;
use super::interrupt::Catch;
use super::layout::Width;
use super::{Status, output, table, values};
use crate::verify::{Findings, Verdict};
use crate::{Ending, Error, ErrorKind, Goal, Jit, Options, Source};

const EXAMPLE: &str = r"Examples:
  $ lampi verify -e '(\x. x <x>) <!a, !b>'
  semantics  steps  lazy outcomes
  term           2  a[1] ... + b[1] ...
  sharing        4  a[1] ... + b[1] ...
  spi           58  a[1] ... + b[1] ...
  ...
  $ lampi verify --steps -e '(\x. x) <a>'
               (\x. x) <a>
  R:Beta       x {<a>/x}
    RS:Beta    Some Comm Forw
    both arrive at the translation of the reduct
  ...";

/// A row shows no more outcomes than this.
const SHOWN_OUTCOMES: usize = 12;

/// Run every semantics and compare them; exit 1 if they disagree, 3 if some ran out of fuel
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// Follow each step of a term through both translations, and compare where they arrive
    #[arg(long)]
    steps: bool,

    #[command(flatten)]
    width: Width,

    /// Give up on each summand after N steps; with --steps, the default is 1000
    #[arg(long, value_name = "N", default_value_t = 200_000)]
    #[arg(default_value_if("steps", "true", "1000"))]
    fuel: u64,

    /// Give up on each semantics after this time; with --steps, on all, and the default is 30
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = values::seconds)]
    #[arg(default_value_if("steps", "true", "30"))]
    timeout: Duration,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let (source, ctrl_c) = (self.input.source("`verify`")?, Catch::new());
        let status = if self.steps {
            let term = source.term("`verify --steps`")?.expanded();
            let term = term.map_err(|error| Error::new(ErrorKind::TooLong, error))?;
            steps::follow(term, self.fuel, self.width, &self.stop_signal(&ctrl_c))?
        } else {
            self.compare(&source, &ctrl_c)?
        };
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
        let options = Options::new().goal(goal).timeout(self.timeout).interrupt(ctrl_c.flag());
        let (mut rows, mut merged) = (Vec::new(), None);
        for engine in Engine::all(source) {
            let (prepared, options) =
                (engine.prepare(source), options.clone().jit(engine.jit(Jit::Always)));
            let run = |options: Options| {
                prepared.runnable().run(&options).map_err(|error| match &prepared {
                    Prepared::Bytecode(program) => source.place_error(program, error),
                    Prepared::Term(_) => error,
                })
            };
            let report = run(options.clone().fuel(self.fuel))?;
            // Fuel keeps the search from merging. Where it did not run out, none is needed.
            if engine == Engine::Protocol && report.ending() != Ending::OutOfFuel {
                merged = Some(run(options)?).filter(|report| report.inner.stats.merge_hits > 0);
            }
            // With nothing compiled, the row would only repeat that of -O1.
            if engine != Engine::Native || report.inner.stats.jit_blocks > 0 {
                rows.push(Findings::of_engine(engine.name(), report)?);
            }
        }
        rows.extend(merged.map(|report| Findings::of_engine("merged", report)).transpose()?);
        Ok(rows)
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
