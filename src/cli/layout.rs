//! `--format`, `--width` and `--standalone`: how terms, processes and types are set out.

use std::io::IsTerminal;

use lampi_ir::Notation;
use lampi_ir::print::{DOCUMENT_END, DOCUMENT_START, Wrap, latex_formula};

use super::output::{self, Stdout};
use super::{Status, values};
use crate::Error;

/// For a terminal that does not tell its size.
const USUAL_COLUMNS: usize = 80;

#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[group(skip)]
pub(super) struct Presentation {
    /// How to write terms, processes and types
    #[arg(long = "format", value_name = "FORMAT", default_value = "ascii", value_parser = values::notation())]
    pub notation: Notation,

    #[command(flatten)]
    pub width: Width,

    #[command(flatten)]
    pub standalone: Standalone,
}

impl Presentation {
    pub(super) fn misuse(self) -> Option<Status> {
        self.standalone.misuse(self.notation.is_latex())
    }

    pub(super) fn columns(self) -> Option<usize> {
        self.width.columns(self.notation)
    }

    /// Prints a command's whole result, which in LaTeX is one formula.
    pub(super) fn print(self, text: String) -> Result<(), Error> {
        self.standalone.print_line(&match self.notation.is_latex() {
            true => latex_formula(&text),
            false => self.width.wrap(text, self.notation),
        })
    }
}

#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[group(skip)]
pub(super) struct Width {
    /// Break lines at N columns, or never with 0 [default: the terminal's width, and 0 in a pipe]
    #[arg(long, value_name = "N")]
    width: Option<usize>,
}

impl Width {
    /// Absent if lines stay whole. TeX breaks its own.
    pub(super) fn columns(self, notation: Notation) -> Option<usize> {
        self.width.or_else(terminal_columns).filter(|&width| width > 0 && !notation.is_latex())
    }

    pub(super) fn wrap(self, text: String, notation: Notation) -> String {
        self.columns(notation).map(|width| Wrap::new(width).text(&text)).unwrap_or(text)
    }
}

fn terminal_columns() -> Option<usize> {
    let stdout = std::io::stdout();
    #[cfg(unix)]
    let columns = rustix::termios::tcgetwinsize(&stdout).ok().map(|size| size.ws_col.into());
    #[cfg(not(unix))]
    let columns = None;
    stdout.is_terminal().then(|| columns.filter(|&columns| columns > 0).unwrap_or(USUAL_COLUMNS))
}

#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[group(skip)]
pub(super) struct Standalone {
    /// With --format latex or paper: print a whole document for pdflatex
    #[arg(long)]
    standalone: bool,
}

impl Standalone {
    /// Reports the flag if it is given with a format that is no LaTeX.
    pub(super) fn misuse(self, is_latex: bool) -> Option<Status> {
        (self.standalone && !is_latex).then(|| {
            output::misuse(
                "`--standalone` makes a LaTeX document",
                "add `--format paper` or `--format latex`",
            )
        })
    }

    /// Puts what `body` prints inside a document, which is closed even if `body` fails.
    pub(super) fn around<T>(
        self,
        out: &mut Stdout,
        body: impl FnOnce(&mut Stdout) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.standalone {
            out.line(DOCUMENT_START)?;
        }
        let result = body(out);
        if self.standalone {
            out.line(DOCUMENT_END)?;
        }
        out.flush().and(result)
    }

    pub(super) fn print_line(self, text: &str) -> Result<(), Error> {
        self.around(&mut Stdout::new(), |out| out.line(text))
    }
}
