//! A normal form as a string of bytes, one for most nodes.
//!
//! Each [`Token`] is a byte from [`code`], and then its numbers, low byte first. So `\f x. f x` is
//! `ABSTRACTION ABSTRACTION APPLY SHORT+1 SHORT+3`, where 1 and 3 are the [numbers](Variable::number)
//! of its variables.

use std::cmp::Ordering;
use std::fmt;

use super::{BagShape, Occurrence, Token, Variable};
use crate::SlotIndex;

/// The first byte of each token. Native code writes some of them.
pub mod code {
    pub const ABSTRACTION: u8 = 0;
    /// With an ordinary bag.
    pub const APPLY: u8 = 1;
    /// The first slot of a variable, whose number follows in [`LONG_NUMBER_BYTES`]. Each has
    /// [`DIGIT_BITS`] of it under a set bit, so that none looks like the code of another kind of node.
    pub const LONG: u8 = 2;
    pub const LONG_NUMBER_BYTES: usize = 5;
    pub const DIGIT_BITS: usize = 7;
    pub const DIGIT_MASK: u8 = (1 << DIGIT_BITS) - 1;
    pub(super) const OCCURRENCE: u8 = 3;
    pub(super) const BAG: u8 = 4;
    pub(super) const FAIL: u8 = 5;
    pub(super) const OK: u8 = 6;
    pub(super) const SUM: u8 = 7;
    pub(super) const TIMES: u8 = 8;
    pub(super) const DIGIT: u8 = 9;
    /// Each byte from here on is the first slot of a variable, whose number is the difference.
    pub const SHORT: u8 = 10;
}

impl Variable {
    /// Even for a free variable, and odd for a bound one.
    #[inline]
    pub const fn number(self) -> u64 {
        match self {
            Self::Free(position) => (position as u64) << 1,
            Self::Bound(depth) => (depth as u64) << 1 | 1,
        }
    }

    #[inline]
    pub const fn from_number(number: u64) -> Self {
        let half = (number >> 1) as u32;
        if number & 1 == 0 { Self::Free(half) } else { Self::Bound(half) }
    }
}

/// The tokens of a normal form in prefix order, or a part of them. It is ordered as they are.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct NormalForm(Vec<u8>);

impl NormalForm {
    #[inline]
    pub fn push(&mut self, token: Token) {
        match token {
            Token::Abstraction => self.0.push(code::ABSTRACTION),
            Token::Apply(BagShape::ORDINARY) => self.0.push(code::APPLY),
            Token::Variable(Occurrence { variable, slot: Some(SlotIndex::FIRST) }) => {
                match u8::try_from(u64::from(code::SHORT) + variable.number()) {
                    Ok(short) => self.0.push(short),
                    Err(_) => self.push_variable(code::LONG, variable),
                }
            }
            Token::Variable(Occurrence { variable, slot }) => {
                self.push_variable(code::OCCURRENCE, variable);
                self.0.extend(slot.map_or(0, |slot| slot.0).to_le_bytes());
            }
            Token::Apply(BagShape { linear, slots }) => self.push_with(code::BAG, &[linear, slots]),
            Token::Fail => self.0.push(code::FAIL),
            Token::Ok => self.0.push(code::OK),
            Token::Sum(summands) => self.push_with(code::SUM, &[summands]),
            Token::Times(digits) => self.push_with(code::TIMES, &[digits]),
            Token::Digit(digit) => self.push_with(code::DIGIT, &[digit]),
        }
    }

    fn push_variable(&mut self, code: u8, variable: Variable) {
        self.0.push(code);
        let digit = |at| (variable.number() >> (at * code::DIGIT_BITS)) as u8 | !code::DIGIT_MASK;
        self.0.extend((0..code::LONG_NUMBER_BYTES).map(digit));
    }

    fn push_with(&mut self, code: u8, numbers: &[u32]) {
        self.0.push(code);
        self.0.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }

    /// Appends whole tokens that are packed already.
    pub fn push_packed(&mut self, packed: &[u8]) {
        self.0.extend_from_slice(packed);
    }

    pub fn packed(&self) -> &[u8] {
        &self.0
    }

    /// Its size, which is also the offset of the next token.
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// Goes back to an earlier size.
    pub fn truncate(&mut self, bytes: usize) {
        self.0.truncate(bytes);
    }

    /// All that has been pushed since it had the size `start`.
    pub fn suffix(&self, start: usize) -> Self {
        Self(self.0[start..].to_vec())
    }

    #[inline]
    pub fn tokens(&self) -> Tokens<'_> {
        Tokens(&self.0)
    }

    /// The tokens from the one at this offset on.
    #[inline]
    pub fn tokens_from(&self, offset: usize) -> Tokens<'_> {
        Tokens(&self.0[offset..])
    }

    /// Whether it is this one token.
    pub fn is(&self, token: Token) -> bool {
        self.tokens().eq([token])
    }

    /// The counts of a *plain* form, which has only abstractions, ordinary applications and the first
    /// slots of variables. It is much quicker than a walk.
    pub fn plain_counts(&self) -> Option<PlainCounts> {
        let mut counts = PlainCounts::default();
        for block in self.0.chunks(COUNTED_BYTES) {
            if count(block, |byte| (code::OCCURRENCE..code::SHORT).contains(&byte)) > 0 {
                return None;
            }
            counts.abstractions += count(block, |byte| byte == code::ABSTRACTION);
            counts.applications += count(block, |byte| byte == code::APPLY);
            let is_even = |byte: u8| (byte >= code::LONG) & byte.is_multiple_of(2);
            counts.may_be_open |= count(block, is_even) > 0;
        }
        Some(counts)
    }
}

/// So many bytes are counted at once, in vector registers of bytes.
const COUNTED_BYTES: usize = 192;

// So a free variable has an even code, whether it is short or long.
const _: () = assert!(code::SHORT.is_multiple_of(2) && code::LONG.is_multiple_of(2));

#[inline(always)]
fn count(block: &[u8], is_it: impl Fn(u8) -> bool) -> usize {
    block.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(is_it(byte).into())).into()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PlainCounts {
    pub abstractions: usize,
    /// There is one more variable.
    pub applications: usize,
    /// Whether it has a free variable, or a long one.
    pub may_be_open: bool,
}

impl Extend<Token> for NormalForm {
    fn extend<T: IntoIterator<Item = Token>>(&mut self, tokens: T) {
        tokens.into_iter().for_each(|token| self.push(token));
    }
}

impl FromIterator<Token> for NormalForm {
    fn from_iter<T: IntoIterator<Item = Token>>(tokens: T) -> Self {
        let mut form = Self::default();
        form.extend(tokens);
        form
    }
}

impl Ord for NormalForm {
    fn cmp(&self, other: &Self) -> Ordering {
        self.tokens().cmp(other.tokens())
    }
}

impl PartialOrd for NormalForm {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for NormalForm {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.tokens()).finish()
    }
}

#[derive(Clone, Debug)]
pub struct Tokens<'a>(&'a [u8]);

impl<'a> Tokens<'a> {
    /// The bytes of the tokens that are left.
    #[inline]
    pub fn packed(&self) -> &'a [u8] {
        self.0
    }

    /// Takes the next token if it has this code, which has no numbers after it.
    #[inline(always)]
    pub(super) fn eat(&mut self, code: u8) -> bool {
        match *self.0 {
            [first, ref rest @ ..] if first == code => self.0 = rest,
            _ => return false,
        }
        true
    }

    /// Takes the next token if it is the first slot of a variable, and gives its number.
    #[inline(always)]
    pub(super) fn first_slot(&mut self) -> Option<u64> {
        match *self.0 {
            [short @ code::SHORT..=u8::MAX, ref rest @ ..] => {
                self.0 = rest;
                Some((short - code::SHORT).into())
            }
            [code::LONG, ref rest @ ..] => {
                self.0 = rest;
                self.long_number()
            }
            _ => None,
        }
    }

    /// Whether the next token is the first slot of a variable.
    #[inline(always)]
    pub(super) fn is_at_variable(&self) -> bool {
        matches!(self.0, [code::LONG | code::SHORT.., ..])
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*taken)
    }

    #[inline(always)]
    fn number(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    #[inline(always)]
    fn variable(&mut self) -> Option<Variable> {
        self.long_number().map(Variable::from_number)
    }

    #[inline(always)]
    fn long_number(&mut self) -> Option<u64> {
        let (digits, mut number) = (self.take::<{ code::LONG_NUMBER_BYTES }>()?, 0);
        for (at, digit) in digits.into_iter().enumerate() {
            number |= u64::from(digit & code::DIGIT_MASK) << (at * code::DIGIT_BITS);
        }
        Some(number)
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    #[inline(always)]
    fn next(&mut self) -> Option<Token> {
        let first_slot =
            |variable| Token::Variable(Occurrence { variable, slot: Some(SlotIndex::FIRST) });
        let [byte] = self.take()?;
        if byte >= code::SHORT {
            return Some(first_slot(Variable::from_number((byte - code::SHORT).into())));
        }
        if byte == code::APPLY {
            return Some(Token::Apply(BagShape::ORDINARY));
        }
        Some(match byte {
            code::ABSTRACTION => Token::Abstraction,
            code::LONG => first_slot(self.variable()?),
            code::OCCURRENCE => {
                let (variable, index) = (self.variable()?, self.number()?);
                let slot = (index > 0).then_some(SlotIndex(index));
                Token::Variable(Occurrence { variable, slot })
            }
            code::BAG => Token::Apply(BagShape { linear: self.number()?, slots: self.number()? }),
            code::FAIL => Token::Fail,
            code::OK => Token::Ok,
            code::SUM => Token::Sum(self.number()?),
            code::TIMES => Token::Times(self.number()?),
            _ => Token::Digit(self.number()?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples() -> Vec<Token> {
        let numbers = [0, 1, 2, 4, 122, 123, 255, 256, 70_000, u32::MAX];
        let mut tokens = vec![Token::Abstraction, Token::Fail, Token::Ok];
        for number in numbers {
            tokens.extend([Token::Sum, Token::Times, Token::Digit].map(|kind| kind(number)));
            tokens.extend([0, 1].map(|slots| Token::Apply(BagShape { linear: number, slots })));
            for variable in [Variable::Free(number), Variable::Bound(number)] {
                let slots = [None, Some(SlotIndex::FIRST), Some(SlotIndex(300))];
                tokens.extend(slots.map(|slot| Token::Variable(Occurrence { variable, slot })));
            }
        }
        tokens
    }

    #[test]
    fn every_token_comes_back_and_keeps_its_order() {
        let tokens = samples();
        assert!(NormalForm::from_iter(tokens.clone()).tokens().eq(tokens.iter().copied()));
        for (&left, &right) in tokens.iter().flat_map(|a| tokens.iter().map(move |b| (a, b))) {
            let [first, second] = [left, right].map(|token| NormalForm::from_iter([token]));
            assert_eq!((first.cmp(&second), first == second), (left.cmp(&right), left == right));
        }
    }

    #[test]
    fn counting_by_blocks_agrees_with_counting_by_tokens() {
        let common = [Token::Abstraction, Token::Apply(BagShape::ORDINARY)];
        for (token, before) in samples().into_iter().zip((0..).step_by(7)) {
            let filler = |length| common.into_iter().cycle().take(length);
            let form: NormalForm = filler(before).chain([token]).chain(filler(300)).collect();
            let number = |kind| form.tokens().filter(|&token| token == kind).count();
            let (is_plain, is_free) = match token {
                Token::Variable(Occurrence { variable, slot }) => {
                    (slot == Some(SlotIndex::FIRST), matches!(variable, Variable::Free(_)))
                }
                _ => (common.contains(&token), false),
            };
            let counts = form.plain_counts();
            let found = counts.map(|counts| [counts.abstractions, counts.applications]);
            assert_eq!(found, is_plain.then(|| common.map(number)), "{token:?}");
            assert!(counts.is_none_or(|counts| counts.may_be_open || !is_free), "{token:?}");
        }
    }
}
