//! Following `import` from file to file.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use itertools::Itertools;
use lampi_ir::{Span, deeper};

use super::cursor::Parse;
use super::lexer::{Kind, Lexer, Signs, Token};
use super::library::{Library, Module, PRELUDE, Visible, declarations};
use super::unit::{Role, Unit};
use super::{Language, Settings, Text, lint, text};
use crate::diagnostic::Diagnostic;
use crate::source_map::File;

/// Where the imports of a text are found.
#[derive(Clone, Debug)]
pub struct Folder {
    pub path: PathBuf,
    /// The file that the text itself is from.
    pub importer: Option<PathBuf>,
    pub read_file: ReadFile,
}

/// Gives the language that a file's name says, if any, and its contents; or else the cause.
type ReadFile = fn(&Path) -> Result<(Option<Language>, Vec<u8>), String>;

pub(super) struct Importer<'a> {
    pub library: &'a mut Library,
    pub warnings: &'a mut Vec<Diagnostic>,
    settings: &'a Settings,
    /// What every file may use without an import.
    given: Visible,
    /// What each file that has been read brings.
    finished: HashMap<PathBuf, Visible>,
    /// The files that wait for an import, each with its name in messages.
    waiting: Vec<(PathBuf, String)>,
}

impl<'a> Importer<'a> {
    pub fn new(
        library: &'a mut Library,
        warnings: &'a mut Vec<Diagnostic>,
        settings: &'a Settings,
    ) -> Self {
        let (given, finished) = (library.visible.clone(), HashMap::new());
        Self { library, warnings, settings, given, finished, waiting: Vec::new() }
    }

    /// Gives the prelude to every file.
    pub fn give_prelude(&mut self, language: Language) -> Parse<()> {
        self.prelude(language)?;
        self.given.clone_from(&self.library.visible);
        Ok(())
    }

    /// Reads what `text` imports into the library. Without a folder, that can only be the prelude.
    /// Gives the place of the last path.
    pub fn follow(&mut self, text: Text<'_>, folder: Option<&Folder>) -> Parse<Option<Span>> {
        let imports = imports(text.language, &text.lexer());
        let importer = folder.filter(|_| !imports.is_empty()).and_then(|it| it.importer.as_deref());
        let depth = self.waiting.len();
        self.waiting.extend(importer.map(|path| (identity(path), text.file.name.clone())));
        for &path in &imports {
            match folder {
                _ if path.path() == "prelude" => {
                    self.prelude(text.language).map_err(|error| error.with_label(path.span, ""))?;
                }
                Some(folder) => deeper(|| self.import(text.language, path, folder))?,
                None => {
                    return Err(Diagnostic::error("this text can import only the prelude")
                        .with_label(path.span, "it has no folder in which to look for this")
                        .with_help("read it from a file, or give its `Reader` a folder"));
                }
            }
        }
        self.waiting.truncate(depth);
        Ok(imports.last().map(|path| path.span))
    }

    fn prelude(&mut self, language: Language) -> Parse<()> {
        if language == Language::Spi {
            return Err(Diagnostic::error("the prelude defines terms, and this is a process"));
        }
        let id = match self.library.prelude {
            Some(id) => id,
            None => {
                let file = self.library.add_file("<prelude>", PRELUDE.to_owned(), None)?;
                let (lexer, nothing) =
                    (Lexer::new(&file, file.span(), Signs::Ordinary), <_>::default());
                let unit = Unit::read(Language::Lam, Role::File, lexer, nothing)?;
                self.library.add(Module::of_definitions(unit, nothing))
            }
        };
        self.library.prelude = Some(id);
        self.library.visible.insert(id);
        Ok(())
    }

    fn import(&mut self, importer: Language, written: Token<'_>, folder: &Folder) -> Parse<()> {
        let path = locate(&folder.path, written.path(), importer);
        let (name, identity) = (path.display().to_string(), identity(&path));
        if let Some(start) = self.waiting.iter().position(|(other, _)| *other == identity) {
            let cycle =
                self.waiting[start..].iter().map(|(_, name)| name).chain([&name]).join(" → ");
            return Err(Diagnostic::error(format!("the imports form a cycle: {cycle}"))
                .with_label(written.span, "this file is still being read")
                .with_help("move what both files need into a third"));
        }
        if !self.finished.contains_key(&identity) {
            let (language, bytes) = (folder.read_file)(&path).map_err(|cause| {
                Diagnostic::error(cause)
                    .with_label(written.span, "")
                    .with_help("the path starts from the folder of the importing file")
            })?;
            let language = language.unwrap_or(importer);
            check_language(importer, language, written.span)?;
            let file = self.library.add_file(&name, text::decode(bytes), Some(written.span))?;
            let beside = path.parent().unwrap_or(&path).to_owned();
            let folder = Folder { path: beside, importer: Some(path), ..*folder };
            let outer = std::mem::replace(&mut self.library.visible, self.given.clone());
            self.read(language, &file, &folder)?;
            let brought = std::mem::replace(&mut self.library.visible, outer);
            self.finished.insert(identity.clone(), brought);
        }
        self.library.visible.extend(&self.finished[&identity]);
        Ok(())
    }

    /// Only the definitions of an imported file count.
    fn read(&mut self, language: Language, file: &File, folder: &Folder) -> Parse<()> {
        let text = Text { file, part: file.span(), language, letters: self.settings.letters };
        self.follow(text, Some(folder))?;
        if language == Language::Spi {
            self.library.declarations.extend(declarations(&text.lexer()).0);
        } else if let Some(unit) = text.unit(Role::File, self.library.imported())? {
            let warnings =
                lint::warnings(text, &unit, self.library.imported(), self.settings.purpose);
            let term = unit.end_of_definitions.map_or(0, |last| last.end);
            let is_in_definition = |it: &Diagnostic| it.span().is_some_and(|at| at.start < term);
            self.warnings.extend(warnings.into_iter().filter(is_in_definition));
            self.library.add(Module::of_definitions(unit, self.library.imported()));
        }
        Ok(())
    }
}

/// The paths that a text imports. In a process they may stand among the declarations.
fn imports<'a>(language: Language, lexer: &Lexer<'a>) -> Vec<Token<'a>> {
    if language != Language::Spi {
        return after_imports(lexer).0;
    }
    if !lexer.rest().contains("import") {
        return Vec::new();
    }
    let pairs = lexer.tokens().tuple_windows();
    pairs.filter_map(|(keyword, path)| is_import(&keyword, &path).then_some(path)).collect()
}

/// The paths that a term imports, and the text after them.
pub(super) fn after_imports<'a>(lexer: &Lexer<'a>) -> (Vec<Token<'a>>, Lexer<'a>) {
    let (mut paths, mut rest) = (Vec::new(), lexer.clone());
    loop {
        let mut ahead = rest.clone();
        let (keyword, path) = (ahead.next_token(), ahead.next_token());
        if !is_import(&keyword, &path) {
            return (paths, rest);
        }
        paths.push(path);
        rest = ahead.clone();
        if ahead.next_token().is(';') {
            rest = ahead;
        }
    }
}

fn is_import(keyword: &Token<'_>, path: &Token<'_>) -> bool {
    keyword.is_word("import") && path.kind == Kind::Quoted
}

/// A path may leave out the extension of the importer's language.
fn locate(folder: &Path, written: &str, importer: Language) -> PathBuf {
    let path: PathBuf = folder.join(written).components().collect();
    let completed = path.with_added_extension(importer.extension());
    if !path.is_file() && completed.is_file() { completed } else { path }
}

/// What tells one file from another, whichever path leads to it.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn check_language(importer: Language, imported: Language, span: Span) -> Parse<()> {
    use Language::{Blc, Blc8, DeBruijn, Lam, Rlam, Spi};
    let obstacle = match (importer, imported) {
        (Spi, Spi) | (Rlam, Rlam) | (Rlam | Lam | DeBruijn, Lam | DeBruijn) => return Ok(()),
        (_, Blc | Blc8) => "the binary λ-calculus has no definitions to import",
        (Spi, _) => "a process cannot import terms",
        (_, Spi) => "a term cannot import processes",
        _ => "an ordinary λ-term cannot import resource terms",
    };
    Err(Diagnostic::error(obstacle).with_label(span, ""))
}
