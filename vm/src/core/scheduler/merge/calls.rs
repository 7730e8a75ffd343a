//! Finds a part of a process that can run on its own, while the thread that waits for it is set aside.
//!
//! In `new c. (f(c) | get c(x). P)`, the choices of `f` do not depend on `P`. If `c`, the *boundary*,
//! is all that the two sides share beside servers, then `f` is a call.

use hashbrown::HashMap;

use super::contents::Kind;
use super::describe::{Extent, Met};
use super::{Descriptions, name_in_call};
use crate::core::layout::{Channel, Pc, State};
use crate::core::scheduler::Scheduler;
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Frames, Naming};
use crate::run::shapes::ShapeId;

/// Of the waiting threads between a choice and the outside, this many are tried as its caller.
const MOST_CANDIDATES: usize = 3;

/// A caller that has cost this much to try in vain is passed over for a while, and each time for twice as
/// long, up to this many choices.
const COSTLY_FAILURE: i64 = 1000;
const MOST_PASSES: u32 = 64;

/// By the operation that it waits at, each caller that has lately shared too much with its call.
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
        let mut candidates = self.candidates().into_iter().flatten();
        self.namer.named_call =
            candidates.find_map(|it| Some((it, self.try_boundary(it, naming)?)));
        let (call, is_ok) = (&mut self.namer.descriptions.call, self.summand.is_ok);
        Ok(self.namer.named_call.map(|(_, it)| name_in_call((call, it), [false, is_ok], naming)))
    }

    fn enter_call(&mut self) -> Result<(), Fault> {
        let (boundary, extent) = self.namer.named_call.take().expect("a call has been named");
        let waiters = self.waiters_among(|this, channel| {
            channel == boundary || !this.namer.descriptions.call.has(extent, channel.0)
        })?;
        self.set_caller_aside(boundary, self.summand.waiting - extent.summary.waiting, waiters)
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
    /// Channels with a waiting thread on the way out of the state that has just been named, the nearest
    /// first. Threads that have come since the last choice stay in the call, so what is set aside keeps
    /// up with what a recursion adds.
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

    fn try_boundary(&mut self, boundary: Channel, naming: &mut Naming) -> Option<Extent> {
        let (caller, before) = (boundary.waiter().pc, naming.work);
        if let Some(Failure { passes_left: left @ 1.., .. }) = self.namer.failures.get_mut(&caller)
        {
            *left -= 1;
            return None;
        }
        let call = self.describe_call(boundary, naming);
        if call.is_some() {
            self.namer.failures.remove(&caller);
        } else if naming.work - before > COSTLY_FAILURE {
            let failure = self.namer.failures.entry(caller).or_default();
            failure.passes = (2 * failure.passes).clamp(1, MOST_PASSES);
            failure.passes_left = failure.passes;
        }
        call
    }

    /// Describes the call that a channel would bound, if it does.
    fn describe_call(&mut self, boundary: Channel, naming: &mut Naming) -> Option<Extent> {
        let (state, caller) = (boundary.0.field(Channel::STATE), boundary.waiter());
        self.pretend_state(boundary, State::Boundary.word());
        let extent = self.with_sources(naming, |Descriptions { call, shared, .. }, from, roots| {
            call.begin();
            let extent = call.add_part(from, |out| roots.threads(out))?;
            if extent.summary.exits != 1 || !call.has(extent, boundary.0) {
                return None;
            }
            call.add_part(from, |out| {
                out.waiting_thread(caller);
                roots.offers(out);
            })?;
            call.shared.retain(|node| node.word != boundary.0);
            if call.shared.is_empty() {
                return Some(extent);
            }
            shared.begin();
            let common = shared.add_part(from, |out| out.words.extend(&call.shared))?.summary;
            (common.nodes == common.servers + common.exits).then_some(extent)
        });
        self.pretend_state(boundary, state);
        extent
    }

    /// A write that only the descriptions of a call hear of.
    fn pretend_state(&mut self, channel: Channel, state: Word) {
        self.heap.set(channel.0, Channel::STATE, state);
        let Descriptions { call, shared, .. } = &mut self.namer.descriptions;
        [call, shared].into_iter().for_each(|it| it.seals.note_write(channel.0));
    }
}
