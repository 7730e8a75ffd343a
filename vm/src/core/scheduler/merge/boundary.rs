//! Sets the caller of a call aside, and brings it back.
//!
//! The call *returns* when something arrives at its boundary. Nothing more runs until the caller is
//! back, and then the two meet just as they would have. So merging keeps the order of threads, which
//! a process with a race can see.
//!
//! ```text
//! call    [boundary, state and pc, frame, waiting outside it, was ok, waiters,
//!          postponed outside it, whether it or an outer call has set any aside, outer calls]
//! ```

use crate::core::layout::{Channel, State, Thread, cells};
use crate::core::scheduler::Scheduler;
use crate::core::scheduler::choice::{postponed_entries, postponed_list};
use crate::heap::Word;
use crate::run::machine::Fault;

/// How a thread of the call has come to wait on the boundary.
#[derive(Clone, Copy)]
pub(in crate::core::scheduler) enum Arrival {
    /// It was running.
    Running,
    /// A forwarder or a failure has put it there.
    Posted,
    /// It was there first, and a forwarder has brought the boundary.
    Joined,
}

impl Arrival {
    pub(super) const ALL: [Self; 3] = [Self::Running, Self::Posted, Self::Joined];
}

/// Where a call ends: at a channel, and with a list of the postponed threads on each side.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub boundary: Channel,
    pub inside: Word,
    pub outside: Word,
}

#[derive(Clone, Copy)]
pub(super) struct Call(Word);

impl Call {
    const CHANNEL: usize = 0;
    const STATE: usize = 1;
    const FRAME: usize = 2;
    const OUTER_WAITING: usize = 3;
    const WAS_OK: usize = 4;
    const WAITERS: usize = 5;
    const POSTPONED: usize = 6;
    const HAS_POSTPONED: usize = 7;
    const OUTER: usize = 8;

    pub fn boundary(self) -> Channel {
        Channel(self.0.field(Self::CHANNEL)).root()
    }

    /// The threads that wait outside it, with its caller.
    pub fn outer_waiting(self) -> usize {
        self.0.field(Self::OUTER_WAITING).as_int()
    }

    pub fn was_ok(self) -> bool {
        self.0.field(Self::WAS_OK) != Word::NIL
    }

    /// To explain `stuck`: which threads those are.
    pub fn outer_waiters(self) -> Word {
        self.0.field(Self::WAITERS)
    }

    fn caller(self) -> (State, Thread) {
        let (state, pc) = State::split(self.0.field(Self::STATE));
        (state, Thread { pc, frame: self.0.field(Self::FRAME) })
    }
}

/// A refusal that is held back is its thread, the rest of the list and its name.
const REFUSED_NAME: usize = Thread::REST + 1;

impl Scheduler<'_> {
    pub(super) fn innermost_call(&self) -> Option<Call> {
        Some(self.summand.merged.calls).filter(|&calls| calls != Word::NIL).map(Call)
    }

    /// Whether threads outside the innermost call wait for a choice.
    pub(in crate::core::scheduler) fn has_sums_set_aside(&self) -> bool {
        self.innermost_call().is_some_and(|call| call.0.field(Call::HAS_POSTPONED) != Word::NIL)
    }

    pub(super) fn set_caller_aside(
        &mut self,
        Cut { boundary, inside, outside }: Cut,
        outer_waiting: usize,
        outer_waiters: Word,
    ) -> Result<(), Fault> {
        let has_postponed = outside != Word::NIL || self.has_sums_set_aside();
        self.summand.postponed = inside;
        self.summand.merged.calls = self.heap.record([
            boundary.0,
            boundary.0.field(Channel::STATE),
            boundary.payload(),
            Word::int(outer_waiting),
            Word::int(self.summand.is_ok.into()),
            outer_waiters,
            outside,
            Word::int(has_postponed.into()),
            self.summand.merged.calls,
        ])?;
        self.set_state(boundary, State::Boundary, Word::NIL);
        Ok(())
    }

    /// Whether the summand is in a call that has come to its boundary, or can do nothing more.
    #[inline]
    pub(in crate::core::scheduler) fn has_returned(&self) -> bool {
        self.innermost_call().is_some() && (self.summand.merged.has_arrived() || self.is_at_rest())
    }

    /// Whether no thread can run or choose.
    pub(super) fn is_at_rest(&self) -> bool {
        self.ready.is_empty()
            && self.preempted.is_empty()
            && self.summand.postponed == Word::NIL
            && self.summand.merged.refusals == Word::NIL
    }

    #[cold]
    pub(in crate::core::scheduler) fn arrive(
        &mut self,
        arrival: Arrival,
        action: State,
        boundary: Channel,
        thread: Thread,
    ) -> Result<(), Fault> {
        self.summand.merged.arrival = Some(arrival);
        self.need_attention();
        self.wait(boundary, action, thread)
    }

    /// Follows a forwarder that has linked the boundary to another channel.
    #[cold]
    pub(in crate::core::scheduler) fn move_boundary(&mut self, to: Channel) {
        if to.is(State::Idle) {
            self.set_state(to, State::Boundary, Word::NIL);
        } else {
            self.summand.merged.arrival = Some(Arrival::Joined);
            self.need_attention();
        }
    }

    /// Keeps a refusal until the caller is back, where a choice point and the collector see it.
    #[cold]
    pub(in crate::core::scheduler) fn hold_back_refusal(
        &mut self,
        name: Word,
        by: Thread,
    ) -> Result<(), Fault> {
        let ([pc, frame], refusals) = (by.words(), &mut self.summand.merged.refusals);
        *refusals = self.heap.record([pc, frame, *refusals, name])?;
        Ok(())
    }

    /// Ends a call, and lets its caller meet what has arrived.
    pub(super) fn bring_back_caller(&mut self, call: Call) -> Result<(), Fault> {
        let outside = call.0.field(Call::POSTPONED);
        if outside != Word::NIL {
            let inside: Vec<_> = postponed_entries(self.summand.postponed).collect();
            self.summand.postponed = postponed_list(&mut self.heap, &inside, outside)?;
        }
        let (boundary, (expected, caller)) = (call.boundary(), call.caller());
        let (action, thread, merged) =
            (boundary.state(), boundary.waiter(), &mut self.summand.merged);
        let (arrival, refusals) =
            (merged.arrival.take(), std::mem::replace(&mut merged.refusals, Word::NIL));
        merged.calls = call.0.field(Call::OUTER);
        let refusals = cells(refusals, Thread::REST);
        self.refusals.extend(refusals.map(|it| (it.field(REFUSED_NAME), Thread::of(it))));
        if let Some(Arrival::Joined) = arrival {
            return self.post_again(expected, caller, boundary);
        }
        // It has been counted all along.
        self.summand.waiting -= 1;
        self.wait(boundary, expected, caller)?;
        match arrival {
            Some(Arrival::Posted) => self.post_again(action, thread, boundary)?,
            Some(_) => {
                self.summand.waiting -= usize::from(action != State::Serve);
                self.interrupted = Some(thread);
            }
            None => {}
        }
        Ok(())
    }
}
