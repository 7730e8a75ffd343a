//! The texts that a program was read from, laid end to end so that one [`Span`] names a place in any.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use lampi_ir::Span;

#[derive(Debug)]
pub struct File {
    /// What messages call it.
    pub name: String,
    pub text: String,
    /// The `import` that led here.
    pub imported_at: Option<Span>,
    start: usize,
}

impl File {
    /// A text on its own, in which spans are plain offsets.
    pub fn alone(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), imported_at: None, start: 0 }
    }

    pub fn span(&self) -> Span {
        Span::new(self.start..self.start + self.text.len())
    }

    /// The bytes of `text` that `span` covers, as whole characters.
    pub fn range(&self, span: Span) -> Range<usize> {
        let Range { start, end } = span.range();
        let [start, end] = [start, end.max(start)].map(|offset| offset.saturating_sub(self.start));
        self.text.floor_char_boundary(start)..self.text.ceil_char_boundary(end)
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[self.range(span)]
    }

    /// The span of the bytes `range` of `text`.
    pub fn span_of(&self, range: Range<usize>) -> Span {
        Span::new(self.start + range.start..self.start + range.end)
    }

    /// `range`, grown to the lines that it touches.
    pub fn whole_lines(&self, range: Range<usize>) -> Range<usize> {
        let text = &self.text;
        let start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
        start..text[range.end..].find('\n').map_or(text.len(), |length| range.end + length)
    }

    pub fn position(&self, span: Span) -> Position<'_> {
        let before = &self.text[..self.range(span).start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        Position {
            file: &self.name,
            line: before.matches('\n').count() + 1,
            column: line.chars().count() + 1,
        }
    }
}

/// `file:line:column`, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

impl fmt::Display for Position<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<Arc<File>>,
}

impl SourceMap {
    /// Gives nothing if a span could not reach the end of the text.
    pub fn add(
        &mut self,
        name: &str,
        text: String,
        imported_at: Option<Span>,
    ) -> Option<Arc<File>> {
        // The gap lets an empty span at the end of one file lie in no other.
        let start = self.files.last().map_or(0, |last| last.span().range().end + 1);
        u32::try_from(start + text.len()).ok()?;
        self.files.push(Arc::new(File { name: name.to_owned(), text, imported_at, start }));
        self.files.last().cloned()
    }

    pub fn file(&self, span: Span) -> Option<&File> {
        let after = self.files.partition_point(|file| file.start <= span.range().start);
        Some(&self.files[after.checked_sub(1)?])
    }

    pub fn position(&self, span: Span) -> Option<Position<'_>> {
        self.file(span).map(|file| file.position(span))
    }

    /// The imports that led to `span`, from the last to the first.
    pub fn imports_behind(&self, span: Span) -> impl Iterator<Item = Span> {
        let import_of = |span: &Span| self.file(*span)?.imported_at;
        std::iter::successors(import_of(&span), import_of)
    }
}

impl From<File> for SourceMap {
    fn from(file: File) -> Self {
        Self { files: vec![Arc::new(file)] }
    }
}
