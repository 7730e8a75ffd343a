//! Where the description of a state begins.

use std::collections::VecDeque;

use super::contents::{Contents, Node};
use crate::core::layout::{Channel, Thread, cells};
use crate::core::scheduler::Scheduler;
use crate::heap::Word;
use crate::run::machine::Fault;

const FEW_OFFERS: usize = 16;

pub(super) struct Roots<'a> {
    pub ready: &'a [Thread],
    pub preempted: &'a VecDeque<Thread>,
    pub offers: Vec<Channel>,
}

impl Roots<'_> {
    /// The threads that no channel holds.
    pub fn threads(&self, postponed: Word, out: &mut Contents) {
        out.postponed(postponed);
        out.number(self.ready.len());
        out.number(self.preempted.len());
        self.ready.iter().chain(self.preempted).for_each(|&thread| out.ready_thread(thread));
    }

    pub fn offers(&self, out: &mut Contents) {
        out.number(self.offers.len());
        out.words.extend(self.offers.iter().map(|channel| Node::value(channel.0)));
    }
}

impl Scheduler<'_> {
    /// Drops the offers that have been taken, once they are many. Each name would have to read them.
    pub(super) fn prune_offers(&mut self) -> Result<(), Fault> {
        if cells(self.summand.outside.offers, 1).nth(FEW_OFFERS).is_some() {
            let open = self.open_offers();
            if cells(self.summand.outside.offers, 1).nth(2 * open.len()).is_some() {
                let cons = |rest, channel: &Channel| self.heap.record([channel.0, rest]);
                self.summand.outside.offers = open.iter().try_fold(Word::NIL, cons)?;
            }
        }
        Ok(())
    }
}
