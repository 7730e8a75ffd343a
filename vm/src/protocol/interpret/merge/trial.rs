//! Names a thunk by its value, and a function by its normal form, where a short trial finds them.
//!
//! A lazy `add 1 (add 2 0)` and `add 2 (add 1 0)` are different graphs, and so are two Church
//! numerals that were reached by different sums. A trial runs the thunk, or applies the function to
//! fresh variables, the *probes*. It stops at the first sum or bag of two or more, so it only takes
//! steps that change no count, and the two terms behave alike wherever they are used.
//!
//! The result is noted on the object's shape, so each shape has one trial.

use hashbrown::HashMap;
use lampi_ir::SlotIndex;
use lampi_ir::outcome::{Occurrence, Variable};

use super::Continuation;
use super::namer::{Mark, Reach};
use crate::heap::{Tag, Tracer, Word};
use crate::protocol::interpret::Interpreter;
use crate::protocol::load::block::{BlockId, MAX_ARITY, Role};
use crate::protocol::load::builtin::{APPLIED, VARIABLE, apply_frame, is_builtin};
use crate::protocol::state::{Mode, neutral};
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::merging::Naming;
use crate::run::shapes::{Part, ShapeId, Shapes};

/// A [`Reach`] has a bit for each.
const PROBE_LEVELS: u32 = u32::BITS;
/// What starting a trial is reckoned as, in steps, and the work of one interpreted step.
const START_STEPS: i64 = 16;
const WORK_PER_STEP: i64 = 2;
/// The steps for all the thunks of one state.
const THUNK_STEPS: i64 = 60_000;
/// The steps for the normal form of a function, at first. Later its code gets this many times what it
/// has needed, or has run out of, since numerals grow bit by bit.
const FUNCTION_STEPS: i64 = 2000;
const GROWTH: i64 = 4;
/// The most work that one step of a trial causes, with the naming of what it builds.
const MOST_WORK_PER_STEP: i64 = 8;
/// Functions that have run out of steps get more only while the steps lost in all stay below this
/// many, and one for each so much of the work of naming.
const LOST_STEPS: i64 = 150_000;
const WORK_PER_LOST_STEP: i64 = 32;
/// Code gets no more trials once its thunks have run out of steps this often, or once it has met
/// this many choices in a row.
const MOST_OVERRUNS: u8 = 3;
const MOST_CHOICES: u8 = 16;

/// A trial that has reached a value, whose parts are being named.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// The object's own shape and reach.
    shape: ShapeId,
    pub(super) reach: Reach,
    code: BlockId,
    /// For a function.
    binder: Option<Part>,
    /// For a function that is in no other's body: the steps that were left for thunks.
    thunk_steps: Option<i64>,
}

/// How the trials of one code have gone.
#[derive(Clone, Copy, Default)]
struct Record {
    overruns: u8,
    choices: u8,
    /// For a function: the most steps that a trial has taken, and whether the last one ran out.
    steps: i64,
    has_run_out: bool,
}

#[derive(Default)]
pub(super) struct Trials {
    steps_left: i64,
    /// In the body of a function: the steps that its trial began with.
    function_steps: Option<i64>,
    lost_steps: i64,
    all_work: i64,
    records: HashMap<BlockId, Record>,
    /// While a trial runs: the machine's focus and continuation, and the object on trial.
    set_aside: Option<[Word; 4]>,
}

impl Trials {
    pub(super) fn begin(&mut self) {
        (self.steps_left, self.function_steps) = (THUNK_STEPS, None);
    }

    /// Hears what a name has cost.
    pub(super) fn note_work(&mut self, work: i64) {
        self.all_work += work;
    }

    pub(super) fn trace(&mut self, tracer: &mut Tracer) {
        tracer.visit_all(self.set_aside.iter_mut().flatten());
    }

    /// Gives the name of an object whose value has these parts, or has none that stand on their own.
    pub(super) fn conclude(
        &mut self,
        trial: Trial,
        body: Option<&[Part]>,
        shapes: &mut Shapes,
    ) -> Part {
        let is_cut_short = self.steps_left <= 0;
        let name = match (trial.binder, body) {
            (None, Some(&[value])) => value,
            (Some(binder), Some(body)) if !is_cut_short => {
                shapes.intern(&[&[binder], body].concat()).into()
            }
            _ => trial.shape.into(),
        };
        // With more steps it may do better, unless it has had all that it can get.
        let is_final = !is_cut_short || trial.thunk_steps.is_some();
        shapes.set_note(trial.shape, is_final.then_some(name));
        self.end_function(trial);
        name
    }

    /// Gives up on a trial whose value is too costly to name.
    pub(super) fn abandon(&mut self, trial: Trial, shapes: &mut Shapes) {
        self.steps_left = 0;
        self.conclude(trial, None, shapes);
    }

    /// Says whether there are steps for a trial. A function that is in no other's body gets its own.
    fn grant_steps(&mut self, trial: &mut Trial, is_function: bool, most_work: i64) -> bool {
        let record = self.records.get(&trial.code).copied().unwrap_or_default();
        if record.overruns >= MOST_OVERRUNS || record.choices >= MOST_CHOICES {
            return false;
        } else if !is_function || self.function_steps.is_some() {
            return self.steps_left > 0;
        }
        let steps = (GROWTH * record.steps).min(most_work / MOST_WORK_PER_STEP).max(FUNCTION_STEPS);
        let affordable = LOST_STEPS + self.all_work / WORK_PER_LOST_STEP - self.lost_steps;
        if record.has_run_out && !(2 * record.steps..affordable).contains(&steps) {
            return false;
        }
        trial.thunk_steps = Some(std::mem::replace(&mut self.steps_left, steps));
        self.function_steps = Some(steps);
        true
    }

    /// Goes back to the steps for thunks, if this trial had its own.
    fn end_function(&mut self, trial: Trial) {
        let Some(thunk_steps) = trial.thunk_steps else { return };
        let taken = self.function_steps.take().unwrap_or(0) - self.steps_left;
        let record = self.records.entry(trial.code).or_default();
        (record.steps, record.has_run_out) = (record.steps.max(taken), self.steps_left <= 0);
        self.lost_steps += if record.has_run_out { taken } else { 0 };
        self.steps_left = thunk_steps;
    }

    /// Notes how the run of a trial has ended. Until its value is named, and for good if there is
    /// none, the shape stands for itself.
    fn end_run(&mut self, trial: Trial, has_value: bool, shapes: &mut Shapes) {
        let (has_run_out, is_in_function) = (self.steps_left <= 0, self.function_steps.is_some());
        let is_final = !has_run_out || !is_in_function || trial.thunk_steps.is_some();
        shapes.set_note(trial.shape, is_final.then_some(trial.shape.into()));
        let record = self.records.entry(trial.code).or_default();
        record.overruns += u8::from(has_run_out && !is_in_function);
        record.choices = if has_value || has_run_out { 0 } else { record.choices + 1 };
        if !has_value {
            self.end_function(trial);
        }
    }
}

fn probe(level: u32) -> Occurrence {
    Occurrence { variable: Variable::Bound(u32::MAX - level), slot: Some(SlotIndex::FIRST) }
}

/// The level of a variable that is a probe. No result is so deep as to have such variables.
pub(super) fn probe_level(variable: Word) -> Option<u32> {
    match neutral::describe(variable, &mut Vec::new()).variable {
        Variable::Bound(depth) => Some(u32::MAX - depth).filter(|&level| level < PROBE_LEVELS),
        Variable::Free(_) => None,
    }
}

impl Interpreter<'_> {
    /// Runs a thunk or a plain function that leads to no open bag. If it reaches a value, the words
    /// that describe that are left pending.
    pub(super) fn run_trial(
        &mut self,
        object: Word,
        shape: ShapeId,
        reach: Reach,
        naming: &mut Naming,
    ) -> Result<Option<Trial>, Fault> {
        let Some(code) = self.code_on_trial(object) else { return Ok(None) };
        let (trials, is_function) = (&mut self.namer.trials, object.header().tag().is_value());
        let mut trial = Trial { shape, reach, code, binder: None, thunk_steps: None };
        if !trials.grant_steps(&mut trial, is_function, naming.most_work) {
            return Ok(None);
        }
        let (object, value) = self.aside(object, naming, |this| {
            if !is_function {
                return this.force(object);
            }
            trial.binder = this.reduce_under_binders(object, reach.free_level())?;
            Ok(trial.binder.is_some())
        })?;
        self.namer.trials.end_run(trial, value.is_some(), naming.shapes);
        match value {
            None => return Ok(None),
            Some(value) if is_function => self.leave_spine_pending(value),
            Some(value) => {
                let value = self.value_of(object, value);
                self.namer.pending.push(value);
            }
        }
        Ok(Some(trial))
    }

    /// In the body of a function on trial, a thunk is run before its fields are named: they are
    /// mostly parts of the computation, and not of its result.
    #[inline]
    pub(super) fn force_if_in_body(
        &mut self,
        word: Word,
        naming: &mut Naming,
    ) -> Result<Word, Fault> {
        let trials = &self.namer.trials;
        if trials.function_steps.is_none() || trials.steps_left <= 0 || !word.is_pointer() {
            return Ok(word);
        }
        let thunk = self.heap.resolve(word);
        if thunk.header().tag() != Tag::THUNK || self.namer.cache.get(&self.heap, thunk).is_some() {
            return Ok(thunk);
        }
        let (thunk, value) = self.aside(thunk, naming, |this| this.force(thunk))?;
        Ok(value.map_or(thunk, |value| self.value_of(thunk, value)))
    }

    /// Runs `reduce` on an empty stack, and then goes back to the state that is being named. Gives the
    /// object's new address, and the focus if `reduce` says that it is a value.
    fn aside(
        &mut self,
        object: Word,
        naming: &mut Naming,
        reduce: impl FnOnce(&mut Self) -> Result<bool, Fault>,
    ) -> Result<(Word, Option<Word>), Fault> {
        let (mode, steps_before) = (self.cpu.mode, self.namer.trials.steps_left);
        let Continuation { frames, callers } = self.continuation;
        self.namer.trials.set_aside = Some([self.cpu.focus, frames, callers, object]);
        self.continuation = Continuation::EMPTY;
        let value = reduce(self)?.then_some(self.cpu.focus);
        let trials = &mut self.namer.trials;
        let [focus, frames, callers, object] = trials.set_aside.take().expect("it was set above");
        naming.work += WORK_PER_STEP * (steps_before - trials.steps_left);
        self.stack.reset(Word::NIL);
        self.continuation = Continuation { frames, callers };
        self.go(mode, focus);
        Ok((object, value))
    }

    fn force(&mut self, thunk: Word) -> Result<bool, Fault> {
        self.go(Mode::Eval, thunk);
        self.reduce_on_trial()
    }

    /// A small value is copied into its thunk, and a knot then leads back to the copy.
    fn value_of(&mut self, thunk: Word, value: Word) -> Word {
        Some(self.heap.resolve(thunk)).filter(|it| it.header().tag().is_value()).unwrap_or(value)
    }

    /// The code that answers for the trial of an object, if it is of a kind that gets one.
    fn code_on_trial(&self, object: Word) -> Option<BlockId> {
        let header = Some(object.header()).filter(|header| header.tag() != Tag::RECORD)?;
        match self.program.blocks[BlockId::of(header)].role {
            // All partial applications share their code, and begin with their function.
            Role::Function if is_builtin(header) => Some(BlockId::of(object.field(0).header())),
            Role::Function | Role::Thunk => Some(BlockId::of(header)),
            _ => None,
        }
    }

    /// Gives a function probes until it is no plain function, and gives the binder of them all.
    fn reduce_under_binders(
        &mut self,
        mut function: Word,
        first: u32,
    ) -> Result<Option<Part>, Fault> {
        let mut next = first;
        while let Some(arity) = function.header().tag().arity() {
            if next + arity as u32 > PROBE_LEVELS {
                // As for a normal form with no end, more steps would not help.
                self.namer.trials.steps_left = 0;
                return Ok(None);
            }
            let mut probes = [Word::NIL; MAX_ARITY];
            for place in &mut probes[..arity] {
                *place = self.heap.alloc(VARIABLE, neutral::pack(probe(next)))?;
                next += 1;
            }
            self.stack.push(apply_frame(arity), &probes[..arity]);
            self.go(Mode::Return, function);
            if !self.reduce_on_trial()? {
                return Ok(None);
            }
            function = self.cpu.focus;
        }
        Ok(Some(Mark::binder(first, next - first)))
    }

    /// Says whether the focus has become a value with no choice and no weight.
    fn reduce_on_trial(&mut self) -> Result<bool, Fault> {
        let mut steps = self.namer.trials.steps_left;
        let stop = self.run(&mut steps)?;
        self.namer.trials.steps_left = steps - START_STEPS;
        Ok(matches!(stop, Stop::Abstraction | Stop::Variable(_) | Stop::Ok | Stop::Fail))
    }

    /// The head comes first, and then the slots that it is applied to.
    fn leave_spine_pending(&mut self, mut value: Word) {
        while value.header() == APPLIED {
            self.namer.pending.push(value.field(1));
            value = value.field(0);
        }
        self.namer.pending.push(value);
    }
}
