//! Follows one subtree of the choices, depth first, on one machine.
//!
//! A bag of k multiplies a summand's weight by k! when it is bound. A fetch that takes one of m
//! equal resources, of r that are left, then keeps m/r of the weight. So orders that nothing
//! looks at are counted and never visited.

use lampi_ir::outcome::{Head, Occurrence, Outcome, Token};

use super::route::{Branches, Route, Turn};
use crate::observe::{Next, Position, Reader, Tally};
use crate::run::Goal;
use crate::run::budget::Account;
use crate::run::count::Count;
use crate::run::machine::{Choice, Fault, Machine, Stop};

/// What the search's own work for one stop of the machine is reckoned as, in steps.
const STOP_COST: i64 = 8;

/// How much a summand counts, and what it has cost.
#[derive(Clone)]
struct Summand {
    weight: Count,
    /// The orders of waiting bags that the machine has taken and the result does not count.
    divisor: Count,
    steps: u64,
    /// Its part of the whole search, if all branches of a choice were as large.
    share: f64,
}

impl Summand {
    fn new(share: f64) -> Self {
        Self { weight: Count::ONE, divisor: Count::ONE, steps: 0, share }
    }
}

struct ChoicePoint {
    branches: Branches,
    summand: Summand,
    position: Position,
    turns: usize,
    /// [`Totals::steps`] when it was made.
    made_at: u64,
}

/// A slot of the result that has choices or a weight of its own, and so is a search of its own.
struct SlotSearch {
    slot: u32,
    outer: Summand,
    outer_points: usize,
    summands: Tally,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) steps: u64,
    pub(super) summands: u64,
    pub(super) share_done: f64,
}

pub(super) struct Explorer<'a> {
    pub(super) machine: Box<dyn Machine + 'a>,
    goal: Goal,
    /// Steps for each summand.
    pub(super) fuel: u64,
    /// With a seed, it follows one branch at random from each choice and never goes back.
    pub(super) dice: Option<u64>,
    pub(super) tally: Tally,
    pub(super) totals: Totals,
    pub(super) busy: bool,
    pub(super) has_chosen: bool,
    pub(super) found_ok: bool,
    pub(super) ran_out_of_fuel: bool,
    summand: Summand,
    summand_ended_at: u64,
    reader: Reader,
    points: Vec<ChoicePoint>,
    slots: Vec<SlotSearch>,
    /// The branches taken outside slots, followed by the ones that the route still prescribes.
    turns: Vec<Turn>,
    turns_taken: usize,
    account: Account,
    /// The memory of the choice points' and the slot searches' own allocations.
    held_bytes: usize,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(
        machine: Box<dyn Machine + 'a>,
        goal: Goal,
        fuel: u64,
        account: Account,
    ) -> Self {
        Self {
            machine,
            goal,
            fuel,
            dice: None,
            tally: Tally::default(),
            totals: Totals::default(),
            busy: false,
            has_chosen: false,
            found_ok: false,
            ran_out_of_fuel: false,
            summand: Summand::new(1.0),
            summand_ended_at: 0,
            reader: Reader::default(),
            points: Vec::new(),
            slots: Vec::new(),
            turns: Vec::new(),
            turns_taken: 0,
            account,
            held_bytes: 0,
        }
    }

    pub(super) fn begin(&mut self, route: Route) -> Result<(), Fault> {
        self.summand = Summand::new(route.share);
        self.summand_ended_at = self.totals.steps;
        self.reader.restore(Position::default());
        (self.turns, self.turns_taken, self.busy) = (route.turns, 0, true);
        self.machine.start()
    }

    /// Works for about `slice` steps, or until the subtree is done.
    pub(super) fn advance(&mut self, mut slice: i64) -> Result<(), Fault> {
        while slice > 0 && self.busy {
            let allowed = self.fuel.saturating_sub(self.summand.steps).min(slice as u64) as i64;
            let mut left = allowed;
            let stop = self.machine.run(&mut left)?;
            let spent = allowed - left;
            self.summand.steps += spent as u64;
            self.totals.steps += spent as u64;
            slice -= spent + STOP_COST + self.summand.weight.heap_bytes() as i64 / 8;
            self.handle(stop, &mut slice)?;
        }
        let stacks = size_of_val(&self.points[..])
            + size_of_val(&self.slots[..])
            + size_of_val(&self.turns[..]);
        self.account.hold(2 * stacks + self.held_bytes + self.reader.bytes() + self.tally.bytes())
    }

    /// The steps since a summand last came to its end.
    pub(super) fn steps_in_summand(&self) -> u64 {
        self.totals.steps - self.summand_ended_at
    }

    /// Gives away a branch of the oldest choice that has cost more since than it did to reach,
    /// because whoever takes it must reach it again.
    pub(super) fn give_away(&mut self) -> Option<Route> {
        let outside_slots = self.slots.first().map_or(self.points.len(), |slot| slot.outer_points);
        let point =
            self.points[..outside_slots].iter_mut().find(|point| !point.branches.is_empty())?;
        if self.totals.steps - point.made_at < point.summand.steps {
            return None;
        }
        let turn = point.branches.next_back()?;
        Some(Route {
            turns: [&self.turns[..point.turns], &[turn]].concat(),
            share: point.summand.share,
        })
    }

    fn handle(&mut self, stop: Stop, slice: &mut i64) -> Result<(), Fault> {
        let lazy = self.goal != Goal::Normal;
        match stop {
            Stop::Paused if self.summand.steps >= self.fuel => self.abandon(),
            Stop::Paused => Ok(()),
            Stop::Input => self.machine.feed(None),
            Stop::Orders(size) => {
                self.open_slot_search();
                self.summand.weight.multiply(&Count::factorial(size));
                Ok(())
            }
            Stop::Choice(choice) => self.branch(choice),
            Stop::Process(observed) => {
                self.found_ok |= observed.ok;
                self.record(Outcome::Process(*observed), slice)
            }
            Stop::Read { part, is_last } => match self.reader.append(&part, is_last) {
                Some(outcome) => self.record(outcome, slice),
                None => Ok(()),
            },
            Stop::Ok if lazy => {
                self.found_ok = true;
                self.record(Outcome::Head(Head::Ok), slice)
            }
            Stop::Fail if lazy => self.record(Outcome::Head(Head::Fail), slice),
            Stop::Abstraction if lazy => self.record(Outcome::Head(Head::Abstraction), slice),
            Stop::Variable(occurrence) if lazy => {
                self.discount_waiting_bags();
                let applied = !self.machine.bags().is_empty();
                self.record(Outcome::Head(Head::Variable { occurrence, applied }), slice)
            }
            Stop::Ok => self.read_leaf(Token::Ok, slice),
            Stop::Fail => self.read_leaf(Token::Fail, slice),
            Stop::Abstraction => {
                self.charge_reading();
                self.machine.open(self.reader.abstraction())
            }
            Stop::Variable(occurrence) => self.read_variable(occurrence, slice),
        }
    }

    /// An infinite normal form that is tied in a knot takes no steps, and must still use up fuel.
    fn charge_reading(&mut self) {
        self.summand.steps += 1;
    }

    fn read_leaf(&mut self, token: Token, slice: &mut i64) -> Result<(), Fault> {
        self.reader.leaf(token);
        self.read_on(slice)
    }

    fn read_variable(&mut self, occurrence: Occurrence, slice: &mut i64) -> Result<(), Fault> {
        self.discount_waiting_bags();
        let bags = self.machine.bags();
        *slice -= bags.len() as i64;
        self.reader.variable(occurrence, bags);
        if !bags.is_empty() {
            if self.summand.steps > self.fuel {
                return self.abandon();
            }
            self.charge_reading();
            self.machine.defer_bags()?;
        }
        self.read_on(slice)
    }

    fn discount_waiting_bags(&mut self) {
        if self.machine.permutes_waiting_bags() {
            for bag in self.machine.bags().to_vec().into_iter().filter(|bag| bag.linear > 1) {
                self.open_slot_search();
                self.summand.divisor.multiply(&Count::factorial(bag.linear));
            }
        }
    }

    /// Goes on to the next part of the normal form.
    fn read_on(&mut self, slice: &mut i64) -> Result<(), Fault> {
        loop {
            match self.reader.next() {
                Next::Deferred => return self.machine.resume_deferred(),
                Next::Done => return self.record(self.reader.summand(), slice),
                Next::EndOfSlot => {}
            }
            let slot = self.reader.slot();
            if let Some(mut search) = self.slots.pop_if(|search| Some(search.slot) == slot) {
                let (summand, before) = (self.reader.summand(), search.summands.bytes());
                *slice -= size(&summand);
                search.summands.add(summand, &self.summand.weight, self.summand.divisor.clone());
                if self.points.len() > search.outer_points {
                    self.held_bytes += search.summands.bytes() - before;
                    self.slots.push(search);
                    return self.backtrack();
                }
                self.held_bytes -= before;
                self.reader.fill_slot(search.summands);
                self.summand = Summand { steps: self.summand.steps, ..search.outer };
            }
            self.reader.leave_slot();
        }
    }

    /// Most slots have one summand that counts once, so their search is set up only on demand.
    fn open_slot_search(&mut self) {
        if let Some(slot) = self.reader.slot()
            && self.slots.last().is_none_or(|search| search.slot != slot)
        {
            let inner = Summand { steps: self.summand.steps, ..Summand::new(0.0) };
            let outer = std::mem::replace(&mut self.summand, inner);
            let outer_points = self.points.len();
            self.slots.push(SlotSearch { slot, outer, outer_points, summands: Tally::default() });
        }
    }

    fn branch(&mut self, choice: Choice) -> Result<(), Fault> {
        self.has_chosen = true;
        self.open_slot_search();
        if self.slots.is_empty() && self.turns_taken < self.turns.len() {
            self.turns_taken += 1;
            return self.follow(self.turns[self.turns_taken - 1]);
        }
        let mut branches = Branches::new(choice);
        self.summand.share /= branches.len() as f64;
        let skipped = self.dice.as_mut().map_or(0, |dice| roll(dice) % branches.len().max(1));
        let Some(turn) = branches.nth(skipped) else { return self.abandon() };
        if self.dice.is_none() && !branches.is_empty() {
            self.machine.save()?;
            let point = ChoicePoint {
                branches,
                summand: self.summand.clone(),
                position: self.reader.save(),
                turns: self.turns.len(),
                made_at: self.totals.steps,
            };
            self.held_bytes += point.heap_bytes();
            self.points.push(point);
        }
        self.take(turn)
    }

    fn take(&mut self, turn: Turn) -> Result<(), Fault> {
        if self.slots.is_empty() {
            self.turns.push(turn);
            self.turns_taken = self.turns.len();
        }
        self.follow(turn)
    }

    fn follow(&mut self, turn: Turn) -> Result<(), Fault> {
        self.summand.weight.keep_share(turn.copies, turn.of);
        self.machine.choose(turn.branch)
    }

    fn record(&mut self, outcome: Outcome, slice: &mut i64) -> Result<(), Fault> {
        *slice -= size(&outcome);
        if self.goal != Goal::FindOk {
            self.tally.add(outcome, &self.summand.weight, self.summand.divisor.clone());
        }
        self.totals.summands += 1;
        self.end_summand()
    }

    /// Gives up on a summand, and on all of it if it is in a slot, whose sum would be wrong.
    fn abandon(&mut self) -> Result<(), Fault> {
        self.ran_out_of_fuel = true;
        while let Some(search) = self.slots.pop() {
            self.held_bytes -= search.summands.bytes();
            while self.points.len() > search.outer_points {
                self.drop_point();
            }
            self.summand = search.outer;
        }
        self.end_summand()
    }

    fn end_summand(&mut self) -> Result<(), Fault> {
        self.totals.share_done += self.summand.share;
        self.summand_ended_at = self.totals.steps;
        self.backtrack()
    }

    fn backtrack(&mut self) -> Result<(), Fault> {
        while let Some(point) = self.points.last_mut() {
            let Some(turn) = point.branches.next() else {
                self.drop_point();
                continue;
            };
            self.machine.restore();
            self.reader.restore(point.position);
            self.summand.clone_from(&point.summand);
            self.turns.truncate(point.turns);
            if point.branches.is_empty() {
                self.drop_point();
            }
            return self.take(turn);
        }
        self.busy = false;
        Ok(())
    }

    fn drop_point(&mut self) {
        self.held_bytes -= self.points.pop().map_or(0, |point| point.heap_bytes());
        self.machine.discard();
    }
}

impl ChoicePoint {
    fn heap_bytes(&self) -> usize {
        self.branches.heap_bytes() + self.summand.weight.heap_bytes()
    }
}

fn size(outcome: &Outcome) -> i64 {
    if let Outcome::Normal(form) = outcome { form.bytes() as i64 } else { 1 }
}

/// One step of a linear congruential generator, of which the high half is good enough here.
fn roll(dice: &mut u64) -> usize {
    *dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    (*dice >> 32) as usize
}
