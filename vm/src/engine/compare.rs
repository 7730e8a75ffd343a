//! Puts the machines of two programs under the comparison.

use std::sync::Arc;

use lampi_ir::Dialect;

use super::Engine;
use crate::compare::{self, Equality, Operand, SideError, Verdict};
use crate::run::budget::Budget;
use crate::run::machine::{Fault, Machine};
use crate::run::{Code, Options};

/// Decides whether two programs have the same outcomes, with the same counts. They share the limits on
/// time and memory.
pub fn compare(
    codes: [Code; 2],
    equality: Equality,
    options: &Options,
) -> Result<Verdict, SideError> {
    let budget = Budget::start(options);
    let (side, fault) = match codes.map(|code| Engine::new(code, None, options, &budget)) {
        [Ok(left), Ok(right)] => {
            return compare::compare([&left, &right], equality, options, &budget);
        }
        [Err(fault), _] => (0, fault),
        [_, Err(fault)] => (1, fault),
    };
    fault.ending(budget.limit()).map(Verdict::Undecided).map_err(|error| SideError { side, error })
}

impl Operand for Engine<'_> {
    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn new_machine<'m>(
        &'m self,
        options: &'m Options,
        budget: &'m Arc<Budget>,
    ) -> Result<Box<dyn Machine + 'm>, Fault> {
        self.machine(options, budget)
    }
}
