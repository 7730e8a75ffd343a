//! What the threads of a search share: subtrees that nobody has begun, and whether to stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::explorer::Totals;
use super::route::Route;
use crate::run::Ending;
use crate::run::machine::Fault;

/// Why a search stops before it has run out of subtrees.
pub(super) enum Verdict {
    FoundOk,
    Ending(Ending),
    Fault(Fault),
}

#[derive(Default)]
struct State {
    routes: Vec<Route>,
    /// Subtrees that are queued or being explored.
    unfinished: usize,
    verdict: Option<Verdict>,
    totals: Totals,
}

#[derive(Default)]
pub(super) struct Pool {
    state: Mutex<State>,
    changed: Condvar,
    over: AtomicBool,
    /// Threads that wait for a subtree.
    hungry: AtomicUsize,
}

impl Pool {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn offer(&self, route: Route) {
        let mut state = self.state();
        state.routes.push(route);
        state.unfinished += 1;
        self.changed.notify_one();
    }

    pub(super) fn take(&self) -> Option<Route> {
        self.state().routes.pop()
    }

    pub(super) fn wants_more(&self) -> bool {
        let hungry = self.hungry.load(Relaxed);
        hungry > 0 && hungry > self.state().routes.len()
    }

    /// Waits for a subtree or the end, but not so long that the caller would miss its limits.
    pub(super) fn wait(&self) {
        let state = self.state();
        if state.routes.is_empty() && !self.is_over() {
            self.hungry.fetch_add(1, Relaxed);
            drop(self.changed.wait_timeout(state, Duration::from_millis(20)));
            self.hungry.fetch_sub(1, Relaxed);
        }
    }

    pub(super) fn finish_one(&self) {
        let mut state = self.state();
        state.unfinished -= 1;
        if state.unfinished == 0 {
            self.end();
        }
    }

    /// The first verdict stands, except that an `ok` outranks all.
    pub(super) fn stop(&self, verdict: Verdict) {
        let mut state = self.state();
        if matches!(verdict, Verdict::FoundOk) || !self.is_over() {
            state.verdict = Some(verdict);
        }
        self.end();
    }

    fn end(&self) {
        self.over.store(true, Relaxed);
        self.changed.notify_all();
    }

    pub(super) fn is_over(&self) -> bool {
        self.over.load(Relaxed)
    }

    /// Adds what an explorer has done between two readings of its totals.
    pub(super) fn add_work(&self, before: Totals, after: Totals) {
        let totals = &mut self.state().totals;
        totals.steps += after.steps - before.steps;
        totals.summands += after.summands - before.summands;
        totals.share_done += after.share_done - before.share_done;
    }

    pub(super) fn totals(&self) -> Totals {
        self.state().totals
    }

    pub(super) fn take_verdict(&self) -> Option<Verdict> {
        self.state().verdict.take()
    }
}
