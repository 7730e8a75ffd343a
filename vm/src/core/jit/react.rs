//! The scheduler's rules on a symbolic state. Each function follows the one of its name there, and runs
//! threads in the same order. What is rare, or needs the search or the outside, is [`Unsupported`].

use lampi_ir::bytecode::{DefinitionId, Operands};

use super::region::{MOST_FIELDS, Path, Region, Transaction, Unsupported};
use super::symbolic::{ChannelId, Content, FrameId, Holds, SymbolicFrame, SymbolicThread};
use crate::core::code::{Code, Field, Location, NextAction, Op};
use crate::core::layout::{Pc, State};

/// A longer one is left to the scheduler, so that no path takes long to compile.
const LONGEST_EXPRESSION: u32 = 1000;

type Done = Result<(), Unsupported>;

/// What is left to run after an action.
enum Rest {
    Nothing,
    One(SymbolicThread),
    Both(SymbolicThread, SymbolicThread),
}

impl Transaction {
    fn set(&mut self, channel: ChannelId, holds: Holds) -> Done {
        let channel = &mut self.state.channels[channel];
        channel.holds = holds;
        if let Some(stored) = &mut channel.stored {
            if stored.seems_free || stored.is_server() {
                return Err(Unsupported);
            }
            stored.is_changed = holds != Holds::Nothing || stored.state != State::Idle.word();
        }
        Ok(())
    }

    fn wait(&mut self, channel: ChannelId, action: State, thread: SymbolicThread) -> Done {
        self.waiting += i64::from(action != State::Serve);
        self.set(channel, Holds::Waiter(action, thread))
    }

    fn start_frame(
        &mut self,
        code: &Code,
        start: Pc,
        parent: Option<FrameId>,
    ) -> Result<SymbolicThread, Unsupported> {
        if code.frame_size(start).fields > MOST_FIELDS {
            return Err(Unsupported);
        }
        let frame = self.state.frames.push(SymbolicFrame::Virtual { start, parent });
        Ok(SymbolicThread { pc: start + 1, frame })
    }

    /// Gives two threads a new channel, each in a field of its own.
    fn share_new_channel(&mut self, ends: [(SymbolicThread, Field); 2]) -> ChannelId {
        let channel = self.state.new_channel();
        for (thread, field) in ends {
            self.state.bind(thread.frame, field, Content::Channel(channel));
        }
        channel
    }
}

impl Region<'_> {
    /// Performs one operation of the path's top thread.
    pub fn step(&mut self, path: &mut Path) -> Done {
        let thread = path.now.state.ready.pop().ok_or(Unsupported)?;
        let rest = match self.code.ops[thread.pc] {
            Op::Instance(_, operands) | Op::Evaluate(operands, _) | Op::If { operands, .. }
                if operands.length > LONGEST_EXPRESSION =>
            {
                return Err(Unsupported);
            }
            Op::Frame(size) => {
                let parent = (size.depth > 1).then_some(thread.frame);
                Rest::One(path.now.start_frame(self.code, thread.pc, parent)?)
            }
            Op::Zero => Rest::Nothing,
            Op::Par { right } => {
                path.now.state.ready.push(thread.at(right));
                Rest::One(thread.next())
            }
            Op::New(field) => {
                let channel = path.now.state.new_channel();
                path.now.state.bind(thread.frame, field, Content::Channel(channel));
                Rest::One(thread.next())
            }
            Op::Forward(from, to) => return self.forward(path, thread, from, to),
            Op::Instance(definition, arguments) => {
                Rest::One(self.instantiate(path, thread, definition, arguments)?)
            }
            Op::Evaluate(operands, field) => {
                let value = self.evaluate(path, thread, operands)[0];
                path.now.state.bind(thread.frame, field, value);
                Rest::One(thread.next())
            }
            Op::If { comparison, operands, otherwise } => {
                Rest::One(self.branch(path, thread, comparison, operands, otherwise))
            }
            op => {
                let (action, on) = op.action().ok_or(Unsupported)?;
                let name = self.lookup(path, thread, on);
                let channel = self.channel(path, name, 0)?;
                path.now.has_call |= action == State::Call;
                self.offer(path, action, channel, thread)?
            }
        };
        let next = match rest {
            Rest::Nothing => None,
            Rest::One(next) => Some(next),
            Rest::Both(one, other) => Some(self.meet_again(path, one, other)?),
        };
        path.now.state.ready.extend(next);
        Ok(())
    }

    fn instantiate(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        definition: DefinitionId,
        arguments: Operands,
    ) -> Result<SymbolicThread, Unsupported> {
        let start = self.code.definition(definition);
        let body = path.now.start_frame(self.code, start, None)?;
        for (field, value) in
            self.code.parameters(start).zip(self.evaluate(path, thread, arguments))
        {
            path.now.state.bind(body.frame, field, value);
        }
        path.now.steps += 1;
        path.now.has_call = true;
        Ok(body)
    }

    fn offer(
        &mut self,
        path: &mut Path,
        action: State,
        channel: ChannelId,
        thread: SymbolicThread,
    ) -> Result<Rest, Unsupported> {
        let now = &mut path.now;
        let Holds::Waiter(partner, other) = now.state.channels[channel].holds else {
            return now.wait(channel, action, thread).map(|()| Rest::Nothing);
        };
        now.steps += 1;
        if (action, partner) == (State::Call, State::Serve) {
            return self.call(now, thread, other);
        }
        now.waiting -= 1;
        now.set(channel, Holds::Nothing)?;
        // The partner's name for the channel needs no guard.
        if let Some((_, Location { frames_up: 0, field })) = self.code.ops[other.pc].action()
            && partner != State::None
        {
            if let Some(Content::Word(name)) = now.state.field(other.frame, field) {
                now.state.identify(name, channel);
            }
            now.state.learn(other.frame, field, Content::Channel(channel));
        }
        Ok(match (action, partner) {
            (State::Send, State::Recv) | (State::Recv, State::Send) => {
                now.share_new_channel([self.binder(thread)?, self.binder(other)?]);
                Rest::Both(thread, other)
            }
            (State::Some, State::Await) | (State::Await, State::Some) => Rest::Both(thread, other),
            (State::None, State::Await) => self.fail(other)?,
            (State::Await, State::None) => self.fail(thread)?,
            (State::Close, State::Wait) => Rest::One(other.next()),
            (State::Wait, State::Close) => Rest::One(thread.next()),
            (State::Select, State::Case) => self.select(now, thread, other)?,
            (State::Case, State::Select) => self.select(now, other, thread)?,
            (State::Put, State::Get) => self.pass_integer(path, thread, other)?,
            (State::Get, State::Put) => self.pass_integer(path, other, thread)?,
            _ => return Err(Unsupported),
        })
    }

    fn binder(&self, thread: SymbolicThread) -> Result<(SymbolicThread, Field), Unsupported> {
        self.code.ops[thread.pc].binds().map(|field| (thread, field)).ok_or(Unsupported)
    }

    fn pass_integer(
        &mut self,
        path: &mut Path,
        put: SymbolicThread,
        get: SymbolicThread,
    ) -> Result<Rest, Unsupported> {
        let Op::Put(_, value) = self.code.ops[put.pc] else { return Err(Unsupported) };
        let value = match self.evaluate(path, put, value)[0] {
            Content::Word(value) => Content::Integer(value),
            value => value,
        };
        path.now.state.bind(get.frame, self.binder(get)?.1, value);
        Ok(Rest::Both(put, get))
    }

    fn meet_again(
        &mut self,
        path: &mut Path,
        mut one: SymbolicThread,
        mut other: SymbolicThread,
    ) -> Result<SymbolicThread, Unsupported> {
        let next_actions = &self.code.next_actions;
        while !path.now.state.is_too_large(self.code) {
            let (ours, theirs) = (&next_actions[one.pc], &next_actions[other.pc]);
            if !ours.meets(theirs) {
                path.now.state.ready.push(other.next());
                return Ok(one.next());
            }
            (one, other) = (self.reach(path, one, ours)?, self.reach(path, other, theirs)?);
            path.now.steps += 1;
            match ours.action {
                State::Send | State::Recv => {
                    path.now.share_new_channel([(one, ours.name), (other, theirs.name)]);
                }
                State::Close => return Ok(other.next()),
                State::Wait => return Ok(one.next()),
                _ => {}
            }
        }
        Err(Unsupported)
    }

    fn reach(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        next: &NextAction,
    ) -> Result<SymbolicThread, Unsupported> {
        let sibling = thread.at(next.sibling);
        let has_run = next.is_sibling_brief && self.run_if_brief(path, sibling)?;
        if !has_run && !next.is_alone() {
            path.now.state.ready.push(sibling);
        }
        Ok(thread.at(next.pc))
    }

    /// The recording has no sight of its channel, which is one that the path has just used.
    fn run_if_brief(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
    ) -> Result<bool, Unsupported> {
        let op = self.code.ops[thread.pc];
        let name = self.lookup(path, thread, op.brief_on().ok_or(Unsupported)?);
        let Content::Channel(channel) = path.now.state.resolved(name) else {
            return Err(Unsupported);
        };
        let is_brief = match (path.now.state.channels[channel].holds, op) {
            (Holds::Nothing, Op::Forward(_, to)) => {
                let to = self.lookup(path, thread, to);
                return self.link(path, channel, to).map(|()| true);
            }
            (Holds::Nothing, _) => true,
            (Holds::Waiter(State::Await, other), Op::None(_)) => {
                self.code.ops[other.pc].has_no_dependents()
            }
            (Holds::Waiter(State::None, _), _) => op.has_no_dependents(),
            _ => false,
        };
        if let (true, Some((action, _))) = (is_brief, op.action()) {
            self.offer(path, action, channel, thread)?;
        }
        Ok(is_brief)
    }

    fn call(
        &self,
        now: &mut Transaction,
        client: SymbolicThread,
        server: SymbolicThread,
    ) -> Result<Rest, Unsupported> {
        let copy = now.start_frame(self.code, server.pc + 1, Some(server.frame))?;
        now.share_new_channel([self.binder(client)?, (copy, Field::SESSION)]);
        if self.code.next_actions[client.pc].meets(&self.code.next_actions[server.pc]) {
            now.steps += 1;
            return self.select(now, client.next(), copy);
        }
        now.state.ready.push(copy);
        Ok(Rest::One(client.next()))
    }

    fn select(
        &self,
        now: &mut Transaction,
        select: SymbolicThread,
        case: SymbolicThread,
    ) -> Result<Rest, Unsupported> {
        let (Op::Select(_, label), Op::Case(_, table)) =
            (self.code.ops[select.pc], self.code.ops[case.pc])
        else {
            return Err(Unsupported);
        };
        now.state.ready.push(case.at(self.code.tables.branch(table, label).ok_or(Unsupported)?));
        Ok(Rest::One(select.next()))
    }

    fn fail(&self, awaiting: SymbolicThread) -> Result<Rest, Unsupported> {
        match self.code.dependents(awaiting.pc).next() {
            None => Ok(Rest::Nothing),
            Some(_) => Err(Unsupported),
        }
    }

    fn forward(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        from: Location,
        to: Location,
    ) -> Done {
        let from = self.lookup(path, thread, from);
        let from = self.channel(path, from, 0)?;
        let to = self.lookup(path, thread, to);
        let Holds::Waiter(action, waiter) = path.now.state.channels[from].holds else {
            return self.link(path, from, to);
        };
        let to = self.channel(path, to, 1)?;
        self.link(path, from, Content::Channel(to))?;
        path.now.waiting -= i64::from(action != State::Serve);
        match self.offer(path, action, to, waiter)? {
            Rest::Nothing => {}
            Rest::One(next) => path.now.state.ready.push(next),
            Rest::Both(one, other) => path.now.state.ready.extend([other.next(), one.next()]),
        }
        Ok(())
    }

    fn link(&mut self, path: &mut Path, from: ChannelId, to: Content) -> Done {
        let to = self.link_target(path, from, to)?;
        path.now.steps += 1;
        path.now.set(from, Holds::Link(to))
    }
}
