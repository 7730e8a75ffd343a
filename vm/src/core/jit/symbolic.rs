//! The scheduler's state as a path knows it, while it is being compiled.

use cranelift_codegen::ir::Value;
use index_vec::{IndexVec, index_vec};

use crate::core::code::{Code, Field, Fields};
use crate::core::layout::{Channel, Pc, State};
use crate::heap::{SLACK_WORDS, Word};

/// A state has no more frames than this, nor channels, nor ready threads.
pub(super) const MOST_OBJECTS: usize = 128;
/// Each of these takes a register, and may have to be told apart from all the others.
const MOST_STORED_CHANNELS: usize = 16;
/// What one commit may allocate. An abort may follow it before the next test of the nursery.
const MOST_WORDS: usize = SLACK_WORDS / 2;

index_vec::define_index_type! { pub(super) struct FrameId = u16; }
index_vec::define_index_type! { pub(super) struct ChannelId = u16; }

/// What a field of a frame holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Content {
    /// An integer, or a name on the heap that has not been looked at.
    Word(Value),
    /// It needs no write barrier.
    Integer(Value),
    Channel(ChannelId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SymbolicThread {
    pub pc: Pc,
    pub frame: FrameId,
}

impl SymbolicThread {
    pub fn next(self) -> Self {
        self.at(self.pc + 1)
    }

    pub fn at(self, pc: Pc) -> Self {
        Self { pc, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SymbolicFrame {
    /// Not allocated yet. `start` is the operation that starts it.
    Virtual {
        start: Pc,
        parent: Option<FrameId>,
    },
    Stored(Value),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct KnownField {
    pub frame: FrameId,
    pub field: Field,
    pub content: Content,
    /// Whether the heap does not have it yet.
    pub is_new: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holds {
    Nothing,
    Link(Content),
    Waiter(State, SymbolicThread),
}

impl Holds {
    /// The first field of a channel that holds this.
    pub fn state(self) -> Word {
        match self {
            Self::Nothing => State::Idle.word(),
            Self::Link(_) => State::Link.word(),
            Self::Waiter(action, thread) => action.at(thread.pc),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SymbolicChannel {
    pub holds: Holds,
    /// `None` if it is not allocated yet.
    pub stored: Option<StoredChannel>,
}

/// No two of a state's stored channels are the same, unless they hold a server, which nothing changes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StoredChannel {
    pub address: Value,
    /// Its first field on the heap.
    pub state: Word,
    /// Whether it now holds something else than on the heap.
    pub is_changed: bool,
    pub is_stamped: bool,
    /// Whether it was free in the recording.
    pub seems_free: bool,
}

impl StoredChannel {
    pub fn is_server(self) -> bool {
        State::split(self.state).0 == State::Serve
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Symbolic {
    pub frames: IndexVec<FrameId, SymbolicFrame>,
    /// Sorted by frame and field.
    pub fields: Vec<KnownField>,
    pub channels: IndexVec<ChannelId, SymbolicChannel>,
    /// These lie above the scheduler's own ready threads. The last is the one that runs.
    pub ready: Vec<SymbolicThread>,
}

/// A state without its dead parts, whose objects and values are numbered in the order of a walk.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Shape(Symbolic);

impl Shape {
    pub fn pc(&self) -> Option<Pc> {
        self.0.ready.last().map(|thread| thread.pc)
    }

    pub fn objects(&self) -> usize {
        self.0.frames.len() + self.0.channels.len()
    }

    /// A state of this shape, with values from `next`, in the order that [`Symbolic::shape`] gives them.
    pub fn filled(&self, mut next: impl FnMut() -> Value) -> Symbolic {
        let mut state = self.0.clone();
        state.values().for_each(|value| *value = next());
        state
    }
}

impl Symbolic {
    pub fn is_too_large(&self, code: &Code) -> bool {
        let frames = self.frames.iter().map(|frame| match *frame {
            SymbolicFrame::Virtual { start, .. } => 1 + code.frame_size(start).fields as usize,
            SymbolicFrame::Stored(_) => 0,
        });
        frames.sum::<usize>() + self.channels.len() * (1 + Channel::FIELDS) > MOST_WORDS
            || self.frames.len().max(self.channels.len()).max(self.ready.len()) > MOST_OBJECTS
            || self.channels.iter().filter(|it| it.stored.is_some()).count() > MOST_STORED_CHANNELS
    }

    pub fn fields_of(&self, frame: FrameId) -> &[KnownField] {
        let rest = &self.fields[self.fields.partition_point(|known| known.frame < frame)..];
        &rest[..rest.partition_point(|known| known.frame == frame)]
    }

    fn position(&self, frame: FrameId, field: Field) -> Result<usize, usize> {
        self.fields.binary_search_by_key(&(frame, field.0), |known| (known.frame, known.field.0))
    }

    pub fn field(&self, frame: FrameId, field: Field) -> Option<Content> {
        self.position(frame, field).ok().map(|position| self.fields[position].content)
    }

    pub fn bind(&mut self, frame: FrameId, field: Field, content: Content) {
        self.put(KnownField { frame, field, content, is_new: true });
    }

    /// Notes what a field of a stored frame holds, unless that is known.
    pub fn learn(&mut self, frame: FrameId, field: Field, content: Content) {
        if self.position(frame, field).is_err() {
            self.put(KnownField { frame, field, content, is_new: false });
        }
    }

    fn put(&mut self, known: KnownField) {
        match self.position(known.frame, known.field) {
            Ok(position) => self.fields[position] = known,
            Err(position) => self.fields.insert(position, known),
        }
    }

    pub fn new_channel(&mut self) -> ChannelId {
        self.channels.push(SymbolicChannel { holds: Holds::Nothing, stored: None })
    }

    /// What a name leads to by the links that are known.
    pub fn resolved(&self, mut name: Content) -> Content {
        while let Content::Channel(channel) = name
            && let Holds::Link(next) = self.channels[channel].holds
        {
            name = next;
        }
        name
    }

    /// Says that a name from the heap leads to `channel`.
    pub fn identify(&mut self, name: Value, channel: ChannelId) {
        let names = self.contents().filter(|content| **content == Content::Word(name));
        names.for_each(|content| *content = Content::Channel(channel));
    }

    fn contents(&mut self) -> impl Iterator<Item = &mut Content> {
        let links = self.channels.iter_mut().filter_map(|channel| match &mut channel.holds {
            Holds::Link(next) => Some(next),
            _ => None,
        });
        self.fields.iter_mut().map(|known| &mut known.content).chain(links)
    }

    fn values(&mut self) -> impl Iterator<Item = &mut Value> {
        fn of(content: &mut Content) -> Option<&mut Value> {
            match content {
                Content::Word(value) | Content::Integer(value) => Some(value),
                Content::Channel(_) => None,
            }
        }
        let frames = self.frames.iter_mut().filter_map(|frame| match frame {
            SymbolicFrame::Stored(address) => Some(address),
            SymbolicFrame::Virtual { .. } => None,
        });
        let channels = self.channels.iter_mut().flat_map(|SymbolicChannel { holds, stored }| {
            let link = if let Holds::Link(next) = holds { of(next) } else { None };
            stored.as_mut().map(|stored| &mut stored.address).into_iter().chain(link)
        });
        frames
            .chain(self.fields.iter_mut().filter_map(|known| of(&mut known.content)))
            .chain(channels)
    }

    /// Its shape, and the values that it has in that.
    pub fn shape(&self, code: &Code) -> (Shape, Vec<Value>) {
        let live = Live::of(self, code, &self.ready, &[]);
        let frame = |old| FrameId::new(live.frames.iter().take_while(|&&it| it != old).count());
        let thread = |old: SymbolicThread| SymbolicThread { frame: frame(old.frame), ..old };
        let content = |old| match self.resolved(old) {
            Content::Channel(old) => {
                let position = live.channels.iter().take_while(|&&it| it != old).count();
                Content::Channel(ChannelId::new(position))
            }
            value => value,
        };
        let mut state =
            Self { ready: self.ready.iter().copied().map(thread).collect(), ..Self::default() };
        for &old in &live.frames {
            let new = state.frames.push(match self.frames[old] {
                SymbolicFrame::Virtual { start, parent } => {
                    SymbolicFrame::Virtual { start, parent: parent.map(frame) }
                }
                stored => stored,
            });
            let is_virtual = matches!(self.frames[old], SymbolicFrame::Virtual { .. });
            state.fields.extend(live.fields(old).filter_map(|known| {
                let content = match content(known.content) {
                    Content::Integer(value) if is_virtual => Content::Word(value),
                    // To load it again is as cheap as to carry it.
                    Content::Word(_) | Content::Integer(_) if !known.is_new => return None,
                    content => content,
                };
                Some(KnownField { frame: new, content, ..known })
            }));
        }
        state.channels.extend(live.channels.iter().map(|&old| {
            let holds = match self.channels[old].holds {
                Holds::Nothing => Holds::Nothing,
                Holds::Link(next) => Holds::Link(content(next)),
                Holds::Waiter(action, waiter) => Holds::Waiter(action, thread(waiter)),
            };
            SymbolicChannel { holds, ..self.channels[old] }
        }));
        let blank = Value::from_u32(0);
        let values = state.values().map(|value| std::mem::replace(value, blank)).collect();
        (Shape(state), values)
    }
}

/// The objects of a state that may still be read, in the order of a walk.
pub(super) struct Live<'s> {
    state: &'s Symbolic,
    code: &'s Code<'s>,
    pub frames: Vec<FrameId>,
    pub channels: Vec<ChannelId>,
    read: IndexVec<FrameId, Option<Fields>>,
}

impl<'s> Live<'s> {
    /// What `threads` and `contents` reach, and what the heap will once the changes are written to it.
    pub fn of(
        state: &'s Symbolic,
        code: &'s Code<'s>,
        threads: &[SymbolicThread],
        contents: &[Content],
    ) -> Self {
        let read = index_vec![None; state.frames.len()];
        let mut live = Self { state, code, frames: Vec::new(), channels: Vec::new(), read };
        for thread in threads {
            live.reach_frame(thread.frame, code.liveness().ready[thread.pc]);
        }
        contents.iter().for_each(|&content| live.reach(content));
        for (id, channel) in state.channels.iter_enumerated() {
            if channel.stored.is_some_and(|stored| stored.is_changed) {
                live.reach_channel(id);
            }
        }
        live
    }

    /// The known fields of a frame that may still be read.
    pub fn fields(&self, frame: FrameId) -> impl Iterator<Item = KnownField> + use<'s> {
        let read = self.read[frame].unwrap_or_default();
        self.state.fields_of(frame).iter().copied().filter(move |known| read.has(known.field))
    }

    fn reach_frame(&mut self, frame: FrameId, fields: Fields) {
        let before = self.read[frame];
        self.read[frame] = Some(before.unwrap_or_default().union(fields));
        if before.is_none() {
            self.frames.push(frame);
            if let SymbolicFrame::Virtual { start, parent: Some(parent) } = self.state.frames[frame]
            {
                self.reach_frame(parent, self.code.liveness().ready[start]);
            }
        }
        if before != self.read[frame] {
            self.fields(frame).for_each(|known| self.reach(known.content));
        }
    }

    fn reach(&mut self, content: Content) {
        if let Content::Channel(channel) = self.state.resolved(content) {
            self.reach_channel(channel);
        }
    }

    fn reach_channel(&mut self, channel: ChannelId) {
        if self.channels.contains(&channel) {
            return;
        }
        self.channels.push(channel);
        match self.state.channels[channel].holds {
            Holds::Nothing => {}
            Holds::Link(next) => self.reach(next),
            Holds::Waiter(_, thread) => {
                self.reach_frame(thread.frame, self.code.liveness().waiting[thread.pc])
            }
        }
    }
}
