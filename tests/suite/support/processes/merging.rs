//! Holds a merged run of a process against one that visits every summand.

use std::num::NonZeroUsize;
use std::time::Duration;

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::syntax::read_spi;
use lampi_ir::Dialect;
use lampi_vm::{Code, Ending, Goal, Jit, Merge, Options, Report, RunError, Stats};

use super::super::engines::always_merging;
use super::Choices;

/// What the two runs have agreed on.
pub enum Agreement {
    Outcomes(Stats),
    Error,
    /// The run without merging took too long.
    Unknown,
}

pub fn run_process(text: &str, options: &Options) -> Result<Report, RunError> {
    let process = read_spi(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    let program = emit(&process, OptLevel::O1, Dialect::Resource, Vec::new());
    let options = Options { jobs: Some(NonZeroUsize::MIN), ..options.clone() };
    lampi_vm::run(Code::Bytecode(&program), &options)
}

/// Merging at every choice, perhaps with a tiny table, a tiny heap or the JIT.
pub fn forced_merging(choices: &mut Choices<'_>) -> Options {
    let table_bytes = [None, None, Some(0), Some(4000)][choices.below(4)];
    let nursery_words = [None, Some(32)][choices.below(2)];
    let jit = if choices.below(8) == 7 { Jit::Always } else { Jit::Off };
    Options { nursery_words, jit, ..always_merging(Goal::Normal, table_bytes) }
}

pub fn merging_agrees(text: &str, options: &Options) -> Agreement {
    let timeout = Some(Duration::from_millis(100));
    match run_process(text, &Options { merge: Merge::Off, timeout, ..Options::default() }) {
        Ok(plain) if plain.ending == Ending::Complete => {
            let merged = run_process(text, options).unwrap_or_else(|it| panic!("{it}: {text}"));
            assert_eq!((merged.ending, merged.outcomes), (plain.ending, plain.outcomes), "{text}");
            Agreement::Outcomes(merged.stats)
        }
        Ok(_) => Agreement::Unknown,
        Err(_) => {
            // Another summand may come first, with an error of its own or with no end.
            let merged = run_process(text, &Options { timeout, ..options.clone() });
            assert!(!merged.is_ok_and(|it| it.ending == Ending::Complete), "{text}");
            Agreement::Error
        }
    }
}
