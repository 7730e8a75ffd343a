//! The command line. Each command has a file with its `Args` and an `execute`.

mod bench;
mod check;
mod compile;
mod completions;
mod emit;
mod engines;
mod equal;
mod explore;
mod input;
mod interrupt;
mod layout;
mod names;
mod output;
mod process;
mod progress;
mod repl;
mod results;
mod run;
mod shares;
mod table;
mod taylor;
mod trace;
mod values;
mod verify;

use std::process::ExitCode;

use clap::Parser;
use lampi_ir::stack::on_fresh_segment;

use crate::{Ending, Error, ErrorKind};

/// A compiler and VM for the resource λ-calculus, by way of the session-typed π-calculus
#[derive(Parser)]
#[command(name = "lampi", version, max_term_width = 100, after_help = EXAMPLE)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,

    /// Print no warnings and no notes
    #[arg(short, long, global = true, display_order = 900)]
    quiet: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Args),
    Equal(equal::Args),
    Compile(compile::Args),
    Emit(emit::Args),
    Check(check::Args),
    Trace(trace::Args),
    Taylor(taylor::Args),
    Verify(verify::Args),
    Explore(explore::Args),
    Bench(bench::Args),
    Repl(repl::Args),
    Completions(completions::Args),
}

const EXAMPLE: &str = r"Example:
  $ lampi run -e '(\x. x <x>) <a, b>'
  a <b>
  b <a>";

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    interrupt::install();
    let CommandLine { command, quiet } = CommandLine::parse();
    output::set_quiet(quiet);
    let done = Error::guarded(|| on_fresh_segment(|| command.execute()));
    match done.unwrap_or_else(|error| output::report(&error)) {
        Status::Interrupted => interrupt::exit_interrupted(),
        status => ExitCode::from(status as u8),
    }
}

impl Command {
    fn execute(self) -> Result<Status, Error> {
        match self {
            Self::Run(args) => args.execute(),
            Self::Equal(args) => args.execute(),
            Self::Compile(args) => args.execute(),
            Self::Emit(args) => args.execute(),
            Self::Check(args) => args.execute(),
            Self::Trace(args) => args.execute(),
            Self::Taylor(args) => args.execute(),
            Self::Verify(args) => args.execute(),
            Self::Explore(args) => args.execute(),
            Self::Bench(args) => args.execute(),
            Self::Repl(args) => args.execute(),
            Self::Completions(args) => args.execute(),
        }
    }
}

/// The exit status. Of two, the later one is the graver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Finished = 0,
    /// Bad input, or the answer is no.
    No = 1,
    Usage = 2,
    Limit = 3,
    Interrupted = 130,
}

impl Status {
    fn of_ending(ending: Ending) -> Self {
        match ending {
            Ending::Complete => Self::Finished,
            Ending::OutOfFuel | Ending::OutOfTime | Ending::OutOfMemory => Self::Limit,
            Ending::Interrupted => Self::Interrupted,
        }
    }

    fn of_error(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::TooLong | ErrorKind::OutOfMemory => Self::Limit,
            _ => Self::No,
        }
    }
}
