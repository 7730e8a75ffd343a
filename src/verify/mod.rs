//! Holds the semantics of a program against each other.

mod outcomes;

pub(crate) use outcomes::{Findings, Verdict};
