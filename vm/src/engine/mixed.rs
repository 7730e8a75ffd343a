//! Protocol code beside a process that shares no channel with it.
//!
//! The process runs first, to its end. Then the term runs once for each of its summands.

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::BagShape;

use crate::core::Scheduler;
use crate::run::Stats;
use crate::run::machine::{Datum, Fault, Machine, Stop};

type NewTerm<'a> = Box<dyn Fn() -> Result<Box<dyn Machine + 'a>, Fault> + 'a>;

pub(crate) struct Mixed<'a> {
    process: Scheduler<'a>,
    new_term: NewTerm<'a>,
    term: Box<dyn Machine + 'a>,
    /// Whether `term` has run, so that another summand of the process needs a new one.
    is_term_used: bool,
    is_in_term: bool,
    /// The choice points of the term, which are newer than all those of the process.
    term_points: usize,
}

impl<'a> Mixed<'a> {
    pub(crate) fn new(process: Scheduler<'a>, new_term: NewTerm<'a>) -> Result<Self, Fault> {
        let term = new_term()?;
        Ok(Self { process, new_term, term, is_term_used: false, is_in_term: false, term_points: 0 })
    }

    fn running(&mut self) -> &mut dyn Machine {
        if self.is_in_term { &mut *self.term } else { &mut self.process }
    }
}

impl Machine for Mixed<'_> {
    fn free_variables(&self) -> Vec<FreeVariable> {
        self.term.free_variables()
    }

    fn start(&mut self) -> Result<(), Fault> {
        (self.is_in_term, self.term_points) = (false, 0);
        self.process.start()
    }

    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault> {
        if !self.is_in_term {
            match self.process.run(steps)? {
                Stop::Process(_) => self.is_in_term = true,
                stop => return Ok(stop),
            }
            if std::mem::replace(&mut self.is_term_used, true) {
                self.term = (self.new_term)()?;
            }
            self.term.start()?;
        }
        self.term.run(steps)
    }

    fn save(&mut self) -> Result<(), Fault> {
        self.term_points += usize::from(self.is_in_term);
        self.running().save()
    }

    fn restore(&mut self) {
        self.is_in_term = self.term_points > 0;
        self.running().restore();
    }

    fn discard(&mut self) {
        match self.term_points.checked_sub(1) {
            Some(fewer) => {
                self.term_points = fewer;
                self.term.discard();
            }
            None => self.process.discard(),
        }
    }

    fn choose(&mut self, branch: u32) -> Result<(), Fault> {
        self.running().choose(branch)
    }

    fn open(&mut self, depth: u32) -> Result<(), Fault> {
        self.term.open(depth)
    }

    fn bags(&self) -> &[BagShape] {
        self.term.bags()
    }

    fn defer_bags(&mut self) -> Result<(), Fault> {
        self.term.defer_bags()
    }

    fn resume_deferred(&mut self) -> Result<(), Fault> {
        self.term.resume_deferred()
    }

    fn feed(&mut self, element: Option<u8>) -> Result<(), Fault> {
        self.term.feed(element)
    }

    fn take_datum(&mut self) -> Result<Option<Datum>, Fault> {
        self.running().take_datum()
    }

    fn take_byte(&mut self) -> Option<u8> {
        self.running().take_byte()
    }

    fn stats(&self) -> Stats {
        let (term, process) = (self.term.stats(), self.process.stats());
        Stats {
            collections: term.collections + process.collections,
            peak_heap_bytes: term.peak_heap_bytes + process.peak_heap_bytes,
            jit_blocks: term.jit_blocks + process.jit_blocks,
            ..term
        }
    }
}
