//! Reads verified protocol code into a [`Tree`], and finds the fixed points in it.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::bytecode::{Level, Protocol, ProtocolCode};
use lampi_ir::outcome::{Occurrence, Variable};
use lampi_ir::{SlotIndex, deeper};

use super::block::Demand;
use super::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};

pub(super) struct Built {
    pub(super) tree: Tree,
    pub(super) root: ExprId,
    pub(super) free: Vec<(Var, Occurrence)>,
    /// Whether it has a sum or a bag of two or more.
    pub(super) may_choose: bool,
}

pub(super) fn build(protocol: &ProtocolCode) -> Built {
    let mut builder = Builder {
        code: &protocol.code,
        at: 0,
        tree: Tree::new(),
        scope: protocol.free.iter().map(|_| Uses::new()).collect(),
        use_counts: IndexVec::new(),
        self_applications: HashMap::new(),
        may_choose: false,
    };
    let root = builder.expr();
    let free = builder.scope.into_iter().zip(0..).flat_map(|(uses, position)| {
        uses.into_iter()
            .map(move |(slot, var)| (var, Occurrence { variable: Variable::Free(position), slot }))
    });
    Built { tree: builder.tree, root, free: free.collect(), may_choose: builder.may_choose }
}

/// The variable for each way in which a binder is used: linearly, or by a slot.
type Uses = BTreeMap<Option<SlotIndex>, Var>;

/// An expression, and the instructions that it was read from.
type Part = (ExprId, Range<usize>);

struct Builder<'a> {
    code: &'a [Protocol],
    at: usize,
    tree: Tree,
    scope: Vec<Uses>,
    use_counts: IndexVec<Var, u32>,
    /// The applications that begin `x x`.
    self_applications: HashMap<Var, Vec<ExprId>>,
    may_choose: bool,
}

impl Builder<'_> {
    fn expr(&mut self) -> ExprId {
        self.at += 1;
        deeper(|| match self.code[self.at - 1] {
            Protocol::Abstract { shared } => self.abstraction(shared),
            Protocol::Apply { linear, slots } => {
                let function = self.part();
                self.application(function, linear, slots)
            }
            Protocol::Substitute { shared, linear, slots } => {
                let function = (self.abstraction(shared), 0..0);
                self.application(function, linear, slots)
            }
            Protocol::Define => {
                let slot = self.expr();
                let function = self.abstraction(0);
                self.apply(function, Argument::Plain(slot))
            }
            Protocol::FetchLinear { var } => self.fetch(var, None),
            Protocol::FetchSlot { var, index } => self.fetch(var, Some(index)),
            Protocol::Sum { summands } => {
                self.may_choose = true;
                let summands = (0..summands).map(|_| self.expr()).collect();
                self.tree.add(Expr::Sum(summands))
            }
            Protocol::Fail => self.tree.var(Tree::FAIL),
            Protocol::Succeed => self.tree.var(Tree::OK),
        })
    }

    fn part(&mut self) -> Part {
        let start = self.at;
        (self.expr(), start..self.at)
    }

    fn fetch(&mut self, level: Level, slot: Option<SlotIndex>) -> ExprId {
        let var = *self.scope[level.0 as usize].entry(slot).or_insert_with(|| self.tree.fresh());
        self.use_counts.resize(self.tree.vars(), 0);
        self.use_counts[var] += 1;
        self.tree.var(var)
    }

    fn abstraction(&mut self, shared: u32) -> ExprId {
        self.scope.push(Uses::new());
        let body = self.expr();
        let mut uses = self.scope.pop().unwrap_or_default();
        if shared == 0 && uses.keys().all(|&slot| slot == Some(SlotIndex::FIRST)) {
            let param = uses.into_values().next().unwrap_or_else(|| self.tree.fresh());
            if let Expr::Lambda(Lambda { params, demand: None, .. }) = &mut self.tree.exprs[body] {
                params.push(param);
                return body;
            }
            return self.tree.add(Expr::Lambda(Lambda { params: vec![param], body, demand: None }));
        }
        uses.entry(None).or_insert_with(|| self.tree.fresh());
        let demand =
            Some(Box::new(Demand { shared, slots: uses.keys().flatten().copied().collect() }));
        self.tree.add(Expr::Lambda(Lambda {
            params: uses.into_values().rev().collect(),
            body,
            demand,
        }))
    }

    fn application(&mut self, function: Part, linear: u32, slots: u32) -> ExprId {
        if (linear, slots) == (0, 1) {
            let slot = self.part();
            return self
                .fixed_point(&function, &slot)
                .unwrap_or_else(|| self.apply(function.0, Argument::Plain(slot.0)));
        }
        self.may_choose |= linear > 1;
        let resources: Vec<Part> = (0..linear).map(|_| self.part()).collect();
        let (bindings, mut items) = self.name_equal_resources(&resources);
        items.extend((0..slots).map(|_| self.expr()));
        let applied = self.apply(function.0, Argument::Bag { linear, items: items.into() });
        if bindings.is_empty() { applied } else { self.tree.add(Expr::Let(bindings, applied)) }
    }

    /// Gives resources with equal code one server, so that the machine sees them as equal.
    fn name_equal_resources(&mut self, resources: &[Part]) -> (Vec<Binding>, Vec<ExprId>) {
        let mut lengths = HashMap::<usize, u32>::new();
        resources.iter().for_each(|(_, range)| *lengths.entry(range.len()).or_default() += 1);
        let mut items: Vec<ExprId> = resources.iter().map(|&(expr, _)| expr).collect();
        let (mut bindings, mut first_with_code) = (Vec::new(), HashMap::new());
        // Only code that has a rival of its length is hashed, which keeps nested bags from being quadratic.
        for (position, (_, range)) in
            resources.iter().enumerate().filter(|(_, part)| lengths[&part.1.len()] > 1)
        {
            let first = *first_with_code.entry(&self.code[range.clone()]).or_insert(position);
            if first != position {
                let var = self.tree.as_var(items[first]).unwrap_or_else(|| {
                    let var = self.tree.fresh();
                    let value = std::mem::replace(&mut items[first], self.tree.var(var));
                    bindings.push(Binding { var, value, recursive: false });
                    var
                });
                items[position] = self.tree.var(var);
            }
        }
        (bindings, items)
    }

    fn apply(&mut self, function: ExprId, bag: Argument) -> ExprId {
        if let Expr::Apply(_, bags) = &mut self.tree.exprs[function] {
            bags.push(bag);
            return function;
        }
        let argument = if let Argument::Plain(slot) = bag { self.tree.as_var(slot) } else { None };
        let applied = self.tree.add(Expr::Apply(function, vec![bag]));
        if let Some(var) = argument.filter(|&var| self.tree.as_var(function) == Some(var)) {
            self.self_applications.entry(var).or_default().push(applied);
        }
        applied
    }

    /// Reads `(\x. M) (\y. N)`, where x and y occur only as `x x` and `y y`, as M with `x x` bound
    /// recursively to N.
    fn fixed_point(&mut self, function: &Part, slot: &Part) -> Option<ExprId> {
        let (outer, inner) = (self.only_self_applied(function.0)?, self.only_self_applied(slot.0)?);
        self.rename_self_applications(inner, inner);
        self.rename_self_applications(outer, inner);
        let value = self.without_first_param(slot.0);
        let body = match self.code[function.1.clone()] == self.code[slot.1.clone()] {
            true => self.tree.var(inner),
            false => self.without_first_param(function.0),
        };
        Some(self.tree.add(Expr::Let(vec![Binding { var: inner, value, recursive: true }], body)))
    }

    fn only_self_applied(&self, function: ExprId) -> Option<Var> {
        let Expr::Lambda(Lambda { params, demand: None, .. }) = &self.tree.exprs[function] else {
            return None;
        };
        let &var = params.last()?;
        (self.use_counts.get(var) == Some(&(2 * self.self_applications.get(&var)?.len() as u32)))
            .then_some(var)
    }

    fn rename_self_applications(&mut self, var: Var, name: Var) {
        for application in self.self_applications.remove(&var).unwrap_or_default() {
            if let Expr::Apply(head, mut bags) = self.tree.borrow(application) {
                bags.remove(0);
                self.tree.exprs[head] = Expr::Var(name);
                self.tree.exprs[application] =
                    if bags.is_empty() { Expr::Var(name) } else { Expr::Apply(head, bags) };
            }
        }
    }

    fn without_first_param(&mut self, function: ExprId) -> ExprId {
        let Expr::Lambda(lambda) = &mut self.tree.exprs[function] else { return function };
        lambda.params.pop();
        if lambda.params.is_empty() { lambda.body } else { function }
    }
}
