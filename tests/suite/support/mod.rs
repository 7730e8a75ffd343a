//! What the tests share: engines, the binary, and seeded properties.

pub mod engines;
pub mod families;
pub mod generate;
pub mod processes;
pub mod repeating;
pub mod work;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lampi_compiler::syntax::{read_rlam, read_spi};
use lampi_ir::process::Process;
use lampi_ir::term::Term;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub use engines::{Counts, Engine};
use generate::Choices;

pub const OMEGA: &str =
    r"(\x. x[2] <; x[1], x[1]>) <; \x. x[2] <; x[1], x[1]>, \x. x[2] <; x[1], x[1]>>";

pub fn in_repository(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn text_of(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(in_repository(path)).unwrap()
}

pub fn term(text: &str) -> Term {
    read_rlam(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

pub fn process(text: &str) -> Process {
    read_spi(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

pub fn counts(pairs: &[(&str, u64)]) -> Counts {
    pairs.iter().map(|&(outcome, count)| (outcome.to_owned(), count.into())).collect()
}

/// A finished run of the binary.
#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut assert_cmd::Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}", self.stderr);
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn command() -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_lampi"));
    command.current_dir(in_repository("")).env_remove("CLICOLOR_FORCE");
    command
}

/// A command that takes Ctrl-C, even if the tests run as a background job, which ignores it.
pub fn interruptible(program: &str) -> std::process::Command {
    let mut command = std::process::Command::new(program);
    // SAFETY: `signal` may be called between a fork and an exec.
    #[cfg(unix)]
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
    command
}

pub fn lampi(words: &[&str]) -> Run {
    Run::of(command().args(words))
}

pub fn lampi_with(words: &[&str], input: impl Into<Vec<u8>>) -> Run {
    Run::of(command().args(words).write_stdin(input))
}

/// How often each kind of case came up, so that a property can show that it was put to the test.
#[derive(Debug, Default)]
pub struct Mix(RefCell<BTreeMap<&'static str, u32>>);

impl Mix {
    pub fn note(&self, kind: &'static str, holds: bool) {
        *self.0.borrow_mut().entry(kind).or_default() += u32::from(holds);
    }

    pub fn note_bags(&self, term: &Term) {
        use lampi_ir::term::Node::{App, Sub};
        for (size, kind) in
            ["a bag of 0", "a bag of 1", "a bag of 2", "a bag of 3"].into_iter().enumerate()
        {
            let has_size = |node| matches!(node, &App(_, ref bag) | &Sub(_, ref bag, _) if bag.linear.len() == size);
            self.note(kind, term.nodes.iter().any(has_size));
        }
    }
}

/// Runs `property` on seeded choices, and then requires each kind that it noted in a twentieth of them.
pub fn for_all(cases: u32, property: impl Fn(Choices<'_>, &Mix)) {
    let seed = std::env::var("LAMPI_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    };
    let (mix, choices) = (Mix::default(), proptest::collection::vec(any::<u8>(), 400));
    let result = TestRunner::new(config).run(&choices, |bytes| {
        property(Choices::new(&bytes), &mix);
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(reason, _)) = &result {
        panic!("{reason}");
    }
    result.unwrap();
    assert!(
        mix.0.borrow().values().all(|&times| times >= cases / 20),
        "too few of a kind: {mix:?}"
    );
}
