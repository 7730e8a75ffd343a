//! A file of processes, cut at each `;`.

use lampi_ir::Span;

use crate::syntax::lexer::{Kind, Lexer};

/// A `def` or a `type`.
#[derive(Clone, Debug)]
pub(in crate::syntax) struct Declaration {
    pub is_type: bool,
    pub name: Box<str>,
    pub span: Span,
}

impl Declaration {
    pub fn has_name_of(&self, other: &Self) -> bool {
        self.is_type == other.is_type && self.name == other.name
    }
}

/// The declarations of a file, and whether anything but imports follows them.
pub(in crate::syntax) fn declarations(lexer: &Lexer<'_>) -> (Vec<Declaration>, bool) {
    let (mut tokens, mut found) = (lexer.tokens().peekable(), Vec::new());
    while let Some(keyword) = tokens.next() {
        let Some(name) = tokens.next() else { return (found, true) };
        match (keyword.text, name.kind) {
            ("def" | "type", _) => {
                let mut last = name;
                while !last.is(';')
                    && let Some(token) = tokens.next()
                {
                    last = token;
                }
                let (is_type, span) = (keyword.text == "type", keyword.span.to(last.span));
                found.push(Declaration { is_type, name: name.text.into(), span });
            }
            ("import", Kind::Quoted) => _ = tokens.next_if(|token| token.is(';')),
            ("term", _) => _ = tokens.find(|token| token.is(';')),
            _ => return (found, true),
        }
    }
    (found, false)
}
