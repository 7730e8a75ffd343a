//! The runs that only a process has: following it as it goes, and finding out why it is stuck.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use lampi_ir::bytecode::{CoreCode, Program};
use lampi_ir::outcome::{Outcome, Outcomes};

use crate::core::{Code, Purpose, Scheduler};
use crate::run::budget::Budget;
use crate::run::deadline::SLICE_STEPS;
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::{Diagnosis, Ending, Jit, Limit, Options, Report, RunError, Stats};
use crate::search;

/// What is accepted is held for this many steps at most. A short slice keeps that within the nursery.
const FOLLOWED_STEPS: u64 = SLICE_STEPS as u64 / 16;

/// Things that the outside has accepted, oldest first, each after the name that it came on.
pub type Accepted<'a> = &'a [(String, String)];

fn process_of(program: &Program) -> Option<&CoreCode> {
    program.core.as_ref().filter(|_| !program.is_term())
}

/// Runs a process, and shows `listener` what the outside accepts as that happens, until it breaks.
///
/// If the process ends, the report's one outcome says whether it is `ok` or stuck.
pub fn follow(
    program: &Program,
    listener: &mut dyn FnMut(Accepted) -> ControlFlow<()>,
    options: &Options,
) -> Result<Report, RunError> {
    let core = process_of(program).ok_or(RunError::NotAProcess)?;
    let budget = Budget::start(options);
    let (mut outcomes, mut stats) = (Outcomes::default(), Stats::default());
    let mut run = |machine: &mut Scheduler| {
        machine.start()?;
        let (fuel, mut steps) = (options.fuel.unwrap_or(u64::MAX), 0);
        loop {
            let allowed = fuel.saturating_sub(steps).min(FOLLOWED_STEPS) as i64;
            let mut left = allowed;
            let stop = machine.run(&mut left);
            steps += (allowed - left) as u64;
            stats = Stats { steps, jobs: 1, ..machine.stats() };
            let accepted = machine.take_accepted();
            if !accepted.is_empty() && listener(&accepted).is_break() {
                return Ok(Ok(Ending::Complete));
            }
            match stop? {
                Stop::Process(mut observed) => {
                    observed.received.clear();
                    outcomes.counts.push((Outcome::Process(*observed), 1u32.into()));
                    stats.summands = 1;
                    return Ok(Ok(Ending::Complete));
                }
                Stop::Paused if steps >= fuel => return Ok(Ok(Ending::Limit(Limit::Fuel))),
                Stop::Paused => budget.check()?,
                _ => return Ok(Err(RunError::FollowedChoice)),
            }
        }
    };
    let ending = Code::new(core, &budget).and_then(|code| {
        run(&mut Scheduler::new(&code, None, options, &budget)?.with_purpose(Purpose::Following))
    });
    let ending = ending.unwrap_or_else(|fault| fault.ending(budget.limit()))?;
    Ok(Report { outcomes, ending, stats })
}

/// Runs a process again, up to its first summand that is stuck, and says who waits there for what.
pub fn explain_stuck(program: &Program, options: &Options) -> Option<Diagnosis> {
    // Native code never allocates a thread that nothing could wake.
    let options = Options { jit: Jit::Off, jobs: Some(NonZeroUsize::MIN), ..options.clone() };
    let budget = Budget::start(&options);
    let code = Code::new(process_of(program)?, &budget).ok()?;
    let machine = || -> Result<Box<dyn Machine>, Fault> {
        let machine = Scheduler::new(&code, None, &options, &budget)?;
        Ok(Box::new(machine.with_purpose(Purpose::ExplainingStuck)))
    };
    match search::search(&machine, program.dialect, &options, &budget) {
        Err(RunError::Process(diagnosis)) => Some(*diagnosis),
        _ => None,
    }
}
