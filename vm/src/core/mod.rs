//! The machine for core code.

pub(crate) mod scheduler;
