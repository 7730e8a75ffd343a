//! Sets lampi beside Tromp's `uni.c` on the largest λ-programs, as whole processes.
//!
//! `cargo bench --bench uni -- --uni UNI --lambda-8cc DIR --lambdalisp DIR`

#[path = "../support/process.rs"]
mod process;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::Parser;
use process::{Cost, Fallible, measure, median};

const LAMPI: &str = env!("CARGO_BIN_EXE_lampi");
/// Of lampi. The peer takes minutes, and runs once, between the first two.
const RUNS: usize = 3;

#[derive(Parser)]
struct Args {
    /// The binary of uni.c; without it, lampi is measured alone
    #[arg(long)]
    uni: Option<PathBuf>,
    /// A checkout of lambda-8cc, with the two archives in its bin unpacked there
    #[arg(long)]
    lambda_8cc: Option<PathBuf>,
    /// A checkout of LambdaLisp
    #[arg(long)]
    lambdalisp: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

struct Case<'a> {
    /// The same program in several forms. The first is the `.blc` file.
    programs: &'a [PathBuf],
    input: PathBuf,
    /// Where none is known, all the runs must agree.
    answer: Option<Vec<u8>>,
    /// With the flag that sizes its heap.
    peer: Option<(&'a Path, &'a str)>,
}

fn main() -> Fallible<()> {
    let args = Args::parse();
    if args.lambda_8cc.is_none() && args.lambdalisp.is_none() {
        return Err("name a program with --lambda-8cc DIR or --lambdalisp DIR".into());
    }
    let peer = |heap| args.uni.as_deref().map(|uni| (uni, heap));
    println!(
        "| program | input | time | memory | of uni.c's time |\n| --- | --- | ---: | ---: | ---: |"
    );
    if let Some(root) = &args.lambdalisp {
        let (programs, input) =
            (&[root.join("bin/lambdalisp.blc")], root.join("examples/lambdacraft.cl"));
        compare(Case { programs, input, answer: None, peer: peer("-xx") })?;
    }
    if let Some(root) = &args.lambda_8cc {
        let (bits, bytecode) = (root.join("bin/out/lambda-8cc.blc"), scratch("lambda-8cc.spb"));
        measure(Command::new(LAMPI).arg("compile").arg(&bits).arg("-o").arg(&bytecode))?;
        let programs = [bits, root.join("bin/lambda-8cc.lam"), bytecode];
        for (name, programs, peer) in
            [("hello", &programs[..], peer("-xxxxxxxxx")), ("rot13", &programs[..1], None)]
        {
            let answer = Some(read(&root.join(format!("out/{name}.bin")))?);
            compare(Case {
                programs,
                input: root.join(format!("examples/{name}.c")),
                answer,
                peer,
            })?;
        }
        let waits: Fallible<Vec<_>> = (0..RUNS).map(|_| first_read(&programs[2])).collect();
        println!(
            "\nFrom its .spb, lambda-8cc first reads after {:.2} s.",
            median(waits?.into_iter())
        );
    }
    Ok(())
}

fn compare(Case { programs, input, mut answer, peer }: Case) -> Fallible<()> {
    let mut checked = |command: &mut Command| -> Fallible<Cost> {
        let (cost, output) = measure(command)?;
        let is_right =
            !output.is_empty() && *answer.get_or_insert_with(|| output.clone()) == output;
        if is_right { Ok(cost) } else { Err(format!("{command:?} gives a wrong output").into()) }
    };
    let (mut samples, mut theirs) = (vec![Vec::new(); programs.len()], None);
    for run in 0..RUNS {
        for (program, samples) in programs.iter().zip(&mut samples) {
            samples.push(checked(lampi(program).stdin(open(&input)?))?);
        }
        if let (0, Some((uni, heap))) = (run, peer) {
            let joined = scratch("uni.input");
            fs::write(&joined, [packed(&read(&programs[0])?), read(&input)?].concat())?;
            // Its parser recurses on the native stack.
            let mut shell = Command::new("sh");
            shell.args(["-c", r#"ulimit -s unlimited && exec "$0" "$1""#]).arg(uni).arg(heap);
            theirs = Some(checked(shell.stdin(open(&joined)?))?);
        }
    }
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let ours = programs.iter().zip(&samples).map(|(path, costs)| (name(path), Cost::median(costs)));
    for (program, Cost { seconds, megabytes }) in
        ours.chain(theirs.map(|cost| ("uni.c".into(), cost)))
    {
        let ratio = theirs.map_or(String::new(), |peer| format!("{:.3}", seconds / peer.seconds));
        println!("| {program} | {} | {seconds:.2} s | {megabytes:.0} MB | {ratio} |", name(&input));
    }
    Ok(())
}

/// The seconds until lampi takes input: a write that is longer than a pipe ends only then.
fn first_read(program: &Path) -> Fallible<f64> {
    let started = Instant::now();
    let mut child = lampi(program).stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    let written = child.stdin.as_mut().ok_or("no input")?.write_all(&[b' '; (64 << 10) + 1]);
    let seconds = started.elapsed().as_secs_f64();
    child.kill()?;
    child.wait()?;
    Ok(written.map(|()| seconds)?)
}

fn lampi(program: &Path) -> Command {
    let mut command = Command::new(LAMPI);
    command.args(["run", "--io", "bytes"]).arg(program);
    command
}

/// The characters 0 and 1 as bytes, high bit first.
fn packed(text: &[u8]) -> Vec<u8> {
    let byte = |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(bit, at)| (bit & 1) << at).sum();
    text.trim_ascii().chunks(8).map(byte).collect()
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn open(path: &Path) -> Fallible<File> {
    File::open(path).map_err(|error| format!("cannot read {}: {error}", path.display()).into())
}

fn read(path: &Path) -> Fallible<Vec<u8>> {
    fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()).into())
}
