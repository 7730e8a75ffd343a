//! Sums and `permute`. Both wait until nothing else can run, so that their branches share the work.
//!
//! A `permute` gives its body fresh names, in a *group* with the channels that they stand for. A name
//! picks its channel when it is first used. If all that are left meet `none`, every order does the
//! same, and one is followed for them all.

use super::Scheduler;
use crate::core::code::{Field, Op, TableId};
use crate::core::layout::{Channel, State, Thread, cells};
use crate::heap::chain::FIRST_SLOT;
use crate::heap::{Header, Heap, Word};
use crate::run::machine::{Choice, Fault, Resource};

/// The fields of a group: two counts, then each channel that is not taken, then each name.
const LEFT: usize = 0;
const REFUSED: usize = 1;
const FIRST_CHANNEL: usize = 2;

/// The fields of a postponed thread, after its own two.
const NEXT: usize = 2;
const NAME: usize = 3;
const AFTERWARDS: usize = 4;

/// What becomes of a postponed thread once its name has a channel.
#[derive(Clone, Copy)]
enum Afterwards {
    Retry,
    Refuse,
    Nothing,
}

fn size(group: Word) -> usize {
    (group.header().fields() - FIRST_CHANNEL) / 2
}

/// A group's counts, its channels and its names, with `NIL` for those that have found each other.
pub(super) fn group_contents(group: Word) -> impl Iterator<Item = Word> {
    let first_name = FIRST_CHANNEL + size(group);
    let if_open = |name| if Channel(name).state().is_unordered() { name } else { Word::NIL };
    group.fields().take(first_name).chain(group.fields().skip(first_name).map(if_open))
}

pub(super) fn postponed_entries(list: Word) -> impl Iterator<Item = Word> {
    cells(list, NEXT)
}

/// A list of copies of some entries, followed by `rest`.
pub(super) fn postponed_list(heap: &mut Heap, entries: &[Word], rest: Word) -> Result<Word, Fault> {
    entries.iter().try_rfold(rest, |rest, entry| {
        let relinked = |(index, word)| if index == NEXT { rest } else { word };
        heap.alloc(entry.header(), entry.fields().enumerate().map(relinked))
    })
}

/// Of an entry of the list: what follows its choice and its name, its thread if that is to run, and
/// the rest of the list.
pub(super) fn postponed_parts(entry: Word) -> ([Word; 2], Option<Thread>, Word) {
    let will_run = entry.field(AFTERWARDS).as_int() == Afterwards::Retry as usize;
    let words = [AFTERWARDS, NAME].map(|field| entry.field(field));
    (words, will_run.then(|| Thread::of(entry)), entry.field(NEXT))
}

impl Scheduler<'_> {
    pub(super) fn permute(
        &mut self,
        thread: Thread,
        names: TableId,
        is_late: bool,
    ) -> Result<(), Fault> {
        let locations = &self.code.tables.names[names];
        let header = Header::record(FIRST_CHANNEL + 2 * locations.len());
        let group = self.heap.alloc(header, [Word::int(locations.len())])?;
        let body = self.start_frame(thread.next())?;
        for (position, &location) in locations.iter().enumerate() {
            let name = self.new_channel()?;
            self.set_state(name, State::Unordered, group);
            self.heap.set(group, FIRST_CHANNEL + position, self.code.lookup(thread, location));
            self.heap.set(group, FIRST_CHANNEL + locations.len() + position, name.0);
            self.bind(body, Field((FIRST_SLOT + position) as u32), name.0);
            if !is_late {
                self.wait_for_choice(thread, name.0, Afterwards::Nothing)?;
            }
        }
        self.ready.push(body);
        if locations.len() >= 2 {
            self.orders = Some(locations.len() as u32);
            self.need_attention();
        }
        Ok(())
    }

    /// Puts off a sum, or a thread that needs the channel of `name`.
    #[inline(never)]
    pub(super) fn postpone(&mut self, thread: Thread, name: Word) -> Result<(), Fault> {
        self.wait_for_choice(thread, name, Afterwards::Retry)
    }

    pub(super) fn postpone_refusal(&mut self, name: Channel, by: Thread) -> Result<(), Fault> {
        self.wait_for_choice(by, name.0, Afterwards::Refuse)
    }

    pub(super) fn refuse_unordered(&mut self, name: Channel, by: Thread) -> Result<(), Fault> {
        let group = name.payload();
        self.set_state(name, State::Refused, group);
        self.add_to(group, REFUSED, 1);
        self.postpone_refusal(name, by)?;
        if group.field(REFUSED) == group.field(LEFT) {
            let names = group.fields().skip(FIRST_CHANNEL + size(group)).map(Channel);
            let names: Vec<_> = names.filter(|name| name.state().is_unordered()).collect();
            for (name, resource) in names.into_iter().zip(resources(group)) {
                self.assign(name, resource.position);
            }
        }
        Ok(())
    }

    fn wait_for_choice(
        &mut self,
        thread: Thread,
        name: Word,
        afterwards: Afterwards,
    ) -> Result<(), Fault> {
        let [pc, frame] = thread.words();
        let (rest, afterwards) = (self.summand.postponed, Word::int(afterwards as usize));
        self.summand.postponed = self.heap.record([pc, frame, rest, name, afterwards])?;
        Ok(())
    }

    /// Looks at the first postponed thread: gives its choice, or lets it go on if it has none.
    pub(super) fn next_choice(&mut self) -> Option<Choice> {
        let entry = self.summand.postponed;
        let (thread, name) = (Thread::of(entry), entry.field(NAME));
        if let Op::Choose(table) = self.code.ops[thread.pc] {
            return Some(Choice::Sum(self.code.tables.branches[table].len() as u32));
        }
        let channel = self.find(name);
        if channel.state().is_unordered() {
            let resources = resources(channel.payload());
            match resources[..] {
                [only] => self.assign(channel, only.position),
                _ => return Some(Choice::Fetch(resources)),
            }
            return None;
        }
        self.summand.postponed = entry.field(NEXT);
        match entry.field(AFTERWARDS).as_int() {
            afterwards if afterwards == Afterwards::Retry as usize => self.ready.push(thread),
            afterwards if afterwards == Afterwards::Refuse as usize => {
                self.refusals.push((name, thread))
            }
            _ => {}
        }
        None
    }

    /// Answers the choice that [`Self::next_choice`] gave.
    pub(super) fn take_branch(&mut self, branch: u32) {
        let entry = self.summand.postponed;
        let thread = Thread::of(entry);
        if let Op::Choose(table) = self.code.ops[thread.pc] {
            self.summand.postponed = entry.field(NEXT);
            self.ready.push(thread.at(self.code.tables.branches[table][branch as usize].1));
        } else {
            let name = self.find(entry.field(NAME));
            self.assign(name, branch);
        }
    }

    fn assign(&mut self, name: Channel, position: u32) {
        let (group, field) = (name.payload(), FIRST_CHANNEL + position as usize);
        self.add_to(group, LEFT, -1);
        if name.state() == State::Refused {
            self.add_to(group, REFUSED, -1);
        }
        self.set_state(name, State::Link, group.field(field));
        self.update(group, field, Word::NIL);
    }

    fn add_to(&mut self, group: Word, field: usize, change: isize) {
        self.update(
            group,
            field,
            Word::int(group.field(field).as_int().wrapping_add_signed(change)),
        );
    }

    fn update(&mut self, group: Word, field: usize, value: Word) {
        if !self.points.is_empty() {
            self.group_trail.record(group, field);
        }
        self.namer.note_group_write(group);
        self.heap.set(group, field, value);
    }
}

fn resources(group: Word) -> Vec<Resource> {
    let is_left = |&position: &usize| group.field(FIRST_CHANNEL + position) != Word::NIL;
    let resource = |position| Resource { position: position as u32, copies: 1 };
    (0..size(group)).filter(is_left).map(resource).collect()
}
