//! What a state leads to: a weighted sum of answers.

use crate::observe::OutcomeId;
use crate::run::count::Count;
use crate::run::shapes::ShapeId;

index_vec::define_index_type! {
    /// An entry of the table. Its answers name only earlier entries.
    pub(in crate::search) struct EntryId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::search) enum Answer {
    /// The end of a summand.
    Outcome(OutcomeId),
    /// The end of a call.
    Value(ShapeId),
    /// All the answers of an entry, which are too many to copy.
    AllOf(EntryId),
}

pub(in crate::search) type Weighted = (Answer, Count);

/// Up to this many answers are searched one by one, and copied from state to state.
pub(super) const FEW: usize = 8;

/// A sum that is still growing. A long one combines its equal answers whenever it has doubled.
#[derive(Default)]
pub(super) struct Answers {
    list: Vec<Weighted>,
    combined: usize,
    bytes: usize,
}

impl Answers {
    pub(super) fn add(&mut self, answer: Answer, weight: Count) {
        if self.list.len() <= FEW
            && let Some((_, total)) = self.list.iter_mut().find(|(known, _)| *known == answer)
        {
            self.bytes -= total.heap_bytes();
            total.add(&weight);
            self.bytes += total.heap_bytes();
            return;
        }
        self.bytes += bytes_of(&weight);
        self.list.push((answer, weight));
        if self.list.len() > 2 * self.combined.max(FEW) {
            self.combine();
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn answers_mut(&mut self) -> impl Iterator<Item = &mut Answer> {
        self.list.iter_mut().map(|(answer, _)| answer)
    }

    /// Each answer once.
    pub(super) fn finish(mut self) -> Vec<Weighted> {
        if self.list.len() > FEW {
            self.combine();
        }
        self.list
    }

    fn combine(&mut self) {
        self.list.sort_by_key(|&(answer, _)| answer);
        self.list.dedup_by(|(answer, weight), (kept, total)| {
            let is_equal = answer == kept;
            if is_equal {
                total.add(weight);
            }
            is_equal
        });
        self.combined = self.list.len();
        self.bytes = self.list.iter().map(|(_, weight)| bytes_of(weight)).sum();
    }
}

/// The memory of one answer, with room for its list to double.
pub(super) fn bytes_of(weight: &Count) -> usize {
    2 * size_of::<Weighted>() + weight.heap_bytes()
}
