//! `lampi completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::output::Stdout;
use super::{CommandLine, Status};
use crate::Error;

const EXAMPLE: &str = "Example:
  $ lampi completions bash > lampi.bash";

/// Print a script that teaches a shell to complete lampi's arguments
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        // The generator panics if it cannot write, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut CommandLine::command(), "lampi", &mut script);
        let mut out = Stdout::new();
        out.bytes(&script)?;
        out.flush()?;
        Ok(Status::Finished)
    }
}
