//! Forwarders, and the rare meetings that they and untyped processes bring about.

use super::Scheduler;
use super::channels::cons;
use super::merge::Arrival;
use crate::core::code::Location;
use crate::core::layout::{Channel, State, Thread};
use crate::heap::Word;
use crate::run::machine::Fault;

impl Scheduler<'_> {
    /// `new x. ([x <-> y] | P)  ->  P{y/x}`
    #[inline(always)]
    pub(super) fn forward(
        &mut self,
        thread: Thread,
        left: Location,
        right: Location,
    ) -> Result<(), Fault> {
        let (from, to) = (self.channel(thread, left), self.channel(thread, right));
        if self.try_link(thread, from, to) { Ok(()) } else { self.join(thread, from, to) }
    }

    /// The usual forwarder, from an idle bound channel.
    #[inline(always)]
    pub(super) fn try_link(&mut self, forwarder: Thread, from: Channel, to: Channel) -> bool {
        let is_usual =
            from.is(State::Idle) && !from.is_free() && from != to && !to.state().is_unordered();
        if is_usual {
            self.link(forwarder, from, to);
        }
        is_usual
    }

    #[inline(always)]
    fn link(&mut self, forwarder: Thread, from: Channel, to: Channel) {
        let is_counted = forwarder.pc >= self.code.main && !self.summand.observation.is_in_a_bag();
        self.steps -= i64::from(is_counted);
        self.set_state(from, State::Link, to.0);
    }

    /// A forwarder between channels that may be free, in use or not yet chosen.
    #[inline(never)]
    fn join(&mut self, thread: Thread, mut from: Channel, mut to: Channel) -> Result<(), Fault> {
        if let Some(open) = [from, to].into_iter().find(|it| it.state().is_unordered()) {
            return self.postpone(thread, open.0);
        }
        if from.is_free() {
            (from, to) = (to, from);
        }
        if from == to || from.is_free() {
            return self.leave_forwarder_stuck(thread);
        }
        let (state, waiter) = (from.state(), from.waiter());
        self.link(thread, from, to);
        match state {
            State::Idle => Ok(()),
            State::Boundary => {
                self.move_boundary(to);
                Ok(())
            }
            _ => self.post_again(state, waiter, to),
        }
    }

    /// Moves what waited on a channel that has been cleared to `channel`.
    pub(super) fn post_again(
        &mut self,
        state: State,
        waiter: Thread,
        channel: Channel,
    ) -> Result<(), Fault> {
        if state == State::Clients {
            let mut clients = Thread::all_in(waiter.frame);
            return clients.try_for_each(|client| self.post_again(State::Call, client, channel));
        }
        self.summand.waiting -= usize::from(state != State::Serve);
        self.post(state, channel.0, waiter)
    }

    /// An action on a channel that is neither idle nor held by its one partner.
    #[cold]
    pub(super) fn crowd(
        &mut self,
        action: State,
        channel: Channel,
        thread: Thread,
    ) -> Result<(), Fault> {
        let (state, waiter) = (channel.state(), channel.waiter());
        match (action, state) {
            (_, State::Boundary) => self.arrive(Arrival::Running, action, channel, thread),
            (State::None, State::Unordered) => self.refuse_unordered(channel, thread),
            (State::None, State::Refused) => self.postpone_refusal(channel, thread),
            _ if state.is_unordered() => self.postpone(thread, channel.0),
            (State::Serve, State::Call | State::Clients) => {
                self.wait(channel, State::Serve, thread)?;
                self.post_again(state, waiter, channel)
            }
            (State::Call, State::Call | State::Clients) => {
                let mut clients = waiter.frame;
                if state == State::Call {
                    clients = cons(&mut self.heap, waiter, Word::NIL)?;
                }
                let clients = cons(&mut self.heap, thread, clients)?;
                self.set_state(channel, State::Clients, clients);
                self.summand.waiting += 1;
                Ok(())
            }
            _ if self.outside_takes(state, channel) => {
                self.take_waiter(channel);
                self.accept(state, channel, waiter)?;
                self.post(action, channel.0, thread)
            }
            _ if self.outside_takes(action, channel) => self.accept(action, channel, thread),
            (_, State::Clients) => {
                Err(self.mismatch((State::Call, Thread::of(waiter.frame)), (action, thread)))
            }
            _ => Err(self.mismatch((state, waiter), (action, thread))),
        }
    }
}
