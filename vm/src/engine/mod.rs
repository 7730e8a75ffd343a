//! Picks the machine for a program, and puts it under the search or the stream.

mod compare;
mod mixed;
mod process;

use std::io::{Read, Write};
use std::sync::Arc;

use lampi_ir::Dialect;
use lampi_ir::outcome::Outcomes;

use crate::core::{self, Scheduler};
use crate::protocol::interpret::Interpreter;
use crate::protocol::load;
use crate::protocol::load::block::Loaded;
use crate::run::budget::Budget;
use crate::run::machine::{Fault, Machine};
use crate::run::{Code, Io, Options, Report, RunError, Stats};
use crate::{direct, observe, search};
pub use compare::compare;
use mixed::Mixed;
pub use process::{Accepted, explain_stuck, follow};

/// Runs a program to its outcomes.
pub fn run(code: Code, options: &Options) -> Result<Report, RunError> {
    let budget = Budget::start(options);
    match Engine::new(code, None, options, &budget) {
        Ok(engine) => {
            search::search(&|| engine.machine(options, &budget), engine.dialect, options, &budget)
        }
        Err(fault) => not_started(fault, &budget),
    }
}

/// The report of a run that reached a limit before its first step.
fn not_started(fault: Fault, budget: &Budget) -> Result<Report, RunError> {
    let ending = fault.ending(budget.limit())?;
    Ok(Report { outcomes: Outcomes::default(), ending, stats: Stats::default() })
}

/// Applies a program to `input` as a lazy list, and writes the list that it gives to `output`.
///
/// A closed pipe ends the run as complete. A read that is interrupted is tried again, after a look
/// at the timeout and the interrupt flag.
pub fn stream(
    code: Code,
    io: Io,
    input: &mut dyn Read,
    output: &mut dyn Write,
    options: &Options,
) -> Result<Report, RunError> {
    if matches!(code, Code::Bytecode(program) if !program.is_term()) {
        return Err(RunError::NotATerm);
    }
    let budget = Budget::start(options);
    let engine = match Engine::new(code, Some(io), options, &budget) {
        Ok(engine) => engine,
        Err(fault) => return not_started(fault, &budget),
    };
    let (ending, stats) = match engine.machine(options, &budget) {
        Ok(mut machine) => observe::stream(&mut *machine, io, (input, output), options, &budget)?,
        Err(fault) => return not_started(fault, &budget),
    };
    Ok(Report { outcomes: Outcomes::default(), ending, stats })
}

/// The code that all the machines of one run share.
struct Engine<'a> {
    dialect: Dialect,
    io: Option<Io>,
    form: Form<'a>,
}

enum Form<'a> {
    Direct(direct::Code),
    Protocol(Loaded),
    Core(core::Code<'a>),
    Mixed(Loaded, core::Code<'a>),
}

impl<'a> Engine<'a> {
    fn new(
        code: Code<'a>,
        io: Option<Io>,
        options: &Options,
        budget: &Arc<Budget>,
    ) -> Result<Self, Fault> {
        let (dialect, form) = match code {
            Code::Term(term) => (term.dialect, Form::Direct(direct::Code::new(term))),
            Code::Bytecode(program) => {
                let load = |protocol| load::load(protocol, io.is_some(), options.speedups, budget);
                let protocol = program.protocol.as_ref().map(load).transpose()?;
                let core = program.core.as_ref().map(|core| core::Code::new(core, budget));
                let form = match (protocol, core.transpose()?) {
                    (Some(protocol), Some(core)) => Form::Mixed(protocol, core),
                    (Some(protocol), None) => Form::Protocol(protocol),
                    (None, Some(core)) => Form::Core(core),
                    (None, None) => unreachable!("verified bytecode has code"),
                };
                (program.dialect, form)
            }
        };
        Ok(Self { dialect, io, form })
    }

    fn machine<'m>(
        &'m self,
        options: &'m Options,
        budget: &'m Arc<Budget>,
    ) -> Result<Box<dyn Machine + 'm>, Fault> {
        let interpreter = move |protocol| -> Result<Box<dyn Machine + 'm>, Fault> {
            Ok(Box::new(Interpreter::new(protocol, self.io, options, budget)?))
        };
        match &self.form {
            Form::Direct(code) => direct::machine(code, self.io, options, budget),
            Form::Protocol(protocol) => interpreter(protocol),
            Form::Core(code) => Ok(Box::new(Scheduler::new(code, self.io, options, budget)?)),
            Form::Mixed(protocol, code) => {
                let process = Scheduler::new(code, None, options, budget)?;
                Ok(Box::new(Mixed::new(process, Box::new(move || interpreter(protocol)))?))
            }
        }
    }
}
