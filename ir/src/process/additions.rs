//! What lampi adds to the paper's processes: definitions, integer expressions and declared types.

use super::{Label, Name, NodeId, Symbol};
use crate::Span;
use crate::integer::{self, ArithmeticFault, Comparison, Operator, Sort};

index_vec::define_index_type! {
    /// A position in [`super::Process::definitions`].
    pub struct DefinitionId = u32;
}
index_vec::define_index_type! {
    /// A node of a declared type. Its parts precede it.
    pub struct TypeId = u32;
}
index_vec::define_index_type! {
    /// A position in [`DeclaredTypes::named`].
    pub struct TypeName = u32;
}

/// `def name(parameters) = body;`, where the body has no other free names.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Symbol,
    pub parameters: Box<[Parameter]>,
    pub body: NodeId,
    /// Of its name.
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: Name,
    pub sort: Sort,
    pub declared: Option<TypeId>,
    pub span: Span,
}

/// What an instance gives for a parameter of the same sort.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Argument {
    Channel(Name),
    Integer(Expression),
}

impl Argument {
    pub fn channel(&self) -> Option<Name> {
        match *self {
            Self::Channel(name) => Some(name),
            Self::Integer(_) => None,
        }
    }

    pub fn integer(&self) -> Option<&Expression> {
        match self {
            Self::Channel(_) => None,
            Self::Integer(value) => Some(value),
        }
    }
}

/// Operations in postfix order, each with the text that it computes. They leave one integer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression(pub Box<[(Operation, Span)]>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Integer(i64),
    Variable(Name),
    Negate,
    Apply(Operator),
}

/// `left comparison right`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub left: Expression,
    pub comparison: Comparison,
    pub right: Expression,
}

impl Expression {
    pub fn evaluate(&self, value_of: impl Fn(Name) -> i64) -> Result<i64, ArithmeticFault> {
        // The newest value is kept apart from those under it.
        let (mut top, mut below) = (0, Vec::new());
        for &(operation, span) in &self.0 {
            if let Operation::Integer(_) | Operation::Variable(_) = operation {
                below.push(top);
            }
            let result = match operation {
                Operation::Integer(value) => Ok(value),
                Operation::Variable(name) => Ok(value_of(name)),
                Operation::Negate => integer::negate(top),
                Operation::Apply(operator) => operator.apply(below.pop().unwrap_or_default(), top),
            };
            top = result.map_err(|error| ArithmeticFault { error, span })?;
        }
        Ok(top)
    }

    /// The same with each variable replaced.
    #[must_use]
    pub fn substituted(&self, mut replacement: impl FnMut(Name) -> Operation) -> Self {
        let replaced = |&(operation, span): &(Operation, Span)| match operation {
            Operation::Variable(name) => (replacement(name), span),
            _ => (operation, span),
        };
        Self(self.0.iter().map(replaced).collect())
    }
}

impl Condition {
    /// As [`Expression::substituted`].
    #[must_use]
    pub fn substituted(&self, mut replacement: impl FnMut(Name) -> Operation) -> Self {
        let [left, right] =
            [&self.left, &self.right].map(|side| side.substituted(&mut replacement));
        Self { left, comparison: self.comparison, right }
    }
}

/// The types that a program writes. Running ignores them.
#[derive(Clone, Debug, Default)]
pub struct DeclaredTypes {
    pub nodes: index_vec::IndexVec<TypeId, (Type, Span)>,
    /// Each `type name = T;`. Every cycle among them passes a connective.
    pub named: index_vec::IndexVec<TypeName, (Symbol, TypeId)>,
}

/// Which of two dual connectives a type has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Polarity {
    /// That of the end that speaks first: `1`, `*`, `?`, `&A` or `+{...}`.
    Output,
    /// `bot`, `|`, `!`, `+A` or `&{...}`
    Input,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// `int`, which is the whole type of a parameter, or the left of a pair.
    Integer,
    /// `1` or `bot`
    Unit(Polarity),
    /// `A * B` or `A | B`
    Pair(Polarity, TypeId, TypeId),
    /// `?A` or `!A`
    Exponential(Polarity, TypeId),
    /// `&A` or `+A`
    Availability(Polarity, TypeId),
    /// `+{label: A, ...}` or `&{label: A, ...}`, with distinct labels.
    Choice(Polarity, Box<[(Label, TypeId)]>),
    /// `~A`
    Dual(TypeId),
    Named(TypeName),
    /// A letter that stands for any type, afresh in each definition.
    Variable(Symbol),
}
