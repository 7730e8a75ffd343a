//! Which binder a name means, and whether it is a channel or an integer.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::Span;
use lampi_ir::integer::Sort;
use lampi_ir::process::{Name, Spelling, Suffix};

use super::Parser;
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::cursor::Parse;

/// The sort of a name, and the text that settled it.
pub(super) type Evidence = (Sort, Span);

#[derive(Default)]
pub(super) struct Names {
    bound: HashMap<Spelling, Name>,
    /// The open binders, each with the name that it hides.
    hidden: Vec<(Spelling, Option<Name>)>,
    free: HashMap<Spelling, Name>,
    /// Only a parameter's can be unknown.
    pub sorts: IndexVec<Name, Option<Evidence>>,
}

/// `a channel` or `an integer`
pub(super) fn described(sort: Sort) -> &'static str {
    if sort == Sort::Channel { "a channel" } else { "an integer" }
}

impl Parser<'_> {
    /// `x`, `x^l` or `x^!`. A keyword can be a name too, since no keyword stands where a name can.
    pub(super) fn spelling(&mut self) -> Parse<Spelling> {
        if !self.at_name() {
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

    /// A use of a channel.
    pub(super) fn name(&mut self) -> Parse<Name> {
        let (name, span) = self.occurrence()?;
        self.require_sort(name, Sort::Channel, span).map(|()| name)
    }

    /// A use of a name of either sort.
    pub(super) fn occurrence(&mut self) -> Parse<(Name, Span)> {
        let start = self.cursor.token.span;
        let (spelling, span) = (self.spelling()?, start.to(self.cursor.last));
        if let Some(&name) = self.names.bound.get(&spelling) {
            return Ok((name, span));
        }
        if let Some(definition) = self.inside {
            let name = self.builder.bound_name(spelling.stem, spelling.suffix);
            let (name, within) = (self.spell(name), abridged(definition.text));
            return Err(Diagnostic::error(format!("`{name}` is not bound in `{within}`"))
                .with_label(span, "nothing binds it here")
                .with_help(format!("a definition has no free names: make `{name}` a parameter")));
        }
        let name = *self.names.free.entry(spelling).or_insert_with(|| {
            self.names.sorts.push(Some((Sort::Channel, span)));
            self.builder.free_name(spelling.stem, spelling.suffix)
        });
        Ok((name, span))
    }

    pub(super) fn require_sort(&mut self, name: Name, sort: Sort, span: Span) -> Parse<()> {
        let (known, settled) = *self.names.sorts[name].get_or_insert((sort, span));
        if known == sort {
            return Ok(());
        }
        let spelling = self.spell(name);
        if settled == span {
            return Err(Diagnostic::error(format!("no integer is called `{spelling}` here"))
                .with_label(span, "nothing binds it")
                .with_help("`get` and a parameter bind an integer; a free name is a channel"));
        }
        let (known, sort) = (described(known), described(sort));
        Err(Diagnostic::error(format!("`{spelling}` is {known}, and is used as {sort}"))
            .with_label(span, format!("this needs {sort}"))
            .with_label(settled, format!("it is {known} here"))
            .with_help("`put` and `get` pass integers, and `send` and `recv` pass channels"))
    }

    /// Opens the scope of a name, which [`Self::unbind`] closes.
    pub(super) fn binder(&mut self, sort: Option<Sort>) -> Parse<Name> {
        let start = self.cursor.token.span;
        let spelling = self.spelling()?;
        let name = self.builder.bound_name(spelling.stem, spelling.suffix);
        self.names.sorts.push(sort.map(|sort| (sort, start.to(self.cursor.last))));
        self.names.hidden.push((spelling, self.names.bound.insert(spelling, name)));
        Ok(name)
    }

    /// The name that the innermost binder hides.
    pub(super) fn hidden(&self) -> Option<Name> {
        self.names.hidden.last()?.1
    }

    pub(super) fn unbind(&mut self) {
        match self.names.hidden.pop() {
            Some((spelling, Some(hidden))) => self.names.bound.insert(spelling, hidden),
            Some((spelling, None)) => self.names.bound.remove(&spelling),
            None => None,
        };
    }

    pub(super) fn spell(&self, name: Name) -> String {
        abridged(&self.builder.spell(name))
    }
}
