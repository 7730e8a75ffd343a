//! What the scheduler was seen to do, operation by operation.

use crate::core::code::{Code, Location, Op};
use crate::core::layout::{Channel, Pc, Thread};
use crate::heap::Word;

/// Older parts are dropped once there are this many events.
const MOST_EVENTS: usize = 1 << 16;

/// A name as an operation found it. Its addresses are only compared, and never followed.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub name: u32,
    /// Where its links led.
    pub channel: u32,
    /// The first field of that channel.
    pub state: Word,
    pub is_free: bool,
}

impl Sight {
    const NOTHING: Self = Self { name: 0, channel: 0, state: Word::NIL, is_free: false };

    fn of(code: &Code, thread: Thread, location: Location) -> Self {
        let name = code.lookup(thread, location);
        let channel = Channel(name).root();
        Self {
            name: name.bits() as u32,
            channel: channel.0.bits() as u32,
            state: channel.0.field(Channel::STATE),
            is_free: channel.is_free(),
        }
    }
}

/// One step of the scheduler.
#[derive(Clone, Copy)]
pub(in crate::core) struct Event {
    /// `None` where the recording broke off.
    pub(super) pc: Option<Pc>,
    /// Whether the scheduler looks for native code here.
    pub(super) is_entry: bool,
    /// The channel of an action, or the two of a forwarder.
    pub(super) sights: [Sight; 2],
}

impl Event {
    const GAP: Self = Self { pc: None, is_entry: false, sights: [Sight::NOTHING; 2] };

    /// The step that `thread` is about to take.
    pub fn of(code: &Code, thread: Thread, is_entry: bool) -> Self {
        let sight = |location| Sight::of(code, thread, location);
        let sights = match code.ops[thread.pc] {
            Op::Forward(from, to) => [from, to].map(sight),
            op => [op.action().map_or(Sight::NOTHING, |it| sight(it.1)), Sight::NOTHING],
        };
        Self { pc: Some(thread.pc), is_entry, sights }
    }
}

#[derive(Default)]
pub(in crate::core) struct Recording {
    /// While the JIT reads them, they end in a gap.
    pub(super) events: Vec<Event>,
    /// The first event of the last part.
    pub(super) last_part: usize,
}

impl Recording {
    pub fn start_part(&mut self) {
        self.events.drain(..self.events.len().saturating_sub(MOST_EVENTS));
        self.last_part = self.events.len();
    }

    pub fn push(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Says that the next event need not follow the last.
    pub fn break_off(&mut self) {
        self.events.push(Event::GAP);
    }

    pub fn events_in_part(&self) -> usize {
        self.events.len() - self.last_part
    }

    pub fn bytes(&self) -> usize {
        self.events.capacity() * size_of::<Event>()
    }
}
