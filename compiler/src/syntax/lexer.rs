//! The tokens that `.rlam`, `.lam` and `.spi` have in common.

use lampi_ir::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name, a number or a keyword.
    Word,
    /// `<->`
    Link,
    /// Any other character, or the ASCII one that it stands for.
    Mark(char),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) struct Lexer<'a> {
    /// Ends where the part to read ends.
    text: &'a str,
    at: usize,
    /// Whether `λfλx` is two binders, as it is where dots may be left out.
    lambda_ends_words: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, part: Span) -> Self {
        Self { text: &text[..part.end as usize], at: part.start as usize, lambda_ends_words: false }
    }

    pub fn with_lambda_ending_words(self) -> Self {
        Self { lambda_ends_words: true, ..self }
    }

    pub fn is_finished(&self) -> bool {
        self.clone().next_token().kind == Kind::End
    }

    pub fn move_to(&mut self, offset: usize) {
        self.at = offset;
    }

    pub fn next_token(&mut self) -> Token<'a> {
        let previous_end = self.at;
        self.skip_blanks();
        let rest = &self.text[self.at..];
        let Some(first) = rest.chars().next() else {
            // An error at the end points just after the last token, not at the blank lines below.
            self.at = previous_end;
            return Token {
                kind: Kind::End,
                text: "",
                span: Span::new(previous_end..previous_end),
            };
        };
        let (kind, length) = match first {
            '<' if rest.starts_with("<->") => (Kind::Link, "<->".len()),
            '↔' => (Kind::Link, first.len_utf8()),
            '✓' | '✔' => (Kind::Word, first.len_utf8()),
            _ if first != 'λ' && is_word_char(first) => (Kind::Word, self.word_length(rest)),
            _ => (Kind::Mark(ascii_form(first)), first.len_utf8()),
        };
        let text = if matches!(first, '✓' | '✔') { "ok" } else { &rest[..length] };
        self.at += length;
        Token { kind, text, span: Span::new(self.at - length..self.at) }
    }

    fn skip_blanks(&mut self) {
        let mut rest = self.text[self.at..].trim_start_matches(is_blank);
        while rest.starts_with("--") {
            rest = rest.find('\n').map_or("", |end| rest[end..].trim_start_matches(is_blank));
        }
        self.at = self.text.len() - rest.len();
    }

    fn word_length(&self, rest: &str) -> usize {
        let mut previous = ' ';
        let end = rest.find(|char| {
            // After a Greek letter, a λ belongs to a Greek word.
            let binds = char == 'λ' && self.lambda_ends_words && previous.is_ascii();
            previous = char;
            binds || !is_word_char(char)
        });
        end.unwrap_or(rest.len())
    }
}

/// White space, and the invisible characters that editors and copying leave behind.
pub(super) fn is_blank(char: char) -> bool {
    char.is_whitespace()
        || matches!(char, '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn is_word_char(char: char) -> bool {
    char.is_alphanumeric() || char == '\'' || unicode_ident::is_xid_continue(char)
}

fn ascii_form(mark: char) -> char {
    match mark {
        'λ' => '\\',
        '⟨' | '\u{3008}' => '<',
        '⟩' | '\u{3009}' => '>',
        '⊕' => '+',
        _ => mark,
    }
}
