//! The grammar of `.spi`.

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;
use lampi_ir::process::{
    Binding, Builder, Label, Name, NameSet, Node, NodeId, Process, Spelling, Suffix,
};
use lampi_ir::{Span, deeper, limits};

use super::cursor::{Cursor, Parse, too_large};
use super::lexer::{Kind, Lexer};
use crate::diagnostic::{Diagnostic, abridged};

const KEYWORDS: &str = "`new`, `send`, `recv`, `serve`, `call`, `select`, `case`, `close`, `wait`, `some`, `none`, \
                        `await`, `permute`, `ok`, `0`, `[` or `(`";

/// `("term" name ";")? P`
pub(super) fn read(text: &str, part: Span) -> Parse<Process> {
    let mut parser = Parser {
        cursor: Cursor::new(Lexer::new(text, part), limits::PROCESS_NESTING)?,
        builder: Builder::default(),
        spans: IndexVec::new(),
        scope: HashMap::new(),
        hidden: Vec::new(),
        free: HashMap::new(),
        prefixes: Vec::new(),
        parts: Vec::new(),
        size: 0,
    };
    let mut term = None;
    if parser.cursor.take_word("term") {
        term = Some(parser.name()?);
        parser.cursor.expect(';')?;
    }
    let root = parser.process()?;
    parser.cursor.finish()?;
    Ok(Process { spans: parser.spans, ..parser.builder.finish(term, root) })
}

/// A prefix whose continuation has not been read yet.
enum Prefix {
    New(Name),
    Binding(fn(Binding) -> Node, Name, Name),
    Select(Name, Label),
    Wait(Name),
    Some(Name),
    Await(Name, NameSet),
    Permute(Box<[Name]>),
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    builder: Builder,
    spans: IndexVec<NodeId, Span>,
    scope: HashMap<Spelling, Name>,
    /// The open binders, each with the name that it hides.
    hidden: Vec<(Spelling, Option<Name>)>,
    free: HashMap<Spelling, Name>,
    /// These two stacks are shared by all levels, which keeps the frames small.
    prefixes: Vec<(Prefix, Span)>,
    parts: Vec<NodeId>,
    size: usize,
}

impl Parser<'_> {
    /// `+` binds loosest, then `|`.
    fn process(&mut self) -> Parse<NodeId> {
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

    fn prefixed(&mut self) -> Parse<NodeId> {
        let first = self.prefixes.len();
        while self.prefix()? {}
        let last = if self.cursor.at('(') {
            let parenthesis = self.cursor.open('(')?;
            let inner = self.process()?;
            self.cursor.close(parenthesis)?;
            inner
        } else if self.cursor.at_word("case") {
            self.case()?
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
            "new" => self.after_keyword().restriction(start)?,
            word if word.starts_with('ν') => {
                self.cursor.split_token('ν'.len_utf8());
                self.restriction(start)?
            }
            "send" => self.after_keyword().binding(Node::Send)?,
            "recv" => self.after_keyword().binding(Node::Recv)?,
            "serve" => self.after_keyword().binding(Node::Serve)?,
            "call" => self.after_keyword().binding(Node::Call)?,
            "select" => Prefix::Select(self.after_keyword().name()?, self.label()?),
            "wait" => Prefix::Wait(self.after_keyword().name()?),
            "some" => Prefix::Some(self.after_keyword().name()?),
            "await" => Prefix::Await(self.after_keyword().name()?, self.dependencies()?),
            "permute" => Prefix::Permute(self.after_keyword().permuted()?),
            _ => return Ok(false),
        };
        self.cursor.expect('.').map_err(|error| {
            error.with_help("a prefix is followed by `.` and a process, which may be `0`")
        })?;
        self.prefixes.push((prefix, start));
        Ok(true)
    }

    fn after_keyword(&mut self) -> &mut Self {
        self.cursor.advance();
        self
    }

    /// `x, y` in `new x, y. P`
    fn restriction(&mut self, start: Span) -> Parse<Prefix> {
        let mut name = self.binder()?;
        while self.cursor.take(',') {
            self.count()?;
            self.prefixes.push((Prefix::New(name), start));
            name = self.binder()?;
        }
        Ok(Prefix::New(name))
    }

    /// `x(y)`
    fn binding(&mut self, node: fn(Binding) -> Node) -> Parse<Prefix> {
        let channel = self.name()?;
        let parenthesis = self.cursor.open('(')?;
        let bound = self.binder()?;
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
            return Err(self
                .cursor
                .unexpected("a process")
                .with_help(format!("a process starts with {KEYWORDS}")));
        };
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

    fn label(&mut self) -> Parse<Label> {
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

    /// `x`, `x^l` or `x^!`. No process starts with a name, so a keyword can be one too.
    fn spelling(&mut self) -> Parse<Spelling> {
        let token = self.cursor.token;
        if token.kind != Kind::Word || token.text.starts_with(char::is_numeric) {
            return Err(self.cursor.unexpected("a channel name"));
        }
        let stem = self.builder.symbol(self.cursor.advance().text);
        let suffix = if !self.cursor.take('^') {
            Suffix::Plain
        } else if self.cursor.take_word("l") {
            Suffix::Linear
        } else if self.cursor.take('!') {
            Suffix::Unrestricted
        } else {
            return Err(self
                .cursor
                .unexpected("`l` or `!`")
                .with_help("a channel name may end in `^l` or `^!`"));
        };
        Ok(Spelling { stem, suffix })
    }

    fn name(&mut self) -> Parse<Name> {
        let spelling = self.spelling()?;
        Ok(match self.scope.get(&spelling) {
            Some(&name) => name,
            None => *self
                .free
                .entry(spelling)
                .or_insert_with(|| self.builder.free_name(spelling.stem, spelling.suffix)),
        })
    }

    fn binder(&mut self) -> Parse<Name> {
        let spelling = self.spelling()?;
        let name = self.builder.bound_name(spelling.stem, spelling.suffix);
        self.hidden.push((spelling, self.scope.insert(spelling, name)));
        Ok(name)
    }

    fn unbind(&mut self) {
        match self.hidden.pop() {
            Some((spelling, Some(hidden))) => self.scope.insert(spelling, hidden),
            Some((spelling, None)) => self.scope.remove(&spelling),
            None => None,
        };
    }

    fn count(&mut self) -> Parse<()> {
        self.size += 1;
        if self.size > limits::PROCESS_NODES {
            Err(too_large(limits::PROCESS_NODES, self.cursor.token.span))
        } else {
            Ok(())
        }
    }

    /// Adds a node that reaches from `start` to the last token.
    fn push(&mut self, node: Node, start: Span) -> NodeId {
        self.spans.push(start.to(self.cursor.last));
        self.builder.nodes.push(node)
    }
}
