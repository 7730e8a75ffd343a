//! A whole sum, reduced one step at a time in its leftmost summand that has one.

use num_bigint::BigUint;

use super::{Calculus, Reduced, Rule, TooLarge};
use crate::print::{PrintError, Printed};
use crate::{Notation, limits};

/// More copies of one summand than this print as `N * M`.
const WRITTEN_COPIES: u32 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TraceError {
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error(transparent)]
    Print(#[from] PrintError),
}

pub struct Trace<C: Calculus> {
    pub calculus: C,
    /// Each with its number of copies.
    summands: Vec<(C::Summand, BigUint)>,
    /// The summands before this one have no step left.
    current: usize,
}

impl<C: Calculus> Trace<C> {
    pub fn new(mut calculus: C) -> Reduced<Self> {
        let start = calculus.start();
        let mut trace = Self { calculus, summands: Vec::new(), current: 0 };
        trace.insert(vec![start], &1u32.into())?;
        Ok(trace)
    }

    pub fn is_finished(&self) -> bool {
        self.current == self.summands.len()
    }

    /// The distinct places of the sum, without their copies.
    pub fn summands(&self) -> impl Iterator<Item = &C::Summand> {
        self.summands.iter().map(|summand| &summand.0)
    }

    pub fn step(&mut self) -> Reduced<Option<Rule>> {
        let Some((summand, copies)) = self.summands.get_mut(self.current) else { return Ok(None) };
        let Some(redex) = self.calculus.redex(summand) else { return Ok(None) };
        *copies -= 1u32;
        let summand = match *copies == BigUint::ZERO {
            true => self.summands.remove(self.current).0,
            false => summand.clone(),
        };
        let sum = self.calculus.contract(summand, redex)?;
        self.insert(sum.summands, &sum.copies)?;
        Ok(Some(self.calculus.rule(redex)))
    }

    fn insert(&mut self, mut todo: Vec<C::Summand>, copies: &BigUint) -> Reduced<()> {
        let mut exposed = Vec::new();
        todo.reverse();
        while let Some(mut summand) = todo.pop() {
            match self.calculus.expose(&mut summand)? {
                Some(parts) => todo.extend(parts.into_iter().rev()),
                None => exposed.push((summand, copies.clone())),
            }
            if self.summands.len() + exposed.len() + todo.len() > limits::STATE_SUMMANDS {
                return Err(TooLarge::Summands);
            }
        }
        self.summands.splice(self.current..self.current, exposed);
        let finished = |summand: &&(C::Summand, _)| self.calculus.redex(&summand.0).is_none();
        self.current += self.summands[self.current..].iter().take_while(finished).count();
        Ok(())
    }

    /// The state, with its next redex marked. `plus` stands between two summands.
    pub fn print(&mut self, notation: Notation, plus: &str) -> Result<Printed, PrintError> {
        let mut state = Printed { text: String::new(), marked: None };
        for (position, (summand, copies)) in self.summands.iter().enumerate() {
            let redex = self.calculus.redex(summand).filter(|_| position == self.current);
            let Printed { text, marked } = self.calculus.print(summand, redex, notation)?;
            let (written, factor) = match (u32::try_from(copies), notation) {
                (Ok(few @ ..=WRITTEN_COPIES), _) => (few, String::new()),
                (_, Notation::Latex) => (1, format!(r"{copies} \cdot ")),
                _ => (1, format!("{copies} * ")),
            };
            for _ in 0..written {
                state.text.extend([if state.text.is_empty() { "" } else { plus }, &factor]);
                let start = state.text.len();
                let moved = marked.as_ref().map(|mark| start + mark.start..start + mark.end);
                state.marked = state.marked.or(moved);
                state.text.push_str(&text);
                if state.text.len() > limits::PRINTED_BYTES {
                    return Err(PrintError::TooLong);
                }
            }
        }
        Ok(state)
    }
}
