//! The limits that end a run from outside the program: the clock and the interrupt flag.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{Ending, Limit, Options};

/// The steps between two looks at the deadline: a fraction of a millisecond.
pub(crate) const SLICE_STEPS: i64 = 50_000;

pub(crate) struct Deadline {
    started: Instant,
    timeout: Option<Duration>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Deadline {
    pub(crate) fn start(options: &Options) -> Self {
        let (timeout, interrupt) = (options.timeout, options.interrupt.clone());
        Self { started: Instant::now(), timeout, interrupt }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub(crate) fn ending(&self) -> Option<Ending> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            return Some(Ending::Interrupted);
        }
        let late = self.timeout.is_some_and(|timeout| self.elapsed() >= timeout);
        late.then_some(Ending::Limit(Limit::Time))
    }
}
