//! The readers: from the bytes of a file to a term or a process.

mod blc;
mod cursor;
mod lam;
mod lexer;
mod repeats;
mod resolve;
mod rlam;
mod scope;
mod spi;
mod text;
mod tree;

use lampi_ir::process::Process;
use lampi_ir::term::Term;
use lampi_ir::{Span, limits};

use crate::diagnostic::Diagnostic;

/// A text that fails to read is tried in the other languages, if it is no longer than this.
const RETRY_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Rlam,
    Lam,
    Spi,
    Blc,
    Blc8,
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
    pub warnings: Vec<Diagnostic>,
}

/// The contents of a file, decoded.
#[derive(Clone, Debug)]
pub struct Source {
    language: Language,
    text: String,
    /// Kept for the binary λ-calculus, where any bytes may follow the term.
    bytes: Vec<u8>,
}

impl Source {
    pub fn new(language: Language, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let too_long = || {
            let limit = limits::SOURCE_BYTES >> 20;
            Diagnostic::error(format!("the source is longer than the limit of {limit} MiB"))
        };
        if bytes.len() > limits::SOURCE_BYTES {
            return Err(too_long());
        }
        let (text, bytes) = match language {
            Language::Blc8 => (String::new(), bytes.to_vec()),
            Language::Blc => {
                let bytes = text::transcode(bytes).into_owned();
                (text::with_plain_line_ends(&bytes), bytes)
            }
            _ => (text::decode(bytes), Vec::new()),
        };
        if text.len() > limits::SOURCE_BYTES {
            return Err(too_long());
        }
        Ok(Self { language, text, bytes })
    }

    /// The text that spans point into.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn read(&self) -> Result<Parsed, Diagnostic> {
        self.read_part(Span::new(0..self.text.len()))
    }

    /// Each line that holds more than a comment. A packed file is one line.
    pub fn lines(&self) -> Vec<Span> {
        if self.language == Language::Blc8 {
            return vec![Span::default()];
        }
        let mut start = 0;
        let lines = self.text.split('\n').map(|line| {
            let span = Span::new(start..start + line.len());
            start += line.len() + 1;
            span
        });
        lines.filter(|&line| !lexer::Lexer::new(&self.text, line).is_finished()).collect()
    }

    /// Reads the program that `part` of the text holds.
    pub fn read_part(&self, part: Span) -> Result<Parsed, Diagnostic> {
        self.read_as(self.language, part).map_err(|error| match self.other_language(part) {
            Some(help) => error.with_help(help),
            None => error,
        })
    }

    fn read_as(&self, language: Language, part: Span) -> Result<Parsed, Diagnostic> {
        let text = &self.text;
        let (tree, input, warnings) = match language {
            Language::Rlam => {
                let (term, warnings) = rlam::read(text, part)?;
                (Tree::Term(term), Vec::new(), warnings)
            }
            Language::Lam => {
                let (term, warnings) = lam::read(text, part)?;
                (Tree::Term(term), Vec::new(), warnings)
            }
            Language::Spi => (Tree::Process(spi::read(text, part)?), Vec::new(), Vec::new()),
            Language::Blc => {
                let (term, input) = blc::read_text(text, &self.bytes, part)?;
                (Tree::Term(term), input, Vec::new())
            }
            Language::Blc8 => {
                let (term, input) = blc::read_packed(&self.bytes)?;
                (Tree::Term(term), input, Vec::new())
            }
        };
        Ok(Parsed { tree, input, warnings })
    }

    /// Advice for a text that is a program in a language other than the one it was given as.
    fn other_language(&self, part: Span) -> Option<String> {
        if part.range().len() > RETRY_BYTES {
            return None;
        }
        let others: &[_] = match self.language {
            Language::Rlam => {
                &[(Language::Spi, "a process", "spi"), (Language::Lam, "an ordinary λ-term", "lam")]
            }
            Language::Lam => {
                &[(Language::Rlam, "a term with bags", "rlam"), (Language::Spi, "a process", "spi")]
            }
            Language::Spi => &[(Language::Rlam, "a term", "rlam")],
            Language::Blc | Language::Blc8 => &[],
        };
        let (_, what, name) = others.iter().find(|other| self.read_as(other.0, part).is_ok())?;
        Some(format!("if this is {what}, give it the extension .{name} or pass `--lang {name}`"))
    }
}

/// Reads `.rlam` text that needs no decoding, and drops the warnings.
pub fn read_rlam(text: &str) -> Result<Term, Diagnostic> {
    Ok(rlam::read(text, Span::new(0..text.len()))?.0)
}

/// Reads `.lam` text that needs no decoding, and drops the warnings.
pub fn read_lam(text: &str) -> Result<Term, Diagnostic> {
    Ok(lam::read(text, Span::new(0..text.len()))?.0)
}

/// Reads `.spi` text that needs no decoding.
pub fn read_spi(text: &str) -> Result<Process, Diagnostic> {
    spi::read(text, Span::new(0..text.len()))
}
