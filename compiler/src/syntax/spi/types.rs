//! Declared session types, in the syntax that `check` prints.

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::integer::Sort;
use lampi_ir::process::{DeclaredTypes, Polarity, Type, TypeId, TypeName};
use lampi_ir::{Span, deeper};

use super::names::Evidence;
use super::{Parser, declared_twice, undeclared};
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::cursor::Parse;
use crate::syntax::lexer::{Kind, Token};

#[derive(Default)]
pub(super) struct Types<'a> {
    pub declared: DeclaredTypes,
    pub by_name: HashMap<&'a str, (TypeName, Span)>,
    /// The nodes that are a name, and are taken for variables until all types have been read.
    mentions: Vec<(TypeId, Token<'a>)>,
    /// The nodes that must be the type of a channel.
    sessions: Vec<TypeId>,
    /// For each node, whether it is `int` by any name.
    is_integer: IndexVec<TypeId, bool>,
}

impl Types<'_> {
    /// That of a parameter with this type, once the types are resolved.
    pub fn sort(&self, id: TypeId) -> Evidence {
        (if self.is_integer[id] { Sort::Integer } else { Sort::Channel }, self.declared.nodes[id].1)
    }

    /// Follows each name and `~` to a connective, which must come before the name does again.
    fn find_integers(&mut self) -> Parse<()> {
        let DeclaredTypes { nodes, named } = &self.declared;
        let mut visitor: IndexVec<TypeId, Option<TypeId>> = index_vec![None; nodes.len()];
        self.is_integer = nodes.iter().map(|node| node.0 == Type::Integer).collect();
        for start in nodes.indices() {
            let (mut path, mut next) = (Vec::new(), Some(start));
            while let Some(id) = next.filter(|&id| visitor[id].is_none()) {
                visitor[id] = Some(start);
                path.push(id);
                next = match nodes[id].0 {
                    Type::Dual(inner) => Some(inner),
                    Type::Named(name) => Some(named[name].1),
                    _ => None,
                };
            }
            if let Some(id) = next.filter(|&id| visitor[id] == Some(start)) {
                return Err(Diagnostic::error("this type is only another name for itself")
                    .with_label(nodes[id].1, "")
                    .with_help(
                        "a recursive type does something first, as in `type T = int * T;`",
                    ));
            }
            let is_integer = next.or(path.last().copied()).is_some_and(|end| self.is_integer[end]);
            path.into_iter().for_each(|id| self.is_integer[id] = is_integer);
        }
        Ok(())
    }
}

/// `A`, `B2` or `a'`
fn is_variable(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && name.chars().skip(1).all(|it| it.is_numeric() || it == '\'')
}

impl Parser<'_> {
    /// `name = T`
    pub(super) fn type_definition(&mut self) -> Parse<()> {
        let name = self.declared_name("the name of a type")?;
        if matches!(name.text, "int" | "bot") {
            return Err(Diagnostic::error(format!("`{}` is a type already", name.text))
                .with_label(name.span, "")
                .with_help("choose another name"));
        }
        self.cursor.expect('=')?;
        let body = self.declared_type()?;
        let id = self.types.declared.named.push((self.builder.symbol(name.text), body));
        match self.types.by_name.insert(name.text, (id, name.span)) {
            Some((_, first)) => Err(declared_twice("type", name, first)),
            None => Ok(()),
        }
    }

    /// `*` and `|` bind loosest, and group to the right.
    pub(super) fn declared_type(&mut self) -> Parse<TypeId> {
        let start = self.cursor.token.span;
        let left = self.prefixed_type()?;
        let polarity = match self.cursor.token.kind {
            Kind::Mark('*' | '⊗') => Polarity::Output,
            Kind::Mark('|' | '⅋') => Polarity::Input,
            _ => return Ok(left),
        };
        self.cursor.advance();
        let right = self.session_type(Self::declared_type)?;
        Ok(self.push_type(Type::Pair(polarity, left, right), start))
    }

    /// A part of a type that cannot be `int`.
    pub(super) fn session_type(&mut self, read: fn(&mut Self) -> Parse<TypeId>) -> Parse<TypeId> {
        self.inner_type(read).inspect(|&id| self.types.sessions.push(id))
    }

    fn inner_type(&mut self, read: fn(&mut Self) -> Parse<TypeId>) -> Parse<TypeId> {
        self.cursor.descend()?;
        deeper(|| read(self)).inspect(|_| self.cursor.ascend())
    }

    fn prefixed_type(&mut self) -> Parse<TypeId> {
        self.count()?;
        let start = self.cursor.token.span;
        let connective: fn(TypeId) -> Type = match self.cursor.token.kind {
            Kind::Mark('+') if self.cursor.is_followed_by('{') => {
                return self.choice(Polarity::Output);
            }
            Kind::Mark('&') if self.cursor.is_followed_by('{') => {
                return self.choice(Polarity::Input);
            }
            Kind::Mark('?') => |inner| Type::Exponential(Polarity::Output, inner),
            Kind::Mark('!') => |inner| Type::Exponential(Polarity::Input, inner),
            Kind::Mark('&') => |inner| Type::Availability(Polarity::Output, inner),
            Kind::Mark('+') => |inner| Type::Availability(Polarity::Input, inner),
            Kind::Mark('~') => Type::Dual,
            Kind::Mark('(') => {
                let parenthesis = self.cursor.open('(')?;
                let inner = self.inner_type(Self::declared_type)?;
                return self.cursor.close(parenthesis).map(|()| inner);
            }
            _ => return self.atomic_type(),
        };
        self.cursor.advance();
        let inner = self.session_type(Self::prefixed_type)?;
        Ok(self.push_type(connective(inner), start))
    }

    #[inline(never)]
    fn atomic_type(&mut self) -> Parse<TypeId> {
        let token = self.cursor.token;
        let atom = match token.text {
            "1" => Type::Unit(Polarity::Output),
            "bot" | "⊥" => Type::Unit(Polarity::Input),
            "int" => Type::Integer,
            name if self.at_name() => {
                self.types.mentions.push((self.types.declared.nodes.next_idx(), token));
                Type::Variable(self.builder.symbol(name))
            }
            _ => {
                return Err(self.cursor.unexpected("a type").with_help(
                    "the types are `1`, `bot`, `A * B`, `A | B`, `int * A`, `int | A`, `+{l: A}`, `&{l: A}`, `?A`, `!A`, `&A`, `+A` and `~A`",
                ));
            }
        };
        self.cursor.advance();
        Ok(self.push_type(atom, token.span))
    }

    /// `+{label: T, ...}` or `&{label: T, ...}`
    #[inline(never)]
    fn choice(&mut self, polarity: Polarity) -> Parse<TypeId> {
        let start = self.cursor.advance().span;
        let (brace, mut branches, mut seen) = (self.cursor.open('{')?, Vec::new(), HashMap::new());
        while self.cursor.token.kind == Kind::Word {
            let (token, label) = (self.cursor.token, self.label()?);
            if let Some(first) = seen.insert(label, token.span) {
                return Err(declared_twice("label", token, first));
            }
            self.cursor.expect(':')?;
            branches.push((label, self.session_type(Self::declared_type)?));
            if !self.cursor.take(',') {
                break;
            }
        }
        self.cursor.close(brace)?;
        Ok(self.push_type(Type::Choice(polarity, branches.into()), start))
    }

    fn push_type(&mut self, node: Type, start: Span) -> TypeId {
        self.types.declared.nodes.push((node, start.to(self.cursor.last)))
    }

    pub(super) fn resolve_types(&mut self) -> Parse<DeclaredTypes> {
        let types = &mut self.types;
        for &(id, name) in &types.mentions {
            match types.by_name.get(name.text) {
                Some(&(named, _)) => types.declared.nodes[id].0 = Type::Named(named),
                None if is_variable(name.text) => {}
                None => {
                    let help = format!(
                        "declare it with `type {} = ...;`; a type variable is one letter, with or without digits",
                        abridged(name.text)
                    );
                    return Err(
                        undeclared("type", name, types.by_name.keys().copied()).with_help(help)
                    );
                }
            }
        }
        types.find_integers()?;
        match types.sessions.iter().find(|&&id| types.is_integer[id]) {
            None => Ok(types.declared.clone()),
            Some(&id) => Err(Diagnostic::error("`int` is not the type of a channel")
                .with_label(types.declared.nodes[id].1, "a session goes on here")
                .with_help("a channel that gives one integer and closes has the type `int * 1`")),
        }
    }
}
