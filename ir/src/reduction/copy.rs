//! Copies of λ-terms with fresh binders, so that no substitution can capture a variable.

use hashbrown::HashMap;
use index_vec::{Idx, IndexVec};

use super::{Reduced, TooLarge};
use crate::print::TermTree;
use crate::vocabulary::{Bag, DefinitionId, Var};
use crate::{deeper, limits};

pub(crate) type Spellings = IndexVec<Var, Box<str>>;

/// A tree of one of the two λ-calculi.
pub(crate) trait Copyable: TermTree {
    type Node;

    fn tables(&mut self) -> (&mut IndexVec<Self::Id, Self::Node>, &mut Spellings);
    /// The definition that `node` names, if it does, and its body.
    fn definition(&self, node: Self::Id) -> Option<(DefinitionId, Self::Id)>;
    /// The node, with each of its parts passed through `copier`.
    fn rebuild(&self, node: Self::Id, copier: &mut Copier<'_, Self>) -> Reduced<Self::Node>;
    /// A tree like this one, with no definitions and the last of `nodes` as its root.
    fn with_tables(&self, nodes: Vec<Self::Node>, names: Spellings, free: Vec<Var>) -> Self;

    /// Adds a copy of the subtree at `node` to this tree's tables. Also gives the original of each new
    /// variable.
    fn duplicate(&mut self, node: Self::Id) -> Reduced<(Self::Id, Vec<Var>)> {
        let (first_node, first_var) = (self.size(), self.spellings().len());
        let mut copier =
            Copier { first_node, first_var, free: None, ..Copier::new(self, None, &|_| true) };
        let root = copier.node(node)?;
        let (new_names, Copier { nodes: new_nodes, originals, .. }) = (copier.names(), copier);
        let (nodes, names) = self.tables();
        nodes.extend(new_nodes);
        names.extend(new_names);
        Ok((root, originals))
    }

    /// The expansion of the subtree at `root` as a term of its own, with all the free variables of this
    /// one, and what became of `mark`.
    fn extract(&self, root: Self::Id, mark: Option<Self::Id>) -> Reduced<(Self, Option<Self::Id>)> {
        let mut copier = Copier::new(self, mark, &|_| false);
        self.free().iter().for_each(|&var| _ = copier.var(var));
        copier.finish(root)
    }
}

pub(crate) struct Copier<'a, T: Copyable> {
    tree: &'a T,
    first_node: usize,
    first_var: usize,
    is_folded: &'a dyn Fn(DefinitionId) -> bool,
    renamed: HashMap<Var, Var>,
    mark: Option<T::Id>,
    nodes: Vec<T::Node>,
    /// The variable that each new one is a copy of.
    originals: Vec<Var>,
    /// The copies of the free variables. Absent if they stay as they are.
    free: Option<Vec<Var>>,
    /// The copy of the node that was to be marked.
    marked: Option<T::Id>,
}

impl<'a, T: Copyable> Copier<'a, T> {
    /// For a tree of its own.
    pub fn new(
        tree: &'a T,
        mark: Option<T::Id>,
        is_folded: &'a dyn Fn(DefinitionId) -> bool,
    ) -> Self {
        Self {
            tree,
            first_node: 0,
            first_var: 0,
            is_folded,
            renamed: HashMap::new(),
            mark,
            nodes: Vec::new(),
            originals: Vec::new(),
            free: Some(Vec::new()),
            marked: None,
        }
    }

    /// The copy of the subtree at `root`, and of the marked node.
    pub fn finish(mut self, root: T::Id) -> Reduced<(T, Option<T::Id>)> {
        self.node(root)?;
        let names = self.names();
        Ok((self.tree.with_tables(self.nodes, names, self.free.unwrap_or_default()), self.marked))
    }

    fn names(&self) -> Spellings {
        self.originals.iter().map(|&var| self.tree.spellings()[var].clone()).collect()
    }

    pub fn node(&mut self, node: T::Id) -> Reduced<T::Id> {
        if let Some((_, body)) = self.tree.definition(node).filter(|it| !(self.is_folded)(it.0)) {
            return deeper(|| self.node(body));
        }
        let copy = deeper(|| self.tree.rebuild(node, self))?;
        let position = self.first_node + self.nodes.len();
        if position >= limits::STATE_NODES {
            return Err(TooLarge::Nodes);
        }
        self.nodes.push(copy);
        if self.mark == Some(node) {
            self.marked = Some(T::Id::from_usize(position));
        }
        Ok(T::Id::from_usize(position))
    }

    pub fn all(&mut self, nodes: &[T::Id]) -> Reduced<Box<[T::Id]>> {
        nodes.iter().map(|&node| self.node(node)).collect()
    }

    pub fn slots(&mut self, slots: &[Option<T::Id>]) -> Reduced<Box<[Option<T::Id>]>> {
        slots.iter().map(|slot| slot.map(|node| self.node(node)).transpose()).collect()
    }

    pub fn bag(&mut self, bag: &Bag<T::Id>) -> Reduced<Bag<T::Id>> {
        Ok(Bag { linear: self.all(&bag.linear)?, slots: self.slots(&bag.slots)? })
    }

    /// Call it before the copy of the binder's scope.
    pub fn bind(&mut self, var: Var) -> Var {
        let fresh = Var::new(self.first_var + self.originals.len());
        self.originals.push(var);
        self.renamed.insert(var, fresh);
        fresh
    }

    pub fn var(&mut self, var: Var) -> Var {
        match self.renamed.get(&var) {
            Some(&renamed) => renamed,
            None if self.free.is_none() => var,
            None => {
                let copy = self.bind(var);
                self.free.get_or_insert_default().push(copy);
                copy
            }
        }
    }
}
