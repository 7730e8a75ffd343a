//! The one error type of the library and the command line.

use std::fmt;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_ir::print::PrintError;
use lampi_vm::RunError;

/// Why something could not be read, written or run.
///
/// It displays as one line. [`Error::explain`] adds the source text and the ways to mend it.
///
/// ```
/// use lampi::{ErrorKind, Language, Source};
///
/// let error = Source::parse(Language::Rlam, "f <; x[0]>").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Source);
/// assert_eq!(error.to_string(), "<text>:1:8: there is no slot 0");
/// assert!(error.explain().contains("indices start at 1"));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    line: String,
    styled: String,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a stream could not be read or written.
    Io,
    /// The source is not a valid program, or is larger than a limit.
    Source,
    /// The bytecode is cut, altered, invalid or from a newer version.
    Bytecode,
    /// The running program broke a protocol, or did not give the list that a stream needs.
    Run,
    /// What was asked for does not apply to this program or outcome.
    Unsupported,
    /// A text would be longer than the limit on printed size.
    TooLong,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The message as the command line shows it, on several lines and without colour.
    pub fn explain(&self) -> String {
        anstream::adapter::strip_str(&self.styled).to_string()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self::unplaced(kind, &Diagnostic::error(message.to_string()))
    }

    pub(crate) fn with_help(
        kind: ErrorKind,
        message: impl fmt::Display,
        help: impl Into<String>,
    ) -> Self {
        Self::unplaced(kind, &Diagnostic::error(message.to_string()).with_help(help))
    }

    fn unplaced(kind: ErrorKind, diagnostic: &Diagnostic) -> Self {
        Self { kind, line: diagnostic.to_string(), styled: diagnostic.render("", "") }
    }

    /// A fault in the source called `name`.
    pub(crate) fn in_source(diagnostic: &Diagnostic, name: &str, text: &str) -> Self {
        let Some((line, column)) = diagnostic.position(text) else {
            let named = Diagnostic::error(format!("{name}: {diagnostic}"));
            let named = diagnostic.help.iter().fold(named, Diagnostic::with_help);
            return Self::unplaced(ErrorKind::Source, &named);
        };
        Self {
            kind: ErrorKind::Source,
            line: format!("{name}:{line}:{column}: {diagnostic}"),
            styled: diagnostic.render(name, text),
        }
    }

    /// `cannot read x.rlam: no such file or directory`
    pub(crate) fn io(action: &str, name: impl fmt::Display, error: &std::io::Error) -> Self {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(ErrorKind::Io, format!("cannot {action} {name}: {cause}"))
    }

    pub(crate) fn printing(error: PrintError) -> Self {
        match error {
            PrintError::TooLong => Self::new(ErrorKind::TooLong, error),
            PrintError::NotBinary(_) => Self::new(ErrorKind::Unsupported, error),
        }
    }

    pub(crate) fn running(error: RunError) -> Self {
        match error {
            RunError::Input(error) => Self::io("read", "the input", &error),
            RunError::Output(error) => Self::io("write", "the output", &error),
            RunError::NotATerm => Self::new(ErrorKind::Unsupported, error),
            _ => Self::new(ErrorKind::Run, error),
        }
    }

    /// [`Error::explain`] with ANSI escapes.
    pub(crate) fn styled(&self) -> &str {
        &self.styled
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.line)
    }
}

impl std::error::Error for Error {}
