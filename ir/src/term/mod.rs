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

use crate::{Dialect, SlotIndex, Span};
pub use grammar::{Form, Grammar, Phrase};
pub(crate) use ordinary::Ordinary;
pub use reduce::Reducer;
pub(crate) use reduce::slot;

index_vec::define_index_type! {
    /// A node of a [`Term`].
    pub struct NodeId = u32;
}
index_vec::define_index_type! {
    /// A variable. Each binder has its own, and so has each free name.
    pub struct Var = u32;
}
index_vec::define_index_type! {
    /// A `let` at the top of a file.
    pub struct DefinitionId = u32;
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

/// `<a, b; c, _, d>`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bag<T> {
    pub linear: Box<[T]>,
    /// Never of length 0: `<a>` has one empty slot.
    pub slots: Box<[Option<T>]>,
}

impl<T> Bag<T> {
    /// `<; argument>`, the bag of an ordinary application.
    pub fn ordinary(argument: T) -> Self {
        Self { linear: Box::default(), slots: Box::new([Some(argument)]) }
    }
}
