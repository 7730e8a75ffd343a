//! The machine for protocol code, on which the encoding's protocol is sequential.
//!
//! A server is a flat closure, the applications that wait on a channel are a stack, and a forwarder
//! is a jump. The machine runs in bursts, interpreted or native. Everything rare happens between
//! two bursts: collection, bags of linear resources, free variables, input and choice.

mod assemble;
mod bags;
mod burst;
mod dispatch;
mod lists;
mod locals;
mod merge;
mod op;
mod open_bag;
mod read;
#[cfg(feature = "jit")]
mod tier;

use std::sync::Arc;

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::BagShape;

use crate::heap::{Heap, Tag, Tracer, Trail, TrailMark, Word};
use crate::protocol::load::block::{BlockId, Loaded, MAX_ARITY};
use crate::protocol::load::builtin::{self, STATIC_FAIL};
use crate::protocol::state::profile::Profile;
use crate::protocol::state::reader::Reader;
use crate::protocol::state::registers::Registers;
use crate::protocol::state::stack::Stack;
use crate::protocol::state::{Cpu, Mode, neutral};
use crate::run::budget::Budget;
use crate::run::machine::{Datum, Fault, Machine, Stop};
use crate::run::merging::Merging;
use crate::run::{Goal, Io, Options, Stats};
use assemble::Assembly;
use dispatch::Break;
use lists::Elements;
use merge::{Continuation, Namer, Values};

struct ChoicePoint {
    /// A record of summands, or an open bag.
    choice: Word,
    stack: Word,
    continuation: Continuation,
    deferred: Word,
    trail: TrailMark,
    /// The [`Stack::epoch`] in which it was made.
    epoch: usize,
}

impl ChoicePoint {
    fn roots(&mut self) -> [&mut Word; 5] {
        let [frames, callers] = self.continuation.roots();
        [&mut self.choice, &mut self.stack, frames, callers, &mut self.deferred]
    }
}

pub(crate) struct Interpreter<'p> {
    program: &'p Loaded,
    assembly: Assembly<'p>,
    heap: Heap,
    stack: Stack,
    registers: Registers,
    cpu: Cpu,
    /// Records of a term and the rest of the list.
    deferred: Word,
    continuation: Continuation,
    points: Vec<ChoicePoint>,
    /// This many of the oldest points lead to no young object, so a minor collection skips them.
    old_points: usize,
    namer: Namer,
    values: Values,
    trail: Trail,
    bags: Vec<BagShape>,
    /// A buffer for the items of a bag or a sum.
    items: Vec<Word>,
    elements: Elements,
    /// If the machine reads the normal form by itself.
    reader: Option<Reader>,
    profile: Profile,
    /// The parts of the stack that have been brought back, which takes no step.
    work: u64,
    #[cfg(feature = "jit")]
    tier: tier::Tier,
}

impl<'p> Interpreter<'p> {
    pub(crate) fn new(
        program: &'p Loaded,
        io: Option<Io>,
        options: &Options,
        budget: &Arc<Budget>,
    ) -> Result<Self, Fault> {
        let mut heap = Heap::new(budget, options.nursery_words)?;
        let registers = Registers::new(program, &mut heap)?;
        let stack = Stack::new(program)?;
        let focus = registers.file().get(STATIC_FAIL);
        let reads = options.goal == Goal::Normal && io.is_none() && !program.may_choose;
        Ok(Self {
            program,
            reader: reads.then(Reader::new).transpose()?,
            assembly: Assembly::new(program),
            heap,
            stack,
            registers,
            cpu: Cpu { mode: Mode::Return, focus, args: [Word::NIL; MAX_ARITY], steps: 0 },
            deferred: Word::NIL,
            continuation: Continuation::EMPTY,
            points: Vec::new(),
            old_points: 0,
            namer: Namer::default(),
            values: Values::default(),
            trail: Trail::default(),
            bags: Vec::new(),
            items: Vec::new(),
            elements: Elements::new(io),
            profile: Profile::default(),
            work: 0,
            #[cfg(feature = "jit")]
            tier: tier::Tier::new(options, program),
        })
    }

    fn go(&mut self, mode: Mode, focus: Word) {
        (self.cpu.mode, self.cpu.focus) = (mode, focus);
    }

    fn failure(&self) -> Word {
        self.registers.file().get(STATIC_FAIL)
    }

    fn defer(&mut self, term: Word) -> Result<(), Fault> {
        self.deferred = self.heap.record([term, self.deferred])?;
        Ok(())
    }

    /// Leaves the heap and the stack with room for a burst.
    #[inline]
    fn make_room(&mut self) -> Result<(), Fault> {
        if self.stack.is_full() || self.heap.wants_collection() { self.collect() } else { Ok(()) }
    }

    fn collect(&mut self) -> Result<(), Fault> {
        let arity = match self.cpu.mode {
            Mode::Call => self.program.blocks[BlockId::of(self.cpu.focus.header())].arity,
            Mode::Eval | Mode::Return => 0,
        };
        let mut names = std::mem::take(&mut self.namer.cache);
        let roots = |tracer: &mut Tracer| {
            tracer.visit_all([&mut self.cpu.focus, &mut self.deferred]);
            tracer.visit_all(&mut self.cpu.args[..arity.into()]);
            self.elements.trace(tracer);
            self.trail.trace(tracer);
            if tracer.is_major() {
                self.old_points = 0;
            }
            tracer
                .visit_all(self.points[self.old_points..].iter_mut().flat_map(ChoicePoint::roots));
            tracer.visit_all(self.continuation.roots());
            self.namer.trace(tracer);
            self.values.trace(tracer);
            // A search may start the program again, so what it names must stay.
            if self.program.may_choose {
                tracer.visit(&mut self.program.blocks[self.program.main].header.word());
            }
        };
        self.stack.collect(&mut self.heap, roots, |tracer| names.follow_objects(tracer))?;
        self.namer.cache = names;
        let points = self.points[self.old_points..].iter_mut();
        self.old_points += self.heap.count_old(points.map(ChoicePoint::roots));
        self.values.note_old(&self.heap);
        self.namer.find_visits_again(&self.heap);
        Ok(())
    }

    #[cfg(not(feature = "jit"))]
    fn burst(&mut self) -> Break {
        self.dispatch::<false>(false)
    }

    /// The focus is a value, and no frame is left.
    fn head(&mut self) -> Stop {
        match self.cpu.focus.header().tag() {
            Tag::FAIL => Stop::Fail,
            Tag::OK => Stop::Ok,
            Tag::NEUTRAL => Stop::Variable(neutral::describe(self.cpu.focus, &mut self.bags)),
            _ => Stop::Abstraction,
        }
    }
}

impl Machine for Interpreter<'_> {
    fn free_variables(&self) -> Vec<FreeVariable> {
        self.program.free.clone()
    }

    fn start(&mut self) -> Result<(), Fault> {
        self.stack.reset(Word::NIL);
        self.reader.iter_mut().for_each(|reader| reader.start(&mut self.stack));
        self.deferred = Word::NIL;
        self.continuation = Continuation::EMPTY;
        self.points.clear();
        self.old_points = 0;
        self.trail.clear();
        self.cpu.args[0] = self.heap.alloc(builtin::INPUT, [])?;
        let main = self.heap.alloc(self.program.blocks[self.program.main].header, [])?;
        self.go(Mode::Call, main);
        Ok(())
    }

    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault> {
        while *steps > 0 {
            self.make_room()?;
            let allowed = self.stack.burst_steps().min(*steps);
            self.cpu.steps = allowed;
            let reason = self.burst();
            *steps -= allowed - self.cpu.steps;
            self.reader.iter_mut().try_for_each(Reader::flush)?;
            let stop = match reason {
                Break::Limit | Break::Hot(_) => None,
                Break::Bottom if self.stack.unseal() || self.bring_back_frame() => {
                    self.work += 1;
                    None
                }
                Break::Bottom if self.continuation.is_in_call() => Some(Stop::Returned),
                Break::Bottom => Some(self.head()),
                Break::Builtin => match self.cpu.focus.header() {
                    builtin::INPUT => Some(Stop::Input),
                    builtin::OPEN_BAG => self.fetch()?,
                    // A server that needs its own reply never gives one.
                    _ => {
                        *steps = 0;
                        None
                    }
                },
                Break::Read => self.read(steps)?,
                Break::Apply => self.apply_top_frame()?,
                Break::Exit(block) => self.take_exit(block)?,
            };
            if let Some(stop) = stop {
                return Ok(stop);
            }
        }
        Ok(self.pause())
    }

    fn save(&mut self) -> Result<(), Fault> {
        self.points.push(ChoicePoint {
            choice: self.cpu.focus,
            stack: self.stack.sealed(),
            continuation: self.continuation,
            deferred: self.deferred,
            trail: self.trail.mark(),
            epoch: self.stack.epoch(),
        });
        Ok(())
    }

    fn restore(&mut self) {
        if let Some(point) = self.points.last() {
            self.trail.undo_to(point.trail, &mut self.heap);
            self.stack.reset(point.stack);
            (self.continuation, self.deferred) = (point.continuation, point.deferred);
            self.go(Mode::Eval, point.choice);
        }
    }

    fn discard(&mut self) {
        self.points.pop();
        self.old_points = self.old_points.min(self.points.len());
        if self.points.is_empty() {
            self.trail.clear();
        }
    }

    fn choose(&mut self, branch: u32) -> Result<(), Fault> {
        let chosen = match self.cpu.focus.header() {
            builtin::OPEN_BAG => self.take_resource(branch as usize),
            _ => self.cpu.focus.field(branch as usize),
        };
        self.go(Mode::Eval, chosen);
        Ok(())
    }

    fn open(&mut self, depth: u32) -> Result<(), Fault> {
        self.apply_to_variable(depth)
    }

    fn bags(&self) -> &[BagShape] {
        &self.bags
    }

    fn defer_bags(&mut self) -> Result<(), Fault> {
        neutral::contents_last_first(self.cpu.focus).try_for_each(|term| self.defer(term))
    }

    fn resume_deferred(&mut self) -> Result<(), Fault> {
        self.go(Mode::Eval, self.deferred.field(0));
        self.deferred = self.deferred.field(1);
        // Reading a stream that is already computed allocates, and takes no step.
        self.make_room()
    }

    fn feed(&mut self, element: Option<u8>) -> Result<(), Fault> {
        self.elements.feed(self.cpu.focus, element, &mut self.heap)
    }

    fn take_datum(&mut self) -> Result<Option<Datum>, Fault> {
        let value = self.cpu.focus.resolved();
        let datum = lists::datum(value).filter(|_| self.cpu.mode != Mode::Call);
        if datum == Some(Datum::Cell) {
            self.defer(value.field(1))?;
            self.go(Mode::Eval, value.field(0));
        }
        Ok(datum)
    }

    fn take_byte(&mut self) -> Option<u8> {
        lists::byte(self.cpu.focus)
    }

    fn merging(&mut self) -> Option<&mut dyn Merging> {
        self.program.may_choose.then_some(self)
    }

    fn stats(&self) -> Stats {
        let heap = self.heap.stats();
        Stats {
            #[cfg(feature = "jit")]
            jit_blocks: self.tier.compiled_blocks,
            work: heap.work + self.work,
            ..heap
        }
    }
}
