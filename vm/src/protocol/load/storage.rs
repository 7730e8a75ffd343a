//! Decides where each variable is kept.
//!
//! Closures are flat, which is safe for space. Under many nested binders that would make them
//! quadratic in size, so a variable that would crowd a closure is kept in a linked environment.

use index_vec::IndexVec;
use lampi_ir::deeper;

use super::block::MAX_CAPTURES;
use super::tree::{Argument, Binding, Expr, ExprId, Tree, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    /// Copied into each closure that uses it.
    Flat,
    /// Made once, at load time.
    Static,
    /// In the linked environment.
    Far,
}

pub(super) fn storage(
    tree: &Tree,
    root: ExprId,
    free: impl Iterator<Item = Var>,
) -> IndexVec<Var, Storage> {
    let mut analysis =
        Analysis { tree, storage: index_vec::index_vec![Storage::Flat; tree.vars()] };
    free.chain([Tree::FAIL, Tree::OK]).for_each(|var| analysis.storage[var] = Storage::Static);
    analysis.free(root, true);
    analysis.storage
}

/// The variables of an expression that are not static.
#[derive(Default)]
struct Free {
    flat: Vec<Var>,
    /// Whether it uses a far one, even one that it binds itself.
    far: bool,
}

struct Analysis<'a> {
    tree: &'a Tree,
    storage: IndexVec<Var, Storage>,
}

impl Analysis<'_> {
    /// `at_top` says that the expression is the program's head, and so runs once.
    fn free(&mut self, id: ExprId, at_top: bool) -> Free {
        deeper(|| match &self.tree.exprs[id] {
            Expr::Var(var) => match self.storage[*var] {
                Storage::Flat => Free { flat: vec![*var], far: false },
                storage => Free { flat: Vec::new(), far: storage == Storage::Far },
            },
            Expr::Lambda(lambda) => {
                let mut free = self.free(lambda.body, false);
                lambda.params.iter().for_each(|param| free.flat.retain(|var| var != param));
                free
            }
            Expr::Apply(head, bags) => {
                self.all([head].into_iter().chain(bags.iter().flat_map(Argument::items)))
            }
            Expr::Sum(summands) => self.all(summands.iter()),
            Expr::Let(bindings, body) => {
                let values: Vec<Free> =
                    bindings.iter().map(|binding| self.binding(binding, at_top)).collect();
                let mut free = self.free(*body, at_top);
                for (binding, value) in bindings.iter().zip(values).rev() {
                    free.flat.retain(|&var| var != binding.var);
                    self.merge(&mut free, value);
                }
                free
            }
        })
    }

    fn binding(&mut self, binding: &Binding, at_top: bool) -> Free {
        let mut free = self.free(binding.value, false);
        free.flat.retain(|&var| var != binding.var);
        // A thunk under an abstraction is made at each call, lest its value outlive the call.
        if free.flat.is_empty() && !free.far && (at_top || self.tree.is_lambda(binding.value)) {
            self.storage[binding.var] = Storage::Static;
        }
        free
    }

    fn all<'a>(&mut self, parts: impl Iterator<Item = &'a ExprId>) -> Free {
        let mut free = Free::default();
        for &part in parts {
            let part = self.free(part, false);
            self.merge(&mut free, part);
        }
        free
    }

    fn merge(&mut self, free: &mut Free, mut other: Free) {
        if other.flat.len() > free.flat.len() {
            std::mem::swap(free, &mut other);
        }
        other.flat.retain(|var| !free.flat.contains(var));
        free.flat.append(&mut other.flat);
        free.far |= other.far;
        if free.flat.len() > MAX_CAPTURES {
            free.flat.drain(..).for_each(|var| self.storage[var] = Storage::Far);
            free.far = true;
        }
    }
}
