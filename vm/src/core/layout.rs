//! Threads and channels as they lie in memory, for the scheduler and for native code.

use crate::heap::{Header, Tag, Word};

index_vec::define_index_type! {
    /// The position of an operation. What follows a prefix is at the next one.
    pub(super) struct Pc = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

/// What a channel holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    /// The channel on which a merged call is to answer. Its caller has been set aside.
    Boundary,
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
    /// A `none` needs no frame. If a missing label left it, the payload is the pc of that `select`.
    None,
    Await,
    Put,
    Get,
}

impl State {
    const BITS: u32 = 5;
    /// The bits of a channel's first field that do not depend on the pc.
    pub const MASK: usize = Word::int((1 << Self::BITS) - 1).bits();

    /// The first field of a channel in this state, where a thread waits at `pc`.
    #[inline(always)]
    pub fn at(self, pc: Pc) -> Word {
        Word::int(pc.index() << Self::BITS | self as usize)
    }

    /// The same, where no thread does.
    #[inline(always)]
    pub const fn word(self) -> Word {
        Word::int(self as usize)
    }

    /// The reverse of [`State::at`].
    #[inline(always)]
    pub fn split(word: Word) -> (Self, Pc) {
        use State::*;
        let state = match word.as_int() % (1 << Self::BITS) {
            0 => Idle,
            1 => Link,
            2 => Unordered,
            3 => Refused,
            4 => Clients,
            5 => Boundary,
            6 => Send,
            7 => Recv,
            8 => Call,
            9 => Serve,
            10 => Select,
            11 => Case,
            12 => Close,
            13 => Wait,
            14 => Some,
            15 => None,
            16 => Await,
            17 => Put,
            _ => Get,
        };
        (state, Pc::new(word.as_int() >> Self::BITS))
    }

    #[inline(always)]
    pub fn is_unordered(self) -> bool {
        matches!(self, Self::Unordered | Self::Refused)
    }

    /// Whether the channel holds one thread, which is about to perform this action.
    pub fn is_action(self) -> bool {
        self as u8 >= Self::Send as u8
    }
}

/// A process that runs or waits: its next operation, and its names.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Thread {
    pub pc: Pc,
    pub frame: Word,
}

impl Thread {
    /// The field of a record that follows a thread's two, and in a list holds the rest.
    pub const REST: usize = 2;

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

    pub fn all_in(list: Word) -> impl Iterator<Item = Self> {
        cells(list, Self::REST).map(Self::of)
    }
}

/// The records of a list that ends in `NIL`, each of which holds the next in its field `rest`.
pub(super) fn cells(list: Word, rest: usize) -> impl Iterator<Item = Word> {
    let cell = |list: Word| (list != Word::NIL).then_some(list);
    std::iter::successors(cell(list), move |before| cell(before.field(rest)))
}

/// Its header holds a *stamp*, which says when it was made or last logged. The machine takes a new
/// stamp at each collection and each choice point. So if a channel has the present one, neither the
/// collector nor the trail needs to hear of a write to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Channel(pub Word);

impl Channel {
    pub const STATE: usize = 0;
    pub const PAYLOAD: usize = 1;
    pub const FIELDS: usize = 2;
    /// A free channel also has a number: its level, or a later one if it was sent to the outside.
    pub const NUMBER: usize = 2;
    /// And the level of the free name that it is, or that it was first sent over.
    pub const ROOT: usize = 3;
    const FREE: Tag = Tag::NEUTRAL;

    #[inline(always)]
    pub const fn bound_header(stamp: usize) -> Header {
        Header::new(Tag::RECORD, Self::FIELDS, stamp)
    }

    pub const fn free_header(stamp: usize) -> Header {
        Header::new(Self::FREE, Self::ROOT + 1, stamp)
    }

    #[inline(always)]
    pub fn state(self) -> State {
        State::split(self.0.field(Self::STATE)).0
    }

    #[inline(always)]
    pub fn is(self, state: State) -> bool {
        self.0.field(Self::STATE).bits() & State::MASK == state.word().bits()
    }

    #[inline(always)]
    pub fn payload(self) -> Word {
        self.0.field(Self::PAYLOAD)
    }

    #[inline(always)]
    pub fn waiter(self) -> Thread {
        Thread { pc: State::split(self.0.field(Self::STATE)).1, frame: self.payload() }
    }

    #[inline(always)]
    pub fn is_free(self) -> bool {
        self.0.header().tag() == Self::FREE
    }

    /// The channel that it has been merged into. The links stay as they are.
    #[inline(always)]
    pub fn root(mut self) -> Self {
        while self.is(State::Link) {
            self = Self(self.payload());
        }
        self
    }
}

/// A channel as it was before the first write under a new stamp.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Overwritten {
    pub object: Word,
    pub header: Header,
    pub state: Word,
    pub payload: Word,
}

/// An integer of the language fills all the bits that a word has for one.
#[inline(always)]
pub(super) fn integer_word(value: i64) -> Word {
    Word::int(value as usize)
}

#[inline(always)]
pub(super) fn integer_of(word: Word) -> i64 {
    word.bits() as i64 >> INTEGER_SHIFT
}

pub(super) const INTEGER_SHIFT: u32 = Word::NIL.bits().count_ones();
