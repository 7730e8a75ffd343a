//! Notations that lampi does not read. A refusal names the one that it met, and mends the line.

mod hints;
mod lambdas;
mod latex;
mod milner;

use itertools::Itertools;
use lampi_ir::Span;

pub(super) use self::hints::QUOTED_IMPORT;
pub(super) use self::lambdas::FALSE_LAMBDAS;
pub(super) use self::latex::is_latex_lambda;
use super::lexer::{Kind, Token, is_number};
use super::library::Imported;
use super::unit::Role;
use super::{Language, Text, spi};
use crate::diagnostic::Diagnostic;

/// A longer text was not typed by hand, and gets no advice.
const ADVISED_BYTES: usize = 1 << 20;

/// A longer line is not quoted in advice.
const QUOTED_BYTES: usize = 160;

/// Adds to `error` what its text may have been meant as.
pub(super) fn explain(error: Diagnostic, text: Text<'_>, imported: Imported<'_>) -> Diagnostic {
    let Some(span) = error.span().filter(|_| text.part.range().len() <= ADVISED_BYTES) else {
        return error;
    };
    let Some(line) = Line::around(text, span) else { return error };
    let is_process = text.language == Language::Spi;
    let actions = milner::advice(&line, is_process);
    if !actions.is_empty() {
        let error = actions.into_iter().fold(error.without_help(), Diagnostic::with_help);
        return if is_process { error } else { error.with_help(as_language(Language::Spi)) };
    }
    if !is_process
        && text.language != Language::DeBruijn
        && !latex::is_in(&line)
        && has_indices(text)
    {
        return error.without_help().with_help(index_advice(text));
    }
    let other = other_language(text, imported);
    if let Some(advice) = notation(&line).filter(|_| !is_process && other != Some(Language::Spi)) {
        let error = with_mended(error.without_help().unfinished(false), &line, advice);
        let has_bags = other.filter(|&other| other == Language::Rlam);
        return has_bags.map(as_language).into_iter().fold(error, Diagnostic::with_help);
    }
    let hint = hints::at(&line, span, is_process).filter(|_| other.is_none() || is_process);
    let error = if hint.is_some() && !error.is_unfinished { error.without_help() } else { error };
    hint.into_iter().chain(other.map(as_language)).fold(error, Diagnostic::with_help)
}

/// Adds to `warning` the line of `span` in lampi's notation.
pub(super) fn mend(warning: Diagnostic, text: Text<'_>, span: Span) -> Diagnostic {
    match Line::around(text, span).and_then(|line| Some((notation(&line)?, line))) {
        Some((advice, line)) => with_mended(warning, &line, advice),
        None => warning.with_help("an abstraction starts with `\\` or `λ`, as in `\\x y. body`"),
    }
}

/// What a line is written in, and the same as lampi reads it.
struct Advice {
    /// Completes "this is ...".
    notation: &'static str,
    mended: String,
}

fn notation(line: &Line<'_>) -> Option<Advice> {
    latex::recognise(line).or_else(|| lambdas::recognise(line))
}

fn with_mended(diagnostic: Diagnostic, line: &Line<'_>, advice: Advice) -> Diagnostic {
    let Advice { notation, mended } = advice;
    let mut diagnostic = diagnostic.with_help(format!(
        "this is {notation}; here an abstraction is `\\` or `λ`, its names, and a dot"
    ));
    if mended.len() <= QUOTED_BYTES {
        diagnostic = diagnostic.with_help(format!("write `{mended}`"));
    }
    if line.text.language == Language::Rlam && !mended.contains(['<', '⟨', '!', '[']) {
        diagnostic = diagnostic.with_help(as_language(Language::Lam));
    }
    diagnostic
}

/// A language other than its own in which the text is a program.
fn other_language(text: Text<'_>, imported: Imported<'_>) -> Option<Language> {
    use Language::{Blc, Blc8, DeBruijn, Lam, Rlam, Spi};
    let others: &[_] = match text.language {
        Rlam => &[Spi, Lam],
        Lam => &[Rlam, Spi],
        Spi => &[Rlam, Lam],
        DeBruijn => &[Lam],
        Blc | Blc8 => &[],
    };
    // Any row of words is an ordinary term.
    let has_lambda = || text.lexer().tokens().any(|token| token.is('\\'));
    others.iter().copied().find(|&language| {
        let other = Text { language, ..text };
        match language {
            Spi => spi::read(Vec::new(), other.lexer()).is_ok(),
            Lam if text.language != Rlam && !has_lambda() => false,
            _ => other.unit_as_is(Role::File, imported).is_ok(),
        }
    })
}

fn as_language(language: Language) -> String {
    let what = match language {
        Language::Spi => "a process",
        Language::Rlam => "a term with bags",
        _ => "an ordinary λ-term",
    };
    let name = language.extension();
    format!("if this is {what}, give it the extension .{name} or pass `--lang {name}`")
}

/// Whether the text has numbers and abstractions, of which none has its names and a dot.
pub(super) fn has_indices(text: Text<'_>) -> bool {
    let (mut has_number, mut is_nameless) = (false, false);
    let mut tokens = text.lexer().tokens().peekable();
    while let Some(token) = tokens.next() {
        if token.is('=') || token.is('<') {
            return false;
        }
        has_number |= is_number(token.text);
        if token.is('\\') {
            let names = tokens.peeking_take_while(|it| it.kind == Kind::Word).collect_vec();
            if !names.is_empty() && tokens.peek().is_some_and(|it| it.is('.')) {
                return false;
            }
            has_number |= names.iter().any(|name| is_number(name.text));
            is_nameless |= names.first().is_none_or(|name| is_number(name.text));
        }
    }
    has_number && is_nameless
}

pub(super) fn index_advice(text: Text<'_>) -> String {
    let advice = "for de Bruijn indices, as in `λ λ 2 1`, pass `--lang de-bruijn`";
    if text.lexer().tokens().any(|token| token.is_word("0")) {
        format!("{advice}, and count them from 1")
    } else {
        advice.to_owned()
    }
}

/// The tokens of one line, with whole words.
pub(super) struct Line<'a> {
    text: Text<'a>,
    pub tokens: Vec<Token<'a>>,
}

impl<'a> Line<'a> {
    pub fn around(text: Text<'a>, span: Span) -> Option<Self> {
        let start = text.file.range(span).start;
        let line = text.file.span_of(text.file.whole_lines(start..start));
        let part =
            Span { start: line.start.max(text.part.start), end: line.end.min(text.part.end) };
        let text = Text { part, ..text };
        (part.range().len() <= ADVISED_BYTES)
            .then(|| Self { text, tokens: text.lexer().tokens().collect() })
    }

    /// The line with some tokens replaced, if that is short enough to quote.
    pub fn rewritten(&self, replacement: impl Fn(&Token<'a>) -> Option<String>) -> Option<String> {
        if self.text.part.range().len() > QUOTED_BYTES {
            return None;
        }
        let piece = |at: usize| {
            replacement(&self.tokens[at]).unwrap_or_else(|| self.written(at).to_owned())
        };
        Some((0..self.tokens.len()).map(|at| self.gap_before(at).to_owned() + &piece(at)).collect())
    }

    fn get(&self, at: usize) -> Option<&Token<'a>> {
        self.tokens.get(at)
    }

    fn is(&self, at: usize, mark: char) -> bool {
        self.get(at).is_some_and(|token| token.is(mark))
    }

    /// The token at `at`, if it is a word.
    fn word(&self, at: usize) -> Option<&'a str> {
        self.get(at).filter(|token| token.kind == Kind::Word).map(|token| token.text)
    }

    fn written(&self, at: usize) -> &'a str {
        self.quote(at..at + 1)
    }

    /// The text of a row of tokens that is not empty.
    fn quote(&self, tokens: std::ops::Range<usize>) -> &'a str {
        self.text.file.slice(self.tokens[tokens.start].span.to(self.tokens[tokens.end - 1].span))
    }

    fn gap_before(&self, at: usize) -> &'static str {
        if at == 0 || self.tokens[at - 1].touches(&self.tokens[at]) { "" } else { " " }
    }
}

/// With single spaces, and none inside a bracket, after a λ or before a dot.
fn tidied(text: &str) -> String {
    let spaced = text.split_whitespace().join(" ");
    let tight = [("( ", "("), (" )", ")"), ("< ", "<"), (" >", ">"), ("\\ ", "\\"), (" .", ".")];
    tight.iter().fold(spaced, |text, (loose, tight)| text.replace(loose, tight))
}
