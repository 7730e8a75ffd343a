//! Names the states of a process for the search to merge.
//!
//! A state is the threads that wait for a choice or could run, all that they lead to, and what the
//! outside has received. A thread that nothing leads to waits for ever, so all that matters of such
//! threads is whether there is one.
//!
//! [`describe`] writes a state down, and [`seals`] keeps what has not changed. [`calls`] and
//! [`component`] find a part that can run on its own, [`boundary`] runs it, and [`values`] keeps its answers.

mod boundary;
mod calls;
mod component;
mod contents;
mod describe;
mod namer;
mod roots;
mod seals;
mod summary;
mod values;

use super::Scheduler;
use super::outside::{EARLIER, Outside};
use crate::core::layout::cells;
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Extent, Merging, Naming};
use crate::run::shapes::{Part, Renumbering, ShapeId};
pub(super) use boundary::Arrival;
use describe::{Described, Description, Sources};
use namer::Descriptions;
pub(super) use namer::Namer;

const RECEIPT_WORK: i64 = 30;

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

impl Merging for Scheduler<'_> {
    fn name_state(
        &mut self,
        extent: Extent,
        naming: &mut Naming,
    ) -> Result<Option<ShapeId>, Fault> {
        self.take_new_stamp();
        self.namer.begin_name(self.stamped.code());
        self.prune_offers()?;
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
        let [[lost, ok], [names, turns]] =
            [flags, counts].map(|pair| pair.map(|it| naming.shapes.number(it as u64)));
        let rest = [lost, ok, names, turns, self.name_receipts(naming), Part::small(0)];
        Ok(Some(self.namer.descriptions.state.name(whole, &rest, naming)))
    }

    /// A search for `ok` takes choices while other threads can still run, which a call cannot allow.
    fn calls(&mut self) -> Option<&mut dyn Calls> {
        (!self.seeks_ok).then_some(self)
    }

    fn renumber(&mut self, numbers: &Renumbering) {
        self.namer.renumber(numbers);
    }

    fn merging_bytes(&self) -> usize {
        self.namer.bytes()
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
