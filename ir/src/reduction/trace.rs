//! A whole sum, reduced one step at a time in its leftmost summand that has one.

use num_bigint::BigUint;

use super::{Calculus, Reduced, Rule, TooLarge};
use crate::integer::ArithmeticFault;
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
    /// The summands at the left that have no step left, each with its number of copies.
    finished: Vec<(C::Summand, BigUint)>,
    /// The others, from the right. The last has a step.
    waiting: Vec<(C::Summand, BigUint)>,
    /// The first error in a finished summand. A run would end there.
    pub fault: Option<ArithmeticFault>,
}

impl<C: Calculus> Trace<C> {
    pub fn new(mut calculus: C) -> Reduced<Self> {
        let start = calculus.start();
        let mut trace = Self { calculus, finished: Vec::new(), waiting: Vec::new(), fault: None };
        trace.insert(vec![start], &1u32.into())?;
        Ok(trace)
    }

    pub fn is_finished(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The distinct places of the sum, without their copies.
    pub fn summands(&self) -> impl Iterator<Item = &C::Summand> {
        self.finished.iter().chain(self.waiting.iter().rev()).map(|summand| &summand.0)
    }

    pub fn step(&mut self) -> Reduced<Option<Rule>> {
        let Some((summand, mut copies)) = self.waiting.pop() else { return Ok(None) };
        let Some(redex) = self.calculus.redex(&summand) else { return Ok(None) };
        copies -= 1u32;
        if copies != BigUint::ZERO {
            self.waiting.push((summand.clone(), copies));
        }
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
            let held = self.finished.len() + self.waiting.len();
            if held + exposed.len() + todo.len() > limits::STATE_SUMMANDS {
                return Err(TooLarge::Summands);
            }
        }
        self.waiting.extend(exposed.into_iter().rev());
        while let Some(summand) = self.waiting.pop_if(|it| self.calculus.redex(&it.0).is_none()) {
            self.fault = self.fault.or(self.calculus.fault(&summand.0));
            self.finished.push(summand);
        }
        Ok(())
    }

    /// Only the summand that takes the next step, with its redex marked.
    pub fn print_next(&mut self, notation: Notation) -> Result<Option<Printed>, PrintError> {
        let Some((summand, _)) = self.waiting.last() else { return Ok(None) };
        self.calculus.print(summand, self.calculus.redex(summand), notation).map(Some)
    }

    /// The state, with its next redex marked. `plus` stands between two summands.
    pub fn print(&mut self, notation: Notation, plus: &str) -> Result<Printed, PrintError> {
        let mut state = Printed::default();
        let summands = self.finished.iter().chain(self.waiting.iter().rev());
        for (position, (summand, copies)) in summands.enumerate() {
            let is_next = position == self.finished.len();
            let redex = is_next.then(|| self.calculus.redex(summand)).flatten();
            let Printed { text, mut marked, channel } =
                self.calculus.print(summand, redex, notation)?;
            state.channel = state.channel.or(channel);
            let (written, factor) = match (u32::try_from(copies), notation) {
                (Ok(few @ ..=WRITTEN_COPIES), _) => (few, String::new()),
                (_, Notation::Latex | Notation::Paper) => (1, format!(r"{copies} \cdot ")),
                _ => (1, format!("{copies} * ")),
            };
            for _ in 0..written {
                state.text.extend([if state.text.is_empty() { "" } else { plus }, &factor]);
                let start = state.text.len();
                state.marked.extend(marked.drain(..).map(|it| start + it.start..start + it.end));
                state.text.push_str(&text);
                if state.text.len() > limits::PRINTED_BYTES {
                    return Err(PrintError::TooLong);
                }
            }
        }
        Ok(state)
    }
}
