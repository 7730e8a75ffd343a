//! A writer for millions of short pieces of text, which hands them on in chunks.

use std::fmt;

const PIECE_BYTES: usize = 16;
const CHUNK_BYTES: usize = 64 << 10;

/// The four digits of each number below 10,000.
static QUADS: [[u8; 4]; 10_000] = {
    let (mut quads, mut n) = ([[0; 4]; 10_000], 0);
    while n < quads.len() {
        quads[n] = [digit(n / 1000), digit(n / 100), digit(n / 10), digit(n)];
        n += 1;
    }
    quads
};

const fn digit(number: usize) -> u8 {
    b'0' + (number % 10) as u8
}

/// A short text, padded so that copying it is one move.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    bytes: [u8; PIECE_BYTES],
    length: u8,
}

impl Piece {
    /// Gives nothing if the text is too long.
    pub(super) const fn new(text: &str) -> Option<Self> {
        if text.len() > PIECE_BYTES {
            return None;
        }
        let mut bytes = [0; PIECE_BYTES];
        bytes.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
        Some(Self { bytes, length: text.len() as u8 })
    }
}

type Chunk = [u8; CHUNK_BYTES + PIECE_BYTES];

/// The chunk is borrowed, and all methods are inlined, so that `length` can stay in a register.
pub(super) struct Pen<'a> {
    chunk: &'a mut Chunk,
    length: usize,
    out: &'a mut dyn fmt::Write,
}

impl<'a> Pen<'a> {
    #[inline(always)]
    pub(super) fn new(chunk: &'a mut Chunk, out: &'a mut dyn fmt::Write) -> Self {
        Self { chunk, length: 0, out }
    }

    #[inline(always)]
    pub(super) fn put(&mut self, piece: Piece) -> fmt::Result {
        if self.length > CHUNK_BYTES {
            self.flush()?;
        }
        self.chunk[self.length..][..PIECE_BYTES].copy_from_slice(&piece.bytes);
        self.length += usize::from(piece.length);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn number(&mut self, number: u32) -> fmt::Result {
        let (high, low) = (number as usize / QUADS.len(), number as usize % QUADS.len());
        let Some(&high) = QUADS.get(high) else { return self.text(&number.to_string()) };
        let [high, low] = [high, QUADS[low]].map(|quad| u64::from(u32::from_le_bytes(quad)));
        let (digits, zeros) = (high | low << 32, u64::from_le_bytes([b'0'; 8]));
        let leading_zeros = ((digits ^ zeros).trailing_zeros() / u8::BITS).min(7);
        let bytes = u128::from(digits >> (u8::BITS * leading_zeros)).to_le_bytes();
        self.put(Piece { bytes, length: 8 - leading_zeros as u8 })
    }

    /// A text of any length.
    #[inline(always)]
    pub(super) fn text(&mut self, text: &str) -> fmt::Result {
        if self.length + text.len() > CHUNK_BYTES {
            self.flush()?;
            return self.out.write_str(text);
        }
        self.chunk[self.length..][..text.len()].copy_from_slice(text.as_bytes());
        self.length += text.len();
        Ok(())
    }

    #[inline(always)]
    pub(super) fn flush(&mut self) -> fmt::Result {
        hand_on(&self.chunk[..std::mem::take(&mut self.length)], self.out)
    }
}

#[cold]
fn hand_on(pieces: &[u8], out: &mut dyn fmt::Write) -> fmt::Result {
    out.write_str(str::from_utf8(pieces).expect("a chunk ends with a whole piece"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_in_decimal() {
        let powers = (0..10).map(|exponent| 10_u32.pow(exponent));
        let numbers = powers.flat_map(|power| [power - 1, power, power + 1]).chain([u32::MAX]);
        for number in numbers.chain((0..100_000_000).step_by(999_983)) {
            let (mut chunk, mut text) = ([0; _], String::new());
            let mut pen = Pen::new(&mut chunk, &mut text);
            pen.number(number).and_then(|()| pen.flush()).unwrap();
            assert_eq!(text, number.to_string());
        }
    }
}
