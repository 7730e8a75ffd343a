//! Errors and warnings that point into a source text.

use std::fmt;
use std::ops::{Deref, Range};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lampi_ir::Span;

/// A quoted piece of user text is cut to this many characters.
const QUOTED_CHARS: usize = 40;

/// A longer stretch of source is shown only around each label.
const EXCERPT_BYTES: usize = 4096;

/// How much is then shown on each side of a label.
const MARGIN_BYTES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub severity: Severity,
    pub message: String,
    /// The first is the place of the fault, and the others explain it.
    pub labels: Vec<Label>,
    /// Ways to mend the fault.
    pub help: Vec<String>,
}

/// One word wide, so that the frames of a recursive pass that may fail stay small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Details { severity, message, labels: Vec::new(), help: Vec::new() }))
    }

    #[must_use]
    pub fn with_label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.labels.push(Label { span, text: text.into() });
        self
    }

    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// The same for the text from `offset` on, if it points at nothing before.
    pub fn after(&self, offset: usize) -> Option<Self> {
        let mut moved = self.clone();
        for label in &mut moved.0.labels {
            let Range { start, end } = label.span.range();
            label.span = Span::new(start.checked_sub(offset)?..end.checked_sub(offset)?);
        }
        Some(moved)
    }

    /// The line and column of the fault in `text`, both counted from 1.
    pub fn position(&self, text: &str) -> Option<(usize, usize)> {
        self.labels.first().map(|label| position(text, within(text, label.span).start))
    }

    /// The message with the lines that it points at in `text`, which was read from `path`. It is
    /// styled with ANSI escapes, for the writer to keep or strip.
    pub fn render(&self, path: &str, text: &str) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let places = self.labels.iter().map(|label| within(text, label.span));
        match places.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) {
            None => {}
            Some(all) if whole_lines(text, all.clone()).len() <= EXCERPT_BYTES => {
                let excerpt = excerpt(text, whole_lines(text, all), self.labels.iter().enumerate());
                group = group.element(excerpt.path(path));
            }
            Some(_) => {
                for (index, label) in self.labels.iter().enumerate() {
                    let start = within(text, label.span).start;
                    let (line, column) = position(text, start);
                    group = group
                        .element(Origin::path(path).line(line).char_column(column))
                        .element(excerpt(text, window(text, start), [(index, label)]));
                }
            }
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        Renderer::styled().render(&[group])
    }
}

impl Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// `text`, cut short if it would swamp a message.
pub fn abridged(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

fn within(text: &str, span: Span) -> Range<usize> {
    let Range { start, end } = span.range();
    text.floor_char_boundary(start)..text.ceil_char_boundary(end.max(start))
}

fn position(text: &str, offset: usize) -> (usize, usize) {
    let line_start = whole_lines(text, offset..offset).start;
    (text[..line_start].matches('\n').count() + 1, text[line_start..offset].chars().count() + 1)
}

fn whole_lines(text: &str, range: Range<usize>) -> Range<usize> {
    let start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
    start..text[range.end..].find('\n').map_or(text.len(), |length| range.end + length)
}

/// The part of its line that is close to `offset`.
fn window(text: &str, offset: usize) -> Range<usize> {
    let line = whole_lines(text, offset..offset);
    let start = text.floor_char_boundary(offset.saturating_sub(MARGIN_BYTES));
    start.max(line.start)..text.ceil_char_boundary(offset + MARGIN_BYTES).min(line.end)
}

fn excerpt<'a>(
    text: &'a str,
    shown: Range<usize>,
    labels: impl IntoIterator<Item = (usize, &'a Label)>,
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let annotations = labels.into_iter().map(|(index, label)| {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let place = within(text, label.span);
        let place = place.start - shown.start..place.end.min(shown.end) - shown.start;
        kind.span(place).label((!label.text.is_empty()).then_some(label.text.as_str()))
    });
    Snippet::source(&text[shown.clone()])
        .line_start(position(text, shown.start).0)
        .annotations(annotations)
}
