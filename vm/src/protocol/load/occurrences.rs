//! Occurrence analysis: counts the uses of each variable, drops the bindings that have none, and settles recursion.

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub(super) count: u32,
    /// Whether some use lies under an abstraction that its binder does not, and so may run often.
    pub(super) under_lambda: bool,
    /// Whether the last use that was counted has bags waiting on it.
    pub(super) applied: bool,
    /// The abstractions around its binder.
    depth: u32,
}

#[derive(Default)]
pub(super) struct Occurrences {
    pub(super) usage: IndexVec<Var, Usage>,
    /// Whether a recursive binding that is still no abstraction will stay so, and must be unrolled.
    is_last: bool,
    /// Where a binding that may be unrolled names itself.
    recursive_uses: HashMap<Var, Vec<ExprId>>,
}

impl Occurrences {
    /// Leaves no recursive binding but of an abstraction.
    pub(super) fn finish(&mut self, tree: &mut Tree, root: ExprId) {
        self.is_last = true;
        self.count(tree, root);
        self.is_last = false;
        self.recursive_uses.clear();
    }

    pub(super) fn count(&mut self, tree: &mut Tree, root: ExprId) {
        self.usage.resize(tree.vars(), Usage::default());
        self.visit(tree, root, 0, false);
    }

    #[inline]
    fn visit(&mut self, tree: &mut Tree, id: ExprId, depth: u32, applied: bool) {
        if let Expr::Var(var) = tree.exprs[id] {
            let usage = &mut self.usage[var];
            usage.count += 1;
            usage.under_lambda |= depth != usage.depth;
            usage.applied = applied;
            self.note_use(Some(var), id);
        } else {
            tree.arena.meter.descend(|| self.visit_parts(tree, id, depth, applied));
        }
    }

    fn visit_parts(&mut self, tree: &mut Tree, id: ExprId, depth: u32, applied: bool) {
        match tree.exprs[id] {
            Expr::Var(_) => {}
            Expr::Lambda(lambda) => {
                lambda.params.iter().for_each(|&param| self.bind(param, depth + 1));
                self.visit(tree, lambda.body, depth + 1, false);
            }
            Expr::Apply(head, bags) => {
                self.visit(tree, head, depth, true);
                for bag in bags {
                    bag.items().iter().for_each(|&item| self.visit(tree, item, depth, false));
                }
            }
            Expr::Let(bindings, body) => {
                bindings.iter().for_each(|binding| self.bind(binding.var, depth));
                self.visit(tree, body, depth, applied);
                tree.exprs[id] = match self.live_bindings(tree, bindings, depth) {
                    [] => {
                        self.note_use(tree.as_var(body), id);
                        tree.exprs[body]
                    }
                    live => Expr::Let(live, body),
                };
            }
            Expr::Sum(summands) => {
                summands.iter().for_each(|&part| self.visit(tree, part, depth, false))
            }
        }
    }

    #[inline]
    fn note_use(&mut self, var: Option<Var>, id: ExprId) {
        if self.is_last
            && let Some(uses) = var.and_then(|var| self.recursive_uses.get_mut(&var))
        {
            uses.push(id);
        }
    }

    fn bind(&mut self, var: Var, depth: u32) {
        self.usage[var] = Usage { depth, ..Usage::default() };
    }

    #[inline(never)]
    fn live_bindings<'a>(
        &mut self,
        tree: &mut Tree<'a>,
        bindings: &[Binding],
        depth: u32,
    ) -> &'a [Binding] {
        let mut live = Vec::with_capacity(bindings.len());
        for &binding in bindings.iter().rev() {
            match self.usage[binding.var].count {
                0 => {}
                // It may be unrolled, and then it lies under an abstraction.
                _ if binding.recursive => {
                    self.recursive_binding(tree, binding, depth + 1, &mut live)
                }
                _ => {
                    self.visit(tree, binding.value, depth, false);
                    live.push(binding);
                }
            }
        }
        tree.arena.list(live.into_iter().rev())
    }

    /// Adds to `live`, last first, what a recursive binding becomes.
    fn recursive_binding(
        &mut self,
        tree: &mut Tree,
        mut binding: Binding,
        depth: u32,
        live: &mut Vec<Binding>,
    ) {
        let outside = self.usage[binding.var].count;
        if self.is_last && !tree.is_lambda(binding.value) {
            self.recursive_uses.insert(binding.var, Vec::new());
        }
        // A function may be defined beside it; if that makes no use of it, both can be bound in a row.
        if let Expr::Let(beside, function) = tree.exprs[binding.value]
            && tree.is_lambda(function)
        {
            beside.iter().for_each(|binding| self.bind(binding.var, depth));
            self.visit(tree, function, depth, false);
            let with_function = self.usage[binding.var].count;
            let beside = self.live_bindings(tree, beside, depth);
            if self.usage[binding.var].count == with_function {
                live.push(Binding {
                    value: function,
                    recursive: with_function > outside,
                    ..binding
                });
                return live.extend(beside.iter().rev());
            }
            tree.exprs[binding.value] = Expr::Let(beside, function);
        } else {
            self.visit(tree, binding.value, depth, false);
        }
        binding.recursive = self.usage[binding.var].count > outside;
        if self.is_last && binding.recursive && !tree.is_lambda(binding.value) {
            let (again, bindings) = unroll(tree, binding);
            for id in self.recursive_uses.remove(&binding.var).unwrap_or_default() {
                tree.exprs[id] = Expr::Var(again);
            }
            return live.extend(bindings);
        }
        live.push(binding);
    }
}

/// Makes `x = M` into `x = g ()` after `g = \_. let y = g () in M`, with y for x in M.
///
/// Only an abstraction is tied in a knot. A stream that was would keep every cell between its own
/// reader and the program's, where the fixed point as written makes them again.
fn unroll(tree: &mut Tree, Binding { var, value, .. }: Binding) -> (Var, [Binding; 2]) {
    let (generator, unused, again) = (tree.fresh(), tree.fresh(), tree.fresh());
    let [outer, inner] = [var, again].map(|var| {
        let (head, slot) = (tree.var(generator), tree.var(Tree::FAIL));
        Binding {
            var,
            value: tree
                .add(Expr::Apply(head, tree.arena.list([Argument::Plain(slot)].into_iter()))),
            recursive: false,
        }
    });
    let body = tree.add(Expr::Let(tree.arena.list([inner].into_iter()), value));
    let function = tree.add(Expr::Lambda(Lambda {
        params: tree.arena.list([unused].into_iter()),
        body,
        demand: None,
    }));
    (again, [outer, Binding { var: generator, value: function, recursive: true }])
}
