//! How to run a program.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// How far a run goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Goal {
    /// The normal form of every summand.
    #[default]
    Normal,
    /// The head of every summand, where the paper's reduction stops.
    Lazy,
    /// Any one summand that reaches `ok`, by a fair search. See [`Report::has_ok`].
    ///
    /// [`Report::has_ok`]: crate::Report::has_ok
    FindOk,
}

/// When bytecode is compiled to native code. Without the `jit` feature it never is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Jit {
    /// Once it proves hot.
    #[default]
    Auto,
    /// Never.
    Off,
    /// On first use.
    Always,
}

/// Whether a search counts what follows equal states only once. The outcomes do not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Merge {
    /// For as long as that pays, and not with [fuel](Options::fuel).
    #[default]
    Auto,
    /// Never.
    Off,
}

/// What the lists of a streaming program are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Io {
    /// An input byte gives its lowest bit, and an output bit is the character 0 or 1.
    Bits,
    /// A byte is a list of eight bits, high bit first.
    Bytes,
}

impl Io {
    pub(crate) fn inner(self) -> lampi_vm::Io {
        match self {
            Self::Bits => lampi_vm::Io::Bits,
            Self::Bytes => lampi_vm::Io::Bytes,
        }
    }
}

/// The goal and the limits of a run.
///
/// ```
/// use lampi::{Ending, Language, OptLevel, Options, Source};
///
/// let source = Source::parse(Language::Rlam, r"ok + (\x. !x !x) (\x. !x !x)")?;
/// let report = source.compile(OptLevel::O1).run(&Options::new().fuel(10_000))?;
/// assert_eq!(report.ending(), Ending::OutOfFuel);
/// assert!(report.has_ok());
/// # Ok::<(), lampi::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) inner: lampi_vm::Options,
}

impl Options {
    /// Normal forms, on every core, with no limit but the default one on memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how far the run goes.
    pub fn goal(mut self, goal: Goal) -> Self {
        self.inner.goal = match goal {
            Goal::Normal => lampi_vm::Goal::Normal,
            Goal::Lazy => lampi_vm::Goal::Lazy,
            Goal::FindOk => lampi_vm::Goal::FindOk,
        };
        self
    }

    /// Sets when native code is made.
    pub fn jit(mut self, jit: Jit) -> Self {
        self.inner.jit = match jit {
            Jit::Auto => lampi_vm::Jit::Auto,
            Jit::Off => lampi_vm::Jit::Off,
            Jit::Always => lampi_vm::Jit::Always,
        };
        self
    }

    /// Sets whether equal states are merged.
    pub fn merge(mut self, merge: Merge) -> Self {
        self.inner.merge = match merge {
            Merge::Auto => lampi_vm::Merge::Auto,
            Merge::Off => lampi_vm::Merge::Off,
        };
        self
    }

    /// Sets the number of threads for a search that proves large. The outcomes do not depend on it.
    pub fn jobs(mut self, jobs: NonZeroUsize) -> Self {
        self.inner.jobs = Some(jobs);
        self
    }

    /// Gives up on each summand after this many steps, and goes on with the others.
    pub fn fuel(mut self, steps: u64) -> Self {
        self.inner.fuel = Some(steps);
        self
    }

    /// Stops the run after this time.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.inner.timeout = Some(timeout);
        self
    }

    /// Stops the run when it needs more than this many bytes.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.inner.max_memory = Some(bytes);
        self
    }

    /// Stops the run soon after another thread sets `flag`.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.inner.interrupt = Some(flag);
        self
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Options")
            .field("goal", &self.inner.goal)
            .field("jit", &self.inner.jit)
            .field("merge", &self.inner.merge)
            .field("jobs", &self.inner.jobs)
            .field("fuel", &self.inner.fuel)
            .field("timeout", &self.inner.timeout)
            .field("max_memory", &self.inner.max_memory)
            .finish_non_exhaustive()
    }
}
