//! From a file as an editor saved it to plain UTF-8.

use lampi_ir::word::is_word_char;
use unicode_normalization::UnicodeNormalization;

/// Without a byte-order mark, UTF-16 is told by the zero bytes among this many first ones.
const SNIFFED_BYTES: usize = 256;

const LINE_ENDS: [char; 4] = ['\r', '\u{85}', '\u{2028}', '\u{2029}'];

/// The text with `\n` for each line end, its accents composed, its primes plain, and without the
/// invisible characters that mean nothing. Bytes that are not UTF-8 become U+FFFD, which is harmless
/// in a comment and which the lexer reports anywhere else.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let text = with_plain_line_ends(transcode(bytes));
    // Generated programs are huge, and have no other letter outside ASCII than this.
    if text.is_ascii() || text.chars().all(|char| char.is_ascii() || char == 'λ') {
        return text;
    }
    with_plain_primes(&without_ignored(&text)).nfc().collect()
}

pub(super) fn with_plain_line_ends(bytes: Vec<u8>) -> String {
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
    let has_others = if text.is_ascii() { text.contains('\r') } else { text.contains(LINE_ENDS) };
    if has_others { text.replace("\r\n", "\n").replace(LINE_ENDS, "\n") } else { text }
}

fn without_ignored(text: &str) -> String {
    // In Arabic and Indic scripts, a joiner between two letters is part of the spelling.
    let is_joined = |char: Option<char>| matches!(char, Some('\u{620}'..='\u{dff}'));
    let kept = text.char_indices().filter(|&(at, char)| match char {
        '\u{200c}' | '\u{200d}' => {
            is_joined(text[..at].chars().next_back()) && is_joined(text[at..].chars().nth(1))
        }
        _ => !is_ignored(char),
    });
    kept.map(|(_, char)| char).collect()
}

/// Soft hyphens, marks of direction, variation selectors, tags and the like.
fn is_ignored(char: char) -> bool {
    matches!(char,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{180b}'..='\u{180f}' | '\u{202a}'..='\u{202e}'
        | '\u{2066}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{fff9}'..='\u{fffb}'
        | '\u{1bca0}'..='\u{1bca3}' | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e01ef}')
}

/// `x′` and `x’` are `x'`. The path of an import stays as it is.
fn with_plain_primes(text: &str) -> String {
    let (mut plain, mut is_quoted) = (String::with_capacity(text.len()), false);
    for char in text.chars() {
        is_quoted = char != '\n' && is_quoted != matches!(char, '"' | '“' | '”');
        let primes = match char {
            '′' | '’' => 1,
            '″' => 2,
            '‴' => 3,
            _ => 0,
        };
        if primes > 0 && !is_quoted && plain.ends_with(is_word_char) {
            plain.extend(std::iter::repeat_n('\'', primes));
        } else {
            plain.push(char);
        }
    }
    plain
}

/// Drops a byte-order mark and turns UTF-16 and UTF-32 into UTF-8. Other bytes stay as they are.
pub(super) fn transcode(bytes: Vec<u8>) -> Vec<u8> {
    let text = match &bytes[..] {
        [0xef, 0xbb, 0xbf, rest @ ..] => return rest.into(),
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if has_zero_high_bytes(&bytes, 1) => utf16(&bytes, u16::from_le_bytes),
        _ if has_zero_high_bytes(&bytes, 0) => utf16(&bytes, u16::from_be_bytes),
        _ => return bytes,
    };
    text.into_bytes()
}

/// Whether `bytes` look like UTF-16 with the `high` byte of each pair as the upper one.
fn has_zero_high_bytes(bytes: &[u8], high: usize) -> bool {
    let (pairs, _) = bytes[..bytes.len().min(SNIFFED_BYTES)].as_chunks::<2>();
    let zeros = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    // No reader takes a zero byte, except as input after a term in the binary λ-calculus.
    let starts_as_bits = matches!(bytes, [b'0', b'0' | b'1', ..]);
    bytes.len().is_multiple_of(2)
        && !starts_as_bits
        && zeros(high) > pairs.len() / 8 + 2 * zeros(1 - high)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, cut) = bytes.as_chunks();
    let chars = char::decode_utf16(units.iter().copied().map(unit));
    replacing(chars.map(Result::ok), cut)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, cut) = bytes.as_chunks();
    replacing(units.iter().copied().map(unit).map(char::from_u32), cut)
}

fn replacing(chars: impl Iterator<Item = Option<char>>, cut: &[u8]) -> String {
    let last = (!cut.is_empty()).then_some(None);
    chars.chain(last).map(|char| char.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
