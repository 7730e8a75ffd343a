//! Names the states of a process for the search to merge.
//!
//! A state is the threads that wait for a choice or could run, all that they lead to, and what the
//! outside has received. A thread that nothing leads to waits for ever, so all that matters of such
//! threads is whether there is one.

mod calls;
mod describe;

use hashbrown::HashMap;

use super::Scheduler;
use super::choice::postponed_threads;
use super::outside::{EARLIER, Outside};
use crate::core::layout::{Channel, cells};
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Extent, Merging, Naming};
use crate::run::shapes::{Part, Renumbering, ShapeId};
use describe::Description;

const RECEIPT_WORK: i64 = 30;

/// What a summand keeps for merging.
#[derive(Clone, Copy)]
pub(super) struct Merged {
    /// A list of the calls that it is in.
    calls: Word,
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
        offered: Word::NIL,
        named_receipts: Word::NIL,
        receipts_name: Part::small(0),
        generation: 0,
    };

    pub fn roots(&mut self) -> [&mut Word; 3] {
        [&mut self.calls, &mut self.offered, &mut self.named_receipts]
    }
}

/// Its descriptions hold addresses, and so are good only until the machine runs again.
#[derive(Default)]
pub(super) struct Namer {
    state: Description,
    call: Description,
    caller: Description,
    /// The channel on which the call that has been named is to answer.
    boundary: Option<Channel>,
    /// Whether a turn has ended since the last choice.
    has_run_long: bool,
    /// A channel with an earlier stamp has not been written to since the last choice.
    stamp_at_choice: usize,
    values: HashMap<ShapeId, Box<[Word]>>,
    value_bytes: usize,
    /// Counts the times that shapes have been renumbered.
    generation: u32,
}

impl Merging for Scheduler<'_> {
    fn name_state(
        &mut self,
        extent: Extent,
        naming: &mut Naming,
    ) -> Result<Option<ShapeId>, Fault> {
        let mut state = std::mem::take(&mut self.namer.state);
        self.describe_threads(&mut state, naming);
        let call = self.innermost_call();
        if call.is_none() {
            self.describe_offers(&mut state, naming);
        }
        let is_whole = state.close(self.code, call.map(|call| call.boundary()), naming);
        let name = is_whole.then(|| match (extent, call) {
            (Extent::Call, Some(call)) => {
                let has_lost_thread = self.summand.waiting > call.outer_waiting() + state.waiting;
                let has_effect = has_lost_thread || self.summand.is_ok != call.was_ok();
                self.name_in_call(&mut state, has_effect, naming)
            }
            _ => {
                let has_lost_thread = self.summand.waiting > state.waiting;
                let flags = [has_lost_thread, self.summand.is_ok].map(usize::from);
                let counts = [self.summand.outside.names_received, self.summand.turns_in_round];
                flags.into_iter().chain(counts).for_each(|number| state.number(number, naming));
                state.parts.extend([self.name_receipts(naming), Part::small(0)]);
                naming.shapes.intern(&state.parts)
            }
        });
        self.namer.state = state;
        Ok(name)
    }

    /// A search for `ok` takes choices while other threads can still run, which a call cannot allow.
    fn calls(&mut self) -> Option<&mut dyn Calls> {
        (!self.seeks_ok).then_some(self)
    }

    fn renumber(&mut self, numbers: &Renumbering) {
        let namer = &mut self.namer;
        let values = std::mem::take(&mut namer.values);
        (namer.state, namer.call, namer.caller, namer.value_bytes) = Default::default();
        namer.generation += 1;
        for (name, words) in values {
            numbers.get(name).inspect(|&name| self.namer.keep_value(name, &words));
        }
    }

    fn merging_bytes(&self) -> usize {
        let Namer { state, call, caller, values, value_bytes, .. } = &self.namer;
        state.bytes() + call.bytes() + caller.bytes() + 2 * values.allocation_size() + value_bytes
    }
}

impl Namer {
    fn keep_value(&mut self, name: ShapeId, words: &[Word]) {
        self.values.entry(name).or_insert_with(|| {
            self.value_bytes += size_of_val(words);
            words.into()
        });
    }
}

impl Scheduler<'_> {
    /// Begins a description with the threads that no channel holds.
    fn describe_threads(&self, out: &mut Description, naming: &mut Naming) {
        out.clear();
        let postponed = || postponed_threads(self.summand.postponed);
        let counts = [postponed().count(), self.ready.len(), self.preempted.len()];
        counts.into_iter().for_each(|count| out.number(count, naming));
        for (afterwards, name, thread) in postponed() {
            [afterwards, name].into_iter().for_each(|word| out.word(word, naming));
            thread.inspect(|&thread| out.ready_thread(self.code, thread, naming));
        }
        for &thread in self.ready.iter().chain(&self.preempted) {
            out.ready_thread(self.code, thread, naming);
        }
    }

    /// The free channels on which the outside has something to accept.
    fn describe_offers(&self, out: &mut Description, naming: &mut Naming) {
        let offers = cells(self.summand.outside.offers, 1).map(|offer| Channel(offer.field(0)));
        let mut offers: Vec<_> = offers.filter(|&it| self.outside_takes(it.state(), it)).collect();
        offers.sort_unstable_by_key(|channel| channel.0.field(Channel::NUMBER).as_int());
        offers.dedup();
        out.number(offers.len(), naming);
        offers.into_iter().for_each(|channel| out.word(channel.0, naming));
    }

    /// A state inside a call, which has had an effect if it cannot end with a value alone.
    fn name_in_call(
        &self,
        state: &mut Description,
        has_effect: bool,
        naming: &mut Naming,
    ) -> ShapeId {
        let flags = u32::from(has_effect) << 2 | u32::from(self.summand.is_ok) << 1 | 1;
        state.parts.push(Part::small(flags));
        naming.shapes.intern(&state.parts)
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
