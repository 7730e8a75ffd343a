//! The interpreter of core code, which decides the order of threads and answers the search.

mod channels;
mod choice;
mod demand;
mod errors;
mod forward;
mod integers;
mod merge;
mod observer;
mod outside;
mod react;
mod stuck;
#[cfg(feature = "jit")]
mod tier;

use std::collections::VecDeque;
use std::sync::Arc;

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::BagShape;

use super::code::{Code, Field};
use super::layout::{Channel, Overwritten, State, Thread};
use crate::heap::chain::FIRST_SLOT;
use crate::heap::{Header, Heap, Stretch, Trail, TrailMark, Word};
use crate::run::budget::{Account, Budget};
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::merging::Merging;
use crate::run::{Goal, Io, Options, Stats};
use observer::Observation;
use outside::Outside;

/// The reductions of a turn.
const TURN_STEPS: i64 = 1 << 16;
/// In a search for `ok`, the next choice may have to wait for a turn of every thread.
const TURN_STEPS_SEEKING_OK: i64 = 1 << 10;
/// When a turn is over, the threads that are still ready share a new one, this many times. Most end
/// within it, and so never have to queue.
const RENEWALS: u32 = 16;

/// What a run is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Outcomes,
    /// To hear of each thing that the outside accepts, even if the process never ends.
    Following,
    /// To end at the first summand that is stuck, with a fault that says why. This keeps track of
    /// every thread that waits, which other runs leave to the collector.
    ExplainingStuck,
}

/// All that a choice point keeps, beside the trail and the threads that can run.
#[derive(Clone, Copy)]
struct Summand {
    /// The frame of the free names.
    free: Word,
    /// Threads that wait for a choice.
    postponed: Word,
    /// The threads that wait on a channel, servers aside.
    waiting: usize,
    is_ok: bool,
    /// What is left of the present turn, between two runs.
    steps_in_turn: i64,
    renewals: u32,
    /// The preempted threads that have yet to get a turn in this round.
    turns_in_round: usize,
    outside: Outside,
    observation: Observation,
    waiters: stuck::Waiters,
    merged: merge::Merged,
}

impl Summand {
    const EMPTY: Self = Self {
        free: Word::NIL,
        postponed: Word::NIL,
        waiting: 0,
        is_ok: false,
        steps_in_turn: 0,
        renewals: 0,
        turns_in_round: 0,
        outside: Outside::NOTHING,
        observation: Observation::NOTHING,
        waiters: stuck::Waiters::NONE,
        merged: merge::Merged::NOTHING,
    };

    fn roots(&mut self) -> impl Iterator<Item = &mut Word> {
        [&mut self.free, &mut self.postponed]
            .into_iter()
            .chain(self.outside.roots())
            .chain(self.observation.roots())
            .chain(self.waiters.roots())
            .chain(self.merged.roots())
    }
}

struct ChoicePoint {
    summand: Summand,
    /// Lists of threads, first to last.
    ready: Word,
    preempted: Word,
    group_trail: TrailMark,
    channel_trail: usize,
    /// The channels with an earlier stamp have to be trailed.
    stamp: usize,
}

pub(crate) struct Scheduler<'a> {
    code: &'a Code<'a>,
    purpose: Purpose,
    heap: Heap,
    ready: Vec<Thread>,
    /// Threads that came to a call when the turn was over.
    preempted: VecDeque<Thread>,
    /// Names that have yet to get a `none`, each with the thread whose failure caused it.
    refusals: Vec<(Word, Thread)>,
    /// A thread that came to the boundary of a call, and goes on before anything else does.
    interrupted: Option<Thread>,
    summand: Summand,
    /// What is left of this run's steps.
    steps: i64,
    /// Threads run while the steps are above this.
    pause_at: i64,
    /// And make calls while they are above this.
    turn_ends_at: i64,
    /// The header of a bound channel with the present stamp.
    stamped: Header,
    /// The header of a new channel.
    new_header: Header,
    /// Where the objects lie that are newer than the last collection.
    fresh: Stretch,
    /// The values of the expression that was worked out last.
    values: Vec<Word>,
    /// The size of a `permute` that the search has yet to hear of.
    orders: Option<u32>,
    points: Vec<ChoicePoint>,
    group_trail: Trail,
    channel_trail: Vec<Overwritten>,
    /// To explain `stuck`: the channels that were stamped, and are not yet among the summand's waiters.
    newly_stamped: Vec<Channel>,
    namer: merge::Namer,
    seeks_ok: bool,
    io: Option<Io>,
    variables: Vec<FreeVariable>,
    bags: Vec<BagShape>,
    account: Account,
    #[cfg(feature = "jit")]
    tier: tier::Tier,
}

impl<'a> Scheduler<'a> {
    pub(crate) fn new(
        code: &'a Code<'a>,
        io: Option<Io>,
        options: &Options,
        budget: &Arc<Budget>,
    ) -> Result<Self, Fault> {
        Ok(Self {
            code,
            purpose: Purpose::Outcomes,
            heap: Heap::new(budget, options.nursery_words)?,
            ready: Vec::new(),
            preempted: VecDeque::new(),
            refusals: Vec::new(),
            interrupted: None,
            summand: Summand::EMPTY,
            steps: 0,
            pause_at: 0,
            turn_ends_at: 0,
            stamped: Channel::bound_header(0),
            new_header: Channel::bound_header(0),
            fresh: Stretch::default(),
            values: Vec::new(),
            orders: None,
            points: Vec::new(),
            group_trail: Trail::default(),
            channel_trail: Vec::new(),
            newly_stamped: Vec::new(),
            namer: merge::Namer::new(options.merge),
            seeks_ok: options.goal == Goal::FindOk,
            io,
            variables: observer::free_variables(code.core),
            bags: Vec::new(),
            account: Account::new(budget),
            #[cfg(feature = "jit")]
            tier: tier::Tier::new(options.jit),
        })
    }

    pub(crate) fn with_purpose(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }

    fn collect(&mut self) -> Result<(), Fault> {
        self.list_waiters()?;
        self.namer.review_writes();
        self.heap.collect(|tracer| {
            tracer.visit_all(self.summand.roots());
            let threads = self.ready.iter_mut().chain(&mut self.preempted);
            tracer.visit_all(threads.map(|thread| &mut thread.frame));
            for point in &mut self.points {
                let lists = [&mut point.ready, &mut point.preempted];
                tracer.visit_all(point.summand.roots().chain(lists));
            }
            self.group_trail.trace(tracer);
            for entry in &mut self.channel_trail {
                tracer.visit_all([&mut entry.object, &mut entry.payload]);
            }
            self.namer.follow_objects(tracer);
        })?;
        self.fresh = self.heap.unused();
        self.take_new_stamp();
        self.charge_lists()
    }

    /// Counts the memory that the machine's own lists hold, with room for their next doubling.
    fn charge_lists(&mut self) -> Result<(), Fault> {
        let threads = (self.ready.len() + self.preempted.len()) * size_of::<Thread>();
        let lists = size_of_val(&self.points[..]) + size_of_val(&self.channel_trail[..]) + threads;
        self.account.hold(2 * lists + self.group_trail.bytes())
    }

    /// Drops all that belongs to the summand that was followed last, and is not a part of [`Summand`].
    fn forget_threads(&mut self) {
        self.ready.clear();
        self.preempted.clear();
        self.refusals.clear();
        self.newly_stamped.clear();
        (self.orders, self.interrupted) = (None, None);
        self.take_new_stamp();
    }

    fn turn_steps(&self) -> i64 {
        if self.seeks_ok { TURN_STEPS_SEEKING_OK } else { TURN_STEPS }
    }

    /// Puts a thread that has come to a call after the end of the turn in the queue.
    fn preempt(&mut self, caller: Thread) {
        self.preempted.push_back(caller);
        if self.summand.renewals < RENEWALS && !self.seeks_ok {
            self.summand.renewals += 1;
            self.turn_ends_at = self.steps - TURN_STEPS;
        }
    }

    /// Gives the oldest preempted thread a turn, and says whether that begins a round of them all.
    fn next_turn(&mut self) -> bool {
        let Some(thread) = self.preempted.pop_front() else { return false };
        self.ready.push(thread);
        (self.turn_ends_at, self.summand.renewals) = (self.steps - self.turn_steps(), 0);
        let later_turns = self.summand.turns_in_round.checked_sub(1);
        self.summand.turns_in_round = later_turns.unwrap_or(self.preempted.len());
        later_turns.is_none()
    }

    fn advance(&mut self) -> Result<Option<Stop>, Fault> {
        if let Some(thread) = self.interrupted.take() {
            self.need_attention();
            self.run_thread(&self.code.ops, thread, &mut |_, body| Some(body))?;
        }
        while let Some((name, by)) = self.refusals.pop() {
            if self.summand.merged.has_arrived() {
                self.hold_back_refusal(name, by)?;
            } else {
                self.post(State::None, name, by)?;
            }
        }
        self.pause_at = 0;
        if self.heap.wants_collection() {
            self.collect()?;
        }
        if let Some(size) = self.orders.take() {
            return Ok(Some(Stop::Orders(size)));
        }
        if self.summand.observation.wants_input() {
            return Ok(Some(Stop::Input));
        }
        if self.has_returned() {
            return Ok(Some(Stop::Returned));
        }
        let has_succeeded = self.seeks_ok && self.summand.is_ok;
        // Choices and the outside wait until nothing else can run, unless that may be for ever.
        let is_their_turn = self.ready.is_empty()
            && self.next_turn()
            && (self.seeks_ok || self.purpose == Purpose::Following)
            && !has_succeeded;
        if is_their_turn {
            self.accept_offers()?;
        }
        if self.summand.postponed != Word::NIL && (self.ready.is_empty() || is_their_turn) {
            if !self.bring_forward_sum_in_demand()? {
                return Ok(Some(Stop::Returned));
            }
            return Ok(self.next_choice().map(Stop::Choice));
        }
        if !has_succeeded && (!self.ready.is_empty() || self.accept_offers()?) {
            return if self.steps <= 0 {
                self.charge_lists().map(|()| Some(Stop::Paused))
            } else {
                self.run_ready().map(|()| None)
            };
        }
        if self.code.core.term.is_some() {
            return self.head();
        }
        if self.purpose == Purpose::ExplainingStuck && self.summand.waiting > 0 {
            return Err(Fault::Process(Box::new(self.explain_stuck()?)));
        }
        Ok(Some(Stop::Process(Box::new(self.observed()))))
    }

    #[cfg(not(feature = "jit"))]
    fn run_ready(&mut self) -> Result<(), Fault> {
        self.interpret(|_, thread| Some(thread))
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
        self.forget_threads();
        self.fresh = self.heap.unused();
        let main = self.start_frame(Thread { pc: self.code.main, frame: Word::NIL })?;
        for level in 0..self.code.core.free.len() {
            let channel = self.new_free_channel(level, level)?;
            self.bind(main, Field((FIRST_SLOT + level) as u32), channel.0);
        }
        self.summand =
            Summand { free: main.frame, steps_in_turn: self.turn_steps(), ..Summand::EMPTY };
        self.ready.push(main);
        self.code.core.term.map_or(Ok(()), |term| self.observe_term(term.0 as usize))
    }

    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault> {
        (self.steps, self.turn_ends_at) = (*steps, *steps - self.summand.steps_in_turn);
        let stop = loop {
            if let Some(stop) = self.advance().transpose() {
                break stop;
            }
        };
        (*steps, self.summand.steps_in_turn) = (self.steps, self.steps - self.turn_ends_at);
        stop
    }

    fn save(&mut self) -> Result<(), Fault> {
        self.list_waiters()?;
        let mut cons = |rest, &thread: &Thread| channels::cons(&mut self.heap, thread, rest);
        let ready = self.ready.iter().try_rfold(Word::NIL, &mut cons)?;
        let preempted = self.preempted.iter().try_rfold(Word::NIL, &mut cons)?;
        self.take_new_stamp();
        self.points.push(ChoicePoint {
            summand: self.summand,
            ready,
            preempted,
            group_trail: self.group_trail.mark(),
            channel_trail: self.channel_trail.len(),
            stamp: self.stamped.code(),
        });
        Ok(())
    }

    fn restore(&mut self) {
        self.forget_threads();
        let Some(point) = self.points.last() else { return };
        let groups = self.group_trail.objects_since(point.group_trail);
        groups.for_each(|group| self.namer.note_group_write(group));
        self.group_trail.undo_to(point.group_trail, &mut self.heap);
        for old in self.channel_trail.drain(point.channel_trail..).rev() {
            let header = old.object.header();
            self.heap.overwrite(old.object, old.header, [old.state, old.payload]);
            self.namer.note_channel_write(old.object, header);
        }
        self.summand = point.summand;
        self.ready.extend(Thread::all_in(point.ready));
        self.preempted.extend(Thread::all_in(point.preempted));
    }

    fn discard(&mut self) {
        self.points.pop();
        if self.points.is_empty() {
            self.group_trail.clear();
            self.channel_trail.clear();
        }
    }

    fn choose(&mut self, branch: u32) -> Result<(), Fault> {
        self.answer(branch)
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

    /// A term at `-O0` is the paper's protocol, message for message.
    fn merging(&mut self) -> Option<&mut dyn Merging> {
        (self.code.core.term.is_none() && self.purpose != Purpose::Following).then_some(self)
    }

    fn stats(&self) -> Stats {
        Stats {
            #[cfg(feature = "jit")]
            jit_blocks: self.tier.compiled_blocks,
            ..self.heap.stats()
        }
    }
}
