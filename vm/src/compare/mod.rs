//! Whether two programs have the same outcomes, with the same counts.
//!
//! Both are first read in [`lockstep`], which holds neither normal form and ends at the first
//! difference. That decides, unless a program meets a choice or a bag of two or more before then, or is
//! no term. If so, both are searched, and their [`outcomes`] compared.

mod eta;
mod lockstep;
mod outcomes;
mod parts;
mod path;

use std::sync::Arc;

use lampi_ir::Dialect;
use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::{Mismatch, Outcomes};
use num_bigint::BigUint;

use crate::run::budget::Budget;
use crate::run::machine::{Fault, Machine};
use crate::run::{Ending, Goal, Options, RunError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    Beta,
    /// Also `\x. M <; x[1]>` is `M`, if that is headed by a variable and has no `x`.
    BetaEta,
}

#[derive(Debug)]
pub enum Verdict {
    Equal,
    /// Every outcome of one program differs from every outcome of the other, at this place. `names`
    /// has no outcome, only what it takes to print.
    Mismatch {
        mismatch: Mismatch,
        names: Outcomes,
    },
    /// `outcome` has one outcome, whose counts differ. Unless both runs ended, the larger may be too low.
    Counts {
        outcome: Outcomes,
        counts: [BigUint; 2],
        is_exact: bool,
    },
    Undecided(Ending),
}

/// An error of the first program (0) or the second (1).
#[derive(Debug)]
pub struct SideError {
    pub side: usize,
    pub error: RunError,
}

/// One of the two programs.
pub(crate) trait Operand: Sync {
    fn dialect(&self) -> Dialect;

    fn new_machine<'m>(
        &'m self,
        options: &'m Options,
        budget: &'m Arc<Budget>,
    ) -> Result<Box<dyn Machine + 'm>, Fault>;
}

pub(crate) fn compare(
    operands: [&dyn Operand; 2],
    equality: Equality,
    options: &Options,
    budget: &Arc<Budget>,
) -> Result<Verdict, SideError> {
    if options.goal == Goal::Normal
        && let Some(verdict) = lockstep::compare(operands, equality, options, budget)?
    {
        return Ok(verdict);
    }
    outcomes::compare(operands, equality, options, budget)
}

/// The free variables of both programs, sorted by name, and where each program's own are among them.
struct Union {
    free: Vec<FreeVariable>,
    positions: [Vec<u32>; 2],
}

impl Union {
    fn of(sides: [&[FreeVariable]; 2]) -> Self {
        let mut names: Vec<&str> = sides.into_iter().flatten().map(|free| &*free.name).collect();
        names.sort_unstable();
        names.dedup();
        let position =
            |free: &FreeVariable| names.partition_point(|&name| name < &*free.name) as u32;
        Self {
            positions: sides.map(|side| side.iter().map(position).collect()),
            free: names.iter().map(|&name| FreeVariable { name: name.into(), shared: 0 }).collect(),
        }
    }
}

/// The one in which both programs' results can be written.
fn common_dialect(operands: [&dyn Operand; 2]) -> Dialect {
    let are_ordinary = operands.iter().all(|operand| operand.dialect() == Dialect::Ordinary);
    if are_ordinary { Dialect::Ordinary } else { Dialect::Resource }
}
