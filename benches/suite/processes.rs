//! Processes that are no encoding, and so run on the scheduler at every level.

use criterion::{BenchmarkId, Criterion, Throughput};
use lampi::{Language, OptLevel, Options, Source};

fn measure(criterion: &mut Criterion, name: &str, messages: u64, text: &str) {
    let program = Source::parse(Language::Spi, text).unwrap().compile(OptLevel::O1);
    let mut group = criterion.benchmark_group("processes");
    group.throughput(Throughput::Elements(messages));
    group.bench_function(BenchmarkId::new(name, messages), |bencher| {
        bencher.iter(|| assert!(program.run(&Options::new()).unwrap().has_ok()));
    });
}

/// One token goes round a ring of threads.
pub fn ring(criterion: &mut Criterion) {
    for size in [1000, 100_000] {
        let names: Vec<_> = (0..=size).map(|at| format!("c{at}")).collect();
        let relays: String =
            (0..size).map(|at| format!("wait c{at}. close c{} | ", at + 1)).collect();
        let text = format!("new {}. ({relays}close c0 | wait c{size}. ok)", names.join(", "));
        measure(criterion, "ring", size, &text);
    }
}

/// Each server calls the one below it twice, one call after the other.
pub fn server_loop(criterion: &mut Criterion) {
    for levels in [10, 20] {
        let server = |at| {
            format!(
                "new s{at}. (serve s{at}(r). call s{0}(a). wait a. call s{0}(b). wait b. close r | ",
                at - 1
            )
        };
        let servers: String = (1..=levels).map(server).collect();
        let text = format!(
            "new s0. (serve s0(r). close r | {servers}call s{levels}(r). wait r. ok{}",
            ")".repeat(levels + 1)
        );
        measure(criterion, "server-calls", (2 << levels) - 1, &text);
    }
}
