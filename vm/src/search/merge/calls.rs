//! Subgoals whose answers are values.
//!
//! A call gathers its values, and gives them to its caller when its last summand has ended. If one
//! cannot be kept, or gathering does not pay, the call *leaks*: it gives what it has, and from then on
//! lets each value through as it comes. The states that led to a value that could not be kept are
//! marked, so that no later call goes down to it only to leak again.

use super::{Clock, EntryId, Merger, ROOT, Status, Subgoal, SubgoalId, Weighted};
use crate::run::count::Count;
use crate::run::shapes::ShapeId;

/// A call that does not pay holds back its values for this much work, and each next one for twice as
/// much. So an endless call still gives partial results.
pub(super) const FIRST_CALL_WORK: u64 = 4_000_000;

/// What the search goes on with after a call.
pub(in crate::search) struct CallResult {
    pub(in crate::search) values: Vec<Weighted>,
    pub(in crate::search) caller: SubgoalId,
    pub(in crate::search) share: f64,
}

impl Merger {
    pub(in crate::search) fn open_call(
        &mut self,
        name: ShapeId,
        (parent, weight): (SubgoalId, &Count),
        share: f64,
        now: Clock,
    ) -> SubgoalId {
        let itself = self.subgoals.next_idx();
        self.open(Subgoal {
            share,
            ..Subgoal::new(Some(name), weight.clone(), (parent, itself), now)
        })
    }

    /// The innermost call that a subgoal lies in.
    #[inline]
    pub(in crate::search) fn call_around(&self, subgoal: SubgoalId) -> Option<SubgoalId> {
        Some(self.subgoals[subgoal].call).filter(|&call| call != ROOT)
    }

    pub(in crate::search) fn is_leaking(&self, call: SubgoalId) -> bool {
        self.subgoals[call].is_leaking
    }

    pub(in crate::search) fn has_values(&self, call: SubgoalId) -> bool {
        !self.subgoals[call].answers.is_empty()
    }

    /// The part of the whole search that has been reserved for what follows a call's values.
    pub(in crate::search) fn take_share(&mut self, call: SubgoalId) -> f64 {
        std::mem::take(&mut self.subgoals[call].share)
    }

    pub(in crate::search) fn older_points(&self, subgoal: SubgoalId) -> usize {
        self.subgoals[subgoal].points
    }

    /// Whether a call should keep one more value to itself.
    pub(in crate::search) fn may_gather(&mut self, call: SubgoalId, now: Clock) -> bool {
        let Subgoal { opened_at, is_leaking, .. } = self.subgoals[call];
        if is_leaking || opened_at < self.overdue_before {
            return false;
        }
        if now.work - opened_at > self.call_work && !self.credit.is_paying(now.work) {
            self.overdue_before = opened_at + 1;
            self.call_work = self.call_work.saturating_mul(2);
            return false;
        }
        !self.credit.is_deep_in_debt()
    }

    /// Makes the call around a subgoal let its values through from now on, starting with those
    /// that it has gathered. The states on the way down to the subgoal get `status`.
    pub(in crate::search) fn leak(&mut self, mut subgoal: SubgoalId, status: Status) {
        let call = self.subgoals[subgoal].call;
        if std::mem::replace(&mut self.subgoals[call].is_leaking, true) {
            return;
        }
        loop {
            let name = self.subgoals[subgoal].name;
            self.spill(subgoal);
            name.inspect(|&name| self.table.set_status(name, status));
            if subgoal == call {
                return;
            }
            subgoal = self.subgoals[subgoal].parent;
        }
    }

    /// Takes the values of a call that is leaking or has no choice point left.
    pub(in crate::search) fn leave_call(&mut self, call: SubgoalId, now: Clock) -> CallResult {
        let is_finished = now.points <= self.subgoals[call].points;
        while is_finished && self.subgoals.last_idx() > call {
            self.close_newest(now);
        }
        let answers = self.take_answers(call);
        let values = self.table.expand(answers);
        let (caller, share) = (self.subgoals[call].parent, self.take_share(call));
        if is_finished {
            let (subgoal, cost) = self.pop(now);
            if subgoal.name.is_some() {
                self.table.insert(subgoal.name, subgoal.weight, values.clone(), cost);
            }
        }
        CallResult { values, caller, share }
    }

    /// The values of a call that a summand of this weight has reached again.
    pub(in crate::search) fn reuse_call(
        &mut self,
        entry: EntryId,
        (subgoal, weight): (SubgoalId, &Count),
    ) -> Vec<Weighted> {
        self.note_hit(entry, subgoal);
        self.table.values(entry, weight)
    }
}
