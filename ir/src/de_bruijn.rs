//! Ordinary λ-terms printed with de Bruijn indices from 1, as `λ λ 2 (λ 1)`. Free names stay names.

use crate::bytecode::FreeVariable;
use crate::outcome::{BagShape, Occurrence, Outcome, Token, Variable};
use crate::print::{Page, PrintError};
use crate::reduction::TooLarge;
use crate::term::Term;
use crate::{Notation, SlotIndex, beta};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unprintable {
    #[error("only an ordinary λ-term can be printed with de Bruijn indices, and this one has {0}")]
    Has(&'static str),
    #[error(transparent)]
    TooLong(#[from] PrintError),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
}

/// With its definitions written out.
pub fn print_term(term: &Term) -> Result<String, Unprintable> {
    let reducer = beta::Reducer::new(term).map_err(|error| Unprintable::Has(error.what))?;
    print(reducer.expanded()?.0.into_iter().map(|node| match node {
        beta::Node::Abstraction(_) => Ok(Item::Abstraction),
        beta::Node::Apply => Ok(Item::Apply),
        beta::Node::Bound(index) => Ok(Item::Index(index + 1)),
        beta::Node::Free(name) => Ok(Item::Free(reducer.spelling(name))),
        beta::Node::Defined(_) => Err("a definition"),
    }))
}

/// `free` are the variables of the program that gave it.
pub fn print_outcome(outcome: &Outcome, free: &[FreeVariable]) -> Result<String, Unprintable> {
    let Outcome::Normal(form) = outcome else { return Err(Unprintable::Has("no normal form")) };
    print(form.tokens().map(|token| match token {
        Token::Abstraction => Ok(Item::Abstraction),
        Token::Apply(BagShape::ORDINARY) => Ok(Item::Apply),
        Token::Variable(Occurrence { variable, slot: Some(SlotIndex::FIRST) }) => {
            Ok(match variable {
                Variable::Bound(level) => Item::Level(level),
                Variable::Free(position) => Item::Free(&free[position as usize].name),
            })
        }
        other => Err(other.obstacle()),
    }))
}

/// One node of a term in prefix order.
#[derive(Clone, Copy)]
enum Item<'a> {
    Abstraction,
    Apply,
    Index(u32),
    /// A variable, by the number of abstractions around its binder.
    Level(u32),
    Free(&'a str),
}

/// Where a term stands, which decides whether it needs brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Whole,
    Function,
    Argument,
}

fn print<'a>(
    items: impl Iterator<Item = Result<Item<'a>, &'static str>>,
) -> Result<String, Unprintable> {
    let mut page = Page::new(Notation::Unicode);
    // Of the next term: its position, the abstractions around it, and the brackets that end with it.
    let (mut position, mut depth, mut brackets) = (Position::Whole, 0_u32, 0_usize);
    let mut arguments = Vec::new();
    for item in items {
        let item = item.map_err(Unprintable::Has)?;
        if position == Position::Argument {
            page.text(" ");
        }
        if let (Position::Function | Position::Argument, Item::Abstraction)
        | (Position::Argument, Item::Apply) = (position, item)
        {
            page.text("(");
            brackets += 1;
        }
        match item {
            Item::Abstraction => {
                page.text("λ ");
                (position, depth) = (Position::Whole, depth + 1);
                continue;
            }
            Item::Apply => {
                arguments.push((Position::Argument, depth, brackets));
                (position, brackets) = (Position::Function, 0);
                continue;
            }
            Item::Index(index) => page.number(index),
            Item::Level(level) => page.number(depth - level),
            Item::Free(name) if name.bytes().all(|byte| byte.is_ascii_digit()) => {
                return Err(Unprintable::Has("a free name that would read as an index"));
            }
            Item::Free(name) => page.name(name)?,
        }
        (0..brackets).for_each(|_| page.text(")"));
        page.check_size()?;
        (position, depth, brackets) = arguments.pop().unwrap_or((Position::Whole, 0, 0));
    }
    Ok(page.finish()?.text)
}
