//! What each kind of node holds, word by word.
//!
//! A thread is its operation and the values of its free names, so no dead name is a part of it.

use super::summary::{Summary, WayOut};
use crate::core::code::{Code, FreeNames, Moment};
use crate::core::layout::{Channel, State, Thread};
use crate::core::scheduler::choice::{group_contents, postponed_parts};
use crate::heap::Word;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Channel,
    /// That of a `permute`.
    Group,
    /// An entry in the list of the threads that wait for a choice.
    Postponed,
}

/// An object in the graph of a state, or else an integer.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub word: Word,
    pub kind: Kind,
}

impl Node {
    /// A name, whose links have not been followed, or an integer.
    pub fn value(word: Word) -> Self {
        Self { word, kind: Kind::Channel }
    }

    pub fn number(number: usize) -> Self {
        Self::value(Word::int(number))
    }
}

/// Lists the words of threads and nodes.
pub(super) struct Contents<'a> {
    pub code: &'a Code<'a>,
    pub free_names: &'a mut FreeNames,
    pub words: &'a mut Vec<Node>,
}

impl Contents<'_> {
    pub fn number(&mut self, number: usize) {
        self.words.push(Node::number(number));
    }

    pub fn postponed(&mut self, list: Word) {
        self.words.push(Node { word: list, kind: Kind::Postponed });
    }

    pub fn ready_thread(&mut self, thread: Thread) {
        self.thread(thread, Moment::ready(thread.pc));
    }

    pub fn waiting_thread(&mut self, thread: Thread) {
        self.thread(thread, Moment::waiting(thread.pc));
    }

    /// Also sums up the node itself.
    pub fn node(&mut self, Node { word, kind }: Node) -> Summary {
        match kind {
            Kind::Channel => return self.channel(Channel(word)),
            Kind::Group => {
                self.number(word.header().fields());
                self.words.extend(group_contents(word).map(Node::value));
            }
            Kind::Postponed => {
                let (words, thread, rest) = postponed_parts(word);
                self.words.extend(words.map(Node::value));
                thread.inspect(|&thread| self.ready_thread(thread));
                self.postponed(rest);
            }
        }
        Summary { nodes: 1, ..Summary::default() }
    }

    fn channel(&mut self, channel: Channel) -> Summary {
        let state = channel.state();
        self.number(2 * state as usize + usize::from(channel.is_free()));
        if channel.is_free() {
            let fields = [Channel::NUMBER, Channel::ROOT];
            self.words.extend(fields.map(|field| Node::value(channel.0.field(field))));
        }
        let mut waiting = usize::from(state.is_action() && state != State::Serve);
        match state {
            State::Idle | State::Link | State::Boundary | State::None => {}
            State::Unordered | State::Refused => {
                self.words.push(Node { word: channel.payload(), kind: Kind::Group });
            }
            State::Clients => {
                waiting = Thread::all_in(channel.payload()).count();
                self.number(waiting);
                Thread::all_in(channel.payload()).for_each(|it| self.waiting_thread(it));
            }
            _ => self.waiting_thread(channel.waiter()),
        }
        let is_exit = channel.is_free() || state == State::Boundary;
        Summary {
            nodes: 1,
            waiting,
            servers: u32::from(state == State::Serve),
            exits: is_exit.into(),
            way_out: if is_exit { WayOut::ToExit(0) } else { WayOut::default() },
        }
    }

    fn thread(&mut self, thread: Thread, moment: Moment) {
        self.number(thread.pc.index());
        self.words.extend(self.free_names.values(self.code, thread, moment).map(Node::value));
    }
}
