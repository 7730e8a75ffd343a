//! How the work grows with the size of a bag.

use criterion::Criterion;
use lampi_compiler::syntax::read_rlam;

use crate::engines::compare;
use crate::support::Engine;

fn distinct(size: usize) -> String {
    (1..=size).map(|index| format!("a[{index}]")).collect::<Vec<_>>().join(", ")
}

/// A function that fetches each of its resources in turn.
fn fetching(size: usize) -> String {
    format!(r"(\x. {}ok{})", "x <".repeat(size), ">".repeat(size))
}

pub fn sizes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("bags");
    let mut measure = |case: String, text: String| {
        compare(&mut group, &case, &read_rlam(&text).unwrap(), &[Engine::Direct, Engine::Native]);
    };
    for size in [10, 100, 1000] {
        measure(format!("unfit-{size}"), format!(r"(\x. x) <{}>", distinct(size)));
        let equal = vec![r"\y. y"; size].join(", ");
        measure(format!("equal-{size}"), format!("{} <{equal}>", fetching(size)));
    }
    for size in [4, 6, 8] {
        measure(format!("every-order-{size}"), format!("{} <{}>", fetching(size), distinct(size)));
    }
}
