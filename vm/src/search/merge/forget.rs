//! Keeps the tables inside the memory that the rest of the run leaves them.

use super::table::{Status, value_mut};
use super::{Clock, Merger, SubgoalId};
use crate::observe::Tally;
use crate::run::budget::Account;
use crate::run::merging::Merging;
use crate::run::shapes::Shapes;

/// Below this, forgetting costs more than it gives.
const LEAST_BYTES: usize = 64 << 10;

pub(super) struct Room {
    /// What the tables may take without harm to the run.
    safe_bytes: usize,
    /// They forget sooner if a test asks for it.
    test_bytes: Option<usize>,
    /// What was left after they last forgot, if that was all that they could do without.
    needed_bytes: usize,
}

impl Room {
    pub(super) fn new(test_bytes: Option<usize>) -> Self {
        Self { safe_bytes: 0, test_bytes, needed_bytes: 0 }
    }

    pub(super) fn left_beside(&self, table_bytes: usize) -> usize {
        self.safe_bytes.saturating_sub(table_bytes)
    }

    /// Leaves some of the safe memory for the next name.
    fn full_bytes(&self) -> usize {
        self.test_bytes.unwrap_or(self.safe_bytes - self.safe_bytes / 8)
    }
}

impl Merger {
    /// Works out the room, from an account that holds `held_bytes` for the tables. They get at most
    /// half of the budget, and less if the heaps might need it to be copied.
    pub(in crate::search) fn measure_room(&mut self, account: &Account, held_bytes: usize) {
        let (limit, others) = (account.limit(), account.used_by_all() - held_bytes);
        let spare = limit.saturating_sub(others.saturating_mul(5) / 2).max((limit - others) / 4);
        self.room.safe_bytes = spare.min(limit / 2).min(Shapes::MOST_BYTES);
    }

    /// Whether forgetting is due. `machine_bytes` is what the machine holds for merging.
    #[inline]
    pub(in crate::search) fn is_full(&self, machine_bytes: usize) -> bool {
        let (bytes, needed) = (self.bytes() + machine_bytes, self.room.needed_bytes);
        let least_gain = self.room.test_bytes.unwrap_or(LEAST_BYTES.min(self.room.safe_bytes / 4));
        bytes > self.room.full_bytes() && bytes > needed + needed / 4 + least_gain
    }

    /// Forgets most entries, or all if that is not enough. `current` is the summand's subgoal, if
    /// nothing else stands for it outside the choice points; it may be replaced by an older one.
    pub(in crate::search) fn forget(
        &mut self,
        machine: &mut dyn Merging,
        tally: &mut Tally,
        current: Option<&mut SubgoalId>,
        now: Clock,
    ) {
        self.settle_root(tally);
        self.retain(self.table.most_useful(), machine);
        self.room.needed_bytes = 0;
        if self.bytes() + machine.merging_bytes() <= self.room.full_bytes() / 4 * 3 {
            return;
        }
        self.settle(tally);
        for call in self.subgoals.indices() {
            let answers = self.take_answers(call);
            for (value, weight) in self.table.expand(answers) {
                self.add(call, value, weight);
            }
        }
        // Subgoals pile up along last branches, where the search itself keeps nothing.
        if let Some(current) = current {
            while *current == self.subgoals.last_idx()
                && self.subgoals[*current].call != *current
                && self.subgoals[*current].points >= now.points
            {
                *current = self.pop(now).0.parent;
            }
            self.subgoals.shrink_to_fit();
        }
        self.retain(index_vec::index_vec![false; self.table.len()], machine);
        self.room.needed_bytes = self.bytes() + machine.merging_bytes();
    }

    fn retain(
        &mut self,
        kept: index_vec::IndexVec<super::EntryId, bool>,
        machine: &mut dyn Merging,
    ) {
        let mut answers: Vec<_> =
            self.subgoals.iter_mut().flat_map(|subgoal| subgoal.answers.answers_mut()).collect();
        self.table.retain(kept, &mut answers);
        self.prefix.truncate(0);
        let shapes = self.subgoals.iter_mut().flat_map(|subgoal| {
            subgoal
                .name
                .as_mut()
                .into_iter()
                .chain(subgoal.answers.answers_mut().filter_map(value_mut))
        });
        self.table.retain_shapes(shapes.collect(), |numbers| machine.renumber(numbers));
        for name in self.subgoals.iter().filter_map(|subgoal| subgoal.name) {
            self.table.set_status(name, Status::Open);
        }
    }
}
