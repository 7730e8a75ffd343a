//! Whole normal forms, beside a normaliser by evaluation.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::peer::{self, Row};
use crate::process::{Cost, Fallible};
use crate::{RUNS, compile_with_ghc, haskell};

const SERIES: [&str; 3] = ["GHC", "--format blc", "default"];

pub fn print_table(workloads: &Path, scratch: &Path) -> Fallible<()> {
    let files = std::fs::read_dir(workloads)?.map(|file| Ok(file?.path()));
    let mut sources = files.collect::<Fallible<Vec<_>>>()?;
    sources.sort();
    let mut rows = Vec::new();
    for source in sources {
        let name = source.file_stem().ok_or("no name")?.to_string_lossy().into_owned();
        eprintln!("measuring {name}");
        let binary = scratch.join(format!("normal-{name}"));
        let peer = compile_with_ghc(&source, haskell::NORMALISER, &binary)?;
        rows.push(Row { name, medians: compare(&source, &peer, &scratch.join("normal.out"))? });
    }
    peer::print_table(&SERIES, &rows, 3);
    Ok(())
}

/// The output goes to a file, since a child's peak memory is at least what its parent holds.
fn compare(source: &Path, peer: &Path, output: &Path) -> Fallible<Vec<Cost>> {
    let lampi = |format: &str| {
        let mut lampi = Command::new(env!("CARGO_BIN_EXE_lampi"));
        lampi.args(["run", "--format", format]).arg(source);
        lampi
    };
    let mut answer = None;
    peer::take_turns(&mut [Command::new(peer), lampi("blc"), lampi("ascii")], RUNS, |command| {
        command.stdin(Stdio::null()).stdout(File::create(output)?);
        let started = Instant::now();
        let cost = Cost::until_end(command.spawn()?, started, command)?;
        if !command.get_args().any(|word| word == "ascii") {
            let printed = fingerprint(output)?;
            if *answer.get_or_insert(printed) != printed {
                return Err(format!("{command:?} and GHC print different bits").into());
            }
        }
        Ok(cost)
    })
}

fn fingerprint(path: &Path) -> Fallible<u64> {
    let (mut file, mut hasher) = (File::open(path)?, DefaultHasher::new());
    let mut chunk = [0; 1 << 16];
    while let length @ 1.. = file.read(&mut chunk)? {
        hasher.write(&chunk[..length]);
    }
    Ok(hasher.finish())
}
