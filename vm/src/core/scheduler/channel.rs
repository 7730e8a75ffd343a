//! Channels. Each is a meeting place: it holds the thread that came first, until its partner comes.

use super::Scheduler;
use super::op::{Field, Pc};
use crate::heap::{Header, Tag, Word};
use crate::run::machine::Fault;

const STATE: usize = 0;
const PAYLOAD: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Idle,
    /// The payload is the channel that a forwarder has merged it with.
    Link,
    /// A permuted name that has not been given a channel yet. The payload is its group.
    Unordered,
    /// The same, and a `none` waits for it.
    Refused,
    /// The payload is a list of threads that wait to call a server.
    Clients,
    // A thread waits to do this, and the payload is its frame.
    Send,
    Recv,
    Call,
    Serve,
    Select,
    Case,
    Close,
    Wait,
    Some,
    None,
    Await,
}

impl State {
    const BITS: u32 = 4;

    #[inline(always)]
    fn of(word: Word) -> Self {
        use State::*;
        match word.as_int() & 15 {
            0 => Idle,
            1 => Link,
            2 => Unordered,
            3 => Refused,
            4 => Clients,
            5 => Send,
            6 => Recv,
            7 => Call,
            8 => Serve,
            9 => Select,
            10 => Case,
            11 => Close,
            12 => Wait,
            13 => Some,
            14 => None,
            _ => Await,
        }
    }

    /// Whether the outside takes it on a free name.
    pub fn is_accepted(self) -> bool {
        matches!(self, Self::Some | Self::None | Self::Select | Self::Close)
    }

    pub fn is_unordered(self) -> bool {
        matches!(self, Self::Unordered | Self::Refused)
    }
}

/// A process that runs or waits: its next operation, and its names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Thread {
    pub pc: Pc,
    pub frame: Word,
}

impl Thread {
    /// What follows its prefix.
    #[inline(always)]
    pub fn next(self) -> Self {
        self.at(self.pc + 1)
    }

    #[inline(always)]
    pub fn at(self, pc: Pc) -> Self {
        Self { pc, ..self }
    }

    pub fn words(self) -> [Word; 2] {
        [Word::int(self.pc.index()), self.frame]
    }

    /// From the first two fields of a record.
    pub fn of(record: Word) -> Self {
        Self { pc: Pc::new(record.field(0).as_int()), frame: record.field(1) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Channel(pub Word);

impl Channel {
    /// The tag of a free name's channel.
    pub const FREE: Tag = Tag::NEUTRAL;
    pub const BOUND: Tag = Tag::RECORD;

    #[inline(always)]
    pub fn state(self) -> State {
        State::of(self.0.field(STATE))
    }

    #[inline(always)]
    pub fn is(self, state: State) -> bool {
        self.0.field(STATE).bits() & Word::int((1 << State::BITS) - 1).bits()
            == Word::int(state as usize).bits()
    }

    #[inline(always)]
    pub fn payload(self) -> Word {
        self.0.field(PAYLOAD)
    }

    #[inline(always)]
    pub fn waiter(self) -> Thread {
        Thread { pc: Pc::new(self.0.field(STATE).as_int() >> State::BITS), frame: self.payload() }
    }

    pub fn is_free(self) -> bool {
        self.0.header().tag() == Self::FREE
    }
}

impl Scheduler<'_> {
    /// Its header holds the epoch, so that a write to it is trailed only if a choice point is older.
    #[inline(always)]
    pub(super) fn new_channel(&mut self, tag: Tag) -> Result<Channel, Fault> {
        self.heap.alloc(Header::new(tag, 2, self.epoch), [Word::NIL; 2]).map(Channel)
    }

    /// Starts a stretch of the nursery that neither the collector nor the trail needs to hear of.
    pub(super) fn mark_fresh(&mut self) {
        self.fresh = self.heap.unused();
    }

    #[inline(always)]
    pub(super) fn write(&mut self, Channel(object): Channel, state: State, thread: Thread) {
        let state = Word::int(thread.pc.index() << State::BITS | state as usize);
        if !self.fresh.try_set(object, STATE, [state, thread.frame]) {
            self.write_older(object, state, thread.frame);
        }
    }

    #[cold]
    fn write_older(&mut self, object: Word, state: Word, payload: Word) {
        if object.header().code() < self.trailed_below {
            self.trail.record(object, STATE);
            self.trail.record(object, PAYLOAD);
        }
        self.heap.set(object, STATE, state);
        self.heap.set(object, PAYLOAD, payload);
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, thread: Thread, Field(field): Field, value: Word) {
        if !self.fresh.try_set(thread.frame, field as usize, [value]) {
            std::hint::cold_path();
            self.heap.set(thread.frame, field as usize, value);
        }
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, channel: Channel, state: State, payload: Word) {
        self.write(channel, state, Thread { pc: Pc::new(0), frame: payload });
    }

    /// Takes the thread that waits on `channel`.
    #[inline(always)]
    pub(super) fn take_waiter(&mut self, channel: Channel) -> Thread {
        let waiter = channel.waiter();
        self.set_state(channel, State::Idle, Word::NIL);
        self.summand.waiting -= 1;
        waiter
    }

    /// The channel that `name` has been merged into.
    #[inline(always)]
    pub(super) fn find(&mut self, name: Word) -> Channel {
        let channel = Channel(name);
        if !channel.is(State::Link) {
            return channel;
        }
        let next = Channel(channel.payload());
        if next.is(State::Link) { self.shorten(channel) } else { next }
    }

    #[inline(never)]
    fn shorten(&mut self, mut channel: Channel) -> Channel {
        let mut root = channel;
        while root.state() == State::Link {
            root = Channel(root.payload());
        }
        while channel != root {
            let next = Channel(channel.payload());
            self.set_state(channel, State::Link, root.0);
            channel = next;
        }
        root
    }
}
