//! Finds out what a name stands for, by guessing from the recording and testing the guess.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::recording::Sight;
use super::region::{Path, Region, Unsupported, by_frequency};
use super::symbolic::{
    ChannelId, Content, Holds, StoredChannel, SymbolicChannel, SymbolicFrame, SymbolicThread,
};
use crate::core::code::Location;
use crate::core::layout::{Channel, State};
use crate::heap::Word;
use crate::heap::chain::{JUMP, PARENT};

/// The guesses that are tested, one after another, at one operation.
const MOST_GUESSES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Guess {
    /// It is a channel that the path knows already.
    Known(ChannelId),
    /// It is another, with this first field.
    Other(Word),
}

impl Region<'_> {
    pub fn lookup(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        location: Location,
    ) -> Content {
        let (state, mut frame) = (&mut path.now.state, thread.frame);
        let Location { mut frames_up, field } = location;
        while let (1.., SymbolicFrame::Virtual { parent: Some(parent), .. }) =
            (frames_up, state.frames[frame])
        {
            (frame, frames_up) = (parent, frames_up - 1);
        }
        let known = state.field(frame, field).filter(|_| frames_up == 0);
        let mut address = match (known, state.frames[frame]) {
            (Some(content), _) => return content,
            (None, SymbolicFrame::Stored(address)) => address,
            (None, SymbolicFrame::Virtual { .. }) => unreachable!("a name in scope has been bound"),
        };
        let target = self.code.depth(thread.pc) - location.frames_up;
        let mut depth = target + frames_up;
        while depth > target {
            let jump = self.code.chain.jump(depth);
            let (link, next) = if jump >= target { (JUMP, jump) } else { (PARENT, depth - 1) };
            (address, depth) = (self.out.field(address, link), next);
        }
        let content = Content::Word(self.out.field(address, field.index()));
        if frames_up == 0 {
            state.learn(frame, field, content);
        }
        content
    }

    /// The channel of a name that the present operation uses, as its `which`th.
    pub fn channel(
        &mut self,
        path: &mut Path,
        name: Content,
        which: usize,
    ) -> Result<ChannelId, Unsupported> {
        let channel = match path.now.state.resolved(name) {
            Content::Channel(channel) => channel,
            Content::Word(name) | Content::Integer(name) => {
                let channel = self.guess_channel(path, name, which)?;
                path.now.state.identify(name, channel);
                return self.channel(path, Content::Channel(channel), which);
            }
        };
        let is_new = path.now.sightings.iter().all(|sighting| sighting.0 != channel);
        if is_new && path.now.state.channels[channel].stored.is_some() {
            path.now.sightings.push((channel, path.operations, which));
        }
        Ok(channel)
    }

    fn guess_channel(
        &mut self,
        path: &mut Path,
        name: Value,
        which: usize,
    ) -> Result<ChannelId, Unsupported> {
        let guesses: Vec<_> =
            path.samples.iter().map(|&it| self.guess(path, name, it, which)).collect();
        let guess = *by_frequency(guesses.iter().copied()).first().ok_or(Unsupported)?;
        let samples = std::mem::take(&mut path.samples).into_iter().zip(guesses);
        let mut others = Vec::new();
        samples.for_each(|(sample, it)| {
            if it == guess { &mut path.samples } else { &mut others }.push(sample)
        });
        if !others.is_empty() && path.failed_guesses < MOST_GUESSES {
            self.miss = self.out.block();
            let (now, failed_guesses) = (self.before.clone(), path.failed_guesses + 1);
            let history = path.history.clone();
            let fork = Path { now, samples: others, failed_guesses, history, ..*path };
            self.forks.push((self.miss, fork));
        }

        let (address, found) = self.follow_link(name);
        let state = &mut path.now.state;
        let expected = match guess {
            Guess::Other(expected) => expected,
            Guess::Known(known) => {
                let stored = state.channels[known].stored.ok_or(Unsupported)?;
                self.guard(IntCC::Equal, address, stored.address);
                return Ok(known);
            }
        };
        let is_other = self.out.compare_with(IntCC::NotEqual, found, expected.bits());
        self.out.leave_if(is_other, self.miss);
        let (action, pc) = State::split(expected);
        if action != State::Serve {
            // Channels whose first fields differ are different.
            for known in
                state.channels.iter().filter_map(|it| it.stored).filter(|it| it.state == expected)
            {
                self.guard(IntCC::NotEqual, address, known.address);
            }
        }
        let holds = if action == State::Idle {
            Holds::Nothing
        } else if action.is_action() && pc >= self.code.main {
            let frame = SymbolicFrame::Stored(self.out.field(address, Channel::PAYLOAD));
            Holds::Waiter(action, SymbolicThread { pc, frame: state.frames.push(frame) })
        } else {
            return Err(Unsupported);
        };
        let seems_free =
            path.samples.iter().all(|&it| self.sight(it, path.operations, which).is_free);
        let stored = StoredChannel {
            address,
            state: expected,
            is_changed: false,
            is_stamped: false,
            seems_free,
        };
        Ok(state.channels.push(SymbolicChannel { holds, stored: Some(stored) }))
    }

    fn sight(&self, sample: u32, operation: usize, which: usize) -> Sight {
        self.events[sample as usize + operation].sights[which]
    }

    /// What the name was in one sample.
    fn guess(&self, path: &Path, name: Value, sample: u32, which: usize) -> Guess {
        let (sight, now) = (self.sight(sample, path.operations, which), &path.now);
        // Any number of a state's channels may be the same server, and no channel links to itself.
        let may_be = |&id: &ChannelId| {
            !now.state.channels[id].stored.is_some_and(StoredChannel::is_server)
                && now.state.resolved(Content::Channel(id)) != Content::Word(name)
        };
        let seen_at = |address| {
            let there =
                now.sightings.iter().filter(|it| self.sight(sample, it.1, it.2).channel == address);
            there.map(|it| it.0).find(may_be)
        };
        let carried = || self.carried_channels(path, sample, sight).find(may_be);
        let known = seen_at(sight.name).or_else(|| seen_at(sight.channel)).or_else(carried);
        known.map_or(Guess::Other(sight.state), Guess::Known)
    }

    /// The channels that came with the header, and that `sight` may be of. The recording does not say
    /// where they are, but their waiters were the last to wait at their operation.
    fn carried_channels<'p>(
        &self,
        path: &'p Path,
        sample: u32,
        sight: Sight,
    ) -> impl Iterator<Item = ChannelId> + use<'p> {
        let now = &path.now;
        let alike = now.state.channels.iter_enumerated().filter(move |&(id, channel)| {
            channel.stored.is_some()
                && matches!(channel.holds, Holds::Waiter(..))
                && channel.holds.state() == sight.state
                && now.sightings.iter().all(|sighting| sighting.0 != id)
        });
        let waits = self.positions.get(&State::split(sight.state).1).map_or(&[][..], |it| it);
        let latest = waits[..waits.partition_point(|&it| it < sample)].iter().rev();
        let mut latest = latest.take(alike.clone().count());
        let is_one = latest.any(|&wait| self.sight(wait, 0, 0).channel == sight.channel);
        alike.map(|it| it.0).filter(move |_| is_one)
    }

    /// The channel that a name is or links to on the heap, and its first field. The scheduler shortens
    /// longer chains.
    fn follow_link(&mut self, name: Value) -> (Value, Value) {
        let state = self.out.field(name, Channel::STATE);
        if !self.has_links {
            return (name, state);
        }
        let (link, join) = (self.out.block(), self.out.block());
        let found = (self.out.parameter(join), self.out.parameter(join));
        let is_link = self.out.compare_with(IntCC::Equal, state, State::Link.word().bits());
        self.out.builder.ins().brif(is_link, link, &[], join, &[name.into(), state.into()]);
        self.out.resume_in(link);
        let next = self.out.field(name, Channel::PAYLOAD);
        let state = self.out.field(next, Channel::STATE);
        self.out.jump(join, &[next, state]);
        self.out.resume_in(join);
        found
    }

    /// Makes sure that a forwarder may link `from` to `to`, without asking what waits on that. Gives what to
    /// link it to.
    pub fn link_target(
        &mut self,
        path: &Path,
        from: ChannelId,
        to: Content,
    ) -> Result<Content, Unsupported> {
        let state = &path.now.state;
        let name = match state.resolved(to) {
            Content::Channel(to) if to == from => return Err(Unsupported),
            to @ Content::Channel(_) => return Ok(to),
            Content::Word(name) | Content::Integer(name) => name,
        };
        // The ways by which a name on the heap might lead to `from`.
        let (mut ways, mut may_loop) = (Vec::new(), false);
        for (id, channel) in state.channels.iter_enumerated() {
            let (Some(stored), end) = (channel.stored, state.resolved(Content::Channel(id))) else {
                continue;
            };
            may_loop |= end == Content::Channel(from);
            if !matches!(end, Content::Channel(other) if other != from) {
                ways.push(stored.address);
            }
        }
        if !may_loop && !self.has_permutes {
            return Ok(Content::Word(name));
        }
        let (address, found) = self.follow_link(name);
        let state = self.out.builder.ins().band_imm_u(found, State::MASK as i64);
        let [first, last] = [State::Link, State::Refused].map(|state| state.word().bits());
        let state = self.out.plus(state, -(first as i64));
        let is_unsettled =
            self.out.compare_with(IntCC::UnsignedLessThanOrEqual, state, last - first);
        self.out.leave_if(is_unsettled, self.miss);
        ways.into_iter().for_each(|way| self.guard(IntCC::NotEqual, address, way));
        Ok(Content::Word(address))
    }

    fn guard(&mut self, condition: IntCC, left: Value, right: Value) {
        use cranelift_codegen::ir::condcodes::CondCode;
        let fails = self.out.compare(condition.complement(), left, right);
        self.out.leave_if(fails, self.miss);
    }
}
