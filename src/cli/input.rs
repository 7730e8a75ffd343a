//! The program that a command works on: a file, standard input or `-e`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lampi_compiler::diagnostic::abridged;
use lampi_compiler::syntax::Purpose;

use super::output;
use super::values::one_of;
use crate::reader::{Document, unknown_language};
use crate::{Error, ErrorKind, Language, Program, Reader, Source, files};

#[derive(clap::Args, Clone, Debug)]
#[group(skip)]
pub(super) struct Input {
    /// The program, or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "text")]
    file: Option<PathBuf>,

    /// The program itself, in place of a file
    #[arg(short = 'e', value_name = "TEXT", conflicts_with = "file", allow_hyphen_values = true)]
    text: Option<String>,

    #[command(flatten)]
    reading: Reading,

    #[arg(skip)]
    purpose: Purpose,

    #[arg(skip)]
    arguments: Vec<String>,

    /// Whether another flag says that the program is an ordinary term.
    #[arg(skip)]
    seems_ordinary: bool,
}

/// The flags that say how a text is read.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[group(skip)]
pub(super) struct Reading {
    /// The language [default: by the extension; rlam for - and -e]
    #[arg(long, value_name = "LANG", value_parser = one_of(Language::ALL))]
    pub lang: Option<Language>,

    /// Bring the built-in definitions, and read a number as a Church numeral
    #[arg(long)]
    pub prelude: bool,

    /// Make each name of an ordinary term one letter, so that λxy.xy is \x y. x y
    #[arg(long)]
    pub letters: bool,
}

impl Reading {
    /// For a text that is from no file, and so imports from the current folder.
    pub(super) fn reader(self) -> Reader {
        Reader::new().prelude(self.prelude).letters(self.letters).folder("")
    }
}

#[expect(clippy::large_enum_variant, reason = "a command holds only one")]
pub(super) enum Contents {
    Text(Arc<Document>),
    Bytecode(Program),
}

impl Input {
    pub(super) fn new(file: Option<PathBuf>, text: Option<String>, reading: Reading) -> Self {
        let (purpose, arguments) = (Purpose::default(), Vec::new());
        Self { file, text, reading, purpose, arguments, seems_ordinary: false }
    }

    pub(super) fn with_purpose(&self, purpose: Purpose) -> Self {
        Self { purpose, ..self.clone() }
    }

    /// After `-e`, what stands in the place of the file is the first argument.
    pub(super) fn with_arguments(mut self, arguments: &[String]) -> Self {
        let first = self.file.take_if(|_| self.text.is_some());
        self.arguments.extend(first.map(|first| first.to_string_lossy().into_owned()));
        self.arguments.extend_from_slice(arguments);
        self
    }

    /// Makes `lam` the default language for a text that has no sign of a resource term.
    pub(super) fn ordinary_if(&self, seems_ordinary: bool) -> Self {
        Self { seems_ordinary, ..self.clone() }
    }

    /// The file, unless the program comes from elsewhere.
    pub(super) fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&file| file != "-")
    }

    /// What messages call it.
    pub(super) fn name(&self) -> String {
        match (self.path(), &self.text) {
            (Some(path), _) => path.display().to_string(),
            (None, Some(_)) => "<-e>".to_owned(),
            (None, None) => "<stdin>".to_owned(),
        }
    }

    pub(super) fn read(&self) -> Result<Contents, Error> {
        self.read_with(self.reading.reader())
    }

    pub(super) fn read_with(&self, reader: Reader) -> Result<Contents, Error> {
        self.check_arguments()?;
        let name = self.name();
        let bytes = match (self.path(), &self.text) {
            (Some(path), _) => files::read(path)?,
            (None, Some(text)) => text.clone().into_bytes(),
            (None, None) => files::read_stdin(&name)?,
        };
        let extension = self.path().and_then(Path::extension);
        let is_named_bytecode = extension.is_some_and(|end| end.eq_ignore_ascii_case("spb"));
        if lampi_ir::bytecode::is_bytecode(&bytes)
            || is_named_bytecode && self.reading.lang.is_none()
        {
            if !self.arguments.is_empty() {
                return Err(self.not_source("an argument"));
            }
            return Program::decode(&name, &bytes)
                .inspect(|it| self.warn_of(it))
                .map(Contents::Bytecode);
        }
        let language = self.language(&bytes).ok_or_else(|| unknown_language(&name))?;
        let reader = self.arguments.iter().fold(reader.purpose(self.purpose), Reader::argument);
        let reader = self.path().into_iter().fold(reader, Reader::beside);
        reader.open(&name, language, bytes).map(Contents::Text)
    }

    /// The source, after its warnings are shown. `user` is what an error says needs one.
    pub(super) fn source(&self, user: &str) -> Result<Source, Error> {
        match self.read()? {
            Contents::Text(document) => document.whole().inspect(output::warnings),
            Contents::Bytecode(_) => Err(self.not_source(user)),
        }
    }

    pub(super) fn not_source(&self, user: &str) -> Error {
        Error::with_help(
            ErrorKind::Unsupported,
            format!("{user} needs source, and {} is bytecode", self.name()),
            "bytecode does not hold its source; name the file that it was compiled from",
        )
    }

    fn language(&self, text: &[u8]) -> Option<Language> {
        let Reading { lang, prelude, letters } = self.reading;
        let has_resources = || {
            let text = String::from_utf8_lossy(text);
            text.contains(['<', '⟨', '!', '[', '+', '⊕'])
        };
        lang.or_else(|| match self.path() {
            Some(path) => Language::of_path(path),
            None if letters || (prelude || self.seems_ordinary) && !has_resources() => {
                Some(Language::Lam)
            }
            None => Some(Language::Rlam),
        })
    }

    /// The warnings that need no source.
    fn warn_of(&self, program: &Program) {
        let bytecode = program.bytecode();
        let free = bytecode.protocol.iter().flat_map(|code| &code.free).next();
        match (self.purpose, free) {
            (Purpose::Stream, Some(free)) => output::warn(format!(
                "`{}` is a free variable, and ends the stream if it is reached",
                abridged(&free.name)
            )),
            (Purpose::Evaluate, _) if !bytecode.input.trim_ascii().is_empty() => output::warn(
                "what stood after the term is not used: it is input only for `run --io`",
            ),
            _ => {}
        }
    }

    fn check_arguments(&self) -> Result<(), Error> {
        let is_file =
            |path: &&String| Language::of_path(path).is_some() && Path::new(path).is_file();
        self.arguments.iter().find(is_file).map_or(Ok(()), |path| {
            Err(Error::with_help(
                ErrorKind::Unsupported,
                format!("an argument is a term, and {path} is a file"),
                format!("for its definitions, begin the program with `import \"{path}\";`"),
            ))
        })
    }
}
