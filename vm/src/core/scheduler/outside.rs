//! The outside of a process, which accepts `some`, `none`, `select` and `close` on its free names.
//!
//! It acts last, so that two threads that can meet on a free name do.

use std::collections::BTreeMap;

use lampi_ir::outcome::Observed;

use super::Scheduler;
use super::channel::{Channel, State, Thread};
use super::op::Op;
use crate::heap::Word;
use crate::heap::chain::FIRST_SLOT;
use crate::run::machine::Fault;

impl Scheduler<'_> {
    pub(super) fn free_channel(&self, level: usize) -> Channel {
        Channel(self.summand.free.field(FIRST_SLOT + level))
    }

    /// Whether there was anything to accept.
    pub(super) fn accept_all(&mut self) -> Result<bool, Fault> {
        let mut has_accepted = false;
        for position in 0..self.outside_names.len() {
            let channel = self.free_channel(self.outside_names[position]);
            let action = channel.state();
            if action.is_accepted() {
                let thread = self.take_waiter(channel);
                self.accept(action, channel, thread)?;
                has_accepted = true;
            }
        }
        Ok(has_accepted)
    }

    pub(super) fn accept(
        &mut self,
        action: State,
        on: Channel,
        thread: Thread,
    ) -> Result<(), Fault> {
        if matches!(action, State::Some | State::Select) {
            self.ready.push(thread.next());
        }
        if self.code.core.term.is_none() {
            let [pc, _] = thread.words();
            self.summand.received = self.heap.record([pc, on.0, self.summand.received])?;
        }
        Ok(())
    }

    pub(super) fn observed(&self) -> Observed {
        let core = self.code.core;
        let mut words = BTreeMap::<usize, Vec<String>>::new();
        let mut entry = self.summand.received;
        while entry != Word::NIL {
            let Thread { pc, frame: channel } = Thread::of(entry);
            words.entry(channel.bits()).or_default().push(match self.code.ops[pc] {
                Op::Select(_, label) => core.label(label),
                Op::Some(_) => "some".into(),
                Op::Close(_) => "close".into(),
                _ => "none".into(),
            });
            entry = entry.field(2);
        }
        let received = core.free.iter().enumerate().filter_map(|(level, &name)| {
            let mut words = words.remove(&self.free_channel(level).0.bits())?;
            words.reverse();
            Some((core.text(name).to_owned(), words))
        });
        Observed {
            ok: self.summand.is_ok,
            received: received.collect(),
            stuck: self.summand.waiting > 0,
        }
    }
}
