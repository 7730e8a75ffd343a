//! The ends of paths: the last tests, and then the writes that make a symbolic state real.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use index_vec::{IndexVec, index_vec};

use super::region::{Path, Region, Transaction};
use super::symbolic::{
    ChannelId, Content, FrameId, Holds, KnownField, Live, Symbolic, SymbolicFrame, SymbolicThread,
};
use super::writer::{Hot, Writer, field_offset, register};
use crate::core::layout::{Channel, Overwritten, Pc, Thread};
use crate::heap::chain::{DEPTH, JUMP, PARENT};
use crate::heap::{Header, WORD_BYTES, Word};

/// What runs after a commit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Then {
    /// The path's top thread, from a header of its own.
    SameThread,
    /// The scheduler's top thread, since the path has none left.
    NextThread,
    /// The scheduler itself.
    Scheduler,
}

/// Where the live objects of a state are, or will be.
struct Addresses<'s> {
    state: &'s Symbolic,
    frames: IndexVec<FrameId, Option<Value>>,
    channels: IndexVec<ChannelId, Option<Value>>,
    /// The new ones, each with its offset from the heap's cursor.
    new_frames: Vec<(FrameId, usize)>,
    new_channels: Vec<(ChannelId, usize)>,
    bytes: usize,
}

impl Addresses<'_> {
    fn frame(&self, frame: FrameId) -> Value {
        self.frames[frame].expect("what a live object points to is live")
    }

    fn word(&self, content: Content) -> Value {
        match self.state.resolved(content) {
            Content::Word(value) | Content::Integer(value) => value,
            Content::Channel(id) => {
                self.channels[id].expect("what a live object points to is live")
            }
        }
    }
}

impl Region<'_> {
    /// Ends a path at the header for its shape, and writes nothing but the counts.
    pub fn loop_back(&mut self, path: &Path) {
        let (state, steps) = self.last_guards(&path.now);
        self.count_waiting(&path.now);
        self.out.set_hot(Hot { steps, ..self.at_header });
        self.jump_to_header(&state);
    }

    pub fn commit(&mut self, path: &Path, then: Then) {
        let (state, steps) = self.last_guards(&path.now);
        let top = state.ready.last().copied().filter(|_| then == Then::SameThread);
        let kept = top.filter(|top| self.entry(top.pc).is_some());
        let pushed = &state.ready[..state.ready.len() - usize::from(kept.is_some())];
        // The frame of a body that has not begun is not needed, but only its parameters.
        let body = kept.filter(|kept| self.is_body(kept.pc));
        let live = match body {
            Some(SymbolicThread { pc, frame }) => {
                let read = state.fields_of(frame).iter();
                let read = read.filter(|known| self.code.liveness().ready[pc].has(known.field));
                Live::of(
                    &state,
                    self.code,
                    pushed,
                    &Vec::from_iter(read.map(|known| known.content)),
                )
            }
            None => Live::of(&state, self.code, &state.ready, &[]),
        };
        let addresses = self.addresses(&state, &live);
        self.guard_room(&addresses, &live, pushed);
        self.write_back(&addresses, &live, pushed, steps);
        self.count_waiting(&path.now);
        match (kept, then) {
            (Some(SymbolicThread { pc, frame }), _) => {
                let parameter = |_: &mut Writer, field| {
                    addresses
                        .word(state.field(frame, field).expect("a body has its live parameters"))
                };
                let next =
                    self.lone_thread(pc, addresses.frames[frame].unwrap_or(steps), parameter);
                self.jump_to_header(&next);
            }
            (None, Then::NextThread) => self.take_up_next(path),
            (None, _) => self.out.jump(self.give_up, &[]),
        }
    }

    /// Hands the state at a header to the scheduler. The limits leave room for that.
    pub fn write_abort(&mut self, state: &Symbolic) {
        let live = Live::of(state, self.code, &state.ready, &[]);
        let addresses = self.addresses(state, &live);
        self.write_back(&addresses, &live, &state.ready, self.at_header.steps);
        self.out.jump(self.give_up, &[]);
    }

    /// Makes sure that the scheduler would not have stopped on the way, and stamps the channels that have
    /// changed. Gives the state with those stamps, and the steps that are left.
    fn last_guards(&mut self, now: &Transaction) -> (Symbolic, Value) {
        let steps = self.out.plus(self.at_header.steps, -now.steps);
        if now.steps > 0 || now.has_call {
            let least = match now.has_call {
                true => self.out.register(register!(counters.calls_end_at)),
                false => self.out.constant(0),
            };
            let is_over = self.out.compare(IntCC::SignedLessThanOrEqual, steps, least);
            self.out.leave_if(is_over, self.abort);
        }
        let mut state = now.state.clone();
        for stored in state.channels.iter_mut().filter_map(|channel| channel.stored.as_mut()) {
            if stored.is_changed && !std::mem::replace(&mut stored.is_stamped, true) {
                self.stamp(stored.address);
            }
        }
        (state, steps)
    }

    /// The write barrier of a channel. It changes nothing that an abort would have to undo.
    fn stamp(&mut self, channel: Value) {
        let (old, done) = (self.out.cold_block(), self.out.block());
        let (header, stamped) =
            (self.out.load(channel, 0), self.out.register(register!(counters.stamped)));
        let is_old = self.out.compare(IntCC::NotEqual, header, stamped);
        self.out.builder.ins().brif(is_old, old, &[], done, &[]);
        self.out.resume_in(old);
        let (entry, limit) =
            (self.out.register(register!(log_top)), self.out.register(register!(log_limit)));
        let is_full = self.out.compare(IntCC::UnsignedGreaterThan, entry, limit);
        let kind = self.out.builder.ins().band_imm_u(header, (1 << Header::CODE_SHIFT) - 1);
        let is_free =
            self.out.compare_with(IntCC::NotEqual, kind, Channel::bound_header(0).word().bits());
        let (must_abort, note) =
            (self.out.builder.ins().bor(is_full, is_free), self.out.cold_block());
        self.out.builder.ins().brif(must_abort, self.abort, &[], note, &[]);
        self.out.resume_in(note);
        let [state, payload] =
            [Channel::STATE, Channel::PAYLOAD].map(|it| self.out.field(channel, it));
        self.out.store(entry, offset_of!(Overwritten, object), channel);
        self.out.store(entry, offset_of!(Overwritten, header), header);
        self.out.store(entry, offset_of!(Overwritten, state), state);
        self.out.store(entry, offset_of!(Overwritten, payload), payload);
        let next = self.out.plus(entry, size_of::<Overwritten>() as i64);
        self.out.set_register(register!(log_top), next);
        self.out.store(channel, 0, stamped);
        self.out.jump(done, &[]);
        self.out.resume_in(done);
    }

    /// The write barrier of a frame, which keeps its entry in the log only if the frame is old.
    fn remember_if_old(&mut self, frame: Value) {
        let (entry, mark) =
            (self.out.register(register!(log_top)), self.out.word(super::LOGGED_FRAME.word()));
        self.out.store(entry, offset_of!(Overwritten, object), frame);
        self.out.store(entry, offset_of!(Overwritten, header), mark);
        let [start, bytes] =
            [register!(young_start), register!(young_bytes)].map(|it| self.out.register(it));
        let offset = self.out.builder.ins().isub(frame, start);
        let is_old = self.out.compare(IntCC::UnsignedGreaterThanOrEqual, offset, bytes);
        let entries = self.out.builder.ins().uextend(I64, is_old);
        let step = self.out.builder.ins().imul_imm_u(entries, size_of::<Overwritten>() as i64);
        let next = self.out.builder.ins().iadd(entry, step);
        self.out.set_register(register!(log_top), next);
    }

    fn count_waiting(&mut self, now: &Transaction) {
        if now.waiting != 0 {
            let waiting = self.out.register(register!(counters.waiting));
            let waiting = self.out.plus(waiting, now.waiting);
            self.out.set_register(register!(counters.waiting), waiting);
        }
    }

    fn addresses<'s>(&mut self, state: &'s Symbolic, live: &Live) -> Addresses<'s> {
        let mut all = Addresses {
            state,
            frames: index_vec![None; state.frames.len()],
            channels: index_vec![None; state.channels.len()],
            new_frames: Vec::new(),
            new_channels: Vec::new(),
            bytes: 0,
        };
        let cursor = self.at_header.cursor;
        for &id in &live.frames {
            all.frames[id] = Some(match state.frames[id] {
                SymbolicFrame::Stored(address) => address,
                SymbolicFrame::Virtual { start, .. } => {
                    let offset = all.bytes;
                    all.new_frames.push((id, offset));
                    all.bytes += field_offset(self.code.frame_size(start).fields as usize);
                    self.out.plus(cursor, offset as i64)
                }
            });
        }
        for &id in &live.channels {
            all.channels[id] = Some(match state.channels[id].stored {
                Some(stored) => stored.address,
                None => {
                    let offset = all.bytes;
                    all.new_channels.push((id, offset));
                    all.bytes += (1 + Channel::FIELDS) * WORD_BYTES;
                    self.out.plus(cursor, offset as i64)
                }
            });
        }
        all
    }

    fn guard_room(&mut self, addresses: &Addresses, live: &Live, pushed: &[SymbolicThread]) {
        if addresses.bytes > 0 {
            self.out.leave_if_past(self.at_header.cursor, register!(limit), self.abort);
        }
        if !pushed.is_empty() {
            self.out.leave_if_past(self.at_header.top, register!(top_limit), self.abort);
        }
        if live.frames.iter().any(|&frame| gets_a_name(addresses.state, live, frame)) {
            let entry = self.out.register(register!(log_top));
            self.out.leave_if_past(entry, register!(log_limit), self.abort);
        }
    }

    fn write_back(
        &mut self,
        addresses: &Addresses,
        live: &Live,
        pushed: &[SymbolicThread],
        steps: Value,
    ) {
        let (state, Hot { cursor, top, .. }) = (addresses.state, self.at_header);
        let nil = self.out.word(Word::NIL);
        let mut new_frames =
            Vec::from_iter(addresses.new_frames.iter().filter_map(|&(id, offset)| {
                let SymbolicFrame::Virtual { start, parent } = state.frames[id] else {
                    return None;
                };
                Some((id, offset, start, parent.map_or(nil, |parent| addresses.frame(parent))))
            }));
        // A frame's links are read from its parent, whose code comes earlier.
        new_frames.sort_by_key(|frame| frame.2);
        for (id, offset, start, parent) in new_frames {
            let mut fields = self.empty_frame(start, parent, nil);
            live.fields(id)
                .for_each(|known| fields[known.field.index()] = addresses.word(known.content));
            let header = self.out.word(Header::record(fields.len()).word());
            self.write_object(offset, header, fields);
        }
        for &id in &live.frames {
            if let SymbolicFrame::Stored(frame) = state.frames[id] {
                for known in live.fields(id).filter(|known| known.is_new) {
                    self.out.store(
                        frame,
                        field_offset(known.field.index()),
                        addresses.word(known.content),
                    );
                }
                if gets_a_name(state, live, id) {
                    self.remember_if_old(frame);
                }
            }
        }
        for &(id, offset) in &addresses.new_channels {
            let (header, fields) = (
                self.out.register(register!(counters.stamped)),
                self.channel_fields(addresses, id, nil),
            );
            self.write_object(offset, header, fields);
        }
        for &id in &live.channels {
            if let Some(stored) = state.channels[id].stored.filter(|stored| stored.is_changed) {
                for (field, value) in
                    self.channel_fields(addresses, id, nil).into_iter().enumerate()
                {
                    self.out.store(stored.address, field_offset(field), value);
                }
            }
        }
        for (offset, thread) in (0..).step_by(size_of::<Thread>()).zip(pushed) {
            let pc = self.out.constant(thread.pc.index());
            let pc_offset = (offset + offset_of!(Thread, pc)) as i32;
            self.out.builder.ins().istore32(MemFlagsData::trusted(), pc, top, pc_offset);
            self.out.store(top, offset + offset_of!(Thread, frame), addresses.frame(thread.frame));
        }
        let cursor = self.out.plus(cursor, addresses.bytes as i64);
        let top = self.out.plus(top, (pushed.len() * size_of::<Thread>()) as i64);
        self.out.set_hot(Hot { cursor, top, steps });
    }

    fn write_object(
        &mut self,
        offset: usize,
        header: Value,
        fields: impl IntoIterator<Item = Value>,
    ) {
        for (word, value) in std::iter::once(header).chain(fields).enumerate() {
            self.out.store(self.at_header.cursor, offset + word * WORD_BYTES, value);
        }
    }

    /// The fields of a new frame, with its links.
    fn empty_frame(&mut self, start: Pc, parent: Value, nil: Value) -> Vec<Value> {
        let size = self.code.frame_size(start);
        let mut fields = vec![nil; size.fields as usize];
        if size.depth > 0 {
            fields[PARENT] = parent;
            fields[DEPTH] = self.out.word(Word::int(size.depth as usize));
            fields[JUMP] = match self.code.chain.jump(size.depth) {
                0 => nil,
                jump if jump + 1 == size.depth => parent,
                _ => {
                    let once = self.out.field(parent, JUMP);
                    self.out.field(once, JUMP)
                }
            };
        }
        fields
    }

    fn channel_fields(&mut self, addresses: &Addresses, id: ChannelId, nil: Value) -> [Value; 2] {
        let holds = addresses.state.channels[id].holds;
        let payload = match holds {
            Holds::Nothing => nil,
            Holds::Link(next) => addresses.word(next),
            Holds::Waiter(_, thread) => addresses.frame(thread.frame),
        };
        [self.out.word(holds.state()), payload]
    }
}

/// Whether a stored frame has a new field that may be a pointer.
fn gets_a_name(state: &Symbolic, live: &Live, frame: FrameId) -> bool {
    let is_name = |known: KnownField| known.is_new && !matches!(known.content, Content::Integer(_));
    matches!(state.frames[frame], SymbolicFrame::Stored(_)) && live.fields(frame).any(is_name)
}
