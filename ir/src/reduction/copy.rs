//! Copies of λ-terms with fresh binders, so that no substitution can capture a variable.

use hashbrown::HashMap;
use index_vec::{Idx, IndexVec};

use super::{Reduced, TooLarge};
use crate::term::{Bag, Var};
use crate::{deeper, limits};

type Names = IndexVec<Var, Box<str>>;

/// A tree of one of the two λ-calculi.
pub(crate) trait Copyable: Sized {
    type Id: Idx;
    type Node;

    fn tables(&mut self) -> (&mut IndexVec<Self::Id, Self::Node>, &mut Names);
    fn name(&self, var: Var) -> &str;
    /// The body of the definition that `node` names, if it does.
    fn definition(&self, node: Self::Id) -> Option<Self::Id>;
    /// The node, with each of its parts passed through `copier`.
    fn rebuild(&self, node: Self::Id, copier: &mut Copier<'_, Self>) -> Reduced<Self::Node>;

    /// Adds a copy of the subtree at `node` to this tree's tables.
    fn duplicate(&mut self, node: Self::Id) -> Reduced<Self::Id> {
        let (nodes, names) = self.tables();
        let (first_node, first_var) = (nodes.len(), names.len());
        let mut copier =
            Copier { first_node, first_var, expands: false, ..Copier::new(self, None) };
        let root = copier.node(node)?;
        let Copier { nodes: new_nodes, names: new_names, .. } = copier;
        let (nodes, names) = self.tables();
        nodes.extend(new_nodes);
        names.extend(new_names);
        Ok(root)
    }
}

pub(crate) struct Copier<'a, T: Copyable> {
    tree: &'a T,
    first_node: usize,
    first_var: usize,
    expands: bool,
    renamed: HashMap<Var, Var>,
    mark: Option<T::Id>,
    pub nodes: Vec<T::Node>,
    pub names: Vec<Box<str>>,
    /// The copy of the node that was to be marked.
    pub marked: Option<T::Id>,
}

impl<'a, T: Copyable> Copier<'a, T> {
    /// For a tree of its own, with every definition expanded.
    pub fn new(tree: &'a T, mark: Option<T::Id>) -> Self {
        let (renamed, nodes, names, marked) = Default::default();
        Self {
            tree,
            first_node: 0,
            first_var: 0,
            expands: true,
            renamed,
            mark,
            nodes,
            names,
            marked,
        }
    }

    pub fn node(&mut self, node: T::Id) -> Reduced<T::Id> {
        if let Some(body) = self.tree.definition(node).filter(|_| self.expands) {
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
        let fresh = Var::new(self.first_var + self.names.len());
        self.names.push(self.tree.name(var).into());
        self.renamed.insert(var, fresh);
        fresh
    }

    pub fn var(&self, var: Var) -> Var {
        self.renamed.get(&var).copied().unwrap_or(var)
    }
}
