//! Two scouts that make the search for `ok` fair, by starting again with ever more fuel.
//!
//! One tries every summand up to a number of steps, and so reaches each `ok` in the end. That takes
//! exponential time beside a subtree that branches for ever, so the other follows random branches.

use super::Search;
use super::explorer::{Explorer, Totals};
use super::route::Route;
use crate::run::deadline::SLICE_STEPS;
use crate::run::machine::Fault;

const FIRST_FUEL: u64 = 64;

pub(super) struct Scouts<'a> {
    thorough: Explorer<'a>,
    random: Explorer<'a>,
    random_walks: u64,
}

impl<'a> Scouts<'a> {
    pub(super) fn new(search: &Search<'a>) -> Result<Self, Fault> {
        let (mut thorough, mut random) = (search.explorer()?, search.explorer()?);
        (thorough.may_merge, random.may_merge) = (false, false);
        thorough.fuel = FIRST_FUEL;
        random.dice = Some(1);
        Ok(Self { thorough, random, random_walks: 0 })
    }

    /// Gives each scout a slice of steps, and says whether one found `ok`.
    pub(super) fn advance(&mut self, search: &Search) -> Result<bool, Fault> {
        let deepened = Self::work(&mut self.thorough, search, |fuel| fuel.saturating_mul(2))?;
        let walked = Self::work(&mut self.random, search, |_| {
            // Walks with twice the fuel are half as frequent, so each length gets the same time.
            self.random_walks += 1;
            FIRST_FUEL << self.random_walks.trailing_zeros().min(50)
        })?;
        Ok(deepened || walked)
    }

    fn work(
        scout: &mut Explorer,
        search: &Search,
        mut next_fuel: impl FnMut(u64) -> u64,
    ) -> Result<bool, Fault> {
        const ROUNDS: i64 = 64;
        let before = scout.totals;
        for _ in 0..ROUNDS {
            if !scout.busy {
                scout.fuel = next_fuel(scout.fuel).min(search.fuel());
                scout.begin(Route::WHOLE)?;
            }
            // A machine may start again only once it has chosen, so it is not stopped before then.
            let fuel = scout.fuel;
            if !scout.has_chosen {
                scout.fuel = u64::MAX;
            }
            scout.advance(SLICE_STEPS / ROUNDS)?;
            scout.fuel = fuel;
        }
        search.pool.add_work(before, Totals { steps: scout.totals.steps, ..before });
        Ok(scout.found_ok)
    }
}
