//! Protocol code as a tree that the loader can rewrite.
//!
//! Here a variable stands for one server: a slot, a lone linear resource, or a bag of two or more
//! that is still open. Each use runs that server afresh, so putting a server's code in the place
//! of its name never changes a count.

use index_vec::IndexVec;
use lampi_ir::SlotIndex;

use super::block::MAX_ARITY;
use super::meter::Arena;

index_vec::define_index_type! {
    pub(super) struct ExprId = u32;
}
index_vec::define_index_type! {
    /// Each binder in the program has its own.
    pub(super) struct Var = u32;
}

/// What the passes' tables take for each variable, all together.
pub(super) const VAR_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub(super) enum Expr<'a> {
    Var(Var),
    Lambda(Lambda<'a>),
    /// The bags are in the order in which they are applied.
    Apply(ExprId, &'a [Argument<'a>]),
    /// Each binding is in scope in the later ones.
    Let(&'a [Binding], ExprId),
    Sum(&'a [ExprId]),
}

#[derive(Clone, Copy)]
pub(super) struct Lambda<'a> {
    /// Last parameter first.
    pub(super) params: &'a [Var],
    pub(super) body: ExprId,
    /// With a demand, all the parameters come out of one bag. Without, each is a plain bag's slot.
    pub(super) demand: Option<&'a Demand<'a>>,
}

/// As [`super::block::Demand`].
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub(super) shared: u32,
    pub(super) slots: &'a [SlotIndex],
}

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    /// No linear resource, and one slot.
    Plain(ExprId),
    /// That many linear resources, and then the slots.
    Bag { linear: u32, items: &'a [ExprId] },
}

impl Argument<'_> {
    #[inline]
    pub(super) fn items(&self) -> &[ExprId] {
        match self {
            Self::Plain(slot) => std::slice::from_ref(slot),
            Self::Bag { items, .. } => items,
        }
    }

    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        matches!(self, Self::Plain(_))
    }

    #[inline]
    pub(super) fn linear(&self) -> u32 {
        if let Self::Bag { linear, .. } = *self { linear } else { 0 }
    }

    #[inline]
    pub(super) fn map<'a>(
        self,
        arena: &'a Arena,
        mut change: impl FnMut(ExprId) -> ExprId,
    ) -> Argument<'a> {
        match self {
            Self::Plain(slot) => Argument::Plain(change(slot)),
            Self::Bag { linear, items } => {
                Argument::Bag { linear, items: arena.list(items.iter().map(|&item| change(item))) }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) var: Var,
    pub(super) value: ExprId,
    pub(super) recursive: bool,
}

pub(super) struct Tree<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) exprs: IndexVec<ExprId, Expr<'a>>,
    vacant: Vec<ExprId>,
    /// The variables that there were before this tree.
    pub(super) outer_vars: usize,
    vars: usize,
}

impl<'a> Tree<'a> {
    pub(super) const FAIL: Var = Var::from_raw_unchecked(0);
    pub(super) const OK: Var = Var::from_raw_unchecked(1);
    /// The input list, if the program is applied to one.
    pub(super) const INPUT: Var = Var::from_raw_unchecked(2);
    pub(super) const BUILTIN_VARS: usize = 3;

    pub(super) fn new(arena: &'a Arena<'a>, outer_vars: usize) -> Self {
        Self { arena, exprs: IndexVec::new(), vacant: Vec::new(), outer_vars, vars: outer_vars }
    }

    pub(super) fn vars(&self) -> usize {
        self.vars
    }

    #[inline]
    pub(super) fn fresh(&mut self) -> Var {
        self.arena.count(VAR_BYTES);
        self.vars += 1;
        Var::new(self.vars - 1)
    }

    #[inline]
    pub(super) fn add(&mut self, expr: Expr<'a>) -> ExprId {
        let Some(id) = self.vacant.pop() else {
            self.arena.count(size_of::<Expr>());
            return self.exprs.push(expr);
        };
        self.exprs[id] = expr;
        id
    }

    #[inline]
    pub(super) fn var(&mut self, var: Var) -> ExprId {
        self.add(Expr::Var(var))
    }

    /// Takes an expression out for good, so that its place can be used again.
    #[inline]
    pub(super) fn take(&mut self, id: ExprId) -> Expr<'a> {
        self.vacant.push(id);
        self.exprs[id]
    }

    #[inline]
    pub(super) fn as_var(&self, id: ExprId) -> Option<Var> {
        if let Expr::Var(var) = self.exprs[id] { Some(var) } else { None }
    }

    #[inline]
    pub(super) fn is_lambda(&self, id: ExprId) -> bool {
        matches!(self.exprs[id], Expr::Lambda(_))
    }

    /// For Scott's encoding of a constructor, `\x1 .. xn. xi F1 .. Fm`: i from 0, and the fields.
    /// Each field is a variable from outside, or a term that `is_constant`.
    pub(super) fn as_constructor(
        &self,
        lambda: Lambda,
        is_constant: impl Fn(ExprId) -> bool,
    ) -> Option<(usize, &'a [Argument<'a>])> {
        let (head, fields) = match self.exprs[lambda.body] {
            Expr::Apply(head, bags) => (head, bags),
            _ => (lambda.body, &[][..]),
        };
        if lambda.demand.is_some() || lambda.params.len().max(fields.len()) > MAX_ARITY {
            return None;
        }
        let head = self.as_var(head)?;
        let chosen = lambda.params.iter().rev().position(|&param| param == head)?;
        let is_field = |bag: &Argument| match *bag {
            Argument::Plain(slot) => match self.as_var(slot) {
                Some(var) => !lambda.params.contains(&var),
                None => is_constant(slot),
            },
            Argument::Bag { .. } => false,
        };
        fields.iter().all(is_field).then_some((chosen, fields))
    }

    /// The number of nodes and parameters, if it is at most `limit`.
    pub(super) fn size_up_to(&self, root: ExprId, limit: usize) -> Option<usize> {
        self.left_after(root, limit).map(|left| limit - left)
    }

    fn left_after(&self, id: ExprId, allowance: usize) -> Option<usize> {
        let left = allowance.checked_sub(1)?;
        let after = |left, &part: &ExprId| self.left_after(part, left);
        match self.exprs[id] {
            Expr::Var(_) => Some(left),
            Expr::Lambda(lambda) => after(left.checked_sub(lambda.params.len())?, &lambda.body),
            Expr::Apply(head, bags) => {
                bags.iter().flat_map(Argument::items).try_fold(after(left, &head)?, after)
            }
            Expr::Let(bindings, body) => {
                bindings.iter().map(|binding| &binding.value).try_fold(after(left, &body)?, after)
            }
            Expr::Sum(summands) => summands.iter().try_fold(left, after),
        }
    }

    /// A copy, with fresh binders, of a small expression of `source`, or else of this tree.
    pub(super) fn copy(
        &mut self,
        source: Option<&Tree>,
        id: ExprId,
        renamed: &mut Vec<(Var, Var)>,
    ) -> ExprId {
        let arena = self.arena;
        let expr = match source.map_or_else(|| self.exprs[id], |source| source.exprs[id]) {
            Expr::Var(var) => {
                Expr::Var(renamed.iter().find(|pair| pair.0 == var).map_or(var, |pair| pair.1))
            }
            Expr::Lambda(Lambda { params, body, demand }) => Expr::Lambda(Lambda {
                params: arena.list(params.iter().map(|&param| self.rename(param, renamed))),
                body: self.copy(source, body, renamed),
                demand: demand.map(|&Demand { shared, slots }| {
                    arena.one(Demand { shared, slots: arena.list(slots.iter().copied()) })
                }),
            }),
            Expr::Apply(head, bags) => {
                let mut copy = |part| self.copy(source, part, renamed);
                Expr::Apply(
                    copy(head),
                    arena.list(bags.iter().map(|bag| bag.map(arena, &mut copy))),
                )
            }
            Expr::Let(bindings, body) => {
                let bindings = arena.list(bindings.iter().map(|&binding| Binding {
                    var: self.rename(binding.var, renamed),
                    value: self.copy(source, binding.value, renamed),
                    ..binding
                }));
                Expr::Let(bindings, self.copy(source, body, renamed))
            }
            Expr::Sum(parts) => {
                Expr::Sum(arena.list(parts.iter().map(|&part| self.copy(source, part, renamed))))
            }
        };
        self.add(expr)
    }

    /// Keeps a small expression of `source`, for later trees to copy. Its binders get numbers that
    /// differ from its free variables, which is all that copying needs.
    pub(super) fn adopt(&mut self, source: &Tree, id: ExprId) -> ExprId {
        self.vars = source.vars;
        self.copy(Some(source), id, &mut Vec::new())
    }

    fn rename(&mut self, var: Var, renamed: &mut Vec<(Var, Var)>) -> Var {
        let fresh = self.fresh();
        renamed.push((var, fresh));
        fresh
    }
}
