//! The grammar of `.rlam`.
//!
//! The binder of `M {B/x}` follows its body, so names cannot be looked up on the way. Here each written
//! name gets a variable of its own, and `resolve` then ties them to their binders.

use index_vec::IndexVec;
use lampi_ir::term::{Bag, Node, NodeId, Var};
use lampi_ir::{SlotIndex, Span, deeper, limits};

use super::cursor::{Cursor, Parse};
use super::lexer::{Kind, Lexer, is_number};
use super::library::Imported;
use super::resolve::{Unresolved, Written, resolve};
use super::tree::TermBuilder;
use super::unit::Unit;
use crate::diagnostic::{Diagnostic, abridged};

pub(super) fn read(lexer: Lexer<'_>, imported: Imported<'_>) -> Parse<Unit> {
    Parser::new(lexer, imported)?.file()
}

/// Reads a bag, or a term for its one slot. The bag is that of the application at the root.
pub(super) fn read_argument(lexer: Lexer<'_>, imported: Imported<'_>) -> Parse<Unit> {
    let mut parser = Parser::new(lexer, imported)?;
    let start = parser.cursor.token.span;
    let function = parser.tree.push(Node::Ok, start)?;
    let bag = if parser.cursor.at('<') { parser.bag()? } else { Bag::ordinary(parser.expr()?) };
    let root = parser.push(Node::App(function, bag), start)?;
    parser.finish(Vec::new(), Some(root))
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    tree: TermBuilder,
    written: IndexVec<Var, Written<'a>>,
    imported: Imported<'a>,
    end_of_definitions: Option<Span>,
}

impl<'a> Parser<'a> {
    fn new(lexer: Lexer<'a>, imported: Imported<'a>) -> Parse<Self> {
        let cursor = Cursor::new(lexer, limits::TERM_NESTING)?;
        let (tree, written) = (TermBuilder::default(), IndexVec::new());
        Ok(Self { cursor, tree, written, imported, end_of_definitions: None })
    }

    /// `("let" name "=" expr ";")* expr?`
    fn file(mut self) -> Parse<Unit> {
        let mut definitions = Vec::new();
        while self.cursor.take_word("let") {
            definitions.push(self.definition()?);
        }
        if self.cursor.at_word("in") && self.ahead_is_term() {
            let error = self.cursor.unexpected("the term to run");
            return Err(error.with_help(
                "the definitions are followed by one term: `let id = \\x. x; id <ok>`",
            ));
        }
        let root = (self.cursor.token.kind != Kind::End).then(|| self.expr()).transpose()?;
        self.finish(definitions, root)
    }

    fn finish(mut self, definitions: Vec<(Var, NodeId)>, root: Option<NodeId>) -> Parse<Unit> {
        self.cursor.finish()?;
        let has_term = root.is_some();
        let root = root.map_or_else(|| self.tree.push(Node::Ok, self.cursor.token.span), Ok)?;
        let defined = definitions.iter().map(|&(name, _)| self.written[name].name.into()).collect();
        let file = Unresolved { tree: self.tree, written: self.written, definitions, root };
        let (term, end_of_definitions) = (resolve(file, self.imported)?, self.end_of_definitions);
        Ok(Unit { term, has_term, bindings: 0, defined, end_of_definitions })
    }

    /// Tells the `in` of another language's `let` from a free variable of that name.
    fn ahead_is_term(&self) -> bool {
        self.cursor
            .ahead()
            .next()
            .is_some_and(|token| matches!(token.kind, Kind::Word | Kind::Mark('\\')))
    }

    fn definition(&mut self) -> Parse<(Var, NodeId)> {
        let name = self.name()?;
        if self.at_name() {
            let help = "a definition has no parameters: write `let f = \\x. ...;`";
            return Err(self.cursor.unexpected("`=`").with_help(help));
        }
        self.cursor.expect('=')?;
        let body = self.expr()?;
        self.end_of_definitions = Some(self.cursor.last);
        if self.cursor.token.kind != Kind::End && !self.cursor.take(';') {
            return Err(self
                .cursor
                .unexpected("`;`")
                .with_label(self.written[name].span, "this definition has not ended")
                .with_help("each definition ends with `;`"));
        }
        Ok((name, body))
    }

    /// `term ("+" term)*`
    fn expr(&mut self) -> Parse<NodeId> {
        let start = self.cursor.token.span;
        let first = self.term()?;
        if self.cursor.at('+') { self.sum(start, first) } else { Ok(first) }
    }

    #[inline(never)]
    fn sum(&mut self, start: Span, first: NodeId) -> Parse<NodeId> {
        let mut summands = vec![first];
        while self.cursor.take('+') {
            summands.push(self.term()?);
        }
        self.push(Node::Sum(summands.into()), start)
    }

    fn term(&mut self) -> Parse<NodeId> {
        self.cursor.descend()?;
        let term =
            deeper(|| if self.cursor.at('\\') { self.abstraction() } else { self.applications() });
        self.cursor.ascend();
        term
    }

    /// `"\" name+ "." term`
    #[inline(never)]
    fn abstraction(&mut self) -> Parse<NodeId> {
        let binders = self.binders()?;
        let body = self.term()?;
        binders
            .into_iter()
            .try_rfold(body, |body, (var, start)| self.push(Node::Abs(var, body), start))
    }

    #[inline(never)]
    fn binders(&mut self) -> Parse<Vec<(Var, Span)>> {
        let lambda = self.cursor.advance().span;
        let mut binders = vec![(self.binder()?, lambda)];
        while self.at_name() || self.cursor.at_word("_") {
            let start = self.cursor.token.span;
            if binders.len() > limits::TERM_NODES {
                return Err(super::cursor::too_large(limits::TERM_NODES, start));
            }
            binders.push((self.binder()?, start));
        }
        self.cursor
            .expect('.')
            .map_err(|error| error.with_help("an abstraction is written `\\x y. body`"))?;
        Ok(binders)
    }

    /// `atom (bag | "{" bag "/" name "}" | atom)*`
    #[inline(never)]
    fn applications(&mut self) -> Parse<NodeId> {
        let start = self.cursor.token.span;
        let mut head = self.atom()?;
        loop {
            let node = match self.cursor.token.kind {
                Kind::Mark('<') => Node::App(head, self.bag()?),
                Kind::Mark('{') => self.substitution(head)?,
                Kind::Word if self.cursor.at_word("let") => return Ok(head),
                Kind::Word | Kind::Mark('(' | '!') => Node::App(head, Bag::ordinary(self.atom()?)),
                Kind::Mark('\\') => return Err(self.bare_abstraction()),
                _ => return Ok(head),
            };
            head = self.push(node, start)?;
        }
    }

    #[inline(never)]
    fn substitution(&mut self, body: NodeId) -> Parse<Node> {
        let with_example =
            |error: Diagnostic| error.with_help("a substitution is written `M {<a; b>/x}`");
        let brace = self.cursor.open('{')?;
        if !self.cursor.at('<') {
            return Err(with_example(self.cursor.unexpected("a bag")));
        }
        let bag = self.bag()?;
        self.cursor.expect('/').map_err(with_example)?;
        let var = self.binder()?;
        self.cursor.close(brace)?;
        Ok(Node::Sub(body, bag, var))
    }

    /// `"<" expr,* (";" (expr | "_"),*)? ">"`
    #[inline(never)]
    fn bag(&mut self) -> Parse<Bag<NodeId>> {
        let angle = self.cursor.open('<')?;
        let linear = self.items(Self::expr)?;
        let mut slots = if self.cursor.take(';') { self.items(Self::slot)? } else { Vec::new() };
        if slots.is_empty() {
            slots = vec![None];
        }
        self.cursor.close(angle)?;
        Ok(Bag { linear: linear.into(), slots: slots.into() })
    }

    fn items<T>(&mut self, item: impl Fn(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        let mut items = Vec::new();
        while !matches!(self.cursor.token.kind, Kind::Mark(';' | '>' | ')' | '}') | Kind::End)
            && !self.cursor.at_word("let")
        {
            if items.len() >= limits::BAG_SIZE as usize {
                return Err(self.bag_too_large());
            }
            items.push(item(self)?);
            if !self.cursor.take(',') {
                break;
            }
        }
        Ok(items)
    }

    fn slot(&mut self) -> Parse<Option<NodeId>> {
        if self.cursor.take_word("_") {
            self.tree.count(self.cursor.last).map(|()| None)
        } else {
            self.expr().map(Some)
        }
    }

    fn atom(&mut self) -> Parse<NodeId> {
        if !self.cursor.at('(') {
            return self.leaf();
        }
        let parenthesis = self.cursor.open('(')?;
        let inner = self.expr()?;
        self.cursor.close(parenthesis)?;
        Ok(inner)
    }

    /// `name | name "[" index "]" | "!" name | "ok" | "fail" ("^{" name,* "}")?`
    #[inline(never)]
    fn leaf(&mut self) -> Parse<NodeId> {
        let start = self.cursor.token.span;
        let node = if self.cursor.take_word("ok") {
            Node::Ok
        } else if self.cursor.take_word("fail") {
            Node::Fail(self.held_names()?.into())
        } else if self.cursor.take('!') {
            let var = self.name().map_err(|error| error.with_help("`!x` is short for `x[1]`"))?;
            Node::Slot(var, SlotIndex::FIRST)
        } else if self.at_numeral() {
            Node::Linear(self.take_name())
        } else if self.cursor.token.kind == Kind::Word {
            let var = self.name()?;
            if self.cursor.at('[') { Node::Slot(var, self.index()?) } else { Node::Linear(var) }
        } else {
            return Err(self.cursor.unexpected("a term"));
        };
        self.push(node, start)
    }

    fn held_names(&mut self) -> Parse<Vec<Var>> {
        if !self.cursor.take('^') {
            return Ok(Vec::new());
        }
        let brace =
            self.cursor.open('{').map_err(|error| error.with_help("write `fail^{x, y}`"))?;
        let mut names = Vec::new();
        while self.cursor.token.kind == Kind::Word {
            names.push(self.name()?);
            self.tree.count(self.cursor.last)?;
            if !self.cursor.take(',') {
                break;
            }
        }
        self.cursor.close(brace)?;
        Ok(names)
    }

    fn index(&mut self) -> Parse<SlotIndex> {
        let bracket = self.cursor.open('[')?;
        let digits = self.cursor.token;
        if digits.kind != Kind::Word || !digits.text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(self.cursor.unexpected("the number of a slot"));
        }
        let index = match digits.text.parse() {
            Ok(0) => Err(Diagnostic::error("there is no slot 0")
                .with_label(digits.span, "indices start at 1")
                .with_help("the first slot of `x` is `x[1]`, or `!x` for short")),
            Ok(index @ ..=limits::SLOT_INDEX) => Ok(SlotIndex(index)),
            _ => Err(Diagnostic::error(format!(
                "the index is larger than the limit of {}",
                limits::SLOT_INDEX
            ))
            .with_label(digits.span, "")),
        }?;
        self.cursor.advance();
        self.cursor.close(bracket)?;
        Ok(index)
    }

    fn at_numeral(&self) -> bool {
        is_number(self.cursor.token.text) && self.imported.defines(self.cursor.token.text)
    }

    fn at_name(&self) -> bool {
        self.cursor.token.kind == Kind::Word
            && lampi_ir::print::is_term_name(self.cursor.token.text)
    }

    /// A name, or `_` for a variable that is not used.
    fn binder(&mut self) -> Parse<Var> {
        if self.cursor.at_word("_") { Ok(self.take_name()) } else { self.name() }
    }

    fn name(&mut self) -> Parse<Var> {
        if self.at_name() {
            return Ok(self.take_name());
        }
        let error = self.cursor.unexpected("a name");
        Err(match (self.cursor.token.kind, self.cursor.token.text) {
            (Kind::Word, "_") => error.with_help("`_` is an empty slot, as in `f <; _, !x>`"),
            (Kind::Word, "let") => error.with_help("definitions stand at the top of the file"),
            (Kind::Word, word @ ("ok" | "fail")) => {
                error.with_help(format!("`{word}` is reserved"))
            }
            (Kind::Word, word) if is_number(word) && !self.at_numeral() => {
                error.with_help(format!(
                    "no name starts with a digit; with `--prelude`, `{}` is a Church numeral",
                    abridged(word)
                ))
            }
            (Kind::Word, word) => error
                .with_help(format!("`{}` starts with a digit, and no name does", abridged(word))),
            _ => error,
        })
    }

    fn take_name(&mut self) -> Var {
        let token = self.cursor.advance();
        self.written.push(Written { name: token.text, span: token.span })
    }

    /// Adds a node that reaches from `start` to the last token.
    fn push(&mut self, node: Node, start: Span) -> Parse<NodeId> {
        self.tree.push(node, start.to(self.cursor.last))
    }

    #[cold]
    fn bare_abstraction(&self) -> Diagnostic {
        Diagnostic::error("an abstraction cannot be an argument without brackets")
            .with_label(self.cursor.token.span, "")
            .with_help(
                "write `f (\\x. M)` to put it in a slot, or `f <\\x. M>` for a linear resource",
            )
    }

    #[cold]
    fn bag_too_large(&self) -> Diagnostic {
        Diagnostic::error(format!(
            "the bag is larger than the limit of {} elements",
            limits::BAG_SIZE
        ))
        .with_label(self.cursor.token.span, "the limit is passed here")
    }
}
