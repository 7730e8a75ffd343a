//! Says why a summand is stuck: who waits for what, and for whom.
//!
//! One thread *waits for* another if that one would use the same channel later on.

use hashbrown::{HashMap, HashSet};

use super::channels::cons;
use super::errors::partner;
use super::{Purpose, Scheduler};
use crate::core::code::Location;
use crate::core::layout::{Channel, State, Thread, cells};
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::{Diagnosis, Remark};

/// A note points at no more places than this.
const MOST_PLACES: usize = 8;
/// The operations that are read to find out who waits for whom.
const MOST_WORK: usize = 20_000_000;

/// Lists on the heap, which are kept only to explain `stuck`.
#[derive(Clone, Copy)]
pub(super) struct Waiters {
    /// Pairs of a channel and the rest. Every channel that holds a thread is among them.
    channels: Word,
    length: usize,
    /// The length after the idle and the repeated ones were last taken out.
    pruned_length: usize,
    /// Forwarders that can never reduce.
    forwarders: Word,
}

impl Waiters {
    pub const NONE: Self =
        Self { channels: Word::NIL, length: 0, pruned_length: 0, forwarders: Word::NIL };

    pub fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.channels, &mut self.forwarders]
    }

    fn busy_channels(&self) -> impl Iterator<Item = Channel> + use<> {
        let mut seen = HashSet::new();
        let channels = cells(self.channels, 1).map(|pair| Channel(pair.field(0)));
        channels.filter(move |&channel| is_busy(channel) && seen.insert(channel))
    }
}

fn is_busy(channel: Channel) -> bool {
    channel.is(State::Clients) || channel.state().is_action() && !channel.is(State::Serve)
}

#[derive(Clone, Copy)]
struct Waiter {
    action: State,
    thread: Thread,
    channel: Channel,
}

impl Scheduler<'_> {
    pub(super) fn leave_forwarder_stuck(&mut self, forwarder: Thread) -> Result<(), Fault> {
        self.summand.waiting += 1;
        if self.purpose == Purpose::ExplainingStuck {
            let forwarders = &mut self.summand.waiters.forwarders;
            *forwarders = cons(&mut self.heap, forwarder, *forwarders)?;
        }
        Ok(())
    }

    /// Comes before each new stamp, after which a channel is logged again when a thread waits on it.
    pub(super) fn list_waiters(&mut self) -> Result<(), Fault> {
        let waiters = &mut self.summand.waiters;
        let is_pruning = waiters.length > 2 * waiters.pruned_length;
        if is_pruning {
            self.newly_stamped.extend(waiters.busy_channels());
            (waiters.channels, waiters.length) = (Word::NIL, 0);
        }
        for channel in self.newly_stamped.drain(..).filter(|&channel| is_busy(channel)) {
            waiters.channels = self.heap.record([channel.0, waiters.channels])?;
            waiters.length += 1;
        }
        if is_pruning {
            waiters.pruned_length = waiters.length;
        }
        Ok(())
    }

    /// A record of the waiters on some channels, for [`Self::keep_only_waiters`].
    pub(super) fn waiters_among(
        &mut self,
        mut keeps: impl FnMut(&mut Self, Channel) -> bool,
    ) -> Result<Word, Fault> {
        if self.purpose != Purpose::ExplainingStuck {
            return Ok(Word::NIL);
        }
        self.list_waiters()?;
        self.take_new_stamp();
        let waiters = self.summand.waiters;
        let kept: Vec<_> = waiters.busy_channels().filter(|&it| keeps(self, it)).collect();
        let channels =
            kept.iter().try_fold(Word::NIL, |rest, it| self.heap.record([it.0, rest]))?;
        self.heap.record([channels, waiters.forwarders])
    }

    /// Forgets the threads of a part of the process that has been dropped.
    pub(super) fn keep_only_waiters(&mut self, kept: Word) {
        if kept != Word::NIL {
            let (channels, forwarders) = (kept.field(0), kept.field(1));
            let length = cells(channels, 1).count();
            self.summand.waiters = Waiters { channels, length, pruned_length: length, forwarders };
            self.newly_stamped.clear();
            self.take_new_stamp();
        }
    }

    pub(super) fn explain_stuck(&mut self) -> Result<Diagnosis, Fault> {
        self.list_waiters()?;
        let mut waiters = Vec::new();
        for channel in self.summand.waiters.busy_channels() {
            let waiter = |action, thread| Waiter { action, thread, channel };
            match channel.state() {
                State::Clients => waiters
                    .extend(Thread::all_in(channel.payload()).map(|it| waiter(State::Call, it))),
                action => waiters.push(waiter(action, channel.waiter())),
            }
        }
        waiters.sort_by_key(|waiter| waiter.thread.pc);
        let (awaited, is_exact) = self.who_waits_for_whom(&waiters);
        let cycle = cycle(&awaited);

        // The causes come first: the cycle, and then the threads that wait for no other.
        let mut order: Vec<_> = (0..waiters.len()).collect();
        let in_cycle: HashSet<_> = cycle.iter().collect();
        order.sort_by_key(|position| (!in_cycle.contains(position), awaited[*position].is_some()));
        let mut remarks = Remarks::default();
        for position in order {
            let (waiter, other) = (waiters[position], awaited[position].map(|it| waiters[it]));
            remarks.add(waiter.thread, || self.remarks_on(waiter, other, is_exact));
        }
        for forwarder in Thread::all_in(self.summand.waiters.forwarders) {
            let text = "cannot forward: its two names are the same, or both free";
            remarks.add(forwarder, || self.remark(forwarder.pc, text).into_iter().collect());
        }

        let count = self.summand.waiting;
        let threads =
            if count == 1 { "1 thread waits".into() } else { format!("{count} threads wait") };
        let mut help = Vec::from_iter(self.describe_cycle(&cycle, &waiters));
        help.extend((remarks.left_out > 0).then(|| format!("{} wait elsewhere", remarks.left_out)));
        let message = format!("the process is stuck: {threads} for ever");
        Ok(Diagnosis { message, remarks: remarks.finish(), help })
    }

    fn remarks_on(&self, waiter: Waiter, other: Option<Waiter>, is_exact: bool) -> Vec<Remark> {
        let Waiter { action, thread, channel } = waiter;
        let reason = match other {
            Some(other) => format!(", which can only come after {}", self.name(other)),
            None if channel.is_free() => ", which the outside never does".into(),
            None if is_exact => ", which no other waiting thread would do".into(),
            None => String::new(),
        };
        let text = format!("{} waits for {}{reason}", self.name(waiter), partner(action));
        let mut remarks = Vec::from_iter(self.remark(thread.pc, text));
        if let Some(select) = self.select_that_missed(action, thread) {
            let text = format!("the `case` offers only {}", self.labels(thread.pc));
            remarks.extend(self.remark(select, text));
        }
        remarks
    }

    fn name(&self, Waiter { action, thread, .. }: Waiter) -> String {
        let (core, action) = (self.code.core, self.describe(action, thread));
        match self.code.definition_around(thread.pc) {
            Some(at) => format!("{action} in `{}`", core.text(core.definitions[at].name)),
            None => action,
        }
    }

    fn describe_cycle(&self, cycle: &[usize], waiters: &[Waiter]) -> Option<String> {
        let first = self.name(waiters[*cycle.first()?]);
        let mut names: Vec<_> =
            cycle.iter().take(MOST_PLACES).map(|&it| self.name(waiters[it])).collect();
        if cycle.len() > MOST_PLACES {
            names.push(format!("{} more", cycle.len() - MOST_PLACES));
        }
        Some(format!(
            "it is a cycle, in which each waits for the next: {} -> {first}",
            names.join(" -> ")
        ))
    }

    /// For each waiter, another that would use its channel. Also says whether all were looked at.
    fn who_waits_for_whom(&self, waiters: &[Waiter]) -> (Vec<Option<usize>>, bool) {
        let (mut users, mut work) = (HashMap::new(), 0);
        for (position, waiter) in waiters.iter().enumerate().filter(|it| it.1.action != State::None)
        {
            if work <= MOST_WORK {
                work += self.later_names(waiter.thread, |channel| {
                    // A thread goes on to use its own end too, which says nothing.
                    if channel != waiter.channel {
                        users.entry(channel).or_insert(position);
                    }
                });
            }
        }
        let awaited = waiters.iter().map(|waiter| users.get(&waiter.channel).copied());
        (awaited.collect(), work <= MOST_WORK)
    }

    /// Shows the names that a waiting thread has, and would use after its prefix. Gives the work done.
    fn later_names(&self, thread: Thread, mut visit: impl FnMut(Channel)) -> usize {
        let code = self.code;
        let (depth, live) = (code.depth(thread.pc), code.liveness().waiting[thread.pc]);
        let (mut pending, mut work) = (vec![thread.pc], 0);
        while let Some(pc) = pending.pop() {
            let mut note = |Location { frames_up, field }| {
                work += 1;
                if let Some(frames_up) = (depth + frames_up).checked_sub(code.depth(pc))
                    && (frames_up > 0 || live.has(field))
                    && let name = code.lookup(thread, Location { frames_up, field })
                    && name.is_pointer()
                {
                    visit(Channel(name).root());
                }
            };
            code.operands(pc, &mut note);
            let channel = code.ops[pc].action().filter(|_| pc != thread.pc).map(|it| it.1);
            code.dependents(pc).chain(channel).for_each(note);
            pending.extend(code.successors(pc));
            work += 1;
        }
        work
    }
}

/// The first cycle of a graph in which each node has at most one successor.
fn cycle(successors: &[Option<usize>]) -> Vec<usize> {
    let mut is_seen = vec![false; successors.len()];
    for start in 0..successors.len() {
        let (mut path, mut next) = (Vec::new(), Some(start));
        while let Some(node) = next.filter(|&node| !is_seen[node]) {
            is_seen[node] = true;
            path.push(node);
            next = successors[node];
        }
        if let Some(first) = path.iter().position(|&node| Some(node) == next) {
            return path.split_off(first);
        }
    }
    Vec::new()
}

/// The remarks on the first few places where threads wait, each with the number of threads there.
#[derive(Default)]
struct Remarks {
    places: Vec<(Thread, usize, Vec<Remark>)>,
    left_out: usize,
}

impl Remarks {
    fn add(&mut self, thread: Thread, remarks: impl FnOnce() -> Vec<Remark>) {
        match self.places.iter().position(|place| place.0.pc == thread.pc) {
            Some(known) => self.places[known].1 += 1,
            None if self.places.len() < MOST_PLACES => self.places.push((thread, 1, remarks())),
            None => self.left_out += 1,
        }
    }

    fn finish(self) -> Vec<Remark> {
        let with_count = |(_, threads, mut remarks): (Thread, usize, Vec<Remark>)| {
            if let (2.., Some(first)) = (threads, remarks.first_mut()) {
                first.text += &format!(" ({threads} threads wait here)");
            }
            remarks
        };
        self.places.into_iter().flat_map(with_count).collect()
    }
}
