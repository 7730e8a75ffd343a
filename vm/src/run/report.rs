//! What a run reports.

use std::io;

use lampi_ir::outcome::Outcomes;

#[derive(Clone, Debug)]
pub struct Report {
    /// Empty for a streaming run. A search for `ok` that finds one holds just that, once.
    pub outcomes: Outcomes,
    pub ending: Ending,
    pub stats: Stats,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Limit(Limit),
    Interrupted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Fuel,
    Time,
    /// The number of bytes that were allowed.
    Memory(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// The steps of the machine; for core instructions, the program's own sπ reductions.
    pub steps: u64,
    /// The branches that were followed to their end. One may stand for many summands.
    pub summands: u64,
    /// The states that were searched as new, and the times that one was met again.
    pub merge_states: u64,
    pub merge_hits: u64,
    /// The steps, and the work of the search and the collector reckoned in steps. It is how tests
    /// tell linear cost from quadratic.
    pub work: u64,
    pub collections: u64,
    pub peak_heap_bytes: usize,
    pub jit_blocks: u64,
    /// The threads that took part.
    pub jobs: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// Two actions on one channel cannot match, a `term` does not keep to the encoding's protocol, or
    /// an integer is out of range.
    #[error("{}", .0.message)]
    Process(Box<super::Diagnosis>),
    #[error("the process made a choice, and only one outcome can be followed")]
    FollowedChoice,
    #[error("only a process can be followed, and this program is a term")]
    NotAProcess,
    #[error("the output is not {expected} after {written} bytes: found {found}")]
    NotAList { expected: &'static str, found: &'static str, written: u64 },
    #[error("the program failed after {written} bytes of output")]
    StreamFailed { written: u64 },
    #[error(
        "the program made a choice after {written} bytes of output, and a stream has only one outcome"
    )]
    StreamChose { written: u64 },
    #[error("only a term has input and output lists; this process does not begin with `term u;`")]
    NotATerm,
    #[error("cannot read the input: {0}")]
    Input(#[source] io::Error),
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
}
