//! `lampi equal`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgMatches, FromArgMatches};
use lampi_compiler::syntax::Tree;
use lampi_ir::Notation;
use lampi_ir::print::Wrap;
use lampi_vm::Verdict;

use super::input::{Contents, Input, Reading};
use super::interrupt::{Catch, TimeLimit};
use super::layout::Width;
use super::output::{self, Stdout};
use super::{Status, results, values};
use crate::{
    Comparison, Difference, Equality, Error, Goal, Language, OptLevel, Options, Program, Source,
    compare, json,
};

const EXAMPLE: &str = r"Examples:
  $ lampi equal --prelude -e 'mul 2 3' -e 'add 3 3'
  equal
  $ lampi equal --lang lam -e '\f x. f (f x)' -e '\f x. f x'
  not equal
  in:    \v0. \v1. v0 []
  left:  v0 ...
  right: v1";

/// Decide whether two programs have the same outcomes and counts; exit 1 if not
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE, override_usage = "lampi equal [OPTIONS] <FILE|-e TEXT> <FILE|-e TEXT>")]
pub(super) struct Args {
    #[command(flatten)]
    programs: Programs,

    #[command(flatten)]
    reading: Reading,

    /// Also take \x. f x to be f
    #[arg(long)]
    eta: bool,

    /// Compare only the head of each summand, where the paper stops
    #[arg(long, conflicts_with = "eta")]
    lazy: bool,

    #[command(flatten)]
    width: Width,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Give up on each summand after N steps
    #[arg(long, value_name = "N", help_heading = "Limits")]
    fuel: Option<u64>,

    /// Stop after this time
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, help_heading = "Limits")]
    timeout: Option<Duration>,

    /// Stop at this much memory for both, such as 512M [default: 4G, or half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = values::size, help_heading = "Limits")]
    max_memory: Option<usize>,

    /// The most threads to run on [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::jobs, help_heading = "Limits")]
    jobs: Option<NonZeroUsize>,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let undecided = Comparison::Undecided(crate::Ending::OutOfTime);
        let limit = TimeLimit::start(self.timeout, text(&undecided, self.layout()) + "\n");
        let inputs =
            self.programs.0.clone().map(|(file, text)| Input::new(file, text, self.reading));
        let is_ordinary = |input: &Input| {
            input
                .path()
                .and_then(Language::of_path)
                .is_some_and(|it| !matches!(it, Language::Rlam | Language::Spi))
        };
        let seems_ordinary = self.eta || inputs.iter().any(is_ordinary);
        let [left, right] = inputs.map(|input| input.ordinary_if(seems_ordinary));
        let operands = [Operand::read(&left)?, Operand::read(&right)?];
        let Self { jobs, fuel, max_memory, .. } = *self;
        let timeout = limit.remaining();
        let inner = lampi_vm::Options { jobs, fuel, timeout, max_memory, ..Default::default() };
        let options = Options { inner }.goal(if self.lazy { Goal::Lazy } else { Goal::Normal });
        let equality = if self.eta { Equality::BetaEta } else { Equality::Beta };
        decide(&operands, equality, options, self.layout())
    }

    fn layout(&self) -> Layout {
        if self.json { Layout::Json } else { Layout::Text(self.width) }
    }
}

/// One of the two programs.
pub(super) struct Operand {
    program: Program,
    /// It is kept only to place the error of a process that breaks a protocol.
    source: Option<Source>,
}

impl Operand {
    pub(super) fn compile(source: Source) -> Self {
        let program = source.compile(OptLevel::default());
        Self { program, source: matches!(source.tree(), Tree::Process(_)).then_some(source) }
    }

    fn read(input: &Input) -> Result<Self, Error> {
        match input.read()? {
            Contents::Text(document) => {
                document.whole().inspect(output::warnings).map(Self::compile)
            }
            Contents::Bytecode(program) => Ok(Self { program, source: None }),
        }
    }
}

/// Compares two programs, with Ctrl-C, and prints the verdict.
pub(super) fn decide(
    operands: &[Operand; 2],
    equality: Equality,
    options: Options,
    layout: Layout,
) -> Result<Status, Error> {
    let place = |side: usize, error| match &operands[side] {
        Operand { program, source: Some(source) } => source.place_error(program, error),
        _ => error,
    };
    let verdict = {
        let ctrl_c = Catch::new();
        let codes = operands.each_ref().map(|operand| operand.program.runnable().code);
        compare::verdict(codes, equality, &options.interrupt(ctrl_c.flag()), place)?
    };
    let ending = if let Verdict::Undecided(ending) = verdict { Some(ending) } else { None };
    let (comparison, mut out) = (Comparison::new(verdict)?, Stdout::new());
    out.line(text(&comparison, layout))?;
    out.flush()?;
    ending.into_iter().for_each(results::mark_ending);
    Ok(match comparison {
        Comparison::Equal => Status::Finished,
        Comparison::Different(_) => Status::No,
        Comparison::Undecided(ending) => Status::of_ending(ending),
    })
}

#[derive(Clone, Copy)]
pub(super) enum Layout {
    Text(Width),
    Json,
}

fn text(comparison: &Comparison, layout: Layout) -> String {
    let Layout::Text(width) = layout else { return json::line(&JsonVerdict::new(comparison)) };
    match comparison {
        Comparison::Equal => "equal".into(),
        Comparison::Undecided(_) => "undecided".into(),
        Comparison::Different(difference) => {
            let line = |(label, text): (&str, String)| match width.columns(Notation::Ascii) {
                Some(columns) => {
                    let wrap = Wrap { margin: label.len(), ..Wrap::new(columns) };
                    format!("\n{label}{}", wrap.text(&text))
                }
                None => format!("\n{label}{text}"),
            };
            format!("not equal{}", difference.lines().map(line).concat())
        }
    }
}

#[derive(serde::Serialize)]
struct JsonVerdict<'a> {
    equal: Option<bool>,
    complete: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    difference: Option<JsonDifference<'a>>,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum JsonDifference<'a> {
    Place { context: &'a str, left: &'a str, right: &'a str },
    Count { outcome: &'a str, left: String, right: String, exact: bool },
}

impl<'a> JsonVerdict<'a> {
    fn new(comparison: &'a Comparison) -> Self {
        let (equal, difference) = match comparison {
            Comparison::Equal => (Some(true), None),
            Comparison::Different(difference) => (Some(false), Some(difference)),
            Comparison::Undecided(_) => (None, None),
        };
        let difference = difference.map(|difference| match difference {
            Difference::Place { context, left, right } => {
                JsonDifference::Place { context, left, right }
            }
            Difference::Count { outcome, left, right, is_exact } => {
                let (left, right) = (left.to_string(), right.to_string());
                JsonDifference::Count { outcome, left, right, exact: *is_exact }
            }
        });
        Self { equal, complete: equal.is_some(), difference }
    }
}

/// Two files or texts, in the order of the command line, which derived arguments do not keep.
#[derive(Debug)]
struct Programs([(Option<PathBuf>, Option<String>); 2]);

#[derive(clap::Args)]
struct Unordered {
    /// A program, or - for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// A program itself, in place of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    texts: Vec<String>,
}

impl clap::Args for Programs {
    fn augment_args(command: clap::Command) -> clap::Command {
        Unordered::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Unordered::augment_args_for_update(command)
    }
}

impl FromArgMatches for Programs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let misuse = |text: String| {
            let mut command = <Args as clap::Args>::augment_args(clap::Command::new("equal"));
            command.error(clap::error::ErrorKind::WrongNumberOfValues, text)
        };
        let Unordered { files, texts } = Unordered::from_arg_matches(matches)?;
        if files.iter().filter(|&file| file == "-").count() > 1 {
            return Err(misuse("only one of the programs can be standard input".into()));
        }
        let positions = |name| matches.indices_of(name).into_iter().flatten();
        let files = positions("files").zip(files).map(|(at, file)| (at, (Some(file), None)));
        let texts = positions("texts").zip(texts).map(|(at, text)| (at, (None, Some(text))));
        let given: Vec<_> = itertools::merge(files, texts).map(|(_, program)| program).collect();
        given.try_into().map(Self).map_err(|given: Vec<_>| {
            misuse(format!(
                "`equal` takes two programs, each a file or `-e TEXT`, and got {}",
                given.len()
            ))
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|programs| *self = programs)
    }
}
