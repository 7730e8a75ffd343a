//! The count of each distinct outcome.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use index_vec::IndexVec;
use lampi_ir::outcome::Outcome;
use num_bigint::BigUint;

use crate::run::count::Count;

index_vec::define_index_type! {
    /// An outcome with a divisor, in one [`Tally`].
    pub(crate) struct OutcomeId = u32;
}

/// Summands with one outcome and one divisor are added up before they are divided.
struct Row {
    outcome: Outcome,
    divisor: Count,
    total: Count,
    hash: u64,
}

#[derive(Default)]
pub(crate) struct Tally {
    rows: IndexVec<OutcomeId, Row>,
    index: HashTable<OutcomeId>,
    hasher: DefaultHashBuilder,
    bytes: usize,
}

impl Tally {
    /// Counts `outcome` another `count / divisor` times.
    pub(crate) fn add(&mut self, outcome: Outcome, count: &Count, divisor: Count) {
        let id = self.intern(outcome, divisor);
        self.add_to(id, count);
    }

    /// Makes a row, if there is none, for an outcome that is still to be counted.
    pub(crate) fn intern(&mut self, outcome: Outcome, divisor: Count) -> OutcomeId {
        let (hash, rows) = (self.hasher.hash_one(&outcome), &mut self.rows);
        let is_equal = |&id: &OutcomeId| rows[id].outcome == outcome && rows[id].divisor == divisor;
        if let Some(&id) = self.index.find(hash, is_equal) {
            return id;
        }
        // The rows have room to spare, and sorting them makes a second list.
        self.bytes += contents_bytes(&outcome) + 3 * size_of::<Row>();
        let id = rows.push(Row { outcome, divisor, total: Count::ZERO, hash });
        self.index.insert_unique(hash, id, |&id| rows[id].hash);
        id
    }

    pub(crate) fn add_to(&mut self, id: OutcomeId, count: &Count) {
        let total = &mut self.rows[id].total;
        self.bytes -= total.heap_bytes();
        total.add(count);
        self.bytes += total.heap_bytes();
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        if self.rows.is_empty() {
            *self = other;
            return;
        }
        other.rows.into_iter().for_each(|row| self.add(row.outcome, &row.total, row.divisor));
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn sorted(self) -> Vec<(Outcome, BigUint)> {
        let divided = |row: Row| (row.outcome, row.total.divided_by(&row.divisor).into_big());
        let mut counts: Vec<_> = self.rows.into_iter().map(divided).collect();
        counts.sort_unstable_by(|(left, _), (right, _)| left.cmp(right));
        counts.dedup_by(|(outcome, count), (kept, total)| {
            let is_equal = outcome == kept;
            if is_equal {
                *total += &*count;
            }
            is_equal
        });
        counts
    }
}

fn contents_bytes(outcome: &Outcome) -> usize {
    match outcome {
        Outcome::Head(_) => 0,
        Outcome::Normal(form) => form.bytes(),
        Outcome::Process(observed) => {
            observed.received.iter().map(|(_, words)| 2 * size_of_val(&words[..])).sum()
        }
    }
}
