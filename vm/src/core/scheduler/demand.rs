//! Decides which of several sums chooses next.
//!
//! Without a race the order changes no count, but it decides whether states repeat. In
//! `die(a) | die(b) | ... | get a(x). get b(y). ...`, faces that are thrown before they are read pile up,
//! and keep all states apart. So a sum goes first if a thread waits on one of its channels.

use super::choice::{postponed_before, postponed_entries};
use super::{Purpose, Scheduler};
use crate::core::code::{Moment, Op};
use crate::core::layout::{Channel, State, Thread};
use crate::heap::Word;
use crate::run::machine::Fault;

/// So many keep their order, which would otherwise differ from route to route and keep states apart.
const FEW_SUMS: usize = 8;

impl Scheduler<'_> {
    /// Moves the first sum that is in demand to the front of the postponed threads, if a sum is there.
    pub(super) fn bring_forward_sum_in_demand(&mut self) -> Result<(), Fault> {
        let (list, code) = (self.summand.postponed, self.code);
        let is_sum = |entry| matches!(code.ops[Thread::of(entry).pc], Op::Choose(_));
        // The other runs do not wait for every choice, or are of a term.
        let counts_all = !self.seeks_ok && self.purpose != Purpose::Following;
        let has_several = postponed_entries(list).nth(1).is_some();
        if !has_several || !is_sum(list) || !counts_all || code.core.term.is_some() {
            return Ok(());
        }
        let Some(free_names) = self.namer.free_names(code) else { return Ok(()) };
        let is_in_demand = |&entry: &Word| {
            let sum = Thread::of(entry);
            let names = free_names.at(code, Moment::ready(sum.pc)).iter();
            names.map(|&name| code.lookup(sum, name)).any(has_partner)
        };
        let found = postponed_entries(list).filter(|&it| is_sum(it)).find(is_in_demand);
        let Some(found) = found.filter(|&found| found != list) else { return Ok(()) };
        let mut entries = vec![found];
        entries.extend(postponed_entries(list).take_while(|&entry| entry != found));
        let mut rest = postponed_entries(found).nth(1).unwrap_or(Word::NIL);
        // Sums that are wanted oldest first then need no search.
        if rest == Word::NIL && entries.len() > FEW_SUMS {
            entries[1..].reverse();
        }
        for &entry in entries.iter().rev() {
            rest = postponed_before(&mut self.heap, entry, rest)?;
        }
        self.summand.postponed = rest;
        Ok(())
    }
}

/// Whether a word is a channel on which the outside waits, or a thread that is no server.
fn has_partner(word: Word) -> bool {
    word.is_pointer() && {
        let channel = Channel(word).root();
        match channel.state() {
            State::Serve => false,
            State::Boundary | State::Clients => true,
            state => state.is_action() || channel.is_free(),
        }
    }
}
