//! What fusion, caching, the load-time optimiser and the JIT each give, one at a time, beside direct
//! reduction and `-O0`: `cargo bench --bench speedups`.

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::{Duration, Instant};

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::{read_lam, read_rlam};
use lampi_ir::outcome::Outcomes;
use lampi_ir::term::Term;
use lampi_vm::{Code, Ending, Io, Jit, Options, Speedups};

const TIMEOUT: Duration = Duration::from_secs(10);
/// A cell is the median of this many runs, or of those that begin in the first second.
const RUNS: usize = 9;

/// With the level to compile at, if any. From fusion on, each adds one thing to the one before.
const COLUMNS: [(&str, Option<OptLevel>, Speedups, Jit); 6] = [
    ("direct", None, Speedups::Optimiser, Jit::Off),
    ("`-O0`", Some(OptLevel::O0), Speedups::Optimiser, Jit::Off),
    ("fusion", Some(OptLevel::O1), Speedups::Fusion, Jit::Off),
    ("+ caching", Some(OptLevel::O1), Speedups::Caching, Jit::Off),
    ("+ optimiser", Some(OptLevel::O1), Speedups::Optimiser, Jit::Off),
    ("+ JIT", Some(OptLevel::O1), Speedups::Optimiser, Jit::Auto),
];

const WORKLOADS: [(&str, Option<Io>); 6] = [
    ("uncached.lam", None),
    ("queens5.rlam", None),
    ("factorial.lam", Some(Io::Bits)),
    ("queens.lam", Some(Io::Bits)),
    ("sieve.lam", Some(Io::Bits)),
    ("tak.lam", Some(Io::Bits)),
];

type Fallible<T> = Result<T, Box<dyn Error>>;
/// The outcomes of a run, and what it wrote.
type Answer = (Outcomes, Vec<u8>);

fn main() -> Fallible<()> {
    println!("| program | {} |", COLUMNS.map(|column| column.0).join(" | "));
    println!("| --- |{}", " ---: |".repeat(COLUMNS.len()));
    for (file, io) in WORKLOADS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(file);
        let read = if file.ends_with(".lam") { read_lam } else { read_rlam };
        println!(
            "| `{file}` | {} |",
            row(&read(&std::fs::read_to_string(path)?)?, io)?.join(" | ")
        );
    }
    Ok(())
}

fn row(term: &Term, io: Option<Io>) -> Fallible<Vec<String>> {
    let (process, mut answer) = (encode(&share(term)), None);
    let cell = |(_, level, speedups, jit): (_, Option<OptLevel>, _, _)| {
        let program = level.map(|level| emit(&process, level, term.dialect, Vec::new()));
        let code = program.as_ref().map_or(Code::Term(term), Code::Bytecode);
        let (jobs, timeout) = (Some(NonZeroUsize::MIN), Some(TIMEOUT));
        time(code, io, &Options { speedups, jit, jobs, timeout, ..Options::default() }, &mut answer)
    };
    COLUMNS.into_iter().map(cell).collect()
}

/// It includes loading. The first complete run gives the answer that all the others must.
fn time(
    code: Code,
    io: Option<Io>,
    options: &Options,
    answer: &mut Option<Answer>,
) -> Fallible<String> {
    let mut times = Vec::new();
    while times.len() < RUNS && times.iter().sum::<Duration>() < Duration::from_secs(1) {
        let (started, mut output) = (Instant::now(), Vec::new());
        let report = match io {
            Some(io) => lampi_vm::stream(code, io, &mut std::io::empty(), &mut output, options),
            None => lampi_vm::run(code, options),
        }?;
        times.push(started.elapsed());
        match report.ending {
            Ending::Complete => {}
            Ending::Limit(lampi_vm::Limit::Time) => {
                return Ok(format!("over {} s", TIMEOUT.as_secs()));
            }
            _ => return Ok("out of memory".into()),
        }
        let given = (report.outcomes, output);
        if *answer.get_or_insert_with(|| given.clone()) != given {
            return Err("two engines disagree".into());
        }
    }
    times.sort();
    let milliseconds = times[times.len() / 2].as_secs_f64() * 1e3;
    Ok(format!("{milliseconds:.*} ms", if milliseconds < 10.0 { 2 } else { 0 }))
}
