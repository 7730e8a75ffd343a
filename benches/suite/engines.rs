//! Each engine on the same terms. A time includes loading the code, and not compiling it.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion};
use lampi_compiler::syntax::{read_lam, read_rlam};
use lampi_ir::term::Term;

use crate::support::Engine;
use crate::{completed, one_job};

const TEN: &str = r"\f x. f (f (f (f (f (f (f (f (f (f x)))))))))";

pub fn compare(group: &mut BenchmarkGroup<WallTime>, case: &str, term: &Term, engines: &[Engine]) {
    for &engine in engines {
        engine.with_code(term, &one_job(), |code, options| {
            let mut options = options.clone();
            if engine == Engine::Native {
                options.jit = lampi_vm::Jit::Auto;
            }
            group.bench_function(BenchmarkId::new(case, format!("{engine:?}")), |bencher| {
                bencher.iter(|| completed(lampi_vm::run(code, &options).unwrap()));
            });
        });
    }
}

pub fn cost_of_the_encoding(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("engines");
    let uncached = read_lam(include_str!("../workloads/uncached.lam")).unwrap();
    compare(&mut group, "uncached", &uncached, &Engine::ALL);
    let queens = read_rlam(include_str!("../workloads/queens5.rlam")).unwrap();
    compare(&mut group, "queens5", &queens, &Engine::ALL);
}

pub fn normalisation(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("normalise");
    for (case, text) in [
        ("numeral", format!(r"(\f x. f (f (f (f (f x))))) ({TEN})")),
        (
            "tree",
            format!(
                r"let ten = {TEN}; grow = \t n l. n (t n l) (t n l) in ten grow (grow (grow (grow (grow (grow (\n l. l))))))"
            ),
        ),
    ] {
        compare(&mut group, case, &read_lam(&text).unwrap(), &Engine::CACHING);
    }
}
