//! What the printers of the languages share.

mod latex;
mod names;
mod page;
mod resource;
pub(crate) mod signs;
mod surroundings;
mod wrap;

use std::ops::Range;

use index_vec::{Idx, IndexVec};

pub use latex::{DOCUMENT_END, DOCUMENT_START, latex_formula, latex_name};
pub(crate) use names::{Chosen, Names};
pub use names::{is_term_name, numbered};
pub(crate) use page::{Page, Sign};
pub(crate) use resource::{Precedence, TermPrinter, TermTree};
pub(crate) use surroundings::Surroundings;
pub use wrap::{Wrap, Wrapped};

use crate::vocabulary::Var;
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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Printed {
    /// With no final newline.
    pub text: String,
    /// The bytes of the node that [`Style::mark`] names. In a process, those of each thread's prefix.
    pub marked: Vec<Range<usize>>,
    /// In a process, the channel of the marked prefixes as the text spells it.
    pub channel: Option<String>,
}

/// A text with the way back to its tree.
#[derive(Clone, Debug)]
pub struct Mapped<Id: Idx, Name: Idx = Var> {
    pub text: String,
    /// The bytes of each node that was printed, without any brackets around it.
    pub ranges: IndexVec<Id, Option<Range<usize>>>,
    /// How the text spells each name.
    pub names: IndexVec<Name, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PrintError {
    #[error("the printed text would be longer than the limit of {} MiB", limits::PRINTED_BYTES >> 20)]
    TooLong,
    #[error("only a closed ordinary λ-term has a binary form, and this one has {0}")]
    NotBinary(&'static str),
}

pub(crate) type Print = Result<(), PrintError>;
