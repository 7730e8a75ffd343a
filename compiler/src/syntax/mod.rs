//! The readers: from the bytes of a file to a term or a process.

mod blc;
mod cursor;
mod foreign;
mod import;
mod lam;
mod letters;
mod lexer;
mod library;
mod lint;
mod program;
mod repeats;
mod resolve;
mod rlam;
mod scope;
mod spi;
mod text;
mod tree;
mod unit;

use std::sync::Arc;

use itertools::Itertools;
use lampi_ir::process::Process;
use lampi_ir::term::Term;
use lampi_ir::{Span, limits};

use self::cursor::{Parse, empty_source};
pub use self::import::Folder;
use self::import::after_imports;
use self::lexer::{Kind, Lexer, Signs, Words};
pub use self::library::Library;
use self::library::{Imported, Module};
pub use self::spi::{Annotated, read_context};
use self::unit::{Role, Unit};
use crate::diagnostic::Diagnostic;
use crate::source_map::File;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Rlam,
    Lam,
    DeBruijn,
    Spi,
    Blc,
    Blc8,
}

impl Language {
    /// Also its name after `--lang`.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Rlam => "rlam",
            Self::Lam => "lam",
            Self::DeBruijn => "de-bruijn",
            Self::Spi => "spi",
            Self::Blc => "blc",
            Self::Blc8 => "blc8",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Tree {
    Term(Term),
    Process(Process),
}

#[derive(Clone, Debug)]
pub struct Parsed {
    pub tree: Tree,
    /// What followed the term in a `.blc` or `.blc8` file.
    pub input: Vec<u8>,
    /// How many of the redexes at the root of an ordinary term were written as definitions.
    bindings: usize,
}

impl Parsed {
    /// Its `term`, with the bindings at the top as definitions.
    pub fn with_definitions(&self, term: &Term) -> Result<Term, Diagnostic> {
        let unit = Unit { bindings: self.bindings, ..Unit::of_term(term.clone()) };
        let module = Module::of_definitions(unit, Imported::default());
        library::link(&Library::default(), &module, &[])
    }
}

/// How a text is read, beyond its language.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub prelude: bool,
    /// Each name in an ordinary term is one letter.
    pub letters: bool,
    /// What the program is applied to, each in its language and scope.
    pub arguments: Vec<String>,
    /// With none, no file is touched.
    pub folder: Option<Folder>,
    pub purpose: Purpose,
}

/// What a program is read for, which decides some warnings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// It is evaluated or shown as it stands.
    #[default]
    Evaluate,
    /// It is applied to its input.
    Stream,
    /// It is saved with its input, for either use.
    Compile,
    /// Its types are wanted, which definitions of processes have on their own.
    Check,
    /// It was typed at a prompt, where indents mean nothing.
    Entry,
}

/// All that came of reading a text.
#[derive(Clone, Debug)]
pub struct Reading {
    /// Nothing, if the text holds no more than imports and definitions.
    pub program: Result<Option<Parsed>, Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// With the text's own definitions. Its files are what the spans point into.
    pub library: Library,
    /// The text up to the end of its last definition, or else of its last import.
    pub definitions: Option<Span>,
}

/// The contents of a file, decoded.
#[derive(Clone, Debug)]
pub struct Source {
    language: Language,
    file: Arc<File>,
    /// Kept for the binary λ-calculus, where any bytes may follow the term.
    bytes: Vec<u8>,
    library: Library,
}

impl Source {
    pub fn new(language: Language, bytes: &[u8]) -> Result<Self, Diagnostic> {
        Self::after(Library::default(), "<text>", language, bytes.to_vec())
    }

    /// A text that may use the definitions of `library`.
    pub fn after(
        mut library: Library,
        name: &str,
        language: Language,
        bytes: Vec<u8>,
    ) -> Result<Self, Diagnostic> {
        let check_length = |length| {
            let limit = limits::SOURCE_BYTES >> 20;
            let error = || format!("the source is longer than the limit of {limit} MiB");
            if length > limits::SOURCE_BYTES { Err(Diagnostic::error(error())) } else { Ok(()) }
        };
        check_length(bytes.len())?;
        let (text, bytes) = match language {
            Language::Blc8 => (String::new(), bytes),
            Language::Blc => {
                let bytes = text::transcode(bytes);
                (text::with_plain_line_ends(bytes.clone()), bytes)
            }
            _ => (text::decode(bytes), Vec::new()),
        };
        check_length(text.len())?;
        let file = library.add_file(name, text, None)?;
        Ok(Self { language, file, bytes, library })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// The program of a text that needs no file, without its warnings.
    pub fn read(&self) -> Result<Parsed, Diagnostic> {
        let whole = self.file.span();
        self.read_part(whole, &Settings::default()).program?.ok_or_else(|| self.no_program(whole))
    }

    /// Each line that holds more than a comment. A packed file is one line.
    pub fn lines(&self) -> Vec<Span> {
        if self.language == Language::Blc8 {
            return vec![self.file.span()];
        }
        let (mut lexer, mut lines) = (self.part(self.file.span(), false).lexer(), Vec::new());
        while let Some(first) = lexer.tokens().next() {
            let start = self.file.range(first.span).start;
            lines.push(self.file.span_of(start..self.file.whole_lines(start..start).end));
            lexer.move_to(lines[lines.len() - 1].end);
        }
        lines
    }

    /// Reads the program that `part` of the text holds.
    pub fn read_part(&self, part: Span, settings: &Settings) -> Reading {
        let (mut library, mut warnings) = (self.library.clone(), Vec::new());
        let mut reader = program::Reader {
            library: &mut library,
            warnings: &mut warnings,
            settings,
            end_of_definitions: None,
        };
        let program = reader.read(self.part(part, settings.letters), &self.bytes);
        let definitions = reader.end_of_definitions.map(|last| part.to(last));
        Reading { program, warnings, library, definitions }
    }

    /// The error for a `part` that has no program, where one is needed.
    pub fn no_program(&self, part: Span) -> Diagnostic {
        let Some(last) = self.part(part, false).lexer().tokens().last() else {
            return empty_source();
        };
        let (what, example) = match self.language {
            Language::Spi => ("process", "after the last `;`"),
            Language::Rlam => ("term", "after the last definition and its `;`"),
            _ => ("term", "after the definitions, on a line that is not indented"),
        };
        Diagnostic::error(format!("there is no {what} to run, only definitions"))
            .with_label(Span { start: last.span.end, ..last.span }, "the text ends here")
            .with_help(format!("add a {what} {example}, or `import` this file from another"))
    }

    fn part(&self, part: Span, letters: bool) -> Text<'_> {
        Text { file: &self.file, part, language: self.language, letters }
    }
}

/// A part of a file, and how its words are read.
#[derive(Clone, Copy, Debug)]
struct Text<'a> {
    file: &'a File,
    part: Span,
    language: Language,
    letters: bool,
}

impl<'a> Text<'a> {
    /// Gives whole words, even where names are letters.
    fn lexer(self) -> Lexer<'a> {
        let signs = match self.language {
            Language::Spi => Signs::Process,
            Language::Rlam => Signs::Resource,
            _ => Signs::Ordinary,
        };
        Lexer::new(self.file, self.part, signs)
    }

    /// What follows the imports of a term, unless that is nothing.
    fn unit(self, role: Role, imported: Imported<'_>) -> Parse<Option<Unit>> {
        self.unit_as_is(role, imported).map_err(|error| foreign::explain(error, self, imported))
    }

    fn unit_as_is(self, role: Role, imported: Imported<'_>) -> Parse<Option<Unit>> {
        let mut lexer = self.lexer();
        if role != Role::Argument {
            lexer = after_imports(&lexer).1;
            if lexer.tokens().next().is_none() {
                return Ok(None);
            }
        }
        if self.letters {
            let has_let = lexer.tokens().tuple_windows().any(|(keyword, name, sign)| {
                keyword.is_word("let") && name.kind == Kind::Word && sign.is('=')
            });
            lexer.words = Words::Letters { has_let };
        }
        Unit::read(self.language, role, lexer, imported).map(Some)
    }
}

fn read_term(language: Language, text: &str) -> Result<Term, Diagnostic> {
    match Source::new(language, text.as_bytes())?.read()?.tree {
        Tree::Term(term) => Ok(term),
        Tree::Process(_) => Err(Diagnostic::error("expected a term")),
    }
}

/// Reads `.rlam` text, and drops the warnings.
pub fn read_rlam(text: &str) -> Result<Term, Diagnostic> {
    read_term(Language::Rlam, text)
}

/// Reads `.lam` text, and drops the warnings.
pub fn read_lam(text: &str) -> Result<Term, Diagnostic> {
    read_term(Language::Lam, text)
}

/// Reads `.spi` text that needs no decoding and imports nothing.
pub fn read_spi(text: &str) -> Result<Process, Diagnostic> {
    let file = File::alone("", text);
    spi::read(Vec::new(), Lexer::new(&file, file.span(), Signs::Process))
}
