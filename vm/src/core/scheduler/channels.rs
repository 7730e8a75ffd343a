//! Makes frames and channels, and writes to them.

#![allow(unsafe_code)]

use super::{Purpose, Scheduler};
use crate::core::code::{Field, Op};
use crate::core::layout::{Channel, Overwritten, State, Thread};
use crate::heap::raw::store;
use crate::heap::{Heap, Word};
use crate::run::machine::Fault;

pub(super) fn cons(heap: &mut Heap, thread: Thread, rest: Word) -> Result<Word, Fault> {
    let [pc, frame] = thread.words();
    heap.record([pc, frame, rest])
}

impl Scheduler<'_> {
    /// Performs the [`Op::Frame`] that `thread` is at.
    #[inline(always)]
    pub(super) fn start_frame(&mut self, thread: Thread) -> Result<Thread, Fault> {
        let Op::Frame(size) = self.code.ops[thread.pc] else { return Ok(thread) };
        let slots = (size.fields - size.first_slot()) as usize;
        let frame = match size.depth {
            0 => self.heap.padded_record([], slots)?,
            depth => self.code.chain.extend(&mut self.heap, thread.frame, depth, slots)?,
        };
        Ok(Thread { pc: thread.pc + 1, frame })
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, thread: Thread, field: Field, value: Word) {
        if !self.fresh.try_set(thread.frame, field.index(), [value]) {
            std::hint::cold_path();
            self.heap.set(thread.frame, field.index(), value);
        }
    }

    #[inline(always)]
    pub(super) fn new_channel(&mut self) -> Result<Channel, Fault> {
        let channel = self.heap.record([Word::NIL; Channel::FIELDS])?;
        // SAFETY: the two headers differ only in the stamp.
        unsafe { store(channel.bits(), self.new_header.word()) };
        Ok(Channel(channel))
    }

    pub(super) fn new_free_channel(
        &mut self,
        number: usize,
        root: usize,
    ) -> Result<Channel, Fault> {
        let fields = [Word::NIL, Word::NIL, Word::int(number), Word::int(root)];
        self.heap.alloc(Channel::free_header(self.new_header.code()), fields).map(Channel)
    }

    pub(super) fn take_new_stamp(&mut self) {
        self.stamped = Channel::bound_header(self.stamped.code() + 1);
        // A new channel with an old stamp is logged as soon as a thread waits on it.
        if self.purpose != Purpose::ExplainingStuck {
            self.new_header = self.stamped;
        }
    }

    /// Comes before a write to a channel that may not have the present stamp.
    #[cold]
    fn stamp(&mut self, channel @ Channel(object): Channel) {
        let (header, stamp) = (object.header(), self.stamped.code());
        if header.code() != stamp {
            let (state, payload) = (object.field(Channel::STATE), channel.payload());
            let stamped =
                if channel.is_free() { Channel::free_header(stamp) } else { self.stamped };
            self.heap.overwrite(object, stamped, [state, payload]);
            self.log(Overwritten { object, header, state, payload });
        }
    }

    /// Notes a channel that has been given the present stamp.
    #[inline]
    pub(super) fn log(&mut self, old: Overwritten) {
        if self.points.last().is_some_and(|point| old.header.code() < point.stamp) {
            self.channel_trail.push(old);
        }
        self.namer.note_channel_write(old.object, old.header);
        if self.purpose == Purpose::ExplainingStuck {
            self.newly_stamped.push(Channel(old.object));
        }
    }

    #[inline(always)]
    fn write_stamped(Channel(object): Channel, state: Word, payload: Word) {
        debug_assert!(Channel::FIELDS <= object.header().fields());
        // SAFETY: every channel has both fields, and its stamp says that it is young or remembered.
        unsafe {
            store(object.field_address(Channel::STATE), state);
            store(object.field_address(Channel::PAYLOAD), payload);
        }
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, channel: Channel, state: State, payload: Word) {
        if channel.0.header() != self.stamped {
            self.stamp(channel);
        }
        Self::write_stamped(channel, state.word(), payload);
    }

    /// Leaves a thread on a channel, in place of whatever that held.
    #[inline(always)]
    pub(super) fn wait(
        &mut self,
        channel: Channel,
        action: State,
        thread: Thread,
    ) -> Result<(), Fault> {
        if channel.0.header() != self.stamped {
            self.stamp(channel);
            self.offer_to_outside(channel, action)?;
        }
        Self::write_stamped(channel, action.at(thread.pc), thread.frame);
        self.summand.waiting += usize::from(action != State::Serve);
        Ok(())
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
        let root = channel.root();
        while channel != root {
            let next = Channel(channel.payload());
            self.set_state(channel, State::Link, root.0);
            channel = next;
        }
        root
    }
}
