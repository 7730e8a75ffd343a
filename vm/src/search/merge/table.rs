//! The states whose search is finished, each with its answers.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::answers::{Answer, EntryId, FEW, Weighted};
use crate::run::count::Count;
use crate::run::shapes::{Part, Renumbering, ShapeId, Shapes};

/// What is known of a state. It is the note on the state's name.
#[derive(Clone, Copy)]
pub(in crate::search) enum Status {
    Unknown,
    /// The search is inside it, so to meet it again is to go round in a circle.
    Open,
    /// It lies in a call, and leads to a value that cannot be kept.
    Leaks,
    Finished(EntryId),
}

struct Entry {
    /// None if it is only a part of other entries.
    name: Option<ShapeId>,
    /// The weight with which the state was reached. Its answers are in proportion to it.
    weight: Count,
    /// Most entries have one or two, and a hit then waits for memory once less.
    answers: SmallVec<[Weighted; 2]>,
    /// What its search would take with no merging.
    cost: u64,
    last_used: u64,
}

impl Entry {
    fn held_bytes(&self) -> usize {
        let spilled = if self.answers.spilled() { self.answers.capacity() } else { 0 };
        let digits: usize = self.answers.iter().map(|(_, weight)| weight.heap_bytes()).sum();
        spilled * size_of::<Weighted>() + digits + self.weight.heap_bytes()
    }
}

#[derive(Default)]
pub(super) struct Table {
    pub(super) shapes: Shapes,
    entries: IndexVec<EntryId, Entry>,
    /// What the entries hold outside themselves.
    held_bytes: usize,
    clock: u64,
}

impl Table {
    pub(super) fn status(&self, name: ShapeId) -> Status {
        match self.shapes.note(name).and_then(Part::as_small) {
            None => Status::Unknown,
            Some(0) => Status::Open,
            Some(1) => Status::Leaks,
            Some(number) => Status::Finished(EntryId::from_raw(number - 2)),
        }
    }

    pub(super) fn set_status(&mut self, name: ShapeId, status: Status) {
        let note = match status {
            Status::Unknown => None,
            Status::Open => Some(0),
            Status::Leaks => Some(1),
            Status::Finished(entry) => Some(entry.raw() + 2),
        };
        self.shapes.set_note(name, note.map(Part::small));
    }

    pub(super) fn insert(
        &mut self,
        name: Option<ShapeId>,
        weight: Count,
        answers: Vec<Weighted>,
        cost: u64,
    ) -> EntryId {
        self.clock += 1;
        let answers = compact(answers);
        let entry = self.entries.push(Entry { name, weight, answers, cost, last_used: self.clock });
        self.held_bytes += self.entries[entry].held_bytes();
        if let Some(name) = name {
            self.set_status(name, Status::Finished(entry));
        }
        entry
    }

    /// Notes a use of an entry, and gives the work that it saves.
    pub(super) fn touch(&mut self, entry: EntryId) -> u64 {
        self.clock += 1;
        self.entries[entry].last_used = self.clock;
        self.entries[entry].cost
    }

    /// Gives what a summand of this weight gets from an entry, in at most [`FEW`] answers.
    pub(super) fn summarise(
        &self,
        entry: EntryId,
        weight: &Count,
        mut add: impl FnMut(Answer, Count),
    ) {
        if self.entries[entry].answers.len() > FEW {
            return add(Answer::AllOf(entry), weight.clone());
        }
        self.scaled(entry, weight).for_each(|(answer, weight)| add(answer, weight));
    }

    /// The values of a call that is reached with this weight.
    pub(super) fn values(&mut self, entry: EntryId, weight: &Count) -> Vec<Weighted> {
        if self.answers_of(entry).iter().any(|(answer, _)| matches!(answer, Answer::AllOf(_))) {
            let expanded = self.expand(self.answers_of(entry).to_vec());
            self.held_bytes -= self.entries[entry].held_bytes();
            self.entries[entry].answers = compact(expanded);
            self.held_bytes += self.entries[entry].held_bytes();
        }
        self.scaled(entry, weight).collect()
    }

    /// Replaces each [`Answer::AllOf`] by what it stands for. The newest entry comes first, when all
    /// its weight has arrived, so each is read once.
    pub(super) fn expand(&self, answers: Vec<Weighted>) -> Vec<Weighted> {
        if !answers.iter().any(|(answer, _)| matches!(answer, Answer::AllOf(_))) {
            return answers;
        }
        let mut sum = BTreeMap::<Answer, Count>::from_iter(answers);
        while let Some(last) = sum.last_entry()
            && let Answer::AllOf(entry) = *last.key()
        {
            let weight = last.remove();
            for (answer, weight) in self.scaled(entry, &weight) {
                sum.entry(answer).or_insert(Count::ZERO).add(&weight);
            }
        }
        sum.into_iter().collect()
    }

    pub(super) fn bytes(&self) -> usize {
        self.shapes.bytes() + size_of_val(self.entries.as_raw_slice()) + self.held_bytes
    }

    /// The named entries that are among the most recently used quarter, or the costliest eighth.
    pub(super) fn most_useful(&self) -> IndexVec<EntryId, bool> {
        const SAMPLES: usize = 1024;
        let threshold = |measure: fn(&Entry) -> u64, share: usize| {
            let every = self.entries.len() / SAMPLES + 1;
            let mut sample: Vec<u64> = self.entries.iter().step_by(every).map(measure).collect();
            sample.sort_unstable_by(|left, right| right.cmp(left));
            sample.get(sample.len() / share).copied().unwrap_or(0)
        };
        let (recent, costly) = (threshold(|it| it.last_used, 4), threshold(|it| it.cost, 8));
        let is_useful = |it: &Entry| it.last_used > recent || it.cost > costly;
        self.entries.iter().map(|entry| entry.name.is_some() && is_useful(entry)).collect()
    }

    /// Drops the entries that are neither `kept` nor a part of one that is, or of `open` answers.
    pub(super) fn retain(&mut self, mut kept: IndexVec<EntryId, bool>, open: &mut [&mut Answer]) {
        let keep = |kept: &mut IndexVec<EntryId, bool>, answer: &Answer| {
            if let Answer::AllOf(entry) = *answer {
                kept[entry] = true;
            }
        };
        open.iter().for_each(|answer| keep(&mut kept, answer));
        for entry in self.entries.indices().rev() {
            if kept[entry] {
                self.answers_of(entry).iter().for_each(|(answer, _)| keep(&mut kept, answer));
            }
        }
        let mut numbers = IndexVec::<EntryId, EntryId>::with_capacity(kept.len());
        let renumber = |numbers: &IndexVec<EntryId, EntryId>, answer: &mut Answer| {
            if let Answer::AllOf(entry) = answer {
                *entry = numbers[*entry];
            }
        };
        let mut next = EntryId::new(0);
        self.entries.raw.retain_mut(|entry| {
            let is_kept = kept[numbers.push(next)];
            if is_kept {
                entry.answers.iter_mut().for_each(|(answer, _)| renumber(&numbers, answer));
                next += 1;
            }
            is_kept
        });
        self.entries.shrink_to_fit();
        self.held_bytes = self.entries.iter().map(Entry::held_bytes).sum();
        open.iter_mut().for_each(|answer| renumber(&numbers, answer));
    }

    /// Drops the shapes that neither an entry nor `open` names, and shows the new numbers to `mend`.
    pub(super) fn retain_shapes(
        &mut self,
        open: Vec<&mut ShapeId>,
        mend: impl FnOnce(&Renumbering),
    ) {
        let mut roots = open;
        for Entry { name, answers, .. } in &mut self.entries {
            roots.extend(name);
            roots.extend(answers.iter_mut().filter_map(|(answer, _)| value_mut(answer)));
        }
        self.shapes.retain(roots.iter().map(|root| **root).collect(), |numbers| {
            roots.into_iter().for_each(|root| numbers.mend(root));
            mend(numbers);
        });
        for entry in self.entries.indices() {
            if let Some(name) = self.entries[entry].name {
                self.set_status(name, Status::Finished(entry));
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    fn answers_of(&self, entry: EntryId) -> &[Weighted] {
        &self.entries[entry].answers
    }

    fn scaled(&self, entry: EntryId, weight: &Count) -> impl Iterator<Item = Weighted> {
        let unit = &self.entries[entry].weight;
        self.answers_of(entry).iter().map(move |(answer, own)| (*answer, own.scaled(weight, unit)))
    }
}

fn compact(answers: Vec<Weighted>) -> SmallVec<[Weighted; 2]> {
    let mut answers = SmallVec::from_vec(answers);
    answers.shrink_to_fit();
    answers
}

pub(super) fn value_mut(answer: &mut Answer) -> Option<&mut ShapeId> {
    if let Answer::Value(shape) = answer { Some(shape) } else { None }
}
