//! The verifier. After it, a machine may trust levels, sorts, operand counts, tables and limits.

mod core_code;
mod protocol_code;

use super::{CoreCode, Instruction, Program, Site, walk};
use core_code::verify_core_code;
use protocol_code::verify_protocol_code;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum VerifyError {
    #[error("the program has no code")]
    NoCode,
    #[error("both halves of the program are a term")]
    TwoTerms,
    #[error("the free names are out of order, repeated or out of range")]
    FreeNames,
    #[error("a name or a label is repeated, or is none that a program can have")]
    Text,
    #[error("list {0} refers to a later list, or is longer than the table")]
    List(usize),
    #[error("definition {0} has a name, a parameter or a start that is out of range")]
    Definition(usize),
    #[error("there are operations that belong to no instruction")]
    Operations,
    #[error("instruction {at}: {flaw}")]
    Instruction { at: usize, flaw: Flaw },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("the code ends before its last part")]
    Unfinished,
    #[error("the code goes on after its last part")]
    Surplus,
    #[error("`{0}` is out of range")]
    Operand(&'static str),
    #[error("the parts of a `case`, and nothing else, must be a `branch`")]
    Branch,
    #[error("a variable is fetched more often than it is shared")]
    Overdrawn,
    #[error("a slot fetches a linear resource from outside")]
    LinearInSlot,
    #[error("`{0}` has an integer in the place of a channel, or a channel in that of an integer")]
    Sort(&'static str),
    #[error("the operations of `{0}` do not leave as many values as it takes")]
    Values(&'static str),
}

impl Flaw {
    fn at(self, at: usize) -> VerifyError {
        VerifyError::Instruction { at, flaw: self }
    }
}

impl Program {
    /// Takes time close to linear, and no native stack.
    pub fn verify(&self) -> Result<(), VerifyError> {
        match (&self.protocol, &self.core) {
            (None, None) => return Err(VerifyError::NoCode),
            (Some(_), Some(CoreCode { term: Some(_), .. })) => return Err(VerifyError::TwoTerms),
            _ => {}
        }
        self.protocol.iter().try_for_each(verify_protocol_code)?;
        self.core.iter().try_for_each(verify_core_code)
    }
}

fn require<E>(holds: bool, error: E) -> Result<(), E> {
    if holds { Ok(()) } else { Err(error) }
}

/// Checks that `code`, which starts at `start`, is exactly one tree, and each instruction at its site.
fn verify_tree<I: Instruction>(
    code: &[I],
    start: usize,
    free: usize,
    mut check: impl FnMut(I, Site) -> Result<(), Flaw>,
) -> Result<(), VerifyError> {
    // Positions and levels are 32 bits wide, in the machines too.
    require(i32::try_from(free + start + code.len()).is_ok(), Flaw::Surplus.at(i32::MAX as usize))?;
    let mut at = 0;
    for site in walk(code, free as u32) {
        let &instruction = code.get(at).ok_or(Flaw::Unfinished.at(start + at))?;
        check(instruction, site).map_err(|flaw| flaw.at(start + at))?;
        at += 1;
    }
    require(at == code.len(), Flaw::Surplus.at(start + at))
}
