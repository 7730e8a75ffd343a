//! What every machine and every way to run one have in common: the [`machine::Machine`] trait,
//! options, reports, and the limits on time and memory.

pub(crate) mod budget;
pub(crate) mod count;
pub(crate) mod deadline;
mod diagnosis;
mod host;
pub(crate) mod machine;
pub(crate) mod merging;
mod options;
mod report;
pub(crate) mod shapes;

pub use diagnosis::{Diagnosis, Remark};
pub use host::{address_space, physical_memory};
pub use options::{Code, Goal, Io, Jit, Merge, Options, Progress, Speedups};
pub use report::{Ending, Limit, Report, RunError, Stats};
