//! One thread of a search.

use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use super::Search;
use super::explorer::Explorer;
use super::fair::Scouts;
use super::findings::Findings;
use super::pool::Verdict;
use crate::run::deadline::SLICE_STEPS;
use crate::run::machine::Fault;
use crate::run::{Goal, Progress};

/// A search that has gone on for this long has proved large enough for more threads.
const SOLO_TIME: Duration = Duration::from_millis(10);
const MOST_EXPLORERS: usize = 16;
const FIRST_PROGRESS: Duration = Duration::from_secs(1);
const PROGRESS_EVERY: Duration = Duration::from_millis(100);

pub(super) struct Worker<'s, 'a> {
    search: &'s Search<'a>,
    /// They take turns. There is more than one only while some summand seems not to end.
    explorers: Vec<Explorer<'a>>,
}

impl<'s, 'a> Worker<'s, 'a> {
    /// The first thread, which also starts the others, reports progress and runs the scouts.
    pub(super) fn lead(search: &'s Search<'a>, scope: &'s Scope<'s, '_>) -> Findings {
        let (mut helpers, mut scouts, mut next_progress) = (None, None, FIRST_PROGRESS);
        let mut findings = Self::work(search, |worker| {
            let (now, has_chosen) =
                (search.deadline.elapsed(), worker.explorers.iter().any(|e| e.has_chosen));
            if let Some(report) = search.options.progress.as_ref().filter(|_| now >= next_progress)
            {
                next_progress = now + PROGRESS_EVERY;
                let totals = search.pool.totals();
                let done = has_chosen.then_some(totals.share_done.min(1.0));
                report(Progress { summands: totals.summands, steps: totals.steps, done });
            }
            if has_chosen && now >= SOLO_TIME {
                helpers.get_or_insert_with(|| Self::start_helpers(search, scope));
                if search.options.goal == Goal::FindOk && scouts.is_none() {
                    scouts = Some(Scouts::new(search)?);
                }
            }
            if let Some(scouts) = &mut scouts
                && scouts.advance(search)?
            {
                search.pool.stop(Verdict::FoundOk);
            }
            Ok(())
        });
        for helper in helpers.unwrap_or_default() {
            findings.absorb(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        findings
    }

    /// As many of the wanted threads as the system grants.
    fn start_helpers(
        search: &'s Search<'a>,
        scope: &'s Scope<'s, '_>,
    ) -> Vec<ScopedJoinHandle<'s, Findings>> {
        let start = |_| {
            std::thread::Builder::new().spawn_scoped(scope, || Self::work(search, |_| Ok(()))).ok()
        };
        (1..search.jobs()).map_while(start).collect()
    }

    fn work(
        search: &'s Search<'a>,
        mut between_turns: impl FnMut(&Self) -> Result<(), Fault>,
    ) -> Findings {
        let mut worker = Self { search, explorers: Vec::new() };
        while !search.pool.is_over() {
            let turn = worker
                .turn()
                .and_then(|()| if search.pool.is_over() { Ok(()) } else { between_turns(&worker) });
            if let Some(verdict) =
                turn.err().map(Verdict::Fault).or(search.deadline.ending().map(Verdict::Ending))
            {
                search.pool.stop(verdict);
            }
        }
        let mut findings = Findings::default();
        findings.stats.jobs = usize::from(!worker.explorers.is_empty());
        worker.explorers.into_iter().for_each(|explorer| findings.absorb(explorer.finish()));
        findings
    }

    fn turn(&mut self) -> Result<(), Fault> {
        let pool = &self.search.pool;
        if self.could_take_more() {
            let own = || {
                self.explorers
                    .iter_mut()
                    .find_map(Explorer::give_away)
                    .map(|route| pool.offer(route))
            };
            if let Some(route) = pool.take().or_else(|| { own }().and_then(|()| pool.take())) {
                self.idle_explorer()?.begin(route)?;
            }
        }
        if !self.explorers.iter().any(|explorer| explorer.busy) {
            pool.wait();
        }
        for explorer in self.explorers.iter_mut().filter(|explorer| explorer.busy) {
            let before = explorer.totals;
            let advanced = explorer.advance(SLICE_STEPS);
            pool.add_work(before, explorer.totals);
            if explorer.found_ok && self.search.options.goal == Goal::FindOk {
                pool.stop(Verdict::FoundOk);
            }
            if !explorer.busy {
                pool.finish_one();
            } else if pool.wants_more()
                && let Some(route) = explorer.give_away()
            {
                pool.offer(route);
            }
            advanced?;
        }
        Ok(())
    }

    /// Whether every summand that this thread follows, if any, seems endless.
    fn could_take_more(&self) -> bool {
        let busy = || self.explorers.iter().filter(|explorer| explorer.busy);
        let fuel_ends_them = self.search.options.fuel.is_some();
        busy().count() < MOST_EXPLORERS
            && busy().all(|explorer| !fuel_ends_them && explorer.seems_endless())
    }

    fn idle_explorer(&mut self) -> Result<&mut Explorer<'a>, Fault> {
        let idle = self
            .explorers
            .iter()
            .position(|explorer| !explorer.busy)
            .unwrap_or(self.explorers.len());
        if idle == self.explorers.len() {
            self.explorers.push(self.search.explorer()?);
        }
        Ok(&mut self.explorers[idle])
    }
}
