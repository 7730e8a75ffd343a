//! The ways from one block to the next: evaluating, returning, calling and applying.
//!
//! Each is inlined into every operation that ends with it, so that each has branches of its own for
//! the processor to predict.

use super::assemble::Assembly;
use super::dispatch::Break;
use super::locals::Locals;
use super::op::{CacheId, Callee, Case, Entry, Pc};
use crate::heap::{Header, Heap, Tag, Word};
use crate::protocol::load::block::{BlockId, Loaded, Reg, Role};
use crate::protocol::load::builtin::{APPLIED, BOTTOM, UPDATE, apply_frame, partial};
use crate::protocol::state::profile::Profile;
use crate::protocol::state::stack::frame_below;
use crate::protocol::state::{Cpu, Mode};

/// Why the inner loop is left.
pub(super) enum Pause {
    Break(Break),
    /// This block is entered for the first time.
    Assemble(BlockId),
    /// This inline cache has a vacant case, and the focus is a constructor that it has not met.
    Learn(CacheId),
}

/// Where the inner loop goes on.
pub(super) type Jump = Result<Pc, Pause>;

/// With `PROFILE` it keeps the profile, and stops at a hot block.
pub(super) struct Burst<'a, 'p, const PROFILE: bool> {
    pub(super) at: Locals,
    pub(super) program: &'a Loaded,
    pub(super) assembly: &'a Assembly<'p>,
    pub(super) heap: &'a mut Heap,
    pub(super) cpu: &'a mut Cpu,
    pub(super) profile: &'a mut Profile,
    pub(super) is_recording: bool,
    /// A hot block ends the burst only once no more than this many steps are left.
    pub(super) may_stop_at: i64,
}

impl<const PROFILE: bool> Burst<'_, '_, PROFILE> {
    #[inline(always)]
    pub(super) fn stop(&mut self, mode: Mode, reason: Break) -> Jump {
        self.cpu.mode = mode;
        Err(Pause::Break(reason))
    }

    /// Does with the focus what the mode says.
    #[inline(always)]
    pub(super) fn resume(&mut self) -> Jump {
        match self.cpu.mode {
            Mode::Eval => self.eval(),
            Mode::Return => self.give(),
            Mode::Call => self.call(),
        }
    }

    /// Goes to the start of the block of a closure or a frame.
    #[inline(always)]
    fn enter(&mut self, mode: Mode, header: Header) -> Jump {
        let block = BlockId::of(header);
        let start = self.assembly.entries[block].start;
        if start == Entry::MISSING {
            self.cpu.mode = mode;
            return Err(match self.program.blocks[block].role {
                Role::Builtin if header == BOTTOM => Pause::Break(Break::Bottom),
                Role::Builtin => Pause::Break(Break::Builtin),
                _ => Pause::Assemble(block),
            });
        }
        if !self.at.has_room(self.heap) {
            return self.stop(mode, Break::Limit);
        }
        if PROFILE && self.profile.is_hot(block) && self.at.steps <= self.may_stop_at {
            return self.stop(mode, Break::Hot(block));
        }
        if self.is_recording {
            let top = self.at.top_frame();
            self.profile.enter(block, if mode == Mode::Return { frame_below(top) } else { top });
        }
        self.at.steps -= 1;
        Ok(start)
    }

    /// Gives the focus, a value, to the top frame.
    #[inline(always)]
    pub(super) fn give(&mut self) -> Jump {
        while self.at.top_frame().header() == UPDATE {
            self.at.update(self.heap);
        }
        self.enter(Mode::Return, self.at.top_frame().header())
    }

    /// Runs the focus, unless it is a value.
    #[inline(always)]
    pub(super) fn eval(&mut self) -> Jump {
        self.at.focus = self.heap.resolve(self.at.focus);
        let header = self.at.focus.header();
        if header.tag().is_value() {
            return self.give();
        }
        let start = self.enter(Mode::Eval, header)?;
        self.at.push_words(UPDATE, &[self.at.focus]);
        if !self.program.may_choose {
            self.at.blackhole();
        }
        Ok(start)
    }

    /// Calls the focus, whose arguments are in place.
    #[inline(always)]
    pub(super) fn call(&mut self) -> Jump {
        self.enter(Mode::Call, self.at.focus.header())
    }

    /// Calls a function of a known block. If nothing stands in the way, it skips the arguments' stay
    /// in the [`Cpu`].
    #[inline(always)]
    pub(super) fn call_known<const N: usize>(&mut self, callee: Callee, args: [Reg; N]) -> Jump {
        let args = args.map(|reg| self.at.file.get(reg));
        let loads = self.assembly.entries[callee.block].loads;
        self.at.focus = self.at.file.get(callee.function);
        if self.is_recording
            || loads == Entry::MISSING
            || !self.at.has_room(self.heap)
            || PROFILE && self.profile.is_hot(callee.block)
        {
            self.cpu.args[..N].copy_from_slice(&args);
            return self.call();
        }
        self.at.spread(callee.params, args);
        self.at.steps -= 1;
        Ok(loads)
    }

    /// Applies the focus, a value, to plain bags whose slots are in these registers.
    #[inline(always)]
    pub(super) fn apply_to<const N: usize>(&mut self, slots: [Reg; N]) -> Jump {
        self.cpu.args[..N].copy_from_slice(&slots.map(|reg| self.at.file.get(reg)));
        self.apply(N)
    }

    /// Applies the focus, a value, to the first `count` arguments.
    #[inline(always)]
    pub(super) fn apply(&mut self, count: usize) -> Jump {
        let (function, args) = (self.at.focus, &self.cpu.args[..count]);
        let tag = function.header().tag();
        match tag.arity() {
            Some(arity) if arity <= count => {
                if arity < count {
                    self.at.push_words(apply_frame(count - arity), &args[arity..]);
                }
                return self.call();
            }
            Some(arity) => {
                let fields = [function].into_iter().chain(args.iter().copied());
                self.at.focus = self.at.alloc(partial(arity, count), fields);
            }
            None if tag == Tag::NEUTRAL => {
                for &slot in args {
                    self.at.focus = self.at.alloc(APPLIED, [self.at.focus, slot]);
                }
            }
            None if matches!(tag, Tag::FAIL | Tag::OK) => {}
            None => {
                self.at.push_words(apply_frame(count), args);
                return self.stop(Mode::Return, Break::Apply);
            }
        }
        self.give()
    }

    /// Focuses on a server. If that is a value and there is room to go on, takes a step.
    #[inline(always)]
    pub(super) fn force(&mut self, server: Reg, site: BlockId) -> bool {
        self.at.focus = self.at.file.get(server);
        if self.is_recording {
            self.profile.evaluate(site, self.at.focus.header());
        }
        let is_value = |server: Word| server.header().tag().is_value();
        let is_ready = is_value(self.at.focus) || {
            self.at.focus = self.heap.resolve(self.at.focus);
            is_value(self.at.focus)
        };
        let goes_on = is_ready && self.at.has_room(self.heap);
        self.at.steps -= i64::from(goes_on);
        goes_on
    }

    /// Goes to the branch that the focus chooses, if the inline cache knows it as a constructor.
    #[inline(always)]
    pub(super) fn select(&mut self, id: CacheId) -> Jump {
        let (cache, header) = (&self.assembly.caches[id], self.at.focus.header());
        if self.is_recording {
            self.profile.apply(cache.frame, header);
        }
        for case in &cache.cases {
            if case.header == header {
                return Ok(self.at.take_case(*case));
            }
            if case.header == Case::VACANT.header {
                match self.program.blocks[BlockId::of(header)].role {
                    Role::Constructor { .. } => return Err(Pause::Learn(id)),
                    _ => break,
                }
            }
        }
        Ok(cache.otherwise)
    }
}
