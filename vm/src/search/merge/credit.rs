//! Decides when states are named, so that merging never costs much more than it saves.
//!
//! Naming is paid for from a credit. A hit earns the work that it saves, and plain searching earns a
//! small share of its own. So where nothing repeats, merging is tried in ever rarer and longer
//! rounds. The credit counts work and not time, so a run is the same every time.

/// A search begins to merge after this many choices, or this much work.
const WARM_UP_CHOICES: u64 = 64;
const WARM_UP_WORK: u64 = 100_000;
const FIRST_CREDIT: i64 = 1_000_000;
/// The credit with which the second round begins. Each later one has half as much again.
const SECOND_CREDIT: i64 = 200_000;
/// What is saved beyond this does not put off a pause.
const MOST_CREDIT: i64 = 64_000_000;
/// One name may overdraw by this much, and the values of open calls by that much.
const OVERDRAFT: i64 = 400_000;
const MOST_DEBT: i64 = 4_000_000;
/// Searching earns one part in this many of its work.
const SEARCH_SHARE: u64 = 96;
/// Nothing can repeat on the way down to the first leaf, so each new depth is given its names.
const CREDIT_PER_DEPTH: i64 = 800;
const MOST_CREDITED_DEPTH: usize = 1 << 18;
/// Merging that saves this many times the work is worth more than other threads.
const PAYING_RATIO: u64 = 4;
/// The first round has the search to itself for this much work.
const TRIAL_WORK: u64 = 4_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// With the choices that are left of it.
    WarmingUp(u64),
    FirstRound,
    Paused,
    LaterRound,
    /// Every choice is named, whatever it costs.
    Forced,
}

pub(super) struct Credit {
    phase: Phase,
    balance: i64,
    next_round: i64,
    deepest: usize,
    /// The search's work up to which credit has been given, and at which this round began.
    credited_work: u64,
    round_began_at: u64,
    saved_in_round: u64,
}

impl Credit {
    pub(super) fn new(is_forced: bool) -> Self {
        Self {
            phase: if is_forced { Phase::Forced } else { Phase::WarmingUp(WARM_UP_CHOICES) },
            balance: FIRST_CREDIT,
            next_round: SECOND_CREDIT,
            deepest: 0,
            credited_work: 0,
            round_began_at: 0,
            saved_in_round: 0,
        }
    }

    /// Whether to name a choice, at this depth and after this much work of the search.
    #[inline]
    pub(super) fn allows(&mut self, work: u64, depth: usize) -> bool {
        let earned = (work - self.credited_work) / SEARCH_SHARE;
        self.credited_work += earned * SEARCH_SHARE;
        self.earn(earned);
        if depth > self.deepest && depth <= MOST_CREDITED_DEPTH {
            self.deepest = depth;
            self.balance += CREDIT_PER_DEPTH;
        }
        match self.phase {
            Phase::WarmingUp(left @ 1..) if work < WARM_UP_WORK => {
                self.phase = Phase::WarmingUp(left - 1);
            }
            Phase::WarmingUp(_) => self.begin(Phase::FirstRound, work),
            Phase::Paused if self.balance >= self.next_round => {
                self.next_round = MOST_CREDIT.min(self.next_round + self.next_round / 2);
                self.begin(Phase::LaterRound, work);
            }
            Phase::FirstRound | Phase::LaterRound if self.balance <= 0 => {
                self.phase = Phase::Paused
            }
            _ => {}
        }
        !matches!(self.phase, Phase::WarmingUp(_) | Phase::Paused)
    }

    /// The most that one name may cost.
    pub(super) fn most_work(&self) -> i64 {
        if self.phase == Phase::Forced { MOST_CREDIT } else { self.balance.max(0) + OVERDRAFT }
    }

    pub(super) fn spend(&mut self, work: i64) {
        self.balance -= work;
    }

    pub(super) fn save(&mut self, work: u64) {
        self.saved_in_round = self.saved_in_round.saturating_add(work);
        self.earn(work);
    }

    pub(super) fn is_deep_in_debt(&self) -> bool {
        self.phase != Phase::Forced && self.balance < -MOST_DEBT
    }

    pub(super) fn is_paying(&self, work: u64) -> bool {
        !matches!(self.phase, Phase::WarmingUp(_) | Phase::Paused)
            && self.saved_in_round / PAYING_RATIO > work - self.round_began_at
    }

    /// Whether another thread, with a table of its own, would mostly repeat this one's work.
    pub(super) fn prefers_one_thread(&self, work: u64) -> bool {
        let is_on_trial =
            self.phase == Phase::FirstRound && work - self.round_began_at < TRIAL_WORK;
        is_on_trial || self.is_paying(work)
    }

    fn begin(&mut self, round: Phase, work: u64) {
        (self.phase, self.round_began_at, self.saved_in_round) = (round, work, 0);
    }

    fn earn(&mut self, work: u64) {
        self.balance = self.balance.saturating_add_unsigned(work).min(MOST_CREDIT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of a million choices that are named, if each saves this much.
    fn named_share(saved: u64) -> f64 {
        const CHOICES: u64 = 1_000_000;
        let mut credit = Credit::new(false);
        let is_named = |choice: &u64| {
            let is_named = credit.allows(100 * choice, 10);
            if is_named {
                credit.spend(300);
                credit.save(saved);
            }
            is_named
        };
        (0..CHOICES).filter(is_named).count() as f64 / CHOICES as f64
    }

    #[test]
    fn naming_goes_on_only_while_it_pays() {
        assert!((0.005..0.01).contains(&named_share(0)));
        assert!(named_share(400) > 0.999);
    }
}
