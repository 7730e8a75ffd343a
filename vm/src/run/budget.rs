//! The memory and the time that a run may take, shared by its threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Options;
use super::deadline::Deadline;
use super::host::memory_limit;
use super::machine::Fault;

pub(crate) struct Budget {
    limit: usize,
    used: AtomicUsize,
    deadline: Deadline,
}

impl Budget {
    /// Starts the clock.
    pub(crate) fn start(options: &Options) -> Arc<Self> {
        Arc::new(Self {
            limit: memory_limit(options.max_memory),
            used: AtomicUsize::new(0),
            deadline: Deadline::start(options),
        })
    }

    #[cfg(test)]
    pub(crate) fn new(max_memory: Option<usize>) -> Arc<Self> {
        Self::start(&Options { max_memory, ..Options::default() })
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn deadline(&self) -> &Deadline {
        &self.deadline
    }

    /// Fails once the run is late or interrupted. Work that is no step of a machine, such as loading
    /// or a collection, calls it every millisecond or so.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.deadline.ending().map_or(Ok(()), |ending| Err(Fault::Stopped(ending)))
    }
}

/// One owner's part of a [`Budget`], given back when it is dropped.
pub(crate) struct Account {
    budget: Arc<Budget>,
    held: usize,
    peak: usize,
}

impl Account {
    pub(crate) fn new(budget: &Arc<Budget>) -> Self {
        Self { budget: Arc::clone(budget), held: 0, peak: 0 }
    }

    /// Also looks at the deadline, since taking memory is a sign of work.
    pub(crate) fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        self.budget.check()?;
        let within = |used: usize| used.checked_add(bytes).filter(|&sum| sum <= self.budget.limit);
        self.budget.used.fetch_update(Relaxed, Relaxed, within).map_err(|_| Fault::OutOfMemory)?;
        self.held += bytes;
        self.peak = self.peak.max(self.held);
        Ok(())
    }

    /// As [`Budget::check`].
    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.budget.check()
    }

    pub(crate) fn refund(&mut self, bytes: usize) {
        self.budget.used.fetch_sub(bytes, Relaxed);
        self.held -= bytes;
    }

    /// Charges or refunds the difference, for memory that is measured rather than allocated here.
    pub(crate) fn hold(&mut self, bytes: usize) -> Result<(), Fault> {
        if bytes < self.held {
            self.refund(self.held - bytes);
        }
        if bytes > self.held { self.charge(bytes - self.held) } else { Ok(()) }
    }

    pub(crate) fn limit(&self) -> usize {
        self.budget.limit
    }

    /// What this account and all the others hold.
    pub(crate) fn used_by_all(&self) -> usize {
        self.budget.used.load(Relaxed)
    }

    pub(crate) fn peak(&self) -> usize {
        self.peak
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.refund(self.held);
    }
}
