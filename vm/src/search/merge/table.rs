//! The states whose search is finished, each with its answers.

use std::collections::BTreeMap;
use std::ops::Range;

use index_vec::IndexVec;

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
    answers: Range<u32>,
    /// What its search would take with no merging.
    cost: u64,
    last_used: u64,
}

#[derive(Default)]
pub(super) struct Table {
    pub(super) shapes: Shapes,
    entries: IndexVec<EntryId, Entry>,
    answers: Vec<Weighted>,
    digit_bytes: usize,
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
        self.digit_bytes += weight.heap_bytes();
        let answers = self.store(answers);
        self.clock += 1;
        let entry = self.entries.push(Entry { name, weight, answers, cost, last_used: self.clock });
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
            self.entries[entry].answers = self.store(expanded);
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
        let lists = size_of_val(self.entries.as_raw_slice()) + size_of_val(&self.answers[..]);
        self.shapes.bytes() + lists + self.digit_bytes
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
        let mut old_answers = std::mem::take(&mut self.answers);
        let mut numbers = IndexVec::<EntryId, EntryId>::with_capacity(kept.len());
        let renumber = |numbers: &IndexVec<EntryId, EntryId>, answer: &mut Answer| {
            if let Answer::AllOf(entry) = answer {
                *entry = numbers[*entry];
            }
        };
        self.digit_bytes = 0;
        for (entry, is_kept) in std::mem::take(&mut self.entries).into_iter().zip(kept) {
            numbers.push(self.entries.next_idx());
            if is_kept {
                let answers = self.store(old_answers[range(&entry.answers)].iter_mut().map(|it| {
                    renumber(&numbers, &mut it.0);
                    (it.0, std::mem::replace(&mut it.1, Count::ZERO))
                }));
                self.digit_bytes += entry.weight.heap_bytes();
                self.entries.push(Entry { answers, ..entry });
            }
        }
        open.iter_mut().for_each(|answer| renumber(&numbers, answer));
    }

    /// Drops the shapes that neither an entry nor `open` names, and shows the new numbers to `mend`.
    pub(super) fn retain_shapes(
        &mut self,
        open: Vec<&mut ShapeId>,
        mend: impl FnOnce(&Renumbering),
    ) {
        let names = self.entries.iter_mut().filter_map(|entry| entry.name.as_mut());
        let values = self.answers.iter_mut().filter_map(|(answer, _)| value_mut(answer));
        let roots: Vec<&mut ShapeId> = open.into_iter().chain(names).chain(values).collect();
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
        &self.answers[range(&self.entries[entry].answers)]
    }

    fn scaled(&self, entry: EntryId, weight: &Count) -> impl Iterator<Item = Weighted> {
        let unit = &self.entries[entry].weight;
        self.answers_of(entry).iter().map(move |(answer, own)| (*answer, own.scaled(weight, unit)))
    }

    fn store(&mut self, answers: impl IntoIterator<Item = Weighted>) -> Range<u32> {
        let start = self.answers.len();
        self.answers.extend(answers);
        let stored = &self.answers[start..];
        self.digit_bytes += stored.iter().map(|(_, weight)| weight.heap_bytes()).sum::<usize>();
        start as u32..self.answers.len() as u32
    }
}

pub(super) fn value_mut(answer: &mut Answer) -> Option<&mut ShapeId> {
    if let Answer::Value(shape) = answer { Some(shape) } else { None }
}

fn range(answers: &Range<u32>) -> Range<usize> {
    answers.start as usize..answers.end as usize
}
