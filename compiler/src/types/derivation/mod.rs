//! A typing derivation of any of the three calculi, with its judgements printed, ready to be set out.

mod latex;
mod statement;
mod tree;

use index_vec::IndexVec;
use lampi_ir::print::PrintError;
use lampi_ir::{Notation, limits};

pub use statement::{Assignment, Statement, Turnstile};

index_vec::define_index_type! {
    /// One use of a rule in a derivation.
    pub struct StepId = u32;
}

/// In ASCII, in Unicode, and in LaTeX as the paper has it inside its brackets.
pub type RuleName = [&'static str; 3];

#[derive(Clone, Debug)]
pub struct Step {
    pub rule: RuleName,
    pub judgement: Statement,
    /// The premises that are no judgements, such as `η ∝ ε`.
    pub conditions: Vec<String>,
    pub premises: Vec<StepId>,
}

#[derive(Clone, Debug)]
pub struct Derivation {
    pub notation: Notation,
    pub turnstile: Turnstile,
    /// The names of the shared parts of large types, with what they stand for.
    pub abbreviations: Vec<(String, String)>,
    /// They form a tree. Premises precede their conclusion, so the last is the root.
    steps: IndexVec<StepId, Step>,
    bytes: usize,
}

impl Derivation {
    pub fn new(notation: Notation, turnstile: Turnstile) -> Self {
        Self { notation, turnstile, abbreviations: Vec::new(), steps: IndexVec::new(), bytes: 0 }
    }

    /// Adds a step whose premises have been added.
    pub fn push(&mut self, step: Step) -> Result<StepId, PrintError> {
        self.bytes +=
            step.judgement.bytes() + step.conditions.iter().map(String::len).sum::<usize>();
        if self.bytes > limits::PRINTED_BYTES {
            return Err(PrintError::TooLong);
        }
        Ok(self.steps.push(step))
    }

    pub fn steps(&self) -> &IndexVec<StepId, Step> {
        &self.steps
    }

    /// Each step with its depth, before its premises.
    pub fn preorder(&self) -> impl Iterator<Item = (StepId, usize)> {
        let mut todo: Vec<_> =
            self.steps.indices().next_back().map(|root| (root, 0)).into_iter().collect();
        std::iter::from_fn(move || {
            let (step, depth) = todo.pop()?;
            todo.extend(self.steps[step].premises.iter().rev().map(|&it| (it, depth + 1)));
            Some((step, depth))
        })
    }

    /// An indented tree whose lines fit `width`, or in LaTeX proof trees that fit a page.
    pub fn print(&self, width: Option<usize>) -> Result<String, PrintError> {
        if self.notation.is_latex() { Ok(latex::print(self)) } else { tree::print(self, width) }
    }
}
