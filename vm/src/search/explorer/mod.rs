//! Follows one subtree of the choices, depth first, on one machine.
//!
//! A bag of k multiplies a summand's weight by k! when it is bound. A fetch that takes one of m
//! equal resources, of r that are left, then keeps m/r of the weight. So orders that nothing
//! looks at are counted and never visited.

mod choices;
mod merging;
mod reading;

use lampi_ir::outcome::{Head, Outcome, Token};

use super::findings::Findings;
use super::merge::{Answer, Merger, ROOT, SubgoalId};
use super::route::{Route, Turn};
use crate::observe::{Position, Reader, Tally};
use crate::run::budget::Account;
use crate::run::count::{Count, Product};
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::{Goal, Merge, Options, Stats};
use choices::ChoicePoint;
use reading::SlotSearch;

/// What the search's own work for one stop of the machine is reckoned as, in steps.
const STOP_STEPS: u64 = 16;
/// A summand that has taken this many steps may never end, so others get a turn beside it.
const LONG_SUMMAND_STEPS: u64 = 4_000_000;

/// How much a summand counts, and what it has cost.
#[derive(Clone)]
struct Summand {
    weight: Product,
    /// The orders of waiting bags that the machine has taken and the result does not count.
    divisor: Count,
    steps: u64,
    /// Its part of the whole search, if all branches of a choice were as large.
    share: f64,
    /// The work below it, if that is like the last finished branch beside it.
    subtree_work: f64,
    /// The innermost subgoal that it is a part of.
    subgoal: SubgoalId,
    /// Whether another machine could find it by its turns, which a choice of merged values is not.
    has_route: bool,
}

impl Summand {
    fn new(share: f64) -> Self {
        let (weight, divisor) = (Count::ONE.into(), Count::ONE);
        Self { weight, divisor, steps: 0, share, subtree_work: 0.0, subgoal: ROOT, has_route: true }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) steps: u64,
    pub(super) summands: u64,
    pub(super) share_done: f64,
}

pub(super) struct Explorer<'a> {
    machine: Box<dyn Machine + 'a>,
    goal: Goal,
    /// Steps for each summand.
    pub(super) fuel: u64,
    /// With a seed, it follows one branch at random from each choice and never goes back.
    pub(super) dice: Option<u64>,
    /// Not with fuel, since a state's future then depends on the steps before it.
    pub(super) may_merge: bool,
    pub(super) totals: Totals,
    pub(super) busy: bool,
    pub(super) has_chosen: bool,
    pub(super) found_ok: bool,
    ran_out_of_fuel: bool,
    tally: Tally,
    summand: Summand,
    summand_ended_at: u64,
    /// The machine's steps, and the search's own work reckoned in steps.
    work: u64,
    reader: Reader,
    points: Vec<ChoicePoint>,
    slots: Vec<SlotSearch>,
    /// The branches taken outside slots, followed by the ones that the route still prescribes.
    turns: Vec<Turn>,
    turns_taken: usize,
    merger: Merger,
    account: Account,
    /// The memory of the choice points' and the slot searches' own allocations.
    held_bytes: usize,
    /// The part of the account that is for merging.
    merging_bytes: usize,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(
        mut machine: Box<dyn Machine + 'a>,
        options: &Options,
        account: Account,
    ) -> Self {
        let wants_merging = options.merge != Merge::Off && options.fuel.is_none();
        Self {
            may_merge: wants_merging && machine.merging().is_some(),
            machine,
            goal: options.goal,
            fuel: options.fuel.unwrap_or(u64::MAX),
            dice: None,
            totals: Totals::default(),
            busy: false,
            has_chosen: false,
            found_ok: false,
            ran_out_of_fuel: false,
            tally: Tally::default(),
            summand: Summand::new(1.0),
            summand_ended_at: 0,
            work: 0,
            reader: Reader::default(),
            points: Vec::new(),
            slots: Vec::new(),
            turns: Vec::new(),
            turns_taken: 0,
            merger: Merger::new(options),
            account,
            held_bytes: 0,
            merging_bytes: 0,
        }
    }

    pub(super) fn begin(&mut self, route: Route) -> Result<(), Fault> {
        self.summand = Summand::new(route.share);
        self.summand_ended_at = self.totals.steps;
        self.go_back_to(Position::default());
        (self.turns, self.turns_taken, self.busy) = (route.turns, 0, true);
        self.machine.start()
    }

    /// Works for about `slice` steps, or until the subtree is done.
    pub(super) fn advance(&mut self, slice: i64) -> Result<(), Fault> {
        self.merger.measure_room(&self.account, self.merging_bytes);
        let end = self.all_work() + slice;
        while self.busy && self.all_work() < end {
            let rest = (end - self.all_work()) as u64;
            let allowed = self.fuel.saturating_sub(self.summand.steps).min(rest) as i64;
            let mut left = allowed;
            let stop = self.machine.run(&mut left)?;
            let spent = (allowed - left) as u64;
            self.summand.steps += spent;
            self.totals.steps += spent;
            self.work += spent + STOP_STEPS;
            self.handle(stop)?;
        }
        self.merger.measure_room(&self.account, self.merging_bytes);
        self.merging_bytes = self.fit_tables();
        let stacks = size_of_val(&self.points[..])
            + size_of_val(&self.slots[..])
            + size_of_val(&self.turns[..]);
        let results = self.reader.bytes() + self.tally.bytes();
        self.account.hold(2 * stacks + self.held_bytes + results + self.merging_bytes)
    }

    pub(super) fn seems_endless(&self) -> bool {
        self.totals.steps - self.summand_ended_at > LONG_SUMMAND_STEPS
    }

    pub(super) fn finish(mut self) -> Findings {
        self.merger.settle(&mut self.tally);
        let (merge_states, merge_hits) = (self.merger.states, self.merger.hits);
        let machine = self.machine.stats();
        let work = machine.work + self.all_work() as u64;
        Findings {
            tally: self.tally,
            free: self.machine.free_variables(),
            stats: Stats { merge_states, merge_hits, work, ..machine },
            ran_out_of_fuel: self.ran_out_of_fuel,
        }
    }

    fn all_work(&self) -> i64 {
        self.work as i64 + self.merger.work
    }

    fn handle(&mut self, stop: Stop) -> Result<(), Fault> {
        let lazy = self.goal != Goal::Normal;
        match stop {
            Stop::Paused if self.summand.steps >= self.fuel => self.abandon(),
            Stop::Paused => Ok(()),
            Stop::Input => self.machine.feed(None),
            Stop::Orders(size) => {
                self.open_slot_search();
                self.summand.weight.multiply(Count::factorial(size));
                Ok(())
            }
            Stop::Choice(choice) => self.branch(choice),
            Stop::Returned => self.gather_value(),
            Stop::Process(observed) => {
                self.found_ok |= observed.ok;
                self.record(Outcome::Process(*observed))
            }
            Stop::Read { part, is_last } => match self.reader.append(&part, is_last) {
                Some(outcome) => self.record(outcome),
                None => Ok(()),
            },
            Stop::Ok if lazy => {
                self.found_ok = true;
                self.record(Outcome::Head(Head::Ok))
            }
            Stop::Fail if lazy => self.record(Outcome::Head(Head::Fail)),
            Stop::Abstraction if lazy => self.record(Outcome::Head(Head::Abstraction)),
            Stop::Variable(occurrence) if lazy => {
                self.discount_waiting_bags();
                let applied = !self.machine.bags().is_empty();
                self.record(Outcome::Head(Head::Variable { occurrence, applied }))
            }
            Stop::Ok => self.read_leaf(Token::Ok),
            Stop::Fail => self.read_leaf(Token::Fail),
            Stop::Abstraction => self.read_abstraction(),
            Stop::Variable(occurrence) => self.read_variable(occurrence),
        }
    }

    fn record(&mut self, outcome: Outcome) -> Result<(), Fault> {
        self.work += size(&outcome) + self.summand.weight.heap_bytes() as u64 / 8;
        if self.goal != Goal::FindOk {
            let outcome = self.tally.intern(outcome, self.summand.divisor.clone());
            let weight = self.summand.weight.value();
            match self.summand.subgoal {
                ROOT => self.tally.add_to(outcome, weight),
                subgoal => self.merger.add(subgoal, Answer::Outcome(outcome), weight.clone()),
            }
        }
        self.end_summand();
        self.backtrack()
    }

    /// Gives up on a summand, and on all of it if it is in a slot, whose sum would be wrong.
    fn abandon(&mut self) -> Result<(), Fault> {
        self.ran_out_of_fuel = true;
        self.abandon_slots();
        self.totals.share_done += self.summand.share;
        self.summand_ended_at = self.totals.steps;
        self.backtrack()
    }

    fn end_summand(&mut self) {
        self.totals.summands += 1;
        self.totals.share_done += std::mem::take(&mut self.summand.share);
        self.summand_ended_at = self.totals.steps;
    }
}

/// The work of handling an outcome, in steps.
fn size(outcome: &Outcome) -> u64 {
    if let Outcome::Normal(form) = outcome { form.bytes() as u64 } else { 1 }
}
