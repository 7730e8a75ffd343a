//! The memory that a run may take, shared by its threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lampi_ir::limits::DEFAULT_MEMORY_BYTES;

use crate::run::machine::Fault;

pub(crate) struct Budget {
    limit: usize,
    used: AtomicUsize,
}

impl Budget {
    pub(crate) fn new(limit: Option<usize>) -> Arc<Self> {
        let wanted = limit.unwrap_or_else(|| DEFAULT_MEMORY_BYTES.min(half(physical_memory())));
        Arc::new(Self { limit: wanted.min(half(address_space())), used: AtomicUsize::new(0) })
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }
}

/// The other half is for the program's code, the threads' stacks and the printed result.
fn half(bytes: Option<u64>) -> usize {
    bytes.map_or(usize::MAX, |bytes| (bytes / 2) as usize)
}

#[cfg(target_os = "linux")]
fn physical_memory() -> Option<u64> {
    let machine = rustix::system::sysinfo();
    let installed = machine.totalram * u64::from(machine.mem_unit);
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
    Some(container.and_then(|text| text.trim().parse().ok()).unwrap_or(u64::MAX).min(installed))
}

#[cfg(not(target_os = "linux"))]
fn physical_memory() -> Option<u64> {
    None
}

/// The bytes that `ulimit -v` allows.
#[cfg(unix)]
pub fn address_space() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(unix))]
pub fn address_space() -> Option<u64> {
    None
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

    pub(crate) fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        let within = |used: usize| used.checked_add(bytes).filter(|&sum| sum <= self.budget.limit);
        self.budget.used.fetch_update(Relaxed, Relaxed, within).map_err(|_| Fault::OutOfMemory)?;
        self.held += bytes;
        self.peak = self.peak.max(self.held);
        Ok(())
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

    pub(crate) fn peak(&self) -> usize {
        self.peak
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.refund(self.held);
    }
}
