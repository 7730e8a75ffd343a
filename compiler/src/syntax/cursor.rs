//! What the three parsers share: one token of lookahead, brackets, and errors at a token.

use lampi_ir::Span;

use super::lexer::{Kind, Lexer, Token};
use crate::diagnostic::{Diagnostic, abridged};

pub(super) type Parse<T> = Result<T, Diagnostic>;

/// An opening bracket that waits for its match.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opened {
    bracket: char,
    pub span: Span,
}

#[derive(Debug)]
pub(super) struct Cursor<'a> {
    lexer: Lexer<'a>,
    pub token: Token<'a>,
    /// The span of the last token that was taken.
    pub last: Span,
    depth: u32,
    nesting_limit: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(mut lexer: Lexer<'a>, nesting_limit: u32) -> Parse<Self> {
        let token = lexer.next_token();
        if token.kind == Kind::End {
            return Err(empty_source());
        }
        Ok(Self { lexer, token, last: token.span, depth: 0, nesting_limit })
    }

    #[inline]
    pub fn advance(&mut self) -> Token<'a> {
        self.last = self.token.span;
        std::mem::replace(&mut self.token, self.lexer.next_token())
    }

    /// Takes just the first `length` bytes of this token.
    pub fn split_token(&mut self, length: usize) {
        self.resize_token(&self.token.text[..length]);
        self.advance();
    }

    /// Makes this token `text`, which starts where it does.
    pub fn resize_token(&mut self, text: &'a str) {
        self.token.text = text;
        self.token.span.end = self.token.span.start + text.len() as u32;
        self.lexer.move_to(self.token.span.end);
    }

    /// From this token on, a line that is indented no further than `margin` ends the text.
    pub fn set_margin(&mut self, margin: Option<usize>) {
        self.lexer.margin = margin;
        self.lexer.move_to(self.last.end);
        self.token = self.lexer.next_token();
    }

    pub fn lexer(&self) -> &Lexer<'a> {
        &self.lexer
    }

    /// Passes over an `import`, whose file has been read already.
    pub fn skip_import(&mut self) -> bool {
        let is_import = self.at_import();
        if is_import {
            self.advance();
            self.advance();
            self.take(';');
        }
        is_import
    }

    /// `import` is a name anywhere but before a quoted path.
    pub fn at_import(&self) -> bool {
        self.at_word("import") && self.ahead().next().is_some_and(|path| path.kind == Kind::Quoted)
    }

    /// The tokens after this one, without end.
    pub fn ahead(&self) -> impl Iterator<Item = Token<'a>> + use<'a> {
        let mut lexer = self.lexer.clone();
        std::iter::repeat_with(move || lexer.next_token())
    }

    pub fn is_followed_by(&self, mark: char) -> bool {
        self.ahead().next().is_some_and(|token| token.kind == Kind::Mark(mark))
    }

    pub fn at(&self, mark: char) -> bool {
        self.token.kind == Kind::Mark(mark)
    }

    pub fn at_word(&self, word: &str) -> bool {
        self.token.kind == Kind::Word && self.token.text == word
    }

    pub fn take(&mut self, mark: char) -> bool {
        self.take_if(self.at(mark))
    }

    pub fn take_word(&mut self, word: &str) -> bool {
        self.take_if(self.at_word(word))
    }

    fn take_if(&mut self, found: bool) -> bool {
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, mark: char) -> Parse<()> {
        if self.take(mark) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    pub fn open(&mut self, bracket: char) -> Parse<Opened> {
        self.expect(bracket)?;
        Ok(Opened { bracket, span: self.last })
    }

    pub fn close(&mut self, opened: Opened) -> Parse<()> {
        let Opened { bracket, span } = opened;
        let closing = match bracket {
            '(' => ')',
            '[' => ']',
            '{' => '}',
            _ => '>',
        };
        if self.take(closing) {
            return Ok(());
        }
        Err(if self.token.kind == Kind::End {
            Diagnostic::error(format!("unclosed `{bracket}`"))
                .with_label(span, "opened here")
                .with_label(self.token.span, format!("the {} ends here", self.whole()))
                .with_help(format!("add the matching `{closing}`"))
                .unfinished(!self.token.is_margin())
        } else {
            self.unexpected(&format!("`{closing}`"))
                .with_label(span, format!("this `{bracket}` is still unclosed"))
                .with_help(format!("close it with `{closing}` before this"))
        })
    }

    pub fn finish(&self) -> Parse<()> {
        match self.token.kind {
            Kind::End => Ok(()),
            Kind::Mark(')' | ']' | '}' | '>') => {
                Err(Diagnostic::error(format!("unmatched `{}`", self.token.text))
                    .with_label(self.token.span, "nothing is open here")
                    .with_help("remove it, or add the opening bracket"))
            }
            _ => Err(self.unexpected("the end of the program")),
        }
    }

    /// Goes one level down, which [`Self::ascend`] undoes.
    pub fn descend(&mut self) -> Parse<()> {
        self.depth += 1;
        if self.depth > self.nesting_limit {
            Err(too_deep(self.nesting_limit, self.token.span))
        } else {
            Ok(())
        }
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    /// What the token that ends the text is the end of.
    fn whole(&self) -> &'static str {
        if self.token.is_margin() { "definition" } else { "program" }
    }

    #[cold]
    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let Token { kind, text, span } = self.token;
        let found = match kind {
            Kind::End => format!("the end of the {}", self.whole()),
            Kind::OpenComment => {
                return Diagnostic::error("unclosed comment")
                    .with_label(Span { end: span.start + 2, ..span }, "opened here")
                    .with_help("add the matching `-}`")
                    .unfinished(true);
            }
            Kind::Quoted => "a quoted text".to_owned(),
            Kind::Mark(char::REPLACEMENT_CHARACTER) => return not_utf8(span),
            Kind::Mark(mark) if mark.is_control() => {
                return Diagnostic::error(format!(
                    "the control character U+{:04X} is not program text",
                    u32::from(mark)
                ))
                .with_label(span, "")
                .with_help(match mark {
                    '\x1b' => "it starts a terminal's colour code; save the text without colours",
                    _ => "if the file is packed binary λ-calculus, pass `--lang blc8`",
                });
            }
            Kind::Mark(mark) if !mark.is_ascii() && text.starts_with(mark) => {
                format!("`{mark}` (U+{:04X})", u32::from(mark))
            }
            _ => format!("`{}`", abridged(text)),
        };
        let error =
            Diagnostic::error(format!("expected {expected}, found {found}")).with_label(span, "");
        if self.token.is_margin() {
            return error.with_help("to go on with a definition, indent its next line");
        }
        error.unfinished(kind == Kind::End)
    }
}

pub(super) fn empty_source() -> Diagnostic {
    Diagnostic::error("the source is empty")
        .with_help("it holds no program, apart from any comments")
}

pub(super) fn too_deep(limit: u32, span: Span) -> Diagnostic {
    Diagnostic::error(format!("the program is nested deeper than the limit of {limit} levels"))
        .with_label(span, "the limit is passed here")
}

pub(super) fn too_large(limit: usize, span: Span) -> Diagnostic {
    Diagnostic::error(format!("the program is larger than the limit of {limit} nodes"))
        .with_label(span, "the limit is passed here")
}

fn not_utf8(span: Span) -> Diagnostic {
    Diagnostic::error("the text is not valid UTF-8")
        .with_label(span, "these bytes could be any of several characters")
        .with_help("save the file as UTF-8; a legacy encoding is accepted only in comments")
}
