//! The tables of core code for what lampi adds to sπ: definitions and integers.

use std::ops::Range;

use bincode::{Decode, Encode};

use super::{CoreCode, Level, Text};
use crate::integer::{Operator, Sort};

/// A position in [`CoreCode::definitions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub struct DefinitionId(pub u32);

/// In its tree, the parameters are the first levels, and the program's free names are not in scope.
#[derive(Clone, Debug, PartialEq, Eq, Encode)]
pub struct Definition {
    pub name: Text,
    pub parameters: Vec<Parameter>,
    /// The position of its tree in [`CoreCode::code`].
    pub start: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Parameter {
    pub name: Text,
    pub sort: Sort,
}

/// A stretch of [`CoreCode::operations`], which leaves the values that an instruction takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct Operands {
    pub start: u32,
    pub length: u32,
}

impl Operands {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// A step in postfix order. It takes [`Self::arity`] integers from a stack, and leaves one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum Operation {
    /// A channel, as a whole argument of an instance.
    Channel(Level),
    Integer(i64),
    /// An integer that `get` or a parameter has bound.
    Variable(Level),
    Negate,
    Apply(Operator),
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Channel(_) | Self::Integer(_) | Self::Variable(_) => 0,
            Self::Negate => 1,
            Self::Apply(_) => 2,
        }
    }
}

impl CoreCode {
    pub fn definition(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0 as usize]
    }

    pub fn operations_of(&self, operands: Operands) -> &[Operation] {
        &self.operations[operands.range()]
    }

    /// The stretch that computes each of the values that verified `operands` leave, in order.
    pub fn values(&self, operands: Operands) -> Vec<Operands> {
        let mut values: Vec<Operands> = Vec::new();
        for (at, operation) in (operands.start..).zip(self.operations_of(operands)) {
            let first = values.len() - operation.arity();
            let start = values.get(first).map_or(at, |operand| operand.start);
            values.truncate(first);
            values.push(Operands { start, length: at + 1 - start });
        }
        values
    }
}
