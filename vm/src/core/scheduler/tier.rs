//! Decides when to record and to compile, and passes threads between the interpreter and native code.
//!
//! Each step that is interpreted counts as *waste*. Once there is enough of that, the scheduler records
//! for a while, and the JIT writes a region. That is compiled when running has earned its cost. Each time,
//! at least twice as much waste is needed, so a program that the JIT cannot help is soon left alone.

use index_vec::IndexVec;

use super::Scheduler;
use super::react::Rest;
use crate::core::code::Op;
use crate::core::jit::{Counters, Entry, Event, Native, Plan, Recording};
use crate::core::layout::{Pc, Thread};
use crate::native::{Credit, Unavailable};
use crate::run::Jit;
use crate::run::machine::{Fault, Machine};

/// The waste, in steps, before the first recording.
const FIRST_WASTE: i64 = 20_000;
/// And before a later one, for each instruction of a small region.
const WASTE_PER_INSTRUCTION: usize = 100;
/// Past this many instructions, each takes longer to compile, and another try seldom does better.
const LARGE_REGION: usize = 12_000;
/// One interpreted step for this many native ones is no waste.
const NATIVE_STEPS_PER_EXCUSE: i64 = 128;
/// What it costs to go into native code and come back, in interpreted steps.
const COST_OF_ENTERING: i64 = 3;
/// An entry is closed once it has lost this many steps more than it has lately gained.
const MOST_LOSS: i64 = 4000;
/// So close to the end of a turn or a slice, an abort says nothing against the code.
const MARGIN_STEPS: i64 = 512;
/// A region covers all that is hot at once, so it may take as long to compile as the run has so far.
const CREDIT_WEIGHT: i64 = 16;
/// A recording is longer for a larger program.
const FEWEST_EVENTS: usize = 2048;
const EVENTS_PER_OPERATION: usize = 16;
const MOST_EVENTS: usize = 1 << 15;
/// The regions that [`Jit::Always`] compiles at once, and without credit.
const EAGER_REGIONS: u32 = 6;

pub(super) struct Tier {
    stage: Stage,
    eager_regions: u32,
    credit: Credit,
    waste: i64,
    enough_waste: i64,
    /// The steps of native code in the present [`Scheduler::run_ready`].
    native_steps: i64,
    recording: Recording,
    native: Option<Box<Native>>,
    /// Empty until something is compiled.
    doors: IndexVec<Pc, Door>,
    charged_bytes: usize,
    /// The places at which native code can be entered.
    pub compiled_blocks: u64,
}

enum Stage {
    Off,
    Running,
    /// A recording begins where native code next gives up.
    Dissatisfied,
    Recording,
    Saving(Box<Plan>),
}

/// The way into native code for the threads at one operation.
#[derive(Clone, Copy, Default)]
struct Door {
    entry: Option<Entry>,
    gain: i64,
}

impl Tier {
    pub fn new(jit: Jit) -> Self {
        Self {
            stage: match jit {
                Jit::Off => Stage::Off,
                Jit::Auto => Stage::Running,
                Jit::Always => Stage::Recording,
            },
            eager_regions: if jit == Jit::Always { EAGER_REGIONS } else { 0 },
            credit: Credit::new(),
            waste: 0,
            enough_waste: FIRST_WASTE,
            native_steps: 0,
            recording: Recording::default(),
            native: None,
            doors: IndexVec::new(),
            charged_bytes: 0,
            compiled_blocks: 0,
        }
    }

    fn bytes(&self) -> usize {
        let native = self.native.as_ref().map_or(0, |native| native.bytes());
        native + self.recording.bytes() + self.doors.len() * size_of::<Door>()
    }

    fn turn_off(&mut self) {
        (self.stage, self.native, self.recording) = (Stage::Off, None, Recording::default());
    }

    fn start_recording(&mut self) {
        self.recording.start_part();
        self.stage = Stage::Recording;
    }

    fn compile(&mut self, plan: Plan, operations: usize) -> Result<(), Unavailable> {
        let entries = plan.entries.clone();
        if let Some(native) = self.native.as_mut().filter(|_| !entries.is_empty()) {
            let entry = Some(native.compile(plan)?);
            self.doors.resize(operations, Door::default());
            for pc in entries {
                self.doors[pc] = Door { entry, gain: 0 };
                self.compiled_blocks += 1;
            }
        }
        (self.stage, self.waste) = (Stage::Running, 0);
        Ok(())
    }
}

impl Scheduler<'_> {
    /// As [`Self::interpret`], with the help of native code.
    pub(super) fn run_ready(&mut self) -> Result<(), Fault> {
        let before = self.steps;
        self.tier.native_steps = 0;
        match self.tier.stage {
            Stage::Off => return self.interpret_alone(),
            Stage::Recording if self.tier.eager_regions > 0 => self.rehearse()?,
            Stage::Recording => self.record()?,
            _ if self.tier.doors.is_empty() => self.interpret_alone()?,
            _ => self.interpret_with_native()?,
        }
        if self.review(before - self.steps).is_err() {
            self.tier.turn_off();
        }
        let bytes = self.tier.bytes();
        if bytes > self.tier.charged_bytes {
            match self.heap.charge(bytes - self.tier.charged_bytes) {
                Ok(()) => self.tier.charged_bytes = bytes,
                // The program may well fit without the JIT.
                Err(Fault::OutOfMemory) => self.tier.turn_off(),
                Err(fault) => return Err(fault),
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn interpret_alone(&mut self) -> Result<(), Fault> {
        self.interpret(|_, thread| Some(thread))
    }

    #[inline(never)]
    fn interpret_with_native(&mut self) -> Result<(), Fault> {
        self.interpret(|this, thread| match this.tier.doors[thread.pc].entry {
            Some(_) => this.run_native(thread),
            None => Some(thread),
        })
    }

    /// Moves on to the next stage, if these steps have made that due.
    fn review(&mut self, steps: i64) -> Result<(), Unavailable> {
        let (wanted_events, tier) = (self.wanted_events(), &mut self.tier);
        let interpreted = steps - tier.native_steps;
        tier.credit.earn_interpreted(CREDIT_WEIGHT * interpreted);
        tier.credit.earn_native(tier.native_steps);
        tier.waste =
            (tier.waste + interpreted - tier.native_steps / NATIVE_STEPS_PER_EXCUSE).max(0);
        let is_eager = tier.eager_regions > 0;
        match tier.stage {
            Stage::Running if is_eager && interpreted > 0 => tier.start_recording(),
            Stage::Running if tier.waste >= tier.enough_waste => tier.stage = Stage::Dissatisfied,
            Stage::Dissatisfied if tier.native_steps < interpreted => tier.start_recording(),
            Stage::Recording if is_eager || tier.recording.events_in_part() >= wanted_events => {
                let native = match &mut tier.native {
                    Some(native) => native,
                    none => none.insert(Box::new(Native::new(self.code)?)),
                };
                let plan = native.plan(self.code, &tier.recording);
                if is_eager {
                    tier.eager_regions -= 1;
                    return tier.compile(plan, self.code.ops.len());
                }
                let size = plan.instructions();
                tier.credit.pay(size + 2 * size.saturating_sub(LARGE_REGION));
                let waste = size * WASTE_PER_INSTRUCTION * (1 + 8 * size / LARGE_REGION);
                tier.enough_waste = tier.enough_waste.saturating_mul(2).max(waste as i64);
                tier.stage = Stage::Saving(Box::new(plan));
            }
            _ => {}
        }
        if matches!(tier.stage, Stage::Saving(_))
            && tier.credit.allows_compiling()
            && let Stage::Saving(plan) = std::mem::replace(&mut tier.stage, Stage::Running)
        {
            tier.compile(*plan, self.code.ops.len())?;
        }
        Ok(())
    }

    fn wanted_events(&self) -> usize {
        let operations = self.code.ops.len() - self.code.main.index();
        (FEWEST_EVENTS + EVENTS_PER_OPERATION * operations).min(MOST_EVENTS)
    }

    /// Runs `thread` and those after it in native code, and gives the one to go on with.
    #[inline(never)]
    fn run_native(&mut self, mut thread: Thread) -> Option<Thread> {
        while let Some(entry) = self.tier.doors[thread.pc].entry
            && self.steps > self.pause_at
            && !self.heap.wants_collection()
            && !self.summand.observation.is_in_a_bag()
        {
            let (pc, before) = (thread.pc, self.steps);
            self.ready.push(thread);
            let has_aborted = self.call_native(entry);
            self.tier.native_steps += before - self.steps;
            let is_at_a_limit = self.steps <= self.turn_ends_at.max(0) + MARGIN_STEPS
                || self.heap.wants_collection();
            if !is_at_a_limit {
                let door = &mut self.tier.doors[pc];
                door.gain = (door.gain + before - self.steps - COST_OF_ENTERING).min(MOST_LOSS);
                door.entry = door.entry.filter(|_| door.gain > -MOST_LOSS);
                if let (Stage::Dissatisfied, false) = (&self.tier.stage, self.ready.is_empty()) {
                    self.tier.start_recording();
                    self.need_attention();
                    return None;
                }
            }
            thread = self.ready.pop()?;
            if has_aborted {
                break;
            }
        }
        Some(thread)
    }

    #[allow(unsafe_code)]
    #[inline(always)]
    fn call_native(&mut self, entry: Entry) -> bool {
        let Some(mut native) = self.tier.native.take() else { return true };
        let mut counters = Counters {
            steps: self.steps,
            calls_end_at: self.turn_ends_at.max(0),
            waiting: self.summand.waiting,
            stamped: self.stamped,
        };
        // SAFETY: the doors lead only to this machine's code, and the caller has tested the rest.
        let has_aborted =
            unsafe { native.run(entry, &mut self.heap, &mut self.ready, &mut counters) };
        (self.steps, self.summand.waiting) = (counters.steps, counters.waiting);
        for (object, channel) in native.take_log() {
            if !self.heap.is_young(object) {
                self.heap.remember(object);
            }
            channel.into_iter().for_each(|old| self.log(old));
        }
        self.tier.native = Some(native);
        has_aborted
    }

    /// As [`Self::interpret`], with an event for each step.
    #[inline(never)]
    fn record(&mut self) -> Result<(), Fault> {
        let (code, wanted_events) = (self.code, self.wanted_events());
        let ops = &code.ops[..];
        let mut run = || {
            while self.steps > self.pause_at {
                let Some(thread) = self.ready.pop() else { break };
                let mut next = Some((thread, true));
                while let Some((thread, is_entry)) = next {
                    self.tier.recording.push(Event::of(code, thread, is_entry));
                    // The left part of a `|` may run within its step.
                    let par = match ops[thread.pc] {
                        Op::Par { right } => Some((right, Event::of(code, thread.next(), false))),
                        _ => None,
                    };
                    next = match self.step(ops, thread)? {
                        Rest::Nothing => None,
                        Rest::One(next) => Some((next, false)),
                        Rest::Body(body) => Some((body, true)),
                        Rest::Both(one, other) => Some((self.meet_again(ops, one, other)?, false)),
                    };
                    if let Some((_, left)) =
                        par.filter(|par| next.is_some_and(|it| it.0.pc == par.0))
                    {
                        self.tier.recording.push(left);
                    }
                    if self.tier.recording.events_in_part() >= wanted_events {
                        self.need_attention();
                    }
                }
            }
            Ok(())
        };
        let result = run();
        self.tier.recording.break_off();
        result
    }

    /// Records, and then goes back, so that even code that runs once does so as native code.
    fn rehearse(&mut self) -> Result<(), Fault> {
        let (steps, turn_ends_at) = (self.steps, self.turn_ends_at);
        self.save()?;
        let result = self.record();
        self.restore();
        self.discard();
        (self.steps, self.turn_ends_at) = (steps, turn_ends_at);
        match result {
            // The run itself will come to it.
            Err(Fault::Process(_)) => Ok(()),
            result => result,
        }
    }
}
