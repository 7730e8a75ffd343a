//! Each stage of the compiler, and the type checker, at two sizes a factor of ten apart.

use criterion::{BenchmarkId, Criterion, Throughput};
use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::read_rlam;
use lampi_compiler::types::intersection::{Discipline, infer};
use lampi_compiler::types::session;
use lampi_ir::Dialect;
use lampi_ir::bytecode::Program;

const NODES: [usize; 2] = [10_000, 100_000];

/// A well-typed term that has ten nodes on each level.
fn nested(nodes: usize) -> String {
    let level = r"(\x. ok <x, x>) <ok, (\y. !y) <; ";
    format!("{}ok{}", level.repeat(nodes / 10), ">>".repeat(nodes / 10))
}

pub fn compiler(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("stages");
    for size in NODES {
        let text = nested(size);
        let term = read_rlam(&text).unwrap();
        let shared = share(&term);
        let process = encode(&shared);
        let bytecode = |level| emit(&process, level, Dialect::Resource, Vec::new());
        let file = bytecode(OptLevel::O1).to_bytes();
        group.throughput(Throughput::Elements(term.nodes.len() as u64));
        let id = |stage| BenchmarkId::new(stage, size);
        group.bench_function(id("read"), |bencher| bencher.iter(|| read_rlam(&text).unwrap()));
        group.bench_function(id("share"), |bencher| bencher.iter(|| share(&term)));
        group.bench_function(id("encode"), |bencher| bencher.iter(|| encode(&shared)));
        group.bench_function(id("emit"), |bencher| bencher.iter(|| bytecode(OptLevel::O0)));
        group.bench_function(id("fuse"), |bencher| bencher.iter(|| bytecode(OptLevel::O1)));
        group.bench_function(id("verify"), |bencher| {
            bencher.iter(|| Program::from_bytes(&file).unwrap())
        });
    }
}

pub fn check(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("check");
    for size in NODES {
        let term = read_rlam(&nested(size)).unwrap();
        group.bench_function(BenchmarkId::new("term", size), |bencher| {
            bencher.iter(|| infer(&term, Discipline::Strict).unwrap());
        });
        let process = encode(&share(&term));
        group.bench_function(BenchmarkId::new("encoding", size), |bencher| {
            bencher.iter(|| assert!(session::infer(&process).is_ok()));
        });
    }
    for length in [6, 60, 600] {
        let link = |at| format!(r"let d{at} = \x. d{0} <d{0} <x>>;", at - 1);
        let chain: String = (1..=length).map(link).collect();
        let term = read_rlam(&format!(r"let d0 = \x. x; {chain} d{length}")).unwrap();
        group.bench_function(BenchmarkId::new("definitions", length), |bencher| {
            bencher.iter(|| infer(&term, Discipline::Strict).unwrap());
        });
    }
}
