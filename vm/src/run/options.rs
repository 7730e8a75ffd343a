//! What to run, and how.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use lampi_ir::bytecode::Program;
use lampi_ir::term::Term;

#[derive(Clone, Copy, Debug)]
pub enum Code<'a> {
    /// Verified bytecode, for the VM.
    Bytecode(&'a Program),
    /// A term, for the direct machine.
    Term(&'a Term),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    /// Every normal form.
    #[default]
    Normal,
    /// Every head.
    Lazy,
    /// Any one summand headed by `ok`, by a fair search.
    FindOk,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Jit {
    /// Compile what proves hot.
    #[default]
    Auto,
    Off,
    /// Compile on first use.
    Always,
}

/// How much the machine for protocol code does, so that a benchmark can show what each part gives.
/// Each includes the ones before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Speedups {
    /// The protocol runs on a stack, and a server works its reply out for each request.
    Fusion,
    /// A server keeps its reply.
    Caching,
    /// The loader reduces, inlines and ties fixed points.
    #[default]
    Optimiser,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Merge {
    /// Merge equal states for as long as that pays.
    #[default]
    Auto,
    Off,
    /// Name every choice, whatever it costs.
    Always,
}

/// What the elements of a streaming program's lists are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Io {
    Bits,
    Bytes,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub summands: u64,
    pub steps: u64,
    /// The share of the search that is done, from 0 to 1, once there has been a choice.
    pub done: Option<f64>,
}

#[derive(Clone, Default)]
pub struct Options {
    pub goal: Goal,
    pub jit: Jit,
    pub speedups: Speedups,
    pub merge: Merge,
    /// The size at which merging forgets, if not by the budget. Tests make it tiny.
    pub merge_table_bytes: Option<usize>,
    /// Threads for a search that proves large; by default, one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// Steps for each summand.
    pub fuel: Option<u64>,
    pub timeout: Option<Duration>,
    /// In bytes; by default, a share of what the machine allows.
    pub max_memory: Option<usize>,
    /// The nursery's size in words, if not the default. Tests make it tiny to collect all the time.
    pub nursery_words: Option<usize>,
    /// Set from outside to stop the run.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Called about ten times a second once a run has taken a second.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}
