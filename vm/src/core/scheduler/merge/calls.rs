//! Finds a part of a process that can run on its own, while the thread that waits for it is set aside.
//!
//! In `new c. (f(c) | get c(x). P)`, the choices of `f` do not depend on `P`. If `c`, the *boundary*,
//! is all that the two sides share beside servers, then `f` is a call in the search's sense, which has
//! nothing to do with the `call` of a server.

use hashbrown::HashMap;

use super::CallFlags;
use super::boundary::Cut;
use super::component::Component;
use super::contents::Kind;
use super::describe::{Described, Met};
use super::namer::Descriptions;
use crate::core::layout::{Channel, Pc, State, Thread};
use crate::core::scheduler::Scheduler;
use crate::core::scheduler::choice::{postponed_entries, postponed_list};
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Frames, Naming};
use crate::run::shapes::ShapeId;

/// Of the waiting threads between a choice and the outside, this many are tried as its caller.
const MOST_CANDIDATES: usize = 3;

/// An attempt that has cost this much in vain is passed over for a while, and each time for twice as
/// long, up to this many times.
const COSTLY_FAILURE: i64 = 1000;
const MOST_PASSES: u32 = 64;

/// By its operation, each caller or sum for which no call has lately been found.
pub(super) type Failures = HashMap<Pc, Failure>;

#[derive(Default)]
pub(super) struct Failure {
    passes: u32,
    passes_left: u32,
}

/// Whether one thread waits on a channel, with a frame, for one partner.
pub(super) fn has_waiter(channel: Channel) -> bool {
    let state = channel.state();
    state.is_action() && !matches!(state, State::Serve | State::Call | State::None)
}

impl Calls for Scheduler<'_> {
    fn name_call(&mut self, _: Frames, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        let Some((cut, described)) = self.find_call(naming)? else { return Ok(None) };
        self.namer.named_call = Some((cut, described));
        let flags = CallFlags {
            has_effect: false,
            is_ok: self.summand.is_ok,
            has_sums_set_aside: cut.outside != Word::NIL || self.has_sums_set_aside(),
        };
        Ok(Some(self.namer.descriptions.call.name(described, &[flags.part()], naming)))
    }

    fn enter_call(&mut self) -> Result<(), Fault> {
        let (cut, described) = self.namer.named_call.take().expect("a call has been named");
        let waiters = self.waiters_among(|this, channel| {
            channel == cut.boundary || !this.namer.descriptions.call.has(described, channel.0)
        })?;
        self.set_caller_aside(cut, self.summand.waiting - described.summary.waiting, waiters)
    }

    fn leave_call(&mut self) -> Result<(), Fault> {
        self.innermost_call().map_or(Ok(()), |call| self.bring_back_caller(call))
    }

    fn name_value(&mut self, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        Ok(self.keep_value(naming))
    }

    fn offer(&mut self, values: &[ShapeId], _: bool) -> Result<(), Fault> {
        self.offer_values(values)
    }
}

impl Scheduler<'_> {
    /// Tries for a call that has all the postponed threads, and then for one that has the first few.
    fn find_call(&mut self, naming: &mut Naming) -> Result<Option<(Cut, Described)>, Fault> {
        let all = self.summand.postponed;
        for boundary in self.candidates().into_iter().flatten() {
            let cut = Cut { boundary, inside: all, outside: Word::NIL };
            let attempt =
                |this: &mut Self, naming: &mut Naming| Ok(this.describe_call(cut, naming));
            if let Some(call) = self.unless_futile(boundary.waiter().pc, naming, attempt)? {
                return Ok(Some(call));
            }
        }
        if postponed_entries(all).nth(1).is_none() {
            return Ok(None);
        }
        self.unless_futile(Thread::of(all).pc, naming, |this, naming| {
            let Some(Component { boundary, postponed }) = this.unchanged_component(naming) else {
                return Ok(None);
            };
            let mut entries = postponed_entries(all);
            let inside: Vec<_> = entries.by_ref().take(postponed).collect();
            let inside = postponed_list(&mut this.heap, &inside, Word::NIL)?;
            let outside = entries.next().unwrap_or(Word::NIL);
            Ok(this.describe_call(Cut { boundary, inside, outside }, naming))
        })
    }

    /// Channels with a waiting thread on the way out of the state that has just been named, the nearest
    /// first. A thread that has come since the last choice is no caller. So in a recursion, each call sets
    /// aside what the level before it has added.
    fn candidates(&self) -> [Option<Channel>; MOST_CANDIDATES] {
        let state = &self.namer.descriptions.state;
        // What a `permute` has yet to pick is a resource, and no caller.
        let is_in_group =
            |met: &Met| met.holder.is_some_and(|it| state.met[it].node.kind == Kind::Group);
        let way = state.way_out().filter(|met| met.node.kind == Kind::Channel && !is_in_group(met));
        let is_old = |channel: Channel| channel.0.header().code() < self.namer.stamp_at_choice;
        let channels = way.map(|met| Channel(met.node.word));
        let mut channels = channels.filter(|&it| is_old(it) && has_waiter(it) && !it.is_free());
        std::array::from_fn(|_| channels.next())
    }

    /// Makes an attempt for the thread at `pc`, unless that has lately been costly and in vain.
    fn unless_futile<R>(
        &mut self,
        pc: Pc,
        naming: &mut Naming,
        attempt: impl FnOnce(&mut Self, &mut Naming) -> Result<Option<R>, Fault>,
    ) -> Result<Option<R>, Fault> {
        if let Some(Failure { passes_left: left @ 1.., .. }) = self.namer.failures.get_mut(&pc) {
            *left -= 1;
            return Ok(None);
        }
        let before = naming.work;
        let found = attempt(self, naming)?;
        if found.is_some() {
            self.namer.failures.remove(&pc);
        } else if naming.work - before > COSTLY_FAILURE {
            let failure = self.namer.failures.entry(pc).or_default();
            failure.passes = (2 * failure.passes).clamp(1, MOST_PASSES);
            failure.passes_left = failure.passes;
        }
        Ok(found)
    }

    /// Describes what lies inside a cut, if it shares only the boundary and servers with the rest.
    fn describe_call(&mut self, cut: Cut, naming: &mut Naming) -> Option<(Cut, Described)> {
        let Cut { boundary, inside, outside } = cut;
        let (state, caller) = (boundary.0.field(Channel::STATE), boundary.waiter());
        self.pretend_state(boundary, State::Boundary.word());
        let described =
            self.with_sources(naming, |Descriptions { call, shared, .. }, from, roots| {
                call.begin();
                let described = call.add_part(from, |out| roots.threads(inside, out))?;
                if described.summary.exits != 1 || !call.has(described, boundary.0) {
                    return None;
                }
                call.add_part(from, |out| {
                    out.waiting_thread(caller);
                    out.postponed(outside);
                    roots.offers(out);
                })?;
                call.shared.retain(|node| node.word != boundary.0);
                if call.shared.is_empty() {
                    return Some(described);
                }
                shared.begin();
                let common = shared.add_part(from, |out| out.words.extend(&call.shared))?.summary;
                (common.nodes == common.servers + common.exits).then_some(described)
            });
        self.pretend_state(boundary, state);
        Some((cut, described?))
    }

    /// A write that only the descriptions of a call hear of.
    fn pretend_state(&mut self, channel: Channel, state: Word) {
        self.heap.set(channel.0, Channel::STATE, state);
        let Descriptions { call, shared, .. } = &mut self.namer.descriptions;
        [call, shared].into_iter().for_each(|it| it.seals.note_write(channel.0));
    }
}
