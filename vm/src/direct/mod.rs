//! The direct machine: a lazy environment machine over terms, and the baseline for the encoding.
//!
//! It caches, chooses late and weighs equal resources as the protocol machine does. It optimises
//! nothing and merges no states, so it is the judge of the other machines.
//!
//! # Data
//!
//! ```text
//! state     focus, stack, deferred            three words, which a choice point copies
//! closure   | header: code | captures ... |   an abstraction, or a suspended term
//! cell      | header | content |              a suspension at first, and later its value
//! bag       | header | layout | resources ... | slots ... | copies left, once it is bound ... |
//! stack     argument: | header | below | bag |      update: | header | below | cell | choices |
//! ```
//!
//! Everything lives on the heap, and [`object`] lists the rest. A bag of one slot is just that slot.
//! While a closure runs, its variables are in the [`environment`].
//!
//! A cell is overwritten with its value only if no choice came between: no sum, no bag of two or
//! more that was bound or absorbed, and no fetch from one. Such a value is the same in every summand,
//! so going back to a choice point only has to put resources back in their bags.
//!
//! # An example
//!
//! `(\x. !x !x) ((\i. !i) (\y. ok))`
//!
//! | runs | does | the stack then |
//! | --- | --- | --- |
//! | `(\x. ...) (...)` | makes a cell `c` of the argument, and binds `x` to it | |
//! | `!x !x` | pushes the second `!x`, and enters the first | `c` |
//! | `c` | finds a suspension in it | update `c`, `c` |
//! | `(\i. !i) (\y. ok)` | binds `i`, and reaches the value `\y. ok` | update `c`, `c` |
//! | `\y. ok` | writes itself to `c`, and binds `y` to the next bag | |
//! | `ok` | stops at a head | |

mod analysis;
mod code;
mod environment;
mod object;
mod reduce;

use std::sync::Arc;

use lampi_ir::bytecode::{FreeVariable, Level};
use lampi_ir::outcome::{BagShape, Variable};

use crate::heap::{Heap, Tag, Trail, TrailMark, Word};
use crate::run::budget::{Account, Budget};
use crate::run::machine::{Choice, Fault, Machine, Resource, Stop};
use crate::run::{Io, Options, Stats};
pub(crate) use code::Code;
use environment::{Environment, Flat, Linked};
use object::{ABSTRACTION, ARGUMENT, BOTTOM, CELL, STUCK, SUSPENSION, UNREAD, make, tag};

pub(crate) fn machine<'a>(
    code: &'a Code,
    io: Option<Io>,
    options: &Options,
    budget: &Arc<Budget>,
) -> Result<Box<dyn Machine + 'a>, Fault> {
    let (heap, account) = (Heap::new(budget, options.nursery_words)?, Account::new(budget));
    Ok(match &code.chain {
        Some(chain) => Box::new(Direct::new(code, Linked::new(chain), io, heap, account)),
        None => {
            let variables = Flat(vec![Word::NIL; code.depth as usize]);
            Box::new(Direct::new(code, variables, io, heap, account))
        }
    })
}

/// What the focus is.
#[derive(Clone, Copy)]
enum Mode {
    /// A term to run.
    Enter,
    /// A record of the closures of a sum.
    Sum,
    /// The closure of the summand that was chosen.
    Summand,
    /// A bag to take a resource from.
    Draw,
    /// The cell for the rest of the input.
    Input,
    /// A value, with nothing left on the stack.
    Head,
}

#[derive(Clone, Copy)]
struct State {
    mode: Mode,
    focus: Word,
    stack: Word,
    /// A list of pairs: a term, and the rest.
    deferred: Word,
}

impl State {
    fn roots(&mut self) -> [&mut Word; 3] {
        [&mut self.focus, &mut self.stack, &mut self.deferred]
    }
}

struct Direct<'a, E> {
    code: &'a Code,
    environment: E,
    heap: Heap,
    state: State,
    /// Counts everything that stops a value from being cached, and is never set back.
    choices: usize,
    /// The sizes of the bags whose orders the search has yet to hear of.
    orders: Vec<u32>,
    /// Whether no suspension is ever run twice. A stream ends at its first choice.
    runs_once: bool,
    io: Option<Io>,
    waiting: Vec<BagShape>,
    points: Vec<(State, TrailMark)>,
    /// This many of the oldest points lead to no young object, so a minor collection skips them.
    old_points: usize,
    trail: Trail,
    /// What it has done at choices that no step counts.
    work: u64,
    account: Account,
}

impl<'a, E: Environment> Direct<'a, E> {
    fn new(code: &'a Code, environment: E, io: Option<Io>, heap: Heap, account: Account) -> Self {
        let nothing = Word::NIL;
        Self {
            code,
            environment,
            heap,
            state: State { mode: Mode::Enter, focus: nothing, stack: nothing, deferred: nothing },
            choices: 0,
            orders: Vec::new(),
            runs_once: !code.has_choice || io.is_some(),
            io,
            waiting: Vec::new(),
            points: Vec::new(),
            old_points: 0,
            trail: Trail::default(),
            work: 0,
            account,
        }
    }

    #[cold]
    fn collect(&mut self) -> Result<(), Fault> {
        self.heap.collect(|tracer| {
            tracer.visit_all(self.state.roots());
            if tracer.is_major() {
                self.old_points = 0;
            }
            let points = self.points[self.old_points..].iter_mut();
            tracer.visit_all(points.flat_map(|(state, _)| state.roots()));
            self.trail.trace(tracer);
        })?;
        let points = self.points[self.old_points..].iter_mut();
        self.old_points += self.heap.count_old(points.map(|(state, _)| state.roots()));
        self.account.hold(2 * size_of_val(&self.points[..]) + self.trail.bytes())
    }

    fn head(&mut self) -> Stop {
        let mut head = self.state.focus;
        self.waiting.clear();
        while tag(head) == STUCK {
            self.waiting.push(self.code.shape(head.field(1)));
            head = head.field(0);
        }
        self.waiting.reverse();
        match tag(head) {
            ABSTRACTION => Stop::Abstraction,
            Tag::OK => Stop::Ok,
            Tag::FAIL => Stop::Fail,
            _ => Stop::Variable(object::occurrence(head)),
        }
    }

    fn defer(&mut self, term: Word) -> Result<(), Fault> {
        self.state.deferred = self.heap.record([term, self.state.deferred])?;
        Ok(())
    }

    fn unread(&mut self) -> Result<Word, Fault> {
        let rest = make(&mut self.heap, UNREAD, [])?;
        make(&mut self.heap, CELL, [rest])
    }

    /// The bit 1 is also the empty list.
    fn bit(&mut self, bit: u8) -> Result<Word, Fault> {
        self.capture(ABSTRACTION, self.code.data.bits[usize::from(bit & 1)])
    }

    fn cons(&mut self, head: Word, tail: Word) -> Result<Word, Fault> {
        self.environment.bind(&mut self.heap, Level(0), head)?;
        self.environment.bind(&mut self.heap, Level(1), tail)?;
        self.capture(ABSTRACTION, self.code.data.cell)
    }

    fn byte(&mut self, byte: u8) -> Result<Word, Fault> {
        (0..u8::BITS).try_fold(self.bit(1)?, |lower, place| {
            let bit = self.bit(byte >> place)?;
            self.cons(bit, lower)
        })
    }
}

impl<E: Environment> Machine for Direct<'_, E> {
    fn free_variables(&self) -> Vec<FreeVariable> {
        self.code.free.clone()
    }

    fn start(&mut self) -> Result<(), Fault> {
        self.points.clear();
        self.old_points = 0;
        self.trail.clear();
        self.orders.clear();
        for level in 0..self.code.free.len() as u32 {
            let variable = object::variable(&mut self.heap, Variable::Free(level))?;
            self.environment.bind(&mut self.heap, Level(level), variable)?;
        }
        let focus = self.capture(SUSPENSION, self.code.root)?;
        let mut stack = make(&mut self.heap, BOTTOM, [])?;
        if self.io.is_some() {
            let input = self.unread()?;
            stack = make(&mut self.heap, ARGUMENT, [stack, input])?;
        }
        self.state = State { mode: Mode::Enter, focus, stack, deferred: Word::NIL };
        Ok(())
    }

    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault> {
        loop {
            if let Some(size) = self.orders.pop() {
                return Ok(Stop::Orders(size));
            }
            if self.heap.wants_collection() {
                self.collect()?;
            }
            match self.state.mode {
                Mode::Enter if *steps <= 0 => return Ok(Stop::Paused),
                Mode::Enter => {
                    *steps -= 1;
                    self.enter(steps)?;
                }
                Mode::Summand => {
                    self.state.mode = Mode::Enter;
                    let op = self.enter_closure(self.state.focus);
                    self.work += self.code.captures_of(self.state.focus) as u64;
                    self.execute(op, steps)?;
                }
                Mode::Sum => {
                    return Ok(Stop::Choice(
                        Choice::Sum(self.state.focus.header().fields() as u32),
                    ));
                }
                Mode::Draw => {
                    let resources = self.resources();
                    match resources[..] {
                        [Resource { position, copies: 1 }] => self.take(position),
                        _ => return Ok(Stop::Choice(Choice::Fetch(resources))),
                    }
                }
                Mode::Input => return Ok(Stop::Input),
                Mode::Head => return Ok(self.head()),
            }
        }
    }

    fn save(&mut self) -> Result<(), Fault> {
        self.points.push((self.state, self.trail.mark()));
        Ok(())
    }

    fn restore(&mut self) {
        if let Some(&(state, mark)) = self.points.last() {
            self.trail.undo_to(mark, &mut self.heap);
            self.orders.clear();
            self.state = state;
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
        match self.state.mode {
            Mode::Sum => self.stop(self.state.focus.field(branch as usize), Mode::Summand),
            _ => self.take(branch),
        }
        Ok(())
    }

    fn open(&mut self, depth: u32) -> Result<(), Fault> {
        let op = self.enter_closure(self.state.focus);
        let code::Op::Abstract(binder, _) = self.code.ops[op] else { return Ok(()) };
        let variable = object::variable(&mut self.heap, Variable::Bound(depth))?;
        self.environment.bind(&mut self.heap, binder.var, variable)?;
        self.state.mode = Mode::Enter;
        self.execute(binder.body, &mut 0)
    }

    fn bags(&self) -> &[BagShape] {
        &self.waiting
    }

    fn defer_bags(&mut self) -> Result<(), Fault> {
        let mut head = self.state.focus;
        while tag(head) == STUCK {
            let bag = head.field(1);
            head = head.field(0);
            let Some(layout) = self.code.layout(bag) else {
                self.defer(bag)?;
                continue;
            };
            for (position, content) in bag.fields().skip(1).enumerate().rev() {
                let copies = layout.copies.get(position).copied().unwrap_or(1);
                (0..copies).try_for_each(|_| self.defer(content))?;
            }
        }
        Ok(())
    }

    fn resume_deferred(&mut self) -> Result<(), Fault> {
        let newest = self.state.deferred;
        if newest != Word::NIL {
            let (focus, deferred) = (newest.field(0), newest.field(1));
            self.state = State { mode: Mode::Enter, focus, deferred, ..self.state };
        }
        Ok(())
    }

    fn feed(&mut self, element: Option<u8>) -> Result<(), Fault> {
        let list = match element {
            None => self.bit(1)?,
            Some(element) => {
                let is_byte = self.io == Some(Io::Bytes);
                let head = if is_byte { self.byte(element)? } else { self.bit(element)? };
                let tail = self.unread()?;
                self.cons(head, tail)?
            }
        };
        self.heap.set(self.state.focus, 0, list);
        self.state.mode = Mode::Enter;
        Ok(())
    }

    fn stats(&self) -> Stats {
        let heap = self.heap.stats();
        Stats { work: heap.work + self.work, ..heap }
    }
}
