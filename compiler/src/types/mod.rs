//! Type inference: intersection types for the two λ-calculi, and session types for sπ.

pub mod derivation;
pub mod intersection;

mod print;
pub mod session;

pub use print::Typing;
