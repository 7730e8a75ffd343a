//! β and inlining at load time.
//!
//! No rewrite here moves work under an abstraction or out of one, so what is cached stays the same.
//! None touches a bag of two or more, so every count does too.

mod meaning;
mod pass;

use index_vec::IndexVec;

use super::meter::Arena;
use super::occurrences::Occurrences;
use super::tree::{Binding, Expr, ExprId, Tree, Var};
use crate::run::machine::Fault;
use meaning::{Depth, Meaning, Small, meaning};
use pass::Pass;

const PASSES: usize = 3;

/// What is carried from one part of the program to the next.
pub(super) struct Simplifier<'l> {
    passes: usize,
    occurrences: Occurrences,
    meanings: IndexVec<Var, Meaning>,
    /// The small functions of earlier parts.
    library: Tree<'l>,
    /// What copies may still add to the program. The first parts may take a little in advance.
    growth: usize,
}

impl<'l> Simplifier<'l> {
    pub(super) fn new(arena: &'l Arena<'l>, optimises: bool) -> Self {
        Self {
            passes: if optimises { PASSES } else { 0 },
            occurrences: Occurrences::default(),
            meanings: IndexVec::new(),
            library: Tree::new(arena, 0),
            growth: 2000,
        }
    }

    pub(super) fn term(&mut self, tree: &mut Tree, mut root: ExprId) -> Result<ExprId, Fault> {
        self.growth += tree.exprs.len();
        let meter = tree.arena.meter;
        for _ in 0..self.passes {
            self.occurrences.count(tree, root);
            meter.check()?;
            self.forget_meanings(tree);
            let Self { library, occurrences, meanings, growth, .. } = self;
            let mut pass = Pass::new(tree, library, occurrences, meanings, growth);
            root = pass.enclosed(root, Depth(0));
            meter.check()?;
            if !pass.has_changed {
                break;
            }
        }
        self.occurrences.finish(tree, root);
        meter.check().map(|()| root)
    }

    /// Gives the bindings that a definition becomes, of which its own is the last.
    pub(super) fn definition(
        &mut self,
        tree: &mut Tree,
        mut definition: Binding,
    ) -> Result<Vec<Binding>, Fault> {
        definition.value = self.term(tree, definition.value)?;
        let mut bindings: Vec<Binding> = Vec::new();
        if let Expr::Let(beside, body) = tree.exprs[definition.value]
            && (tree.is_lambda(body) || tree.as_var(body).is_some())
        {
            bindings.extend(beside);
            definition.value = body;
        }
        self.forget_meanings(tree);
        for binding in &bindings {
            self.meanings[binding.var] = meaning(tree, binding.value, false);
        }
        self.meanings[definition.var] = match meaning(tree, definition.value, true) {
            Meaning::Function { arity, small: Some(small) } => {
                let code = self.library.adopt(tree, small.code);
                Meaning::Function { arity, small: Some(Small { code, in_library: true, ..small }) }
            }
            other => tree.as_var(definition.value).map_or(other, Meaning::Alias),
        };
        bindings.push(definition);
        Ok(bindings)
    }

    /// Of the tree's own variables.
    fn forget_meanings(&mut self, tree: &Tree) {
        self.meanings.truncate(tree.outer_vars);
        self.meanings.resize(tree.vars(), Meaning::Unknown);
    }
}
