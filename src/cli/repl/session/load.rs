//! `:load`

use std::path::{Path, PathBuf};

use lampi_compiler::syntax::Library;

use super::Session;
use crate::cli::input::{Contents, Input, Reading};
use crate::cli::{Status, output};
use crate::{Error, ErrorKind, Language, Options};

/// The term of an ordinary file is often a recursive function that waits for its argument. Its
/// normal form is given up after this many steps, so that the session can go on to use it.
const STEPS: u64 = 10_000_000;

pub(super) const NO_NORMAL_FORM: &str =
    "the definitions are kept; the file's own term was stopped short of a normal form";

impl Session {
    /// A file in the session's language is an entry. Any other is run on its own, and then imported.
    pub(in crate::cli::repl) fn load(&mut self, path: &Path) -> Result<Status, Error> {
        let is_bytecode = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("spb"));
        let is_own = !is_bytecode && Language::of_path(path).is_none_or(|it| it == self.language);
        let (reading, library) = match is_own {
            true => (Reading { lang: Some(self.language), ..self.reading }, self.library.clone()),
            false => (Reading::default(), Library::default()),
        };
        let input = Input::new(Some(path.into()), None, reading);
        let entry = match input.read_with(reading.reader().after(library))? {
            Contents::Bytecode(program) => return self.show(&program, None, Options::new()),
            Contents::Text(document) => document.entry().map_err(Error::finished)?,
        };
        if is_own {
            let is_limited = self.is_ordinary() && entry.definitions.is_some();
            let options = if is_limited { Options::new().fuel(STEPS) } else { Options::new() };
            return Ok(self.enter(entry, options).unwrap_or(Status::Finished));
        }
        entry.styled_warnings.iter().for_each(output::remark);
        if entry.definitions.is_some() {
            self.import(path)?;
        }
        entry.source.map_or(Ok(Status::Finished), |source| self.run(&source, Options::new()))
    }

    fn import(&mut self, path: &Path) -> Result<(), Error> {
        match self.open(&format!("import \"{}\";", path.display()))?.entry() {
            Ok(import) => self.keep(&import),
            Err(_) => output::warn(
                "the definitions are not kept, since the session is in another language (see --lang)",
            ),
        }
        Ok(())
    }
}

/// No shell has seen it, so its quotes and its `~` are still there.
pub(super) fn path(text: &str) -> Result<PathBuf, Error> {
    let text = text.trim_matches(['"', '\'']);
    if text.is_empty() {
        return Err(Error::new(ErrorKind::Unsupported, "`:load` needs the name of a file"));
    }
    let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    let path = in_home.unwrap_or_else(|| text.into());
    // Completion writes a space as `\ `.
    Ok(if path.exists() { path } else { path.to_string_lossy().replace("\\ ", " ").into() })
}
