//! What the fuzz targets require of each input.

#[path = "../tests/suite/support/engines.rs"]
pub mod engines;
#[path = "../tests/suite/support/generate.rs"]
pub mod generate;
#[path = "../tests/suite/support/processes/mod.rs"]
pub mod processes;
#[path = "../tests/suite/support/repeating.rs"]
pub mod repeating;

use std::time::Duration;

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::{Language, Settings, Source, Tree, read_rlam, read_spi};
use lampi_compiler::types::{intersection, session};
use lampi_ir::bytecode::Program;
use lampi_ir::{Dialect, Notation};
use lampi_vm::{Code, Goal, Io, Jit, Options};

/// A source gets a message that renders, or it prints, reads back, checks, compiles and runs.
pub fn read(language: Language, bytes: &[u8]) {
    let Ok(source) = Source::new(language, bytes) else { return };
    let reading = source.read_part(source.file().span(), &Settings::default());
    let render = |diagnostic: &lampi_compiler::diagnostic::Diagnostic| {
        diagnostic.render_in(&reading.library.files)
    };
    reading.warnings.iter().for_each(|warning| drop(render(warning)));
    let Ok(Some(parsed)) = reading.program.inspect_err(|error| drop(render(error))) else { return };
    let process = match parsed.tree {
        Tree::Term(term) => {
            let again = read_rlam(&term.print(Notation::Ascii).unwrap().text).unwrap();
            assert_eq!(again.nodes.len(), term.nodes.len());
            if let Err(error) = intersection::infer(&term, intersection::Discipline::WellFormed) {
                render(&error.diagnostic());
            }
            encode(&share(&term))
        }
        Tree::Process(process) => {
            read_spi(&process.print(Notation::Ascii).unwrap().text).unwrap();
            if let Err(error) = session::infer(&process) {
                render(&error.diagnostic(&process));
            }
            process
        }
    };
    for level in [OptLevel::O0, OptLevel::O1] {
        let program = emit(&process, level, Dialect::Resource, Vec::new());
        assert_eq!(program.verify(), Ok(()));
        run(&program, Jit::Off, Goal::Normal);
    }
}

fn bounded(jit: Jit, goal: Goal) -> Options {
    let timeout = Some(Duration::from_millis(20));
    Options {
        jit,
        goal,
        fuel: Some(500),
        timeout,
        max_memory: Some(64 << 20),
        nursery_words: Some(256),
        ..Options::default()
    }
}

/// Verified code ends in an error or in outcomes that print.
pub fn run(program: &Program, jit: Jit, goal: Goal) {
    if let Ok(report) = lampi_vm::run(Code::Bytecode(program), &bounded(jit, goal)) {
        engines::printed(report.outcomes);
    }
}

/// A stream ends in an error or at a limit, and never in a panic.
pub fn stream(program: &Program, jit: Jit, io: Io) {
    let options = bounded(jit, Goal::Normal);
    let _ = lampi_vm::stream(
        Code::Bytecode(program),
        io,
        &mut &b"ab"[..],
        &mut std::io::sink(),
        &options,
    );
}
