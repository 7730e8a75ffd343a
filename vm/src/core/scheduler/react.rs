//! Runs threads, and performs a reduction wherever two of them meet.

use lampi_ir::bytecode::{Label, ListId};

use super::Scheduler;
use super::channel::{Channel, State, Thread};
use super::code::levels;
use super::op::{Field, Op, Ops, Place, SESSION};
use crate::heap::Word;
use crate::heap::chain;
use crate::run::machine::Fault;

/// What is left to run after a step.
enum Rest {
    Nothing,
    One(Thread),
    /// Two threads that have met, and go on after their prefixes.
    Both(Thread, Thread),
}

type Left = Result<Rest, Fault>;

impl Scheduler<'_> {
    /// Runs threads until none is ready, or something needs the attention of [`Self::run`].
    pub(super) fn run_ready(&mut self) -> Result<(), Fault> {
        let ops = &self.code.ops[..];
        while self.steps > self.pause_at {
            let Some(mut thread) = self.ready.pop() else {
                if self.next_round.is_empty() || self.seeks_ok || self.heap.wants_collection() {
                    break;
                }
                std::mem::swap(&mut self.ready, &mut self.next_round);
                continue;
            };
            loop {
                thread = match self.step(ops, thread)? {
                    Rest::Nothing => break,
                    Rest::One(next) => next,
                    Rest::Both(one, other) => self.converse(ops, one, other)?,
                };
            }
        }
        Ok(())
    }

    /// Ends [`Self::run_ready`] after the present thread.
    pub(super) fn need_attention(&mut self) {
        self.pause_at = i64::MAX;
    }

    #[inline(always)]
    fn step(&mut self, ops: &Ops, thread: Thread) -> Left {
        match ops[thread.pc] {
            Op::Frame { .. } => self.start_frame(thread).map(Rest::One),
            Op::Zero => Ok(Rest::Nothing),
            Op::Ok => {
                self.summand.is_ok = true;
                self.need_attention();
                Ok(Rest::Nothing)
            }
            Op::Par { right } => {
                if self.run_if_brief(ops, thread.next())? {
                    return Ok(Rest::One(thread.at(right)));
                }
                self.ready.push(thread.at(right));
                Ok(Rest::One(thread.next()))
            }
            Op::Choose(_) => self.postpone(thread, Word::NIL).map(|()| Rest::Nothing),
            Op::Permute { names, is_late } => {
                self.permute(thread, names, is_late).map(|()| Rest::Nothing)
            }
            Op::New(field) => {
                let channel = self.new_channel(Channel::BOUND)?;
                self.bind(thread, field, channel.0);
                Ok(Rest::One(thread.next()))
            }
            Op::Forward(left, right) => self.forward(thread, left, right).map(|()| Rest::Nothing),
            Op::Send(on, _) => self.act(ops, State::Send, on, thread),
            Op::Recv(on, _) => self.act(ops, State::Recv, on, thread),
            Op::Serve(on) => self.act(ops, State::Serve, on, thread),
            Op::Call(on, _) => self.act(ops, State::Call, on, thread),
            Op::Select(on, _) | Op::SelectNumber(on, _) => self.act(ops, State::Select, on, thread),
            Op::Case(on, _) | Op::CaseNumber(on, _) => self.act(ops, State::Case, on, thread),
            Op::Close(on) => self.act(ops, State::Close, on, thread),
            Op::Wait(on) => self.act(ops, State::Wait, on, thread),
            Op::Some(on) => self.act(ops, State::Some, on, thread),
            Op::None(on) => self.act(ops, State::None, on, thread),
            Op::Await { channel, .. } | Op::Ask { channel, .. } => {
                self.act(ops, State::Await, channel, thread)
            }
            Op::Report(report, words) => self.report(report, words, thread).map(|()| Rest::Nothing),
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
            _ => self.code.chain.above(thread.frame, frames_up),
        };
        frame.field(field.0 as usize)
    }

    /// Runs a forwarder or starts a server, which end a thread at once and are the commonest parts of a `|`.
    #[inline(always)]
    pub(super) fn run_if_brief(&mut self, ops: &Ops, thread: Thread) -> Result<bool, Fault> {
        match ops[thread.pc] {
            Op::Forward(x, y) => self.forward(thread, x, y)?,
            Op::Serve(on) => _ = self.act(ops, State::Serve, on, thread)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline(always)]
    fn act(&mut self, ops: &Ops, action: State, on: Place, thread: Thread) -> Left {
        let channel = self.find(self.lookup(thread, on));
        self.offer(ops, action, channel, thread)
    }

    /// The reductions of the paper's figure, but for the forwarder.
    #[inline(always)]
    fn offer(&mut self, ops: &Ops, action: State, channel: Channel, thread: Thread) -> Left {
        if channel.is(State::Idle) {
            self.write(channel, action, thread);
            self.summand.waiting += usize::from(action != State::Serve);
            return Ok(Rest::Nothing);
        }
        let mut meet = |partner| channel.is(partner).then(|| self.meet(channel, thread));
        Ok(match action {
            State::Send if let Some(other) = meet(State::Recv) => {
                self.communicate(ops, thread, other)?
            }
            State::Recv if let Some(other) = meet(State::Send) => {
                self.communicate(ops, thread, other)?
            }
            // `some x. P | await x(w1, ..., wn). Q  ->  P | Q`
            State::Some if let Some(other) = meet(State::Await) => Rest::Both(thread, other),
            State::Await if let Some(other) = meet(State::Some) => Rest::Both(thread, other),
            State::None if let Some(other) = meet(State::Await) => self.fail(other),
            State::Await if meet(State::None).is_some() => self.fail(thread),
            // `close x | wait x. P  ->  P`
            State::Close if let Some(other) = meet(State::Wait) => Rest::One(other.next()),
            State::Wait if meet(State::Close).is_some() => Rest::One(thread.next()),
            State::Select if let Some(case) = meet(State::Case) => {
                self.branch(thread, case, channel)
            }
            State::Case if let Some(other) = meet(State::Select) => {
                self.branch(other, thread, channel)
            }
            State::Call if channel.is(State::Serve) => {
                Rest::One(self.call(ops, thread, channel.waiter())?)
            }
            _ => self.crowd(action, channel, thread).map(|()| Rest::Nothing)?,
        })
    }

    /// An action that no running thread is at.
    #[inline(never)]
    pub(super) fn post(&mut self, action: State, name: Word, thread: Thread) -> Result<(), Fault> {
        let channel = self.find(name);
        match self.offer(&self.code.ops, action, channel, thread)? {
            Rest::Nothing => {}
            Rest::One(next) => self.ready.push(next),
            Rest::Both(one, other) => self.ready.extend([other.next(), one.next()]),
        }
        Ok(())
    }

    #[inline(always)]
    fn meet(&mut self, channel: Channel, thread: Thread) -> Thread {
        let other = self.take_waiter(channel);
        self.count(thread, other);
        other
    }

    #[inline(always)]
    pub(super) fn count(&mut self, one: Thread, other: Thread) {
        self.steps -= i64::from(one.pc.min(other.pc) >= self.code.main);
    }

    #[inline(always)]
    fn give_name(&mut self, ops: &Ops, thread: Thread, channel: Channel) {
        if let Op::Send(_, field) | Op::Recv(_, field) | Op::Call(_, field) = ops[thread.pc] {
            self.bind(thread, field, channel.0);
        }
    }

    /// `send x(y). P | recv x(y). Q  ->  new y. (P | Q)`
    #[inline(always)]
    fn communicate(&mut self, ops: &Ops, thread: Thread, other: Thread) -> Left {
        let channel = self.new_channel(Channel::BOUND)?;
        self.give_name(ops, thread, channel);
        self.give_name(ops, other, channel);
        Ok(Rest::Both(thread, other))
    }

    /// `call x(y). P | serve x(y). Q  ->  new y. (P | Q) | serve x(y). Q`
    #[inline(always)]
    fn call(&mut self, ops: &Ops, client: Thread, server: Thread) -> Result<Thread, Fault> {
        self.count(client, server);
        let (channel, copy) = (self.new_channel(Channel::BOUND)?, self.start_frame(server.next())?);
        self.give_name(ops, client, channel);
        self.bind(copy, SESSION, channel.0);
        let (ours, theirs) = (&self.code.sequels[client.pc], &self.code.sequels[server.pc]);
        if !ours.meets(theirs) {
            self.next_round.push(copy);
            return Ok(client.next());
        }
        self.count(client, server);
        if let Some(branch) = self.select(client.next(), copy, channel) {
            self.next_round.push(branch);
        }
        Ok(client.next().next())
    }

    #[inline(always)]
    fn branch(&mut self, select: Thread, case: Thread, channel: Channel) -> Rest {
        if let Some(branch) = self.select(select, case, channel) {
            self.ready.push(branch);
        }
        Rest::One(select.next())
    }

    /// `select x l. P | case x {l: Q, ...}  ->  P | Q`, with `none x` for a label that is not there.
    #[inline(always)]
    fn select(&mut self, select: Thread, case: Thread, channel: Channel) -> Option<Thread> {
        let label = self.label(select);
        let branch = match (self.code.ops[case.pc], label) {
            (Op::Case(_, table), _) => self.code.tables.branch(table, label),
            (Op::CaseNumber(_, field), Label::Number(index @ 1..)) => {
                self.bind(case, field, Word::int(index as usize));
                Some(case.pc + 1)
            }
            _ => None,
        };
        if branch.is_none() {
            self.refuse(channel.0, case);
        }
        branch.map(|pc| case.at(pc))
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
    fn fail(&mut self, awaiting: Thread) -> Rest {
        match self.code.ops[awaiting.pc] {
            Op::Ask { refused, .. } => return Rest::One(awaiting.at(refused)),
            Op::Await { dependents, levels: in_scope @ 1.., .. } => {
                self.refuse_all(awaiting, dependents, in_scope)
            }
            _ => {}
        }
        Rest::Nothing
    }

    #[inline(never)]
    fn refuse_all(&mut self, awaiting: Thread, dependents: ListId, in_scope: u32) {
        let depth = chain::depth(awaiting.frame);
        for level in levels(self.code.core, dependents, in_scope) {
            let place = self.code.bindings.place(level, awaiting.pc, depth);
            self.refuse(self.lookup(awaiting, place), awaiting);
        }
    }

    #[inline(never)]
    fn refuse(&mut self, name: Word, by: Thread) {
        self.refusals.push((name, by));
        self.need_attention();
    }

    /// `new x. ([x <-> y] | P)  ->  P{y/x}`
    #[inline(always)]
    fn forward(&mut self, thread: Thread, left: Place, right: Place) -> Result<(), Fault> {
        let from = self.find(self.lookup(thread, left));
        let to = self.find(self.lookup(thread, right));
        if from.is(State::Idle) && !from.is_free() && from != to && !to.state().is_unordered() {
            self.link(thread, from, to);
            return Ok(());
        }
        self.merge(thread, from, to)
    }

    #[inline(always)]
    fn link(&mut self, forwarder: Thread, from: Channel, to: Channel) {
        self.steps -= i64::from(forwarder.pc >= self.code.main && !self.summand.view.is_in_a_bag());
        self.set_state(from, State::Link, to.0);
    }

    /// A forwarder between channels that may be free, in use or not yet chosen.
    #[inline(never)]
    fn merge(&mut self, thread: Thread, mut from: Channel, mut to: Channel) -> Result<(), Fault> {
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
        let (state, waiter) = (from.state(), from.waiter());
        self.link(thread, from, to);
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
