//! Building a process from its leaves up.

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::{Name, NameSets, Node, NodeId, Process, Spelling, Suffix, Symbol};

/// The tables of a [`Process`] that has no root yet.
#[derive(Debug, Default)]
pub struct Builder {
    pub nodes: IndexVec<NodeId, Node>,
    pub sets: NameSets,
    names: IndexVec<Name, Spelling>,
    symbols: IndexVec<Symbol, Box<str>>,
    interned: HashMap<Box<str>, Symbol>,
    free: Vec<Name>,
}

impl Builder {
    /// With the names and symbols of `process`, and none of its nodes.
    pub fn extending(process: &Process) -> Self {
        let interned = process.symbols.iter().cloned().zip(process.symbols.indices()).collect();
        let (names, symbols) = (process.names.clone(), process.symbols.clone());
        Self { names, symbols, interned, free: process.free.clone(), ..Self::default() }
    }

    pub fn symbol(&mut self, text: &str) -> Symbol {
        *self.interned.entry_ref(text).or_insert_with(|| self.symbols.push(text.into()))
    }

    /// A new name, for one binder.
    pub fn bound_name(&mut self, stem: Symbol, suffix: Suffix) -> Name {
        self.names.push(Spelling { stem, suffix })
    }

    /// A new name that nothing binds.
    pub fn free_name(&mut self, stem: Symbol, suffix: Suffix) -> Name {
        let name = self.bound_name(stem, suffix);
        self.free.push(name);
        name
    }

    /// As [`Process::spell`].
    pub fn spell(&self, name: Name) -> String {
        self.names[name].text(&self.symbols)
    }

    /// The process has no spans and no declarations.
    pub fn finish(self, term: Option<Name>, root: NodeId) -> Process {
        let Self { nodes, sets, names, symbols, free, .. } = self;
        let (spans, definitions, types) = Default::default();
        Process { nodes, spans, names, symbols, sets, free, term, root, definitions, types }
    }
}
