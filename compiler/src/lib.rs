//! The arrows between lampi's languages: readers, type checkers and translations.
//!
//! This crate is internal and may change in any release. The API is the `lampi` crate.

#![forbid(unsafe_code)]

pub mod diagnostic;
pub mod emit;
pub mod encode;
pub mod fuse;
mod partition;
pub mod share;
pub mod source_map;
pub mod syntax;
pub mod types;
