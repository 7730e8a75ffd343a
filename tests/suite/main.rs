//! End-to-end and property tests. They are one crate, so that Cranelift is linked once.

mod beta;
mod bytecode;
mod commands;
mod counting;
mod depth;
mod derivations;
mod differential;
mod encodings;
mod equal;
mod errors;
mod explore;
#[cfg(target_os = "linux")]
mod host;
mod imports;
mod large;
mod layout;
mod manual;
mod merging;
mod merging_processes;
mod normal_forms;
mod notation;
mod paper;
mod processes;
mod reference_cost;
mod repl;
mod scheduler;
mod search_growth;
mod session_proofs;
mod sessions;
mod shares;
mod spi;
mod streams;
mod support;
mod taylor;
mod theorems;
mod types;
