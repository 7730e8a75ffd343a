//! Sets lampi's processes beside Go's goroutines and channels: `cargo bench --bench go [-- NAME...]`.

#[path = "../support/peer.rs"]
mod peer;
#[path = "../support/process.rs"]
mod process;

use std::path::Path;
use std::process::Command;

use peer::Row;
use process::{Cost, Fallible};

const RUNS: usize = 3;
const SERIES: [&str; 3] = ["Go", "--jit off", "default"];
const FLAGS: [&[&str]; 2] = [&["--jit", "off"], &[]];

fn main() -> Fallible<()> {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/go/programs");
    let mut names: Vec<_> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    if names.is_empty() {
        for file in std::fs::read_dir(&programs)? {
            let file = file?.file_name();
            names.extend(file.to_string_lossy().strip_suffix(".spi").map(String::from));
        }
        names.sort();
    }
    let mut rows = Vec::new();
    for name in names {
        eprintln!("measuring {name}");
        let (source, binary) =
            (programs.join(&name), Path::new(env!("CARGO_TARGET_TMPDIR")).join(&name));
        compile_with_go(&source.with_extension("go"), &binary)?;
        rows.push(Row { medians: compare(&source.with_extension("spi"), &binary)?, name });
    }
    peer::print_table(&SERIES, &rows, 3);
    Ok(())
}

fn compile_with_go(source: &Path, binary: &Path) -> Fallible<()> {
    let status = Command::new("go").args(["build", "-o"]).args([binary, source]).status();
    match status.map_err(|error| format!("cannot start go: {error}"))?.success() {
        true => Ok(()),
        false => Err(format!("go rejects {}", source.display()).into()),
    }
}

/// Go runs on one core and on all, and the faster counts. Its answer is the one that lampi must give.
fn compare(source: &Path, peer: &Path) -> Fallible<Vec<Cost>> {
    let go = |cores: usize| {
        let mut go = Command::new(peer);
        go.env("GOMAXPROCS", cores.to_string());
        go
    };
    let answer = String::from_utf8(go(1).output()?.stdout)?;
    let mut commands = vec![go(1), go(std::thread::available_parallelism()?.get())];
    for flags in FLAGS {
        let mut lampi = Command::new(env!("CARGO_BIN_EXE_lampi"));
        lampi.arg("run").args(flags).arg(source);
        commands.push(lampi);
    }
    let mut medians = peer::medians(&mut commands, &answer, RUNS)?;
    medians.remove(usize::from(medians[1].seconds > medians[0].seconds));
    Ok(medians)
}
