//! Runs threads, and performs a reduction wherever two of them meet.

use lampi_ir::bytecode::Label;

use super::Scheduler;
use super::channel::{Channel, State, Thread};
use super::code::levels;
use super::op::{Field, Op, Place};
use crate::chain;
use crate::heap::Word;
use crate::machine::Fault;

/// The thread to go on with, if any.
pub(super) type Next = Result<Option<Thread>, Fault>;

impl Scheduler<'_> {
    /// Runs threads until none is ready, or something needs the attention of [`Self::run`].
    pub(super) fn run_ready(&mut self) -> Result<(), Fault> {
        while let Some(mut thread) = self.ready.pop() {
            while let Some(next) = self.step(thread)? {
                thread = next;
            }
            if self.steps <= 0 || self.heap.wants_collection() || self.needs_attention {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self, thread: Thread) -> Next {
        match self.code.ops[thread.pc] {
            Op::Frame { .. } => self.start_frame(thread).map(Some),
            Op::Zero => Ok(None),
            Op::Ok => {
                (self.summand.is_ok, self.needs_attention) = (true, true);
                Ok(None)
            }
            Op::Par { right } => {
                self.ready.push(thread.at(right));
                Ok(Some(thread.next()))
            }
            Op::Choose(_) => self.postpone(thread, Word::NIL).map(|()| None),
            Op::Permute { names, is_late } => self.permute(thread, names, is_late).map(|()| None),
            Op::New(field) => {
                let channel = self.new_channel(Channel::BOUND)?;
                self.bind(thread, field, channel.0);
                Ok(Some(thread.next()))
            }
            Op::Forward(left, right) => self.forward(thread, left, right).map(|()| None),
            Op::Send(on, _) => self.act(State::Send, on, thread),
            Op::Recv(on, _) => self.act(State::Recv, on, thread),
            Op::Serve(on) => self.act(State::Serve, on, thread),
            Op::Call(on, _) => self.act(State::Call, on, thread),
            Op::Select(on, _) | Op::SelectNumber(on, _) => self.act(State::Select, on, thread),
            Op::Case(on, _) | Op::CaseNumber(on, _) => self.act(State::Case, on, thread),
            Op::Close(on) => self.act(State::Close, on, thread),
            Op::Wait(on) => self.act(State::Wait, on, thread),
            Op::Some(on) => self.act(State::Some, on, thread),
            Op::None(on) => self.act(State::None, on, thread),
            Op::Await { channel, .. } | Op::Ask { channel, .. } => {
                self.act(State::Await, channel, thread)
            }
            Op::Report(report, words) => self.report(report, words, thread).map(|()| None),
        }
    }

    /// Performs the [`Op::Frame`] that `thread` is at.
    #[inline(always)]
    pub(super) fn start_frame(&mut self, thread: Thread) -> Result<Thread, Fault> {
        let Op::Frame { depth, names } = self.code.ops[thread.pc] else { return Ok(thread) };
        let frame = self.code.chain.extend(&mut self.heap, thread.frame, depth, names as usize)?;
        Ok(Thread { pc: thread.pc + 1, frame })
    }

    #[inline(always)]
    pub(super) fn lookup(&self, thread: Thread, Place { frames_up, field }: Place) -> Word {
        let frame = match frames_up {
            0 => thread.frame,
            _ => {
                let depth = chain::depth(thread.frame);
                self.code.chain.ancestor(thread.frame, depth, depth - frames_up)
            }
        };
        frame.field(field.0 as usize)
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, thread: Thread, Field(field): Field, value: Word) {
        self.heap.set(thread.frame, field as usize, value);
    }

    #[inline(always)]
    fn act(&mut self, action: State, on: Place, thread: Thread) -> Next {
        let channel = self.find(self.lookup(thread, on));
        self.offer(action, channel, thread)
    }

    /// The reductions of the paper's figure, but for the forwarder.
    #[inline(always)]
    fn offer(&mut self, action: State, channel: Channel, thread: Thread) -> Next {
        use State::*;
        match (action, channel.state()) {
            (_, Idle) => {
                self.write(channel, action, thread);
                self.summand.waiting += usize::from(action != Serve);
                Ok(Option::None)
            }
            (Send, Recv) | (Recv, Send) => {
                let other = self.meet(channel, thread);
                self.communicate(thread, other)
            }
            (Some, Await) | (Await, Some) => {
                let other = self.meet(channel, thread);
                self.ready.push(other.next());
                Ok(Option::Some(thread.next()))
            }
            (Close, Wait) => Ok(Option::Some(self.meet(channel, thread).next())),
            (Wait, Close) => {
                self.meet(channel, thread);
                Ok(Option::Some(thread.next()))
            }
            (None, Await) => {
                let other = self.meet(channel, thread);
                self.fail(other)
            }
            (Await, None) => {
                self.meet(channel, thread);
                self.fail(thread)
            }
            (Select, Case) => {
                let case = self.meet(channel, thread);
                self.select(thread, case, channel)
            }
            (Case, Select) => {
                let select = self.meet(channel, thread);
                self.select(select, thread, channel)
            }
            (Call, Serve) => self.call(thread, channel.waiter()).map(|()| Option::None),
            _ => self.crowd(action, channel, thread).map(|()| Option::None),
        }
    }

    /// An action that no running thread is at.
    #[inline(never)]
    pub(super) fn post(&mut self, action: State, name: Word, thread: Thread) -> Result<(), Fault> {
        let channel = self.find(name);
        let next = self.offer(action, channel, thread)?;
        self.ready.extend(next);
        Ok(())
    }

    #[inline(always)]
    fn meet(&mut self, channel: Channel, thread: Thread) -> Thread {
        let other = self.take_waiter(channel);
        self.count(thread, other);
        other
    }

    #[inline(always)]
    fn count(&mut self, one: Thread, other: Thread) {
        self.steps -= i64::from(one.pc.min(other.pc) >= self.code.main);
    }

    #[inline(always)]
    fn give_name(&mut self, thread: Thread, channel: Channel) {
        if let Op::Send(_, field) | Op::Recv(_, field) | Op::Call(_, field) =
            self.code.ops[thread.pc]
        {
            self.bind(thread, field, channel.0);
        }
    }

    /// `send x(y). P | recv x(y). Q  ->  new y. (P | Q)`
    #[inline(always)]
    fn communicate(&mut self, thread: Thread, other: Thread) -> Next {
        let channel = self.new_channel(Channel::BOUND)?;
        self.give_name(thread, channel);
        self.give_name(other, channel);
        self.ready.push(other.next());
        Ok(Some(thread.next()))
    }

    /// `call x(y). P | serve x(y). Q  ->  new y. (P | Q) | serve x(y). Q`
    ///
    /// Only a call can make a loop, so both sides go back to the scheduler.
    #[inline(always)]
    fn call(&mut self, client: Thread, server: Thread) -> Result<(), Fault> {
        self.count(client, server);
        let (channel, copy) = (self.new_channel(Channel::BOUND)?, self.start_frame(server.next())?);
        self.give_name(client, channel);
        self.bind(copy, Field(chain::FIRST_SLOT as u32), channel.0);
        self.ready.extend([client.next(), copy]);
        self.summand.calls_left -= 1;
        self.needs_attention |= self.summand.calls_left <= 0;
        Ok(())
    }

    /// `select x l. P | case x {l: Q, ...}  ->  P | Q`, with `none x` for a label that is not there.
    #[inline(always)]
    fn select(&mut self, select: Thread, case: Thread, channel: Channel) -> Next {
        let label = self.label(select);
        let branch = match (self.code.ops[case.pc], label) {
            (Op::Case(_, table), _) => self.code.tables.branch(table, label),
            (Op::CaseNumber(_, field), Label::Number(index @ 1..)) => {
                self.bind(case, field, Word::int(index as usize));
                Some(case.pc + 1)
            }
            _ => None,
        };
        match branch {
            Some(pc) => self.ready.push(case.at(pc)),
            None => self.refusals.push((channel.0, case)),
        }
        self.needs_attention |= branch.is_none();
        Ok(Some(select.next()))
    }

    #[inline(always)]
    pub(super) fn label(&self, select: Thread) -> Label {
        match self.code.ops[select.pc] {
            Op::Select(_, label) => label,
            Op::SelectNumber(_, Field(field)) => {
                Label::Number(select.frame.field(field as usize).as_int() as u32)
            }
            _ => Label::Number(0),
        }
    }

    /// `none x | await x(w1, ..., wn). P  ->  none w1 | ... | none wn`
    #[inline(always)]
    fn fail(&mut self, awaiting: Thread) -> Next {
        match self.code.ops[awaiting.pc] {
            Op::Ask { refused, .. } => return Ok(Some(awaiting.at(refused))),
            Op::Await { dependents, levels: in_scope, .. } => {
                let depth = chain::depth(awaiting.frame);
                for level in levels(self.code.literal, dependents, in_scope) {
                    let place = self.code.bindings.place(level, awaiting.pc, depth);
                    self.refusals.push((self.lookup(awaiting, place), awaiting));
                    self.needs_attention = true;
                }
            }
            _ => {}
        }
        Ok(None)
    }

    /// `new x. ([x <-> y] | P)  ->  P{y/x}`
    #[inline(always)]
    fn forward(&mut self, thread: Thread, left: Place, right: Place) -> Result<(), Fault> {
        let [mut from, mut to] = [left, right].map(|place| self.find(self.lookup(thread, place)));
        if let Some(open) = [from, to].into_iter().find(|it| it.state().is_unordered()) {
            return self.postpone(thread, open.0);
        }
        if from.is_free() {
            (from, to) = (to, from);
        }
        if from == to || from.is_free() {
            self.summand.waiting += 1;
            return Ok(());
        }
        self.steps -= i64::from(thread.pc >= self.code.main && !self.summand.view.is_in_a_bag());
        let (state, waiter) = (from.state(), from.waiter());
        self.set_state(from, State::Link, to.0);
        match state {
            State::Idle => Ok(()),
            _ => self.post_again(state, waiter, to),
        }
    }

    /// Moves what waited on a channel that has been cleared to `channel`.
    fn post_again(&mut self, state: State, waiter: Thread, channel: Channel) -> Result<(), Fault> {
        if state != State::Clients {
            self.summand.waiting -= usize::from(state != State::Serve);
            return self.post(state, channel.0, waiter);
        }
        let mut clients = waiter.frame;
        while clients != Word::NIL {
            self.post_again(State::Call, Thread::of(clients), channel)?;
            clients = clients.field(2);
        }
        Ok(())
    }

    /// An action on a channel that is neither idle nor held by its one partner.
    #[cold]
    fn crowd(&mut self, action: State, channel: Channel, thread: Thread) -> Result<(), Fault> {
        let (state, waiter) = (channel.state(), channel.waiter());
        match (action, state) {
            (State::None, State::Unordered) => self.refuse_unordered(channel, thread),
            (State::None, State::Refused) => self.postpone_refusal(channel, thread),
            _ if state.is_unordered() => self.postpone(thread, channel.0),
            (State::Serve, State::Call | State::Clients) => {
                self.write(channel, State::Serve, thread);
                self.post_again(state, waiter, channel)
            }
            (State::Call, State::Call | State::Clients) => {
                let mut clients = waiter.frame;
                if state == State::Call {
                    clients = self.cons_thread(waiter, Word::NIL)?;
                }
                let clients = self.cons_thread(thread, clients)?;
                self.set_state(channel, State::Clients, clients);
                self.summand.waiting += 1;
                Ok(())
            }
            _ if channel.is_free() && state.is_accepted() => {
                self.take_waiter(channel);
                self.accept(state, channel, waiter)?;
                self.post(action, channel.0, thread)
            }
            _ if channel.is_free() && action.is_accepted() => self.accept(action, channel, thread),
            (_, State::Clients) => {
                Err(self.clash((State::Call, Thread::of(waiter.frame)), (action, thread)))
            }
            _ => Err(self.clash((state, waiter), (action, thread))),
        }
    }

    pub(super) fn cons_thread(&mut self, thread: Thread, rest: Word) -> Result<Word, Fault> {
        let [pc, frame] = thread.words();
        self.heap.record([pc, frame, rest])
    }
}
