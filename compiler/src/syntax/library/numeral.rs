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
pub(super) struct Numerals(HashMap<String, DefinitionId>);

impl Numerals {
    pub fn define(
        &mut self,
        number: &str,
        span: Span,
        tree: &mut TermBuilder,
    ) -> Parse<DefinitionId> {
        if let Some(&definition) = self.0.get(number) {
            return Ok(definition);
        }
        let body = Builder { numerals: self, tree, span }.numeral(number)?;
        let definition = tree.definitions.push(Definition { name: number.into(), body });
        self.0.insert(number.to_owned(), definition);
        Ok(definition)
    }
}

struct Builder<'a> {
    numerals: &'a mut Numerals,
    tree: &'a mut TermBuilder,
    span: Span,
}

impl Builder<'_> {
    /// A long number is cut near its middle, so that the term is shallow as well as small.
    fn numeral(&mut self, number: &str) -> Parse<NodeId> {
        let digits = number.trim_start_matches('0');
        let (f, x) = (self.tree.bind("f"), self.tree.bind("x"));
        let mut body = self.tree.variable(x, self.span)?;
        if digits.len() <= PLAIN_DIGITS {
            for _ in 0..digits.parse().unwrap_or(0) {
                let function = self.tree.variable(f, self.span)?;
                body = self.apply(function, body)?;
            }
        } else {
            let zeros = 1 << (digits.len() - 1).ilog2();
            let (high, low) = digits.split_at(digits.len() - zeros);
            body = self.halves((high, low), f, body)?;
        }
        let body = self.tree.push(Node::Abs(x, body), self.span)?;
        self.tree.push(Node::Abs(f, body), self.span)
    }

    /// `low f (high (p f) x)`, where p is the power of ten at the cut. That is `q (q f) x` in turn,
    /// where q has half its zeros.
    fn halves(&mut self, (high, low): (&str, &str), f: Var, x: NodeId) -> Parse<NodeId> {
        let is_round = low.bytes().all(|digit| digit == b'0');
        let (high, zeros) = match (high, is_round) {
            ("1", true) => (self.power_of_ten(low.len() / 2)?, low.len() / 2),
            _ => (self.part(high)?, low.len()),
        };
        let power = self.power_of_ten(zeros)?;
        let large_step = self.iterated(power, f)?;
        let large_steps = self.apply(high, large_step)?;
        let body = self.apply(large_steps, x)?;
        if is_round {
            return Ok(body);
        }
        let low = self.part(low)?;
        let small_steps = self.iterated(low, f)?;
        self.apply(small_steps, body)
    }

    /// There are few short numbers, so a long one shares them.
    fn part(&mut self, digits: &str) -> Parse<NodeId> {
        match digits.trim_start_matches('0') {
            short if short.len() <= PLAIN_DIGITS => self.shared(short),
            long => self.numeral(long),
        }
    }

    fn power_of_ten(&mut self, zeros: usize) -> Parse<NodeId> {
        self.shared(&format!("1{}", "0".repeat(zeros)))
    }

    fn shared(&mut self, number: &str) -> Parse<NodeId> {
        let definition = self.numerals.define(number, self.span, self.tree)?;
        self.tree.push(Node::Defined(definition), self.span)
    }

    /// `numeral f`
    fn iterated(&mut self, numeral: NodeId, f: Var) -> Parse<NodeId> {
        let f = self.tree.variable(f, self.span)?;
        self.apply(numeral, f)
    }

    fn apply(&mut self, function: NodeId, argument: NodeId) -> Parse<NodeId> {
        self.tree.apply(function, argument, self.span)
    }
}
