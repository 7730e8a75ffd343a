//! The normal form of a program, part by part, for as long as it has one summand that counts once.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::sync_channel;
use std::thread::Scope;

use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::{NormalForm, Token};

use super::Operand;
use crate::run::budget::{Account, Budget};
use crate::run::deadline::SLICE_STEPS;
use crate::run::machine::{Fault, Machine, Stop};
use crate::run::{Ending, Limit, Options};

/// How far a thread may be ahead of the comparison.
const PARTS_AHEAD: usize = 16;

/// Why no more parts come, before the last.
pub(super) enum Halt {
    /// Only a search can tell the outcomes.
    NeedsSearch,
    Fault(Fault),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Gives the next part, which is not empty. It is not called after the last, or after a halt.
pub(super) type NextPart<'a> = Box<dyn FnMut() -> Result<NormalForm, Halt> + 'a>;

/// What the readers of both programs share.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub(super) options: &'a Options,
    pub(super) budget: &'a Arc<Budget>,
    /// Set once no part is wanted any more.
    pub(super) is_over: &'a AtomicBool,
}

/// Starts a program, on a thread of its own if there is to be one. Gives its free variables too.
pub(super) fn start<'scope>(
    operand: &'scope dyn Operand,
    run: Run<'scope>,
    scope: &'scope Scope<'scope, '_>,
) -> Result<(Vec<FreeVariable>, NextPart<'scope>), Fault> {
    let ((send_free, free), (send_part, parts)) = (sync_channel(1), sync_channel(PARTS_AHEAD));
    let work = move || {
        let (free, parts) = match Parts::start(operand, run) {
            Ok(parts) => (Ok(parts.machine.free_variables()), Some(parts)),
            Err(fault) => (Err(fault), None),
        };
        let (Ok(()), Some(mut parts)) = (send_free.send(free), parts) else { return };
        loop {
            let part = parts.next();
            if part.is_err() | send_part.send(part).is_err() {
                return;
            }
        }
    };
    let is_alone = run.options.jobs.is_some_and(|jobs| jobs.get() == 1);
    if is_alone || std::thread::Builder::new().spawn_scoped(scope, work).is_err() {
        let mut parts = Parts::start(operand, run)?;
        return Ok((parts.machine.free_variables(), Box::new(move || parts.next())));
    }
    // The thread is gone without a word only if it has panicked, which its scope passes on.
    let next = move || parts.recv().unwrap_or(Err(Halt::NeedsSearch));
    Ok((free.recv().unwrap_or(Ok(Vec::new()))?, Box::new(next)))
}

struct Parts<'a> {
    machine: Box<dyn Machine + 'a>,
    run: Run<'a>,
    fuel: u64,
    /// The depth of the term in focus, and of each deferred one.
    depth: u32,
    deferred: Vec<u32>,
    account: Account,
    /// It is given once the tokens before it have been.
    halt: Option<Halt>,
}

impl<'a> Parts<'a> {
    fn start(operand: &'a dyn Operand, run: Run<'a>) -> Result<Self, Fault> {
        let mut machine = operand.new_machine(run.options, run.budget)?;
        machine.start()?;
        let (fuel, account) = (run.options.fuel.unwrap_or(u64::MAX), Account::new(run.budget));
        Ok(Self { machine, run, fuel, depth: 0, deferred: Vec::new(), account, halt: None })
    }

    fn next(&mut self) -> Result<NormalForm, Halt> {
        let mut part = NormalForm::default();
        while part.bytes() == 0 {
            match self.halt.take() {
                Some(halt) => return Err(halt),
                None => self.halt = self.slice(&mut part).err(),
            }
        }
        Ok(part)
    }

    /// The end of the normal form is a halt too, which nobody asks for.
    fn slice(&mut self, part: &mut NormalForm) -> Result<(), Halt> {
        self.run.budget.check()?;
        self.account.hold(2 * size_of_val(&self.deferred[..]))?;
        if self.run.is_over.load(Relaxed) {
            return Err(Halt::NeedsSearch);
        }
        if self.fuel == 0 {
            return Err(Fault::Stopped(Ending::Limit(Limit::Fuel)).into());
        }
        let allowed = self.fuel.min(SLICE_STEPS as u64) as i64;
        let mut left = allowed;
        while left > 0 {
            let stop = self.machine.run(&mut left)?;
            // A normal form that is tied in a knot takes no step of the machine.
            left -= 1;
            self.write(stop, part)?;
        }
        self.fuel = self.fuel.saturating_sub((allowed - left) as u64);
        Ok(())
    }

    fn write(&mut self, stop: Stop, part: &mut NormalForm) -> Result<(), Halt> {
        match stop {
            Stop::Paused => return Ok(()),
            Stop::Input => return Ok(self.machine.feed(None)?),
            Stop::Read { part: read, is_last } => {
                if part.bytes() == 0 {
                    *part = read
                } else {
                    part.push_packed(read.packed())
                }
                return if is_last { Err(Halt::NeedsSearch) } else { Ok(()) };
            }
            Stop::Abstraction => {
                part.push(Token::Abstraction);
                self.machine.open(self.depth)?;
                self.depth = self.depth.checked_add(1).ok_or(Fault::OutOfMemory)?;
                return Ok(());
            }
            Stop::Ok => part.push(Token::Ok),
            Stop::Fail => part.push(Token::Fail),
            Stop::Variable(occurrence) => {
                for &bag in self.machine.bags().iter().rev() {
                    part.push(Token::Apply(bag));
                    self.deferred.extend((0..bag.linear + bag.slots).map(|_| self.depth));
                }
                part.push(Token::Variable(occurrence));
                if !self.machine.bags().is_empty() {
                    self.machine.defer_bags()?;
                }
            }
            _ => return Err(Halt::NeedsSearch),
        }
        self.depth = self.deferred.pop().ok_or(Halt::NeedsSearch)?;
        Ok(self.machine.resume_deferred()?)
    }
}
