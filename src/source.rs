//! A program as it was written.

use std::path::Path;
use std::sync::Arc;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::emit::emit;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::source_map::SourceMap;
use lampi_compiler::syntax::{self, Library, Parsed, Tree};
use lampi_ir::Dialect;
use lampi_ir::term::Term;

use crate::reader::Document;
use crate::{Error, ErrorKind, Names, OptLevel, Program, Reader};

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
    /// Ordinary λ-terms with de Bruijn indices from 1, as `λ λ 2 1`.
    DeBruijn,
}

impl Language {
    /// Each language with its extension and what it is.
    pub(crate) const ALL: &[(&str, Self, &str)] = &[
        ("rlam", Self::Rlam, "The resource λ-calculus"),
        ("lam", Self::Lam, "Ordinary λ-terms"),
        ("de-bruijn", Self::DeBruijn, "Ordinary λ-terms with indices from 1, as λ λ 2 1"),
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

    pub(crate) fn inner(self) -> syntax::Language {
        match self {
            Self::Rlam => syntax::Language::Rlam,
            Self::Lam => syntax::Language::Lam,
            Self::DeBruijn => syntax::Language::DeBruijn,
            Self::Spi => syntax::Language::Spi,
            Self::Blc => syntax::Language::Blc,
            Self::Blc8 => syntax::Language::Blc8,
        }
    }
}

/// A term or a process that has been read, and whose scope rules hold.
#[derive(Clone, Debug)]
pub struct Source {
    document: Arc<Document>,
    parsed: Parsed,
    warnings: Vec<Diagnostic>,
    /// Its definitions, its own and imported, and the files that they are from.
    library: Library,
}

impl Source {
    /// Reads a program from memory. Text may be UTF-8, UTF-16 or UTF-32, with any line ends.
    ///
    /// It touches no file, so the text may import only the prelude. A [`Reader`] can do more.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Source`], with the place of the first fault.
    pub fn parse(language: Language, contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        Reader::new().parse(language, contents)
    }

    /// Reads a file in the language that its extension names, with the files that it imports.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`] if the file cannot be read, and [`ErrorKind::Source`] if it holds no valid
    /// program or its extension names no language.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Reader::new().read(path)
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

    /// The names that its definitions give to normal forms, with those that it imports.
    pub fn names(&self) -> Names {
        Names::of(&self.library)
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

    pub(crate) fn new(
        document: Arc<Document>,
        parsed: Parsed,
        warnings: Vec<Diagnostic>,
        library: Library,
    ) -> Self {
        Self { document, parsed, warnings, library }
    }

    pub(crate) fn name(&self) -> &str {
        self.document.name()
    }

    /// The texts that its spans point into.
    pub(crate) fn files(&self) -> &SourceMap {
        &self.library.files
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

    /// The term, with the bindings at its top as definitions.
    pub(crate) fn with_definitions(&self, user: &str) -> Result<Term, Error> {
        self.parsed.with_definitions(self.term(user)?).map_err(|error| self.error(&error))
    }

    /// What followed the term in a `.blc` or `.blc8` file.
    pub(crate) fn input(&self) -> &[u8] {
        &self.parsed.input
    }

    /// The error for a diagnostic whose spans point into this source.
    pub(crate) fn error(&self, diagnostic: &Diagnostic) -> Error {
        Error::in_source(diagnostic, self.name(), self.files())
    }

    pub(crate) fn styled_warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| warning.render_in(self.files()))
    }
}
