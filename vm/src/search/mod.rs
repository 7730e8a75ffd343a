//! The search over a program's choices, on any machine and any number of threads.
//!
//! Threads share no heap. An idle one is handed a [`Route`] to a subtree, and runs the program from
//! its start along that route on a machine of its own.

mod explorer;
mod fair;
mod findings;
mod merge;
mod pool;
mod route;
mod worker;

use std::num::NonZeroUsize;
use std::sync::Arc;

use lampi_ir::Dialect;
use lampi_ir::outcome::{Head, Outcome, Outcomes};

use crate::run::budget::{Account, Budget};
use crate::run::deadline::Deadline;
use crate::run::machine::{Fault, Machine};
use crate::run::{Ending, Limit, Options, Report, RunError, Stats};
use explorer::Explorer;
use pool::{Pool, Verdict};
use route::Route;
use worker::Worker;

pub(crate) type NewMachine<'a> = dyn Fn() -> Result<Box<dyn Machine + 'a>, Fault> + Sync + 'a;

struct Search<'a> {
    new_machine: &'a NewMachine<'a>,
    options: &'a Options,
    budget: &'a Arc<Budget>,
    deadline: &'a Deadline,
    pool: Pool,
}

impl<'a> Search<'a> {
    fn explorer(&self) -> Result<Explorer<'a>, Fault> {
        Ok(Explorer::new((self.new_machine)()?, self.options, Account::new(self.budget)))
    }

    fn fuel(&self) -> u64 {
        self.options.fuel.unwrap_or(u64::MAX)
    }

    fn jobs(&self) -> usize {
        // A summand's steps depend on what earlier ones cached, so with fuel their order is fixed.
        if self.options.fuel.is_some() {
            return 1;
        }
        let jobs = self.options.jobs.or_else(|| std::thread::available_parallelism().ok());
        jobs.map_or(1, NonZeroUsize::get).min(lampi_ir::limits::JOBS)
    }
}

pub(crate) fn search<'a>(
    new_machine: &'a NewMachine<'a>,
    dialect: Dialect,
    options: &'a Options,
    budget: &'a Arc<Budget>,
) -> Result<Report, RunError> {
    let search =
        Search { new_machine, options, budget, deadline: budget.deadline(), pool: Pool::default() };
    search.pool.offer(Route::WHOLE);
    let findings = std::thread::scope(|scope| Worker::lead(&search, scope));
    let mut counts = findings.tally.sorted();
    let ending = match search.pool.take_verdict() {
        None if findings.ran_out_of_fuel => Ending::Limit(Limit::Fuel),
        None => Ending::Complete,
        Some(Verdict::Ending(ending)) => ending,
        Some(Verdict::Fault(fault)) => fault.ending(budget.limit())?,
        Some(Verdict::FoundOk) => {
            counts = vec![(Outcome::Head(Head::Ok), 1u32.into())];
            Ending::Complete
        }
    };
    let totals = search.pool.totals();
    let stats = Stats { steps: totals.steps, summands: totals.summands, ..findings.stats };
    Ok(Report { outcomes: Outcomes { counts, free: findings.free, dialect }, ending, stats })
}
