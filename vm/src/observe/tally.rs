//! The count of each distinct outcome.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use lampi_ir::outcome::Outcome;
use num_bigint::BigUint;

use crate::run::count::Count;

#[derive(Default)]
pub(crate) struct Tally {
    /// Summands with one outcome and one divisor are added up before they are divided.
    counts: HashMap<(Outcome, Count), Count>,
    bytes: usize,
}

impl Tally {
    /// Counts `outcome` another `count / divisor` times.
    pub(crate) fn add(&mut self, outcome: Outcome, count: &Count, divisor: Count) {
        let total = self.counts.entry((outcome, divisor)).or_insert_with_key(|(outcome, _)| {
            let contents = match outcome {
                Outcome::Head(_) => 0,
                Outcome::Normal(form) => form.bytes(),
                Outcome::Process(observed) => {
                    observed.received.iter().map(|(_, words)| 2 * size_of_val(&words[..])).sum()
                }
            };
            // The table has room to spare, and sorting it makes a second one.
            self.bytes += contents + count.heap_bytes() + 3 * size_of::<(Outcome, Count, Count)>();
            Count::ZERO
        });
        total.add(count);
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        if self.counts.is_empty() {
            *self = other;
            return;
        }
        for ((outcome, divisor), count) in other.counts {
            self.add(outcome, &count, divisor);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn sorted(self) -> Vec<(Outcome, BigUint)> {
        let mut totals = BTreeMap::<Outcome, BigUint>::new();
        for ((outcome, divisor), count) in self.counts {
            *totals.entry(outcome).or_default() += count.divided_by(divisor).into_big();
        }
        totals.into_iter().collect()
    }
}
