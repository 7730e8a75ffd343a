//! Decides where each variable is kept, and finds the constants.
//!
//! Closures are flat, which is safe for space. Under many nested binders that would make them
//! quadratic in size, so a variable that would crowd a closure is kept in a linked environment.
//!
//! A constant is a constructor whose fields are static or constants. It needs no code of its own, so
//! a table that is written into a program costs a few words for each entry.

use index_vec::{IndexVec, index_vec};

use super::block::MAX_CAPTURES;
use super::tree::{Binding, Expr, ExprId, Tree, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    /// Copied into each closure that uses it.
    Flat,
    /// Made once, at load time.
    Static,
    /// In the linked environment.
    Linked,
}

/// What is found out about one tree.
pub(super) struct Placement {
    outer_vars: usize,
    /// For the tree's own variables, from the first on. All others but the input are static.
    storage: Vec<Storage>,
    input: Storage,
    constants: IndexVec<ExprId, bool>,
}

impl Placement {
    /// `bindings` stand at the top of the program, around `root` if that is its last part.
    pub(super) fn new(
        tree: &Tree,
        free: impl Iterator<Item = Var>,
        (bindings, root): (&[Binding], Option<ExprId>),
    ) -> Self {
        let own_vars = tree.vars() - tree.outer_vars;
        let mut placement = Self {
            outer_vars: tree.outer_vars,
            storage: vec![Storage::Flat; own_vars],
            input: Storage::Flat,
            constants: index_vec![false; tree.exprs.len()],
        };
        free.for_each(|var| placement.set(var, Storage::Static));
        let mut analysis = Analysis {
            tree,
            placement,
            flat: Vec::new(),
            binder_times: vec![0; own_vars],
            time: 0,
        };
        bindings.iter().for_each(|binding| _ = analysis.binding(binding, true));
        root.inspect(|&root| _ = analysis.free(root, true));
        analysis.placement
    }

    #[inline]
    pub(super) fn of(&self, var: Var) -> Storage {
        match var.index().checked_sub(self.outer_vars) {
            Some(own) => self.storage[own],
            None if var == Tree::INPUT => self.input,
            None => Storage::Static,
        }
    }

    fn set(&mut self, var: Var, storage: Storage) {
        match var.index().checked_sub(self.outer_vars) {
            Some(own) => self.storage[own] = storage,
            None => self.input = storage,
        }
    }

    #[inline]
    pub(super) fn is_constant(&self, id: ExprId) -> bool {
        self.constants[id]
    }
}

/// The variables of an expression that are not static.
#[derive(Clone, Copy)]
struct Free {
    /// The flat ones lie from here to the next such place, or the top, in [`Analysis::flat`].
    start: usize,
    /// The earliest time at which one of the linked ones was bound, even inside the expression.
    earliest_linked: u32,
}

struct Analysis<'t, 'a> {
    tree: &'t Tree<'a>,
    placement: Placement,
    flat: Vec<Var>,
    /// When each of the tree's own variables was bound. The input was at time 0.
    binder_times: Vec<u32>,
    /// The binders that have been passed.
    time: u32,
}

impl Analysis<'_, '_> {
    fn nothing(&self) -> Free {
        Free { start: self.flat.len(), earliest_linked: u32::MAX }
    }

    /// `at_top` says that the expression is the program's head, and so runs once.
    fn free(&mut self, id: ExprId, at_top: bool) -> Free {
        let (mut free, time) = (self.nothing(), self.time);
        self.tree.arena.meter.descend(|| match self.tree.exprs[id] {
            Expr::Var(var) => match self.placement.of(var) {
                Storage::Flat => self.flat.push(var),
                Storage::Linked => free.earliest_linked = self.binder_time(var),
                Storage::Static => {}
            },
            Expr::Lambda(lambda) => {
                lambda.params.iter().for_each(|&param| self.bind(param));
                free = self.free(lambda.body, false);
                lambda.params.iter().for_each(|&param| self.remove(free, param));
                let is_constant = |field| self.placement.is_constant(field);
                self.placement.constants[id] = self.is_closed(free, time)
                    && self.tree.as_constructor(lambda, is_constant).is_some();
            }
            Expr::Apply(head, bags) => {
                free = self.free(head, false);
                bags.iter().for_each(|bag| self.add_all(&mut free, bag.items()));
            }
            Expr::Sum(summands) => self.add_all(&mut free, summands),
            Expr::Let(bindings, body) => {
                free = self.bindings(bindings, body, at_top);
                self.placement.constants[id] = self.placement.is_constant(body)
                    && bindings.iter().all(|it| self.placement.of(it.var) == Storage::Static);
            }
        });
        free
    }

    #[inline(never)]
    fn bindings(&mut self, bindings: &[Binding], body: ExprId, at_top: bool) -> Free {
        let values: Vec<Free> = bindings.iter().map(|it| self.binding(it, at_top)).collect();
        let mut free = self.free(body, at_top);
        for (binding, mut value) in bindings.iter().zip(values).rev() {
            self.remove(free, binding.var);
            self.merge(&mut value, free);
            free = value;
        }
        free
    }

    fn binding(&mut self, binding: &Binding, at_top: bool) -> Free {
        let time = self.time;
        self.bind(binding.var);
        let free = self.free(binding.value, false);
        self.remove(free, binding.var);
        // A thunk under an abstraction is made at each call, lest its value outlive the call.
        let is_value =
            self.tree.is_lambda(binding.value) || self.placement.is_constant(binding.value);
        if self.is_closed(free, time) && (at_top || is_value) {
            self.placement.set(binding.var, Storage::Static);
        }
        free
    }

    fn bind(&mut self, var: Var) {
        self.time += 1;
        self.binder_times[var.index() - self.tree.outer_vars] = self.time;
    }

    fn binder_time(&self, var: Var) -> u32 {
        var.index().checked_sub(self.tree.outer_vars).map_or(0, |own| self.binder_times[own])
    }

    /// For the topmost set, of an expression that began at `time`.
    fn is_closed(&self, free: Free, time: u32) -> bool {
        free.start == self.flat.len() && free.earliest_linked > time
    }

    /// From the topmost set.
    fn remove(&mut self, free: Free, var: Var) {
        if let Some(position) = self.flat[free.start..].iter().position(|&other| other == var) {
            self.flat.swap_remove(free.start + position);
        }
    }

    fn add_all(&mut self, free: &mut Free, parts: &[ExprId]) {
        for &part in parts {
            let part = self.free(part, false);
            self.merge(free, part);
        }
    }

    /// Joins the topmost set to the one below it.
    fn merge(&mut self, free: &mut Free, top: Free) {
        for position in (top.start..self.flat.len()).rev() {
            if self.flat[free.start..top.start].contains(&self.flat[position]) {
                self.flat.swap_remove(position);
            }
        }
        free.earliest_linked = free.earliest_linked.min(top.earliest_linked);
        if self.flat.len() - free.start > MAX_CAPTURES {
            for var in self.flat.split_off(free.start) {
                self.placement.set(var, Storage::Linked);
                free.earliest_linked = free.earliest_linked.min(self.binder_time(var));
            }
        }
    }
}
