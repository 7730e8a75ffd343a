//! `lampi bench`

mod chart;
mod measure;
mod present;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use lampi_compiler::syntax::Purpose;

use super::Status;
use super::input::{Input, Reading};
use super::interrupt::Catch;
use super::output::{self, Stdout};
use super::values::{self, IO_MODES, one_of};
use crate::{Error, Goal, Io, Options, files};
use measure::{Comparison, Plan};

const EXAMPLE: &str = "Example:
  $ lampi bench --plot permanent.svg examples/counting/permanent.rlam
  examples/counting/permanent.rlam
  ...";

/// Time direct evaluation, -O0, -O1 and the JIT, after a check that they agree
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    /// The programs, or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "text")]
    files: Vec<PathBuf>,

    /// A program itself, in place of files
    #[arg(short = 'e', value_name = "TEXT", conflicts_with = "files", allow_hyphen_values = true)]
    text: Option<String>,

    #[command(flatten)]
    reading: Reading,

    /// Stop at the head of each summand
    #[arg(long, conflicts_with = "io")]
    lazy: bool,

    /// Run each program as a stream
    #[arg(long, value_name = "UNIT", value_parser = one_of(IO_MODES))]
    io: Option<Io>,

    /// What the streams read [default: nothing]
    #[arg(long, value_name = "FILE", requires = "io")]
    input: Option<PathBuf>,

    /// The most runs of each engine
    #[arg(long, value_name = "N", default_value = "5")]
    runs: NonZeroUsize,

    /// Give up on a run after this time, and start no more once an engine has had as much
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = values::seconds)]
    timeout: Duration,

    /// Give up on a run at this much memory, such as 512M
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_memory: Option<usize>,

    /// Threads for a large search
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::jobs)]
    jobs: NonZeroUsize,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Draw the run times as a chart
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let from_files =
            self.files.iter().map(|file| Input::new(Some(file.clone()), None, self.reading));
        let from_text =
            self.text.iter().map(|text| Input::new(None, Some(text.clone()), self.reading));
        let purpose = if self.io.is_some() { Purpose::Stream } else { Purpose::Evaluate };
        let sources =
            from_files.chain(from_text).map(|input| input.with_purpose(purpose).source("`bench`"));
        let sources = sources.collect::<Result<Vec<_>, _>>()?;
        let ctrl_c = Catch::new();
        let plan = self.plan(&ctrl_c)?;
        let (mut out, mut comparisons) = (Stdout::new(), Vec::new());
        for source in sources.iter().take_while(|_| !ctrl_c.was_pressed()) {
            let comparison = plan.compare(source)?;
            if !self.json {
                out.print(if comparisons.is_empty() { "" } else { "\n" })?;
                out.line(present::table(&comparison, self.timeout))?;
                out.flush()?;
            }
            comparisons.push(comparison);
        }
        if self.json {
            out.line(present::json(&comparisons))?;
            out.flush()?;
        }
        if let Some(path) = &self.plot {
            files::write(path, present::chart(&comparisons, self.timeout)?.as_bytes())?;
        }
        let status = comparisons.iter().map(verdict).max().unwrap_or(Status::Finished);
        Ok(if ctrl_c.was_pressed() { Status::Interrupted } else { status })
    }

    fn plan(&self, ctrl_c: &Catch) -> Result<Plan, Error> {
        let mut options = Options::new().goal(if self.lazy { Goal::Lazy } else { Goal::Normal });
        options.inner.max_memory = self.max_memory;
        Ok(Plan {
            options: options.jobs(self.jobs).timeout(self.timeout).interrupt(ctrl_c.flag()),
            io: self.io,
            input: self.input.as_deref().map(files::read).transpose()?.unwrap_or_default(),
            runs: self.runs.get(),
            time_for_each: self.timeout,
        })
    }
}

fn verdict(comparison: &Comparison) -> Status {
    if let Some([one, other]) = comparison.disagreement {
        let (name, one, other) = (&comparison.name, one.name(), other.name());
        output::message(format_args!("{name}: {one} and {other} give different results"));
        return Status::No;
    }
    if comparison.timings.iter().all(|timing| !timing.is_finished()) {
        output::warn(format!("{}: no engine finished (see --timeout and --io)", comparison.name));
        return Status::Limit;
    }
    Status::Finished
}
