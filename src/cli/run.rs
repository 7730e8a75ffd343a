//! `lampi run`

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::Resettable;
use lampi_compiler::syntax::{Purpose, Tree};
use lampi_vm::Code;

use super::input::{Contents, Input};
use super::interrupt::{Catch, PolledStdin, Sink, TimeLimit};
use super::layout::{Standalone, Width};
use super::output::{self, Stdout};
use super::progress::ProgressLine;
use super::results::{self, Layout, Stats, json_without_outcomes};
use super::values::{self, FORMATS, IO_MODES, JIT_MODES, LEVELS, MERGE_MODES, one_of};
use super::{Status, names, process};
use crate::program::Runnable;
use crate::reader::Document;
use crate::{
    Error, Format, Goal, Io, Jit, Merge, Names, OptLevel, Options, Program, Report, Source,
};

const EXAMPLE: &str = r"Examples:
  $ lampi run -e '(\x. x <x <x>>) <a, a, b>'
  2 * a <a <b>>
  2 * a <b <a>>
  2 * b <a <a>>
  $ echo hello | lampi run --io bytes --lang lam -e '\input. input'
  hello";

/// Run a program, and print each outcome with its exact count
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE, mut_arg("text", |text| text.conflicts_with(Resettable::Reset)))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// Terms to apply the program to, each in its language and scope
    #[arg(value_name = "ARG")]
    arguments: Vec<String>,

    /// Stop at the head of each summand, as the paper does
    #[arg(long, group = "goal")]
    lazy: bool,

    /// Search fairly for one summand that reaches ok; exit 1 if none does
    #[arg(long, conflicts_with = "io")]
    find_ok: bool,

    /// Apply the program to standard input as a list, and stream the list that it gives
    #[arg(long, group = "goal", value_name = "UNIT", value_parser = one_of(IO_MODES))]
    #[arg(conflicts_with_all = ["each_line", "format", "width", "standalone"])]
    io: Option<Io>,

    /// Print each thing that a process gives on a free name when it happens
    #[arg(long, group = "goal", conflicts_with_all = ["find_ok", "each_line", "format", "engine"])]
    follow: bool,

    /// Run every line as a program of its own, and print one result a line
    #[arg(long, conflicts_with_all = ["width", "standalone"])]
    each_line: bool,

    /// How to write the outcomes
    #[arg(long, default_value = "ascii", value_parser = one_of(FORMATS), help_heading = "Output")]
    format: Format,

    /// Print a Church numeral as its number, and a part that equals a definition as its name
    #[arg(long, conflicts_with = "io", help_heading = "Output")]
    names: bool,

    #[command(flatten, next_help_heading = "Output")]
    width: Width,

    #[command(flatten)]
    standalone: Standalone,

    /// Print JSON (with --io, on standard error)
    #[arg(long, help_heading = "Output", conflicts_with_all = ["width", "standalone"])]
    json: bool,

    #[command(flatten)]
    shares: super::shares::Args,

    /// Report steps, memory and times
    #[arg(long, help_heading = "Output")]
    stats: bool,

    /// Give up on each summand after N steps
    #[arg(long, value_name = "N", help_heading = "Limits")]
    fuel: Option<u64>,

    /// Stop after this time
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, help_heading = "Limits")]
    timeout: Option<Duration>,

    /// Stop at this much memory, such as 512M [default: 4G, or half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = values::size, help_heading = "Limits")]
    max_memory: Option<usize>,

    /// What evaluates the program
    #[arg(long, value_enum, default_value_t, help_heading = "Engine")]
    engine: Engine,

    /// The optimisation level [default: 1]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = one_of(LEVELS))]
    #[arg(help_heading = "Engine")]
    level: Option<OptLevel>,

    /// When to compile bytecode to native code
    #[arg(long, value_name = "WHEN", default_value = "auto", value_parser = one_of(JIT_MODES))]
    #[arg(help_heading = "Engine")]
    jit: Jit,

    /// When to count what follows equal states only once
    #[arg(long, value_name = "WHEN", default_value = "auto", value_parser = one_of(MERGE_MODES))]
    #[arg(help_heading = "Engine")]
    merge: Merge,

    /// Threads for a large search [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::jobs, help_heading = "Engine")]
    jobs: Option<NonZeroUsize>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Engine {
    /// Encode the term as a process, and run its bytecode
    #[default]
    Vm,
    /// Evaluate the term itself
    Direct,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        if let Some(status) = self.standalone.misuse(self.format.is_latex()) {
            return Ok(status);
        }
        let limit = &TimeLimit::start(self.timeout, self.empty_result());
        if self.jit == Jit::Always && !cfg!(feature = "jit") {
            output::warn("this lampi was built without the `jit` feature, so it only interprets");
        }
        let purpose = if self.io.is_some() { Purpose::Stream } else { Purpose::Evaluate };
        let input = self.input.with_purpose(purpose).with_arguments(&self.arguments);
        match input.ordinary_if(self.names || self.format == Format::DeBruijn).read()? {
            Contents::Text(document) if self.each_line => self.run_lines(&document, limit),
            Contents::Text(document) => {
                let source = document.whole()?;
                drop(document);
                self.run_source(source, limit)
            }
            Contents::Bytecode(program) => self.run_bytecode(&program, limit),
        }
    }

    /// What a run prints if it is stopped before it begins.
    fn empty_result(&self) -> String {
        if self.json && self.io.is_none() {
            json_without_outcomes(false, None) + "\n"
        } else {
            String::new()
        }
    }

    /// A line that cannot be run gives an empty result, so that results stay in step with lines.
    fn run_lines(&self, document: &Arc<Document>, limit: &TimeLimit) -> Result<Status, Error> {
        let (mut status, mut out) = (Status::Finished, Stdout::new());
        let mut limit = limit.renewed();
        for source in document.lines() {
            let measured = source.and_then(|source| self.measure_source(source, &limit));
            status = status.max(match measured {
                Ok(run) => self.present(&mut out, &run)?,
                Err(error) => {
                    let nothing = json_without_outcomes(false, None);
                    out.line(if self.json { &nothing } else { "" })?;
                    out.flush()?;
                    output::report(&error)
                }
            });
            if status == Status::Interrupted || out.is_closed() {
                break;
            }
            limit = limit.renewed();
        }
        Ok(status)
    }

    fn run_source(&self, source: Source, limit: &TimeLimit) -> Result<Status, Error> {
        if self.follow || self.engine == Engine::Vm && matches!(source.tree(), Tree::Process(_)) {
            output::warnings(&source);
            let program = source.compile(self.level.unwrap_or_default());
            let status = self.run_program(&program, Some(&source), limit);
            return status.map_err(|error| source.place_error(&program, error));
        }
        let run = self.measure_source(source, limit)?;
        self.present(&mut Stdout::new(), &run)
    }

    /// A program that may be a process, and so may be followed, or get stuck.
    fn run_program(
        &self,
        program: &Program,
        source: Option<&Source>,
        limit: &TimeLimit,
    ) -> Result<Status, Error> {
        let run = if self.follow {
            let compiling = limit.elapsed();
            let report = process::follow(program, self.json, self.options(limit))?;
            let stats = Stats::new(&report, compiling, limit.elapsed() - compiling);
            (report, stats)
        } else {
            self.measure(program.runnable(), limit)?
        };
        let names = self.has_names().then(|| source.map(Source::names).unwrap_or_default());
        let run = self.named(names, run);
        let status = self.present(&mut Stdout::new(), &run)?;
        Ok(status.max(process::explain_stuck(program, source, &run.0, self.options(limit))))
    }

    fn run_bytecode(&self, program: &Program, limit: &TimeLimit) -> Result<Status, Error> {
        if self.engine == Engine::Direct {
            return Err(self.input.not_source("`--engine direct`"));
        }
        if self.each_line {
            return Err(self.input.not_source("`--each-line`"));
        }
        if self.level == Some(OptLevel::O0) && program.bytecode().protocol.is_some() {
            output::warn("this bytecode was compiled at -O1, and runs so; pass -O0 to `compile`");
        }
        self.run_program(program, None, limit)
    }

    /// Bits and indices have no room for names.
    fn has_names(&self) -> bool {
        self.names && self.format.notation().is_some()
    }

    fn named(&self, names: Option<Names>, (report, stats): (Report, Stats)) -> (Report, Stats) {
        (names.map(|names| names::abbreviated(&names, &report)).unwrap_or(report), stats)
    }

    fn measure_source(&self, source: Source, limit: &TimeLimit) -> Result<(Report, Stats), Error> {
        output::warnings(&source);
        let names = self.has_names().then(|| source.names());
        Ok(self.named(names, self.measure_on_engine(source, limit)?))
    }

    fn measure_on_engine(
        &self,
        source: Source,
        limit: &TimeLimit,
    ) -> Result<(Report, Stats), Error> {
        if self.engine == Engine::Direct {
            let code = Code::Term(source.term("`--engine direct`")?);
            return self.measure(Runnable { code, input: source.input() }, limit);
        }
        let program = source.compile(self.level.unwrap_or_default());
        // Only a process that was written by hand can break a protocol.
        let source = matches!(source.tree(), Tree::Process(_)).then_some(source);
        self.measure(program.runnable(), limit).map_err(|error| match &source {
            Some(source) => source.place_error(&program, error),
            None => error,
        })
    }

    fn measure(&self, runnable: Runnable<'_>, limit: &TimeLimit) -> Result<(Report, Stats), Error> {
        let compiling = limit.elapsed();
        let report = match self.io {
            Some(io) => stream(runnable, io, self.options(limit)),
            None => search(runnable, self.options(limit)),
        }?;
        let stats = Stats::new(&report, compiling, limit.elapsed() - compiling);
        Ok((report, stats))
    }

    fn options(&self, limit: &TimeLimit) -> Options {
        let goal = match (self.find_ok, self.lazy) {
            (true, _) => Goal::FindOk,
            (false, true) => Goal::Lazy,
            (false, false) => Goal::Normal,
        };
        let Self { jobs, fuel, max_memory, .. } = *self;
        let timeout = limit.remaining();
        let inner = lampi_vm::Options { jobs, fuel, timeout, max_memory, ..Default::default() };
        Options { inner }.goal(goal).jit(self.jit).merge(self.merge)
    }

    fn present(
        &self,
        out: &mut Stdout,
        (report, stats): &(Report, Stats),
    ) -> Result<Status, Error> {
        let mut status = Status::of_ending(report.ending());
        let stats = self.stats.then_some(stats);
        if self.io.is_none() {
            let layout = match (self.json, self.each_line) {
                (true, _) if self.shares.shares => Layout::JsonWithShares,
                (true, _) => Layout::Json,
                (false, _) if self.shares.shares => Layout::Shares,
                (false, true) => Layout::OneLine,
                (false, false) => Layout::lines(self.width, self.format),
            };
            let style = (layout, self.format);
            self.standalone.around(out, |out| results::print(out, report, style, stats))?;
        }
        results::mark_if_incomplete(report);
        status = status.max(self.shares.finish(report)?);
        if self.find_ok && status == Status::Finished && !report.has_ok() {
            output::message("no summand reaches ok");
            status = Status::No;
        }
        if !self.json {
            stats.inspect(|stats| stats.show());
        } else if self.io.is_some() {
            output::message(json_without_outcomes(status == Status::Finished, stats));
        }
        Ok(status)
    }
}

/// Runs to the outcomes, with Ctrl-C and a progress line.
pub(super) fn search(runnable: Runnable<'_>, options: Options) -> Result<Report, Error> {
    let ctrl_c = Catch::new();
    let mut options = options.interrupt(ctrl_c.flag());
    let _progress = ProgressLine::attach(&mut options);
    runnable.run(&options)
}

fn stream(runnable: Runnable<'_>, io: Io, options: Options) -> Result<Report, Error> {
    let ctrl_c = Catch::new();
    let options = options.interrupt(ctrl_c.flag());
    let report = runnable.stream(io, PolledStdin, Sink::Stdout, &options);
    if io == Io::Bits && io::stdout().is_terminal() {
        // The shell's prompt gets a line of its own.
        output::print_line("")?;
    }
    report
}
