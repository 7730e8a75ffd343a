//! The machine for protocol code.
//!
//! `load` optimises the code and lowers it to blocks. `interpret` runs them, and hands the hot ones
//! to `jit`. Both work on the same `state`.

pub(crate) mod interpret;
#[cfg(feature = "jit")]
mod jit;
pub(crate) mod load;
mod state;
