//! What each action does next: on its own channel, or else on the name that it binds.
//!
//! If two threads that have just met have matching sequels, they can meet again at once, without one
//! of them waiting on the channel first.

use index_vec::IndexVec;

use super::Scheduler;
use super::channel::{Channel, State, Thread};
use super::op::{Field, Op, Ops, Pc, Place, SESSION};
use crate::run::machine::Fault;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Sequel {
    /// `Idle` if there is none.
    action: State,
    /// Its action and which channel that is on, as a number; and the number of the sequel that it meets.
    code: u8,
    partner: u8,
    pc: Pc,
    /// The other side of the `|` that it stands in, or else `pc`.
    beside: Pc,
    /// Where a `send` or a `recv` keeps its name.
    name: Field,
}

#[derive(Clone, Copy)]
enum On {
    Same,
    Bound,
}

impl Sequel {
    const NONE: Self = {
        let pc = Pc::from_raw_unchecked(0);
        Self { action: State::Idle, code: 0, partner: u8::MAX, pc, beside: pc, name: Field(0) }
    };

    fn new(pair @ [action, _]: [State; 2], on: On, pc: Pc) -> Self {
        let [code, partner] = pair.map(|state| 2 * state as u8 + on as u8);
        Self { action, code, partner, pc, beside: pc, name: Field(0) }
    }

    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        self.partner == other.code
    }

    #[inline(always)]
    fn is_alone(&self) -> bool {
        self.beside == self.pc
    }

    /// The action on `channel` that the process at `start` begins with, alone or beside one other.
    fn find(ops: &Ops, start: Pc, channel: Place, on: On) -> Option<Self> {
        let candidates = match ops[start] {
            Op::Par { right } => [(start + 1, right), (right, start + 1)],
            _ => [(start, start); 2],
        };
        candidates.into_iter().find_map(|(pc, beside)| {
            let (place, action, partner, name) = match ops[pc] {
                Op::Send(place, name) => (place, State::Send, State::Recv, name),
                Op::Recv(place, name) => (place, State::Recv, State::Send, name),
                Op::Close(place) => (place, State::Close, State::Wait, Field(0)),
                Op::Wait(place) => (place, State::Wait, State::Close, Field(0)),
                Op::Some(place) => (place, State::Some, State::Await, Field(0)),
                Op::Await { channel, .. } => (channel, State::Await, State::Some, Field(0)),
                _ => return None,
            };
            (place == channel).then(|| Self {
                beside,
                name,
                ..Self::new([action, partner], on, pc)
            })
        })
    }
}

pub(super) fn sequels(ops: &Ops) -> IndexVec<Pc, Sequel> {
    let of = |(pc, &op): (Pc, &Op)| {
        let same = |channel| Sequel::find(ops, pc + 1, channel, On::Same);
        let here = |field| Place { frames_up: 0, field };
        let sequel = match op {
            Op::Send(on, name) | Op::Recv(on, name) => {
                // Where the session ends in `none` beside a new one, the new one is the longer.
                let goes_on = |sequel: &Sequel| sequel.action != State::Await || sequel.is_alone();
                same(on)
                    .filter(goes_on)
                    .or_else(|| Sequel::find(ops, pc + 1, here(name), On::Bound))
            }
            Op::Some(on) | Op::Await { channel: on, .. } => same(on),
            Op::Call(_, name) if matches!(ops[pc + 1], Op::Select(on, _) if on == here(name)) => {
                Some(Sequel::new([State::Select, State::Case], On::Bound, pc + 1))
            }
            Op::Serve(_) if matches!(ops[pc + 2], Op::Case(on, _) if on == here(SESSION)) => {
                Some(Sequel::new([State::Case, State::Select], On::Bound, pc + 2))
            }
            _ => None,
        };
        sequel.unwrap_or(Sequel::NONE)
    };
    ops.iter_enumerated().map(of).collect()
}

impl Scheduler<'_> {
    /// Goes on with two threads that have just met, for as long as they meet again. Gives one that is left.
    #[inline(always)]
    pub(super) fn converse(
        &mut self,
        ops: &Ops,
        mut one: Thread,
        mut other: Thread,
    ) -> Result<Thread, Fault> {
        let sequels = &self.code.sequels[..];
        loop {
            let (ours, theirs) = (&sequels[one.pc], &sequels[other.pc]);
            if !ours.meets(theirs) {
                self.ready.push(other.next());
                return Ok(one.next());
            }
            (one, other) = (self.reach(ops, one, ours)?, self.reach(ops, other, theirs)?);
            self.count(one, other);
            match ours.action {
                State::Send | State::Recv => {
                    let channel = self.new_channel(Channel::BOUND)?;
                    self.bind(one, ours.name, channel.0);
                    self.bind(other, theirs.name, channel.0);
                }
                State::Close => return Ok(other.next()),
                State::Wait => return Ok(one.next()),
                _ => {}
            }
        }
    }

    /// Moves a thread on to its sequel, and starts what stands beside that.
    #[inline(always)]
    fn reach(&mut self, ops: &Ops, thread: Thread, sequel: &Sequel) -> Result<Thread, Fault> {
        if !sequel.is_alone() && !self.run_if_brief(ops, thread.at(sequel.beside))? {
            self.ready.push(thread.at(sequel.beside));
        }
        Ok(thread.at(sequel.pc))
    }
}
