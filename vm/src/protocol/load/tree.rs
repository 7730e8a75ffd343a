//! Protocol code as a tree that the loader can rewrite.
//!
//! Here a variable stands for one server: a slot, a lone linear resource, or a bag of two or more
//! that is still open. Each use runs that server afresh, so putting a server's code in the place
//! of its name never changes a count.

use index_vec::IndexVec;

use super::block::Demand;

index_vec::define_index_type! {
    pub(super) struct ExprId = u32;
}
index_vec::define_index_type! {
    /// Each binder has its own.
    pub(super) struct Var = u32;
}

#[derive(Clone)]
pub(super) enum Expr {
    Var(Var),
    Lambda(Lambda),
    /// The bags are in the order in which they are applied.
    Apply(ExprId, Vec<Argument>),
    /// Each binding is in scope in the later ones.
    Let(Vec<Binding>, ExprId),
    Sum(Vec<ExprId>),
}

#[derive(Clone)]
pub(super) struct Lambda {
    /// Last parameter first, so that the first one is cheap to add and to take.
    pub(super) params: Vec<Var>,
    pub(super) body: ExprId,
    /// With a demand, all the parameters come out of one bag. Without, each is a plain bag's slot.
    pub(super) demand: Option<Box<Demand>>,
}

#[derive(Clone)]
pub(super) enum Argument {
    /// No linear resource, and one slot.
    Plain(ExprId),
    /// That many linear resources, and then the slots.
    Bag { linear: u32, items: Box<[ExprId]> },
}

impl Argument {
    pub(super) fn items(&self) -> &[ExprId] {
        match self {
            Self::Plain(slot) => std::slice::from_ref(slot),
            Self::Bag { items, .. } => items,
        }
    }

    pub(super) fn map(mut self, mut change: impl FnMut(ExprId) -> ExprId) -> Self {
        match &mut self {
            Self::Plain(slot) => *slot = change(*slot),
            Self::Bag { items, .. } => items.iter_mut().for_each(|item| *item = change(*item)),
        }
        self
    }
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) var: Var,
    pub(super) value: ExprId,
    pub(super) recursive: bool,
}

pub(super) struct Tree {
    pub(super) exprs: IndexVec<ExprId, Expr>,
    vacant: Vec<ExprId>,
    vars: usize,
}

impl Tree {
    pub(super) const FAIL: Var = Var::from_raw_unchecked(0);
    pub(super) const OK: Var = Var::from_raw_unchecked(1);
    /// The input list, if the program is applied to one.
    pub(super) const INPUT: Var = Var::from_raw_unchecked(2);

    pub(super) fn new() -> Self {
        Self { exprs: IndexVec::new(), vacant: Vec::new(), vars: Self::INPUT.index() + 1 }
    }

    pub(super) fn vars(&self) -> usize {
        self.vars
    }

    pub(super) fn fresh(&mut self) -> Var {
        self.vars += 1;
        Var::new(self.vars - 1)
    }

    pub(super) fn add(&mut self, expr: Expr) -> ExprId {
        let Some(id) = self.vacant.pop() else { return self.exprs.push(expr) };
        self.exprs[id] = expr;
        id
    }

    pub(super) fn var(&mut self, var: Var) -> ExprId {
        self.add(Expr::Var(var))
    }

    /// Takes an expression out, to be put back in the same place.
    pub(super) fn borrow(&mut self, id: ExprId) -> Expr {
        std::mem::replace(&mut self.exprs[id], Expr::Var(Self::FAIL))
    }

    /// Takes an expression out for good.
    pub(super) fn take(&mut self, id: ExprId) -> Expr {
        self.vacant.push(id);
        self.borrow(id)
    }

    pub(super) fn as_var(&self, id: ExprId) -> Option<Var> {
        if let Expr::Var(var) = self.exprs[id] { Some(var) } else { None }
    }

    pub(super) fn is_lambda(&self, id: ExprId) -> bool {
        matches!(self.exprs[id], Expr::Lambda(_))
    }

    /// The number of nodes and parameters, if it is at most `limit`.
    pub(super) fn size_up_to(&self, root: ExprId, limit: usize) -> Option<usize> {
        let (mut size, mut todo) = (0, vec![root]);
        while let Some(id) = todo.pop() {
            size += 1;
            match &self.exprs[id] {
                Expr::Var(_) => {}
                Expr::Lambda(lambda) => {
                    size += lambda.params.len();
                    todo.push(lambda.body);
                }
                Expr::Apply(head, bags) => {
                    todo.extend(bags.iter().flat_map(Argument::items).chain([head]).take(limit));
                }
                Expr::Let(bindings, body) => {
                    todo.extend(
                        bindings.iter().map(|binding| binding.value).chain([*body]).take(limit),
                    );
                }
                Expr::Sum(summands) => todo.extend(summands.iter().take(limit)),
            }
            if size + todo.len() > limit {
                return None;
            }
        }
        Some(size)
    }

    /// A copy of a small expression, with fresh binders.
    pub(super) fn copy(&mut self, id: ExprId, renamed: &mut Vec<(Var, Var)>) -> ExprId {
        let mut expr = self.exprs[id].clone();
        match &mut expr {
            Expr::Var(var) => {
                *var = renamed.iter().find(|(old, _)| old == var).map_or(*var, |pair| pair.1)
            }
            Expr::Lambda(lambda) => {
                lambda.params.iter_mut().for_each(|param| self.rename(param, renamed));
                lambda.body = self.copy(lambda.body, renamed);
            }
            Expr::Apply(head, bags) => {
                *head = self.copy(*head, renamed);
                *bags =
                    bags.drain(..).map(|bag| bag.map(|item| self.copy(item, renamed))).collect();
            }
            Expr::Let(bindings, body) => {
                for binding in bindings {
                    self.rename(&mut binding.var, renamed);
                    binding.value = self.copy(binding.value, renamed);
                }
                *body = self.copy(*body, renamed);
            }
            Expr::Sum(summands) => {
                summands.iter_mut().for_each(|part| *part = self.copy(*part, renamed))
            }
        }
        self.add(expr)
    }

    fn rename(&mut self, var: &mut Var, renamed: &mut Vec<(Var, Var)>) {
        let fresh = self.fresh();
        renamed.push((std::mem::replace(var, fresh), fresh));
    }
}
