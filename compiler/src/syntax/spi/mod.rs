//! The reader of `.spi`. `process` has the paper's forms, and the other files what lampi adds.

mod context;
mod definition;
mod expression;
mod names;
mod process;
mod types;

use index_vec::IndexVec;
use lampi_ir::process::{Builder, Name, Node, NodeId, Process};
use lampi_ir::{Span, limits};

use super::cursor::{Cursor, Parse, too_large};
use super::lexer::{Kind, Lexer, Token};
use crate::diagnostic::{Diagnostic, abridged};
pub use context::{Annotated, read_context};
use definition::Definitions;
use names::Names;
use process::Prefix;
use types::Types;

/// `("term" name ";")? decl* P`, after the declarations that it imports, each with its own lexer.
pub(super) fn read<'a>(imported: Vec<Lexer<'a>>, main: Lexer<'a>) -> Parse<Process> {
    let mut parser = Parser::new(main.clone())?;
    for declaration in imported {
        parser.cursor = Cursor::new(declaration, limits::PROCESS_NESTING)?;
        parser.declaration()?;
        parser.cursor.finish()?;
    }
    parser.cursor = Cursor::new(main, limits::PROCESS_NESTING)?;
    while parser.cursor.skip_import() || parser.declaration()? {}
    let root = parser.process()?;
    parser.cursor.finish().map_err(|error| match parser.cursor.at(';') {
        true => error.with_help("the process comes last, after all declarations, and has no `;`"),
        false => error,
    })?;
    parser.finish(root)
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    builder: Builder,
    spans: IndexVec<NodeId, Span>,
    names: Names,
    term: Option<Name>,
    definitions: Definitions<'a>,
    /// The name of the definition that is being read.
    inside: Option<Token<'a>>,
    types: Types<'a>,
    /// These two stacks are shared by all levels, which keeps the frames small.
    prefixes: Vec<(Prefix, Span)>,
    parts: Vec<NodeId>,
    size: usize,
}

impl<'a> Parser<'a> {
    fn new(lexer: Lexer<'a>) -> Parse<Self> {
        Ok(Self {
            cursor: Cursor::new(lexer, limits::PROCESS_NESTING)?,
            builder: Builder::default(),
            spans: IndexVec::new(),
            names: Names::default(),
            term: None,
            definitions: Definitions::default(),
            inside: None,
            types: Types::default(),
            prefixes: Vec::new(),
            parts: Vec::new(),
            size: 0,
        })
    }

    /// Reads one declaration with its `;`, if one stands here.
    fn declaration(&mut self) -> Parse<bool> {
        match self.cursor.token.text {
            _ if self.at_instance() => return Ok(false),
            "term" if self.term.is_none() => {
                self.term = Some(self.after_keyword().name()?);
                return self.cursor.expect(';').map(|()| true);
            }
            "def" => self.after_keyword().definition()?,
            "type" => self.after_keyword().type_definition()?,
            _ => return Ok(false),
        }
        if self.cursor.token.kind != Kind::End {
            let help = |error: Diagnostic| error.with_help("a declaration ends with `;`");
            self.cursor.expect(';').map_err(help)?;
        }
        Ok(true)
    }

    /// Declarations may name each other in any order, so their names are resolved last.
    fn finish(mut self, root: NodeId) -> Parse<Process> {
        let types = self.resolve_types()?;
        let definitions = self.resolve_instances()?;
        Ok(Process {
            spans: self.spans,
            definitions,
            types,
            ..self.builder.finish(self.term, root)
        })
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

    /// The name in a declaration, which is `what`.
    fn declared_name(&mut self, what: &str) -> Parse<Token<'a>> {
        if self.at_name() { Ok(self.cursor.advance()) } else { Err(self.cursor.unexpected(what)) }
    }

    fn at_name(&self) -> bool {
        self.cursor.token.kind == Kind::Word
            && !self.cursor.token.text.starts_with(char::is_numeric)
    }
}

/// The error for a `what` that is declared `again`, after `first`.
fn declared_twice(what: &str, again: Token, first: Span) -> Diagnostic {
    let name = abridged(again.text);
    Diagnostic::error(format!("there are two {what}s called `{name}`"))
        .with_label(again.span, "the second")
        .with_label(first, "the first")
        .with_help("rename one of them")
}

/// The error for a `name` that is no `what`, which suggests the most similar of the `known`.
fn undeclared<'a>(what: &str, name: Token, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let shown = abridged(name.text);
    let error =
        Diagnostic::error(format!("there is no {what} called `{shown}`")).with_label(name.span, "");
    let distances = known.map(|other| (strsim::osa_distance(&shown, other), other));
    match distances.min().filter(|&(distance, _)| distance <= shown.chars().count().div_ceil(3)) {
        Some((_, similar)) => error.with_help(format!("did you mean `{similar}`?")),
        None => error,
    }
}
