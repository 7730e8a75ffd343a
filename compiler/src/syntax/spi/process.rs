//! The grammar of processes.

use hashbrown::{HashMap, HashSet};
use lampi_ir::integer::Sort;
use lampi_ir::process::{Binding, Expression, Label, Name, NameSet, Node, NodeId};
use lampi_ir::{Span, deeper, limits};

use super::Parser;
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::cursor::Parse;
use crate::syntax::lexer::Kind;

const KEYWORDS: &str = "`new`, `send`, `recv`, `serve`, `call`, `select`, `case`, `close`, `wait`, `some`, `none`, \
                        `await`, `permute`, `put`, `get`, `if`, `ok`, `0`, `[` or `(`, or is an instance `name(...)`";

/// A prefix whose continuation has not been read yet.
pub(super) enum Prefix {
    New(Name),
    Binding(fn(Binding) -> Node, Name, Name),
    Select(Name, Label),
    Wait(Name),
    Some(Name),
    Await(Name, NameSet),
    Permute(Box<[Name]>),
    Put(Name, Box<Expression>),
}

impl Parser<'_> {
    /// `+` binds loosest, then `|`.
    pub(super) fn process(&mut self) -> Parse<NodeId> {
        self.cursor.descend()?;
        let first_summand = self.parts.len();
        let mut first_component = first_summand;
        loop {
            let component = deeper(|| self.prefixed())?;
            self.parts.push(component);
            if self.cursor.take('|') {
                continue;
            }
            self.join_components(first_component);
            first_component += 1;
            if !self.cursor.take('+') {
                self.cursor.ascend();
                return Ok(self.join_summands(first_summand));
            }
        }
    }

    #[inline(never)]
    fn join_components(&mut self, first: usize) {
        while let [.., left, right] = self.parts[first..] {
            self.parts.truncate(self.parts.len() - 2);
            let both = self.push(Node::Par(left, right), self.spans[left]);
            self.parts.push(both);
        }
    }

    #[inline(never)]
    fn join_summands(&mut self, first: usize) -> NodeId {
        let start = self.parts[first];
        let sum = match &self.parts[first..] {
            [_] => start,
            summands => self.push(Node::Sum(summands.into()), self.spans[start]),
        };
        self.parts.truncate(first);
        sum
    }

    pub(super) fn prefixed(&mut self) -> Parse<NodeId> {
        let first = self.prefixes.len();
        while self.prefix()? {}
        let last = if self.cursor.at('(') {
            let parenthesis = self.cursor.open('(')?;
            let inner = self.process()?;
            self.cursor.close(parenthesis)?;
            inner
        } else if self.at_instance() {
            self.instance()?
        } else if self.cursor.at_word("case") {
            self.case()?
        } else if self.cursor.at_word("if") {
            self.conditional()?
        } else {
            self.leaf()?
        };
        Ok(self.apply_prefixes(first, last))
    }

    /// Reads one prefix with its dot, if one stands here.
    #[inline(never)]
    fn prefix(&mut self) -> Parse<bool> {
        let start = self.cursor.token.span;
        self.count()?;
        let prefix = match self.cursor.token.text {
            _ if self.at_instance() => return Ok(false),
            "new" => self.after_keyword().restriction(start)?,
            word if word.starts_with('ν') => {
                self.cursor.split_token('ν'.len_utf8());
                self.restriction(start)?
            }
            "send" => self.after_keyword().binding(Node::Send, Sort::Channel)?,
            "recv" => self.after_keyword().binding(Node::Recv, Sort::Channel)?,
            "serve" => self.after_keyword().binding(Node::Serve, Sort::Channel)?,
            "call" => self.after_keyword().binding(Node::Call, Sort::Channel)?,
            "select" => Prefix::Select(self.after_keyword().name()?, self.label()?),
            "wait" => Prefix::Wait(self.after_keyword().name()?),
            "some" => Prefix::Some(self.after_keyword().name()?),
            "await" => Prefix::Await(self.after_keyword().name()?, self.dependencies()?),
            "permute" => Prefix::Permute(self.after_keyword().permuted()?),
            "put" => Prefix::Put(self.after_keyword().name()?, self.bracketed_integer()?.into()),
            "get" => self.after_keyword().binding(Node::Get, Sort::Integer)?,
            _ => return Ok(false),
        };
        self.cursor.expect('.').map_err(|error| {
            error.with_help("a prefix is followed by `.` and a process, which may be `0`")
        })?;
        self.prefixes.push((prefix, start));
        Ok(true)
    }

    pub(super) fn after_keyword(&mut self) -> &mut Self {
        self.cursor.advance();
        self
    }

    /// `x, y` in `new x, y. P`
    fn restriction(&mut self, start: Span) -> Parse<Prefix> {
        let mut name = self.binder(Some(Sort::Channel))?;
        while self.cursor.take(',') {
            self.count()?;
            self.prefixes.push((Prefix::New(name), start));
            name = self.binder(Some(Sort::Channel))?;
        }
        Ok(Prefix::New(name))
    }

    /// `x(y)`
    fn binding(&mut self, node: fn(Binding) -> Node, sort: Sort) -> Parse<Prefix> {
        let channel = self.name()?;
        let parenthesis = self.cursor.open('(')?;
        let bound = self.binder(Some(sort)).map_err(|error| {
            error.with_help("this binds a new name; to pass an integer, write `put x(e). P`")
        })?;
        self.cursor.close(parenthesis)?;
        Ok(Prefix::Binding(node, channel, bound))
    }

    /// `(w1, ..., wn)`
    fn dependencies(&mut self) -> Parse<NameSet> {
        let parenthesis = self.cursor.open('(').map_err(|error| {
            error
                .with_help("list the names that fail with it, as in `await x(u, w)` or `await x()`")
        })?;
        let mut names = Vec::new();
        while !self.cursor.at(')') && (names.is_empty() || self.cursor.take(',')) {
            self.count()?;
            names.push(self.name()?);
        }
        self.cursor.close(parenthesis)?;
        Ok(self.builder.sets.list(names))
    }

    /// `a1, ..., ak`
    fn permuted(&mut self) -> Parse<Box<[Name]>> {
        let (mut names, mut seen) = (Vec::new(), HashSet::new());
        while names.is_empty() || self.cursor.take(',') {
            let start = self.cursor.token.span;
            let name = self.name()?;
            self.count()?;
            if !seen.insert(name) {
                return Err(Diagnostic::error("`permute` lists a name twice")
                    .with_label(start.to(self.cursor.last), "listed again here"));
            }
            if names.len() >= limits::BAG_SIZE as usize {
                let message =
                    format!("`permute` lists more names than the limit of {}", limits::BAG_SIZE);
                return Err(
                    Diagnostic::error(message).with_label(start, "the limit is passed here")
                );
            }
            names.push(name);
        }
        Ok(names.into())
    }

    #[inline(never)]
    fn apply_prefixes(&mut self, first: usize, mut next: NodeId) -> NodeId {
        while self.prefixes.len() > first
            && let Some((prefix, start)) = self.prefixes.pop()
        {
            if matches!(prefix, Prefix::New(_) | Prefix::Binding(..)) {
                self.unbind();
            }
            let node = match prefix {
                Prefix::New(name) => Node::New(name, next),
                Prefix::Binding(node, channel, bound) => node(Binding { channel, bound, next }),
                Prefix::Select(channel, label) => Node::Select(channel, label, next),
                Prefix::Wait(channel) => Node::Wait(channel, next),
                Prefix::Some(channel) => Node::Some(channel, next),
                Prefix::Await(channel, dependencies) => Node::Await(channel, dependencies, next),
                Prefix::Permute(names) => Node::Permute(names, next),
                Prefix::Put(channel, value) => Node::Put(channel, value, next),
            };
            next = self.push(node, start);
        }
        next
    }

    /// `case x {label: P, ...}`
    #[inline(never)]
    fn case(&mut self) -> Parse<NodeId> {
        let start = self.cursor.advance().span;
        let channel = self.name()?;
        let brace = self.cursor.open('{')?;
        let (mut branches, mut seen) = (Vec::new(), HashMap::new());
        while self.cursor.token.kind == Kind::Word {
            let label = self.branch_label(&mut seen)?;
            branches.push((label, self.process()?));
            if !self.cursor.take(',') {
                break;
            }
        }
        self.cursor.close(brace)?;
        Ok(self.push(Node::Case(channel, branches.into()), start))
    }

    #[inline(never)]
    fn branch_label(&mut self, seen: &mut HashMap<Label, Span>) -> Parse<Label> {
        let token = self.cursor.token;
        let label = self.label()?;
        if let Some(first) = seen.insert(label, token.span) {
            return Err(Diagnostic::error(format!(
                "the `case` offers the label `{}` twice",
                abridged(token.text)
            ))
            .with_label(token.span, "offered again here")
            .with_label(first, "first offered here")
            .with_help("for a choice between two processes, write one branch `label: P + Q`"));
        }
        self.cursor.expect(':')?;
        Ok(label)
    }

    #[inline(never)]
    fn leaf(&mut self) -> Parse<NodeId> {
        let start = self.cursor.token.span;
        let node = if self.cursor.take_word("0") {
            Node::Zero
        } else if self.cursor.take_word("ok") {
            Node::Ok
        } else if self.cursor.take_word("close") {
            Node::Close(self.name()?)
        } else if self.cursor.take_word("none") {
            Node::None(self.name()?)
        } else if self.cursor.at('[') {
            self.forwarder()?
        } else {
            let help = match self.cursor.token.text {
                "def" | "type" | "import" => "declarations come before the process".to_owned(),
                name if self.definitions.has(name) => {
                    format!("an instance has brackets, as in `{}(...)`", abridged(name))
                }
                _ => format!("a process starts with {KEYWORDS}"),
            };
            return Err(self.cursor.unexpected("a process").with_help(help));
        };
        self.last_action(node, start)
    }

    /// Adds a form that has no continuation.
    pub(super) fn last_action(&mut self, node: Node, start: Span) -> Parse<NodeId> {
        if self.cursor.at('.') {
            return Err(Diagnostic::error("this process has no continuation")
                .with_label(self.cursor.token.span, "")
                .with_label(start.to(self.cursor.last), "nothing may follow it")
                .with_help("put the next process beside it, with `|`"));
        }
        Ok(self.push(node, start))
    }

    /// `[x <-> y]`
    fn forwarder(&mut self) -> Parse<Node> {
        let bracket = self.cursor.open('[')?;
        let left = self.name()?;
        if self.cursor.token.kind != Kind::Link {
            return Err(self.cursor.unexpected("`<->`"));
        }
        let right = self.after_keyword().name()?;
        self.cursor.close(bracket)?;
        Ok(Node::Forward(left, right))
    }

    pub(super) fn label(&mut self) -> Parse<Label> {
        if self.cursor.token.kind != Kind::Word {
            return Err(self.cursor.unexpected("a label"));
        }
        let token = self.cursor.advance();
        if !token.text.starts_with(|char: char| char.is_ascii_digit()) {
            return Ok(Label::Word(self.builder.symbol(token.text)));
        }
        token.text.parse().map(Label::Number).map_err(|_| {
            Diagnostic::error(format!("`{}` is not a label", abridged(token.text)))
                .with_label(token.span, "")
                .with_help(format!(
                    "a label is a name, or a number up to the limit of {}",
                    u32::MAX
                ))
        })
    }
}
