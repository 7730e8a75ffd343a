//! A program as it was written.

use std::path::Path;
use std::sync::Arc;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::emit::{emit, origins};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::{self, Parsed, Tree};
use lampi_ir::term::Term;
use lampi_ir::{Dialect, Span, limits};

use crate::error::MORE_MEMORY;
use crate::{Error, ErrorKind, OptLevel, Program, files};

/// A language that lampi reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// `.rlam`: the resource λ-calculus.
    Rlam,
    /// `.lam`: ordinary λ-terms.
    Lam,
    /// `.spi`: the session-typed π-calculus.
    Spi,
    /// `.blc`: the binary λ-calculus, as the characters 0 and 1.
    Blc,
    /// `.blc8`: the binary λ-calculus, packed into bytes.
    Blc8,
}

impl Language {
    /// Each language with its extension and what it is.
    pub(crate) const ALL: &[(&str, Self, &str)] = &[
        ("rlam", Self::Rlam, "The resource λ-calculus"),
        ("lam", Self::Lam, "Ordinary λ-terms"),
        ("spi", Self::Spi, "The session-typed π-calculus"),
        ("blc", Self::Blc, "The binary λ-calculus, as the characters 0 and 1"),
        ("blc8", Self::Blc8, "The binary λ-calculus, packed into bytes"),
    ];

    /// The language that the extension of `path` names, in upper or lower case.
    ///
    /// ```
    /// use lampi::Language;
    ///
    /// assert_eq!(Language::of_path("primes.LAM"), Some(Language::Lam));
    /// assert_eq!(Language::of_path("notes.txt"), None);
    /// ```
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        Self::ALL.iter().find(|row| extension.eq_ignore_ascii_case(row.0)).map(|row| row.1)
    }

    fn reader(self) -> syntax::Language {
        match self {
            Self::Rlam => syntax::Language::Rlam,
            Self::Lam => syntax::Language::Lam,
            Self::Spi => syntax::Language::Spi,
            Self::Blc => syntax::Language::Blc,
            Self::Blc8 => syntax::Language::Blc8,
        }
    }
}

/// Decoded text that holds one program, or one on each line.
#[derive(Debug)]
pub(crate) struct Document {
    name: String,
    contents: syntax::Source,
    /// The bytes of earlier definitions at its start, which messages leave out.
    preamble: usize,
}

impl Document {
    pub(crate) fn new(name: &str, language: Language, bytes: &[u8]) -> Result<Arc<Self>, Error> {
        let contents = syntax::Source::new(language.reader(), bytes)
            .map_err(|error| Error::in_source(&error, name, ""))?;
        Ok(Arc::new(Self { name: name.to_owned(), contents, preamble: 0 }))
    }

    /// A term that may use `definitions`, which were the text of an earlier document.
    pub(crate) fn after(definitions: &str, name: &str, text: &str) -> Result<Arc<Self>, Error> {
        let mut document =
            Self::new(name, Language::Rlam, [definitions, text].concat().as_bytes())?;
        if let Some(document) = Arc::get_mut(&mut document) {
            document.preamble = definitions.len();
        }
        Ok(document)
    }

    /// The diagnostic and the text that it points into, without the preamble where it can be spared.
    fn place(&self, diagnostic: &Diagnostic) -> (Diagnostic, &str) {
        match (diagnostic.after(self.preamble), self.text().get(self.preamble..)) {
            (Some(moved), Some(text)) => (moved, text),
            _ => (diagnostic.clone(), self.text()),
        }
    }

    fn error(&self, diagnostic: &Diagnostic) -> Error {
        let (diagnostic, text) = self.place(diagnostic);
        Error::in_source(&diagnostic, &self.name, text)
    }

    pub(crate) fn text(&self) -> &str {
        self.contents.text()
    }

    pub(crate) fn whole(self: &Arc<Self>) -> Result<Source, Error> {
        self.part(Span::new(0..self.text().len()))
    }

    pub(crate) fn lines(self: &Arc<Self>) -> impl ExactSizeIterator<Item = Result<Source, Error>> {
        self.contents.lines().into_iter().map(|line| self.part(line))
    }

    fn part(self: &Arc<Self>, part: Span) -> Result<Source, Error> {
        let parsed =
            lampi_ir::stack::guarded(|| self.contents.read_part(part)).unwrap_or_else(|cause| {
                Err(Diagnostic::error(cause.to_string()).with_help(MORE_MEMORY))
            });
        match parsed.and_then(within_address_space) {
            Ok(parsed) => Ok(Source { document: Arc::clone(self), parsed }),
            Err(error) => Err(self.error(&error)),
        }
    }
}

/// The compiler cannot recover from a failed allocation, so a term that might cause one is refused.
fn within_address_space(parsed: Parsed) -> Result<Parsed, Diagnostic> {
    let (Tree::Term(term), Some(bytes)) = (&parsed.tree, lampi_vm::address_space()) else {
        return Ok(parsed);
    };
    let (nodes, limit) = (term.nodes.len(), bytes / limits::BYTES_FOR_A_NODE as u64);
    if nodes as u64 <= limit {
        return Ok(parsed);
    }
    let message = format!(
        "the term has {nodes} nodes, and the limit in {} MiB of memory is {limit}",
        bytes >> 20
    );
    Err(Diagnostic::error(message).with_help(MORE_MEMORY))
}

/// A term or a process that has been read, and whose scope rules hold.
#[derive(Clone, Debug)]
pub struct Source {
    document: Arc<Document>,
    parsed: Parsed,
}

impl Source {
    /// Reads a program from memory. Text may be UTF-8, UTF-16 or UTF-32, with any line ends.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Source`], with the place of the first fault.
    pub fn parse(language: Language, contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        Document::new("<text>", language, contents.as_ref())?.whole()
    }

    /// Reads a file in the language that its extension names.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`] if the file cannot be read, and [`ErrorKind::Source`] if it holds no valid
    /// program or its extension names no language.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (name, bytes) = (path.display().to_string(), files::read(path)?);
        let language = Language::of_path(path).ok_or_else(|| unknown_language(&name))?;
        Document::new(&name, language, &bytes)?.whole()
    }

    /// What is legal but looks like a mistake, each in the form of [`Error::explain`].
    ///
    /// ```
    /// use lampi::{Language, Source};
    ///
    /// let source = Source::parse(Language::Rlam, r"let identity = \x. x; identiy <ok>")?;
    /// assert!(source.warnings()[0].contains("did you mean `identity`?"));
    /// # Ok::<(), lampi::Error>(())
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        self.styled_warnings().map(|text| anstream::adapter::strip_str(&text).to_string()).collect()
    }

    /// Translates the program to a process, and that to bytecode.
    pub fn compile(&self, level: OptLevel) -> Program {
        let (level, input) = (level.inner(), self.input().to_vec());
        Program::new(match self.tree() {
            Tree::Term(term) => {
                let process = encode(&share(term));
                emit(&process, level, term.dialect, input)
            }
            Tree::Process(process) => emit(process, level, Dialect::Resource, input),
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.document.name
    }

    pub(crate) fn text(&self) -> &str {
        self.document.text()
    }

    /// Parses its text once more, for a benchmark to time.
    pub(crate) fn read_again(&self) -> Result<Self, Error> {
        self.document.whole()
    }

    /// With its definitions written out, unless that is too large.
    pub(crate) fn expanded(mut self) -> Self {
        if let Tree::Term(term) = &mut self.parsed.tree
            && let Ok(expansion) = term.expanded()
        {
            *term = expansion;
        }
        self
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.parsed.tree
    }

    /// The term, or an error that says that `user` needs one.
    pub(crate) fn term(&self, user: &str) -> Result<&Term, Error> {
        match self.tree() {
            Tree::Term(term) => Ok(term),
            Tree::Process(_) => Err(Error::new(
                ErrorKind::Unsupported,
                format!("{user} needs a term, and {} is a process", self.name()),
            )),
        }
    }

    /// What followed the term in a `.blc` or `.blc8` file.
    pub(crate) fn input(&self) -> &[u8] {
        &self.parsed.input
    }

    /// The error for a diagnostic whose spans point into this source.
    pub(crate) fn error(&self, diagnostic: &Diagnostic) -> Error {
        self.document.error(diagnostic)
    }

    /// An error from a run of `program`, which was compiled from this, at its place if it has one.
    pub(crate) fn place_error(&self, program: &Program, error: Error) -> Error {
        let Tree::Process(process) = self.tree() else { return error };
        let origins = origins(process, program.bytecode());
        error.located(&origins.instructions).map_or(error, |located| self.error(&located))
    }

    pub(crate) fn styled_warnings(&self) -> impl Iterator<Item = String> {
        let is_new = |warning: &&Diagnostic| {
            warning
                .labels
                .first()
                .is_none_or(|label| label.span.range().start >= self.document.preamble)
        };
        self.parsed.warnings.iter().filter(is_new).map(|warning| {
            let (warning, text) = self.document.place(warning);
            warning.render(self.name(), text)
        })
    }
}

pub(crate) fn unknown_language(name: &str) -> Error {
    Error::with_help(
        ErrorKind::Source,
        format!("the extension of {name} does not say what language it is in"),
        "end its name with .rlam, .lam, .spi, .blc or .blc8, or pass `--lang`",
    )
}
