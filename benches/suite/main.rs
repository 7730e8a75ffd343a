//! The Criterion benchmarks. They are one crate, so that Cranelift is linked once.

mod bags;
mod engines;
mod processes;
mod stages;

use std::num::NonZeroUsize;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use lampi_vm::{Ending, Options, Report};

#[path = "../../tests/suite/support/engines.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod support;

fn one_job() -> Options {
    Options { jobs: Some(NonZeroUsize::MIN), ..Options::default() }
}

/// A run that stopped early would look fast.
fn completed(report: Report) -> Report {
    assert_eq!(report.ending, Ending::Complete);
    report
}

fn settings() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
}

criterion_group! {
    name = benches;
    config = settings();
    targets = stages::compiler, stages::check, engines::cost_of_the_encoding, engines::normalisation,
        bags::sizes, processes::ring, processes::server_loop
}
criterion_main!(benches);
