//! Runs a part of a process on its own, while the thread that waits for its answer is set aside.
//!
//! In `new c. (f(c) | get c(x). P)`, the choices of `f` do not depend on `P`. If `c`, the *boundary*,
//! is all that the two sides share beside servers, then `f` is a call. Its waiting thread is taken
//! off `c`, and the call returns as soon as one of its own threads acts there. If that thread is all
//! that is left of the call, and holds only integers and `c`, it is a value:
//!
//! ```text
//! call    [boundary, state and pc, frame, waiting outside it, was ok, waiters, outer calls]
//! value   [state and pc, live word, ...]    with BOUNDARY in the place of the channel
//! ```

use super::describe::{Description, Node, fields_of, live_frames, live_words};
use crate::core::layout::{Channel, Pc, State, Thread};
use crate::core::scheduler::Scheduler;
use crate::heap::{Header, Word};
use crate::run::machine::Fault;
use crate::run::merging::{Calls, Frames, Naming};
use crate::run::shapes::{Part, ShapeId};

/// Of the waiting threads between a choice and the outside, this many are tried as its caller.
const MOST_CANDIDATES: usize = 3;
/// A word that is no integer and no pointer.
const BOUNDARY: Word = Header::record(0).word();

#[derive(Clone, Copy)]
pub(super) struct Call(Word);

impl Call {
    const CHANNEL: usize = 0;
    const STATE: usize = 1;
    const FRAME: usize = 2;
    const OUTER_WAITING: usize = 3;
    const WAS_OK: usize = 4;
    /// To explain `stuck`: the threads that wait outside it.
    const WAITERS: usize = 5;
    const OUTER: usize = 6;

    pub fn boundary(self) -> Channel {
        Channel(self.0.field(Self::CHANNEL)).root()
    }

    /// The threads that wait outside it, with its caller.
    pub fn outer_waiting(self) -> usize {
        self.0.field(Self::OUTER_WAITING).as_int()
    }

    pub fn was_ok(self) -> bool {
        self.0.field(Self::WAS_OK) != Word::NIL
    }

    fn caller(self) -> (State, Thread) {
        let (state, pc) = State::split(self.0.field(Self::STATE));
        (state, Thread { pc, frame: self.0.field(Self::FRAME) })
    }
}

/// Whether one thread waits on a channel, with a frame, for one partner.
fn has_waiter(channel: Channel) -> bool {
    let state = channel.state();
    state.is_action() && !matches!(state, State::Serve | State::Call | State::None)
}

impl Calls for Scheduler<'_> {
    fn name_call(&mut self, _: Frames, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        let mut call = std::mem::take(&mut self.namer.call);
        let mut caller = std::mem::take(&mut self.namer.caller);
        let is_cut = |&it: &Channel| self.is_boundary(it, (&mut call, &mut caller), naming);
        self.namer.boundary = self.candidates().into_iter().find(is_cut);
        let name = self.namer.boundary.map(|_| self.name_in_call(&mut call, false, naming));
        (self.namer.call, self.namer.caller) = (call, caller);
        Ok(name)
    }

    fn enter_call(&mut self) -> Result<(), Fault> {
        let boundary = self.namer.boundary.take().expect("a call has been named");
        let call = std::mem::take(&mut self.namer.call);
        let waiters = self.waiters_among(|channel| channel == boundary || !call.has(channel.0));
        self.namer.call = call;
        self.summand.merged.calls = self.heap.record([
            boundary.0,
            boundary.0.field(Channel::STATE),
            boundary.payload(),
            Word::int(self.summand.waiting - self.namer.call.waiting),
            Word::int(self.summand.is_ok.into()),
            waiters?,
            self.summand.merged.calls,
        ])?;
        self.set_state(boundary, State::Idle, Word::NIL);
        Ok(())
    }

    fn leave_call(&mut self) -> Result<(), Fault> {
        let Some(call) = self.innermost_call() else { return Ok(()) };
        let boundary = call.boundary();
        let (state, answering) = (boundary.state(), boundary.waiter());
        self.bring_back_caller(call)?;
        if state == State::Idle { Ok(()) } else { self.post_again(state, answering, boundary) }
    }

    fn name_value(&mut self, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        let Some(call) = self.innermost_call() else { return Ok(None) };
        let (boundary, summand) = (call.boundary(), &self.summand);
        let is_alone = self.ready.is_empty()
            && self.preempted.is_empty()
            && summand.postponed == Word::NIL
            && summand.waiting == call.outer_waiting() + 1
            && summand.is_ok == call.was_ok();
        if !is_alone || !has_waiter(boundary) && !boundary.is(State::None) {
            return Ok(None);
        }
        let (thread, mut words) = (boundary.waiter(), vec![boundary.0.field(Channel::STATE)]);
        if !boundary.is(State::None) {
            live_words(self.code, thread, self.code.liveness().waiting[thread.pc], |word| {
                let is_boundary = word.is_pointer() && Channel(word).root() == boundary;
                words.push(if is_boundary { BOUNDARY } else { word });
            });
        } else if !thread.frame.is_pointer() {
            // It says which `select` missed its label, if one did.
            words.push(thread.frame);
        }
        naming.work += words.len() as i64;
        if naming.is_spent() || words.iter().any(|word| word.is_pointer()) {
            return Ok(None);
        }
        let parts: Vec<Part> =
            words.iter().map(|it| naming.shapes.number(it.bits() as u64)).collect();
        let name = naming.shapes.intern(&parts);
        self.namer.keep_value(name, &words);
        Ok(Some(name))
    }

    fn offer(&mut self, values: &[ShapeId], _: bool) -> Result<(), Fault> {
        let record = |name| {
            let words = &self.namer.values[name];
            self.heap.alloc(Header::record(words.len()), words.iter().copied())
        };
        let values: Vec<Word> = values.iter().map(record).collect::<Result<_, _>>()?;
        self.summand.merged.offered = self.heap.alloc(Header::record(values.len()), values)?;
        Ok(())
    }
}

impl Scheduler<'_> {
    pub(super) fn innermost_call(&self) -> Option<Call> {
        Some(self.summand.merged.calls).filter(|&calls| calls != Word::NIL).map(Call)
    }

    /// Whether the summand is in a call that has acted on its boundary, or can do nothing more.
    #[inline]
    pub(in crate::core::scheduler) fn has_returned(&mut self) -> bool {
        let Some(call) = self.innermost_call() else { return false };
        self.namer.has_run_long |= !self.preempted.is_empty();
        !call.boundary().is(State::Idle)
            || self.ready.is_empty()
                && self.preempted.is_empty()
                && self.summand.postponed == Word::NIL
    }

    /// Runs the threads that are ready. In a call none is taken up once the boundary is in use, so
    /// that the caller goes on just when it would have; but a call that runs long may use native code.
    pub(in crate::core::scheduler) fn run_until_return(&mut self) -> Result<(), Fault> {
        let Some(call) = self.innermost_call().filter(|_| !self.namer.has_run_long) else {
            return self.run_ready();
        };
        self.interpret(|this, thread| {
            if call.boundary().is(State::Idle) {
                return Some(thread);
            }
            this.ready.push(thread);
            this.need_attention();
            None
        })
    }

    /// Answers a choice of the process, or of what a call gives.
    pub(in crate::core::scheduler) fn answer(&mut self, branch: u32) -> Result<(), Fault> {
        // Each branch begins a turn, so that a state's future does not depend on the steps before it.
        (self.summand.steps_in_turn, self.summand.renewals) = (self.turn_steps(), 0);
        self.namer.has_run_long = false;
        self.take_new_stamp();
        self.namer.stamp_at_choice = self.stamped.code();
        let offered = std::mem::replace(&mut self.summand.merged.offered, Word::NIL);
        match self.innermost_call().filter(|_| offered != Word::NIL) {
            Some(call) => match offered.fields().nth(branch as usize) {
                Some(value) => self.go_on_from(value, call),
                None => self.leave_call(),
            },
            None => {
                self.take_branch(branch);
                Ok(())
            }
        }
    }

    /// The channels with a waiting thread on the way from the choice to the outside, or else to the
    /// farthest channel. The nearest comes first. Threads that have come since the last choice stay
    /// in the call, so what is set aside keeps up with what a recursion adds.
    fn candidates(&self) -> Vec<Channel> {
        let (nodes, outer) = (&self.namer.state.nodes, self.innermost_call().map(Call::boundary));
        let is_exit = |object| Channel(object).is_free() || Some(Channel(object)) == outer;
        let exit = nodes.iter().find(|node| !node.is_group && is_exit(node.object));
        let last = exit.map_or(nodes.last(), |exit| Some(&nodes[exit.met_in?]));
        let way = std::iter::successors(last, |node| Some(&nodes[node.met_in?]));
        // What a `permute` has yet to pick is a resource, and no caller.
        let is_in_group = |node: &Node| node.met_in.is_some_and(|holder| nodes[holder].is_group);
        let channels = way.filter(|node| !node.is_group && !is_in_group(node));
        let channels = channels.map(|node| Channel(node.object));
        let is_old = |channel: &Channel| channel.0.header().code() < self.namer.stamp_at_choice;
        let channels: Vec<_> = channels.filter(is_old).filter(|&it| has_waiter(it)).collect();
        channels.into_iter().rev().take(MOST_CANDIDATES).collect()
    }

    /// Describes both sides of a channel, and says whether they share nothing else but servers.
    fn is_boundary(
        &self,
        boundary: Channel,
        (call, caller): (&mut Description, &mut Description),
        naming: &mut Naming,
    ) -> bool {
        let outer = self.innermost_call().map(Call::boundary);
        let is_inside = |object| !Channel(object).is_free() && Some(Channel(object)) != outer;
        self.describe_threads(call, naming);
        if !call.close(self.code, Some(boundary), naming)
            || !call.nodes.iter().all(|node| is_inside(node.object))
        {
            return false;
        }
        caller.clear();
        caller.waiting_thread(self.code, boundary.waiter(), naming);
        self.describe_offers(caller, naming);
        caller.close(self.code, Some(boundary), naming)
            && caller.nodes.iter().filter(|node| call.has(node.object)).all(|shared| {
                let channel = Channel(shared.object);
                !shared.is_group && (channel == boundary || channel.is(State::Serve))
            })
    }

    /// Ends a call, and puts the thread that was set aside in the place of what its boundary holds.
    fn bring_back_caller(&mut self, call: Call) -> Result<(), Fault> {
        let (state, caller) = call.caller();
        self.summand.merged.calls = call.0.field(Call::OUTER);
        // It has been counted all along.
        self.summand.waiting -= 1;
        self.wait(call.boundary(), state, caller)
    }

    /// Drops all that is left of a call, and lets one of its values meet its caller.
    fn go_on_from(&mut self, value: Word, call: Call) -> Result<(), Fault> {
        self.ready.clear();
        self.preempted.clear();
        self.summand.postponed = Word::NIL;
        (self.summand.waiting, self.summand.is_ok) = (call.outer_waiting(), call.was_ok());
        self.keep_only_waiters(call.0.field(Call::WAITERS));
        self.bring_back_caller(call)?;
        let (state, pc) = State::split(value.field(0));
        let frame = match state {
            State::None => value.fields().nth(1).unwrap_or(Word::NIL),
            _ => self.build_frames(pc, value, call.boundary())?,
        };
        self.post(state, call.boundary().0, Thread { pc, frame })
    }

    /// The frame of a value's thread, with those around it.
    fn build_frames(&mut self, pc: Pc, value: Word, boundary: Channel) -> Result<Word, Fault> {
        let code = self.code;
        let frames: Vec<_> = live_frames(code, pc, code.liveness().waiting[pc]).collect();
        let (mut frame, mut words) = (Word::NIL, value.fields().rev());
        for &(start, live) in frames.iter().rev() {
            let thread = self.start_frame(Thread { pc: start, frame })?;
            for (field, word) in fields_of(code, start, live).rev().zip(&mut words) {
                self.bind(thread, field, if word == BOUNDARY { boundary.0 } else { word });
            }
            frame = thread.frame;
        }
        Ok(frame)
    }
}
