//! A block while it is being written.

use super::block::{Closure, FULL_BLOCK, Reg, Step};
use super::builtin::{FIRST_FREE_REGISTER, STATIC_FAIL};

/// The linked environment: a register, or a static object where it is still empty.
#[derive(Clone, Copy)]
pub(super) struct Environment {
    pub(super) reg: Reg,
    pub(super) depth: u32,
}

impl Environment {
    pub(super) const EMPTY: Self = Self { reg: STATIC_FAIL, depth: 0 };
}

/// The registers below `first` belong to the blocks around it.
pub(super) struct Draft {
    pub(super) first: Reg,
    pub(super) next: Reg,
    pub(super) environment: Environment,
    pub(super) captures: Vec<Reg>,
    pub(super) steps: Vec<Step>,
    pub(super) frames: Vec<Closure>,
}

impl Draft {
    fn new(first: Reg, environment: Environment) -> Box<Self> {
        let (captures, steps, frames) = (Vec::new(), Vec::new(), Vec::new());
        Box::new(Self { first, next: first, environment, captures, steps, frames })
    }

    /// What stands around the whole program.
    pub(super) fn outermost() -> Box<Self> {
        Self::new(FIRST_FREE_REGISTER, Environment::EMPTY)
    }

    pub(super) fn inner(&self) -> Box<Self> {
        Self::new(self.next, self.environment)
    }

    pub(super) fn fresh(&mut self) -> Reg {
        self.next = self.next.plus(1);
        Reg(self.next.0 - 1)
    }

    pub(super) fn read(&mut self, reg: Reg) -> Reg {
        if !reg.is_static() && reg < self.first && !self.captures.contains(&reg) {
            self.captures.push(reg);
        }
        reg
    }

    pub(super) fn is_full(&self) -> bool {
        self.steps.len() + self.frames.len() >= FULL_BLOCK
    }
}
