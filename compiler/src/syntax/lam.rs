//! Ordinary λ-terms, read with `x` as `x[1]` and `M N` as `M <; N>`.

use index_vec::IndexVec;
use lampi_ir::term::{Node, NodeId, Var};
use lampi_ir::{Dialect, Span, deeper, limits};

use super::cursor::{Cursor, Parse, too_large};
use super::letters::letters;
use super::lexer::{Kind, Lexer, Token, Words, is_number};
use super::library::Imported;
use super::scope::Scope;
use super::tree::TermBuilder;
use super::unit::Unit;
use crate::diagnostic::{Diagnostic, abridged};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Grammar {
    /// A λ binds no name, and a number is an index.
    pub is_de_bruijn: bool,
    /// A definition goes on over all lines, however they are indented.
    pub ignores_indents: bool,
}

pub(super) fn read(lexer: Lexer<'_>, grammar: Grammar, imported: Imported<'_>) -> Parse<Unit> {
    let read = |top_let| {
        let parser = Parser {
            cursor: Cursor::new(lexer.clone(), limits::TERM_NESTING)?,
            tree: TermBuilder::ordinary(),
            scope: Scope::default(),
            is_used: IndexVec::new(),
            unnamed: Vec::new(),
            defined: Vec::new(),
            grammar,
            imported,
        };
        parser.file(top_let)
    };
    read(TopLet::HasBody).or_else(|error| {
        if !lexer.rest().contains("let") {
            return Err(error);
        }
        // The reading that gets further is the likelier one.
        let reach = |error: &Diagnostic| error.span().map(|span| span.start);
        read(TopLet::BeginsLine)
            .map_err(|other| if reach(&other) > reach(&error) { other } else { error })
    })
}

/// What a `let` at the top of the file is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TopLet {
    /// `let a = M; b = N in P`
    HasBody,
    /// A word before a definition line, as in `.rlam`.
    BeginsLine,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    tree: TermBuilder,
    scope: Scope<'a>,
    is_used: IndexVec<Var, bool>,
    /// The open binders that an index may mean.
    unnamed: Vec<Var>,
    defined: Vec<Box<str>>,
    grammar: Grammar,
    imported: Imported<'a>,
}

/// `name = value`
struct Binding {
    var: Var,
    value: NodeId,
    start: Span,
    end: Span,
}

fn is_name(token: &Token<'_>) -> bool {
    token.kind == Kind::Word && !matches!(token.text, "let" | "in")
}

impl<'a> Parser<'a> {
    /// The definitions, and the term if there is one.
    fn file(mut self, top_let: TopLet) -> Parse<Unit> {
        let (mut bindings, mut needs_term) = (Vec::<Binding>::new(), true);
        let mut indent = 0;
        loop {
            if top_let == TopLet::HasBody && self.cursor.at_word("let") {
                bindings.extend(self.bindings()?);
                needs_term = true;
            } else if self.cursor.at_word("let") || self.at_definition() {
                let earlier = bindings.last().map(|binding| binding.start);
                indent = self.cursor.lexer().indent(&self.cursor.token, earlier).unwrap_or(indent);
                bindings.push(self.definition_line(indent)?);
                needs_term = self.cursor.take_word("in");
            } else {
                break;
            }
        }
        let has_term = needs_term || self.cursor.token.kind != Kind::End;
        let body = if has_term { self.term()? } else { self.identity()? };
        self.cursor.finish()?;
        let (count, end_of_definitions) = (bindings.len(), bindings.last().map(|it| it.end));
        let root = self.bind_around(bindings, body)?;
        // A term that is so large that its subterms are shared has lost its shape.
        let bindings = if self.tree.nodes.is_empty() { 0 } else { count };
        let term = self.tree.finish(root, Dialect::Ordinary);
        Ok(Unit { term, has_term, bindings, defined: self.defined, end_of_definitions })
    }

    fn at_definition(&self) -> bool {
        is_name(&self.cursor.token) && self.cursor.is_followed_by('=')
    }

    /// It ends at `;`, or before the next line that is not indented further than its own.
    fn definition_line(&mut self, indent: usize) -> Parse<Binding> {
        let margin = (!self.grammar.ignores_indents).then_some(indent);
        self.cursor.take_word("let");
        let name = self.defined_name()?;
        self.cursor.set_margin(margin);
        let binding = self.binding(name)?;
        let has_ended = self.cursor.take(';') || self.cursor.token.kind == Kind::End;
        if !has_ended && !self.cursor.at_word("in") {
            self.cursor.finish()?;
        }
        self.cursor.set_margin(None);
        Ok(binding)
    }

    /// Stands in for the term of a file that has none.
    fn identity(&mut self) -> Parse<NodeId> {
        let (x, end) = (self.tree.bind("x"), self.cursor.token.span);
        let body = self.tree.variable(x, end)?;
        self.tree.push(Node::Abs(x, body), end)
    }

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
            Kind::Mark('\\') if self.grammar.is_de_bruijn => self.unnamed_abstraction(),
            Kind::Mark('\\') => self.abstraction(),
            Kind::Mark('(') => {
                let parenthesis = self.cursor.open('(')?;
                let inner = self.term()?;
                self.cursor.close(parenthesis)?;
                Ok(inner)
            }
            _ if self.cursor.at_word("let") => self.let_in(),
            _ => self.variable(),
        }
    }

    #[inline(never)]
    fn variable(&mut self) -> Parse<NodeId> {
        if matches!(self.cursor.lexer().words, Words::Letters { .. }) {
            self.keep_defined_word_whole();
        }
        let Token { text, span, .. } = self.name("a term")?;
        let var = if self.grammar.is_de_bruijn && is_number(text) {
            self.binder_at(text, span)?
        } else {
            self.scope.variable(text, &mut self.tree)
        };
        if let Some(is_used) = self.is_used.get_mut(var) {
            *is_used = true;
        }
        self.tree.variable(var, span)
    }

    /// Where names are letters, the name of a definition is not split unless each letter is bound.
    fn keep_defined_word_whole(&mut self) {
        if let Some(word) = self.cursor.lexer().whole_word(&self.cursor.token)
            && (self.scope.is_bound(word) || self.imported.defines(word))
            && !letters(word).all(|letter| self.scope.is_bound(letter))
        {
            self.cursor.resize_token(word);
        }
    }

    fn binder_at(&self, index: &str, span: Span) -> Parse<Var> {
        let around = self.unnamed.len();
        match index.parse().unwrap_or(usize::MAX) {
            0 => Err(Diagnostic::error("there is no de Bruijn index 0")
                .with_label(span, "indices start at 1")
                .with_help("add 1 to each index: the identity is `λ 1`")),
            index if index <= around => Ok(self.unnamed[around - index]),
            _ => Err(Diagnostic::error(format!("the de Bruijn index {} is free", abridged(index)))
                .with_label(span, format!("the number of abstractions around it is {around}"))
                .with_help("put a space between two indices, and give a free variable a name")),
        }
    }

    /// `λ M` or `λ. M`
    #[inline(never)]
    fn unnamed_abstraction(&mut self) -> Parse<NodeId> {
        let start = self.cursor.advance().span;
        self.cursor.take('.');
        let var = self.tree.bind(format_args!("v{}", self.unnamed.len()));
        self.unnamed.push(var);
        let body = self.term()?;
        self.unnamed.pop();
        self.tree.push(Node::Abs(var, body), start.to(self.cursor.last))
    }

    /// All the names up to a dot bind. Without a dot, only the first does.
    #[inline(never)]
    fn abstraction(&mut self) -> Parse<NodeId> {
        let start = self.cursor.advance().span;
        let name = self.name("a name")?.text;
        let var = self.scope.bind(name, &mut self.tree);
        let others = if self.cursor.take('.') { Vec::new() } else { self.further_binders()? };
        let body = self.term()?;
        let body = others
            .into_iter()
            .try_rfold(body, |body, (var, start)| self.close_binder(var, body, start))?;
        self.close_binder(var, body, start)
    }

    #[inline(never)]
    fn further_binders(&mut self) -> Parse<Vec<(Var, Span)>> {
        let mut binders = Vec::new();
        let has_dot = is_name(&self.cursor.token)
            && self.cursor.ahead().find(|token| !is_name(token)).is_some_and(|it| it.is('.'));
        while has_dot && !self.cursor.take('.') {
            let Token { text, span, .. } = self.cursor.advance();
            if binders.len() > limits::TERM_NODES {
                return Err(too_large(limits::TERM_NODES, span));
            }
            binders.push((self.scope.bind(text, &mut self.tree), span));
        }
        Ok(binders)
    }

    #[inline(never)]
    fn let_in(&mut self) -> Parse<NodeId> {
        let bindings = self.bindings()?;
        let body = self.term()?;
        self.bind_around(bindings, body)
    }

    /// `let a = M; b = N in`
    fn bindings(&mut self) -> Parse<Vec<Binding>> {
        let keyword = self.cursor.advance().span;
        let mut bindings = Vec::new();
        while !self.cursor.take_word("in") {
            let name = self.defined_name()?;
            bindings.push(self.binding(name)?);
            let has_ended = self.cursor.take(';') && is_name(&self.cursor.token);
            if !has_ended && !self.cursor.at_word("in") {
                return Err(self.unfinished_let(keyword));
            }
        }
        Ok(bindings)
    }

    /// `let a = M; b = N in P` is `(\a. (\b. P) N) M`.
    fn bind_around(&mut self, bindings: Vec<Binding>, body: NodeId) -> Parse<NodeId> {
        bindings.into_iter().try_rfold(body, |body, Binding { var, value, start, .. }| {
            let function = self.close_binder(var, body, start)?;
            self.tree.apply(function, value, start.to(self.cursor.last))
        })
    }

    /// `name =`
    fn defined_name(&mut self) -> Parse<Token<'a>> {
        let name = self.name("a name to define")?;
        self.cursor
            .expect('=')
            .map_err(|error| error.with_help("write `let f = \\x. M; g = N in P`"))?;
        self.defined.push(name.text.into());
        Ok(name)
    }

    /// A value that names itself is its fixed point.
    fn binding(&mut self, Token { text: name, span: start, .. }: Token<'a>) -> Parse<Binding> {
        let itself = self.scope.bind(name, &mut self.tree);
        self.is_used.resize(self.tree.names.len(), false);
        let value = self.term()?;
        let end = self.cursor.last;
        if !self.is_used[itself] {
            return Ok(Binding { var: itself, value, start, end });
        }
        let function = self.close_binder(itself, value, start)?;
        let fix = self.fixed_point_combinator(start)?;
        let value = self.tree.apply(fix, function, start.to(self.cursor.last))?;
        Ok(Binding { var: self.scope.bind(name, &mut self.tree), value, start, end })
    }

    /// `\f. (\x. x x) (\x. f (x x))`
    #[inline(never)]
    fn fixed_point_combinator(&mut self, span: Span) -> Parse<NodeId> {
        let tree = &mut self.tree;
        let [f, left_x, right_x] = ["f", "x", "x"].map(|name| tree.bind(name));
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
