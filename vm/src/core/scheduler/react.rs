//! Runs threads, and performs a reduction wherever two of them meet.
//!
//! The JIT follows the order in which this file runs threads and makes them ready. A change to that
//! order needs the same change in `jit/react.rs`.

use lampi_ir::bytecode::Label;

use super::Scheduler;
use super::merge::Arrival;
use crate::core::code::{Field, Location, NextAction, Op, Ops};
use crate::core::layout::{Channel, State, Thread};
use crate::heap::Word;
use crate::run::machine::Fault;

/// What is left to run after a step.
pub(super) enum Rest {
    Nothing,
    One(Thread),
    /// The body of a definition.
    Body(Thread),
    /// Two threads that have met, and go on after their prefixes.
    Both(Thread, Thread),
}

type Left = Result<Rest, Fault>;

impl Scheduler<'_> {
    /// Runs threads until none is ready, or something needs the attention of [`Self::advance`].
    ///
    /// Each thread that is taken up and each body of a definition goes through `enter`, which may run it
    /// by other means, and gives the thread to go on with.
    #[inline(always)]
    pub(super) fn interpret(
        &mut self,
        mut enter: impl FnMut(&mut Self, Thread) -> Option<Thread>,
    ) -> Result<(), Fault> {
        let ops = &self.code.ops[..];
        while self.steps > self.pause_at {
            let Some(thread) = self.ready.pop() else { break };
            if let Some(thread) = enter(self, thread) {
                self.run_thread(ops, thread, &mut enter)?;
            }
        }
        Ok(())
    }

    /// Runs one thread until it ends, waits or may not make a call.
    #[inline(always)]
    pub(super) fn run_thread(
        &mut self,
        ops: &Ops,
        mut thread: Thread,
        enter: &mut impl FnMut(&mut Self, Thread) -> Option<Thread>,
    ) -> Result<(), Fault> {
        loop {
            thread = match self.step(ops, thread)? {
                Rest::Nothing => return Ok(()),
                Rest::One(next) => next,
                Rest::Body(body) => match enter(self, body) {
                    Some(next) => next,
                    None => return Ok(()),
                },
                Rest::Both(one, other) => self.meet_again(ops, one, other)?,
            };
        }
    }

    /// Ends [`Self::interpret`] once the present thread ends or comes to a call.
    pub(super) fn need_attention(&mut self) {
        self.pause_at = i64::MAX;
    }

    #[inline(always)]
    pub(super) fn step(&mut self, ops: &Ops, thread: Thread) -> Left {
        match ops[thread.pc] {
            Op::Frame(_) => self.start_frame(thread).map(Rest::One),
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
                let channel = self.new_channel()?;
                self.bind(thread, field, channel.0);
                Ok(Rest::One(thread.next()))
            }
            Op::Forward(left, right) => self.forward(thread, left, right).map(|()| Rest::Nothing),
            Op::Call(..) | Op::Instance(..) if !self.may_call() => {
                self.suspend(thread);
                Ok(Rest::Nothing)
            }
            Op::Instance(definition, arguments) => {
                self.instantiate(thread, definition, arguments).map(Rest::Body)
            }
            Op::Evaluate(operands, field) => {
                self.evaluate(thread, operands)?;
                self.bind(thread, field, self.values[0]);
                Ok(Rest::One(thread.next()))
            }
            Op::If { comparison, operands, otherwise } => {
                let holds = self.holds(thread, comparison, operands)?;
                self.steps -= 1;
                Ok(Rest::One(if holds { thread.next() } else { thread.at(otherwise) }))
            }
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
            Op::Put(on, _) => self.act(ops, State::Put, on, thread),
            Op::Get(on, _) => self.act(ops, State::Get, on, thread),
            Op::Report(report, words) => self.report(report, words, thread).map(|()| Rest::Nothing),
        }
    }

    /// Every loop has a call, so this is where turns, slices and the nursery come to their ends.
    #[inline(always)]
    pub(super) fn may_call(&self) -> bool {
        self.steps > self.pause_at.max(self.turn_ends_at) && !self.heap.wants_collection()
    }

    /// Only the end of a turn changes the order of threads, which so depends on the program alone.
    #[cold]
    fn suspend(&mut self, caller: Thread) {
        if self.steps <= self.turn_ends_at {
            self.preempt(caller);
        } else {
            self.ready.push(caller);
            self.need_attention();
        }
    }

    /// Performs a part of a `|` if that ends its thread or makes it wait, and wakes no other. Such parts
    /// are common, and would otherwise lie among the ready threads for as long as the other part runs.
    #[inline(always)]
    fn run_if_brief(&mut self, ops: &Ops, thread: Thread) -> Result<bool, Fault> {
        match ops[thread.pc] {
            Op::Forward(left, right) => {
                let (from, to) = (self.channel(thread, left), self.channel(thread, right));
                Ok(self.try_link(thread, from, to))
            }
            Op::Serve(on) => self.act_if_brief(ops, State::Serve, on, thread),
            Op::None(on) => self.act_if_brief(ops, State::None, on, thread),
            Op::Await { channel, .. } => self.act_if_brief(ops, State::Await, channel, thread),
            _ => Ok(false),
        }
    }

    #[inline(always)]
    fn act_if_brief(
        &mut self,
        ops: &Ops,
        action: State,
        on: Location,
        thread: Thread,
    ) -> Result<bool, Fault> {
        let channel = self.channel(thread, on);
        if channel.is(State::Idle) {
            return self.wait(channel, action, thread).map(|()| true);
        }
        let both_end = match action {
            State::None => channel.is(State::Await) && ops[channel.waiter().pc].has_no_dependents(),
            State::Await => channel.is(State::None) && ops[thread.pc].has_no_dependents(),
            _ => false,
        };
        // A merged call cannot see that both would end, and so lets a pending refusal go first.
        let is_brief = both_end && self.refusals.is_empty();
        if is_brief {
            self.meet(channel, thread);
        }
        Ok(is_brief)
    }

    #[inline(always)]
    pub(super) fn channel(&mut self, thread: Thread, location: Location) -> Channel {
        self.find(self.code.lookup(thread, location))
    }

    #[inline(always)]
    fn act(&mut self, ops: &Ops, action: State, on: Location, thread: Thread) -> Left {
        let channel = self.channel(thread, on);
        self.offer(ops, action, channel, thread)
    }

    /// The reductions of the paper's figure, but for the forwarder.
    #[inline(always)]
    fn offer(&mut self, ops: &Ops, action: State, channel: Channel, thread: Thread) -> Left {
        if channel.is(State::Idle) {
            return self.wait(channel, action, thread).map(|()| Rest::Nothing);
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
                self.select(thread, case, channel)
            }
            State::Case if let Some(other) = meet(State::Select) => {
                self.select(other, thread, channel)
            }
            State::Put if let Some(get) = meet(State::Get) => {
                self.pass_integer(thread, get);
                Rest::Both(thread, get)
            }
            State::Get if let Some(put) = meet(State::Put) => {
                self.pass_integer(put, thread);
                Rest::Both(put, thread)
            }
            State::Call if channel.is(State::Serve) => self.call(ops, thread, channel.waiter())?,
            _ => self.crowd(action, channel, thread).map(|()| Rest::Nothing)?,
        })
    }

    /// An action that no running thread is at.
    #[inline(never)]
    pub(super) fn post(&mut self, action: State, name: Word, thread: Thread) -> Result<(), Fault> {
        let channel = self.find(name);
        if channel.is(State::Boundary) {
            return self.arrive(Arrival::Posted, action, channel, thread);
        }
        match self.offer(&self.code.ops, action, channel, thread)? {
            Rest::Nothing => {}
            Rest::One(next) | Rest::Body(next) => self.ready.push(next),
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
    fn count(&mut self, one: Thread, other: Thread) {
        self.steps -= i64::from(one.pc.min(other.pc) >= self.code.main);
    }

    /// Goes on with two threads that have just met, for as long as they meet again. Gives one that is left.
    #[inline(always)]
    pub(super) fn meet_again(
        &mut self,
        ops: &Ops,
        mut one: Thread,
        mut other: Thread,
    ) -> Result<Thread, Fault> {
        let next_actions = &self.code.next_actions[..];
        loop {
            let (ours, theirs) = (&next_actions[one.pc], &next_actions[other.pc]);
            if !ours.meets(theirs) {
                self.ready.push(other.next());
                return Ok(one.next());
            }
            (one, other) = (self.reach(ops, one, ours)?, self.reach(ops, other, theirs)?);
            self.count(one, other);
            match ours.action {
                State::Send | State::Recv => {
                    let channel = self.new_channel()?;
                    self.bind(one, ours.name, channel.0);
                    self.bind(other, theirs.name, channel.0);
                }
                State::Close => return Ok(other.next()),
                State::Wait => return Ok(one.next()),
                _ => {}
            }
        }
    }

    /// Moves a thread on to its next action, and starts what stands beside that.
    #[inline(always)]
    fn reach(&mut self, ops: &Ops, thread: Thread, next: &NextAction) -> Result<Thread, Fault> {
        let sibling = thread.at(next.sibling);
        let has_run = next.is_sibling_brief && self.run_if_brief(ops, sibling)?;
        if !has_run && !next.is_alone() {
            self.ready.push(sibling);
        }
        Ok(thread.at(next.pc))
    }

    #[inline(always)]
    pub(super) fn give_name(&mut self, ops: &Ops, thread: Thread, channel: Channel) {
        if let Op::Send(_, field) | Op::Recv(_, field) | Op::Call(_, field) = ops[thread.pc] {
            self.bind(thread, field, channel.0);
        }
    }

    /// `send x(y). P | recv x(y). Q  ->  new y. (P | Q)`
    #[inline(always)]
    fn communicate(&mut self, ops: &Ops, thread: Thread, other: Thread) -> Left {
        let channel = self.new_channel()?;
        self.give_name(ops, thread, channel);
        self.give_name(ops, other, channel);
        Ok(Rest::Both(thread, other))
    }

    /// `call x(y). P | serve x(y). Q  ->  new y. (P | Q) | serve x(y). Q`
    #[inline(always)]
    fn call(&mut self, ops: &Ops, client: Thread, server: Thread) -> Left {
        self.count(client, server);
        let (channel, copy) = (self.new_channel()?, self.start_frame(server.next())?);
        self.give_name(ops, client, channel);
        self.bind(copy, Field::SESSION, channel.0);
        if self.code.next_actions[client.pc].meets(&self.code.next_actions[server.pc]) {
            self.count(client, server);
            return Ok(self.select(client.next(), copy, channel));
        }
        self.ready.push(copy);
        Ok(Rest::One(client.next()))
    }

    /// `select x l. P | case x {l: Q, ...}  ->  P | Q`, with `none x` for a label that is not there.
    #[inline(always)]
    fn select(&mut self, select: Thread, case: Thread, channel: Channel) -> Rest {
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
            Some(branch) => self.ready.push(case.at(branch)),
            None => self.refuse(channel.0, Thread { frame: Word::int(select.pc.index()), ..case }),
        }
        Rest::One(select.next())
    }

    #[inline(always)]
    fn label(&self, select: Thread) -> Label {
        match self.code.ops[select.pc] {
            Op::Select(_, label) => label,
            Op::SelectNumber(_, field) => {
                Label::Number(select.frame.field(field.index()).as_int() as u32)
            }
            _ => Label::Number(0),
        }
    }

    /// `none x | await x(w1, ..., wn). P  ->  none w1 | ... | none wn`
    #[inline(always)]
    fn fail(&mut self, awaiting: Thread) -> Rest {
        match self.code.ops[awaiting.pc] {
            Op::Ask { refused, .. } => return Rest::One(awaiting.at(refused)),
            Op::Await { levels: 1.., .. } => self.refuse_dependents(awaiting),
            _ => {}
        }
        Rest::Nothing
    }

    #[inline(never)]
    fn refuse_dependents(&mut self, awaiting: Thread) {
        for dependent in self.code.dependents(awaiting.pc) {
            let name = self.code.lookup(awaiting, dependent);
            self.refuse(name, Thread { frame: Word::NIL, ..awaiting });
        }
    }

    #[inline(never)]
    fn refuse(&mut self, name: Word, by: Thread) {
        self.refusals.push((name, by));
        self.need_attention();
    }
}
