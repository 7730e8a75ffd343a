//! The limits that end a run from outside the program: the clock and the interrupt flag.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::run::{Ending, Limit, Options};

/// The steps between two looks at the deadline: a fraction of a millisecond.
pub(crate) const SLICE_STEPS: i64 = 50_000;

pub(crate) struct Deadline<'a> {
    options: &'a Options,
    started: Instant,
}

impl<'a> Deadline<'a> {
    pub(crate) fn start(options: &'a Options) -> Self {
        Self { options, started: Instant::now() }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub(crate) fn ending(&self) -> Option<Ending> {
        if self.options.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            return Some(Ending::Interrupted);
        }
        let late = self.options.timeout.is_some_and(|timeout| self.elapsed() >= timeout);
        late.then_some(Ending::Limit(Limit::Time))
    }
}
