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
/// The steps for the normal form of one function: these, and a multiple of the most that any has
/// needed, since numerals grow bit by bit.
const FIRST_FUNCTION_STEPS: i64 = 2000;
const MOST_FUNCTION_STEPS: i64 = 60_000;
/// Code gets no more trials once it has run out of steps this often, or met this many choices in a row.
const MOST_OVERRUNS: u8 = 3;
const MOST_CHOICES: u8 = 16;

/// A trial that has reached a value, whose parts are being named.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// The object's own shape and reach.
    pub(super) shape: ShapeId,
    pub(super) reach: Reach,
    code: BlockId,
    /// For a function.
    binder: Option<Part>,
    /// For a function that is in no other's body: the steps that were left for thunks.
    thunk_steps: Option<i64>,
}

#[derive(Clone, Copy, Default)]
struct Failures {
    overruns: u8,
    choices: u8,
}

#[derive(Default)]
pub(super) struct Trials {
    steps_left: i64,
    is_in_function: bool,
    longest_function: i64,
    failures: HashMap<BlockId, Failures>,
    /// While a trial runs: the machine's focus and continuation, and the object on trial.
    set_aside: Option<[Word; 4]>,
}

impl Trials {
    pub(super) fn begin(&mut self) {
        (self.steps_left, self.is_in_function) = (THUNK_STEPS, false);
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

    fn function_steps(&self) -> i64 {
        MOST_FUNCTION_STEPS.min(FIRST_FUNCTION_STEPS + 4 * self.longest_function)
    }

    /// Goes back to the steps for thunks, if this trial had its own.
    fn end_function(&mut self, trial: Trial) {
        let Some(thunk_steps) = trial.thunk_steps else { return };
        if self.steps_left > 0 {
            self.longest_function =
                self.longest_function.max(self.function_steps() - self.steps_left);
        } else {
            self.failures.entry(trial.code).or_default().overruns += 1;
        }
        (self.steps_left, self.is_in_function) = (thunk_steps, false);
    }

    fn is_hopeless(&self, code: BlockId) -> bool {
        let is_hopeless =
            |it: &Failures| it.overruns >= MOST_OVERRUNS || it.choices >= MOST_CHOICES;
        self.failures.get(&code).is_some_and(is_hopeless)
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
        if trials.is_hopeless(code) {
            return Ok(None);
        } else if is_function && !trials.is_in_function {
            trial.thunk_steps = Some(trials.steps_left);
            (trials.steps_left, trials.is_in_function) = (trials.function_steps(), true);
        } else if trials.steps_left <= 0 {
            return Ok(None);
        }
        let (mode, steps_before) = (self.cpu.mode, trials.steps_left);
        let Continuation { frames, callers } = self.continuation;
        trials.set_aside = Some([self.cpu.focus, frames, callers, object]);
        self.continuation = Continuation::EMPTY;
        let has_value = if is_function {
            trial.binder = self.reduce_under_binders(object, reach.free_level())?;
            trial.binder.is_some()
        } else {
            self.go(Mode::Eval, object);
            self.reduce_on_trial()?
        };
        let (value, trials) = (self.cpu.focus, &mut self.namer.trials);
        let [focus, frames, callers, object] = trials.set_aside.take().expect("it was set above");
        naming.work += WORK_PER_STEP * (steps_before - trials.steps_left);
        let has_overrun = trials.steps_left <= 0;
        // Until the value is named, and for good if there is none, the shape stands for itself.
        let is_final = !has_overrun || !trials.is_in_function || trial.thunk_steps.is_some();
        naming.shapes.set_note(shape, is_final.then_some(shape.into()));
        let failures = trials.failures.entry(code).or_default();
        failures.overruns += u8::from(has_overrun && !trials.is_in_function);
        failures.choices = if has_value || has_overrun { 0 } else { failures.choices + 1 };
        self.stack.reset(Word::NIL);
        self.continuation = Continuation { frames, callers };
        self.go(mode, focus);
        if !has_value {
            self.namer.trials.end_function(trial);
            return Ok(None);
        }
        if is_function {
            self.leave_spine_pending(value);
        } else {
            // A small value is copied into its thunk, and a knot then leads back to the copy.
            let updated = self.heap.resolve(object);
            self.namer.pending.push(if updated.header().tag().is_value() {
                updated
            } else {
                value
            });
        }
        Ok(Some(trial))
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
