//! Ordinary λ-terms, read with `x` as `x[1]` and `M N` as `M <; N>`.

use index_vec::IndexVec;
use lampi_ir::term::{Node, NodeId, Term, Var};
use lampi_ir::{Dialect, Span, deeper, limits};

use super::cursor::{Cursor, Parse, too_large};
use super::lexer::{Kind, Lexer, Token};
use super::scope::Scope;
use super::tree::TermBuilder;
use crate::diagnostic::Diagnostic;

pub(super) fn read(text: &str, part: Span) -> Parse<(Term, Vec<Diagnostic>)> {
    let cursor =
        Cursor::new(Lexer::new(text, part).with_lambda_ending_words(), limits::TERM_NESTING)?;
    let mut parser = Parser {
        cursor,
        tree: TermBuilder::ordinary(),
        scope: Scope::default(),
        is_used: IndexVec::new(),
    };
    let root = parser.term()?;
    parser.cursor.finish()?;
    let warnings =
        parser.scope.warnings("a `let` binds in order, and only up to the end of its body");
    Ok((parser.tree.finish(root, Dialect::Ordinary), warnings))
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    tree: TermBuilder,
    scope: Scope<'a>,
    is_used: IndexVec<Var, bool>,
}

/// `name = value`, in a `let`.
struct Binding {
    var: Var,
    value: NodeId,
    start: Span,
}

fn is_name(token: &Token<'_>) -> bool {
    token.kind == Kind::Word && !matches!(token.text, "let" | "in")
}

impl<'a> Parser<'a> {
    fn term(&mut self) -> Parse<NodeId> {
        self.cursor.descend()?;
        let term = deeper(|| {
            let start = self.cursor.token.span;
            let mut head = self.operand()?;
            while self.at_operand() {
                let argument = self.operand()?;
                head = self.tree.apply(head, argument, start.to(self.cursor.last))?;
            }
            Ok(head)
        });
        self.cursor.ascend();
        term
    }

    fn at_operand(&self) -> bool {
        matches!(self.cursor.token.kind, Kind::Word | Kind::Mark('(' | '\\'))
            && !self.cursor.at_word("in")
    }

    fn operand(&mut self) -> Parse<NodeId> {
        match self.cursor.token.kind {
            Kind::Mark('\\') => self.abstraction(),
            Kind::Mark('(') => {
                let parenthesis = self.cursor.open('(')?;
                let inner = self.term()?;
                self.cursor.close(parenthesis)?;
                Ok(inner)
            }
            _ if self.cursor.at_word("let") => self.bindings(),
            _ => self.variable(),
        }
    }

    #[inline(never)]
    fn variable(&mut self) -> Parse<NodeId> {
        let Token { text, span, .. } = self.name("a term")?;
        let var = self.scope.variable(text, span, &mut self.tree);
        self.is_used.resize(self.tree.names.len(), false);
        self.is_used[var] = true;
        self.tree.variable(var, span)
    }

    #[inline(never)]
    fn abstraction(&mut self) -> Parse<NodeId> {
        let binders = self.binders()?;
        let body = self.term()?;
        binders
            .into_iter()
            .try_rfold(body, |body, (var, start)| self.close_binder(var, body, start))
    }

    /// All the names up to a dot bind. Without a dot, only the first does.
    #[inline(never)]
    fn binders(&mut self) -> Parse<Vec<(Var, Span)>> {
        let after_names = self.cursor.ahead().find(|token| !is_name(token));
        let has_dot = after_names.is_some_and(|token| token.kind == Kind::Mark('.'));
        let mut start = self.cursor.advance().span;
        let mut binders = Vec::new();
        loop {
            let name = self.name("a name")?.text;
            binders.push((self.scope.bind(name, &mut self.tree), start));
            if !has_dot || self.cursor.take('.') {
                return Ok(binders);
            }
            if binders.len() > limits::TERM_NODES {
                return Err(too_large(limits::TERM_NODES, start));
            }
            start = self.cursor.token.span;
        }
    }

    /// `let a = M; b = N in P` is `(\a. (\b. P) N) M`.
    #[inline(never)]
    fn bindings(&mut self) -> Parse<NodeId> {
        let keyword = self.cursor.advance().span;
        let mut bindings = Vec::new();
        while !self.cursor.take_word("in") {
            bindings.push(self.binding()?);
            let has_ended = self.cursor.take(';') && is_name(&self.cursor.token);
            if !has_ended && !self.cursor.at_word("in") {
                return Err(self.unfinished_let(keyword));
            }
        }
        let body = self.term()?;
        bindings.into_iter().try_rfold(body, |body, Binding { var, value, start }| {
            let function = self.close_binder(var, body, start)?;
            self.tree.apply(function, value, start.to(self.cursor.last))
        })
    }

    /// A value that names itself is its fixed point.
    fn binding(&mut self) -> Parse<Binding> {
        let Token { text: name, span: start, .. } = self.name("a name to define")?;
        self.cursor
            .expect('=')
            .map_err(|error| error.with_help("write `let f = \\x. M; g = N in P`"))?;
        self.scope.note_definition(name);
        let itself = self.scope.bind(name, &mut self.tree);
        let value = self.term()?;
        if self.is_used.get(itself) != Some(&true) {
            return Ok(Binding { var: itself, value, start });
        }
        let function = self.close_binder(itself, value, start)?;
        let fix = self.fixed_point_combinator(start)?;
        let value = self.tree.apply(fix, function, start.to(self.cursor.last))?;
        Ok(Binding { var: self.scope.bind(name, &mut self.tree), value, start })
    }

    /// `\f. (\x. x x) (\x. f (x x))`
    #[inline(never)]
    fn fixed_point_combinator(&mut self, span: Span) -> Parse<NodeId> {
        let tree = &mut self.tree;
        let [f, left_x, right_x] = ["f", "x", "x"].map(|name| tree.names.push(name.into()));
        let self_application = |tree: &mut TermBuilder, x| {
            let (function, argument) = (tree.variable(x, span)?, tree.variable(x, span)?);
            tree.apply(function, argument, span)
        };
        let left = self_application(tree, left_x)?;
        let left = tree.push(Node::Abs(left_x, left), span)?;
        let (step, again) = (tree.variable(f, span)?, self_application(tree, right_x)?);
        let right = tree.apply(step, again, span)?;
        let right = tree.push(Node::Abs(right_x, right), span)?;
        let body = tree.apply(left, right, span)?;
        tree.push(Node::Abs(f, body), span)
    }

    fn close_binder(&mut self, var: Var, body: NodeId, start: Span) -> Parse<NodeId> {
        self.scope.unbind();
        self.tree.push(Node::Abs(var, body), start.to(self.cursor.last))
    }

    fn name(&mut self, expected: &str) -> Parse<Token<'a>> {
        if is_name(&self.cursor.token) {
            Ok(self.cursor.advance())
        } else {
            Err(self.cursor.unexpected(expected))
        }
    }

    #[cold]
    fn unfinished_let(&self, keyword: Span) -> Diagnostic {
        let error = self
            .cursor
            .unexpected("another binding or `in`")
            .with_label(keyword, "this `let` has not ended");
        error.with_help("bindings are separated by `;`, and `in` comes before the body: `let a = M; b = N in P`")
    }
}
