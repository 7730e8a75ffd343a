//! The interpreter's inner loop.

use super::Interpreter;
use super::locals::Locals;
use super::op::{Callee, Case, Entry, Op};
use crate::heap::raw::store;
use crate::heap::{Tag, Word};
use crate::protocol::load::block::{BlockId, Reg, Role};
use crate::protocol::load::builtin::{BLACKHOLE, BOTTOM, UPDATE, apply_frame, partial};
use crate::protocol::state::Mode;
use crate::protocol::state::environment::{self, LINK};
use crate::protocol::state::stack::frame_bytes;

/// Why a burst ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Break {
    /// The steps or the nursery ran out.
    Limit,
    /// The block that is about to be entered has become hot.
    Hot(BlockId),
    /// A value has met the bottom frame.
    Bottom,
    /// The focus is a thunk that has no code.
    Builtin,
    /// The top frame applies the focus, which is no plain function.
    Apply,
    /// This block has run up to an exit that is a sum or a bag.
    Exit(BlockId),
}

impl Interpreter<'_> {
    /// Interprets one burst. With `PROFILE` it keeps the profile, and stops at a hot block; if told
    /// to `insist`, not at the first.
    // The macros are the jumps that several operations end with. Each use is a branch of its own
    // for the processor to predict.
    #[inline(never)]
    pub(super) fn dispatch<const PROFILE: bool>(&mut self, insist: bool) -> Break {
        let Self { program, heap, stack, cpu, profile, registers, assembly, .. } = self;
        let (file, may_stop_at) = (registers.file(), cpu.steps - i64::from(insist));
        let mut at = Locals {
            file,
            focus: cpu.focus,
            cursor: heap.cursor,
            top: stack.top,
            steps: cpu.steps,
        };
        let mut ops = assembly.ops.as_raw_slice();
        let is_recording = PROFILE && profile.is_recording;

        macro_rules! stop {
            ($mode:expr, $reason:expr) => {{
                (cpu.mode, cpu.focus, cpu.steps) = ($mode, at.focus, at.steps);
                (heap.cursor, stack.top) = (at.cursor, at.top);
                return $reason;
            }};
        }
        macro_rules! has_room {
            () => {
                at.steps > 0 && at.cursor <= heap.limit
            };
        }
        // Gives the start of the block of a closure or a frame, above the frame at `$below`.
        macro_rules! enter {
            ($mode:expr, $header:expr, $below:expr) => {{
                let block = BlockId::of($header);
                let mut start = assembly.entries[block].start;
                if start == Entry::MISSING {
                    if program.blocks[block].role == Role::Builtin {
                        stop!(
                            $mode,
                            if $header == BOTTOM { Break::Bottom } else { Break::Builtin }
                        );
                    }
                    start = assembly.entry(block).start;
                    ops = assembly.ops.as_raw_slice();
                }
                if !has_room!() {
                    stop!($mode, Break::Limit);
                }
                if PROFILE && profile.is_hot(block) && at.steps <= may_stop_at {
                    stop!($mode, Break::Hot(block));
                }
                if is_recording {
                    profile.enter(block, Word($below));
                }
                at.steps -= 1;
                start
            }};
        }
        macro_rules! give {
            () => {{
                while Word(at.top).header() == UPDATE {
                    let thunk = at.update();
                    if !heap.is_young(thunk) {
                        heap.remember(thunk);
                    }
                }
                let frame = Word(at.top).header();
                enter!(Mode::Return, frame, at.top + frame_bytes(frame))
            }};
        }
        macro_rules! eval {
            () => {{
                at.focus = at.focus.resolved();
                let header = at.focus.header();
                if header.tag().is_value() {
                    give!()
                } else {
                    let start = enter!(Mode::Eval, header, at.top);
                    at.push_words(UPDATE, &[at.focus]);
                    if !program.may_choose {
                        store(at.focus.0, BLACKHOLE.word());
                    }
                    start
                }
            }};
        }
        macro_rules! call {
            () => {
                enter!(Mode::Call, at.focus.header(), at.top)
            };
        }
        macro_rules! call_known {
            ($callee:expr, $args:expr) => {{
                let (Callee { function, block, params }, args) =
                    ($callee, $args.map(|reg| file.get(reg)));
                let loads = assembly.entries[block].loads;
                at.focus = file.get(function);
                if is_recording
                    || loads == Entry::MISSING
                    || !has_room!()
                    || PROFILE && profile.is_hot(block)
                {
                    cpu.args[..args.len()].copy_from_slice(&args);
                    call!()
                } else {
                    at.spread(params, args);
                    at.steps -= 1;
                    loads
                }
            }};
        }
        // Applies the focus to the first `$count` arguments.
        macro_rules! apply {
            ($count:expr) => {{
                let (count, tag) = ($count, at.focus.header().tag());
                match tag.arity() {
                    Some(arity) if arity <= count => {
                        if arity < count {
                            at.push_words(apply_frame(count - arity), &cpu.args[arity..count]);
                        }
                        call!()
                    }
                    Some(arity) => {
                        at.make_partial(partial(arity, count), &cpu.args[..count]);
                        give!()
                    }
                    None if matches!(tag, Tag::FAIL | Tag::OK) => give!(),
                    None => {
                        at.push_words(apply_frame(count), &cpu.args[..count]);
                        stop!(Mode::Return, Break::Apply);
                    }
                }
            }};
        }
        macro_rules! apply_to {
            ($slots:expr) => {{
                cpu.args[..$slots.len()].copy_from_slice(&$slots.map(|reg| file.get(reg)));
                apply!($slots.len())
            }};
        }
        // Whether the server in `$server` is a value that there is room to go on with.
        macro_rules! force {
            ($server:expr, $site:expr) => {{
                at.focus = file.get($server);
                if is_recording {
                    profile.evaluate($site, at.focus.header());
                }
                let is_value = |server: Word| server.header().tag().is_value();
                let is_ready = is_value(at.focus) || {
                    at.focus = at.focus.resolved();
                    is_value(at.focus)
                };
                is_ready && has_room!()
            }};
        }
        macro_rules! select {
            ($cache:expr) => {
                'select: {
                    let (cache, header) = (&assembly.caches[$cache], at.focus.header());
                    if is_recording {
                        profile.apply(cache.frame, header);
                    }
                    for case in &cache.cases {
                        if case.header == header {
                            break 'select at.take_case(*case);
                        }
                        if case.header == Case::VACANT.header {
                            let block = &program.blocks[BlockId::of(header)];
                            if !matches!(block.role, Role::Constructor { .. }) {
                                break;
                            }
                            let case = assembly.learn($cache, block);
                            ops = assembly.ops.as_raw_slice();
                            break 'select at.take_case(case);
                        }
                    }
                    cache.otherwise
                }
            };
        }

        let mut pc = match cpu.mode {
            Mode::Eval => eval!(),
            Mode::Return => give!(),
            Mode::Call => call!(),
        }
        .index();
        loop {
            let op = &ops[pc];
            pc += 1;
            match *op {
                Op::Take1(first) => at.spread(first, [cpu.args[0]]),
                Op::Take2(first) => at.spread(first, [cpu.args[0], cpu.args[1]]),
                Op::Take(first, count) => {
                    at.spread(first, cpu.args.iter().copied().take(count.into()))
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
                    environment::link(Word(at.cursor), file.get(outer), file.get(value));
                    file.set(to, Word(at.cursor));
                    at.cursor += frame_bytes(LINK);
                }
                Op::Lookup { to, environment, depth } => {
                    file.set(to, environment::lookup(file.get(environment), depth))
                }
                Op::Jump(target) => pc = target.index(),
                Op::Force { server, site, then } => {
                    if force!(server, site) {
                        at.steps -= 1;
                        pc = then.index();
                    }
                }
                Op::Select(cache) => pc = select!(cache).index(),
                Op::Match { server, site, cache } => {
                    if force!(server, site) {
                        at.steps -= 1;
                        pc = select!(cache).index();
                    }
                }
                Op::Return(value) => {
                    at.focus = file.get(value);
                    pc = give!().index();
                }
                Op::Eval(server, site) => {
                    at.focus = file.get(server);
                    if let Some(site) = site.filter(|_| is_recording) {
                        profile.evaluate(site, at.focus.header());
                    }
                    pc = eval!().index();
                }
                Op::Call1(callee, args) => pc = call_known!(callee, args).index(),
                Op::Call2(callee, args) => pc = call_known!(callee, args).index(),
                Op::Call3(callee, args) => pc = call_known!(callee, args).index(),
                Op::Call(function, args) => {
                    cpu.args.iter_mut().zip(args).for_each(|(arg, &reg)| *arg = file.get(reg));
                    at.focus = file.get(function);
                    pc = call!().index();
                }
                Op::Apply1(slots) => pc = apply_to!(slots).index(),
                Op::Apply2(slots) => pc = apply_to!(slots).index(),
                Op::Apply3(slots) => pc = apply_to!(slots).index(),
                Op::Apply(count) => {
                    cpu.args = std::array::from_fn(|index| file.get(Reg(0).plus(index)));
                    pc = apply!(usize::from(count)).index();
                }
                Op::Exit(block) => {
                    if is_recording && program.blocks[block].role == Role::Frame {
                        profile.apply(block, at.focus.header());
                    }
                    stop!(Mode::Return, Break::Exit(block));
                }
            }
        }
    }
}
