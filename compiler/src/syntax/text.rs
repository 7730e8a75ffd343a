//! From a file as an editor saved it to plain UTF-8.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// Without a byte-order mark, UTF-16 is told by the zero bytes among this many first ones.
const SNIFFED_BYTES: usize = 256;

/// The text with `\n` for each line end and its accents composed. Bytes that are not UTF-8 become
/// U+FFFD, which is harmless in a comment and which the lexer reports anywhere else.
pub(super) fn decode(bytes: &[u8]) -> String {
    let text = with_plain_line_ends(&transcode(bytes));
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() }
}

pub(super) fn with_plain_line_ends(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    if text.contains(['\r', '\u{85}', '\u{2028}', '\u{2029}']) {
        text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n")
    } else {
        text.into_owned()
    }
}

/// Drops a byte-order mark and turns UTF-16 and UTF-32 into UTF-8. Other bytes stay as they are.
pub(super) fn transcode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let text = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => return rest.into(),
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if has_zero_high_bytes(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if has_zero_high_bytes(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => return bytes.into(),
    };
    text.into_bytes().into()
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
