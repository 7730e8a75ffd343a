//! Writes down the threads and channels that some roots lead to, breadth first.
//!
//! A thread is its operation and the fields that it may still read. Channels are numbered as they
//! are met, with links followed, so neither an address nor a dead name is a part of the description.

use hashbrown::HashMap;

use crate::core::code::{Code, Field, Fields};
use crate::core::layout::{Channel, Pc, State, Thread};
use crate::core::scheduler::choice::group_contents;
use crate::heap::Word;
use crate::heap::chain::PARENT;
use crate::run::merging::Naming;
use crate::run::shapes::Part;

/// What it takes to describe a channel, and a word.
const CHANNEL_WORK: i64 = 12;
const WORD_WORK: i64 = 3;

/// A channel, or the group of a `permute`.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub object: Word,
    pub is_group: bool,
    /// The node in whose contents it was first met.
    pub met_in: Option<usize>,
}

#[derive(Default)]
pub(super) struct Description {
    pub parts: Vec<Part>,
    pub nodes: Vec<Node>,
    numbers: HashMap<Word, usize>,
    /// The node whose contents are being written.
    current: Option<usize>,
    /// The threads among the nodes that wait, servers aside.
    pub waiting: usize,
}

/// The frames of a thread from its own outwards: the operation that starts each, and its live fields.
pub(super) fn live_frames(code: &Code, pc: Pc, own: Fields) -> impl Iterator<Item = (Pc, Fields)> {
    std::iter::successors(Some((code.frames[pc], own)), |&(start, _)| {
        let has_parent = code.frame_size(start).depth > 1;
        has_parent.then(|| (code.frames[start], code.liveness().ready[start]))
    })
}

pub(super) fn fields_of(
    code: &Code,
    start: Pc,
    live: Fields,
) -> impl DoubleEndedIterator<Item = Field> + use<> {
    let size = code.frame_size(start);
    (size.first_slot()..size.fields).map(Field).filter(move |&field| live.has(field))
}

/// Shows `visit` each name and integer that a thread may read, given those of its own frame.
pub(super) fn live_words(code: &Code, thread: Thread, own: Fields, mut visit: impl FnMut(Word)) {
    let mut frame = None;
    for (start, live) in live_frames(code, thread.pc, own) {
        let next = frame.map_or(thread.frame, |inner: Word| inner.field(PARENT));
        fields_of(code, start, live).for_each(|field| visit(next.field(field.index())));
        frame = Some(next);
    }
}

impl Description {
    pub fn clear(&mut self) {
        self.parts.clear();
        self.nodes.drain(..).for_each(|node| _ = self.numbers.remove(&node.object));
        (self.current, self.waiting) = (None, 0);
    }

    pub fn has(&self, object: Word) -> bool {
        self.numbers.contains_key(&object)
    }

    pub fn bytes(&self) -> usize {
        let lists =
            self.parts.capacity() * size_of::<Part>() + self.nodes.capacity() * size_of::<Node>();
        lists + self.numbers.allocation_size()
    }

    pub fn number(&mut self, number: usize, naming: &mut Naming) {
        self.word(Word::int(number), naming);
    }

    /// An integer, which is odd, or a channel, which is even.
    pub fn word(&mut self, word: Word, naming: &mut Naming) {
        naming.work += WORD_WORK;
        let number = match word.is_pointer() {
            true => 2 * self.meet(Channel(word).root().0, false),
            false => word.bits(),
        };
        self.parts.push(naming.shapes.number(number as u64));
    }

    pub fn ready_thread(&mut self, code: &Code, thread: Thread, naming: &mut Naming) {
        self.thread(code, thread, code.liveness().ready[thread.pc], naming);
    }

    pub fn waiting_thread(&mut self, code: &Code, thread: Thread, naming: &mut Naming) {
        self.thread(code, thread, code.liveness().waiting[thread.pc], naming);
    }

    /// Writes what each node holds, but for the channel `cut`. Says whether the work sufficed.
    pub fn close(&mut self, code: &Code, cut: Option<Channel>, naming: &mut Naming) -> bool {
        let mut next = 0;
        while let Some(&Node { object, is_group, .. }) = self.nodes.get(next) {
            naming.work += CHANNEL_WORK;
            if naming.is_spent() {
                return false;
            }
            self.current = Some(next);
            next += 1;
            if is_group {
                self.number(object.header().fields(), naming);
                group_contents(object).for_each(|word| self.word(word, naming));
            } else if Some(Channel(object)) == cut {
                // No integer is even.
                self.parts.push(Part::small(0));
            } else {
                self.channel(code, Channel(object), naming);
            }
        }
        true
    }

    fn channel(&mut self, code: &Code, channel: Channel, naming: &mut Naming) {
        let state = channel.state();
        self.number(2 * state as usize + usize::from(channel.is_free()), naming);
        if channel.is_free() {
            [Channel::NUMBER, Channel::ROOT]
                .into_iter()
                .for_each(|it| self.word(channel.0.field(it), naming));
        }
        match state {
            State::Idle | State::Link | State::None => {}
            State::Unordered | State::Refused => {
                let group = self.meet(channel.payload(), true);
                self.number(group, naming);
            }
            State::Clients => {
                let clients = Thread::all_in(channel.payload()).count();
                self.number(clients, naming);
                Thread::all_in(channel.payload())
                    .for_each(|it| self.waiting_thread(code, it, naming));
                self.waiting += clients;
            }
            _ => self.waiting_thread(code, channel.waiter(), naming),
        }
        self.waiting += usize::from(state.is_action() && state != State::Serve);
    }

    fn thread(&mut self, code: &Code, thread: Thread, own: Fields, naming: &mut Naming) {
        self.number(thread.pc.index(), naming);
        naming.work += i64::from(code.depth(thread.pc));
        live_words(code, thread, own, |word| self.word(word, naming));
    }

    fn meet(&mut self, object: Word, is_group: bool) -> usize {
        *self.numbers.entry(object).or_insert_with(|| {
            self.nodes.push(Node { object, is_group, met_in: self.current });
            self.nodes.len() - 1
        })
    }
}
