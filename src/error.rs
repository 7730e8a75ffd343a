//! The one error type of the library and the command line.

use std::fmt;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::source_map::SourceMap;
use lampi_ir::de_bruijn::Unprintable;
use lampi_ir::print::PrintError;
use lampi_vm::{Diagnosis, RunError};

use crate::process::in_bytecode;

pub(crate) const MORE_MEMORY: &str = "raise the limit that `ulimit -v` sets";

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
    /// What went wrong in a process, until that has been given its place in the source.
    diagnosis: Option<Box<Diagnosis>>,
    /// Whether a source only ends too soon.
    is_unfinished: bool,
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
    /// The system granted no more memory, outside a run. A run has [`Ending::OutOfMemory`].
    ///
    /// [`Ending::OutOfMemory`]: crate::Ending::OutOfMemory
    OutOfMemory,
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
        let (line, styled) = (diagnostic.to_string(), diagnostic.render("", ""));
        Self { kind, line, styled, diagnosis: None, is_unfinished: false }
    }

    /// A fault in the source called `name`, which was read from `files`.
    pub(crate) fn in_source(diagnostic: &Diagnostic, name: &str, files: &SourceMap) -> Self {
        let Some(position) = diagnostic.span().and_then(|span| files.position(span)) else {
            let named = Diagnostic::error(format!("{name}: {diagnostic}"));
            let named = diagnostic.help.iter().fold(named, Diagnostic::with_help);
            return Self::unplaced(ErrorKind::Source, &named);
        };
        Self {
            kind: ErrorKind::Source,
            line: format!("{position}: {diagnostic}"),
            styled: diagnostic.render_in(files),
            diagnosis: None,
            is_unfinished: diagnostic.is_unfinished && position.file == name,
        }
    }

    pub(crate) fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    /// For a text of which no more can come.
    pub(crate) fn finished(self) -> Self {
        Self { is_unfinished: false, ..self }
    }

    pub(crate) fn de_bruijn(error: Unprintable) -> Self {
        let is_refused = matches!(error, Unprintable::Has(_));
        Self::new(if is_refused { ErrorKind::Unsupported } else { ErrorKind::TooLong }, error)
    }

    /// `cannot read x.rlam: no such file or directory`
    pub(crate) fn io(action: &str, name: impl fmt::Display, error: &std::io::Error) -> Self {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(ErrorKind::Io, format!("cannot {action} {name}: {cause}"))
    }

    /// Runs `work`, whose recursive passes may find no memory for their stack.
    pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Self>) -> Result<T, Self> {
        lampi_ir::stack::guarded(work).unwrap_or_else(|cause| {
            Err(Self::with_help(ErrorKind::OutOfMemory, cause, MORE_MEMORY))
        })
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
            RunError::NotATerm | RunError::NotAProcess => Self::new(ErrorKind::Unsupported, error),
            RunError::Process(diagnosis) => {
                let error = in_bytecode(Diagnostic::error(&diagnosis.message), &diagnosis);
                Self { diagnosis: Some(diagnosis), ..Self::unplaced(ErrorKind::Run, &error) }
            }
            _ => Self::new(ErrorKind::Run, error),
        }
    }

    pub(crate) fn diagnosis(&self) -> Option<&Diagnosis> {
        self.diagnosis.as_deref()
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
