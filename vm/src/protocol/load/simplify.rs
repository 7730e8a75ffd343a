//! β and inlining at load time.
//!
//! No rewrite here moves work under an abstraction or out of one, so what is cached stays the same.
//! None touches a bag of two or more, so every count does too.

use index_vec::IndexVec;
use lampi_ir::deeper;

use super::occurrences::Occurrences;
use super::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};

const PASSES: usize = 3;
/// The largest function that is copied to its callers.
const SMALL_FUNCTION: usize = 24;
/// How many copies may lie inside each other, which stops a function that is applied to itself.
const INLINING_DEPTH: u8 = 6;
/// What one call may grow to through the copies that it leads to.
const GROWTH_PER_CALL: usize = 300;
/// The most bindings that are allocated early so that a slot is a value and not a thunk.
const EAGER_BINDINGS: usize = 3;

pub(super) fn simplify(tree: &mut Tree, mut root: ExprId) -> ExprId {
    let mut growth = 2000 + tree.exprs.len().min(200_000);
    for _ in 0..PASSES {
        let mut occurrences = Occurrences::default();
        occurrences.count(tree, root);
        let meanings = index_vec::index_vec![Meaning::Unknown; tree.vars()];
        let mut pass = Pass {
            tree,
            occurrences,
            meanings,
            bindings: Vec::new(),
            growth,
            growth_here: 0,
            once: true,
        };
        root = pass.reduce(root, Depth(0));
        root = pass.wrap(0, root);
        growth = pass.growth;
    }
    Occurrences::finish(tree, root);
    root
}

/// The copies of functions that an expression lies in.
#[derive(Clone, Copy)]
struct Depth(u8);

#[derive(Clone, Copy)]
enum Meaning {
    Unknown,
    Alias(Var),
    /// Its one use is to be replaced by this, which has not been simplified yet.
    Moved(ExprId, Depth),
    /// `arity` is 0 if it has a demand; `small` is its code and size.
    Function {
        arity: usize,
        small: Option<(ExprId, usize)>,
    },
}

/// The bags that wait on the expression at hand, next one last, none of them simplified yet.
type Waiting = Vec<(Argument, Depth)>;

struct Pass<'a> {
    tree: &'a mut Tree,
    occurrences: Occurrences,
    meanings: IndexVec<Var, Meaning>,
    /// Simplified bindings that have not been put around their scope yet.
    bindings: Vec<Binding>,
    growth: usize,
    growth_here: usize,
    /// Whether the code at hand is under no abstraction.
    once: bool,
}

impl Pass<'_> {
    /// Simplifies an expression, and leaves the bindings at its head in `self.bindings`.
    fn reduce(&mut self, id: ExprId, depth: Depth) -> ExprId {
        deeper(|| self.reduce_head(id, depth))
    }

    fn reduce_head(&mut self, mut id: ExprId, mut depth: Depth) -> ExprId {
        let mut waiting = Waiting::new();
        loop {
            match self.tree.take(id) {
                Expr::Apply(head, bags) => {
                    waiting.extend(bags.into_iter().rev().map(|bag| (bag, depth)));
                    id = head;
                }
                Expr::Let(bindings, body) => {
                    bindings.into_iter().for_each(|binding| self.bind(binding, depth, false));
                    id = body;
                }
                Expr::Lambda(mut lambda) => {
                    self.beta(&mut lambda, &mut waiting);
                    if !lambda.params.is_empty() {
                        let function = self.lambda(lambda, depth);
                        return self.apply(function, waiting);
                    }
                    id = lambda.body;
                }
                Expr::Sum(summands) => {
                    let summands =
                        summands.into_iter().map(|part| self.enclosed(part, depth)).collect();
                    let sum = self.tree.add(Expr::Sum(summands));
                    return self.apply(sum, waiting);
                }
                Expr::Var(var) => {
                    let var = if let Meaning::Alias(original) = self.meanings[var] {
                        original
                    } else {
                        var
                    };
                    (id, depth) = match self.meanings[var] {
                        Meaning::Moved(value, depth) => (value, depth),
                        Meaning::Function { arity, small } if !waiting.is_empty() => {
                            match small.and_then(|code| self.copy(code, depth)) {
                                Some(copy) => (copy, Depth(depth.0 + 1)),
                                None => return self.call(var, arity, waiting),
                            }
                        }
                        _ => return self.call(var, 0, waiting),
                    };
                }
            }
        }
    }

    fn enclosed(&mut self, id: ExprId, depth: Depth) -> ExprId {
        let mark = self.bindings.len();
        let body = self.reduce(id, depth);
        self.wrap(mark, body)
    }

    fn wrap(&mut self, mark: usize, body: ExprId) -> ExprId {
        if self.bindings.len() == mark {
            return body;
        }
        self.tree.add(Expr::Let(self.bindings.split_off(mark), body))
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

    fn lambda(&mut self, lambda: Lambda, depth: Depth) -> ExprId {
        let once = std::mem::replace(&mut self.once, false);
        let body = self.enclosed(lambda.body, depth);
        self.once = once;
        self.tree.add(Expr::Lambda(Lambda { body, ..lambda }))
    }

    /// Binds as many of the parameters as the waiting bags give with no choice and no failure.
    fn beta(&mut self, lambda: &mut Lambda, waiting: &mut Waiting) {
        let linear =
            |bag: &Argument| if let Argument::Bag { linear, .. } = bag { *linear } else { 0 };
        let mut values = Vec::new();
        if let Some(demand) = &lambda.demand {
            let fits = |(bag, _): &mut (Argument, Depth)| {
                linear(bag) == demand.shared && demand.shared <= 1
            };
            if let Some((bag, depth)) = waiting.pop_if(fits) {
                let (resources, slots) = bag.items().split_at(linear(&bag) as usize);
                let items = demand.slots.iter().map(|index| slots.get(index.0 as usize - 1));
                values.extend(
                    [resources.first()].into_iter().chain(items).map(|item| (item.copied(), depth)),
                );
            }
        } else {
            while values.len() < lambda.params.len()
                && let Some((bag, depth)) = waiting.pop_if(|(bag, _)| linear(bag) == 0)
            {
                values.push((bag.items().first().copied(), depth));
            }
        }
        let left = lambda.params.len() - values.len();
        for (var, (value, depth)) in lambda.params.drain(left..).rev().zip(values) {
            let value = value.unwrap_or_else(|| self.tree.var(Tree::FAIL));
            self.bind(Binding { var, value, recursive: false }, depth, left > 0);
        }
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
                self.meanings[var] = self.meaning(value, false);
                let value = self.enclosed(value, depth);
                self.bindings.push(Binding { var, value, recursive });
                self.meaning(value, false)
            }
            1 if runs_once || usage.applied && self.tree.is_lambda(value) => {
                Meaning::Moved(value, depth)
            }
            _ => {
                let value = self.eagerly(value, depth);
                self.tree.as_var(value).map(Meaning::Alias).unwrap_or_else(|| {
                    self.bindings.push(Binding { var, value, recursive });
                    self.meaning(value, true)
                })
            }
        };
    }

    fn meaning(&self, value: ExprId, may_copy: bool) -> Meaning {
        let Expr::Lambda(lambda) = &self.tree.exprs[value] else { return Meaning::Unknown };
        let arity = if lambda.demand.is_some() { 0 } else { lambda.params.len() };
        let size = self.tree.size_up_to(value, SMALL_FUNCTION).filter(|_| may_copy);
        Meaning::Function { arity, small: size.map(|size| (value, size)) }
    }

    fn copy(&mut self, (code, size): (ExprId, usize), depth: Depth) -> Option<ExprId> {
        if depth.0 == 0 {
            self.growth_here = GROWTH_PER_CALL;
        }
        if depth.0 >= INLINING_DEPTH || size > self.growth.min(self.growth_here) {
            return None;
        }
        self.growth -= size;
        self.growth_here -= size;
        let copy = self.tree.copy(code, &mut Vec::new());
        self.occurrences.count(self.tree, copy);
        self.meanings.resize(self.tree.vars(), Meaning::Unknown);
        Some(copy)
    }

    /// Applies a variable, whose arity is 0 if it is not known.
    fn call(&mut self, function: Var, arity: usize, mut waiting: Waiting) -> ExprId {
        let mut bags = Vec::new();
        while bags.len() < arity
            && let Some((bag, depth)) = waiting.pop_if(|(bag, _)| matches!(bag, Argument::Plain(_)))
        {
            bags.push(bag.map(|slot| self.eagerly(slot, depth)));
        }
        let head = self.tree.var(function);
        if bags.is_empty() {
            return self.apply(head, waiting);
        }
        if waiting.is_empty() && (bags.len() + 1..=super::block::MAX_ARITY).contains(&arity) {
            return self.partial_call(head, bags, arity);
        }
        bags.extend(self.bags(waiting));
        self.tree.add(Expr::Apply(head, bags))
    }

    /// `f a` as the value `\b c. f a b c`.
    fn partial_call(&mut self, head: ExprId, bags: Vec<Argument>, arity: usize) -> ExprId {
        let mut bags: Vec<_> =
            bags.into_iter().map(|bag| bag.map(|slot| self.named(slot))).collect();
        let params: Vec<Var> = (bags.len()..arity).map(|_| self.fresh()).collect();
        bags.extend(params.iter().rev().map(|&param| Argument::Plain(self.tree.var(param))));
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

    fn apply(&mut self, head: ExprId, waiting: Waiting) -> ExprId {
        if waiting.is_empty() {
            return head;
        }
        let bags = self.bags(waiting);
        self.tree.add(Expr::Apply(head, bags))
    }

    /// These may be the branches of a case, of which one runs, so nothing is taken out of them.
    fn bags(&mut self, waiting: Waiting) -> Vec<Argument> {
        waiting
            .into_iter()
            .rev()
            .map(|(bag, depth)| bag.map(|item| self.enclosed(item, depth)))
            .collect()
    }
}
