//! The session-typed π-calculus sπ.

mod additions;
mod builder;
pub mod connective;
mod copy;
mod name_set;
mod outside;
mod print;
mod reduce;
mod reduce_additions;
mod spelling;
mod state;

use index_vec::IndexVec;

use crate::Span;
pub use crate::vocabulary::Suffix;
pub use additions::{
    Argument, Condition, DeclaredTypes, Definition, DefinitionId, Expression, Operation, Parameter,
    Polarity, Type, TypeId, TypeName,
};
pub use builder::Builder;
pub use name_set::{Fingerprint, NameSet, NameSets, SetNode};
pub use outside::Observer;
pub use reduce::{Redex, Reducer, Summand};

index_vec::define_index_type! {
    /// A node of a [`Process`].
    pub struct NodeId = u32;
}
index_vec::define_index_type! {
    /// The name of a channel or an integer. Each binder has its own, and so has each free name.
    pub struct Name = u32;
}
index_vec::define_index_type! {
    /// A piece of text in [`Process::symbols`]; equal texts are one symbol.
    pub struct Symbol = u32;
}

/// A whole program. Its nodes form a tree under `root` and one for each definition, in which children
/// precede their parent.
#[derive(Clone, Debug)]
pub struct Process {
    pub nodes: IndexVec<NodeId, Node>,
    /// One for each node if the process was read from text, and otherwise empty.
    pub spans: IndexVec<NodeId, Span>,
    pub names: IndexVec<Name, Spelling>,
    pub symbols: IndexVec<Symbol, Box<str>>,
    pub sets: NameSets,
    /// The names that nothing binds, `term` among them.
    pub free: Vec<Name>,
    /// The `u` of `term u;`.
    pub term: Option<Name>,
    pub root: NodeId,
    pub definitions: IndexVec<DefinitionId, Definition>,
    pub types: DeclaredTypes,
}

impl Process {
    /// `root` and every process inside it.
    pub fn nodes_under(&self, root: NodeId) -> impl Iterator<Item = &Node> {
        let mut todo = vec![root];
        std::iter::from_fn(move || {
            let node = &self.nodes[todo.pop()?];
            todo.extend(node.children());
            Some(node)
        })
    }
}

/// How a name is written. Several names may share one spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Spelling {
    pub stem: Symbol,
    pub suffix: Suffix,
}

impl Spelling {
    fn text(self, symbols: &IndexVec<Symbol, Box<str>>) -> String {
        let suffix = match self.suffix {
            Suffix::Plain => "",
            Suffix::Linear => "^l",
            Suffix::Unrestricted => "^!",
        };
        [&symbols[self.stem], suffix].concat()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    Number(u32),
    Word(Symbol),
}

/// A prefix on `channel` that binds `bound` in `next`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    pub channel: Name,
    pub bound: Name,
    pub next: NodeId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// `0`
    Zero,
    /// `ok`
    Ok,
    /// `P | Q`; a longer row nests to the right.
    Par(NodeId, NodeId),
    /// `P + Q + ...`, with at least two summands.
    Sum(Box<[NodeId]>),
    /// `new x. P`
    New(Name, NodeId),
    /// `[x <-> y]`
    Forward(Name, Name),
    /// `send x(y). P`
    Send(Binding),
    /// `recv x(y). P`
    Recv(Binding),
    /// `serve x(y). P`
    Serve(Binding),
    /// `call x(y). P`
    Call(Binding),
    /// `select x label. P`
    Select(Name, Label, NodeId),
    /// `case x {label: P, ...}`, with distinct labels.
    Case(Name, Box<[(Label, NodeId)]>),
    /// `close x`
    Close(Name),
    /// `wait x. P`
    Wait(Name, NodeId),
    /// `some x. P`
    Some(Name, NodeId),
    /// `none x`
    None(Name),
    /// `await x(w1, ..., wn). P`
    Await(Name, NameSet, NodeId),
    /// `permute a1, ..., ak. P`, with distinct names.
    Permute(Box<[Name]>, NodeId),

    // The paper has none of the forms below.
    /// `name(e1, ..., en)`
    Instance(DefinitionId, Box<[Argument]>),
    /// `put x(e). P`
    Put(Name, Box<Expression>, NodeId),
    /// `get x(n). P`
    Get(Binding),
    /// `if e cmp e then P else Q`
    If(Box<Condition>, NodeId, NodeId),
}

impl Node {
    /// The channel of an action.
    pub fn channel(&self) -> Option<Name> {
        match *self {
            Self::Send(it) | Self::Recv(it) | Self::Serve(it) | Self::Call(it) => Some(it.channel),
            Self::Select(x, ..) | Self::Case(x, _) | Self::Close(x) | Self::Wait(x, _) => Some(x),
            Self::Some(x, _) | Self::None(x) | Self::Await(x, ..) => Some(x),
            Self::Put(x, ..) | Self::Get(Binding { channel: x, .. }) => Some(x),
            _ => None,
        }
    }

    /// The channels that it mentions and does not bind, apart from those in its children.
    pub fn names(&self, sets: &NameSets) -> Vec<Name> {
        let others = match self {
            Self::Forward(x, y) => vec![*x, *y],
            Self::Await(_, dependents, _) => sets.names(*dependents),
            Self::Permute(names, _) => names.to_vec(),
            Self::Instance(_, arguments) => {
                arguments.iter().filter_map(Argument::channel).collect()
            }
            _ => Vec::new(),
        };
        self.channel().into_iter().chain(others).collect()
    }

    /// The processes directly inside this one, from left to right.
    pub fn children(&self) -> impl Iterator<Item = NodeId> {
        let (few, summands, branches): (_, &[NodeId], &[(Label, NodeId)]) = match *self {
            Self::Zero
            | Self::Ok
            | Self::Forward(..)
            | Self::Close(_)
            | Self::None(_)
            | Self::Instance(..) => ([None, None], &[], &[]),
            Self::Par(left, right) | Self::If(_, left, right) => {
                ([Some(left), Some(right)], &[], &[])
            }
            Self::Sum(ref summands) => ([None, None], summands, &[]),
            Self::Case(_, ref branches) => ([None, None], &[], branches),
            Self::Send(Binding { next, .. })
            | Self::Recv(Binding { next, .. })
            | Self::Serve(Binding { next, .. })
            | Self::Call(Binding { next, .. })
            | Self::Get(Binding { next, .. })
            | Self::Put(_, _, next)
            | Self::New(_, next)
            | Self::Select(_, _, next)
            | Self::Wait(_, next)
            | Self::Some(_, next)
            | Self::Await(_, _, next)
            | Self::Permute(_, next) => ([Some(next), None], &[], &[]),
        };
        few.into_iter()
            .flatten()
            .chain(summands.iter().copied())
            .chain(branches.iter().map(|branch| branch.1))
    }
}
