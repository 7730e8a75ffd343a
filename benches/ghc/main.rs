//! Sets lampi beside `ghc -O2` on the workloads, as whole processes: `cargo bench --bench ghc`.

#[path = "../../src/cli/bench/chart.rs"]
mod chart;
mod haskell;
#[path = "../support/process.rs"]
mod process;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use lampi_compiler::syntax::read_lam;
use process::{Cost, Fallible};

const RUNS: usize = 7;
const SERIES: [&str; 4] = ["GHC", "direct", "--jit off", "default"];
const FLAGS: [&[&str]; 3] = [&["--engine", "direct"], &["--jit", "off"], &[]];

struct Row {
    name: String,
    /// One for each of [`SERIES`].
    medians: Vec<Cost>,
}

fn main() -> Fallible<()> {
    let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let answers: serde_json::Map<_, _> =
        serde_json::from_slice(&std::fs::read(workloads.join("expected.json"))?)?;
    let mut rows = Vec::new();
    for (file, answer) in &answers {
        if let (Some(name), Some(answer)) = (file.strip_suffix(".lam"), answer.as_str()) {
            eprintln!("measuring {name}");
            let source = workloads.join(file);
            let medians =
                compare(&source, &compile_with_ghc(&source, &scratch.join(name))?, answer)?;
            rows.push(Row { name: name.to_owned(), medians });
        }
    }
    print_table(&rows);
    let path = scratch.join("ghc.svg");
    std::fs::write(&path, draw(&rows)?)?;
    eprintln!("the chart is in {}", path.display());
    Ok(())
}

fn compile_with_ghc(source: &Path, binary: &Path) -> Fallible<PathBuf> {
    let module = binary.with_extension("hs");
    std::fs::write(&module, haskell::program(&read_lam(&std::fs::read_to_string(source)?)?))?;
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

/// The series take turns, so that a change in the machine's load touches them all.
fn compare(source: &Path, peer: &Path, answer: &str) -> Fallible<Vec<Cost>> {
    let mut commands = vec![Command::new(peer)];
    for flags in FLAGS {
        let mut lampi = Command::new(env!("CARGO_BIN_EXE_lampi"));
        lampi.args(["run", "--io", "bits"]).args(flags).arg(source);
        commands.push(lampi);
    }
    let mut samples = vec![Vec::new(); commands.len()];
    for _ in 0..RUNS {
        for (command, samples) in commands.iter_mut().zip(&mut samples) {
            samples.push(measure(command, answer)?);
        }
    }
    Ok(samples.iter().map(|costs| Cost::median(costs)).collect())
}

fn measure(command: &mut Command, answer: &str) -> Fallible<Cost> {
    let (cost, output) = process::measure(command.stdin(Stdio::null()))?;
    let output = String::from_utf8_lossy(&output);
    if output != answer {
        return Err(format!("{command:?} printed {output:?}, and the answer is {answer:?}").into());
    }
    Ok(cost)
}

/// The times, and then the memory of GHC and of the default, each with its ratio to GHC's.
fn print_table(rows: &[Row]) {
    let columns = |row: &Row| {
        let (ghc, default) = (row.medians[0], row.medians[SERIES.len() - 1]);
        let times = row
            .medians
            .iter()
            .map(|cost| (format!("{:.2} s", cost.seconds), cost.seconds / ghc.seconds));
        let sizes = [ghc, default]
            .map(|cost| (format!("{:.0} MB", cost.megabytes), cost.megabytes / ghc.megabytes));
        times.chain(sizes).collect::<Vec<_>>()
    };
    let table: Vec<_> = rows.iter().map(columns).collect();
    let is_ghc = |column: usize| column.is_multiple_of(SERIES.len());
    let print = |name: &str, cell: &dyn Fn(usize) -> String| {
        println!(
            "| {name} | {} |",
            (0..SERIES.len() + 2).map(cell).collect::<Vec<_>>().join(" | ")
        );
    };
    println!("| workload | {} | GHC's memory | default's memory |", SERIES.join(" | "));
    print("---", &|_| "---:".into());
    for (row, cells) in rows.iter().zip(&table) {
        print(&row.name, &|at| match &cells[at] {
            (figure, _) if is_ghc(at) => figure.clone(),
            (figure, ratio) => format!("{figure} ({ratio:.2})"),
        });
    }
    let ratios = |at: usize| table.iter().map(move |cells| cells[at].1);
    print("geometric mean", &|at| {
        format!("{:.2}", ratios(at).product::<f64>().powf(1.0 / rows.len() as f64))
    });
    print("worst", &|at| format!("{:.2}", ratios(at).fold(0.0, f64::max)));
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
