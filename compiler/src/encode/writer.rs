//! The names and small shapes that the clauses of the encoding are written in.

use index_vec::{IndexVec, index_vec};
use lampi_ir::process::{
    Binding, Builder, Name, NameSet, NameSets, Node, NodeId, Process, Suffix, Symbol,
};
use lampi_ir::sharing::{Shared, Var};

/// What a channel that stands for no variable carries. It decides only how the channel is spelled.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Function,
    Bag,
    Resources,
    Resource,
    /// Whether a bag is empty.
    Signal,
    Server,
    Client,
    Permuted,
}

/// In the order of [`Role`].
const STEMS: [&str; 8] = ["v", "b", "l", "r", "y", "s", "c", "a"];

impl Role {
    pub const fn stem(self) -> &'static str {
        STEMS[self as usize]
    }
}

pub(super) struct Writer<'a> {
    builder: Builder,
    spellings: &'a IndexVec<Var, Box<str>>,
    stems: [Symbol; STEMS.len()],
    /// The channels `x`, `x^l` and `x^!` of each variable, in the order of [`Suffix`].
    channels: IndexVec<Var, [Option<Name>; 3]>,
}

impl<'a> Writer<'a> {
    pub fn new(shared: &'a Shared) -> Self {
        let mut builder = Builder::default();
        let stems = STEMS.map(|stem| builder.symbol(stem));
        Self {
            builder,
            spellings: &shared.names,
            stems,
            channels: index_vec![[None; 3]; shared.names.len()],
        }
    }

    pub fn finish(self, term: Name, root: NodeId) -> Process {
        self.builder.finish(Some(term), root)
    }

    pub fn result_channel(&mut self) -> Name {
        let stem = self.builder.symbol("u");
        self.builder.free_name(stem, Suffix::Plain)
    }

    pub fn server(&mut self, definition: &str) -> Name {
        let stem = self.builder.symbol(definition);
        self.builder.bound_name(stem, Suffix::Unrestricted)
    }

    pub fn fresh(&mut self, role: Role) -> Name {
        self.builder.bound_name(self.stems[role as usize], Suffix::Plain)
    }

    /// A new channel for `var`, at its binder.
    pub fn bind(&mut self, var: Var, suffix: Suffix) -> Name {
        let stem = self.builder.symbol(&self.spellings[var]);
        *self.channels[var][suffix as usize].insert(self.builder.bound_name(stem, suffix))
    }

    /// The channel that `var` was bound to, or else a free one.
    pub fn channel(&mut self, var: Var, suffix: Suffix) -> Name {
        *self.channels[var][suffix as usize].get_or_insert_with(|| {
            let stem = self.builder.symbol(&self.spellings[var]);
            self.builder.free_name(stem, suffix)
        })
    }

    pub fn sets(&mut self) -> &mut NameSets {
        &mut self.builder.sets
    }

    /// `name, others`
    pub fn with(&mut self, name: Name, others: NameSet) -> NameSet {
        let first = self.sets().one(name);
        self.sets().join(first, others)
    }

    pub fn push(&mut self, node: Node) -> NodeId {
        self.builder.nodes.push(node)
    }

    pub fn prefix(
        &mut self,
        action: fn(Binding) -> Node,
        channel: Name,
        bound: Name,
        next: NodeId,
    ) -> NodeId {
        self.push(action(Binding { channel, bound, next }))
    }

    /// `send channel(bound). (left | right)`
    pub fn send(&mut self, channel: Name, bound: Name, left: NodeId, right: NodeId) -> NodeId {
        let both = self.push(Node::Par(left, right));
        self.prefix(Node::Send, channel, bound, both)
    }
}
