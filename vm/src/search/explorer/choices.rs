//! Takes the branches of a choice one after another, or gives some away.

use super::{Explorer, Summand};
use crate::observe::Position;
use crate::run::count::Count;
use crate::run::machine::{Choice, Fault};
use crate::search::route::{Branches, Route, Turn};

pub(super) struct ChoicePoint {
    branches: Branches,
    /// For a choice of merged values, the weight of each.
    weights: Vec<Count>,
    summand: Summand,
    position: Position,
    turns: usize,
    /// The machine's steps in all when it was made.
    made_at: u64,
    /// The search's work when its last branch was taken.
    branched_at: u64,
    heap_bytes: usize,
}

impl Explorer<'_> {
    /// Gives away a branch of the oldest choice that has cost more since than it did to reach,
    /// because whoever takes it must reach it again.
    pub(in crate::search) fn give_away(&mut self) -> Option<Route> {
        if self.merger.prefers_one_thread(self.clock()) && !self.seems_endless() {
            return None;
        }
        let (older, point) =
            self.points.iter_mut().enumerate().find(|(_, point)| !point.branches.is_empty())?;
        if !point.summand.has_route || self.totals.steps - point.made_at < point.summand.steps {
            return None;
        }
        let turn = point.branches.next_back()?;
        self.merger.lose_branch(older);
        Some(Route {
            turns: [&self.turns[..point.turns], &[turn]].concat(),
            share: point.summand.share,
        })
    }

    pub(super) fn branch(&mut self, choice: Choice) -> Result<(), Fault> {
        self.has_chosen = true;
        self.open_slot_search();
        if self.slots.is_empty() && self.turns_taken < self.turns.len() {
            self.turns_taken += 1;
            return self.follow(self.turns[self.turns_taken - 1]);
        }
        let branches = Branches::new(choice);
        if self.may_merge && branches.len() > 1 && self.merge(&branches)? {
            return Ok(());
        }
        self.take_first(branches, Vec::new())
    }

    /// The machine has stopped at a choice of values, which have these weights.
    pub(super) fn branch_on_values(&mut self, weights: Vec<Count>) -> Result<(), Fault> {
        self.summand.has_route = false;
        self.take_first(Branches::new(Choice::Sum(weights.len() as u32)), weights)
    }

    pub(super) fn backtrack(&mut self) -> Result<(), Fault> {
        self.drop_empty_points(0);
        self.merger.close_finished(self.clock());
        let Some(point) = self.points.last_mut() else {
            self.busy = false;
            return Ok(());
        };
        let turn = point.branches.next().expect("empty points have been dropped");
        self.machine.restore();
        self.summand.clone_from(&point.summand);
        self.summand.subtree_work = (self.work - point.branched_at) as f64;
        point.branched_at = self.work;
        self.work += point.summand.weight.heap_bytes() as u64 / 8;
        take_weight(&mut point.weights, turn, &mut self.summand);
        self.turns.truncate(point.turns);
        let position = point.position;
        if point.branches.is_empty() {
            self.drop_point();
        }
        self.go_back_to(position);
        self.take(turn)
    }

    /// Drops the newest points, down to this many, while their branches have all been given away.
    pub(super) fn drop_empty_points(&mut self, least: usize) {
        while self.points.len() > least
            && self.points.last().is_some_and(|it| it.branches.is_empty())
        {
            self.drop_point();
        }
    }

    pub(super) fn drop_point(&mut self) {
        self.held_bytes -= self.points.pop().map_or(0, |point| point.heap_bytes);
        self.machine.discard();
    }

    fn take_first(&mut self, mut branches: Branches, mut weights: Vec<Count>) -> Result<(), Fault> {
        self.summand.share /= branches.len() as f64;
        self.summand.subtree_work /= branches.len() as f64;
        let skipped = self.dice.as_mut().map_or(0, |dice| roll(dice) % branches.len().max(1));
        let Some(turn) = branches.nth(skipped) else { return self.abandon() };
        take_weight(&mut weights, turn, &mut self.summand);
        if self.dice.is_none() && !branches.is_empty() {
            self.save_point(branches, weights)?;
        }
        self.take(turn)
    }

    pub(super) fn save_point(
        &mut self,
        branches: Branches,
        weights: Vec<Count>,
    ) -> Result<(), Fault> {
        self.machine.save()?;
        let digits: usize = weights.iter().map(Count::heap_bytes).sum();
        let heap_bytes = branches.heap_bytes()
            + self.summand.weight.value().heap_bytes()
            + size_of_val(&weights[..])
            + digits;
        self.held_bytes += heap_bytes;
        self.work += heap_bytes as u64 / 8;
        self.points.push(ChoicePoint {
            branches,
            weights,
            summand: self.summand.clone(),
            position: self.reader.save(),
            turns: self.turns.len(),
            made_at: self.totals.steps,
            branched_at: self.work,
            heap_bytes,
        });
        Ok(())
    }

    fn take(&mut self, turn: Turn) -> Result<(), Fault> {
        if self.summand.has_route {
            self.turns.push(turn);
            self.turns_taken = self.turns.len();
        }
        self.follow(turn)
    }

    fn follow(&mut self, turn: Turn) -> Result<(), Fault> {
        if turn.copies != turn.of {
            self.summand.weight.value().keep_share(turn.copies, turn.of);
        }
        self.machine.choose(turn.branch)
    }
}

/// Gives a summand the weight of the merged value that it goes on from, if it does.
fn take_weight(weights: &mut [Count], turn: Turn, summand: &mut Summand) {
    if let Some(weight) = weights.get_mut(turn.branch as usize) {
        summand.weight = std::mem::replace(weight, Count::ZERO).into();
    }
}

/// One step of a linear congruential generator, of which the high half is good enough here.
fn roll(dice: &mut u64) -> usize {
    *dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    (*dice >> 32) as usize
}
