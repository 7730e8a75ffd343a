//! Picks the machine for a program, and puts it under the search or the stream.

use std::io::{Read, Write};
use std::sync::Arc;

use lampi_ir::Dialect;
use lampi_ir::outcome::Outcomes;

use crate::budget::Budget;
use crate::interpret::Interpreter;
use crate::load::block::Loaded;
use crate::machine::{Fault, Machine};
use crate::{Code, Io, Options, Report, RunError, Stats, load, observe, search};

/// Runs a program to its outcomes.
pub fn run(code: Code, options: &Options) -> Result<Report, RunError> {
    let (engine, budget) = (Engine::new(code, None), Budget::new(options.max_memory));
    search::search(&|| engine.machine(options, &budget), engine.dialect, options, &budget)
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
    let (engine, budget) = (Engine::new(code, Some(io)), Budget::new(options.max_memory));
    let (ending, stats) = match engine.machine(options, &budget) {
        Ok(mut machine) => {
            observe::stream(&mut *machine, io, (input, output), options, budget.limit())?
        }
        Err(fault) => (fault.ending(budget.limit())?, Stats::default()),
    };
    Ok(Report { outcomes: Outcomes::default(), ending, stats })
}

/// What all the machines of one run share.
struct Engine {
    dialect: Dialect,
    io: Option<Io>,
    fused: Option<Loaded>,
}

impl Engine {
    fn new(code: Code, io: Option<Io>) -> Self {
        match code {
            Code::Bytecode(program) => {
                let fused = program.fused.as_ref().map(|fused| load::load(fused, io.is_some()));
                Self { dialect: program.dialect, io, fused }
            }
            Code::Term(term) => Self { dialect: term.dialect, io, fused: None },
        }
    }

    fn machine(
        &self,
        options: &Options,
        budget: &Arc<Budget>,
    ) -> Result<Box<dyn Machine + '_>, Fault> {
        match &self.fused {
            Some(fused) => Ok(Box::new(Interpreter::new(fused, self.io, options, budget)?)),
            None => Err(Fault::Protocol("no machine runs this code".into())),
        }
    }
}
