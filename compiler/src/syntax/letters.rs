//! Names of one letter, which textbooks write with no space between them.

use unicode_normalization::char::is_combining_mark;

/// The first name in `text`: a number, or a letter with its digits, subscripts and primes.
pub(super) fn first_letter(text: &str) -> &str {
    let mut chars = text.chars();
    let rest = match chars.next() {
        Some('0'..='9') => chars.as_str().trim_start_matches(|char: char| char.is_ascii_digit()),
        _ => after_decorations(chars.as_str()),
    };
    &text[..text.len() - rest.len()]
}

/// `xy₁z'` as `x`, `y₁` and `z'`.
pub(super) fn letters(mut word: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        let letter = first_letter(word);
        word = &word[letter.len()..];
        (!letter.is_empty()).then_some(letter)
    })
}

fn after_decorations(mut rest: &str) -> &str {
    loop {
        rest = rest.trim_start_matches(is_decoration);
        match rest.as_bytes() {
            [b'_', subscript, ..] if subscript.is_ascii_alphanumeric() => rest = &rest[2..],
            _ => return rest,
        }
    }
}

fn is_decoration(char: char) -> bool {
    char.is_numeric()
        || is_combining_mark(char)
        || matches!(char, '\'' | 'ʹ' | 'ʼ' | 'ₐ'..='ₜ' | 'ᵢ'..='ᵪ' | 'ⱼ')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_letter_keeps_what_decorates_it() {
        let split = |word| letters(word).collect::<Vec<_>>().join(" ");
        assert_eq!(split("xy₁z''"), "x y₁ z''");
        assert_eq!(split("x12x_10y_iaᵢ"), "x12 x_10 y_i aᵢ");
        assert_eq!(split("12fα"), "12 f α");
    }
}
