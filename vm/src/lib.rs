//! Running: the heap, the machines, the search over their choices, and the JIT.
//!
//! This crate is internal and may change in any release. The API is the `lampi` crate.

#![deny(unsafe_code)]

mod beside;
mod budget;
mod chain;
mod count;
mod direct;
mod engine;
mod heap;
mod interpret;
#[cfg(feature = "jit")]
mod jit;
mod load;
mod machine;
mod observe;
mod options;
mod report;
mod scheduler;
mod search;
mod watch;

pub use budget::address_space;
pub use engine::{run, stream};
pub use options::{Code, Goal, Io, Jit, Options, Progress};
pub use report::{Breach, Ending, Limit, Report, RunError, Stats};
