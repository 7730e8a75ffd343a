//! The parts of `lampi run` that only a process has: `--follow`, and the note on `stuck`.

use std::ops::ControlFlow;

use lampi_ir::outcome::{Observed, Outcome};

use super::Status;
use super::interrupt::Catch;
use super::output::{self, Stdout};
use crate::{Ending, Error, Options, Program, Report, Source};

/// A line of `--follow --json`.
#[derive(serde::Serialize)]
struct Accepted<'a> {
    name: &'a str,
    word: &'a str,
}

/// Prints what the outside accepts as that happens. The report has an outcome only if it has more to say.
pub(super) fn follow(program: &Program, is_json: bool, options: Options) -> Result<Report, Error> {
    let ctrl_c = Catch::new();
    let (mut out, mut printed) = (Stdout::new(), Ok(()));
    let listener = |accepted: lampi_vm::Accepted| {
        let print = |(name, word): &(String, String)| match is_json {
            true => out.json(&Accepted { name, word }),
            false => out.line(format_args!("{name}: {word}")),
        };
        printed = accepted.iter().try_for_each(print).and_then(|()| out.flush());
        match printed.is_ok() && !out.is_closed() {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    };
    let mut report = program.follow_in_batches(listener, &options.interrupt(ctrl_c.flag()))?;
    report.inner.outcomes.counts.retain(|it| it.0 != Outcome::Process(Observed::default()));
    printed.map(|()| report)
}

/// If `report` has a summand that is stuck, says who waits for what. That takes a second run, which a
/// limit may cut short.
pub(super) fn explain_stuck(
    program: &Program,
    source: Option<&Source>,
    report: &Report,
    options: Options,
) -> Status {
    // The note takes a second run, which `--quiet` spares.
    if output::is_quiet() || !report.has_stuck() || report.ending() == Ending::Interrupted {
        return Status::Finished;
    }
    let ctrl_c = Catch::new();
    let note = program.styled_stuck_note(source, &options.interrupt(ctrl_c.flag()));
    note.into_iter().for_each(output::remark);
    if ctrl_c.was_pressed() { Status::Interrupted } else { Status::Finished }
}
