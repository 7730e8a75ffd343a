//! Results go to standard output and messages to standard error, in colour only on a terminal.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anstream::{AutoStream, ColorChoice};
use lampi_compiler::diagnostic::Diagnostic;

use super::Status;
use super::interrupt::{Catch, Sink};
use crate::files::Destination;
use crate::{Error, ErrorKind, Source, json};

/// Buffered standard output. Once its reader has gone, it drops what it is given.
pub(super) struct Stdout {
    writer: BufWriter<Sink>,
    is_closed: bool,
}

impl Stdout {
    pub(super) fn new() -> Self {
        Self { writer: BufWriter::with_capacity(64 << 10, Sink::Stdout), is_closed: false }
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

    /// One line of JSON.
    pub(super) fn json(&mut self, value: &impl serde::Serialize) -> Result<(), Error> {
        self.attempt(|writer| json::write(&mut *writer, value).and_then(|()| writeln!(writer)))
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
        write: impl FnOnce(&mut BufWriter<Sink>) -> io::Result<()>,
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

/// Writes a file that the user named, in full or not at all.
pub(super) fn save(path: &Path, bytes: &[u8]) -> Result<Status, Error> {
    let destination = Destination::of(path)?;
    // Ctrl-C waits for a draft, so that none is left behind. A pipe might keep it waiting for ever.
    let ctrl_c = destination.is_replaced().then(Catch::new);
    destination.write(bytes)?;
    let was_pressed = ctrl_c.is_some_and(|ctrl_c| ctrl_c.was_pressed());
    Ok(if was_pressed { Status::Interrupted } else { Status::Finished })
}

/// Whether results may be styled: on a terminal, and without `NO_COLOR`.
pub(super) fn has_colour() -> bool {
    AutoStream::choice(&io::stdout()) != ColorChoice::Never
}

/// A line on standard error. Its ANSI styles are kept only where colour is wanted.
pub(super) fn message(text: impl Display) {
    let mut line = format!("{text}\n");
    if AutoStream::choice(&io::stderr()) == ColorChoice::Never {
        line = anstream::adapter::strip_str(&line).to_string();
    }
    // There is nowhere to report that a report failed.
    let _ = Sink::Stderr.write_all(line.as_bytes());
}

static IS_QUIET: AtomicBool = AtomicBool::new(false);

pub(super) fn set_quiet(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Relaxed);
}

pub(super) fn is_quiet() -> bool {
    IS_QUIET.load(Relaxed)
}

/// A warning or a note, which `--quiet` leaves out.
pub(super) fn remark(text: impl Display) {
    if !is_quiet() {
        message(text);
    }
}

pub(super) fn warn(text: impl Into<String>) {
    remark(Diagnostic::warning(text).render("", ""));
}

pub(super) fn warnings(source: &Source) {
    source.styled_warnings().for_each(remark);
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
