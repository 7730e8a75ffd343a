//! What the search and the observer ask of a machine.
//!
//! A machine reduces one term at a time, its *focus*, and keeps a stack of *deferred* terms: the
//! contents of the bags that waited on a variable. It follows one summand, and stops at each choice.

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::{BagShape, NormalForm, Observed, Occurrence};

use crate::run::merging::Merging;
use crate::run::{Diagnosis, Ending, Limit, RunError, Stats};

/// Why [`Machine::run`] came back.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The steps ran out. Run again to go on.
    Paused,
    /// A bag of this size, at least 2, was bound or absorbed, so the count grows by its factorial.
    /// Run again to go on.
    Orders(u32),
    /// Answer with [`Machine::choose`].
    Choice(Choice),
    /// A [call](super::merging::Calls) has reached a value.
    Returned,
    /// The program needs the next element of its input. Answer with [`Machine::feed`].
    Input,
    /// The focus is `ok`, and has absorbed its bags.
    Ok,
    /// The focus is `fail`, and has absorbed its bags.
    Fail,
    /// The focus is an abstraction. [`Machine::open`] goes under it.
    Abstraction,
    /// The focus is a variable; [`Machine::bags`] wait on it.
    Variable(Occurrence),
    /// A machine that can make no choice may read the normal form by itself, and then stops at no
    /// head. This is the next part, with its empty slots still in. Unless it is the last, run again.
    Read { part: NormalForm, is_last: bool },
    /// A process that is no term has no reduction left.
    Process(Box<Observed>),
}

#[derive(Debug)]
pub(crate) enum Choice {
    /// Branches `0..n`, each of which counts once.
    Sum(u32),
    /// A fetch from a bag with two or more resources left, even if they are all equal.
    Fetch(Vec<Resource>),
}

/// One of `copies` equal resources that are left in a bag.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resource {
    /// The branch to choose, which has this number on every machine of the run.
    pub position: u32,
    pub copies: u32,
}

/// The end of a machine; only its statistics may be read afterwards.
#[derive(Debug)]
pub(crate) enum Fault {
    OutOfMemory,
    /// The deadline passed in the middle of work that cannot be taken up again.
    Stopped(Ending),
    Process(Box<Diagnosis>),
}

impl Fault {
    pub(crate) fn ending(self, memory_limit: usize) -> Result<Ending, RunError> {
        match self {
            Self::OutOfMemory => Ok(Ending::Limit(Limit::Memory(memory_limit))),
            Self::Stopped(ending) => Ok(ending),
            Self::Process(diagnosis) => Err(RunError::Process(diagnosis)),
        }
    }
}

/// The three closed forms that lists of bits are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Datum {
    /// `\x y. x`
    First,
    /// `\x y. y`
    Second,
    /// `\z. z head tail`
    Cell,
}

pub(crate) trait Machine {
    /// Whether a bag that waits on a variable has been taken in all its orders, so that the
    /// observer must divide by their number.
    fn permutes_waiting_bags(&self) -> bool {
        false
    }

    /// The program's free variables, sorted by name; complete once a run has reached a head.
    fn free_variables(&self) -> Vec<FreeVariable>;

    /// Focuses on the whole program, with no choice point and nothing deferred. It is called again
    /// only on a machine that has made a choice.
    fn start(&mut self) -> Result<(), Fault>;

    /// Reduces the focus, and takes the steps that it made from `steps`. It pauses once they are 0
    /// or less, and may overdraw a little.
    fn run(&mut self, steps: &mut i64) -> Result<Stop, Fault>;

    /// Makes a choice point of the choice that the machine has stopped at.
    fn save(&mut self) -> Result<(), Fault>;

    /// Goes back to the newest choice point, deferred terms included, and keeps it.
    fn restore(&mut self);

    /// Drops the newest choice point, and stays where it is.
    fn discard(&mut self);

    fn choose(&mut self, branch: u32) -> Result<(), Fault>;

    /// Focuses on the body of the abstraction, with its variable as `Variable::Bound(depth)`.
    fn open(&mut self, depth: u32) -> Result<(), Fault>;

    /// The bags that wait on the variable in focus, first applied first.
    fn bags(&self) -> &[BagShape];

    /// Defers the contents of [`Machine::bags`], so that they come back bag by bag, the resources
    /// before the slots. An empty slot comes back as `fail`.
    fn defer_bags(&mut self) -> Result<(), Fault>;

    /// Focuses on the newest deferred term. A term that is replaced before it runs has no effect.
    fn resume_deferred(&mut self) -> Result<(), Fault>;

    /// Answers [`Stop::Input`] with a byte, or with the end of the input. A machine that was made
    /// for an [`Io`](crate::Io) starts with the program applied to the input list.
    fn feed(&mut self, element: Option<u8>) -> Result<(), Fault>;

    /// A short cut for streams: recognises a focus that is already a datum, without running it.
    /// For a cell it defers the tail and focuses on the head.
    fn take_datum(&mut self) -> Result<Option<Datum>, Fault> {
        Ok(None)
    }

    /// Another: reads a focus that is already a list of eight bits.
    fn take_byte(&mut self) -> Option<u8> {
        None
    }

    /// Present if the search may merge the machine's states.
    fn merging(&mut self) -> Option<&mut dyn Merging> {
        None
    }

    /// Fills in the collections, the peak heap and the compiled blocks.
    fn stats(&self) -> Stats;
}
