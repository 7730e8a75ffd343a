//! What the reference reductions of the three calculi have in common.
//!
//! They are written to be read beside the paper, and are the standard that the machines are held to.

mod context;
mod copy;
mod evaluate;
mod program;
mod trace;

use num_bigint::BigUint;

use crate::bytecode::FreeVariable;
use crate::integer::ArithmeticFault;
use crate::outcome::Outcome;
use crate::print::{PrintError, Printed};
use crate::{Notation, limits};
pub use context::FrameId;
pub(crate) use context::{Context, Frame, Role};
pub(crate) use copy::{Copier, Copyable, Spellings};
pub use evaluate::{Evaluation, evaluate};
pub(crate) use program::{Plugged, Program};
pub use trace::{Trace, TraceError};

/// A calculus, with the program that is being reduced.
pub trait Calculus {
    /// One summand of a state.
    type Summand: Clone;
    /// A rule, and where it applies.
    type Redex: Copy;

    fn start(&mut self) -> Self::Summand;

    /// Rewrites by congruences alone, until a rule or a sum shows. Gives the parts of such a sum.
    fn expose(&mut self, summand: &mut Self::Summand) -> Reduced<Option<Vec<Self::Summand>>>;

    /// The next step of a summand that has been exposed.
    fn redex(&self, summand: &Self::Summand) -> Option<Self::Redex>;

    fn rule(&self, redex: Self::Redex) -> Rule;

    fn contract(
        &mut self,
        summand: Self::Summand,
        redex: Self::Redex,
    ) -> Reduced<Sum<Self::Summand>>;

    fn print(
        &mut self,
        summand: &Self::Summand,
        marked: Option<Self::Redex>,
        notation: Notation,
    ) -> Result<Printed, PrintError>;

    /// What a summand with no redex stands for, if it is a result at all.
    fn outcome(&self, summand: &Self::Summand) -> Option<Weighted>;

    /// The error that has left a summand with no redex, and that ends the whole run.
    fn fault(&self, _summand: &Self::Summand) -> Option<ArithmeticFault> {
        None
    }

    fn free_variables(&self) -> Vec<FreeVariable>;
}

/// A rule's name, as the paper has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule(pub &'static str);

impl Rule {
    /// An exchange with the observer, which is none of the program's own reductions.
    pub const OUTSIDE: Self = Self("Outside");

    /// As the paper sets it, inside its brackets: `R:FetchL` is `R{:}Fetch^{\ell}`.
    pub fn in_paper(self) -> String {
        let name = self.0.replace(':', "{:}").replace('-', r"\mbox{-}");
        match name.split_at(name.floor_char_boundary(name.len().saturating_sub(1))) {
            (stem, "L") => format!(r"{stem}^{{\ell}}"),
            (stem, "!") => format!("{stem}^{{!}}"),
            (stem, number @ ("1" | "2" | "3" | "4")) => format!("{stem}_{number}"),
            _ => name,
        }
    }
}

/// Summands, each of which is there `copies` times.
pub struct Sum<S> {
    pub summands: Vec<S>,
    pub copies: BigUint,
}

impl<S> Sum<S> {
    pub(crate) fn of(summands: Vec<S>) -> Self {
        Self { summands, copies: 1u32.into() }
    }

    pub(crate) fn one(summand: S) -> Self {
        Self::of(vec![summand])
    }

    /// The same summand for each order of a bag.
    pub(crate) fn in_all_orders(summand: S, bag_size: usize) -> Self {
        Self { summands: vec![summand], copies: orders([bag_size]) }
    }
}

/// An outcome that counts `times / divisor`.
pub struct Weighted {
    pub outcome: Outcome,
    pub times: BigUint,
    pub divisor: BigUint,
}

impl Weighted {
    pub(crate) fn new(outcome: Outcome, times: BigUint) -> Self {
        Self { outcome, times, divisor: 1u32.into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TooLarge {
    #[error("the state would be larger than the limit of {} nodes", limits::STATE_NODES)]
    Nodes,
    #[error("the state would have more than the limit of {} summands", limits::STATE_SUMMANDS)]
    Summands,
}

pub type Reduced<T> = Result<T, TooLarge>;

/// k1! · … · kn!
pub(crate) fn orders(sizes: impl IntoIterator<Item = usize>) -> BigUint {
    sizes.into_iter().flat_map(|size| 2..=size).product()
}

/// Every order of `items`, unless they are too many to write out.
pub(crate) fn permutations<T: Copy>(items: &[T]) -> Reduced<Vec<Vec<T>>> {
    if (1..=items.len()).fold(1, usize::saturating_mul) > limits::STATE_SUMMANDS {
        return Err(TooLarge::Summands);
    }
    Ok(itertools::Itertools::permutations(items.iter().copied(), items.len()).collect())
}
