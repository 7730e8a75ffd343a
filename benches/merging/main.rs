//! Times the counting families as whole processes, and what merging costs where nothing repeats.
//!
//! `cargo bench --bench merging` prints both tables, and `-- walks 5000` runs one case once.

#[path = "../../tests/suite/support/families/mod.rs"]
mod families;
#[path = "../support/peer.rs"]
#[allow(dead_code, reason = "its table is for a comparison with a peer")]
mod peer;
#[path = "../support/process.rs"]
mod process;

use std::path::Path;
use std::process::Command;

use families::{FAMILIES, Family, PROCESS_FAMILIES};
use process::Fallible;

const RUNS: usize = 5;
const CASES: [(&str, usize); 24] = [
    ("permanent", 18),
    ("banded", 60),
    ("walks", 1000),
    ("dice", 100),
    ("chain", 1000),
    ("continuations", 100),
    ("accumulator", 100),
    ("church", 100),
    ("network", 1000),
    ("shuffles", 1000),
    ("parity", 1000),
    ("process walks", 1000),
    ("process dice", 100),
    ("process chain", 1000),
    ("process pipeline", 1000),
    ("process coins", 1000),
    ("process network", 1000),
    ("process dataflow", 100),
    ("process tree", 100),
    ("process stack", 300),
    ("process list", 1000),
    ("process ring", 300),
    ("process idle", 1),
    ("process idle", 100_000),
];

fn main() -> Fallible<()> {
    let folder = tempfile::tempdir()?;
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    println!("| family | size | digits of the count | states | time | memory |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    if let [name, size] = &words[..] {
        return count(name, size.parse()?, 1, folder.path());
    }
    CASES.iter().try_for_each(|&(name, size)| count(name, size, RUNS, folder.path()))?;
    println!("\n| program | jobs | `--merge off` | default |\n| --- | ---: | ---: | ---: |");
    [("queens12.rlam", "1"), ("queens12.rlam", "2"), ("derangements10.rlam", "1")]
        .into_iter()
        .try_for_each(|(name, jobs)| beside_no_merging(name, jobs))
}

fn lampi(program: &Path, flags: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lampi"));
    command.arg("run").arg(program).args(flags);
    command
}

fn count(name: &str, size: usize, runs: usize, folder: &Path) -> Fallible<()> {
    let is_named = |family: &&Family| family.name == name;
    let (family, file) = match FAMILIES.iter().find(is_named) {
        Some(family) => (family, "case.rlam"),
        None => (PROCESS_FAMILIES.iter().find(is_named).ok_or("no such family")?, "case.spi"),
    };
    let (program, ok) = (folder.join(file), (family.ok)(size).to_string());
    std::fs::write(&program, (family.program)(size))?;
    let stats = folder.join("stats");
    let mut command = lampi(&program, &["--stats"]);
    let (first, answer) = process::measure(command.stderr(std::fs::File::create(&stats)?))?;
    let (answer, stats) = (String::from_utf8(answer)?, std::fs::read_to_string(stats)?);
    if !answer.lines().any(|line| is_ok(line, &ok)) {
        return Err(format!("{name} {size} does not give {ok} * ok: {stats}").into());
    }
    let states = stats.lines().find_map(|line| line.strip_prefix("merge_states: ")).unwrap_or("?");
    let cost = match runs {
        1 => first,
        _ => peer::medians(&mut [command], &answer, runs)?[0],
    };
    let (digits, seconds, megabytes) = (ok.len(), cost.seconds, cost.megabytes);
    println!("| {name} | {size} | {digits} | {states} | {seconds:.2} s | {megabytes:.0} MB |");
    Ok(())
}

/// A process may also leave threads that wait.
fn is_ok(line: &str, count: &str) -> bool {
    line.strip_suffix("; stuck").unwrap_or(line) == format!("{count} * ok")
}

fn beside_no_merging(name: &str, jobs: &str) -> Fallible<()> {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(name);
    let mut commands =
        ["off", "auto"].map(|when| lampi(&program, &["--jobs", jobs, "--merge", when]));
    let answer = String::from_utf8(commands[0].output()?.stdout)?;
    let [off, auto] = peer::medians(&mut commands, &answer, RUNS)?[..] else {
        return Err("a command was not measured".into());
    };
    let ratio = auto.seconds / off.seconds;
    println!("| `{name}` | {jobs} | {:.3} s | {:.3} s ({ratio:.2}) |", off.seconds, auto.seconds);
    Ok(())
}
