//! Lays out a region: which headers it has, and where each path from one ends.

use std::collections::{BTreeMap, VecDeque};
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{AbiParam, Block, Function, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};
use hashbrown::HashMap;

use super::Plan;
use super::commit::Then;
use super::policy::{Ending, HeaderSize, History, RARE_SHARE};
use super::recording::{Event, Recording};
use super::symbolic::{ChannelId, Content, Shape, Symbolic, SymbolicFrame, SymbolicThread};
use super::writer::{Hot, Writer, register};
use crate::core::code::{Code, Field, Op};
use crate::core::layout::{Pc, Thread};

/// A frame with more fields is left to the scheduler to make.
pub(super) const MOST_FIELDS: u32 = 64;

/// A state, and the work that has led to it from the header.
#[derive(Clone, Default)]
pub(super) struct Transaction {
    pub state: Symbolic,
    pub steps: i64,
    /// The change in the number of threads that wait.
    pub waiting: i64,
    pub has_call: bool,
    /// The stored channels that it has looked at, each with the operation and the sight that did.
    pub sightings: Vec<(ChannelId, usize, usize)>,
}

#[derive(Clone, Default)]
pub(super) struct Path {
    pub now: Transaction,
    /// The events from which the recording took this path.
    pub samples: Vec<u32>,
    pub operations: usize,
    /// How many guesses at the present operation have failed before this one.
    pub failed_guesses: usize,
    pub history: History,
}

/// The scheduler has to perform the operation.
pub(super) struct Unsupported;

pub(super) struct Region<'a> {
    pub code: &'a Code<'a>,
    pub events: &'a [Event],
    pub out: Writer<'a>,
    /// Whether a name may lead to another, and whether it may have no channel yet.
    pub has_links: bool,
    pub has_permutes: bool,
    /// The events at each operation.
    pub positions: HashMap<Pc, Vec<u32>>,
    /// For each event, whether some path has been compiled through it.
    is_covered: Vec<bool>,
    pub headers: HashMap<Shape, Block>,
    /// How many of them are loops, at each operation.
    pub loops: HashMap<Pc, usize>,
    unwritten: VecDeque<(Shape, Block)>,
    /// Each takes up the scheduler's top thread, which is at that operation.
    entries: BTreeMap<Pc, Block>,
    dispatch: Block,
    /// The two returns: with no thread that the region has code for, and with one that it gave up on.
    finish: Block,
    pub give_up: Block,

    // For the header that is being written.
    pub at_header: Hot<Value>,
    pub abort: Block,
    pub forks: Vec<(Block, Path)>,
    // For the operation that is being written.
    pub before: Transaction,
    /// Where a guard that fails goes.
    pub miss: Block,
}

pub(super) fn write(code: &Code, recording: &Recording, target: TargetFrontendConfig) -> Plan {
    let (mut function, mut context) = (Function::new(), FunctionBuilderContext::new());
    function.signature.call_conv = target.default_call_conv;
    function.signature.params.push(AbiParam::new(I64));
    let out = Writer::new(FunctionBuilder::new(&mut function, &mut context));
    let mut region = Region::new(code, &recording.events, out);
    region.write_hot_entries(recording.last_part);
    let entries = region.finish(target);
    Plan { function, entries }
}

impl<'a> Region<'a> {
    fn new(code: &'a Code, events: &'a [Event], mut out: Writer<'a>) -> Self {
        let mut positions = HashMap::<Pc, Vec<u32>>::new();
        for (position, event) in (0..).zip(events) {
            if let Some(pc) = event.pc.filter(|&pc| pc >= code.main) {
                positions.entry(pc).or_default().push(position);
            }
        }
        let (dispatch, finish, give_up) = (out.block(), out.cold_block(), out.cold_block());
        let at_header = out.hot();
        out.jump(dispatch, &[]);
        let program = &code.ops[code.main..];
        let has_permutes = program.iter().any(|op| matches!(op, Op::Permute { .. }));
        let has_forwarders = program.iter().any(|op| matches!(op, Op::Forward(..)));
        Self {
            code,
            events,
            out,
            has_links: has_permutes || has_forwarders || code.core.term.is_some(),
            has_permutes,
            positions,
            is_covered: vec![false; events.len()],
            headers: HashMap::new(),
            loops: HashMap::new(),
            unwritten: VecDeque::new(),
            entries: BTreeMap::new(),
            dispatch,
            finish,
            give_up,
            at_header,
            abort: give_up,
            forks: Vec::new(),
            before: Transaction::default(),
            miss: give_up,
        }
    }

    /// Starts from each place where the scheduler took up a thread, the hottest first, unless paths from
    /// the earlier ones mostly pass through it.
    fn write_hot_entries(&mut self, first_event: usize) {
        let mut candidates = BTreeMap::<Pc, Vec<usize>>::new();
        for (position, event) in self.events.iter().enumerate().skip(first_event) {
            if let Some(pc) = event.pc.filter(|&pc| event.is_entry && pc >= self.code.main) {
                candidates.entry(pc).or_default().push(position);
            }
        }
        let mut candidates = Vec::from_iter(candidates);
        candidates.sort_by_key(|(_, positions)| std::cmp::Reverse(positions.len()));
        for (pc, positions) in candidates {
            let uncovered = positions.iter().filter(|&&position| !self.is_covered[position]);
            if uncovered.count() * RARE_SHARE > positions.len() && !self.is_full() {
                self.entry(pc);
                while let Some((shape, block)) = self.unwritten.pop_front() {
                    self.write_header(&shape, block);
                }
            }
        }
    }

    /// Writes what goes from the scheduler's top thread to its header.
    fn finish(mut self, target: TargetFrontendConfig) -> Vec<Pc> {
        let mut switch = Switch::new();
        for (pc, block) in self.entries.clone() {
            switch.set_entry(pc.raw().into(), block);
            self.out.builder.switch_to_block(block);
            let hot = self.out.hot();
            let top = self.out.plus(hot.top, -(size_of::<Thread>() as i64));
            let frame = self.out.load(top, offset_of!(Thread, frame));
            self.out.set_hot(Hot { top, ..hot });
            let state = self.lone_thread(pc, frame, |out, field| out.field(frame, field.index()));
            self.jump_to_header(&state);
        }
        self.out.builder.switch_to_block(self.dispatch);
        let pc = self.top_pc();
        switch.emit(&mut self.out.builder, pc, self.finish);
        for (block, has_aborted) in [(self.finish, false), (self.give_up, true)] {
            self.out.builder.switch_to_block(block);
            self.out.finish_run(has_aborted);
        }
        self.out.builder.seal_all_blocks();
        self.out.builder.finalize(target);
        self.entries.into_keys().collect()
    }

    /// The pc of the scheduler's top thread. If there is none, the function returns.
    fn top_pc(&mut self) -> Value {
        let (top, bottom) = (self.out.hot().top, self.out.register(register!(bottom)));
        let is_empty = self.out.compare(IntCC::Equal, top, bottom);
        self.out.leave_if(is_empty, self.finish);
        let offset = offset_of!(Thread, pc) as i32 - size_of::<Thread>() as i32;
        self.out.builder.ins().load(I32, MemFlagsData::trusted(), top, offset)
    }

    /// Whether `pc` starts the body of a definition, whose parameters then go in registers.
    pub fn is_body(&self, pc: Pc) -> bool {
        let start = self.code.frames[pc];
        pc == start + 1
            && self.code.frames[start] == start
            && start > self.code.main
            && self.code.frame_size(start).fields <= MOST_FIELDS
    }

    /// The state in which all that is known is one thread: a body by its parameters, others by `frame`.
    pub fn lone_thread(
        &mut self,
        pc: Pc,
        frame: Value,
        mut parameter: impl FnMut(&mut Writer, Field) -> Value,
    ) -> Symbolic {
        let (mut state, start) = (Symbolic::default(), self.code.frames[pc]);
        let frame = if self.is_body(pc) {
            let frame = state.frames.push(SymbolicFrame::Virtual { start, parent: None });
            for field in self.code.parameters(start) {
                if self.code.liveness().ready[pc].has(field) {
                    state.bind(frame, field, Content::Word(parameter(&mut self.out, field)));
                }
            }
            frame
        } else {
            state.frames.push(SymbolicFrame::Stored(frame))
        };
        state.ready.push(SymbolicThread { pc, frame });
        state
    }

    /// The block that takes up the scheduler's top thread at `pc`, if the region can have one.
    pub fn entry(&mut self, pc: Pc) -> Option<Block> {
        if !self.entries.contains_key(&pc) && self.positions.contains_key(&pc) && !self.is_full() {
            let blank = Value::from_u32(0);
            let (shape, _) = self.lone_thread(pc, blank, |_, _| blank).shape(self.code);
            self.header(shape);
            self.entries.insert(pc, self.out.block());
        }
        self.entries.get(&pc).copied()
    }

    fn header(&mut self, shape: Shape) -> Block {
        *self.headers.entry(shape).or_insert_with_key(|shape| {
            let block = self.out.block();
            shape.filled(|| self.out.parameter(block));
            self.unwritten.push_back((shape.clone(), block));
            block
        })
    }

    pub fn jump_to_header(&mut self, state: &Symbolic) {
        let (shape, values) = state.shape(self.code);
        let header = self.header(shape);
        self.out.jump(header, &values);
    }

    /// Goes to the scheduler's top thread, with a direct jump for the one that it mostly was.
    pub fn take_up_next(&mut self, path: &Path) {
        let next = |&sample: &u32| self.events[sample as usize + path.operations].pc;
        let counts = by_frequency(path.samples.iter().filter_map(next));
        let entries: Vec<_> = counts.iter().filter_map(|&pc| Some((pc, self.entry(pc)?))).collect();
        if let Some(&(likely, entry)) = entries.first() {
            let pc = self.top_pc();
            let is_other = self.out.compare_with(IntCC::NotEqual, pc, likely.index());
            self.out.builder.ins().brif(is_other, self.dispatch, &[], entry, &[]);
        } else {
            self.out.jump(self.dispatch, &[]);
        }
    }

    fn write_header(&mut self, shape: &Shape, block: Block) {
        self.out.builder.switch_to_block(block);
        let mut parameters = self.out.builder.block_params(block).to_vec().into_iter();
        let state = shape.filled(|| parameters.next().expect("a header has its shape's values"));
        (self.at_header, self.abort) = (self.out.hot(), self.out.cold_block());
        let samples = shape.pc().and_then(|pc| self.positions.get(&pc)).filter(|_| !self.is_full());
        let path = Path {
            now: Transaction { state: state.clone(), ..Transaction::default() },
            samples: samples.cloned().unwrap_or_default(),
            history: History::from(shape),
            ..Path::default()
        };
        let header =
            HeaderSize { samples: path.samples.len(), first_instruction: self.out.instructions() };
        self.follow(path, header);
        while let Some((block, path)) = self.forks.pop() {
            self.out.resume_in(block);
            if path.samples.len() * RARE_SHARE * RARE_SHARE < header.samples {
                self.out.builder.set_cold_block(block);
            }
            self.follow(path, header);
        }
        self.out.resume_in(self.abort);
        self.write_abort(&state);
    }

    /// Writes a path to its end. Those that branch off it go to [`Region::forks`].
    fn follow(&mut self, mut path: Path, header: HeaderSize) {
        loop {
            let Some(&thread) = path.now.state.ready.last() else {
                return self.commit(&path, Then::NextThread);
            };
            let (events, operations) = (self.events, path.operations);
            path.samples.retain(|&it| events[it as usize + operations].pc == Some(thread.pc));
            match self.ending(&mut path, thread.pc, header) {
                Some(Ending::Abort) => return self.out.jump(self.abort, &[]),
                Some(Ending::Commit) => return self.commit(&path, Then::SameThread),
                Some(Ending::Loop) => return self.loop_back(&path),
                None => {}
            }
            self.before.clone_from(&path.now);
            self.miss = self.abort;
            let then = match self.step(&mut path) {
                Ok(()) if !path.now.state.is_too_large(self.code) => {
                    for &sample in &path.samples {
                        self.is_covered[sample as usize + operations] = true;
                    }
                    (path.operations, path.failed_guesses) = (operations + 1, 0);
                    continue;
                }
                _ if operations == 0 => return self.out.jump(self.abort, &[]),
                Ok(()) => Then::SameThread,
                Err(Unsupported) => Then::Scheduler,
            };
            path.now = std::mem::take(&mut self.before);
            return self.commit(&path, then);
        }
    }
}

/// The distinct items, the most frequent first, and otherwise in the order in which they came.
pub(super) fn by_frequency<T: Copy + Eq + std::hash::Hash>(
    items: impl Iterator<Item = T>,
) -> Vec<T> {
    let mut counts = HashMap::<T, (std::cmp::Reverse<usize>, usize)>::new();
    for (position, item) in items.enumerate() {
        counts.entry(item).or_insert((std::cmp::Reverse(0), position)).0.0 += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable_by_key(|&(_, rank)| rank);
    counts.into_iter().map(|(item, _)| item).collect()
}
