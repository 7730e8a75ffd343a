//! Church numerals whose size follows their digits.

use hashbrown::HashMap;
use lampi_ir::Span;
use lampi_ir::term::{Definition, DefinitionId, Node, NodeId, Var};

use crate::syntax::cursor::Parse;
use crate::syntax::tree::TermBuilder;

/// A number of up to this many digits is written out, as `\f x. f (f x)`.
const PLAIN_DIGITS: usize = 2;

/// The numerals of one term. Each is a definition, named as it was written.
#[derive(Default)]
pub(super) struct Numerals<'a>(HashMap<&'a str, DefinitionId>);

impl<'a> Numerals<'a> {
    /// With m for the digits so far, a further digit d makes `\f x. f^d (m (10 f) x)`.
    pub fn define(
        &mut self,
        number: &'a str,
        span: Span,
        tree: &mut TermBuilder,
    ) -> Parse<DefinitionId> {
        if let Some(&definition) = self.0.get(number) {
            return Ok(definition);
        }
        let digits = number.trim_start_matches('0');
        let (first, further) = digits.split_at(digits.len().min(PLAIN_DIGITS));
        let times = first.parse().unwrap_or(0);
        let mut body = iterate(times, span, tree, |tree, _, x| tree.variable(x, span))?;
        for digit in further.bytes() {
            let ten = self.define("10", span, tree)?;
            body = iterate(digit - b'0', span, tree, |tree, f, x| {
                let (ten, f) = (tree.push(Node::Defined(ten), span)?, tree.variable(f, span)?);
                let ten_times = tree.apply(ten, f, span)?;
                let (function, x) = (tree.apply(body, ten_times, span)?, tree.variable(x, span)?);
                tree.apply(function, x, span)
            })?;
        }
        let definition = tree.definitions.push(Definition { name: number.into(), body });
        self.0.insert(number, definition);
        Ok(definition)
    }
}

/// `\f x. f^times start`, where `start` is built from f and x.
fn iterate(
    times: u8,
    span: Span,
    tree: &mut TermBuilder,
    start: impl FnOnce(&mut TermBuilder, Var, Var) -> Parse<NodeId>,
) -> Parse<NodeId> {
    let (f, x) = (tree.bind("f"), tree.bind("x"));
    let mut body = start(tree, f, x)?;
    for _ in 0..times {
        let function = tree.variable(f, span)?;
        body = tree.apply(function, body, span)?;
    }
    let body = tree.push(Node::Abs(x, body), span)?;
    tree.push(Node::Abs(f, body), span)
}
