//! Runs a program from a lazy list of input to a lazy list of output.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::time::Duration;

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, Occurrence, Variable};

use crate::run::budget::Budget;
use crate::run::deadline::{Deadline, SLICE_STEPS};
use crate::run::machine::{Datum, Fault, Machine, Stop};
use crate::run::{Ending, Io, Limit, Options, RunError, Stats};

/// How long output may wait in the buffer while the program computes.
const FLUSH_EVERY: Duration = Duration::from_millis(10);
const BUFFER_BYTES: usize = 64 << 10;

/// Why a stream stops before the end of its list.
enum Halt {
    Ending(Ending),
    Fault(Fault),
    Error(RunError),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub(crate) fn stream(
    machine: &mut dyn Machine,
    io: Io,
    (input, output): (&mut dyn Read, &mut dyn Write),
    options: &Options,
    budget: &Budget,
) -> Result<(Ending, Stats), RunError> {
    let mut stream = Stream {
        machine,
        io,
        input: BufReader::with_capacity(BUFFER_BYTES, input),
        output,
        buffer: Vec::new(),
        flushed_bytes: 0,
        flushed_at: Duration::ZERO,
        deadline: budget.deadline(),
        fuel: options.fuel.unwrap_or(u64::MAX),
        steps: 0,
        slice: SLICE_STEPS,
        next_variable: 0,
        leftovers: 0,
    };
    let copied = stream.copy_list();
    let flushed = stream.flush();
    let ending = match copied.and(flushed) {
        Ok(()) => Ending::Complete,
        Err(Halt::Ending(ending)) => ending,
        Err(Halt::Fault(fault)) => fault.ending(budget.limit())?,
        Err(Halt::Error(error)) => return Err(error),
    };
    Ok((ending, Stats { steps: stream.steps, summands: 1, jobs: 1, ..stream.machine.stats() }))
}

struct Stream<'a> {
    machine: &'a mut dyn Machine,
    io: Io,
    input: BufReader<&'a mut dyn Read>,
    output: &'a mut dyn Write,
    buffer: Vec<u8>,
    flushed_bytes: u64,
    flushed_at: Duration,
    deadline: &'a Deadline,
    fuel: u64,
    steps: u64,
    /// What is left of the work between two looks at the deadline.
    slice: i64,
    next_variable: u32,
    /// Deferred terms that cells of the form `\z w. z head tail w` have left under their tails.
    leftovers: u64,
}

impl Stream<'_> {
    fn copy_list(&mut self) -> Result<(), Halt> {
        self.machine.start()?;
        while self.cell()? {
            let element = match self.io {
                Io::Bits => b'0' + self.bit()?,
                Io::Bytes => self.byte()?,
            };
            self.buffer.push(element);
            self.machine.resume_deferred()?;
            self.spend(16)?;
        }
        Ok(())
    }

    /// Whether the list in focus goes on. If so, its head is now in focus and its tail deferred.
    fn cell(&mut self) -> Result<bool, Halt> {
        match self.datum()? {
            Datum::Cell => Ok(true),
            Datum::Second => Ok(false),
            Datum::First => Err(self.not_a_list("the bit 0 in the place of a list")),
        }
    }

    fn bit(&mut self) -> Result<u8, Halt> {
        match self.datum()? {
            Datum::First => Ok(0),
            Datum::Second => Ok(1),
            Datum::Cell => Err(self.not_a_list("a list in the place of a bit")),
        }
    }

    fn byte(&mut self) -> Result<u8, Halt> {
        if let Some(byte) = self.machine.take_byte() {
            return Ok(byte);
        }
        let (mut byte, leftovers) = (0, self.leftovers);
        for _ in 0..u8::BITS {
            if !self.cell()? {
                return Err(self.not_a_list("a byte of fewer than eight bits"));
            }
            byte = byte << 1 | self.bit()?;
            self.machine.resume_deferred()?;
        }
        if self.cell()? {
            return Err(self.not_a_list("a byte of more than eight bits"));
        }
        for _ in leftovers..std::mem::replace(&mut self.leftovers, leftovers) {
            self.machine.resume_deferred()?;
        }
        Ok(byte)
    }

    fn datum(&mut self) -> Result<Datum, Halt> {
        if let Some(datum) = self.machine.take_datum()? {
            return Ok(datum);
        }
        if !matches!(self.head()?, Stop::Abstraction) {
            return Err(self.not_a_list("a term that is no abstraction"));
        }
        match self.machine.take_datum()? {
            Some(datum) => Ok(datum),
            None => self.probe(),
        }
    }

    /// Tells what the abstraction in focus is by giving it fresh variables.
    fn probe(&mut self) -> Result<Datum, Halt> {
        let first = self.open()?;
        let mut head = self.head()?;
        let mut second = None;
        if matches!(head, Stop::Abstraction) {
            second = Some(self.open()?);
            head = self.head()?;
        }
        let datum = match head {
            Stop::Variable(head) => {
                let bags = self.machine.bags();
                let plain = bags.iter().all(|&bag| bag == BagShape { linear: 0, slots: 1 });
                match (bags.len(), second) {
                    (0, Some(_)) if head == first => Some(Datum::First),
                    (0, Some(second)) if head == second => Some(Datum::Second),
                    (2, None) | (3, Some(_)) if head == first && plain => Some(Datum::Cell),
                    _ => None,
                }
            }
            _ => None,
        };
        if datum == Some(Datum::Cell) {
            self.leftovers += u64::from(second.is_some());
            self.machine.defer_bags()?;
            self.machine.resume_deferred()?;
        }
        datum.ok_or_else(|| self.not_a_list("a function that is no cell, no bit and no empty list"))
    }

    fn open(&mut self) -> Result<Occurrence, Halt> {
        let depth = self.next_variable;
        self.next_variable = depth.wrapping_add(1);
        self.machine.open(depth)?;
        Ok(Occurrence { variable: Variable::Bound(depth), slot: Some(SlotIndex::FIRST) })
    }

    fn head(&mut self) -> Result<Stop, Halt> {
        loop {
            let allowed = self.fuel.saturating_sub(self.steps).min(self.slice as u64) as i64;
            let mut left = allowed;
            let stop = self.machine.run(&mut left)?;
            self.steps += (allowed - left) as u64;
            self.spend(allowed - left + 1)?;
            let written = self.written();
            match stop {
                Stop::Paused if self.steps >= self.fuel => {
                    return Err(Halt::Ending(Ending::Limit(Limit::Fuel)));
                }
                Stop::Paused => {}
                Stop::Input => self.feed()?,
                Stop::Fail => return Err(Halt::Error(RunError::StreamFailed { written })),
                Stop::Orders(_) | Stop::Choice(_) | Stop::Returned => {
                    return Err(Halt::Error(RunError::StreamChose { written }));
                }
                Stop::Process(_) => return Err(Halt::Error(RunError::NotATerm)),
                Stop::Ok | Stop::Abstraction | Stop::Variable(_) | Stop::Read { .. } => {
                    return Ok(stop);
                }
            }
        }
    }

    fn feed(&mut self) -> Result<(), Halt> {
        let byte = loop {
            if self.input.buffer().is_empty() {
                self.flush()?;
            }
            match self.input.fill_buf() {
                Ok(bytes) => break bytes.first().copied(),
                Err(error) if error.kind() == ErrorKind::Interrupted => self.check_deadline()?,
                Err(error) => return Err(Halt::Error(RunError::Input(error))),
            }
        };
        self.input.consume(usize::from(byte.is_some()));
        let mask = if self.io == Io::Bits { 1 } else { u8::MAX };
        Ok(self.machine.feed(byte.map(|byte| byte & mask))?)
    }

    fn spend(&mut self, work: i64) -> Result<(), Halt> {
        self.slice -= work;
        if self.slice > 0 {
            return Ok(());
        }
        self.slice = SLICE_STEPS;
        if self.buffer.len() >= BUFFER_BYTES
            || self.deadline.elapsed() > self.flushed_at + FLUSH_EVERY
        {
            self.flush()?;
        }
        // A list that is tied in a knot comes out with no step at all.
        if self.written() > self.fuel {
            return Err(Halt::Ending(Ending::Limit(Limit::Fuel)));
        }
        self.check_deadline()
    }

    fn check_deadline(&self) -> Result<(), Halt> {
        self.deadline.ending().map_or(Ok(()), |ending| Err(Halt::Ending(ending)))
    }

    fn flush(&mut self) -> Result<(), Halt> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let result = self.output.write_all(&self.buffer).and_then(|()| self.output.flush());
        self.flushed_bytes = self.written();
        self.flushed_at = self.deadline.elapsed();
        self.buffer.clear();
        result.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Halt::Ending(Ending::Complete),
            _ => Halt::Error(RunError::Output(error)),
        })
    }

    fn written(&self) -> u64 {
        self.flushed_bytes + self.buffer.len() as u64
    }

    fn not_a_list(&self, found: &'static str) -> Halt {
        let expected = if self.io == Io::Bits { "a list of bits" } else { "a list of bytes" };
        Halt::Error(RunError::NotAList { expected, found, written: self.written() })
    }
}
