//! Sets lampi beside `ghc -O2` on the workloads, as whole processes: `cargo bench --bench ghc` for
//! streams, and `cargo bench --bench ghc -- normal` for normal forms.

#[path = "../../src/cli/bench/chart.rs"]
mod chart;
mod haskell;
mod normal;
#[path = "../support/peer.rs"]
mod peer;
#[path = "../support/process.rs"]
mod process;

use std::path::{Path, PathBuf};
use std::process::Command;

use lampi_compiler::syntax::read_lam;
use peer::Row;
use process::{Cost, Fallible};

const RUNS: usize = 3;
const SERIES: [&str; 4] = ["GHC", "direct", "--jit off", "default"];
const FLAGS: [&[&str]; 3] = [&["--engine", "direct"], &["--jit", "off"], &[]];

fn main() -> Fallible<()> {
    let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    if std::env::args().any(|word| word == "normal") {
        return normal::print_table(&workloads.join("normal"), scratch);
    }
    let answers: serde_json::Map<_, _> =
        serde_json::from_slice(&std::fs::read(workloads.join("expected.json"))?)?;
    let mut rows = Vec::new();
    for (file, answer) in &answers {
        if let (Some(name), Some(answer)) = (file.strip_suffix(".lam"), answer.as_str()) {
            eprintln!("measuring {name}");
            let source = workloads.join(file);
            let peer = compile_with_ghc(&source, haskell::STREAM, &scratch.join(name))?;
            let medians = compare(&source, &peer, answer)?;
            rows.push(Row { name: name.to_owned(), medians });
        }
    }
    peer::print_table(&SERIES, &rows, 2);
    let path = scratch.join("ghc.svg");
    std::fs::write(&path, draw(&rows)?)?;
    eprintln!("the chart is in {}", path.display());
    Ok(())
}

fn compile_with_ghc(source: &Path, runtime: &str, binary: &Path) -> Fallible<PathBuf> {
    let module = binary.with_extension("hs");
    std::fs::write(
        &module,
        haskell::program(runtime, &read_lam(&std::fs::read_to_string(source)?)?),
    )?;
    let mut ghc = Command::new("ghc");
    // With its default nursery GHC is slower on these programs.
    ghc.args(["-O2", "-v0", "-with-rtsopts=-A8m", "-o"]).args([binary, &module]);
    let status = ghc.status().map_err(|error| format!("cannot start ghc: {error}"))?;
    if status.success() {
        Ok(binary.into())
    } else {
        Err(format!("ghc rejects {}", module.display()).into())
    }
}

fn compare(source: &Path, peer: &Path, answer: &str) -> Fallible<Vec<Cost>> {
    let mut commands = vec![Command::new(peer)];
    for flags in FLAGS {
        let mut lampi = Command::new(env!("CARGO_BIN_EXE_lampi"));
        lampi.args(["run", "--io", "bits"]).args(flags).arg(source);
        commands.push(lampi);
    }
    peer::medians(&mut commands, answer, RUNS)
}

fn draw(rows: &[Row]) -> Fallible<String> {
    let group = |row: &Row| {
        let bar = |(colour, cost): (usize, &Cost)| chart::Bar {
            series: SERIES[colour],
            colour,
            seconds: Ok(cost.seconds),
        };
        chart::Group {
            name: row.name.clone(),
            bars: row.medians.iter().enumerate().map(bar).collect(),
        }
    };
    chart::draw(
        "Whole-process time beside ghc -O2 (shorter is better)",
        &rows.iter().map(group).collect::<Vec<_>>(),
    )
}
