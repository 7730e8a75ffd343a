//! A compiler and VM for the resource λ-calculus, by way of the session-typed π-calculus.
//!
//! A [`Source`] is a term or a process that has been read. It compiles to a [`Program`], which can be
//! saved, loaded and run. A run gives a [`Report`] with every [`Outcome`] and its exact [`Count`].
//!
//! ```
//! use lampi::{Format, Language, OptLevel, Options, Source};
//!
//! // A bag of three is taken in 3! orders, and two of its resources are equal.
//! let source = Source::parse(Language::Rlam, r"(\x. x <x <x>>) <a, a, b>")?;
//! let report = source.compile(OptLevel::O1).run(&Options::new())?;
//!
//! let mut lines = Vec::new();
//! for outcome in report.outcomes() {
//!     lines.push(format!("{} * {}", outcome.count(), outcome.print(Format::Ascii)?));
//! }
//! assert_eq!(lines, ["2 * a <a <b>>", "2 * a <b <a>>", "2 * b <a <a>>"]);
//! # Ok::<(), lampi::Error>(())
//! ```
//!
//! This crate is the only API. The crates that it is built from may change in any release.
//!
//! # Features
//!
//! `jit`, on by default, compiles hot code to native code with Cranelift. The results are the same
//! without it.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod cli;
mod compare;
mod error;
mod explore;
mod files;
mod fraction;
mod json;
mod names;
mod options;
mod process;
mod program;
mod reader;
mod report;
mod source;
mod taylor;
mod typing;
mod verify;

/// The entry point of the `lampi` binary, which is no part of the API.
#[doc(hidden)]
pub use cli::main as command_line;
pub use compare::{Comparison, Difference, Equality};
pub use error::{Error, ErrorKind};
pub use fraction::Fraction;
pub use names::Names;
pub use options::{Goal, Io, Jit, Merge, Options};
pub use program::{OptLevel, Program};
pub use reader::Reader;
pub use report::{Count, Ending, Format, Outcome, Report};
pub use source::{Language, Source};
