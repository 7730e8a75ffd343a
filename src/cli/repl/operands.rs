//! The two programs of `:equal`, which stand in one entry.

use std::ops::Range;

use crate::{Error, ErrorKind};

/// They are parted by `=`, `==`, `,` or `;` outside all brackets, or else are two atoms. Since a
/// program may hold those signs too, the first place at which both sides can be read is taken.
pub(super) fn read<T>(
    text: &str,
    read: impl Fn(&str) -> Result<T, Error>,
) -> Result<[T; 2], Error> {
    let mut gaps = outside_brackets(text, |char| matches!(char, '=' | ',' | ';' | '≡'));
    if gaps.is_empty() {
        gaps = outside_brackets(text, char::is_whitespace);
        gaps.truncate(if gaps.len() == 1 { 1 } else { 0 });
    }
    let mut error = Error::with_help(
        ErrorKind::Unsupported,
        "`:equal` needs two programs",
        "put `=` between them: `:equal M = N`",
    );
    for gap in gaps {
        let both = read(text[..gap.start].trim()).map_err(Error::finished);
        match both.and_then(|left| Ok([left, read(text[gap.end..].trim())?])) {
            Ok(both) => return Ok(both),
            Err(other) => error = other,
        }
    }
    Err(error)
}

/// Each run of characters that `is_gap` holds for.
fn outside_brackets(text: &str, is_gap: impl Fn(char) -> bool) -> Vec<Range<usize>> {
    let (mut gaps, mut depth) = (Vec::<Range<usize>>::new(), 0_usize);
    for (at, char) in text.char_indices() {
        depth =
            (depth + usize::from("([{".contains(char))).saturating_sub(")]}".contains(char).into());
        if depth == 0 && is_gap(char) {
            let start = gaps.pop_if(|gap| gap.end == at).map_or(at, |gap| gap.start);
            gaps.push(start..at + char.len_utf8());
        }
    }
    gaps
}
