//! Decides when states are named, so that merging never costs much more than it saves.
//!
//! Naming is paid for from a credit. A hit earns the work that it saves, and plain searching earns a
//! small share of its own. So where nothing repeats, merging is tried in ever rarer and longer
//! rounds. The credit counts work and not time, so a run is the same every time.
//!
//! A round names every choice, and most of those are near the leaves, where a hit saves little. If names
//! are costly, it ends before it has gained anything. So between rounds, such a search also names the few
//! choices that have large subtrees. And a name that was given up, as the first of a large heap may be, is
//! tried again with twice the work, since those after it cost only what is new.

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
/// Searching earns one part in this many of its work. Each round with no hit adds to that, up to a bound.
const SEARCH_RATIO: u64 = 96;
const SEARCH_RATIO_STEP: u64 = 32;
const MOST_SEARCH_RATIO: u64 = 256;
/// Nothing can repeat on the way down to the first leaf, so each new depth is given its names.
const CREDIT_PER_DEPTH: i64 = 800;
const MOST_CREDITED_DEPTH: usize = 1 << 18;
/// From this cost of a name on, a choice is named between rounds if its subtree seems this many times as
/// costly. These names get one part in this many of the search's work.
const COSTLY_NAME: i64 = 2000;
const LARGE_SUBTREE_RATIO: u64 = 64;
const LARGE_SUBTREE_SHARE: u64 = 32;
/// A name is tried again after this many times its work, and each later one after twice as many.
const FIRST_RETRY_RATIO: u64 = 2;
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
    /// Paused, but for the choice at hand, whose names may cost this much.
    LargeSubtree(i64),
    /// The same, for a name that has been given up before.
    Retry(i64),
    LaterRound,
    /// Every choice is named, whatever it costs.
    Forced,
}

pub(super) struct Credit {
    phase: Phase,
    balance: i64,
    next_round: i64,
    search_ratio: u64,
    deepest: usize,
    /// The search's work up to which credit has been given, and at which this round began.
    credited_work: u64,
    round_began_at: u64,
    saved_in_round: u64,
    /// What the last choice that was named has cost, and all those with large subtrees.
    spent_on_choice: i64,
    spent_on_subtrees: i64,
    /// If the last name was given up: the search's work then, and what the next try may cost.
    given_up: Option<(u64, i64)>,
    retry_ratio: u64,
}

impl Credit {
    pub(super) fn new(is_forced: bool) -> Self {
        Self {
            phase: if is_forced { Phase::Forced } else { Phase::WarmingUp(WARM_UP_CHOICES) },
            balance: FIRST_CREDIT,
            next_round: SECOND_CREDIT,
            search_ratio: SEARCH_RATIO,
            deepest: 0,
            credited_work: 0,
            round_began_at: 0,
            saved_in_round: 0,
            spent_on_choice: 0,
            spent_on_subtrees: 0,
            given_up: None,
            retry_ratio: FIRST_RETRY_RATIO,
        }
    }

    /// Whether to name a choice at this depth, after this much work of the search, and with about
    /// `subtree` more below it.
    #[inline]
    pub(super) fn allows(&mut self, work: u64, depth: usize, subtree: u64) -> bool {
        let earned = (work - self.credited_work) / self.search_ratio;
        self.credited_work += earned * self.search_ratio;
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
            Phase::Retry(_) if self.given_up.is_none() => {
                self.retry_ratio = self.retry_ratio.saturating_mul(2);
                self.balance = self.balance.max(FIRST_CREDIT);
                self.begin(Phase::LaterRound, work);
            }
            Phase::Paused | Phase::LargeSubtree(_) if self.balance >= self.next_round => {
                self.search_ratio = MOST_SEARCH_RATIO.min(self.search_ratio + SEARCH_RATIO_STEP);
                self.next_round = MOST_CREDIT.min(self.next_round + self.next_round / 2);
                self.begin(Phase::LaterRound, work);
            }
            Phase::FirstRound | Phase::LaterRound if self.balance > 0 => {}
            Phase::Forced => {}
            _ => self.phase = self.between_rounds(work, subtree),
        }
        let is_named = !matches!(self.phase, Phase::WarmingUp(_) | Phase::Paused);
        if is_named {
            self.spent_on_choice = 0;
        }
        is_named
    }

    /// The most that one name may cost.
    pub(super) fn most_work(&self) -> i64 {
        match self.phase {
            Phase::Forced => MOST_CREDIT,
            Phase::LargeSubtree(most_work) | Phase::Retry(most_work) => most_work,
            _ => self.balance.max(0) + OVERDRAFT,
        }
    }

    pub(super) fn spend(&mut self, work: i64) {
        self.spent_on_choice += work;
        match self.phase {
            Phase::LargeSubtree(_) => self.spent_on_subtrees += work,
            Phase::Retry(_) => {}
            _ => self.balance -= work,
        }
    }

    /// Hears what a name has cost, and what it was allowed.
    pub(super) fn note_name(&mut self, work: i64, most_work: i64) {
        if work <= most_work {
            self.given_up = None;
        } else if self.given_up.is_none_or(|(_, next_try)| next_try < 2 * most_work) {
            self.given_up = Some((self.credited_work, 2 * most_work));
        }
    }

    pub(super) fn save(&mut self, work: u64) {
        self.saved_in_round = self.saved_in_round.saturating_add(work);
        self.search_ratio = SEARCH_RATIO;
        self.earn(work);
    }

    pub(super) fn is_deep_in_debt(&self) -> bool {
        self.phase != Phase::Forced && self.balance < -MOST_DEBT
    }

    pub(super) fn is_paying(&self, work: u64) -> bool {
        matches!(self.phase, Phase::FirstRound | Phase::LaterRound | Phase::Forced)
            && self.saved_in_round / PAYING_RATIO > work - self.round_began_at
    }

    /// Whether another thread, with a table of its own, would mostly repeat this one's work.
    pub(super) fn prefers_one_thread(&self, work: u64) -> bool {
        let is_on_trial =
            self.phase == Phase::FirstRound && work - self.round_began_at < TRIAL_WORK;
        is_on_trial || self.is_paying(work)
    }

    #[inline]
    fn between_rounds(&self, work: u64, subtree: u64) -> Phase {
        if let Some((since, most_work)) = self.given_up {
            let is_due = (work - since) / self.retry_ratio >= most_work as u64;
            return if is_due { Phase::Retry(most_work) } else { Phase::Paused };
        }
        let affordable = (subtree / LARGE_SUBTREE_RATIO) as i64;
        let is_worth_naming = (COSTLY_NAME..=affordable).contains(&self.spent_on_choice)
            && self.spent_on_subtrees <= (work / LARGE_SUBTREE_SHARE) as i64;
        if is_worth_naming { Phase::LargeSubtree(2 * affordable) } else { Phase::Paused }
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
            let is_named = credit.allows(100 * choice, 10, 0);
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
        assert!((0.003..0.007).contains(&named_share(0)));
        assert!(named_share(400) > 0.999);
    }

    #[test]
    fn a_huge_first_name_is_made_after_a_few_times_its_work() {
        const COST: i64 = 50_000_000;
        let mut credit = Credit::new(false);
        let is_made = |&work: &u64| {
            let Some(most_work) = credit.allows(work, 10, 0).then(|| credit.most_work()) else {
                return false;
            };
            let spent = COST.min(most_work + 1);
            credit.note_name(spent, most_work);
            credit.spend(spent);
            COST <= most_work
        };
        let made_at = (0..).step_by(10_000).find(is_made).unwrap();
        assert!((COST as u64..10 * COST as u64).contains(&made_at), "{made_at}");
    }

    #[test]
    fn costly_names_between_rounds_go_to_large_subtrees() {
        let mut credit = Credit::new(false);
        while credit.allows(WARM_UP_WORK, 0, 0) {
            credit.spend(10_000);
        }
        assert!(!credit.allows(WARM_UP_WORK, 0, 100_000));
        assert!(credit.allows(WARM_UP_WORK, 0, 1_000_000));
        credit.spend(10_000);
        assert!(!credit.allows(WARM_UP_WORK, 0, 1_000_000), "they have had their share");
    }
}
