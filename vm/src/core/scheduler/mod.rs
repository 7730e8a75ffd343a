//! The machine for core instructions: it runs any process, one sπ reduction at a time.
//!
//! A thread is a position in the code and a frame of names. It runs until its prefix has no partner,
//! and then waits on that channel. Nothing is cached. To go back to a choice point, the writes to
//! older channels are undone.

mod assemble;
mod channel;
mod choice;
mod clash;
mod code;
mod op;
mod outside;
mod react;
mod script;
mod sequel;
mod view;

use std::sync::Arc;

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::BagShape;

use crate::heap::chain::FIRST_SLOT;
use crate::heap::{Heap, Stretch, Trail, TrailMark, Word};
use crate::run::budget::{Account, Budget};
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::{Goal, Io, Options, Stats};
use channel::{Channel, State, Thread};
pub(crate) use code::Code;
use op::Field;
use view::View;

/// In a search for `ok`, choices and the outside get a turn after this many rounds at the latest.
const ROUNDS_IN_A_TURN: u32 = 256;

/// All that a choice point keeps, beside the trail.
#[derive(Clone, Copy)]
struct Summand {
    /// The frame of the free names.
    free: Word,
    /// Threads that wait for a choice.
    postponed: Word,
    /// What the outside has accepted, newest first.
    received: Word,
    /// The threads that wait on a channel, servers aside.
    waiting: usize,
    is_ok: bool,
    rounds: u32,
    view: View,
}

impl Summand {
    const EMPTY: Self = Self {
        free: Word::NIL,
        postponed: Word::NIL,
        received: Word::NIL,
        waiting: 0,
        is_ok: false,
        rounds: 0,
        view: View::NOTHING,
    };

    fn roots(&mut self) -> impl Iterator<Item = &mut Word> {
        [&mut self.free, &mut self.postponed, &mut self.received]
            .into_iter()
            .chain(self.view.roots())
    }
}

struct ChoicePoint {
    summand: Summand,
    /// A list of the threads that were ready, first to last.
    ready: Word,
    trail: TrailMark,
    epoch: usize,
}

pub(crate) struct Scheduler<'a> {
    code: &'a Code<'a>,
    heap: Heap,
    ready: Vec<Thread>,
    /// New copies of servers. Only they can make a loop, so if they wait for all others none starves.
    next_round: Vec<Thread>,
    /// Names that have yet to get a `none`, each with the thread whose failure caused it.
    refusals: Vec<(Word, Thread)>,
    summand: Summand,
    /// What is left of this run's steps.
    steps: i64,
    /// Threads run while the steps are above this.
    pause_at: i64,
    /// Where the objects lie that are newer than the last collection and the last choice point.
    fresh: Stretch,
    /// The size of a `permute` that the search has yet to hear of.
    orders: Option<u32>,
    points: Vec<ChoicePoint>,
    trail: Trail,
    /// Grows with each choice point.
    epoch: usize,
    /// The epoch of the newest choice point, or 0.
    trailed_below: usize,
    seeks_ok: bool,
    io: Option<Io>,
    variables: Vec<FreeVariable>,
    /// The levels of the free names that are no part of a term.
    outside_names: Vec<usize>,
    bags: Vec<BagShape>,
    account: Account,
}

impl<'a> Scheduler<'a> {
    pub(crate) fn new(
        code: &'a Code<'a>,
        io: Option<Io>,
        options: &Options,
        budget: &Arc<Budget>,
    ) -> Result<Self, Fault> {
        let core = code.core;
        let is_outside = |&level: &usize| {
            let is_variable = view::variable_of(core.text(core.free[level])).is_some();
            core.term.is_none_or(|term| term.0 as usize != level && !is_variable)
        };
        Ok(Self {
            code,
            heap: Heap::new(budget, options.nursery_words)?,
            ready: Vec::new(),
            next_round: Vec::new(),
            refusals: Vec::new(),
            summand: Summand::EMPTY,
            steps: 0,
            pause_at: 0,
            fresh: Stretch::default(),
            orders: None,
            points: Vec::new(),
            trail: Trail::default(),
            epoch: 0,
            trailed_below: 0,
            seeks_ok: options.goal == Goal::FindOk,
            io,
            variables: view::free_variables(core),
            outside_names: (0..core.free.len()).filter(is_outside).collect(),
            bags: Vec::new(),
            account: Account::new(budget),
        })
    }

    fn collect(&mut self) -> Result<(), Fault> {
        self.heap.collect(|tracer| {
            tracer.visit_all(self.summand.roots());
            let threads = self.ready.iter_mut().chain(&mut self.next_round);
            tracer.visit_all(threads.map(|thread| &mut thread.frame));
            for point in &mut self.points {
                tracer.visit_all(point.summand.roots().chain([&mut point.ready]));
            }
            self.trail.trace(tracer);
        })?;
        self.mark_fresh();
        let threads = (self.ready.len() + self.next_round.len()) * size_of::<Thread>();
        let lists = size_of_val(&self.points[..]) + threads;
        self.account.hold(2 * lists + self.trail.bytes())
    }

    fn advance(&mut self) -> Result<Option<Stop>, Fault> {
        while let Some((name, by)) = self.refusals.pop() {
            self.post(State::None, name, by)?;
        }
        self.pause_at = 0;
        if self.heap.wants_collection() {
            self.collect()?;
        }
        if let Some(size) = self.orders.take() {
            return Ok(Some(Stop::Orders(size)));
        }
        if self.summand.view.wants_input() {
            return Ok(Some(Stop::Input));
        }
        let has_succeeded = self.seeks_ok && self.summand.is_ok;
        let mut is_new_turn = false;
        if self.ready.is_empty() && !self.next_round.is_empty() {
            std::mem::swap(&mut self.ready, &mut self.next_round);
            self.summand.rounds = (self.summand.rounds + 1) % ROUNDS_IN_A_TURN;
            is_new_turn = self.seeks_ok && !has_succeeded && self.summand.rounds == 0;
        }
        if is_new_turn {
            self.accept_all()?;
        }
        if self.summand.postponed != Word::NIL && (self.ready.is_empty() || is_new_turn) {
            return Ok(self.next_choice().map(Stop::Choice));
        }
        if !has_succeeded && (!self.ready.is_empty() || self.accept_all()?) {
            return if self.steps <= 0 {
                Ok(Some(Stop::Paused))
            } else {
                self.run_ready().map(|()| None)
            };
        }
        match self.code.core.term {
            Some(_) => self.head(),
            None => Ok(Some(Stop::Process(Box::new(self.observed())))),
        }
    }
}

impl Machine for Scheduler<'_> {
    fn permutes_waiting_bags(&self) -> bool {
        true
    }

    fn free_variables(&self) -> Vec<FreeVariable> {
        self.variables.clone()
    }

    fn start(&mut self) -> Result<(), Fault> {
        self.points.clear();
        self.discard();
        self.ready.clear();
        self.next_round.clear();
        self.refusals.clear();
        self.orders = None;
        self.mark_fresh();
        let main = self.start_frame(Thread { pc: self.code.main, frame: Word::NIL })?;
        for level in 0..self.code.core.free.len() {
            let channel = self.new_channel(Channel::FREE)?;
            self.bind(main, Field((FIRST_SLOT + level) as u32), channel.0);
        }

        self.summand = Summand { free: main.frame, ..Summand::EMPTY };
        self.ready.push(main);
        self.code.core.term.map_or(Ok(()), |term| self.watch_term(term.0 as usize))
    }

    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault> {
        self.steps = *steps;
        let stop = loop {
            if let Some(stop) = self.advance().transpose() {
                break stop;
            }
        };
        *steps = self.steps;
        stop
    }

    fn save(&mut self) -> Result<(), Fault> {
        let mut ready = Word::NIL;
        for position in (0..self.ready.len()).rev() {
            ready = self.cons_thread(self.ready[position], ready)?;
        }
        self.mark_fresh();
        self.epoch += 1;
        self.trailed_below = self.epoch;
        let (summand, trail, epoch) = (self.summand, self.trail.mark(), self.epoch);
        self.points.push(ChoicePoint { summand, ready, trail, epoch });
        Ok(())
    }

    fn restore(&mut self) {
        let Some(point) = self.points.last() else { return };
        self.trail.undo_to(point.trail, &mut self.heap);
        (self.summand, self.orders) = (point.summand, None);
        self.refusals.clear();
        self.next_round.clear();
        self.ready.clear();
        let mut ready = point.ready;
        while ready != Word::NIL {
            self.ready.push(Thread::of(ready));
            ready = ready.field(2);
        }
    }

    fn discard(&mut self) {
        self.points.pop();
        self.trailed_below = self.points.last().map_or(0, |point| point.epoch);
        if self.points.is_empty() {
            self.trail.clear();
        }
    }

    fn choose(&mut self, branch: u32) -> Result<(), Fault> {
        self.take_branch(branch);
        Ok(())
    }

    fn open(&mut self, depth: u32) -> Result<(), Fault> {
        self.open_abstraction(depth)
    }

    fn bags(&self) -> &[BagShape] {
        &self.bags
    }

    fn defer_bags(&mut self) -> Result<(), Fault> {
        self.defer_contents()
    }

    fn resume_deferred(&mut self) -> Result<(), Fault> {
        self.resume()
    }

    fn feed(&mut self, element: Option<u8>) -> Result<(), Fault> {
        self.read_input(element)
    }

    fn stats(&self) -> Stats {
        self.heap.stats()
    }
}
