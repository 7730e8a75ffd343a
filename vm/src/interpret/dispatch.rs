//! The interpreter's inner loop.

use super::environment::{self, LINK};
use super::registers::File;
use super::stack::frame_bytes;
use super::{Interpreter, Mode};
use crate::heap::raw::{load, store};
use crate::heap::{Tag, WORD_BYTES, Word};
use crate::load::block::{
    Block, BlockId, Closure, Exit, MAX_ARITY, Operand, Role, Step, THUNK_FIELDS,
};
use crate::load::builtin::{BLACKHOLE, BOTTOM, INDIRECTION, UPDATE, apply_frame, partial};

/// Why a burst ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Break {
    /// The steps or the nursery ran out.
    Limit,
    /// The block that is about to be entered has worn out its patience.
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

/// What a burst keeps in the processor's registers.
struct Locals {
    file: File,
    cursor: usize,
    top: usize,
    steps: i64,
}

/// Where an application goes on.
enum Applied<'p> {
    /// In a block whose registers are in place.
    Inline(&'p Block),
    With(Mode, Word),
    /// Outside the burst.
    Rare,
}

impl Locals {
    #[inline(always)]
    fn allocate(&mut self, closure: &Closure) -> Word {
        let object = Word(self.cursor);
        self.cursor = self.file.write(closure, object.0);
        object
    }

    #[inline(always)]
    fn operand(&mut self, operand: &Operand) -> Word {
        match operand {
            Operand::Reg(reg) => self.file.get(*reg),
            Operand::Closure(closure) => self.allocate(closure),
        }
    }

    #[inline(always)]
    fn push_word(&mut self, word: Word) {
        self.top -= WORD_BYTES;
        store(self.top, word);
    }

    #[inline(always)]
    fn push(&mut self, frame: &Closure) {
        self.top -= (frame.fields.len() + 1) * WORD_BYTES;
        self.file.write(frame, self.top);
    }

    #[inline(always)]
    fn push_operands(&mut self, operands: &[Operand]) {
        if !operands.is_empty() {
            for operand in operands.iter().rev() {
                let word = self.operand(operand);
                self.push_word(word);
            }
            self.push_word(apply_frame(operands.len()).word());
        }
    }

    #[inline(always)]
    fn load_captures(&self, block: &Block, object: Word) {
        for (index, &reg) in block.captures.iter().enumerate() {
            self.file.set(reg, load(object.field_address(index)));
        }
    }

    /// Everything in a block but its exit.
    #[inline(always)]
    fn run_body(&mut self, block: &Block) {
        self.steps -= 1;
        for step in &block.steps {
            match *step {
                Step::Allocate(to, ref closure) => {
                    self.file.set(to, Word(self.cursor));
                    self.allocate(closure);
                }
                Step::Link { to, outer, value } => {
                    environment::link(
                        Word(self.cursor),
                        self.file.get(outer),
                        self.file.get(value),
                    );
                    self.file.set(to, Word(self.cursor));
                    self.cursor += frame_bytes(LINK);
                }
                Step::Lookup { to, environment, depth } => {
                    self.file.set(to, environment::lookup(self.file.get(environment), depth));
                }
            }
        }
        block.frames.iter().for_each(|frame| self.push(frame));
    }

    /// Applies a value to plain bags.
    #[inline(always)]
    fn apply<'p>(
        &mut self,
        (function, operands): (Word, &[Operand]),
        blocks: &'p [Block],
        args: &mut [Word; MAX_ARITY],
        may_inline: bool,
    ) -> Applied<'p> {
        let header = function.header();
        let Some(arity) = header.tag().arity() else {
            if matches!(header.tag(), Tag::FAIL | Tag::OK) {
                return Applied::With(Mode::Return, function);
            }
            self.push_operands(operands);
            return Applied::Rare;
        };
        let Some((given, rest)) = operands.split_at_checked(arity) else {
            return Applied::With(Mode::Return, self.partial(function, arity, operands, args));
        };
        if let Role::Constructor { chosen } = blocks[header.code()].role {
            return self.select(function, (&given[usize::from(chosen)], rest), blocks, may_inline);
        }
        self.push_operands(rest);
        args.iter_mut().zip(given).for_each(|(arg, operand)| *arg = self.operand(operand));
        Applied::With(Mode::Call, function)
    }

    /// Applies the branch that a constructor has chosen to its fields, and then to `rest`.
    #[inline(always)]
    fn select<'p>(
        &mut self,
        constructor: Word,
        (branch, rest): (&Operand, &[Operand]),
        blocks: &'p [Block],
        may_inline: bool,
    ) -> Applied<'p> {
        let fields = constructor.header().short_fields();
        if let Operand::Closure(closure) = branch
            && let block = &blocks[closure.header.code()]
            && matches!(block.role, Role::Function | Role::Thunk)
            && let Some(wanted) = usize::from(block.arity).checked_sub(fields)
            && let Some((extra, rest)) = rest.split_at_checked(wanted)
            && may_inline
        {
            self.push_operands(rest);
            for index in 0..fields {
                self.file.set(block.params.plus(index), constructor.field(index));
            }
            for (index, operand) in extra.iter().enumerate() {
                let word = self.operand(operand);
                self.file.set(block.params.plus(fields + index), word);
            }
            return Applied::Inline(block);
        }
        self.push_operands(rest);
        if fields > 0 {
            let joined =
                if rest.is_empty() || fields + rest.len() > MAX_ARITY { 0 } else { rest.len() };
            self.top += usize::from(joined > 0) * WORD_BYTES;
            (0..fields).rev().for_each(|index| self.push_word(constructor.field(index)));
            self.push_word(apply_frame(fields + joined).word());
        }
        Applied::With(Mode::Eval, self.operand(branch))
    }

    #[inline(always)]
    fn partial(
        &mut self,
        function: Word,
        arity: usize,
        operands: &[Operand],
        args: &mut [Word; MAX_ARITY],
    ) -> Word {
        args.iter_mut().zip(operands).for_each(|(arg, operand)| *arg = self.operand(operand));
        let (object, header) = (Word(self.cursor), partial(arity, operands.len()));
        store(object.0, header.word());
        store(object.field_address(0), function);
        for (index, &arg) in args.iter().enumerate().take(operands.len()) {
            store(object.field_address(index + 1), arg);
        }
        self.cursor += frame_bytes(header);
        object
    }
}

/// Overwrites a thunk with its value, or with a pointer to one that does not fit.
#[inline(always)]
fn cache(thunk: Word, value: Word) {
    if value.header().short_fields() <= THUNK_FIELDS {
        for offset in [0, WORD_BYTES, 2 * WORD_BYTES] {
            store(thunk.0 + offset, load(value.0 + offset));
        }
    } else {
        thunk.overwrite(INDIRECTION, [value]);
    }
}

impl Interpreter<'_> {
    /// Interprets one burst. With `PROFILE` it notes what it sees, and stops at a hot block; if told
    /// to `insist`, not at the first.
    pub(super) fn dispatch<const PROFILE: bool>(&mut self, insist: bool) -> Break {
        let Self { program, heap, stack, cpu, profile, registers, .. } = self;
        let (blocks, limit) = (program.blocks.as_raw_slice(), heap.limit);
        let may_stop_at = cpu.steps - i64::from(insist);
        let mut at = Locals {
            file: registers.file(),
            cursor: heap.cursor,
            top: stack.top,
            steps: cpu.steps,
        };
        let (mut mode, mut focus) = (cpu.mode, cpu.focus);
        let reason = 'burst: loop {
            let header = match mode {
                Mode::Return => Word(at.top).header(),
                Mode::Eval | Mode::Call => focus.header(),
            };
            if mode == Mode::Eval && header.tag() != Tag::THUNK {
                match header.tag() {
                    Tag::INDIRECTION => focus = focus.field(0),
                    Tag::BLACKHOLE => break Break::Builtin,
                    _ => mode = Mode::Return,
                }
                continue;
            }
            if header.code() <= BOTTOM.code() {
                if header != UPDATE {
                    break if header == BOTTOM { Break::Bottom } else { Break::Builtin };
                }
                let thunk = Word(at.top).field(0);
                at.top += frame_bytes(UPDATE);
                cache(thunk, focus);
                if !heap.is_young(thunk) {
                    heap.remember(thunk);
                }
                continue;
            }
            if at.steps <= 0 || at.cursor > limit {
                break Break::Limit;
            }
            if PROFILE {
                if profile.is_hot(BlockId::of(header)) && at.steps <= may_stop_at {
                    break Break::Hot(BlockId::of(header));
                }
                let below =
                    if mode == Mode::Return { at.top + frame_bytes(header) } else { at.top };
                profile.enter(BlockId::of(header), Word(below));
            }
            let mut block = &blocks[header.code()];
            match mode {
                Mode::Eval => {
                    at.load_captures(block, focus);
                    at.push_word(focus);
                    at.push_word(UPDATE.word());
                    if !program.may_choose {
                        store(focus.0, BLACKHOLE.word());
                    }
                }
                Mode::Return => {
                    at.load_captures(block, Word(at.top));
                    at.top += frame_bytes(header);
                    at.file.set(block.params, focus);
                }
                Mode::Call => {
                    at.load_captures(block, focus);
                    for (index, &arg) in cpu.args.iter().enumerate().take(block.arity.into()) {
                        at.file.set(block.params.plus(index), arg);
                    }
                }
            }
            (mode, focus) = loop {
                at.run_body(block);
                let may_inline = at.steps > 0 && at.cursor <= limit;
                let id = BlockId::of(block.header);
                let mut resolve = |server: Word| {
                    if PROFILE {
                        profile.evaluate(id, server.header());
                    }
                    server.resolved()
                };
                match &block.exit {
                    Exit::Return(value) => break (Mode::Return, at.file.get(*value)),
                    Exit::Eval(server) => break (Mode::Eval, resolve(at.file.get(*server))),
                    Exit::EvalThen(server, frame) => {
                        let server = resolve(at.file.get(*server));
                        if !(server.header().tag().is_value() && may_inline) {
                            at.push(frame);
                            break (Mode::Eval, server);
                        }
                        block = &blocks[frame.header.code()];
                        at.file.set(block.params, server);
                    }
                    Exit::Call { function, args, .. } => {
                        cpu.args
                            .iter_mut()
                            .zip(args)
                            .for_each(|(arg, &reg)| *arg = at.file.get(reg));
                        break (Mode::Call, at.file.get(*function));
                    }
                    Exit::Apply(operands) => {
                        let function = at.file.get(block.params);
                        if PROFILE {
                            profile.apply(id, function.header());
                        }
                        match at.apply((function, operands), blocks, &mut cpu.args, may_inline) {
                            Applied::Inline(branch) => block = branch,
                            Applied::With(mode, focus) => break (mode, focus),
                            Applied::Rare => {
                                (mode, focus) = (Mode::Return, function);
                                break 'burst Break::Apply;
                            }
                        }
                    }
                    Exit::ApplyBag { .. } => {
                        if PROFILE {
                            profile.apply(id, at.file.get(block.params).header());
                        }
                        break 'burst Break::Exit(id);
                    }
                    Exit::Sum(_) => break 'burst Break::Exit(id),
                }
            };
        };
        (cpu.mode, cpu.focus, cpu.steps) = (mode, focus, at.steps);
        (heap.cursor, stack.top) = (at.cursor, at.top);
        reason
    }
}
