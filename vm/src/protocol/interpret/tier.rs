//! Decides when a block is compiled, and passes a burst between the interpreter and native code.
//!
//! A program that makes no choice leaves the other cores idle, so one of them compiles for it. Then
//! the count of steps may differ from run to run, so a run with fuel compiles on its own thread.

use super::Interpreter;
use super::dispatch::Break;
use crate::native::{Credit, Unavailable};
use crate::protocol::jit::{self, Native};
use crate::protocol::load::block::{BlockId, Loaded};
use crate::protocol::load::builtin::READ;
use crate::protocol::state::Mode;
use crate::protocol::state::profile::{Profile, Site};
use crate::run::{Jit, Options};

/// The entries after which a block is hot.
const HOT_ENTRIES: u16 = 1000;
/// The steps before profiling starts. A large program waits longer: it spreads its time over many
/// blocks, and gains nothing until dozens of them are compiled.
const WARM_UP_STEPS: i64 = 20_000;
const WARM_UP_STEPS_PER_BLOCK: i64 = 150;
/// Recording slows the interpreter by a third. While there is no credit to compile with, it is on
/// only for a part of each period.
const SAMPLING_PERIOD_STEPS: i64 = 1 << 17;
const SAMPLED_STEPS: i64 = SAMPLING_PERIOD_STEPS / 16;
/// The recorded entries that a block needs to be compiled well.
const SAMPLES: u32 = 100;
/// The most blocks that wait for the second thread. The others gather a better profile meanwhile.
const LONGEST_QUEUE: usize = 4;
/// With a second thread, the machine only writes and installs a function, and so the credit goes
/// this many times as far.
const BACKGROUND_GAIN: i64 = 16;
/// A switch to native code and back earns as much as this many interpreted steps. It means
/// that half of a loop is compiled, and compiling the rest would save it.
const SWITCH_STEPS: i64 = 10;

pub(super) struct Tier {
    stage: Stage,
    is_eager: bool,
    may_use_background: bool,
    credit: Credit,
    /// What earnings are multiplied by.
    gain: i64,
    profiled_steps: i64,
    /// The executable memory that the budget knows of.
    charged_bytes: usize,
    pub(super) compiled_blocks: u64,
}

enum Stage {
    Off,
    /// With the steps that are left of it.
    WarmingUp(i64),
    Profiling(Option<Box<Native>>),
}

impl Tier {
    pub(super) fn new(options: &Options, program: &Loaded) -> Self {
        let (jit, blocks) = (options.jit, program.blocks.len());
        let stage = match jit {
            Jit::Off => Stage::Off,
            Jit::Auto => Stage::WarmingUp(WARM_UP_STEPS + WARM_UP_STEPS_PER_BLOCK * blocks as i64),
            Jit::Always => Stage::WarmingUp(0),
        };
        Self {
            stage,
            is_eager: jit == Jit::Always,
            may_use_background: jit == Jit::Auto && options.fuel.is_none() && !program.may_choose,
            credit: Credit::new(),
            gain: 1,
            profiled_steps: 0,
            charged_bytes: 0,
            compiled_blocks: 0,
        }
    }

    fn has(&self, block: BlockId) -> bool {
        matches!(&self.stage, Stage::Profiling(Some(native)) if native.has(block))
    }

    fn wants_recording(&self) -> bool {
        self.is_eager
            || self.credit.allows_compiling()
            || self.profiled_steps % SAMPLING_PERIOD_STEPS < SAMPLED_STEPS
    }

    fn threshold(&self) -> u16 {
        if self.is_eager { 0 } else { HOT_ENTRIES }
    }
}

impl Interpreter<'_> {
    pub(super) fn burst(&mut self) -> Break {
        if let Stage::WarmingUp(..=0) = self.tier.stage {
            self.start_profiling();
        }
        if let Stage::Profiling(_) = self.tier.stage {
            return self.mixed_burst();
        }
        let before = self.cpu.steps;
        let reason = self.dispatch::<false>(false);
        if let Stage::WarmingUp(left) = &mut self.tier.stage {
            *left -= before - self.cpu.steps;
        }
        reason
    }

    fn start_profiling(&mut self) {
        let blocks = self.program.blocks.len();
        if self.heap.charge(2 * blocks * size_of::<Site>()).is_err() {
            return self.tier.stage = Stage::Off;
        }
        let sites = index_vec::index_vec![Site::default(); blocks];
        let countdown = index_vec::index_vec![self.tier.threshold(); blocks];
        self.profile = Profile {
            is_recording: true,
            countdown,
            exits: sites,
            frames: index_vec::index_vec![Default::default(); blocks],
        };
        self.tier.stage = Stage::Profiling(None);
    }

    fn mixed_burst(&mut self) -> Break {
        if self.install_finished().is_err() {
            return self.give_up();
        }
        let mut insist = false;
        loop {
            let before = self.cpu.steps;
            self.profile.is_recording = self.tier.wants_recording();
            let reason = self.dispatch::<true>(insist);
            let steps = before - self.cpu.steps;
            self.tier.profiled_steps += steps;
            self.tier.credit.earn_interpreted(steps * self.tier.gain);
            let Break::Hot(block) = reason else { return reason };
            if self.run_natively(block).is_err() {
                return self.give_up();
            }
            // Native code stops at a block that it has only for a case that it cannot handle.
            let next =
                if self.cpu.mode == Mode::Return { self.stack.top_frame() } else { self.cpu.focus };
            insist = self.tier.has(BlockId::of(next.header()));
        }
    }

    /// Only interprets from now on. A limit that was the cause is soon met again.
    fn give_up(&mut self) -> Break {
        self.tier.stage = Stage::Off;
        Break::Limit
    }

    /// Runs a hot block natively, unless it has to wait for its code.
    fn run_natively(&mut self, block: BlockId) -> Result<(), Unavailable> {
        if !self.tier.has(block) {
            self.submit_if_due(block)?;
            self.install_finished()?;
        }
        let Stage::Profiling(Some(native)) = &mut self.tier.stage else { return Ok(()) };
        if !native.has(block) {
            return Ok(());
        }
        if self.program.blocks[block].is_glue() && block != BlockId::of(READ) && !self.tier.is_eager
        {
            // It is compiled for native code to jump to, and is too short to be worth a switch.
            self.profile.countdown[block] = u16::MAX;
            return Ok(());
        }
        let before = self.cpu.steps;
        native.run(block, &mut self.cpu, &mut self.heap, &mut self.stack);
        self.tier.credit.earn_native((before - self.cpu.steps) * self.tier.gain);
        self.tier.credit.earn_interpreted(SWITCH_STEPS * self.tier.gain);
        Ok(())
    }

    #[cold]
    fn submit_if_due(&mut self, block: BlockId) -> Result<(), Unavailable> {
        let Self { tier, program, heap, profile, .. } = self;
        let reader = self.reader.as_ref().filter(|_| block == BlockId::of(READ));
        let is_compilable = reader.is_some() || jit::is_compilable(&program.blocks[block]);
        profile.countdown[block] = if is_compilable { tier.threshold() } else { u16::MAX };
        let is_due =
            tier.is_eager || tier.credit.allows_compiling() && profile.samples(block) >= SAMPLES;
        let (Stage::Profiling(native), true) = (&mut tier.stage, is_compilable && is_due) else {
            return Ok(());
        };
        let statics = self.registers.file();
        let native = match native {
            Some(native) => native,
            None => {
                let new = Native::new(program, profile, statics, heap, tier.may_use_background)?;
                tier.gain = if new.is_in_background() { BACKGROUND_GAIN } else { 1 };
                native.insert(Box::new(new))
            }
        };
        if native.queue().len() >= LONGEST_QUEUE || native.queue().contains(&block) {
            return Ok(());
        }
        let instructions = match reader {
            Some(reader) => native.submit_reader(reader.cells())?,
            None => native.submit(block, program, profile, statics)?,
        };
        tier.credit.pay(instructions);
        tier.compiled_blocks += 1;
        Ok(())
    }

    fn install_finished(&mut self) -> Result<(), Unavailable> {
        let Stage::Profiling(Some(native)) = &mut self.tier.stage else { return Ok(()) };
        while let Some(block) = native.install(self.program)? {
            self.profile.countdown[block] = 0;
            let charged = std::mem::replace(&mut self.tier.charged_bytes, native.code_bytes());
            self.heap.charge(native.code_bytes() - charged).map_err(|_| Unavailable)?;
        }
        Ok(())
    }
}
