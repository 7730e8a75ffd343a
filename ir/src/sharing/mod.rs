//! The sharing calculus, in which each linear variable occurs once in each summand.

mod copy;
mod grammar;
mod print;
mod reduce;
mod variables;

use index_vec::IndexVec;

use crate::SlotIndex;
pub use crate::term::{Bag, DefinitionId, Var};
pub use reduce::Reducer;

index_vec::define_index_type! {
    /// A node of a [`Shared`] term.
    pub struct NodeId = u32;
}

/// A whole program. Its nodes form a tree, in which children precede their parent.
#[derive(Clone, Debug)]
pub struct Shared {
    pub nodes: IndexVec<NodeId, Node>,
    /// The source term's variables keep their numbers, and the shared ones follow.
    pub names: IndexVec<Var, Box<str>>,
    /// The variables that nothing binds, sorted by name.
    pub free: Vec<Var>,
    pub definitions: IndexVec<DefinitionId, Definition>,
    pub root: NodeId,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Box<str>,
    pub body: NodeId,
}

/// `M[x1, ..., xk <- x]`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sharing {
    pub body: NodeId,
    pub shared: Box<[Var]>,
    pub var: Var,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// `x`
    Linear(Var),
    /// `x[i]`
    Slot(Var, SlotIndex),
    /// `\x. M[x1, ..., xk <- x]`
    Abs(Sharing),
    /// `M B`
    App(NodeId, Bag<NodeId>),
    /// `M[x1, ..., xk <- x] {B/x}`
    Sub(Sharing, Bag<NodeId>),
    /// `M[x1, ..., xk <- x]`, for a free `x`.
    Share(Sharing),
    /// The linear substitution of `resource` for `var` in `body`.
    LinearSub { body: NodeId, resource: NodeId, var: Var },
    /// The unrestricted substitution of `slots` for `var` in `body`.
    SlotSub { body: NodeId, slots: Box<[Option<NodeId>]>, var: Var },
    /// `fail^{x, y}`
    Fail(Box<[Var]>),
    /// `ok`
    Ok,
    /// `M + N + ...`, with at least two summands.
    Sum(Box<[NodeId]>),
    /// The name of a definition, which means its expansion.
    Defined(DefinitionId),
}
