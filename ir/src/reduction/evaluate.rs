//! Reduces every summand to its head.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::{Calculus, Reduced, Rule, TooLarge, Weighted};
use crate::integer::ArithmeticFault;
use crate::outcome::{Outcome, Outcomes};
use crate::{Dialect, limits};

pub struct Evaluation {
    pub outcomes: Outcomes,
    pub steps: u64,
    /// Whether every summand came to its end.
    pub is_complete: bool,
    /// Whether some summand ended as neither a result nor a process that the outside can read.
    pub is_stuck: bool,
    /// The error that ended it, so that it is not complete.
    pub fault: Option<ArithmeticFault>,
}

/// Gives up on a summand after `fuel` steps, and on all once `should_stop` says so.
pub fn evaluate<C: Calculus>(
    mut calculus: C,
    fuel: u64,
    mut should_stop: impl FnMut() -> bool,
) -> Evaluation {
    let mut search = Search {
        todo: vec![(calculus.start(), 1u32.into(), 0)],
        counts: BTreeMap::new(),
        steps: 0,
        is_complete: true,
        is_stuck: false,
        fault: None,
    };
    while !search.todo.is_empty() {
        if should_stop() || search.advance(&mut calculus, fuel).is_err() || search.fault.is_some() {
            search.is_complete = false;
            break;
        }
    }
    let Search { counts, steps, is_complete, is_stuck, fault, .. } = search;
    let mut totals = BTreeMap::<Outcome, BigUint>::new();
    for ((outcome, divisor), count) in counts {
        *totals.entry(outcome).or_default() += (count + &divisor - 1u32) / divisor;
    }
    let (counts, free) = (totals.into_iter().collect(), calculus.free_variables());
    let outcomes = Outcomes { counts, free, dialect: Dialect::Resource };
    Evaluation { outcomes, steps, is_complete, is_stuck, fault }
}

struct Search<S> {
    /// Each summand with its copies, and the steps that led to it.
    todo: Vec<(S, BigUint, u64)>,
    /// By outcome and divisor.
    counts: BTreeMap<(Outcome, BigUint), BigUint>,
    steps: u64,
    is_complete: bool,
    is_stuck: bool,
    fault: Option<ArithmeticFault>,
}

impl<S> Search<S> {
    fn advance(&mut self, calculus: &mut impl Calculus<Summand = S>, fuel: u64) -> Reduced<()> {
        let Some((mut summand, mut copies, mut steps)) = self.todo.pop() else { return Ok(()) };
        let next = if let Some(parts) = calculus.expose(&mut summand)? {
            parts
        } else if let Some(redex) = calculus.redex(&summand) {
            if steps >= fuel {
                self.is_complete = false;
                return Ok(());
            }
            let is_own = u64::from(calculus.rule(redex) != Rule::OUTSIDE);
            (steps, self.steps) = (steps + is_own, self.steps + is_own);
            let sum = calculus.contract(summand, redex)?;
            copies *= sum.copies;
            sum.summands
        } else if let Some(fault) = calculus.fault(&summand) {
            self.fault = Some(fault);
            return Ok(());
        } else {
            match calculus.outcome(&summand) {
                Some(Weighted { outcome, times, divisor }) => {
                    *self.counts.entry((outcome, divisor)).or_default() += copies * times;
                }
                None => self.is_stuck = true,
            }
            return Ok(());
        };
        self.todo.extend(next.into_iter().rev().map(|summand| (summand, copies.clone(), steps)));
        if self.todo.len() > limits::STATE_SUMMANDS { Err(TooLarge::Summands) } else { Ok(()) }
    }
}
