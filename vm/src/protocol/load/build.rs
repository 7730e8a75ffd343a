//! Reads verified protocol code into a [`Tree`], and finds the fixed points in it.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::SlotIndex;
use lampi_ir::bytecode::{Level, Protocol, ProtocolCode};
use lampi_ir::outcome::{Occurrence, Variable};

use super::tree::{Argument, Binding, Demand, Expr, ExprId, Lambda, Tree, Var};

/// Goes through the code once, and may read it into several trees.
pub(super) struct Reader<'c> {
    code: &'c [Protocol],
    at: usize,
    free_levels: usize,
    /// The levels of the free variables and then of the definitions that were read alone.
    outer_levels: usize,
    binders: Vec<Uses>,
    use_counts: IndexVec<Var, u32>,
    ties_knots: bool,
    /// The uses of free variables that have been found, until they are taken.
    pub(super) free: Vec<(Var, Occurrence)>,
    /// Whether it has met a sum or a bag of two or more.
    pub(super) may_choose: bool,
}

/// The variable for each way in which a binder is used.
#[derive(Default)]
struct Uses {
    first_slot: Option<Var>,
    /// Linearly, or by a later slot.
    others: BTreeMap<Option<SlotIndex>, Var>,
}

/// An expression, and the instructions that it was read from.
type Part = (ExprId, Range<usize>);

impl<'c> Reader<'c> {
    pub(super) fn new(protocol: &'c ProtocolCode, ties_knots: bool) -> Self {
        Self {
            code: &protocol.code,
            at: 0,
            free_levels: protocol.free.len(),
            outer_levels: protocol.free.len(),
            binders: protocol.free.iter().map(|_| Uses::default()).collect(),
            use_counts: IndexVec::new(),
            ties_knots,
            free: Vec::new(),
            may_choose: false,
        }
    }

    /// The instructions that have not been read.
    pub(super) fn rest(&self) -> &'c [Protocol] {
        &self.code[self.at..]
    }

    /// Reads the [`Protocol::Define`] that the rest begins with, and binds it for all that follows.
    pub(super) fn definition(&mut self, tree: &mut Tree) -> Binding {
        self.at += 1;
        let (value, var) = (self.term(tree), tree.fresh());
        self.binders.push(Uses { first_slot: Some(var), ..Uses::default() });
        self.outer_levels += 1;
        Binding { var, value, recursive: false }
    }

    pub(super) fn term(&mut self, tree: &mut Tree) -> ExprId {
        let self_applications = HashMap::new();
        Builder { reader: self, tree, params: Vec::new(), self_applications }.expr()
    }
}

struct Builder<'r, 'c, 'a> {
    reader: &'r mut Reader<'c>,
    tree: &'r mut Tree<'a>,
    /// A buffer for the parameters of one abstraction.
    params: Vec<Var>,
    /// The applications that begin `x x`.
    self_applications: HashMap<Var, Vec<ExprId>>,
}

impl<'a> Builder<'_, '_, 'a> {
    fn expr(&mut self) -> ExprId {
        let expr = self.tree.arena.meter.descend(|| self.instruction());
        expr.unwrap_or_else(|| self.tree.var(Tree::FAIL))
    }

    fn instruction(&mut self) -> ExprId {
        let (start, arena) = (self.reader.at, self.tree.arena);
        self.reader.at += 1;
        match self.reader.code[start] {
            Protocol::Abstract { .. } => self.abstractions(start),
            Protocol::Apply { .. } => {
                let count = self.pass_run(|next| matches!(next, Protocol::Apply { .. }));
                let function = self.part();
                self.applications(function, start..start + 1 + count)
            }
            Protocol::Substitute { .. } => {
                let function = (self.abstractions(start), 0..0);
                self.applications(function, start..start + 1)
            }
            Protocol::Define => {
                let slot = arena.list([Argument::Plain(self.expr())].into_iter());
                let function = self.abstractions(start);
                self.tree.add(Expr::Apply(function, slot))
            }
            Protocol::FetchLinear { var } => self.fetch(var, None),
            Protocol::FetchSlot { var, index } => self.fetch(var, Some(index)),
            Protocol::Sum { summands } => {
                self.reader.may_choose = true;
                let summands = arena.list((0..summands).map(|_| self.expr()));
                self.tree.add(Expr::Sum(summands))
            }
            Protocol::Fail => self.tree.var(Tree::FAIL),
            Protocol::Succeed => self.tree.var(Tree::OK),
        }
    }

    /// Passes the next instructions while they are of one kind, and counts them.
    fn pass_run(&mut self, is_of_kind: impl Fn(&Protocol) -> bool) -> usize {
        let count = self.reader.rest().iter().take_while(|next| is_of_kind(next)).count();
        self.reader.at += count;
        count
    }

    fn part(&mut self) -> Part {
        let start = self.reader.at;
        (self.expr(), start..self.reader.at)
    }

    fn fetch(&mut self, Level(level): Level, slot: Option<SlotIndex>) -> ExprId {
        let Reader { binders, free, free_levels, outer_levels, use_counts, .. } = self.reader;
        let fresh = || {
            if (*free_levels..*outer_levels).contains(&(level as usize)) {
                // A definition has one slot.
                return Tree::FAIL;
            }
            let var = self.tree.fresh();
            if (level as usize) < *free_levels {
                free.push((var, Occurrence { variable: Variable::Free(level), slot }));
            }
            var
        };
        let uses = &mut binders[level as usize];
        let var = match slot {
            Some(SlotIndex::FIRST) => *uses.first_slot.get_or_insert_with(fresh),
            _ => *uses.others.entry(slot).or_insert_with(fresh),
        };
        use_counts.resize(self.tree.vars(), 0);
        use_counts[var] += 1;
        self.tree.var(var)
    }

    /// The body of the binder at `first`, with all the abstractions that it begins with.
    fn abstractions(&mut self, first: usize) -> ExprId {
        let (start, outer, arena) = (self.reader.at, self.reader.binders.len(), self.tree.arena);
        let count = self.pass_run(|next| matches!(next, Protocol::Abstract { .. }));
        for _ in (0..=count).take_while(|_| arena.meter.visit()) {
            arena.count(size_of::<Uses>());
            self.reader.binders.push(Uses::default());
        }
        let mut body = self.expr();
        for at in (start..start + count).rev().chain([first]).take_while(|_| arena.meter.visit()) {
            let uses = self.reader.binders.pop().unwrap_or_default();
            let shared = match self.reader.code[at] {
                Protocol::Abstract { shared } | Protocol::Substitute { shared, .. } => shared,
                _ => 0,
            };
            if shared == 0 && uses.others.is_empty() {
                self.params.push(uses.first_slot.unwrap_or_else(|| self.tree.fresh()));
            } else {
                body = self.plain_function(body);
                body = self.binder(shared, uses, body);
            }
        }
        self.reader.binders.truncate(outer);
        self.plain_function(body)
    }

    /// Puts the parameters that have been gathered, if any, around `body`.
    fn plain_function(&mut self, body: ExprId) -> ExprId {
        if self.params.is_empty() {
            return body;
        }
        let params = self.tree.arena.list(self.params.drain(..));
        self.tree.add(Expr::Lambda(Lambda { params, body, demand: None }))
    }

    #[inline(never)]
    fn binder(&mut self, shared: u32, uses: Uses, body: ExprId) -> ExprId {
        let (arena, mut all) = (self.tree.arena, uses.others);
        all.extend(uses.first_slot.map(|var| (Some(SlotIndex::FIRST), var)));
        all.entry(None).or_insert_with(|| self.tree.fresh());
        let slots: Vec<_> = all.keys().flatten().copied().collect();
        let demand = Some(arena.one(Demand { shared, slots: arena.list(slots.into_iter()) }));
        self.tree.add(Expr::Lambda(Lambda {
            params: arena.list(all.into_values().rev()),
            body,
            demand,
        }))
    }

    /// Reads the bags of the instructions at `run`, of which the last is applied first.
    fn applications(&mut self, function: Part, run: Range<usize>) -> ExprId {
        let (arena, mut bindings, mut first_end) = (self.tree.arena, Vec::new(), None);
        let start = self.reader.at;
        let mut bags = arena.list(run.rev().map(|at| {
            let bag = self.bag(self.reader.code[at], &mut bindings);
            first_end.get_or_insert(self.reader.at);
            bag
        }));
        let mut head = function.0;
        if let (Argument::Plain(slot), Some(end)) = (bags[0], first_end)
            && let Some(knot) = self.fixed_point(&function, &(slot, start..end))
        {
            (head, bags) = (knot, &bags[1..]);
        }
        let applied = self.apply(head, bags);
        if bindings.is_empty() {
            return applied;
        }
        self.tree.add(Expr::Let(arena.list(bindings.into_iter()), applied))
    }

    fn bag(&mut self, instruction: Protocol, bindings: &mut Vec<Binding>) -> Argument<'a> {
        match instruction {
            Protocol::Apply { linear, slots } | Protocol::Substitute { linear, slots, .. }
                if (linear, slots) != (0, 1) =>
            {
                self.full_bag(linear, slots, bindings)
            }
            _ => Argument::Plain(self.expr()),
        }
    }

    #[inline(never)]
    fn full_bag(&mut self, linear: u32, slots: u32, bindings: &mut Vec<Binding>) -> Argument<'a> {
        self.reader.may_choose |= linear > 1;
        let resources: Vec<Part> = (0..linear).map(|_| self.part()).collect();
        let mut items = self.name_equal_resources(&resources, bindings);
        items.extend((0..slots).map(|_| self.expr()));
        Argument::Bag { linear, items: self.tree.arena.list(items.into_iter()) }
    }

    /// Gives resources with equal code one server, so that the machine sees them as equal.
    #[inline(never)]
    fn name_equal_resources(
        &mut self,
        resources: &[Part],
        bindings: &mut Vec<Binding>,
    ) -> Vec<ExprId> {
        let mut lengths = HashMap::<usize, u32>::new();
        resources.iter().for_each(|(_, range)| *lengths.entry(range.len()).or_default() += 1);
        let mut items: Vec<ExprId> = resources.iter().map(|&(expr, _)| expr).collect();
        let (code, mut first_with_code) = (self.reader.code, HashMap::new());
        // Only code that has a rival of its length is hashed, which keeps nested bags from being quadratic.
        for (position, (_, range)) in
            resources.iter().enumerate().filter(|(_, part)| lengths[&part.1.len()] > 1)
        {
            let first = *first_with_code.entry(&code[range.clone()]).or_insert(position);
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
        items
    }

    fn apply(&mut self, head: ExprId, bags: &'a [Argument<'a>]) -> ExprId {
        let Some(&first) = bags.first() else { return head };
        let applied = self.tree.add(Expr::Apply(head, bags));
        if let (Argument::Plain(slot), Some(var)) = (first, self.tree.as_var(head))
            && self.tree.as_var(slot) == Some(var)
            && self.reader.ties_knots
        {
            self.self_applications.entry(var).or_default().push(applied);
        }
        applied
    }

    /// Reads `(\x. M) (\y. N)`, where x and y occur only as `x x` and `y y`, as M with `x x` bound
    /// recursively to N.
    #[inline(never)]
    fn fixed_point(&mut self, function: &Part, slot: &Part) -> Option<ExprId> {
        let (outer, inner) = (self.only_self_applied(function.0)?, self.only_self_applied(slot.0)?);
        self.rename_self_applications(inner, inner);
        self.rename_self_applications(outer, inner);
        let (value, code) = (self.without_first_param(slot.0), self.reader.code);
        let body = match code[function.1.clone()] == code[slot.1.clone()] {
            true => self.tree.var(inner),
            false => self.without_first_param(function.0),
        };
        let knot = [Binding { var: inner, value, recursive: true }];
        Some(self.tree.add(Expr::Let(self.tree.arena.list(knot.into_iter()), body)))
    }

    fn only_self_applied(&self, function: ExprId) -> Option<Var> {
        let Expr::Lambda(Lambda { params, demand: None, .. }) = self.tree.exprs[function] else {
            return None;
        };
        let &var = params.last()?;
        let uses = 2 * self.self_applications.get(&var)?.len() as u32;
        (self.reader.use_counts[var] == uses).then_some(var)
    }

    fn rename_self_applications(&mut self, var: Var, name: Var) {
        for application in self.self_applications.remove(&var).unwrap_or_default() {
            if let Expr::Apply(head, [_, bags @ ..]) = self.tree.exprs[application] {
                self.tree.exprs[head] = Expr::Var(name);
                self.tree.exprs[application] =
                    if bags.is_empty() { Expr::Var(name) } else { Expr::Apply(head, bags) };
            }
        }
    }

    fn without_first_param(&mut self, function: ExprId) -> ExprId {
        let Expr::Lambda(lambda) = &mut self.tree.exprs[function] else { return function };
        lambda.params.split_off_last();
        if lambda.params.is_empty() { lambda.body } else { function }
    }
}
