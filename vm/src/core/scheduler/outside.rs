//! The outside of a process, which accepts `some`, `none`, `select`, `close`, `put` and `send` on its
//! free names. A name that is sent to it is free from then on.
//!
//! It acts last, so that two threads that can meet on a free name do.

use hashbrown::HashMap;
use lampi_ir::outcome::Observed;

use super::observer::variable_of;
use super::{Purpose, Scheduler};
use crate::core::code::Op;
use crate::core::layout::{Channel, Pc, State, Thread, cells, integer_of};
use crate::heap::Word;
use crate::heap::chain::FIRST_SLOT;
use crate::run::machine::Fault;

/// The fields of a receipt: the operation, what it passed, the channel's number and root, the rest.
const OPERATION: usize = 0;
const PASSED: usize = 1;
const NUMBER: usize = 2;
const ROOT: usize = 3;
pub(super) const EARLIER: usize = 4;

/// Its lists are on the heap, newest first.
#[derive(Clone, Copy)]
pub(super) struct Outside {
    /// Pairs of a free channel on which a thread has offered something, and the rest.
    pub offers: Word,
    /// A receipt for each thing that it has accepted. Each holds only integers, and the rest.
    pub receipts: Word,
    pub names_received: usize,
}

impl Outside {
    pub const NOTHING: Self = Self { offers: Word::NIL, receipts: Word::NIL, names_received: 0 };

    pub fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.offers, &mut self.receipts]
    }
}

/// What a receipt says.
enum Received {
    Word(String),
    /// A name, by its number.
    Name(usize),
}

impl Scheduler<'_> {
    pub(super) fn free_channel(&self, level: usize) -> Channel {
        Channel(self.summand.free.field(FIRST_SLOT + level))
    }

    /// Whether a free channel is neither a term's own nor one of its variables, which are the observer's.
    fn is_outside(&self, channel: Channel) -> bool {
        let (core, level) = (self.code.core, channel.0.field(Channel::ROOT).as_int());
        core.term.is_none_or(|term| {
            term.0 as usize != level && variable_of(core.text(core.free[level])).is_none()
        })
    }

    pub(super) fn outside_takes(&self, action: State, channel: Channel) -> bool {
        channel.is_free()
            && match action {
                State::Some | State::None | State::Select | State::Close => true,
                State::Put | State::Send => self.is_outside(channel),
                _ => false,
            }
    }

    /// Hears of a thread that is about to wait on a channel that may be free.
    #[inline(never)]
    pub(super) fn offer_to_outside(&mut self, on: Channel, action: State) -> Result<(), Fault> {
        if self.outside_takes(action, on) && self.is_outside(on) {
            let offers = &mut self.summand.outside.offers;
            // Threads that keep meeting on a free name must not make the list grow.
            if *offers == Word::NIL || offers.field(0) != on.0 {
                *offers = self.heap.record([on.0, *offers])?;
            }
        }
        Ok(())
    }

    /// The free channels on which the outside has something to accept.
    pub(super) fn open_offers(&self) -> Vec<Channel> {
        let offers = cells(self.summand.outside.offers, 1).map(|offer| Channel(offer.field(0)));
        let mut offers: Vec<_> = offers.filter(|&it| self.outside_takes(it.state(), it)).collect();
        offers.sort_unstable_by_key(|channel| channel.0.field(Channel::NUMBER).as_int());
        offers.dedup();
        offers
    }

    /// Takes one thing from each free name that has one, and says whether there was any.
    pub(super) fn accept_offers(&mut self) -> Result<bool, Fault> {
        let offers = self.open_offers();
        self.summand.outside.offers = Word::NIL;
        for &channel in &offers {
            let (action, thread) = (channel.state(), self.take_waiter(channel));
            self.accept(action, channel, thread)?;
        }
        Ok(!offers.is_empty())
    }

    pub(super) fn accept(
        &mut self,
        action: State,
        on: Channel,
        thread: Thread,
    ) -> Result<(), Fault> {
        let [number, root] = [Channel::NUMBER, Channel::ROOT].map(|field| on.0.field(field));
        let passed = match action {
            State::Put => self.value_of(thread),
            State::Send => {
                let number = self.code.core.free.len() + self.summand.outside.names_received;
                self.summand.outside.names_received += 1;
                let name = self.new_free_channel(number, root.as_int())?;
                self.give_name(&self.code.ops, thread, name);
                Word::int(number)
            }
            _ => Word::NIL,
        };
        if !matches!(action, State::None | State::Close) {
            self.ready.push(thread.next());
        }
        if self.code.core.term.is_none() && self.purpose != Purpose::ExplainingStuck {
            let ([pc, _], receipts) = (thread.words(), &mut self.summand.outside.receipts);
            *receipts = self.heap.record([pc, passed, number, root, *receipts])?;
        }
        Ok(())
    }

    fn read(&self, receipt: Word) -> Received {
        let passed = receipt.field(PASSED);
        Received::Word(match self.code.ops[Pc::new(receipt.field(OPERATION).as_int())] {
            Op::Send(..) => return Received::Name(passed.as_int()),
            Op::Put(..) => integer_of(passed).to_string(),
            Op::Select(_, label) => self.code.core.label(label),
            Op::Some(_) => "some".into(),
            Op::Close(_) => "close".into(),
            _ => "none".into(),
        })
    }

    pub(super) fn observed(&self) -> Observed {
        // For each name, what it has received, newest first.
        let mut by_name = HashMap::<usize, Vec<Received>>::new();
        for receipt in cells(self.summand.outside.receipts, EARLIER) {
            by_name.entry(receipt.field(NUMBER).as_int()).or_default().push(self.read(receipt));
        }
        let core = self.code.core;
        let received = core.free.iter().enumerate().filter_map(|(level, &name)| {
            let all = by_name.remove(&level)?.into_iter().rev();
            let words = all.map(|received| in_full(received, &mut by_name)).collect();
            Some((core.text(name).to_owned(), words))
        });
        let received = received.collect();
        Observed { ok: self.summand.is_ok, received, stuck: self.summand.waiting > 0 }
    }

    /// What the outside has accepted since the last call, oldest first, each after the name that it came
    /// on. The names that are sent are called `r.1`, `r.2` and so on, after the free name that leads to them.
    pub(crate) fn take_accepted(&mut self) -> Vec<(String, String)> {
        let core = self.code.core;
        let receipts = std::mem::replace(&mut self.summand.outside.receipts, Word::NIL);
        let show = |receipt: Word| {
            let root = core.text(core.free[receipt.field(ROOT).as_int()]);
            let name = |number: usize| match number.checked_sub(core.free.len()) {
                Some(earlier) => format!("{root}.{}", earlier + 1),
                None => root.to_owned(),
            };
            let word = match self.read(receipt) {
                Received::Word(word) => word,
                Received::Name(number) => format!("({})", name(number)),
            };
            (name(receipt.field(NUMBER).as_int()), word)
        };
        let mut accepted: Vec<_> = cells(receipts, EARLIER).map(show).collect();
        accepted.reverse();
        accepted
    }
}

/// A name shows as all that it has received, in brackets.
fn in_full(received: Received, by_name: &mut HashMap<usize, Vec<Received>>) -> String {
    // `None` closes a bracket.
    let (mut text, mut pending) = (String::new(), vec![Some(received)]);
    while let Some(next) = pending.pop() {
        if next.is_some() && !text.is_empty() && !text.ends_with('(') {
            text.push(' ');
        }
        match next {
            None => text.push(')'),
            Some(Received::Word(word)) => text.push_str(&word),
            Some(Received::Name(number)) => {
                text.push('(');
                pending.push(None);
                pending.extend(by_name.remove(&number).into_iter().flatten().map(Some));
            }
        }
    }
    text
}
