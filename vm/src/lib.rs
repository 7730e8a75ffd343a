//! Running: the heap, the machines, the search over their choices, and the JIT.
//!
//! This crate is internal and may change in any release. The API is the `lampi` crate.

#![deny(unsafe_code)]

mod compare;
mod core;
mod direct;
mod engine;
mod heap;
#[cfg(feature = "jit")]
mod native;
mod observe;
mod protocol;
mod run;
mod search;

pub use compare::{Equality, SideError, Verdict};
pub use engine::{Accepted, compare, explain_stuck, follow, run, stream};
pub use run::{
    Code, Diagnosis, Ending, Goal, Io, Jit, Limit, Merge, Options, Progress, Remark, Report,
    RunError, Speedups, Stats,
};
pub use run::{address_space, physical_memory};
