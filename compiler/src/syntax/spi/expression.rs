//! Integer expressions and `if`.

use lampi_ir::integer::{self, Comparison, Operator, Sort};
use lampi_ir::process::{Condition, Expression, Node, NodeId, Operation};
use lampi_ir::{Span, deeper};

use super::Parser;
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::cursor::Parse;
use crate::syntax::lexer::{Kind, Token};

type Postfix = Vec<(Operation, Span)>;

fn operator(token: Token) -> Option<Operator> {
    Some(match token.kind {
        Kind::Mark('+') => Operator::Add,
        Kind::Mark('-' | '−') => Operator::Subtract,
        Kind::Mark('*' | '×') => Operator::Multiply,
        Kind::Mark('/') => Operator::Divide,
        Kind::Mark('%') => Operator::Remainder,
        _ => return None,
    })
}

fn starts_comparison(token: Token) -> bool {
    matches!(token.kind, Kind::Mark('=' | '!' | '<' | '>' | '≠' | '≤' | '≥'))
}

/// The first of `tokens` that is no part of one expression, and the brackets that are open there.
fn after_expression<'a>(tokens: impl Iterator<Item = Token<'a>>) -> Option<(Token<'a>, usize)> {
    let (mut open, mut after_operand) = (0, false);
    let mut tokens = tokens.peekable();
    while let Some(token) = tokens.next() {
        match token.kind {
            Kind::Mark('(') if !after_operand => open += 1,
            Kind::Mark(')') if after_operand && open > 0 => open -= 1,
            Kind::Mark('^') if tokens.next().is_some() => {}
            Kind::Word if !after_operand => after_operand = true,
            _ if operator(token).is_some() => after_operand = false,
            _ => return Some((token, open)),
        }
    }
    None
}

impl Parser<'_> {
    /// Tells `if (n) < 1 then ...` from an instance of a definition called `if`.
    pub(super) fn is_condition_ahead(&self) -> bool {
        after_expression(self.cursor.ahead())
            .is_some_and(|(next, _)| starts_comparison(next) || next.text == "then")
    }

    /// `if e cmp e then P else P`
    #[inline(never)]
    pub(super) fn conditional(&mut self) -> Parse<NodeId> {
        self.cursor.descend()?;
        let start = self.cursor.token.span;
        let condition = self.condition()?;
        self.keyword("then", start)?;
        let then = deeper(|| self.prefixed())?;
        self.keyword("else", start)?;
        let otherwise = deeper(|| self.prefixed())?;
        self.cursor.ascend();
        Ok(self.push(Node::If(condition, then, otherwise), start))
    }

    #[inline(never)]
    fn keyword(&mut self, word: &str, start: Span) -> Parse<()> {
        if self.cursor.take_word(word) {
            return Ok(());
        }
        let help = match word {
            "then" => "a condition is one comparison; for two, put one `if` inside another",
            _ => {
                "write `if a < b then P else Q`, with brackets around a branch that has `|` or `+`"
            }
        };
        let error = self.cursor.unexpected(&format!("`{word}`"));
        Err(error.with_label(start, "in this `if`").with_help(help))
    }

    /// `if e cmp e`, where the comparison may be in brackets.
    #[inline(never)]
    fn condition(&mut self) -> Parse<Box<Condition>> {
        let comparison = after_expression(self.cursor.ahead()).filter(|it| starts_comparison(it.0));
        self.cursor.advance();
        let mut brackets = Vec::new();
        while brackets.len() < comparison.map_or(0, |it| it.1) && self.cursor.at('(') {
            brackets.push(self.cursor.open('(')?);
        }
        let (left, comparison, right) = (self.integer()?, self.comparison()?, self.integer()?);
        brackets.into_iter().rev().try_for_each(|bracket| self.cursor.close(bracket))?;
        Ok(Box::new(Condition { left, comparison, right }))
    }

    fn comparison(&mut self) -> Parse<Comparison> {
        let first = self.cursor.token;
        let is_its_equals =
            |next: Token| next.kind == Kind::Mark('=') && next.span.start == first.span.end;
        let has_equals = self.cursor.ahead().next().is_some_and(is_its_equals);
        let comparison = match (first.kind, has_equals) {
            (Kind::Mark('='), true) => Comparison::Equal,
            (Kind::Mark('!'), true) | (Kind::Mark('≠'), false) => Comparison::NotEqual,
            (Kind::Mark('<'), false) => Comparison::Less,
            (Kind::Mark('<'), true) | (Kind::Mark('≤'), false) => Comparison::AtMost,
            (Kind::Mark('>'), false) => Comparison::Greater,
            (Kind::Mark('>'), true) | (Kind::Mark('≥'), false) => Comparison::AtLeast,
            _ => {
                return Err(self
                    .cursor
                    .unexpected("a comparison")
                    .with_help("the comparisons are `==`, `!=`, `<`, `<=`, `>` and `>=`"));
            }
        };
        (0..=usize::from(has_equals)).for_each(|_| _ = self.cursor.advance());
        Ok(comparison)
    }

    /// `(e)` in `put x(e)`
    pub(super) fn bracketed_integer(&mut self) -> Parse<Expression> {
        let parenthesis = self.cursor.open('(').map_err(|error| {
            error.with_help("the value stands in brackets, as in `put x(1). P`")
        })?;
        let value = self.integer()?;
        self.cursor.close(parenthesis).map(|()| value)
    }

    fn integer(&mut self) -> Parse<Expression> {
        let expression = self.expression()?;
        self.require_integers(&expression).map(|()| expression)
    }

    pub(super) fn require_integers(&mut self, expression: &Expression) -> Parse<()> {
        expression.0.iter().try_for_each(|&(operation, span)| match operation {
            Operation::Variable(name) => self.require_sort(name, Sort::Integer, span),
            _ => Ok(()),
        })
    }

    /// An expression whose names may be of any sort.
    pub(super) fn expression(&mut self) -> Parse<Expression> {
        let mut postfix = Vec::new();
        self.operations(0, &mut postfix).map(|()| Expression(postfix.into()))
    }

    /// Operands between operators that bind tighter than `loosest`.
    fn operations(&mut self, loosest: u8, postfix: &mut Postfix) -> Parse<()> {
        let start = self.cursor.token.span;
        self.operand(postfix)?;
        while let Some(operator) =
            operator(self.cursor.token).filter(|it| it.precedence() > loosest)
        {
            self.cursor.advance();
            self.operations(operator.precedence(), postfix)?;
            postfix.push((Operation::Apply(operator), start.to(self.cursor.last)));
        }
        Ok(())
    }

    fn operand(&mut self, postfix: &mut Postfix) -> Parse<()> {
        self.count()?;
        self.cursor.descend()?;
        let start = self.cursor.token.span;
        if self.cursor.at('(') {
            let parenthesis = self.cursor.open('(')?;
            deeper(|| self.operations(0, postfix))?;
            self.cursor.close(parenthesis)?;
        } else if operator(self.cursor.token) == Some(Operator::Subtract) {
            self.cursor.advance();
            self.negation(start, postfix)?;
        } else if self.at_name() {
            let (name, span) = self.occurrence()?;
            postfix.push((Operation::Variable(name), span));
        } else {
            postfix.push(self.literal("", start)?);
        }
        self.cursor.ascend();
        Ok(())
    }

    /// The negation of a number is a number, so that the least integer can be written.
    fn negation(&mut self, start: Span, postfix: &mut Postfix) -> Parse<()> {
        if self.cursor.token.kind == Kind::Word && !self.at_name() {
            return self.literal("-", start).map(|literal| postfix.push(literal));
        }
        deeper(|| self.operand(postfix))?;
        let span = start.to(self.cursor.last);
        match postfix.last_mut() {
            Some(last)
                if let Operation::Integer(value) = last.0
                    && let Ok(negated) = integer::negate(value) =>
            {
                *last = (Operation::Integer(negated), span);
            }
            _ => postfix.push((Operation::Negate, span)),
        }
        Ok(())
    }

    #[inline(never)]
    fn literal(&mut self, sign: &str, start: Span) -> Parse<(Operation, Span)> {
        if self.cursor.token.kind != Kind::Word {
            return Err(self.cursor.unexpected("a number, a name or `(`"));
        }
        let (digits, span) = (self.cursor.advance().text, start.to(self.cursor.last));
        let value = format!("{sign}{}", digits.replace('_', "")).parse().ok();
        if let Some(value) = value.filter(|&value| integer::is_in_range(value)) {
            return Ok((Operation::Integer(value), span));
        }
        let is_number = digits.chars().all(|digit| digit.is_ascii_digit() || digit == '_');
        let fault = if is_number { "overflows the range of integers" } else { "is not a number" };
        Err(Diagnostic::error(format!("`{sign}{}` {fault}", abridged(digits)))
            .with_label(span, "")
            .with_help(format!("an integer is decimal, from {} to {}", integer::MIN, integer::MAX)))
    }
}
