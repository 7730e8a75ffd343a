//! The four languages of lampi, and the outcomes of a run.
//!
//! This crate is internal and may change in any release. The API is the `lampi` crate.

#![forbid(unsafe_code)]

pub mod beta;
pub mod bytecode;
pub mod de_bruijn;
pub mod integer;
pub mod limits;
pub mod outcome;
pub mod print;
pub mod process;
pub mod reduction;
pub mod sharing;
pub mod stack;
pub mod term;
mod vocabulary;
pub mod word;

use bincode::{Decode, Encode};

pub use stack::deeper;

/// A range of bytes in the decoded source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Sources are at most [`limits::SOURCE_BYTES`] long, so their offsets fit.
    pub fn new(range: std::ops::Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// The syntax in which a program's results print.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub enum Dialect {
    /// Bags and indices, as in `.rlam`.
    #[default]
    Resource,
    /// Ordinary λ-terms, as in `.lam`.
    Ordinary,
}

/// The position of a slot in a bag, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub struct SlotIndex(pub u32);

impl SlotIndex {
    pub const FIRST: Self = Self(1);
}

/// The alphabet that a printer writes in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Ascii,
    Unicode,
    /// lampi's own syntax, set in LaTeX.
    Latex,
    /// LaTeX in the paper's notation.
    Paper,
}

impl Notation {
    pub fn is_latex(self) -> bool {
        matches!(self, Self::Latex | Self::Paper)
    }

    /// This notation's spelling, of those for ASCII, Unicode and LaTeX.
    pub fn choose<T>(self, [ascii, unicode, latex]: [T; 3]) -> T {
        match self {
            Self::Ascii => ascii,
            Self::Unicode => unicode,
            Self::Latex | Self::Paper => latex,
        }
    }
}
