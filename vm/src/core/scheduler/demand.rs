//! Decides which of several sums chooses next.
//!
//! Without a race the order changes no count, but it decides whether states repeat. In
//! `die(a) | die(b) | ... | get a(x). get b(y). ...`, faces that are thrown before they are read pile up,
//! and keep all states apart. So a sum goes first if a thread waits on one of its channels.

use super::choice::{postponed_entries, postponed_list};
use super::{Purpose, Scheduler};
use crate::core::code::{Moment, Op};
use crate::core::layout::{Channel, State, Thread};
use crate::heap::Word;
use crate::run::machine::Fault;

/// If more sums than this are passed over, their order is reversed: the next to be wanted is most likely
/// the last of them. Fewer stay in order, so that routes which want them differently still merge.
const FEW_SUMS: usize = 8;
/// A search through this many sums looks at the deadline.
const MANY_SUMS: usize = 1 << 10;

impl Scheduler<'_> {
    /// Moves the first sum that is in demand to the front of the postponed threads, if a sum is there.
    /// Says whether the front one may choose, which it may not if one outside its call could come first.
    pub(super) fn bring_forward_sum_in_demand(&mut self) -> Result<bool, Fault> {
        let (list, code, is_partial) =
            (self.summand.postponed, self.code, self.has_sums_set_aside());
        let is_sum = |entry| matches!(code.ops[Thread::of(entry).pc], Op::Choose(_));
        // A run that may end before all sums have chosen keeps its order, for fairness; so does a term.
        let may_reorder =
            !self.seeks_ok && self.purpose != Purpose::Following && code.core.term.is_none();
        let has_several = is_partial || postponed_entries(list).nth(1).is_some();
        if !may_reorder || !has_several || !is_sum(list) || self.summand.waiting == 0 {
            return Ok(true);
        }
        let Some(free_names) = self.namer.free_names(code) else { return Ok(true) };
        let is_in_demand = |&entry: &Word| {
            let sum = Thread::of(entry);
            free_names.values(code, sum, Moment::ready(sum.pc)).any(has_partner)
        };
        let mut searched = 0;
        let entries = postponed_entries(list).inspect(|_| searched += 1);
        let found = entries.filter(|&it| is_sum(it)).find(is_in_demand);
        if searched > MANY_SUMS {
            self.account.check()?;
        }
        let Some(found) = found else { return Ok(!is_partial) };
        if found != list {
            let mut entries: Vec<_> = postponed_entries(list).take(searched).collect();
            if searched > FEW_SUMS {
                entries.reverse()
            } else {
                entries.rotate_right(1)
            }
            let rest = postponed_entries(found).nth(1).unwrap_or(Word::NIL);
            self.summand.postponed = postponed_list(&mut self.heap, &entries, rest)?;
        }
        Ok(true)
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
