//! The source calculus: λ-terms with linear and unrestricted resources, sums and failure.

mod copy;
mod grammar;
mod normal;
mod ordinary;
mod print;
mod reduce;
pub mod taylor;
mod variables;

use index_vec::IndexVec;

pub use crate::vocabulary::{Bag, DefinitionId, Phrase, Var};
use crate::{Dialect, SlotIndex, Span};
pub use grammar::{Form, Grammar};
pub(crate) use ordinary::Ordinary;
pub use reduce::Reducer;
pub(crate) use reduce::slot;

index_vec::define_index_type! {
    /// A node of a [`Term`].
    pub struct NodeId = u32;
}

/// A whole program. Its nodes form a tree, in which children precede their parent.
#[derive(Clone, Debug)]
pub struct Term {
    pub nodes: IndexVec<NodeId, Node>,
    pub spans: IndexVec<NodeId, Span>,
    /// The spelling of each variable; several may share one.
    pub names: IndexVec<Var, Box<str>>,
    /// The variables that nothing binds, sorted by name.
    pub free: Vec<Var>,
    /// Each may use the ones before it, and has no free linear variable.
    pub definitions: IndexVec<DefinitionId, Definition>,
    pub root: NodeId,
    pub dialect: Dialect,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Box<str>,
    pub body: NodeId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// `x`
    Linear(Var),
    /// `x[i]`
    Slot(Var, SlotIndex),
    /// `\x. M`
    Abs(Var, NodeId),
    /// `M B`
    App(NodeId, Bag<NodeId>),
    /// `M {B/x}`
    Sub(NodeId, Bag<NodeId>, Var),
    /// `fail^{x, y}`
    Fail(Box<[Var]>),
    /// `ok`
    Ok,
    /// `M + N + ...`, with at least two summands.
    Sum(Box<[NodeId]>),
    /// The name of a definition, which means its expansion.
    Defined(DefinitionId),
}
