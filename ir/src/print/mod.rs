//! What the printers of the languages share.

mod latex;
mod names;
mod page;
mod resource;

use std::ops::Range;

pub use latex::{latex_formula, latex_name};
pub(crate) use names::{Chosen, Names};
pub use names::{is_term_name, numbered};
pub(crate) use page::{Page, Sign};
pub(crate) use resource::{Place, TermPrinter, TermTree, signs};

use crate::{Notation, limits};

/// How to print a tree whose nodes are `Id`s. LaTeX is printed as the inside of a formula.
#[derive(Clone, Copy, Debug)]
pub struct Style<Id> {
    pub notation: Notation,
    pub layout: Layout,
    /// A node whose place in the text is wanted.
    pub mark: Option<Id>,
}

impl<Id> From<Notation> for Style<Id> {
    fn from(notation: Notation) -> Self {
        Self { notation, layout: Layout::default(), mark: None }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    #[default]
    OneLine,
    /// A line for each definition, and for each large component of a process.
    Lines,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Printed {
    /// With no final newline.
    pub text: String,
    /// The bytes of the node that [`Style::mark`] names.
    pub marked: Option<Range<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PrintError {
    #[error("the printed text would be longer than the limit of {} MiB", limits::PRINTED_BYTES >> 20)]
    TooLong,
    #[error("only a closed ordinary λ-term has a binary form, and this one has {0}")]
    NotBinary(&'static str),
}

pub(crate) type Print = Result<(), PrintError>;
