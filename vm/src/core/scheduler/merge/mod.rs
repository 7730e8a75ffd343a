//! Names the states of a process for the search to merge.
//!
//! A state is the threads that wait for a choice or could run, all that they lead to, and what the
//! outside has received. A thread that nothing leads to waits for ever, so all that matters of such
//! threads is whether there is one.

mod boundary;
mod calls;
mod component;
mod contents;
mod describe;
mod roots;
mod seals;
mod summary;
mod values;

use std::cell::OnceCell;

use super::Scheduler;
use super::outside::{EARLIER, Outside};
use crate::core::code::{Code, FreeNames};
use crate::core::layout::cells;
use crate::heap::{Header, Tracer, Word};
use crate::run::Merge;
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Extent, Merging, Naming};
use crate::run::shapes::{Part, Renumbering, ShapeId};
pub(super) use boundary::Arrival;
use boundary::Cut;
use calls::Failures;
use describe::{Described, Description, Sources};
use roots::Roots;
use values::Values;

const RECEIPT_WORK: i64 = 30;
const FEW_WRITES: usize = 256;
/// Up to about this many nodes, writing them out costs less than sealing them.
const NEAR_NODES: usize = 12;
/// [`Merge::Always`] is for tests, whose states are small.
const FORCED_NEAR_NODES: usize = 2;

/// What a summand keeps for merging.
#[derive(Clone, Copy)]
pub(super) struct Merged {
    /// A list of the calls that it is in.
    calls: Word,
    /// Present once the innermost has returned, with a list of the refusals that wait for its caller.
    arrival: Option<Arrival>,
    refusals: Word,
    /// At a choice of what a call gives, a record of its values.
    offered: Word,
    /// A part of the list of receipts that has a name, in the shapes of that generation.
    named_receipts: Word,
    receipts_name: Part,
    generation: u32,
}

impl Merged {
    pub const NOTHING: Self = Self {
        calls: Word::NIL,
        arrival: None,
        refusals: Word::NIL,
        offered: Word::NIL,
        named_receipts: Word::NIL,
        receipts_name: Part::small(0),
        generation: 0,
    };

    pub fn roots(&mut self) -> [&mut Word; 4] {
        [&mut self.calls, &mut self.refusals, &mut self.offered, &mut self.named_receipts]
    }

    pub fn has_arrived(&self) -> bool {
        self.arrival.is_some()
    }
}

/// The three meet the same nodes in different orders, and so cannot share their seals.
#[derive(Default)]
struct Descriptions {
    state: Description,
    /// A call, and then its caller.
    call: Description,
    /// What those two have in common.
    shared: Description,
}

impl Descriptions {
    fn all(&mut self) -> [&mut Description; 3] {
        [&mut self.state, &mut self.call, &mut self.shared]
    }
}

#[derive(Default)]
pub(super) struct Namer {
    descriptions: Descriptions,
    /// Whether any description has met more than the near nodes, and so must hear of writes.
    has_seals: bool,
    /// Channels that it has heard of, each with its header before the write.
    writes: Vec<(Word, Header)>,
    most_writes: usize,
    /// Names that the last description found at the end of many links.
    long_links: Vec<Word>,
    is_forced: bool,
    free_names: OnceCell<Option<FreeNames>>,
    /// The call that has been named.
    named_call: Option<(Cut, Described)>,
    /// A channel with an earlier stamp has not been written to since the last choice.
    stamp_at_choice: usize,
    /// The same since the last name.
    stamp_at_name: usize,
    failures: Failures,
    values: Values,
    /// Counts the times that shapes have been renumbered.
    generation: u32,
}

impl Namer {
    pub fn new(merge: Merge) -> Self {
        Self { is_forced: merge == Merge::Always, ..Self::default() }
    }

    /// Comes after a write to a channel that had this header. Only the first since the last name is news.
    #[inline]
    pub fn note_channel_write(&mut self, channel: Word, header: Header) {
        if self.has_seals && header.code() < self.stamp_at_name {
            self.writes.push((channel, header));
            if self.writes.len() > self.most_writes {
                self.review_writes();
            }
        }
    }

    /// Tells the seals of the writes that the search has not undone. Comes before a name or a collection.
    #[inline(never)]
    pub fn review_writes(&mut self) {
        for (channel, header) in self.writes.drain(..).filter(|it| it.0.header() != it.1) {
            self.descriptions.all().into_iter().for_each(|it| it.seals.suspect(channel, header));
        }
    }

    pub fn note_group_write(&mut self, group: Word) {
        if self.has_seals {
            self.descriptions.all().into_iter().for_each(|it| it.seals.note_write(group));
        }
    }

    /// Comes after the last root of a collection.
    pub fn follow_objects(&mut self, tracer: &mut Tracer) {
        self.long_links.clear();
        if self.has_seals {
            tracer.close();
            self.descriptions.all().into_iter().for_each(|it| it.seals.follow_objects(tracer));
        }
    }

    pub fn free_names(&mut self, code: &Code) -> Option<&mut FreeNames> {
        self.free_names.get_or_init(|| FreeNames::new(code));
        self.free_names.get_mut()?.as_mut()
    }
}

impl Merging for Scheduler<'_> {
    fn name_state(
        &mut self,
        extent: Extent,
        naming: &mut Naming,
    ) -> Result<Option<ShapeId>, Fault> {
        self.take_new_stamp();
        self.namer.review_writes();
        self.namer.long_links.clear();
        self.prune_offers()?;
        self.namer.stamp_at_name = self.stamped.code();
        let call = self.innermost_call();
        let Some(whole) = self.describe_state(call.is_none(), naming) else { return Ok(None) };
        let Scheduler { summand, .. } = *self;
        let outer_waiting = call.map_or(0, |call| call.outer_waiting());
        let has_lost_thread = summand.waiting > outer_waiting + whole.summary.waiting;
        if let (Extent::Call, Some(call)) = (extent, call) {
            let flags = CallFlags {
                has_effect: has_lost_thread || summand.is_ok != call.was_ok(),
                is_ok: summand.is_ok,
                has_sums_set_aside: self.has_sums_set_aside(),
            };
            return Ok(Some(self.namer.descriptions.state.name(whole, &[flags.part()], naming)));
        }
        let flags = [has_lost_thread, summand.is_ok].map(usize::from);
        let counts = [summand.outside.names_received, summand.turns_in_round];
        let [[a, b], [c, d]] =
            [flags, counts].map(|pair| pair.map(|it| naming.shapes.number(it as u64)));
        let rest = [a, b, c, d, self.name_receipts(naming), Part::small(0)];
        Ok(Some(self.namer.descriptions.state.name(whole, &rest, naming)))
    }

    /// A search for `ok` takes choices while other threads can still run, which a call cannot allow.
    fn calls(&mut self) -> Option<&mut dyn Calls> {
        (!self.seeks_ok).then_some(self)
    }

    fn renumber(&mut self, numbers: &Renumbering) {
        let namer = &mut self.namer;
        (namer.descriptions, namer.has_seals, namer.writes) = Default::default();
        namer.generation += 1;
        namer.values.renumber(numbers);
        namer.free_names.get_mut().into_iter().flatten().for_each(FreeNames::forget_lists);
    }

    fn merging_bytes(&self) -> usize {
        let Namer { descriptions: Descriptions { state, call, shared }, values, .. } = &self.namer;
        let names =
            self.namer.free_names.get().and_then(Option::as_ref).map_or(0, FreeNames::bytes);
        let writes = self.namer.writes.capacity() * size_of::<(Word, Header)>();
        state.bytes() + call.bytes() + shared.bytes() + values.bytes() + names + writes
    }
}

/// What the name of a state inside a call says beside its threads.
struct CallFlags {
    /// Whether it has reached `ok` or left a thread stuck, which no value could tell its caller.
    has_effect: bool,
    is_ok: bool,
    has_sums_set_aside: bool,
}

impl CallFlags {
    /// It is odd, while the name of any other state ends in 0.
    fn part(&self) -> Part {
        let flags = [self.has_effect, self.is_ok, self.has_sums_set_aside, true];
        Part::small(flags.into_iter().fold(0, |bits, flag| bits << 1 | u32::from(flag)))
    }
}

impl Scheduler<'_> {
    /// Answers a choice of the process, or of what a call gives.
    pub(super) fn answer(&mut self, branch: u32) -> Result<(), Fault> {
        // Each branch begins a turn, so that a state's future does not depend on the steps before it.
        (self.summand.steps_in_turn, self.summand.renewals) = (self.turn_steps(), 0);
        self.take_new_stamp();
        self.namer.stamp_at_choice = self.stamped.code();
        while let Some(name) = self.namer.long_links.pop() {
            self.find(name);
        }
        let offered = std::mem::replace(&mut self.summand.merged.offered, Word::NIL);
        match self.innermost_call().filter(|_| offered != Word::NIL) {
            Some(call) => match offered.fields().nth(branch as usize) {
                Some(value) => self.go_on_from(value, call),
                None => self.bring_back_caller(call),
            },
            None => {
                self.take_branch(branch);
                Ok(())
            }
        }
    }

    fn describe_state(&mut self, with_offers: bool, naming: &mut Naming) -> Option<Described> {
        let postponed = self.summand.postponed;
        let is_checked = cfg!(debug_assertions) && self.namer.is_forced;
        self.with_sources(naming, |Descriptions { state, .. }, from, roots| {
            let describe = |description: &mut Description, from: &mut Sources| {
                description.begin();
                description.add_part(from, |out| {
                    roots.threads(postponed, out);
                    if with_offers {
                        roots.offers(out);
                    }
                })
            };
            let described = describe(state, from)?;
            if is_checked {
                let (mut fresh, work) = (Description::default(), from.naming.work);
                if let Some(expected) = describe(&mut fresh, from) {
                    let name = state.name(described, &[], from.naming);
                    assert_eq!(name, fresh.name(expected, &[], from.naming), "a seal is stale");
                }
                from.naming.work = work;
            }
            Some(described)
        })
    }

    fn with_sources<R>(
        &mut self,
        naming: &mut Naming,
        describe: impl FnOnce(&mut Descriptions, &mut Sources, &Roots) -> Option<R>,
    ) -> Option<R> {
        self.namer.free_names(self.code)?;
        let spare_bytes = naming.most_bytes.saturating_sub(self.merging_bytes());
        let offers = self.open_offers();
        let Self { code, heap, namer, ready, preempted, .. } = self;
        let roots = Roots { ready, preempted, offers };
        let free_names = namer.free_names.get_mut()?.as_mut()?;
        let near_nodes = if namer.is_forced { FORCED_NEAR_NODES } else { NEAR_NODES };
        let long_links = &mut namer.long_links;
        let mut from =
            Sources { code, heap, free_names, naming, long_links, near_nodes, spare_bytes };
        let result = describe(&mut namer.descriptions, &mut from, &roots);
        let known: usize = namer.descriptions.all().iter().map(|it| it.seals.objects()).sum();
        (namer.has_seals, namer.most_writes) = (known > 0, FEW_WRITES + 2 * known);
        result
    }

    fn name_receipts(&mut self, naming: &mut Naming) -> Part {
        let (Outside { receipts, .. }, merged) = (self.summand.outside, &mut self.summand.merged);
        if merged.generation != self.namer.generation {
            (merged.named_receipts, merged.receipts_name) =
                (Word::NIL, Merged::NOTHING.receipts_name);
            merged.generation = self.namer.generation;
        }
        let new: Vec<_> =
            cells(receipts, EARLIER).take_while(|&it| it != merged.named_receipts).collect();
        for receipt in new.into_iter().rev() {
            naming.work += RECEIPT_WORK;
            let words =
                receipt.fields().take(EARLIER).map(|it| naming.shapes.number(it.bits() as u64));
            let parts: Vec<_> = words.chain([merged.receipts_name]).collect();
            merged.receipts_name = naming.shapes.intern(&parts).into();
        }
        merged.named_receipts = receipts;
        merged.receipts_name
    }
}
