//! Finds a call among parallel choices.
//!
//! In `f(a) | g(b) | get a(x). get b(y). P`, the choices of `f` are the same whatever `g` has answered.
//! So once `g` is done, `f` is a call, though sums elsewhere in the process have yet to choose. It is
//! known by this: its sums come first among the postponed threads, and nothing in it has changed since
//! the last choice.
//!
//! The search here takes each channel to have two ends, and so only proposes a call. [`super::calls`]
//! tests it.

use hashbrown::HashSet;

use super::calls::has_waiter;
use crate::core::code::Moment;
use crate::core::layout::{Channel, State, Thread};
use crate::core::scheduler::Scheduler;
use crate::core::scheduler::choice::{postponed_entries, postponed_parts};
use crate::run::merging::Naming;

/// What it takes to follow a name.
const NAME_WORK: i64 = 8;

pub(super) struct Component {
    pub boundary: Channel,
    /// How many of the first postponed threads lie in it.
    pub postponed: usize,
}

fn expects_answer(channel: Channel) -> bool {
    matches!(channel.state(), State::Get | State::Recv | State::Case | State::Wait | State::Await)
}

impl Scheduler<'_> {
    /// The largest unchanged part around the choice at hand, if it has further choices and one way out.
    pub(super) fn unchanged_component(&mut self, naming: &mut Naming) -> Option<Component> {
        let (code, stamp_at_choice) = (self.code, self.namer.stamp_at_choice);
        let free_names = self.namer.free_names(code)?;
        let mut push_channels = |thread: Thread, moment, channels: &mut Vec<Channel>| {
            let words = free_names.values(code, thread, moment);
            let all = words.filter(|word| word.is_pointer()).map(|name| Channel(name).root());
            channels.extend(all.filter(|channel| !channel.is(State::Serve)));
        };
        let has_changed = |channel: Channel| channel.0.header().code() >= stamp_at_choice;
        // A thread that holds such a channel is the caller. So is one that has only just begun to wait.
        let lies_outside = |&channel: &Channel| {
            let is_news = has_changed(channel) && !expects_answer(channel);
            is_news || channel.is_free() || channel.is(State::Boundary)
        };
        // The idle channels of which only one end has been found are `open`.
        let (mut seen, mut open, mut boundary) = (HashSet::new(), HashSet::new(), None);
        let mut pending = Vec::new();
        for (postponed, entry) in (1..).zip(postponed_entries(self.summand.postponed)) {
            let sum = postponed_parts(entry).1?;
            push_channels(sum, Moment::ready(sum.pc), &mut pending);
            while let Some(channel) = pending.pop() {
                naming.work += NAME_WORK;
                if !seen.insert(channel) {
                    open.remove(&channel);
                } else if channel.is(State::Idle) && !lies_outside(&channel) {
                    open.insert(channel);
                } else if !has_waiter(channel) || channel.is_free() || naming.is_spent() {
                    return None;
                } else {
                    let (waiter, known) = (channel.waiter(), pending.len());
                    push_channels(waiter, Moment::waiting(waiter.pc), &mut pending);
                    if has_changed(channel) || pending[known..].iter().any(lies_outside) {
                        pending.truncate(known);
                        if boundary.replace(channel).is_some() || !expects_answer(channel) {
                            return None;
                        }
                    }
                }
            }
            if open.is_empty() {
                return boundary
                    .filter(|_| postponed > 1)
                    .map(|boundary| Component { boundary, postponed });
            }
        }
        None
    }
}
