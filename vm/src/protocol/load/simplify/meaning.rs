//! What the simplifier knows of a variable.

use crate::protocol::load::tree::{Argument, Expr, ExprId, Lambda, Tree, Var};

/// The largest function that is copied to its callers.
const SMALL_FUNCTION: usize = 24;
/// Copies may double a program. That of a function like `cons` mostly ends as a constant, with no
/// code, and so counts for one part in this many.
const CONSTRUCTOR_DISCOUNT: usize = 8;

/// The copies of functions that an expression lies in.
#[derive(Clone, Copy)]
pub(super) struct Depth(pub(super) u8);

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Unknown,
    Alias(Var),
    /// Its one use is to be replaced by this, which has not been simplified yet.
    Moved(ExprId, Depth),
    /// `arity` is 0 if it has a demand, or more parameters than are counted.
    Function {
        arity: u16,
        small: Option<Small>,
    },
}

/// A function that may be copied to its callers.
#[derive(Clone, Copy)]
pub(super) struct Small {
    pub(super) code: ExprId,
    pub(super) size: u8,
    /// What a copy takes of the program's growth.
    pub(super) cost: u8,
    pub(super) in_library: bool,
}

pub(super) fn meaning(tree: &Tree, value: ExprId, may_copy: bool) -> Meaning {
    let Expr::Lambda(lambda) = tree.exprs[value] else { return Meaning::Unknown };
    let arity = if lambda.demand.is_some() { 0 } else { lambda.params.len() };
    let size = may_copy.then(|| tree.size_up_to(value, SMALL_FUNCTION)).flatten();
    let small = size.map(|size| {
        let cost =
            if builds_data(tree, lambda) { size.div_ceil(CONSTRUCTOR_DISCOUNT) } else { size };
        Small { code: value, size: size as u8, cost: cost as u8, in_library: false }
    });
    Meaning::Function { arity: arity.try_into().unwrap_or(0), small }
}

/// Whether it is `\a1 .. an k. k F1 .. Fm`, with only other variables and constructors as fields.
fn builds_data(tree: &Tree, lambda: Lambda) -> bool {
    let Expr::Apply(head, fields) = tree.exprs[lambda.body] else { return false };
    let last = lambda.params[0];
    let is_field = |field: &ExprId| match tree.exprs[*field] {
        Expr::Var(var) => var != last,
        Expr::Lambda(selector) => tree.as_constructor(selector, |_| false).is_some(),
        _ => false,
    };
    tree.as_var(head) == Some(last) && fields.iter().flat_map(Argument::items).all(is_field)
}
