//! What a call has returned, in a form from which the search can go on at any time.
//!
//! If the thread that has come to the boundary is all that is left of the call, and holds only integers
//! and the boundary, it is a value:
//!
//! ```text
//! [arrival, state and pc, free name, ...]    with BOUNDARY in the place of the channel
//! ```

use hashbrown::HashMap;

use super::boundary::{Arrival, Call};
use super::calls::has_waiter;
use crate::core::code::{Location, Moment};
use crate::core::layout::{Channel, Pc, State, Thread};
use crate::core::scheduler::Scheduler;
use crate::heap::{Header, Word};
use crate::run::machine::Fault;
use crate::run::merging::Naming;
use crate::run::shapes::{Part, Renumbering, ShapeId};

/// A word that is no integer and no pointer.
const BOUNDARY: Word = Header::record(0).word();

const ARRIVAL: usize = 0;
const STATE: usize = 1;
const FIRST_NAME: usize = 2;

#[derive(Default)]
pub(super) struct Values {
    by_name: HashMap<ShapeId, Box<[Word]>>,
    word_bytes: usize,
}

impl Values {
    pub fn renumber(&mut self, numbers: &Renumbering) {
        for (name, words) in std::mem::take(self).by_name {
            numbers.get(name).inspect(|&name| self.keep(name, &words));
        }
    }

    /// With room for the map to double.
    pub fn bytes(&self) -> usize {
        2 * self.by_name.allocation_size() + self.word_bytes
    }

    fn keep(&mut self, name: ShapeId, words: &[Word]) {
        self.by_name.entry(name).or_insert_with(|| {
            self.word_bytes += size_of_val(words);
            words.into()
        });
    }
}

impl Scheduler<'_> {
    pub(super) fn keep_value(&mut self, naming: &mut Naming) -> Option<ShapeId> {
        let (call, arrival) = (self.innermost_call()?, self.summand.merged.arrival?);
        let (boundary, code) = (call.boundary(), self.code);
        let is_alone = self.is_at_rest()
            && self.summand.waiting == call.outer_waiting() + 1
            && self.summand.is_ok == call.was_ok();
        if !is_alone || !has_waiter(boundary) && !boundary.is(State::None) {
            return None;
        }
        let thread = boundary.waiter();
        let mut words = vec![Word::int(arrival as usize), boundary.0.field(Channel::STATE)];
        if is_bare_refusal(boundary.state(), arrival) {
            // It says which `select` missed its label, if one did.
            words.push(if thread.frame.is_pointer() { Word::NIL } else { thread.frame });
        } else {
            for word in
                self.namer.free_names(code)?.values(code, thread, moment(arrival, thread.pc))
            {
                let is_boundary = word.is_pointer() && Channel(word).root() == boundary;
                words.push(if is_boundary { BOUNDARY } else { word });
            }
        }
        naming.work += words.len() as i64;
        if naming.is_spent() || words.iter().any(|word| word.is_pointer()) {
            return None;
        }
        let parts: Vec<Part> =
            words.iter().map(|it| naming.shapes.number(it.bits() as u64)).collect();
        let name = naming.shapes.intern(&parts);
        self.namer.values.keep(name, &words);
        Some(name)
    }

    pub(super) fn offer_values(&mut self, values: &[ShapeId]) -> Result<(), Fault> {
        // A server that has been forwarded to the caller is an error, and no value may overwrite it.
        if let Some(call) = self.innermost_call().filter(|call| call.boundary().is(State::Serve))
            && !matches!(self.summand.merged.arrival, Some(Arrival::Running))
        {
            self.bring_back_caller(call)?;
        }
        let record = |name| {
            let words = &self.namer.values.by_name[name];
            self.heap.alloc(Header::record(words.len()), words.iter().copied())
        };
        let values: Vec<Word> = values.iter().map(record).collect::<Result<_, _>>()?;
        self.summand.merged.offered = self.heap.alloc(Header::record(values.len()), values)?;
        Ok(())
    }

    /// Drops all that is left of a call, and lets one of its values meet its caller.
    pub(super) fn go_on_from(&mut self, value: Word, call: Call) -> Result<(), Fault> {
        self.ready.clear();
        self.preempted.clear();
        (self.summand.postponed, self.summand.merged.refusals) = (Word::NIL, Word::NIL);
        (self.summand.waiting, self.summand.is_ok) = (call.outer_waiting(), call.was_ok());
        self.keep_only_waiters(call.outer_waiters());
        let arrival = Arrival::ALL[value.field(ARRIVAL).as_int()];
        let (state, pc) = State::split(value.field(STATE));
        let frame = match is_bare_refusal(state, arrival) {
            true => value.field(FIRST_NAME),
            false => self.build_frames(moment(arrival, pc), value, call.boundary())?,
        };
        self.arrive(arrival, state, call.boundary(), Thread { pc, frame })?;
        self.bring_back_caller(call)
    }

    /// The frame of a value's thread, with those around it.
    fn build_frames(
        &mut self,
        moment: Moment,
        value: Word,
        boundary: Channel,
    ) -> Result<Word, Fault> {
        let (code, pc) = (self.code, moment.pc());
        let outer = |&start: &Pc| (code.frame_size(start).depth > 1).then(|| code.frames[start]);
        let starts: Vec<Pc> = std::iter::successors(Some(code.frames[pc]), outer).collect();
        let mut frames = vec![Word::NIL; starts.len() + 1];
        for (up, &start) in starts.iter().enumerate().rev() {
            frames[up] = self.start_frame(Thread { pc: start, frame: frames[up + 1] })?.frame;
        }
        let names = self.namer.free_names(code).expect("the value has been named").at(code, moment);
        for (&Location { frames_up, field }, word) in
            names.iter().zip(value.fields().skip(FIRST_NAME))
        {
            let word = if word == BOUNDARY { boundary.0 } else { word };
            self.heap.set(frames[frames_up as usize], field.index(), word);
        }
        Ok(frames[0])
    }
}

/// A `none` that no running thread is at has no frame.
fn is_bare_refusal(action: State, arrival: Arrival) -> bool {
    action == State::None && !matches!(arrival, Arrival::Running)
}

/// A thread that was running performs its operation again.
fn moment(arrival: Arrival, pc: Pc) -> Moment {
    match arrival {
        Arrival::Running => Moment::ready(pc),
        Arrival::Posted | Arrival::Joined => Moment::waiting(pc),
    }
}
