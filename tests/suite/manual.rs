//! Runs the commands that the manual and `--help` show, and compares their output.
//!
//! A session is a `console` block, in which a line that starts with `$ ` is a command. In what it prints,
//! a line `...` stands for any number of lines.

#![cfg(unix)]

use std::path::Path;

use lampi_ir::limits;

use crate::support::{in_repository, lampi, text_of};

const COMMANDS: [&str; 11] = [
    "run",
    "compile",
    "emit",
    "check",
    "trace",
    "taylor",
    "verify",
    "explore",
    "bench",
    "repl",
    "completions",
];

fn pages() -> Vec<String> {
    let docs =
        std::fs::read_dir(in_repository("docs")).unwrap().map(|file| file.unwrap().file_name());
    let docs =
        docs.map(|name| format!("docs/{}", name.display())).filter(|page| page.ends_with(".md"));
    docs.chain(["README.md", "CONTRIBUTING.md"].map(String::from)).collect()
}

fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match (expected, actual) {
        (["...", rest @ ..], _) => (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..])),
        ([line, rest @ ..], [first, others @ ..]) => line == first && fits(rest, others),
        _ => expected == actual,
    }
}

/// Runs the sessions one after another, in a folder that has the examples. Gives the number of commands.
fn replay<'a>(sessions: impl Iterator<Item = &'a str>) -> usize {
    let folder = tempfile::tempdir().unwrap();
    for name in ["examples", "benches"] {
        std::os::unix::fs::symlink(in_repository(name), folder.path().join(name)).unwrap();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_lampi")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let exchanges = sessions.flat_map(|session| session.split("\n$ ").skip(1));
    let mut wrong = String::new();
    let replay = |exchange: &&str| {
        let lines: Vec<_> = exchange.lines().collect();
        let mut shell = std::process::Command::new("sh");
        shell.arg("-c").arg(format!("exec 2>&1; {}", lines[0])).current_dir(&folder);
        let output = shell.env("PATH", &path).env("NO_COLOR", "1").output().unwrap();
        let output = String::from_utf8(output.stdout).unwrap();
        let actual: Vec<_> = output.lines().map(str::trim_end).collect();
        if !fits(&lines[1..], &actual) {
            wrong += &format!("$ {exchange}\nprinted\n{output}\n");
        }
    };
    let commands = exchanges.inspect(replay).count();
    assert!(wrong.is_empty(), "{wrong}");
    commands
}

#[test]
fn the_sessions_of_the_manual_are_true() {
    let replay_page = |page: &String| {
        let text = text_of(page);
        replay(text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap()))
    };
    assert!(pages().iter().map(replay_page).sum::<usize>() > 30);
}

#[test]
fn each_help_has_an_example_that_is_true() {
    for words in COMMANDS.map(|command| vec![command, "--help"]).into_iter().chain([vec!["--help"]])
    {
        let help = lampi(&words).expect(0).stdout;
        let example = help.split_once("\nExample").unwrap().1.replace("\n  ", "\n");
        assert!(replay([&*example].into_iter()) > 0, "{words:?}");
    }
}

#[test]
fn the_reference_has_every_flag() {
    let reference = text_of("docs/commands.md");
    for command in COMMANDS {
        let help = lampi(&[command, "-h"]).stdout;
        let words = help.split(|char: char| !char.is_ascii_lowercase() && char != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(reference.contains(flag), "{command} {flag}");
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = text_of(&page);
        for link in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            let target = in_repository(&page).with_file_name(link);
            assert!(
                link.is_empty() || link.starts_with("https:") || target.exists(),
                "{link} in {page}"
            );
        }
    }
}

#[test]
fn the_table_of_limits_is_true() {
    let table = text_of("docs/limits.md").replace(',', "");
    let mebibytes = |bytes: usize| format!("{} MiB", bytes >> 20);
    let rows = [
        ("SOURCE_BYTES", mebibytes(limits::SOURCE_BYTES)),
        ("PRINTED_BYTES", mebibytes(limits::PRINTED_BYTES)),
        ("DEFAULT_MEMORY_BYTES", mebibytes(limits::DEFAULT_MEMORY_BYTES)),
        ("TERM_NESTING", limits::TERM_NESTING.to_string()),
        ("TERM_NODES", limits::TERM_NODES.to_string()),
        ("WRITTEN_NODES", limits::WRITTEN_NODES.to_string()),
        ("UNSHARED_NODES", limits::UNSHARED_NODES.to_string()),
        ("BYTES_FOR_A_NODE", limits::BYTES_FOR_A_NODE.to_string()),
        ("RESIDENT_BYTES_FOR_A_NODE", limits::RESIDENT_BYTES_FOR_A_NODE.to_string()),
        ("PROCESS_NESTING", limits::PROCESS_NESTING.to_string()),
        ("PROCESS_NODES", limits::PROCESS_NODES.to_string()),
        ("LITERAL_NODES", limits::LITERAL_NODES.to_string()),
        ("TYPE_NODES", limits::TYPE_NODES.to_string()),
        ("STATE_NODES", limits::STATE_NODES.to_string()),
        ("STATE_SUMMANDS", limits::STATE_SUMMANDS.to_string()),
        ("BAG_SIZE", limits::BAG_SIZE.to_string()),
        ("SLOT_INDEX", limits::SLOT_INDEX.to_string()),
        ("JOBS", limits::JOBS.to_string()),
    ];
    assert_eq!(text_of("ir/src/limits.rs").matches("pub const").count(), rows.len());
    for (name, value) in rows {
        assert!(table.contains(&format!("| {value} | `{name}` |")), "{name}");
    }
}
