//! Reads a type or a whole judgement, as `check` prints it or as the paper writes it.
//!
//! ```text
//! given ::= (item* ("|-" | "|=") (name ":")?)? type item*      -- with any "," ";" "-" or "where"
//! item  ::= name ":" type  |  name "^!" ":" type  |  name "=" type
//! type  ::= power ("*" power)*  |  power ("&" power)*
//! power ::= atom ("^" (number | name))?
//! atom  ::= name | "omega" | "(" type ")" | "(" type "," type ")" "->" atom
//! ```

use std::collections::BTreeMap;

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::{Span, deeper, limits};

use super::Given;
use super::tokens::{Kind, superscript, tokens};
use crate::diagnostic::{Diagnostic, abridged};
use crate::types::intersection::judgement::Spellings;
use crate::types::intersection::{Judgement, List, Multiset, Type, TypeId};

type Read<T> = Result<T, Diagnostic>;

const SHAPE: &str =
    "a function type is `(a^2, b * c) -> d`: its resources, its slots and its result";

impl Given {
    /// The spans of an error point into `text`.
    pub fn read(text: &str) -> Read<Self> {
        let tokens = tokens(text);
        let mut abbreviations = HashMap::new();
        for (position, pair) in tokens.windows(2).enumerate() {
            if let [(Kind::Word(name), span), (Kind::Mark('='), _)] = *pair
                && abbreviations.insert(name, Abbreviation::At(position + 2)).is_some()
            {
                return Err(error(format!("`{}` is defined twice", abridged(name)), span));
            }
        }
        let (types, variables, arrows, spellings) = Default::default();
        Reader { text, tokens, at: 0, abbreviations, types, variables, arrows, spellings }.given()
    }
}

#[derive(Clone)]
enum Abbreviation {
    /// The position of its first token.
    At(usize),
    BeingRead,
    Is(Written),
}

/// A type of any sort. A strict one is a list of length 1.
#[derive(Clone)]
enum Written {
    List(List),
    Multiset(Multiset),
}

struct Reader<'a> {
    text: &'a str,
    tokens: Vec<(Kind<'a>, Span)>,
    at: usize,
    abbreviations: HashMap<&'a str, Abbreviation>,
    /// Equal types are stored once.
    types: IndexVec<TypeId, Type>,
    variables: HashMap<&'a str, TypeId>,
    arrows: HashMap<Type, TypeId>,
    spellings: Spellings,
}

impl<'a> Reader<'a> {
    fn given(mut self) -> Read<Given> {
        let (mut linear, mut unrestricted) = (BTreeMap::new(), BTreeMap::new());
        let (mut result, mut has_turnstile) = (None, false);
        loop {
            let start = self.span();
            match (self.peek(0), self.peek(1)) {
                (Kind::End, _) => break,
                (Kind::Turnstile, _) if result.is_none() && !has_turnstile => {
                    // In `⊨ M : τ`, the name stands for the term.
                    self.at += if self.peek(2) == Kind::Mark(':') { 3 } else { 1 };
                    (result, has_turnstile) = (Some(self.strict(Self::any)?), true);
                }
                (Kind::Word(name), Kind::Mark(':')) => {
                    self.at += 2;
                    let (ty, known) = (self.multiset()?, linear.get(name).copied());
                    let known = known.unwrap_or(Multiset::OMEGA);
                    linear.insert(name.into(), intersection(known, ty, self.since(start))?);
                }
                (Kind::Word(name), Kind::Unrestricted) => {
                    self.at += 2;
                    self.expect(Kind::Mark(':'), "`:`")?;
                    if unrestricted.insert(name.into(), self.list(Self::any)?).is_some() {
                        return Err(error(format!("`{}^!` has two lists", abridged(name)), start));
                    }
                }
                (Kind::Word(_), Kind::Mark('=')) => {
                    self.at += 2;
                    self.any()?;
                }
                // The paper's Θ is any unrestricted context, and what holds in none holds in all.
                (Kind::Mark(',' | ';' | '-') | Kind::Word("where" | "Θ"), _) => self.at += 1,
                _ if result.is_none() => result = Some(self.strict(Self::any)?),
                _ => return Err(self.unexpected("the end, or `name: type`")),
            }
        }
        let result = result.ok_or_else(|| self.unexpected("the type of the term"))?;
        let has_context = has_turnstile || !linear.is_empty() || !unrestricted.is_empty();
        let Self { types, spellings, .. } = self;
        Ok(Given {
            judgement: Judgement { types, spellings, unrestricted, linear, result },
            has_context,
        })
    }

    fn any(&mut self) -> Read<Written> {
        let (start, first) = (self.span(), deeper(|| self.power())?);
        match self.peek(0) {
            Kind::Mark('*') => {
                let mut list = as_list(first, self.since(start))?.into_vec();
                while self.take(Kind::Mark('*')) {
                    list.extend(self.list(Self::power)?);
                    if list.len() > limits::BAG_SIZE as usize {
                        let limit = limits::BAG_SIZE;
                        let message = format!("the list is longer than the limit of {limit} slots");
                        return Err(error(message, self.since(start)));
                    }
                }
                Ok(Written::List(list.into()))
            }
            Kind::Mark('&') => {
                let mut multiset = as_multiset(first, self.since(start))?;
                while self.take(Kind::Mark('&')) {
                    let (next_start, next) = (self.span(), self.power()?);
                    let next = as_multiset(next, self.since(next_start))?;
                    multiset = intersection(multiset, next, self.since(start))?;
                }
                Ok(Written::Multiset(multiset))
            }
            _ => Ok(first),
        }
    }

    fn power(&mut self) -> Read<Written> {
        let (start, base) = (self.span(), self.atom()?);
        let base_span = self.since(start);
        let Some(arity) = self.exponent()? else { return Ok(base) };
        Ok(Written::Multiset(Multiset::power(as_strict(base, base_span)?, arity)))
    }

    /// `^2`, `^{j}` or `²`
    fn exponent(&mut self) -> Read<Option<u32>> {
        let (start, mut raised) = (self.span(), None::<u64>);
        while let Some(digit) = superscript(self.peek(0)) {
            raised = Some(raised.unwrap_or(0).saturating_mul(10).saturating_add(digit));
            self.at += 1;
        }
        if raised.is_some() || !self.take(Kind::Mark('^')) {
            return raised.map(|count| arity(count, self.since(start))).transpose();
        }
        let has_braces = self.take(Kind::Mark('{'));
        let Kind::Word(word) = self.peek(0) else {
            return Err(self.unexpected("a number or a letter"));
        };
        let count = match word.bytes().all(|byte| byte.is_ascii_digit()) {
            true => arity(word.parse().unwrap_or(u64::MAX), self.span())?,
            false => self.spellings.letter_arity(word),
        };
        self.at += 1;
        if has_braces {
            self.expect(Kind::Mark('}'), "`}`")?;
        }
        Ok(Some(count))
    }

    fn atom(&mut self) -> Read<Written> {
        let start = self.span();
        match self.peek(0) {
            Kind::Omega => {
                self.at += 1;
                return Ok(Written::Multiset(Multiset::OMEGA));
            }
            Kind::Word(name) if !name.starts_with(char::is_numeric) => {
                self.at += 1;
                return self.named(name, start);
            }
            _ => self.expect(Kind::Mark('('), "a type")?,
        }
        let (first_start, first) = (self.span(), self.any()?);
        if self.take(Kind::Mark(')')) {
            return Ok(first);
        }
        let linear = as_multiset(first, self.since(first_start))?;
        self.expect(Kind::Mark(','), "`,` or `)`")?;
        let slots = self.list(Self::any)?;
        self.expect(Kind::Mark(')'), "`)`")?;
        self.expect(Kind::Arrow, "`->`")?;
        let arrow = Type::Arrow(linear, slots, deeper(|| self.strict(Self::atom))?);
        let arrow = self.arrows.entry(arrow).or_insert_with_key(|it| self.types.push(it.clone()));
        Ok(Written::List([*arrow].into()))
    }

    fn named(&mut self, name: &'a str, span: Span) -> Read<Written> {
        match self.abbreviations.get(name).cloned() {
            Some(Abbreviation::Is(ty)) => Ok(ty),
            Some(Abbreviation::BeingRead) => {
                Err(error(format!("`{}` is defined by itself", abridged(name)), span)
                    .with_help("types are finite"))
            }
            Some(Abbreviation::At(definition)) => {
                self.abbreviations.insert(name, Abbreviation::BeingRead);
                let back = std::mem::replace(&mut self.at, definition);
                let ty = self.any()?;
                self.at = back;
                self.abbreviations.insert(name, Abbreviation::Is(ty.clone()));
                Ok(ty)
            }
            None => {
                let variable = *self.variables.entry(name).or_insert_with(|| {
                    let variable = self.types.push(Type::Variable);
                    self.spellings.name_variable(variable, name);
                    variable
                });
                Ok(Written::List([variable].into()))
            }
        }
    }

    fn strict(&mut self, read: fn(&mut Self) -> Read<Written>) -> Read<TypeId> {
        let start = self.span();
        as_strict(read(self)?, self.since(start))
    }

    fn list(&mut self, read: fn(&mut Self) -> Read<Written>) -> Read<List> {
        let start = self.span();
        as_list(read(self)?, self.since(start))
    }

    fn multiset(&mut self) -> Read<Multiset> {
        let start = self.span();
        as_multiset(self.any()?, self.since(start))
    }

    fn peek(&self, ahead: usize) -> Kind<'a> {
        self.tokens.get(self.at + ahead).map_or(Kind::End, |token| token.0)
    }

    fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `start` to the last token that was taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].1)
    }

    fn take(&mut self, kind: Kind<'_>) -> bool {
        let is_next = self.peek(0) == kind;
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, kind: Kind<'_>, name: &str) -> Read<()> {
        if self.take(kind) { Ok(()) } else { Err(self.unexpected(name)) }
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let found = match self.peek(0) {
            Kind::End => "the end".to_owned(),
            _ => format!("`{}`", abridged(&self.text[self.span().range()])),
        };
        error(format!("expected {expected}, found {found}"), self.span()).with_help(SHAPE)
    }
}

fn error(message: String, span: Span) -> Diagnostic {
    Diagnostic::error(message).with_label(span, "")
}

fn arity(count: u64, span: Span) -> Read<u32> {
    let limit = limits::TERM_NODES;
    if count > limit as u64 {
        return Err(error(format!("the number of resources is above the limit of {limit}"), span));
    }
    Ok(count as u32)
}

fn as_list(ty: Written, span: Span) -> Read<List> {
    match ty {
        Written::List(list) => Ok(list),
        Written::Multiset(_) => {
            Err(error("only linear resources have a multiset type".into(), span).with_help(SHAPE))
        }
    }
}

fn as_strict(ty: Written, span: Span) -> Read<TypeId> {
    match *as_list(ty, span)? {
        [only] => Ok(only),
        _ => Err(error("only slots have a list type".into(), span).with_help(SHAPE)),
    }
}

fn as_multiset(ty: Written, span: Span) -> Read<Multiset> {
    match ty {
        Written::Multiset(multiset) => Ok(multiset),
        list @ Written::List(_) => Ok(Multiset::power(as_strict(list, span)?, 1)),
    }
}

/// `σ^j ∧ σ^k`
fn intersection(left: Multiset, right: Multiset, span: Span) -> Read<Multiset> {
    match (left.element, right.element) {
        (None, _) => Ok(right),
        (_, None) => Ok(left),
        (Some(one), Some(other)) if one != other => {
            Err(error("the resources of one bag or variable have different types".into(), span)
                .with_help("the rules for bags and binders allow only σ^k, and a free variable's channel has one type"))
        }
        _ if Spellings::is_letter(left.arity.max(right.arity)) => {
            Err(error("a number of resources that is a letter cannot be added to".into(), span))
        }
        (Some(element), _) => {
            Ok(Multiset::power(element, arity(u64::from(left.arity + right.arity), span)?))
        }
    }
}
