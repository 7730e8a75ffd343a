//! The observer, which reads results by speaking to a running machine.
//!
//! It goes under an abstraction by giving it a bag of fresh variables, and into a waiting bag by
//! asking for each resource and each slot.

mod canonical;
mod normal;
mod stream;
mod sums;
mod tally;

pub(crate) use normal::{Next, Position, Reader};
pub(crate) use stream::stream;
pub(crate) use tally::{OutcomeId, Tally};
