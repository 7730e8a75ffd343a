//! Merging: what follows a state is searched once, however often the state is reached.
//!
//! This is tabling, as in logic programming. A choice that the machine has named opens a *subgoal*,
//! which gathers the answers of the summands below it. When the search has gone back past it, it
//! becomes an entry of the table. A later choice with that name takes the entry's answers, scaled by
//! the ratio of the two weights. A subgoal that leads back to itself never closes, so it never
//! becomes an entry.
//!
//! The answers of most subgoals are outcomes. Those of a *call*, and of the subgoals inside one, are
//! values, and the search goes on once from each distinct value:
//!
//! ```text
//! (true + not true + false) a b       the call is the sum; the frame `_ a b` is set aside
//!     answers: true, 2 * false        then `true a b` runs with weight 1, `false a b` with 2
//! ```

mod answers;
mod calls;
mod credit;
mod forget;
mod prefix;
mod table;

use index_vec::IndexVec;

use crate::observe::Tally;
use crate::run::count::Count;
use crate::run::machine::Fault;
use crate::run::merging::Naming;
use crate::run::shapes::{Part, ShapeId};
use crate::run::{Merge, Options};
pub(super) use answers::{Answer, EntryId, Weighted};
use answers::{Answers, FEW};
pub(super) use calls::CallResult;
use calls::FIRST_CALL_WORK;
use credit::Credit;
use prefix::Prefix;
pub(super) use table::Status;
use table::Table;

/// What it takes to look a name up, and to keep or use its entry.
const LOOKUP_WORK: i64 = 100;

index_vec::define_index_type! { pub(super) struct SubgoalId = u32; }

/// The subgoal of all the search, which has no name and never closes.
pub(super) const ROOT: SubgoalId = SubgoalId::from_raw_unchecked(0);

struct Subgoal {
    /// None once some of its answers have gone elsewhere.
    name: Option<ShapeId>,
    weight: Count,
    answers: Answers,
    parent: SubgoalId,
    /// The innermost call that it lies in or is, or else [`ROOT`].
    call: SubgoalId,
    /// The number of older choice points.
    points: usize,
    /// The search's work when it was opened, and what hits have saved in it since.
    opened_at: u64,
    saved: u64,
    /// For a call: whether it has given up gathering values, and lets each one through.
    is_leaking: bool,
    /// For a call: the part of the whole search that is reserved for what follows its values.
    share: f64,
}

/// Where the search stands.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// The work that it has done, in steps, apart from merging.
    pub(super) work: u64,
    /// The number of its choice points.
    pub(super) points: usize,
}

pub(super) struct Merger {
    table: Table,
    /// Oldest first. A subgoal's parent is older, though not always by one.
    subgoals: IndexVec<SubgoalId, Subgoal>,
    subgoal_bytes: usize,
    pub(super) prefix: Prefix,
    credit: Credit,
    /// Calls that were opened before this much work let their values through.
    overdue_before: u64,
    call_work: u64,
    room: forget::Room,
    pub(super) states: u64,
    pub(super) hits: u64,
    /// The work of merging itself.
    pub(super) work: i64,
}

impl Merger {
    pub(super) fn new(options: &Options) -> Self {
        let root = Subgoal::new(None, Count::ONE, (ROOT, ROOT), Clock { work: 0, points: 0 });
        Self {
            table: Table::default(),
            subgoal_bytes: root.bytes(),
            subgoals: index_vec::index_vec![root],
            prefix: Prefix::default(),
            credit: Credit::new(options.merge == Merge::Always),
            overdue_before: 0,
            call_work: FIRST_CALL_WORK,
            room: forget::Room::new(options.merge_table_bytes),
            states: 0,
            hits: 0,
            work: 0,
        }
    }

    /// Whether to name the choice at hand, whose subtree is thought to take this much work.
    #[inline]
    pub(super) fn is_due(&mut self, now: Clock, subtree: u64) -> bool {
        self.credit.allows(now.work, now.points, subtree)
    }

    pub(super) fn prefers_one_thread(&self, now: Clock) -> bool {
        self.credit.prefers_one_thread(now.work)
    }

    /// Pays for a name that `describe` makes.
    pub(super) fn name(
        &mut self,
        describe: impl FnOnce(&mut Naming) -> Result<Option<ShapeId>, Fault>,
    ) -> Result<Option<ShapeId>, Fault> {
        let (most_work, most_bytes) = self.allowance();
        let mut naming = Naming { shapes: &mut self.table.shapes, work: 0, most_work, most_bytes };
        let (name, work) = (describe(&mut naming)?, naming.work);
        self.credit.note_name(work, self.credit.most_work());
        self.spend(work);
        Ok(name)
    }

    /// Pays for a name for what has been read of the result.
    pub(super) fn name_prefix(&mut self, read: &[u8]) -> Option<Part> {
        let (most_work, most_bytes) = self.allowance();
        let mut naming = Naming { shapes: &mut self.table.shapes, work: 0, most_work, most_bytes };
        let (name, work) = (self.prefix.name(read, &mut naming), naming.work);
        self.spend(work);
        name
    }

    pub(super) fn look_up(&mut self, name: ShapeId) -> Status {
        self.spend(LOOKUP_WORK);
        self.table.status(name)
    }

    pub(super) fn open_state(
        &mut self,
        name: ShapeId,
        (parent, weight): (SubgoalId, &Count),
        now: Clock,
    ) -> SubgoalId {
        let call = self.subgoals[parent].call;
        self.open(Subgoal::new(Some(name), weight.clone(), (parent, call), now))
    }

    pub(super) fn add(&mut self, subgoal: SubgoalId, answer: Answer, weight: Count) {
        self.change_answers(subgoal, |_, answers| answers.add(answer, weight));
    }

    /// Gives a subgoal the answers of a state that a summand of this weight has reached again.
    pub(super) fn reuse(&mut self, entry: EntryId, (subgoal, weight): (SubgoalId, &Count)) {
        self.note_hit(entry, subgoal);
        self.add_entry(subgoal, entry, weight);
    }

    /// Closes the subgoals that the newest choice point is not in.
    #[inline]
    pub(super) fn close_finished(&mut self, now: Clock) {
        while self.subgoals.len() > 1
            && self.subgoals.last().is_some_and(|it| it.points >= now.points)
        {
            self.close_newest(now);
        }
    }

    /// Notes that a branch of the choice point with this many older ones goes to another thread.
    pub(super) fn lose_branch(&mut self, older_points: usize) {
        let around = self.subgoals.iter().take_while(|it| it.points <= older_points).count();
        (0..around).for_each(|subgoal| self.spoil(SubgoalId::new(subgoal)));
    }

    /// Moves every outcome that has been found so far to the tally. The open subgoals are spoilt.
    pub(super) fn settle(&mut self, tally: &mut Tally) {
        self.subgoals.indices().for_each(|subgoal| self.spill(subgoal));
        self.settle_root(tally);
    }

    pub(super) fn bytes(&self) -> usize {
        self.table.bytes() + self.subgoal_bytes
    }

    fn settle_root(&mut self, tally: &mut Tally) {
        let answers = self.take_answers(ROOT);
        for (answer, weight) in self.table.expand(answers) {
            let Answer::Outcome(outcome) = answer else { unreachable!("values stay in calls") };
            tally.add_to(outcome, &weight);
        }
    }

    /// The most work and memory for one name.
    fn allowance(&self) -> (i64, usize) {
        let bytes = self.room.left_beside(self.bytes());
        (self.credit.most_work().min((bytes / Naming::BYTES_PER_WORK) as i64), bytes)
    }

    fn spend(&mut self, work: i64) {
        self.credit.spend(work);
        self.work += work;
    }

    fn note_hit(&mut self, entry: EntryId, subgoal: SubgoalId) {
        let (saved, subgoal) = (self.table.touch(entry), &mut self.subgoals[subgoal]);
        subgoal.saved = subgoal.saved.saturating_add(saved);
        self.credit.save(saved);
        self.hits += 1;
    }

    fn open(&mut self, subgoal: Subgoal) -> SubgoalId {
        if let Some(name) = subgoal.name {
            self.table.set_status(name, Status::Open);
        }
        self.states += 1;
        self.subgoal_bytes += subgoal.bytes();
        self.subgoals.push(subgoal)
    }

    /// Removes the newest subgoal, whose answers have been taken, and gives its cost with no merging.
    fn pop(&mut self, now: Clock) -> (Subgoal, u64) {
        let subgoal = self.subgoals.pop().expect("the root stays");
        self.subgoal_bytes -= subgoal.bytes();
        let saved = &mut self.subgoals[subgoal.parent].saved;
        *saved = saved.saturating_add(subgoal.saved);
        let cost = subgoal.saved.saturating_add(now.work - subgoal.opened_at);
        (subgoal, cost)
    }

    /// A call gets here only after it has leaked all its values.
    fn close_newest(&mut self, now: Clock) {
        let answers = self.take_answers(self.subgoals.last_idx());
        let (Subgoal { name, weight, parent, .. }, cost) = self.pop(now);
        if name.is_none() && answers.len() <= FEW {
            return answers
                .into_iter()
                .for_each(|(answer, weight)| self.add(parent, answer, weight));
        }
        let entry = self.table.insert(name, weight.clone(), answers, cost);
        self.add_entry(parent, entry, &weight);
    }

    /// Keeps a subgoal from becoming an entry.
    fn spoil(&mut self, subgoal: SubgoalId) {
        if let Some(name) = self.subgoals[subgoal].name.take() {
            self.table.set_status(name, Status::Unknown);
        }
    }

    /// Spoils a subgoal, and hands its answers to the call that it lies in, or to the root.
    fn spill(&mut self, subgoal: SubgoalId) {
        self.spoil(subgoal);
        let call = self.subgoals[subgoal].call;
        if call != subgoal {
            for (answer, weight) in self.take_answers(subgoal) {
                self.add(call, answer, weight);
            }
        }
    }

    fn add_entry(&mut self, subgoal: SubgoalId, entry: EntryId, weight: &Count) {
        self.change_answers(subgoal, |table, answers| {
            table.summarise(entry, weight, |answer, weight| answers.add(answer, weight));
        });
    }

    fn take_answers(&mut self, subgoal: SubgoalId) -> Vec<Weighted> {
        self.change_answers(subgoal, |_, answers| std::mem::take(answers).finish())
    }

    #[inline]
    fn change_answers<R>(
        &mut self,
        subgoal: SubgoalId,
        change: impl FnOnce(&Table, &mut Answers) -> R,
    ) -> R {
        let answers = &mut self.subgoals[subgoal].answers;
        self.subgoal_bytes -= answers.bytes();
        let result = change(&self.table, answers);
        self.subgoal_bytes += answers.bytes();
        result
    }
}

impl Subgoal {
    fn new(
        name: Option<ShapeId>,
        weight: Count,
        (parent, call): (SubgoalId, SubgoalId),
        now: Clock,
    ) -> Self {
        Self {
            name,
            weight,
            answers: Answers::default(),
            parent,
            call,
            points: now.points,
            opened_at: now.work,
            saved: 0,
            is_leaking: false,
            share: 0.0,
        }
    }

    /// Its memory apart from its answers, with room for the list of subgoals to double.
    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + self.weight.heap_bytes()
    }
}
