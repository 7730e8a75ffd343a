//! How a text becomes a [`Source`]: with its imports, the prelude and arguments.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::syntax::{self, Folder, Library, Parsed, Purpose, Reading, Settings, Tree};
use lampi_ir::{Span, limits};

use crate::error::MORE_MEMORY;
use crate::{Error, ErrorKind, Language, Source, files};

/// Reads programs, with more choices than [`Source::parse`] and [`Source::read`] have.
///
/// ```
/// use lampi::{Format, Language, OptLevel, Options, Reader};
///
/// let source = Reader::new().prelude(true).argument("2").parse(Language::Lam, "add 1")?;
/// let report = source.compile(OptLevel::O1).run(&Options::new())?;
/// let three = report.outcomes().next().unwrap();
/// assert_eq!(three.print(Format::Ascii)?, r"\v0. \v1. v0 (v0 (v0 v1))");
/// # Ok::<(), lampi::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    settings: Settings,
    /// The definitions of a session so far.
    library: Library,
}

impl Reader {
    /// With no prelude and no argument.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets whether each file has the built-in definitions and numerals, as after `import "prelude";`.
    pub fn prelude(mut self, is_wanted: bool) -> Self {
        self.settings.prelude = is_wanted;
        self
    }

    /// Sets whether each name of an ordinary term is one letter, so that `λxy.xy` is `\x y. x y`.
    pub fn letters(mut self, is_wanted: bool) -> Self {
        self.settings.letters = is_wanted;
        self
    }

    /// Applies the program to one more term, which is read in its language and scope.
    pub fn argument(mut self, text: impl Into<String>) -> Self {
        self.settings.arguments.push(text.into());
        self
    }

    /// Lets the text of [`Reader::parse`] import files, whose paths start from `folder`.
    pub fn folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.folder = Some(Folder { path: folder.into(), importer: None, read_file });
        self
    }

    /// Reads a program from memory. Without a [folder](Reader::folder), it touches no file.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Source`], with the place of the first fault and the imports that led there.
    pub fn parse(&self, language: Language, contents: impl AsRef<[u8]>) -> Result<Source, Error> {
        self.clone().open("<text>", language, contents.as_ref().to_vec())?.whole()
    }

    /// Reads a file in the language that its extension names. Its imports are found beside it.
    ///
    /// # Errors
    ///
    /// As [`Source::read`].
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Source, Error> {
        let path = path.as_ref();
        let (name, bytes) = (path.display().to_string(), files::read(path)?);
        let language = Language::of_path(path).ok_or_else(|| unknown_language(&name))?;
        self.clone().beside(path).open(&name, language, bytes)?.whole()
    }

    /// For the text of the file at `path`.
    pub(crate) fn beside(mut self, path: &Path) -> Self {
        let (importer, path) = (Some(path.into()), path.parent().unwrap_or(path).into());
        self.settings.folder = Some(Folder { path, importer, read_file });
        self
    }

    pub(crate) fn purpose(mut self, purpose: Purpose) -> Self {
        self.settings.purpose = purpose;
        self
    }

    /// For a text that may use the definitions of `library`.
    pub(crate) fn after(self, library: Library) -> Self {
        Self { library, ..self }
    }

    pub(crate) fn open(
        self,
        name: &str,
        language: Language,
        bytes: Vec<u8>,
    ) -> Result<Arc<Document>, Error> {
        let contents = syntax::Source::after(self.library, name, language.inner(), bytes)
            .map_err(|error| Error::in_source(&error, name, &Default::default()))?;
        Ok(Arc::new(Document { contents, settings: self.settings }))
    }
}

fn read_file(path: &Path) -> Result<(Option<syntax::Language>, Vec<u8>), String> {
    let bytes = files::read(path).map_err(|error| error.to_string())?;
    Ok((Language::of_path(path).map(Language::inner), bytes))
}

pub(crate) fn unknown_language(name: &str) -> Error {
    Error::with_help(
        ErrorKind::Source,
        format!("the extension of {name} does not say what language it is in"),
        "end its name with .rlam, .lam, .spi, .blc or .blc8, or pass `--lang`",
    )
}

/// Decoded text that holds one program, or one on each line.
#[derive(Debug)]
pub(crate) struct Document {
    contents: syntax::Source,
    settings: Settings,
}

/// A text that need not hold a program.
pub(crate) struct Entry {
    pub source: Option<Source>,
    /// What a later text may use.
    pub library: Library,
    /// The text of its imports and definitions.
    pub definitions: Option<String>,
    pub styled_warnings: Vec<String>,
}

impl Document {
    pub(crate) fn name(&self) -> &str {
        &self.contents.file().name
    }

    pub(crate) fn whole(self: &Arc<Self>) -> Result<Source, Error> {
        self.part(self.contents.file().span())
    }

    pub(crate) fn lines(self: &Arc<Self>) -> impl ExactSizeIterator<Item = Result<Source, Error>> {
        self.contents.lines().into_iter().map(|line| self.part(line))
    }

    pub(crate) fn entry(self: &Arc<Self>) -> Result<Entry, Error> {
        let file = self.contents.file();
        let Reading { program, warnings, library, definitions } = self.read(file.span())?;
        let program = program.map_err(|error| self.error(&error, &library))?;
        Ok(Entry {
            styled_warnings: warnings.iter().map(|it| it.render_in(&library.files)).collect(),
            source: program.map(|it| Source::new(Arc::clone(self), it, warnings, library.clone())),
            definitions: definitions.map(|span| file.slice(span).to_owned()),
            library,
        })
    }

    fn part(self: &Arc<Self>, part: Span) -> Result<Source, Error> {
        let Reading { program, warnings, library, .. } = self.read(part)?;
        let program = program.and_then(|it| it.ok_or_else(|| self.contents.no_program(part)));
        match program {
            Ok(parsed) => Ok(Source::new(Arc::clone(self), parsed, warnings, library)),
            Err(error) => Err(self.error(&error, &library)),
        }
    }

    fn read(&self, part: Span) -> Result<Reading, Error> {
        let read = lampi_ir::stack::guarded(|| self.contents.read_part(part, &self.settings));
        let mut reading = read.map_err(|cause| {
            let error = Diagnostic::error(cause.to_string()).with_help(MORE_MEMORY);
            self.error(&error, &Library::default())
        })?;
        reading.program = reading.program.and_then(|it| it.map(within_address_space).transpose());
        Ok(reading)
    }

    fn error(&self, diagnostic: &Diagnostic, library: &Library) -> Error {
        Error::in_source(diagnostic, self.name(), &library.files)
    }
}

/// The compiler cannot recover from a failed allocation, so a term that might cause one is refused.
fn within_address_space(parsed: Parsed) -> Result<Parsed, Diagnostic> {
    let Tree::Term(term) = &parsed.tree else { return Ok(parsed) };
    let nodes = term.nodes.len();
    let fits = |bytes: Option<u64>, bytes_for_a_node: usize| match bytes {
        Some(bytes) if nodes as u64 > bytes / bytes_for_a_node as u64 => {
            let (mebibytes, limit) = (bytes >> 20, bytes / bytes_for_a_node as u64);
            Err(Diagnostic::error(format!(
                "the term has {nodes} nodes, and the limit in {mebibytes} MiB of memory is {limit}"
            )))
        }
        _ => Ok(()),
    };
    fits(lampi_vm::address_space(), limits::BYTES_FOR_A_NODE)
        .map_err(|error| error.with_help(MORE_MEMORY))?;
    if nodes > limits::UNSHARED_NODES {
        fits(lampi_vm::physical_memory(), limits::RESIDENT_BYTES_FOR_A_NODE)?;
    }
    Ok(parsed)
}
