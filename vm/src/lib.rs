//! Running: the heap, the machines, the search over their choices, and the JIT.
//!
//! This crate is internal and may change in any release. The API is the `lampi` crate.

#![deny(unsafe_code)]

mod budget;
mod heap;
mod machine;
mod options;
mod report;

pub use options::{Code, Goal, Io, Jit, Options, Progress};
pub use report::{Ending, Limit, Report, RunError, Stats};
