//! Where the description of a state begins.

use std::collections::VecDeque;

use super::contents::{Contents, Kind, Node};
use crate::core::layout::{Channel, Thread, cells};
use crate::core::scheduler::Scheduler;
use crate::heap::Word;

pub(super) struct Roots<'a> {
    pub postponed: Word,
    pub ready: &'a [Thread],
    pub preempted: &'a VecDeque<Thread>,
    pub offers: Vec<Channel>,
}

impl Roots<'_> {
    /// The threads that no channel holds.
    pub fn threads(&self, out: &mut Contents) {
        out.words.push(Node { word: self.postponed, kind: Kind::Postponed });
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
    /// The free channels on which the outside has something to accept.
    pub(super) fn open_offers(&self) -> Vec<Channel> {
        let offers = cells(self.summand.outside.offers, 1).map(|offer| Channel(offer.field(0)));
        let mut offers: Vec<_> = offers.filter(|&it| self.outside_takes(it.state(), it)).collect();
        offers.sort_unstable_by_key(|channel| channel.0.field(Channel::NUMBER).as_int());
        offers.dedup();
        offers
    }
}
