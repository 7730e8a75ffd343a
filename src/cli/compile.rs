//! `lampi compile`

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use lampi_compiler::syntax::Purpose;

use super::Status;
use super::input::Input;
use super::output::{self, Stdout};
use super::values::{LEVELS, one_of};
use crate::{Error, OptLevel};

const EXAMPLE: &str = r"Example:
  $ lampi compile -e '(\x. x <x>) <a, b>' -o orders.spb
  $ lampi run orders.spb
  a <b>
  b <a>";

/// Compile a program to a bytecode file
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// Where to write, or - for standard output [default: FILE with the extension .spb]
    #[arg(short, long, value_name = "OUT.spb")]
    output: Option<PathBuf>,

    /// The optimisation level
    #[arg(short = 'O', value_name = "LEVEL", default_value = "1", value_parser = one_of(LEVELS))]
    level: OptLevel,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let beside_source = || self.input.path().map(|source| source.with_extension("spb"));
        let Some(target) = self.output.clone().or_else(beside_source) else {
            return Ok(output::misuse("the bytecode has no file to go to", "pass `-o OUT.spb`"));
        };
        let is_stdout = target == Path::new("-");
        if is_stdout && io::stdout().is_terminal() {
            let help = "name a file with `-o`, or read it with `lampi emit bytecode`";
            return Ok(output::misuse("bytecode is not text, and this is a terminal", help));
        }
        let program =
            self.input.with_purpose(Purpose::Compile).source("`compile`")?.compile(self.level);
        if self.input.path().is_some_and(|source| is_same_file(source, &target)) {
            let text = format!("the bytecode would overwrite its source, {}", self.input.name());
            return Ok(output::misuse(text, "name another file with `-o`"));
        }
        if is_stdout {
            let mut out = Stdout::new();
            out.bytes(&program.to_bytes())?;
            out.flush()?;
            return Ok(Status::Finished);
        }
        output::save(&target, &program.to_bytes())
    }
}

pub(super) fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}
