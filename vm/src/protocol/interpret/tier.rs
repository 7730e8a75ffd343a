//! Decides when a block is compiled, and passes a burst between the interpreter and native code.

use super::Interpreter;
use super::dispatch::Break;
use crate::native::{Credit, Unavailable};
use crate::protocol::jit::{self, Native};
use crate::protocol::load::block::BlockId;
use crate::protocol::load::builtin::READ;
use crate::protocol::state::Mode;
use crate::protocol::state::profile::{Profile, Site};
use crate::run::Jit;

/// The entries after which a block is hot.
const HOT_ENTRIES: u16 = 1000;
/// The steps before profiling starts. A large program waits longer: it spreads its time over many
/// blocks, and gains nothing until dozens of them are compiled.
const WARM_UP_STEPS: i64 = 20_000;
const WARM_UP_STEPS_PER_BLOCK: i64 = 400;
/// Recording slows the interpreter by a third. While there is no credit to compile with, it is on
/// only for a part of each period.
const SAMPLING_PERIOD_STEPS: i64 = 1 << 17;
const SAMPLED_STEPS: i64 = SAMPLING_PERIOD_STEPS / 16;
/// The recorded entries that a block needs to be compiled well.
const SAMPLES: u32 = 100;

pub(super) struct Tier {
    stage: Stage,
    is_eager: bool,
    credit: Credit,
    profiled_steps: i64,
    pub(super) compiled_blocks: u64,
}

enum Stage {
    Off,
    /// With the steps that are left of it.
    WarmingUp(i64),
    Profiling(Option<Box<Native>>),
}

impl Tier {
    pub(super) fn new(jit: Jit, blocks: usize) -> Self {
        let stage = match jit {
            Jit::Off => Stage::Off,
            Jit::Auto => Stage::WarmingUp(WARM_UP_STEPS + WARM_UP_STEPS_PER_BLOCK * blocks as i64),
            Jit::Always => Stage::WarmingUp(0),
        };
        Self {
            stage,
            is_eager: jit == Jit::Always,
            credit: Credit::new(),
            profiled_steps: 0,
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
        let mut insist = false;
        loop {
            let before = self.cpu.steps;
            self.profile.is_recording = self.tier.wants_recording();
            let reason = self.dispatch::<true>(insist);
            let steps = before - self.cpu.steps;
            self.tier.profiled_steps += steps;
            self.tier.credit.earn_interpreted(steps);
            let Break::Hot(block) = reason else { return reason };
            if self.run_natively(block).is_err() {
                self.tier.stage = Stage::Off;
                return Break::Limit;
            }
            // Native code stops at a block that it has only for a case that it cannot handle.
            let next =
                if self.cpu.mode == Mode::Return { self.stack.top_frame() } else { self.cpu.focus };
            insist = self.tier.has(BlockId::of(next.header()));
        }
    }

    /// Runs a hot block natively, unless it has to wait for its turn to be compiled.
    fn run_natively(&mut self, block: BlockId) -> Result<(), Unavailable> {
        let Self { tier, program, heap, profile, .. } = self;
        let reader = self.reader.as_ref().filter(|_| block == BlockId::of(READ));
        let threshold = tier.threshold();
        let Stage::Profiling(native) = &mut tier.stage else { return Ok(()) };
        if !native.as_ref().is_some_and(|native| native.has(block)) {
            let is_compilable = reader.is_some() || jit::is_compilable(&program.blocks[block]);
            let is_due = tier.is_eager
                || tier.credit.allows_compiling() && profile.samples(block) >= SAMPLES;
            if !is_compilable || !is_due {
                profile.countdown[block] = if is_compilable { threshold } else { u16::MAX };
                return Ok(());
            }
            let native = match native {
                Some(native) => native,
                None => native.insert(Box::new(Native::new(
                    program,
                    profile,
                    self.registers.file(),
                    heap,
                )?)),
            };
            let before = native.code_bytes();
            let instructions = match reader {
                Some(reader) => native.compile_reader(reader.cells())?,
                None => native.compile(block, program, profile, self.registers.file())?,
            };
            heap.charge(native.code_bytes() - before).map_err(|_| Unavailable)?;
            tier.credit.pay(instructions);
            tier.compiled_blocks += 1;
        }
        if program.blocks[block].is_glue() && reader.is_none() && !tier.is_eager {
            // It is compiled for native code to jump to, and is too short to be worth a switch.
            profile.countdown[block] = u16::MAX;
        } else if let Some(native) = native {
            let before = self.cpu.steps;
            native.run(block, &mut self.cpu, heap, &mut self.stack);
            tier.credit.earn_native(before - self.cpu.steps);
        }
        Ok(())
    }
}
