//! Results go to standard output and messages to standard error, in colour only on a terminal.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};

use anstream::{AutoStream, ColorChoice};
use lampi_compiler::diagnostic::Diagnostic;
use lampi_ir::Notation;
use lampi_ir::print::latex_formula;

use super::Status;
use crate::{Error, ErrorKind, Source};

/// Buffered standard output. Once its reader has gone, it drops what it is given.
pub(super) struct Stdout {
    writer: BufWriter<StdoutLock<'static>>,
    is_closed: bool,
}

impl Stdout {
    pub(super) fn new() -> Self {
        Self { writer: BufWriter::with_capacity(64 << 10, io::stdout().lock()), is_closed: false }
    }

    pub(super) fn print(&mut self, text: impl Display) -> Result<(), Error> {
        self.attempt(|writer| write!(writer, "{text}"))
    }

    pub(super) fn line(&mut self, text: impl Display) -> Result<(), Error> {
        self.attempt(|writer| writeln!(writer, "{text}"))
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.attempt(|writer| writer.write_all(bytes))
    }

    /// Call it last, or a failure to write goes unseen.
    pub(super) fn flush(&mut self) -> Result<(), Error> {
        self.attempt(Write::flush)
    }

    /// Whether the reader has gone, so that there is no point in going on.
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    fn attempt(
        &mut self,
        write: impl FnOnce(&mut BufWriter<StdoutLock<'static>>) -> io::Result<()>,
    ) -> Result<(), Error> {
        if self.is_closed {
            return Ok(());
        }
        write(&mut self.writer).or_else(|error| {
            self.is_closed = error.kind() == io::ErrorKind::BrokenPipe;
            if self.is_closed { Ok(()) } else { Err(Error::io("write", "the output", &error)) }
        })
    }
}

/// Prints a whole result and its newline.
pub(super) fn print_line(text: impl Display) -> Result<(), Error> {
    let mut out = Stdout::new();
    out.line(text)?;
    out.flush()
}

/// Whether results may be styled: on a terminal, and without `NO_COLOR`.
pub(super) fn has_colour() -> bool {
    AutoStream::choice(&io::stdout()) != ColorChoice::Never
}

/// Printed text as it is shown, which for LaTeX is inside `\ensuremath`.
pub(super) fn framed(text: String, notation: Notation) -> String {
    if notation == Notation::Latex { latex_formula(&text) } else { text }
}

/// A line on standard error. Its ANSI styles are kept only where colour is wanted.
pub(super) fn message(text: impl Display) {
    // There is nowhere to report that a report failed.
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub(super) fn warn(text: impl Into<String>) {
    message(Diagnostic::warning(text).render("", ""));
}

pub(super) fn warnings(source: &Source) {
    source.styled_warnings().for_each(message);
}

pub(super) fn report(error: &Error) -> Status {
    message(error.styled());
    Status::of_error(error)
}

/// Reports a misuse of flags that the argument parser cannot see.
pub(super) fn misuse(text: impl Display, help: &str) -> Status {
    report(&Error::with_help(ErrorKind::Unsupported, text, help));
    Status::Usage
}
