//! The separators and brackets of printed terms, processes and types.

use unicode_width::UnicodeWidthChar;

/// A space at which a line may end, from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    Turnstile,
    Semicolon,
    Comma,
    Plus,
    Bar,
    /// After a binder or a prefix, or before an arrow.
    Dot,
    Space,
}

impl Gap {
    /// Whether lines end at all such gaps of a stretch, and not just where they are full.
    pub(super) fn is_listing(self) -> bool {
        matches!(self, Self::Semicolon | Self::Comma | Self::Plus | Self::Bar)
    }

    /// The gap before an operator at the start of `text`, and the operator's length.
    pub(super) fn before_operator(text: &str) -> Option<(Self, usize)> {
        let length = text.bytes().take(4).position(|byte| byte == b' ')?;
        let gap = match &text[..length] {
            "|=" | "|-" | "⊨" | "⊢" | ":" => Self::Turnstile,
            "+" | "⊕" => Self::Plus,
            "|" => Self::Bar,
            "->" | "→" => Self::Dot,
            "*" | "⋄" | "⊗" | "⅋" | "<->" | "↔" | "<-" | "←" => Self::Space,
            _ => return None,
        };
        Some((gap, length))
    }
}

pub(super) const CLOSERS: [char; 7] = ['>', ')', ']', '}', '⟩', '⦊', '⟧'];

/// What closes the bracket at the start of `text`, if that is one and no arrow or comparison.
pub(super) fn closer(text: &str) -> Option<char> {
    let mut chars = text.chars();
    Some(match (chars.next()?, chars.next()?) {
        ('<', '-' | ' ' | '=') => return None,
        ('<', _) => '>',
        ('(', _) => ')',
        ('[', _) => ']',
        ('{', _) => '}',
        ('⟨', _) => '⟩',
        ('⦉', _) => '⦊',
        ('⟦', _) => '⟧',
        _ => return None,
    })
}

pub(super) fn columns(char: char) -> usize {
    char.width().unwrap_or(1)
}

pub(super) fn can_close(before: &str) -> bool {
    !before.ends_with(['-', ' '])
}
