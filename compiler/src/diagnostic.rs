//! Errors and warnings that point into a source text.

use std::fmt;
use std::ops::{Deref, Range};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use itertools::Itertools;
use lampi_ir::Span;

use crate::source_map::{File, SourceMap};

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
    Note,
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
    /// Whether the fault is only that the text ends too soon, so that more of it may follow.
    pub is_unfinished: bool,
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

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    fn new(severity: Severity, message: String) -> Self {
        let (labels, help) = (Vec::new(), Vec::new());
        Self(Box::new(Details { severity, message, labels, help, is_unfinished: false }))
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

    /// Drops the advice so far, for when a better guess at the cause makes it misleading.
    #[must_use]
    pub(crate) fn without_help(mut self) -> Self {
        self.0.help.clear();
        self
    }

    #[must_use]
    pub(crate) fn unfinished(mut self, is_unfinished: bool) -> Self {
        self.0.is_unfinished = is_unfinished;
        self
    }

    /// The place of the fault.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }

    /// [`Self::render_in`] for one `text`, which was read from `path`.
    pub fn render(&self, path: &str, text: &str) -> String {
        self.render_in(&File::alone(path, text).into())
    }

    /// The message with the lines that it points at, and the imports that led there. It is styled
    /// with ANSI escapes, for the writer to keep or strip.
    pub fn render_in(&self, files: &SourceMap) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let labelled = self.labels.iter().filter_map(|label| files.file(label.span));
        for file in labelled.unique_by(|file| file.span()) {
            let is_here = |label: &Label| {
                files.file(label.span).is_some_and(|other| std::ptr::eq(file, other))
            };
            let labels = self.labels.iter().enumerate().filter(|(_, label)| is_here(label));
            group = with_excerpts(group, file, &labels.collect_vec());
        }
        let imports = self.span().into_iter().flat_map(|span| files.imports_behind(span));
        let imports = imports.filter_map(|import| files.position(import));
        let group = group
            .elements(imports.map(|place| Level::NOTE.message(format!("imported at {place}"))))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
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

impl From<lampi_ir::integer::ArithmeticFault> for Diagnostic {
    fn from(fault: lampi_ir::integer::ArithmeticFault) -> Self {
        Self::error(fault.to_string()).with_label(fault.span, "")
    }
}

/// `text`, cut short if it would swamp a message.
pub fn abridged(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// A label, with its position among those of its diagnostic.
type Numbered<'a> = (usize, &'a Label);

fn with_excerpts<'a>(group: Group<'a>, file: &'a File, labels: &[Numbered<'a>]) -> Group<'a> {
    let places = labels.iter().map(|(_, label)| file.range(label.span));
    let all = places.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
    let lines = file.whole_lines(all);
    if lines.len() <= EXCERPT_BYTES {
        return group.element(excerpt(file, lines, labels).path(&file.name));
    }
    labels.iter().fold(group, |group, &(index, label)| {
        let position = file.position(label.span);
        let shown = window(file, file.range(label.span).start);
        group
            .element(Origin::path(&file.name).line(position.line).char_column(position.column))
            .element(excerpt(file, shown, &[(index, label)]))
    })
}

/// The part of its line that is close to `offset`.
fn window(file: &File, offset: usize) -> Range<usize> {
    let line = file.whole_lines(offset..offset);
    let start = file.text.floor_char_boundary(offset.saturating_sub(MARGIN_BYTES));
    start.max(line.start)..file.text.ceil_char_boundary(offset + MARGIN_BYTES).min(line.end)
}

fn excerpt<'a>(
    file: &'a File,
    shown: Range<usize>,
    labels: &[Numbered<'a>],
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let annotations = labels.iter().map(|&(index, label)| {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let place = file.range(label.span);
        let place = place.start - shown.start..place.end.min(shown.end) - shown.start;
        kind.span(place).label((!label.text.is_empty()).then_some(label.text.as_str()))
    });
    Snippet::source(&file.text[shown.clone()])
        .line_start(file.position(file.span_of(shown.clone())).line)
        .annotations(annotations)
}
