//! What each action does next: on its own channel, or else on the name that it binds.
//!
//! If two threads that have just met have matching next actions, they can meet again at once, without one
//! of them waiting on the channel first.

use index_vec::IndexVec;

use super::op::{Field, Location, Op, Ops};
use crate::core::layout::{Pc, State};

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(in crate::core) struct NextAction {
    /// `Idle` if there is none.
    pub action: State,
    /// Its action and which channel that is on, as a number; and the number of the one that it meets.
    code: u8,
    partner: u8,
    /// Whether the sibling is on a channel of the meeting, and may well end or wait at once.
    pub is_sibling_brief: bool,
    pub pc: Pc,
    /// The other side of the `|` that it stands in, or else `pc`.
    pub sibling: Pc,
    /// Where a `send` or a `recv` keeps its name.
    pub name: Field,
}

#[derive(Clone, Copy)]
enum On {
    Same,
    Bound,
}

impl NextAction {
    const NONE: Self = {
        let pc = Pc::from_raw_unchecked(0);
        Self {
            action: State::Idle,
            code: 0,
            partner: u8::MAX,
            is_sibling_brief: false,
            pc,
            sibling: pc,
            name: Field(0),
        }
    };

    fn new(pair @ [action, _]: [State; 2], on: On, pc: Pc) -> Self {
        let [code, partner] = pair.map(|state| 2 * state as u8 + on as u8);
        Self { action, code, partner, pc, sibling: pc, ..Self::NONE }
    }

    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        self.partner == other.code
    }

    #[inline(always)]
    pub fn is_alone(&self) -> bool {
        self.sibling == self.pc
    }

    /// The action on `channel` that the process at `start` begins with, alone or beside one other.
    fn find(ops: &Ops, start: Pc, channel: Location, on: On) -> Option<Self> {
        let candidates = match ops[start] {
            Op::Par { right } => [(start + 1, right), (right, start + 1)],
            _ => [(start, start); 2],
        };
        candidates.into_iter().find_map(|(pc, sibling)| {
            let (location, action, partner, name) = match ops[pc] {
                Op::Send(location, name) => (location, State::Send, State::Recv, name),
                Op::Recv(location, name) => (location, State::Recv, State::Send, name),
                Op::Close(location) => (location, State::Close, State::Wait, Field(0)),
                Op::Wait(location) => (location, State::Wait, State::Close, Field(0)),
                Op::Some(location) => (location, State::Some, State::Await, Field(0)),
                Op::Await { channel, .. } => (channel, State::Await, State::Some, Field(0)),
                _ => return None,
            };
            (location == channel).then(|| Self {
                sibling,
                name,
                ..Self::new([action, partner], on, pc)
            })
        })
    }
}

pub(super) fn next_actions(ops: &Ops) -> IndexVec<Pc, NextAction> {
    let of = |(pc, &op): (Pc, &Op)| {
        let same = |channel| NextAction::find(ops, pc + 1, channel, On::Same);
        let next = match op {
            Op::Send(on, name) | Op::Recv(on, name) => {
                // Where the session ends in `none` beside a new one, the new one is the longer.
                let goes_on = |next: &NextAction| next.action != State::Await || next.is_alone();
                same(on)
                    .filter(goes_on)
                    .or_else(|| NextAction::find(ops, pc + 1, Location::local(name), On::Bound))
            }
            Op::Some(on) | Op::Await { channel: on, .. } => same(on),
            Op::Call(_, name) if matches!(ops[pc + 1], Op::Select(on, _) if on == Location::local(name)) => {
                Some(NextAction::new([State::Select, State::Case], On::Bound, pc + 1))
            }
            Op::Serve(_) if matches!(ops[pc + 2], Op::Case(on, _) if on == Location::local(Field::SESSION)) => {
                Some(NextAction::new([State::Case, State::Select], On::Bound, pc + 2))
            }
            _ => None,
        };
        let Some(next) = next else { return NextAction::NONE };
        let at_hand = [op.action().map(|it| it.1), op.binds().map(Location::local)];
        let is_sibling_brief = !next.is_alone()
            && ops[next.sibling]
                .brief_on()
                .is_some_and(|on| on.frames_up == 0 && at_hand.contains(&Some(on)));
        NextAction { is_sibling_brief, ..next }
    };
    ops.iter_enumerated().map(of).collect()
}
