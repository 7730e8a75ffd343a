//! One pass of the simplifier, which runs the term as far as it can with what is known.

use index_vec::IndexVec;

use super::meaning::{Depth, Meaning, Small, meaning};
use crate::protocol::load::block::MAX_ARITY;
use crate::protocol::load::occurrences::Occurrences;
use crate::protocol::load::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};

/// How many copies may lie inside each other, which stops a function that is applied to itself.
const INLINING_DEPTH: u8 = 6;
/// What one call may grow to through the copies that it leads to.
const GROWTH_PER_CALL: usize = 300;
/// The most bindings that are allocated early so that a slot is a value and not a thunk.
const EAGER_BINDINGS: usize = 3;

pub(super) struct Pass<'p, 'a> {
    tree: &'p mut Tree<'a>,
    library: &'p Tree<'p>,
    occurrences: &'p mut Occurrences,
    meanings: &'p mut IndexVec<Var, Meaning>,
    /// The bags that wait on the expression at hand and on those around it, next one last, none of
    /// them simplified yet. A `base` is the number of those that wait further out.
    waiting: Vec<(Argument<'a>, Depth)>,
    /// A buffer for copying.
    renamed: Vec<(Var, Var)>,
    /// Whether another pass could find something new.
    pub(super) has_changed: bool,
    /// Simplified bindings that have not been put around their scope yet.
    bindings: Vec<Binding>,
    growth: &'p mut usize,
    growth_here: usize,
    /// Whether the code at hand is under no abstraction.
    once: bool,
}

impl<'p, 'a> Pass<'p, 'a> {
    pub(super) fn new(
        tree: &'p mut Tree<'a>,
        library: &'p Tree<'p>,
        occurrences: &'p mut Occurrences,
        meanings: &'p mut IndexVec<Var, Meaning>,
        growth: &'p mut usize,
    ) -> Self {
        Self {
            tree,
            library,
            occurrences,
            meanings,
            waiting: Vec::new(),
            renamed: Vec::new(),
            has_changed: false,
            bindings: Vec::new(),
            growth,
            growth_here: 0,
            once: true,
        }
    }

    /// Simplifies an expression, and leaves the bindings at its head in `self.bindings`.
    fn reduce(&mut self, id: ExprId, depth: Depth) -> ExprId {
        self.tree.arena.meter.descend(|| self.reduce_head(id, depth)).unwrap_or(id)
    }

    fn reduce_head(&mut self, mut id: ExprId, mut depth: Depth) -> ExprId {
        let (base, arena) = (self.waiting.len(), self.tree.arena);
        while arena.meter.visit() {
            match self.tree.take(id) {
                Expr::Apply(head, bags) => {
                    self.waiting.extend(bags.iter().rev().map(|&bag| (bag, depth)));
                    id = head;
                }
                Expr::Let(bindings, body) => {
                    bindings.iter().for_each(|&binding| self.bind(binding, depth, false));
                    id = body;
                }
                Expr::Lambda(mut lambda) => {
                    self.beta(&mut lambda, base);
                    if !lambda.params.is_empty() {
                        let function = self.lambda(lambda, depth);
                        return self.apply(function, base);
                    }
                    id = lambda.body;
                }
                Expr::Sum(summands) => {
                    let summands =
                        arena.list(summands.iter().map(|&part| self.enclosed(part, depth)));
                    let sum = self.tree.add(Expr::Sum(summands));
                    return self.apply(sum, base);
                }
                Expr::Var(var) => {
                    let var = if let Meaning::Alias(original) = self.meanings[var] {
                        original
                    } else {
                        var
                    };
                    (id, depth) = match self.meanings[var] {
                        Meaning::Moved(value, depth) => (value, depth),
                        Meaning::Function { arity, small } if self.waiting.len() > base => {
                            match small.and_then(|code| self.copy(code, depth)) {
                                Some(copy) => (copy, Depth(depth.0 + 1)),
                                None => return self.call(var, arity.into(), base),
                            }
                        }
                        _ => return self.call(var, 0, base),
                    };
                }
            }
        }
        id
    }

    /// Simplifies an expression, and keeps its bindings inside it.
    pub(super) fn enclosed(&mut self, id: ExprId, depth: Depth) -> ExprId {
        let mark = self.bindings.len();
        let body = self.reduce(id, depth);
        self.wrap(mark, body)
    }

    fn wrap(&mut self, mark: usize, body: ExprId) -> ExprId {
        if self.bindings.len() == mark {
            return body;
        }
        let bindings = self.tree.arena.list(self.bindings.drain(mark..));
        self.tree.add(Expr::Let(bindings, body))
    }

    /// Simplifies a slot, and if it is a value but for a few bindings, leaves those outside it.
    fn eagerly(&mut self, id: ExprId, depth: Depth) -> ExprId {
        let mark = self.bindings.len();
        let body = self.reduce(id, depth);
        let is_value = self.tree.is_lambda(body) || self.tree.as_var(body).is_some();
        if is_value && (self.once || self.bindings.len() - mark <= EAGER_BINDINGS) {
            body
        } else {
            self.wrap(mark, body)
        }
    }

    fn lambda(&mut self, lambda: Lambda<'a>, depth: Depth) -> ExprId {
        let once = std::mem::replace(&mut self.once, false);
        let body = self.enclosed(lambda.body, depth);
        self.once = once;
        self.tree.add(Expr::Lambda(Lambda { body, ..lambda }))
    }

    /// Binds as many of the parameters as the waiting bags give with no choice and no failure.
    fn beta(&mut self, lambda: &mut Lambda, base: usize) {
        let bags = &self.waiting[base..];
        let (bags, given) = match (lambda.demand, bags.last()) {
            (Some(demand), Some((bag, _)))
                if bag.linear() == demand.shared && demand.shared <= 1 =>
            {
                (1, lambda.params.len())
            }
            (Some(_), _) => (0, 0),
            (None, _) => {
                let next = bags.iter().rev().take(lambda.params.len());
                let count = next.take_while(|(bag, _)| bag.linear() == 0).count();
                (count, count)
            }
        };
        let (left, given) = lambda.params.split_at(lambda.params.len() - given);
        let top = self.waiting.len();
        for (index, &var) in given.iter().rev().enumerate() {
            let (bag, depth) = self.waiting[top - 1 - index.min(bags - 1)];
            let (resources, slots) = bag.items().split_at(bag.linear() as usize);
            let value = match lambda.demand {
                Some(_) if index == 0 => resources.first(),
                Some(demand) => slots.get(demand.slots[index - 1].0 as usize - 1),
                None => slots.first(),
            };
            let value = value.copied().unwrap_or_else(|| self.tree.var(Tree::FAIL));
            self.bind(Binding { var, value, recursive: false }, depth, !left.is_empty());
        }
        self.waiting.truncate(top - bags);
        self.has_changed |= bags > 0;
        lambda.params = left;
    }

    fn bind(
        &mut self,
        Binding { var, value, recursive }: Binding,
        depth: Depth,
        under_lambda: bool,
    ) {
        let usage = self.occurrences.usage[var];
        let runs_once = !usage.under_lambda && !under_lambda;
        self.meanings[var] = match usage.count {
            0 => Meaning::Unknown,
            _ if recursive => {
                self.meanings[var] = meaning(self.tree, value, false);
                let value = self.enclosed(value, depth);
                self.bindings.push(Binding { var, value, recursive });
                meaning(self.tree, value, false)
            }
            1 if runs_once || usage.applied && self.tree.is_lambda(value) => {
                self.has_changed = true;
                Meaning::Moved(value, depth)
            }
            _ => {
                let value = self.eagerly(value, depth);
                self.tree.as_var(value).map(Meaning::Alias).unwrap_or_else(|| {
                    self.bindings.push(Binding { var, value, recursive });
                    meaning(self.tree, value, true)
                })
            }
        };
    }

    fn copy(&mut self, small: Small, depth: Depth) -> Option<ExprId> {
        let (size, cost) = (usize::from(small.size), usize::from(small.cost));
        if depth.0 == 0 {
            self.growth_here = GROWTH_PER_CALL;
        }
        if depth.0 >= INLINING_DEPTH || size > self.growth_here || cost > *self.growth {
            return None;
        }
        *self.growth -= cost;
        self.growth_here -= size;
        self.renamed.clear();
        let source = small.in_library.then_some(self.library);
        let copy = self.tree.copy(source, small.code, &mut self.renamed);
        self.occurrences.count(self.tree, copy);
        self.meanings.resize(self.tree.vars(), Meaning::Unknown);
        Some(copy)
    }

    /// Applies a variable, whose arity is 0 if it is not known.
    fn call(&mut self, function: Var, arity: usize, base: usize) -> ExprId {
        let (head, count) = (self.tree.var(function), self.waiting.len() - base);
        let next = self.waiting[base..].iter().rev().take(arity);
        let args = next.take_while(|(bag, _)| bag.is_plain()).count();
        if count == 0 {
            return head;
        }
        let bags = self.bags(base, args);
        if args == count && (args + 1..=MAX_ARITY).contains(&arity) {
            return self.partial_call(head, bags, arity);
        }
        self.tree.add(Expr::Apply(head, bags))
    }

    /// `f a` as the value `\b c. f a b c`.
    #[inline(never)]
    fn partial_call(&mut self, head: ExprId, given: &[Argument], arity: usize) -> ExprId {
        let arena = self.tree.arena;
        let params = arena.list((given.len()..arity).map(|_| self.fresh()));
        let bags = arena.list((0..arity).map(|index| match given.get(index) {
            Some(bag) => bag.map(arena, |slot| self.named(slot)),
            None => Argument::Plain(self.tree.var(params[arity - 1 - index])),
        }));
        self.has_changed = true;
        let body = self.tree.add(Expr::Apply(head, bags));
        self.tree.add(Expr::Lambda(Lambda { params, body, demand: None }))
    }

    fn named(&mut self, value: ExprId) -> ExprId {
        if self.tree.as_var(value).is_some() {
            return value;
        }
        let var = self.fresh();
        self.bindings.push(Binding { var, value, recursive: false });
        self.tree.var(var)
    }

    fn fresh(&mut self) -> Var {
        self.meanings.push(Meaning::Unknown);
        self.tree.fresh()
    }

    fn apply(&mut self, head: ExprId, base: usize) -> ExprId {
        if self.waiting.len() == base {
            return head;
        }
        let bags = self.bags(base, 0);
        self.tree.add(Expr::Apply(head, bags))
    }

    /// Simplifies all that wait above `base`, of which the first `args` go to a known function. The
    /// others may be the branches of a case, of which one runs, so nothing is taken out of them.
    fn bags(&mut self, base: usize, args: usize) -> &'a [Argument<'a>] {
        let (arena, top) = (self.tree.arena, self.waiting.len());
        let bags = arena.list((0..top - base).map(|index| {
            let (bag, depth) = self.waiting[top - 1 - index];
            let simplify = if index < args { Self::eagerly } else { Self::enclosed };
            bag.map(arena, |item| simplify(self, item, depth))
        }));
        self.waiting.truncate(base);
        bags
    }
}
