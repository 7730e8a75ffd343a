//! The program that a command works on: a file, standard input or `-e`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::output;
use super::values::one_of;
use crate::source::{Document, unknown_language};
use crate::{Error, ErrorKind, Language, Program, Source, files};

#[derive(clap::Args, Debug)]
#[group(skip)]
pub(super) struct Input {
    /// The program, or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "text")]
    file: Option<PathBuf>,

    /// The program itself, in place of a file
    #[arg(short = 'e', value_name = "TEXT", conflicts_with = "file", allow_hyphen_values = true)]
    text: Option<String>,

    /// The language [default: by the extension; rlam for - and -e]
    #[arg(long, value_name = "LANG", value_parser = one_of(Language::ALL))]
    lang: Option<Language>,
}

#[expect(clippy::large_enum_variant, reason = "a command holds only one")]
pub(super) enum Contents {
    Text(Arc<Document>),
    Bytecode(Program),
}

impl Input {
    pub(super) fn new(file: Option<PathBuf>, text: Option<String>, lang: Option<Language>) -> Self {
        Self { file, text, lang }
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
        let name = self.name();
        let bytes = match (self.path(), &self.text) {
            (Some(path), _) => files::read(path)?,
            (None, Some(text)) => text.clone().into_bytes(),
            (None, None) => files::read_stdin(&name)?,
        };
        let extension = self.path().and_then(Path::extension);
        let is_named_bytecode = extension.is_some_and(|end| end.eq_ignore_ascii_case("spb"));
        if lampi_ir::bytecode::is_bytecode(&bytes) || is_named_bytecode && self.lang.is_none() {
            return Program::decode(&name, &bytes).map(Contents::Bytecode);
        }
        let language = self.lang.or(self.path().map_or(Some(Language::Rlam), Language::of_path));
        let language = language.ok_or_else(|| unknown_language(&name))?;
        Document::new(&name, language, &bytes).map(Contents::Text)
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
}
