//! The interpreter's inner loop.

use std::convert::Infallible;

use super::Interpreter;
use super::burst::{Burst, Pause};
use super::locals::Locals;
use super::op::{Op, Pc};
use crate::protocol::load::block::{BlockId, Reg, Role};
use crate::protocol::state::Mode;
use crate::protocol::state::environment::{self, LINK};

/// Why a burst ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Break {
    /// The steps or the nursery ran out.
    Limit,
    /// The block that is about to be entered is hot.
    Hot(BlockId),
    /// A value has met the bottom frame.
    Bottom,
    /// The focus is a thunk that has no code.
    Builtin,
    /// The top frame applies the focus, which is a binder.
    Apply,
    /// This block has run up to an exit that is a sum or a bag.
    Exit(BlockId),
    /// A value has met a frame that writes it down.
    Read,
}

impl Interpreter<'_> {
    /// Interprets one burst. With `PROFILE` it keeps the profile, and stops at a hot block; if told
    /// to `insist`, not at the first.
    pub(super) fn dispatch<const PROFILE: bool>(&mut self, insist: bool) -> Break {
        let (may_stop_at, mut pc) = (self.cpu.steps - i64::from(insist), None);
        loop {
            pc = match self.interpret::<PROFILE>(pc, may_stop_at) {
                Pause::Break(reason) => return reason,
                Pause::Assemble(block) => {
                    self.assembly.entry(block);
                    None
                }
                Pause::Learn(cache) => {
                    Some(self.assembly.learn(cache, BlockId::of(self.cpu.focus.header())))
                }
            };
        }
    }

    /// Runs operations that do not change meanwhile, from `pc` or else as the mode says.
    #[inline(never)]
    fn interpret<const PROFILE: bool>(&mut self, pc: Option<Pc>, may_stop_at: i64) -> Pause {
        let mut burst = Burst::<PROFILE> {
            at: Locals::new(self.registers.file(), &self.cpu, &self.heap, &self.stack),
            program: self.program,
            assembly: &self.assembly,
            heap: &mut self.heap,
            cpu: &mut self.cpu,
            is_recording: PROFILE && self.profile.is_recording,
            profile: &mut self.profile,
            may_stop_at,
        };
        let Err(pause) = burst.run(pc);
        burst.at.write_back(burst.cpu, burst.heap, &mut self.stack);
        pause
    }
}

impl<const PROFILE: bool> Burst<'_, '_, PROFILE> {
    #[inline(always)]
    fn run(&mut self, start: Option<Pc>) -> Result<Infallible, Pause> {
        let (file, ops) = (self.at.file, self.assembly.ops.as_raw_slice());
        let mut pc = match start {
            Some(start) => start.index(),
            None => self.resume()?.index(),
        };
        loop {
            let (op, at) = (&ops[pc], &mut self.at);
            pc += 1;
            match *op {
                Op::Take1(first) => at.spread(first, [self.cpu.args[0]]),
                Op::Take2(first) => at.spread(first, [self.cpu.args[0], self.cpu.args[1]]),
                Op::Take(first, count) => {
                    at.spread(first, self.cpu.args.iter().copied().take(count.into()))
                }
                Op::Load1(regs) => at.load(at.focus, &regs),
                Op::Load2(regs) => at.load(at.focus, &regs),
                Op::Load3(regs) => at.load(at.focus, &regs),
                Op::Load(regs) => at.load(at.focus, regs),
                Op::Spread(first, count) => at.spread_fields(first, count.into()),
                Op::Pop1(regs) => at.pop(&regs),
                Op::Pop2(regs) => at.pop(&regs),
                Op::Pop3(regs) => at.pop(&regs),
                Op::Pop(regs) => at.pop(regs),
                Op::Make1(to, header, fields) => at.make(to, header, &fields),
                Op::Make2(to, header, fields) => at.make(to, header, &fields),
                Op::Make3(to, header, fields) => at.make(to, header, &fields),
                Op::Make(to, closure) => at.make(to, closure.header, &closure.fields),
                Op::Push1(header, fields) => at.push(header, &fields),
                Op::Push2(header, fields) => at.push(header, &fields),
                Op::Push3(header, fields) => at.push(header, &fields),
                Op::Push(frame) => at.push(frame.header, &frame.fields),
                Op::Move { to, from } => file.set(to, file.get(from)),
                Op::Link { to, outer, value } => {
                    let fields = environment::link(file.get(outer), file.get(value));
                    file.set(to, at.alloc(LINK, fields));
                }
                Op::Lookup { to, environment, depth } => {
                    file.set(to, environment::lookup(file.get(environment), depth))
                }
                Op::Jump(target) => pc = target.index(),
                Op::Force { server, site, then } => {
                    if self.force(server, site) {
                        pc = then.index();
                    }
                }
                Op::Select(cache) => pc = self.select(cache)?.index(),
                Op::Match { server, site, cache } => {
                    if self.force(server, site) {
                        pc = self.select(cache)?.index();
                    }
                }
                Op::Return(value) => {
                    at.focus = file.get(value);
                    pc = self.give()?.index();
                }
                Op::Eval(server, site) => {
                    at.focus = file.get(server);
                    if let Some(site) = site.filter(|_| self.is_recording) {
                        self.profile.evaluate(site, at.focus.header());
                    }
                    pc = self.eval()?.index();
                }
                Op::Call1(callee, args) => pc = self.call_known(callee, args)?.index(),
                Op::Call2(callee, args) => pc = self.call_known(callee, args)?.index(),
                Op::Call3(callee, args) => pc = self.call_known(callee, args)?.index(),
                Op::Call(function, args) => {
                    self.cpu.args.iter_mut().zip(args).for_each(|(arg, &reg)| *arg = file.get(reg));
                    at.focus = file.get(function);
                    pc = self.call()?.index();
                }
                Op::Apply1(slots) => pc = self.apply_to(slots)?.index(),
                Op::Apply2(slots) => pc = self.apply_to(slots)?.index(),
                Op::Apply3(slots) => pc = self.apply_to(slots)?.index(),
                Op::Apply(count) => {
                    self.cpu.args = std::array::from_fn(|index| file.get(Reg(0).plus(index)));
                    pc = self.apply(count.into())?.index();
                }
                Op::Exit(block) => {
                    if self.is_recording && self.program.blocks[block].role == Role::Frame {
                        self.profile.apply(block, at.focus.header());
                    }
                    self.stop(Mode::Return, Break::Exit(block))?;
                }
                Op::Read => {
                    self.stop(Mode::Return, Break::Read)?;
                }
            }
        }
    }
}
