//! Reads a summand's normal form, and searches each slot of it that has a sum of its own.

use lampi_ir::outcome::{Occurrence, Token};

use super::{Explorer, Summand, size};
use crate::observe::{Next, Position, Tally};
use crate::run::count::Count;
use crate::run::machine::Fault;

/// A slot of the result that has choices or a weight of its own, and so is a search of its own.
pub(super) struct SlotSearch {
    slot: u32,
    outer: Summand,
    outer_points: usize,
    summands: Tally,
}

impl Explorer<'_> {
    pub(super) fn go_back_to(&mut self, position: Position) {
        self.reader.restore(position);
        self.merger.prefix.truncate(self.reader.packed().len());
    }

    pub(super) fn read_leaf(&mut self, token: Token) -> Result<(), Fault> {
        self.reader.leaf(token);
        self.read_on()
    }

    pub(super) fn read_abstraction(&mut self) -> Result<(), Fault> {
        self.charge_reading();
        self.machine.open(self.reader.abstraction())
    }

    pub(super) fn read_variable(&mut self, occurrence: Occurrence) -> Result<(), Fault> {
        self.discount_waiting_bags();
        let bags = self.machine.bags();
        self.work += bags.len() as u64;
        self.reader.variable(occurrence, bags);
        if !bags.is_empty() {
            if self.summand.steps > self.fuel {
                return self.abandon();
            }
            self.charge_reading();
            self.machine.defer_bags()?;
        }
        self.read_on()
    }

    pub(super) fn discount_waiting_bags(&mut self) {
        if self.machine.permutes_waiting_bags() {
            for bag in self.machine.bags().to_vec().into_iter().filter(|bag| bag.linear > 1) {
                self.open_slot_search();
                self.summand.divisor.multiply(&Count::factorial(bag.linear));
            }
        }
    }

    /// Most slots have one summand that counts once, so their search is set up only on demand.
    pub(super) fn open_slot_search(&mut self) {
        if let Some(slot) = self.reader.slot()
            && self.slots.last().is_none_or(|search| search.slot != slot)
        {
            let Summand { steps, subgoal, .. } = self.summand;
            let inner = Summand { steps, subgoal, has_route: false, ..Summand::new(0.0) };
            let outer = std::mem::replace(&mut self.summand, inner);
            let outer_points = self.points.len();
            self.slots.push(SlotSearch { slot, outer, outer_points, summands: Tally::default() });
        }
    }

    pub(super) fn abandon_slots(&mut self) {
        while let Some(search) = self.slots.pop() {
            self.held_bytes -= search.summands.bytes();
            while self.points.len() > search.outer_points {
                self.drop_point();
            }
            self.summand = search.outer;
        }
    }

    /// An infinite normal form that is tied in a knot takes no steps, and must still use up fuel.
    fn charge_reading(&mut self) {
        self.summand.steps += 1;
    }

    /// Goes on to the next part of the normal form.
    fn read_on(&mut self) -> Result<(), Fault> {
        loop {
            match self.reader.next() {
                Next::Deferred => return self.machine.resume_deferred(),
                Next::Done => return self.record(self.reader.summand()),
                Next::EndOfSlot => {}
            }
            let slot = self.reader.slot();
            if let Some(mut search) = self.slots.pop_if(|search| Some(search.slot) == slot) {
                let (summand, before) = (self.reader.summand(), search.summands.bytes());
                self.work += size(&summand);
                let divisor = self.summand.divisor.clone();
                search.summands.add(summand, self.summand.weight.value(), divisor);
                if self.points.len() > search.outer_points {
                    self.held_bytes += search.summands.bytes() - before;
                    self.slots.push(search);
                    return self.backtrack();
                }
                self.held_bytes -= before;
                self.reader.fill_slot(search.summands);
                self.summand = Summand { steps: self.summand.steps, ..search.outer };
            }
            self.reader.close_slot();
        }
    }
}
