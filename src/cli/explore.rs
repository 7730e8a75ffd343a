//! `lampi explore`

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::compile::is_same_file;
use super::input::Input;
use super::output::{self, Stdout};
use super::{Status, values};
use crate::Error;
use crate::explore::{Limits, explore};

const EXAMPLE: &str = r"Example:
  $ lampi explore -e '(\x. x <x>) <a, b>' -o orders.html
  wrote orders.html";

/// Write a web page that steps through a term, its sharing term and its process
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// Where to write, or - for standard output [default: FILE with the extension .html]
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,

    /// Show the page in the browser; without -o, it is a temporary file
    #[arg(long)]
    open: bool,

    /// Cut each summand after N steps [default: 50 of a term, 200 of a process or of β-reduction]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,

    /// Cut the run after this time
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = values::seconds)]
    timeout: Duration,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let beside_source = self.input.path().map(|source| source.with_extension("html"));
        let target = self.output.clone().or(beside_source.filter(|_| !self.open));
        let is_stdout = target.as_deref() == Some(Path::new("-"));
        if target.is_none() && !self.open {
            return Ok(output::misuse(
                "the page has no file to go to",
                "pass `-o OUT.html` or `--open`",
            ));
        }
        if is_stdout && self.open {
            return Ok(output::misuse(
                "a browser cannot open standard output",
                "name a file with `-o`",
            ));
        }
        if self
            .input
            .path()
            .zip(target.as_deref())
            .is_some_and(|(one, other)| is_same_file(one, other))
        {
            let text = format!("the page would overwrite its source, {}", self.input.name());
            return Ok(output::misuse(text, "name another file with `-o`"));
        }
        let [steps, reductions] = [50, 200].map(|default| self.steps.unwrap_or(default));
        let limits = Limits { steps, reductions, timeout: self.timeout };
        let page = explore(&self.input.source("`explore`")?, limits)?;
        page.cuts.iter().for_each(|cause| output::warn(format!("the page is cut short: {cause}")));
        if is_stdout {
            let mut out = Stdout::new();
            out.print(page.html)?;
            return out.flush().map(|()| Status::Finished);
        }
        let target = target.map_or_else(temporary_file, Ok)?;
        let status = output::save(&target, page.html.as_bytes())?;
        output::remark(format_args!("wrote {}", target.display()));
        if self.open && status == Status::Finished {
            show(&target)?;
        }
        Ok(status)
    }
}

/// It is kept, since the browser reads it after lampi has ended.
fn temporary_file() -> Result<PathBuf, Error> {
    let file = tempfile::Builder::new().prefix("lampi-").suffix(".html").tempfile();
    let path = file.and_then(|file| Ok(file.into_temp_path().keep()?));
    path.map_err(|error| Error::io("write in", std::env::temp_dir().display(), &error))
}

/// In the program that `BROWSER` names, or else the system's own.
fn show(page: &Path) -> Result<(), Error> {
    let shown = std::path::absolute(page).and_then(|page| match std::env::var("BROWSER") {
        Ok(browser) if !browser.is_empty() => open::with_detached(page, browser),
        _ => open::that_detached(page),
    });
    shown.map_err(|error| Error::io("start a browser for", page.display(), &error))
}
