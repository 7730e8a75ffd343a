//! Writes a block as operations when a machine first enters it, and fills the inline caches.

use index_vec::IndexVec;

use super::op::{Cache, CacheId, Callee, Case, Entries, Entry, Op, Pc};
use crate::heap::Header;
use crate::protocol::load::block::{
    Block, BlockId, Closure, Exit, Loaded, MAX_BLOCK_WORDS, Operand, Reg, Role, Static, Step,
};
use crate::protocol::load::builtin::{READ, SCRATCH, apply_frame};

pub(super) struct Assembly<'p> {
    program: &'p Loaded,
    pub(super) ops: IndexVec<Pc, Op<'p>>,
    pub(super) entries: Entries,
    pub(super) caches: IndexVec<CacheId, Cache>,
}

impl<'p> Assembly<'p> {
    pub(super) fn new(program: &'p Loaded) -> Self {
        let missing = Entry { start: Entry::MISSING, loads: Entry::MISSING, body: Entry::MISSING };
        let mut ops = index_vec::index_vec![Op::Jump(Entry::MISSING)];
        let mut entries = index_vec::index_vec![missing; program.blocks.len()];
        entries[BlockId::of(READ)].start = ops.push(Op::Read);
        Self { program, ops, entries, caches: IndexVec::new() }
    }

    /// Assembles a block that has code, unless that has been done.
    #[cold]
    pub(super) fn entry(&mut self, id: BlockId) -> Entry {
        if self.entries[id].start != Entry::MISSING {
            return self.entries[id];
        }
        let block = &self.program.blocks[id];
        assert!(block.allocated_words() <= MAX_BLOCK_WORDS, "the loader bounds a block");
        let then = match &block.exit {
            Exit::EvalThen(_, frame) => self.entry(BlockId::of(frame.header)).body,
            _ => Entry::MISSING,
        };
        let start = self.ops.next_idx();
        match (&block.role, block.arity) {
            (Role::Thunk, _) if !self.program.caches => self.emit(Op::Pop1([SCRATCH])),
            (Role::Frame | Role::Thunk, _) => {}
            (_, 1) => self.emit(Op::Take1(block.params)),
            (_, 2) => self.emit(Op::Take2(block.params)),
            (_, arity) => self.emit(Op::Take(block.params, arity)),
        }
        let loads = self.ops.next_idx();
        self.captures(block);
        self.entries[id] = Entry { start, loads, body: self.ops.next_idx() };
        for step in &block.steps {
            match *step {
                Step::Allocate(to, ref closure) => self.make(to, closure),
                Step::Link { to, outer, value, .. } => self.emit(Op::Link { to, outer, value }),
                Step::Lookup { to, environment, depth, .. } => {
                    self.emit(Op::Lookup { to, environment, depth })
                }
            }
        }
        block.frames.iter().for_each(|frame| self.push(frame));
        self.exit(block, then);
        self.entries[id]
    }

    /// Gives a constructor the first vacant case of a cache, and gives the cache's [`Op::Select`].
    #[cold]
    pub(super) fn learn(&mut self, cache: CacheId, constructor: BlockId) -> Pc {
        let Cache { frame, otherwise, .. } = self.caches[cache];
        let (constructor, frame) = (&self.program.blocks[constructor], &self.program.blocks[frame]);
        let (target, fields) =
            self.branch(constructor, frame.exit.operands()).unwrap_or((otherwise, SCRATCH));
        let mut cases = self.caches[cache].cases.iter_mut();
        if let Some(vacant) = cases.find(|case| case.header == Case::VACANT.header) {
            *vacant = Case { header: constructor.header, target, fields };
        }
        otherwise - 1
    }

    /// The code for applying a constructor to `operands` with no closure for its branch.
    fn branch(&mut self, constructor: &Block, operands: &'p [Operand]) -> Option<(Pc, Reg)> {
        let Role::Constructor { chosen } = constructor.role else { return None };
        let (given, rest) = operands.split_at_checked(constructor.arity.into())?;
        let (branch, fields) = (&given[usize::from(chosen)], constructor.captures.len());
        if let (Operand::Reg(server), 0) = (branch, fields) {
            let start = self.ops.next_idx();
            self.push_operands(rest);
            self.emit(Op::Eval(*server, None));
            return Some((start, SCRATCH));
        }
        let block = self.block_without_closure(branch)?;
        let (extra, rest) = rest.split_at_checked(usize::from(block.arity).checked_sub(fields)?)?;
        // A static function's registers may be the ones that the other operands are made from.
        if matches!(branch, Operand::Reg(_)) && !extra.is_empty() {
            return None;
        }
        let body = self.entry(BlockId::of(block.header)).body;
        if extra.is_empty() && rest.is_empty() && fields <= Case::FIELDS {
            return Some((body, block.params));
        }
        let start = self.ops.next_idx();
        self.push_operands(rest);
        self.emit(Op::Spread(block.params, fields as u8));
        for (index, operand) in extra.iter().enumerate() {
            self.operand_into(block.params.plus(fields + index), operand);
        }
        self.emit(Op::Jump(body));
        Some((start, SCRATCH))
    }

    /// The block of a thunk or a plain function whose captures are in their registers already.
    fn block_without_closure(&self, operand: &'p Operand) -> Option<&'p Block> {
        let closure = match operand {
            Operand::Closure(closure) => closure,
            Operand::Reg(reg) => {
                match self.program.statics.get(reg.is_static().then(|| reg.static_number())?)? {
                    Static::Closure(closure) if closure.fields.is_empty() => closure,
                    _ => return None,
                }
            }
        };
        let block = &self.program.blocks[BlockId::of(closure.header)];
        let is_shared = matches!(block.role, Role::Constructor { .. });
        (matches!(block.role, Role::Function | Role::Thunk)
            || is_shared && closure.fields.is_empty())
        .then_some(block)
    }

    fn emit(&mut self, op: Op<'p>) {
        self.ops.push(op);
    }

    fn captures(&mut self, block: &'p Block) {
        let op = match (block.role == Role::Frame, &block.captures[..]) {
            (true, &[a]) => Op::Pop1([a]),
            (true, &[a, b]) => Op::Pop2([a, b]),
            (true, &[a, b, c]) => Op::Pop3([a, b, c]),
            (true, regs) => Op::Pop(regs),
            (false, []) => return,
            (false, &[a]) => Op::Load1([a]),
            (false, &[a, b]) => Op::Load2([a, b]),
            (false, &[a, b, c]) => Op::Load3([a, b, c]),
            (false, regs) => Op::Load(regs),
        };
        self.emit(op);
    }

    fn make(&mut self, to: Reg, closure: &'p Closure) {
        self.emit(match closure.fields[..] {
            [a] => Op::Make1(to, closure.header, [a]),
            [a, b] => Op::Make2(to, closure.header, [a, b]),
            [a, b, c] => Op::Make3(to, closure.header, [a, b, c]),
            _ => Op::Make(to, closure),
        });
    }

    fn push(&mut self, frame: &'p Closure) {
        self.emit(short_push(frame.header, &frame.fields).unwrap_or(Op::Push(frame)));
    }

    fn push_operands(&mut self, operands: &'p [Operand]) {
        for group in operands.chunks(3).rev() {
            let slots = self.operands(group);
            self.ops.extend(short_push(apply_frame(slots.len()), &slots));
        }
    }

    /// Closures go to the first registers, which a block that has any does not use.
    fn operands(&mut self, operands: &'p [Operand]) -> Vec<Reg> {
        let register = |(index, operand): (usize, &'p Operand)| match operand {
            Operand::Reg(reg) => *reg,
            Operand::Closure(closure) => {
                self.make(Reg(0).plus(index), closure);
                Reg(0).plus(index)
            }
        };
        operands.iter().enumerate().map(register).collect()
    }

    fn operand_into(&mut self, to: Reg, operand: &'p Operand) {
        match *operand {
            Operand::Reg(from) if from == to => {}
            Operand::Reg(from) => self.emit(Op::Move { to, from }),
            Operand::Closure(ref closure) => self.make(to, closure),
        }
    }

    /// `then` is the body of the frame of an [`Exit::EvalThen`].
    fn exit(&mut self, block: &'p Block, then: Pc) {
        let site = BlockId::of(block.header);
        let op = match block.exit {
            Exit::Return(value) => Op::Return(value),
            Exit::Eval(server) => Op::Eval(server, Some(site)),
            Exit::EvalThen(server, ref frame) => {
                self.emit(match self.ops[then] {
                    Op::Select(cache) => Op::Match { server, site, cache },
                    _ => Op::Force { server, site, then },
                });
                self.push(frame);
                Op::Eval(server, None)
            }
            Exit::Call { block, function, ref args } => {
                let callee = block.map(|block| Callee {
                    function,
                    block,
                    params: self.program.blocks[block].params,
                });
                match (callee, &args[..]) {
                    (Some(callee), &[a]) => Op::Call1(callee, [a]),
                    (Some(callee), &[a, b]) => Op::Call2(callee, [a, b]),
                    (Some(callee), &[a, b, c]) => Op::Call3(callee, [a, b, c]),
                    _ => Op::Call(function, args),
                }
            }
            Exit::Apply(ref operands) => self.apply(block, operands),
            Exit::ApplyBag { .. } | Exit::Sum(_) => Op::Exit(site),
        };
        self.emit(op);
    }

    fn apply(&mut self, frame: &Block, operands: &'p [Operand]) -> Op<'p> {
        if !frame.is_glue() {
            let (frame, otherwise) = (BlockId::of(frame.header), self.ops.next_idx() + 1);
            let cache = self.caches.push(Cache { cases: [Case::VACANT; _], frame, otherwise });
            self.emit(Op::Select(cache));
        }
        if operands.len() > 3 {
            operands
                .iter()
                .enumerate()
                .for_each(|(index, operand)| self.operand_into(Reg(0).plus(index), operand));
            return Op::Apply(operands.len() as u8);
        }
        match self.operands(operands)[..] {
            [a] => Op::Apply1([a]),
            [a, b] => Op::Apply2([a, b]),
            [a, b, c] => Op::Apply3([a, b, c]),
            _ => unreachable!("an application has a bag"),
        }
    }
}

fn short_push<'p>(header: Header, fields: &[Reg]) -> Option<Op<'p>> {
    match *fields {
        [a] => Some(Op::Push1(header, [a])),
        [a, b] => Some(Op::Push2(header, [a, b])),
        [a, b, c] => Some(Op::Push3(header, [a, b, c])),
        _ => None,
    }
}
