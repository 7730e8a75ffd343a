//! The tokens of a written judgement, in ASCII or with the paper's signs.

use lampi_ir::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind<'a> {
    Word(&'a str),
    Omega,
    Arrow,
    Turnstile,
    /// `^!`
    Unrestricted,
    /// Any other character, or the ASCII one that it stands for.
    Mark(char),
    End,
}

const SIGNS: [(&str, Kind<'_>); 14] = [
    ("->", Kind::Arrow),
    ("→", Kind::Arrow),
    ("|-", Kind::Turnstile),
    ("|=", Kind::Turnstile),
    ("⊢", Kind::Turnstile),
    ("⊨", Kind::Turnstile),
    ("⊧", Kind::Turnstile),
    ("^!", Kind::Unrestricted),
    ("^{!}", Kind::Unrestricted),
    ("⋄", Kind::Mark('*')),
    ("◇", Kind::Mark('*')),
    ("∧", Kind::Mark('&')),
    (r"/\", Kind::Mark('&')),
    ("·", Kind::Mark('-')),
];

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// They end in [`Kind::End`].
pub(super) fn tokens(text: &str) -> Vec<(Kind<'_>, Span)> {
    let is_letter = |char: char| {
        (char.is_alphanumeric() || unicode_ident::is_xid_continue(char) || "'′".contains(char))
            && !SUPERSCRIPTS.contains(&char)
    };
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let word = &rest[..rest.find(|char| !is_letter(char)).unwrap_or(rest.len())];
        let (kind, length) = match SIGNS.iter().find(|sign| rest.starts_with(sign.0)) {
            Some(&(sign, kind)) => (kind, sign.len()),
            None if matches!(word, "omega" | "ω") => (Kind::Omega, word.len()),
            None if !word.is_empty() => (Kind::Word(word), word.len()),
            None => (Kind::Mark(first), first.len_utf8()),
        };
        let start = text.len() - rest.len();
        tokens.push((kind, Span::new(start..start + length)));
        rest = rest[length..].trim_start();
    }
    let end = text.trim_end().len();
    tokens.push((Kind::End, Span::new(end..end)));
    tokens
}

/// The value of a digit such as `²`.
pub(super) fn superscript(kind: Kind<'_>) -> Option<u64> {
    (0..).zip(SUPERSCRIPTS).find(|digit| kind == Kind::Mark(digit.1)).map(|digit| digit.0)
}
