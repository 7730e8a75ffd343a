//! Ordinary λ-terms in normal order, step by step, as a textbook reduces them.
//!
//! A term is a list of nodes in prefix order, so `(\x. x) y` is `Apply, Abstraction(x), Bound(0),
//! Free(y)`, and the leftmost outermost redex is the first in the list. Variables are de Bruijn
//! indices, which no substitution can capture. Binders also keep the names that the user gave them,
//! and a step that would make the printed term mean something else is preceded by a renaming.

mod build;
mod print;
mod reduce;

use std::ops::Range;

use hashbrown::HashMap;
use index_vec::IndexVec;

use crate::term::DefinitionId;
pub use build::NotOrdinary;
pub use reduce::Step;

index_vec::define_index_type! {
    /// A spelling. Equal ones have the same number.
    pub struct Name = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    /// Then: the body.
    Abstraction(Name),
    /// Then: the function and the argument.
    Apply,
    /// The number of abstractions between the variable and its binder.
    Bound(u32),
    Free(Name),
    /// A definition that has not been needed yet.
    Defined(DefinitionId),
}

#[derive(Clone, Debug)]
pub struct Reducer {
    state: Vec<Node>,
    definitions: IndexVec<DefinitionId, Definition>,
    spellings: Spellings,
}

#[derive(Clone, Debug)]
struct Definition {
    name: Name,
    /// If it is recursive, this is the fixed point.
    body: Vec<Node>,
}

impl Reducer {
    pub fn spelling(&self, name: Name) -> &str {
        &self.spellings.texts[name]
    }
}

#[derive(Clone, Debug, Default)]
struct Spellings {
    texts: IndexVec<Name, Box<str>>,
    names: HashMap<Box<str>, Name>,
}

impl Spellings {
    fn name(&mut self, text: &str) -> Name {
        *self.names.entry_ref(text).or_insert_with(|| self.texts.push(text.into()))
    }

    /// The first of `x'`, `x''`, `x3`, `x4`, ... that is not taken.
    fn variant(&mut self, name: Name, is_taken: impl Fn(Name) -> bool) -> Name {
        let stem = self.texts[name].trim_end_matches('\'').to_owned();
        for number in 1.. {
            let variant = match number {
                1 | 2 => self.name(&(stem.clone() + &"'".repeat(number))),
                _ => self.name(&crate::print::numbered(&stem, number)),
            };
            if !is_taken(variant) {
                return variant;
            }
        }
        name
    }
}

/// The nodes of the subterm at `start`.
fn subterm(nodes: &[Node], start: usize) -> Range<usize> {
    let mut missing = 1;
    let last = nodes[start..].iter().position(|node| {
        match node {
            Node::Apply => missing += 1,
            Node::Abstraction(_) => {}
            _ => missing -= 1,
        }
        missing == 0
    });
    start..last.map_or(nodes.len(), |last| start + last + 1)
}

/// Each node of a term, with the number of abstractions around it.
fn with_depths(nodes: &[Node]) -> impl Iterator<Item = (Node, u32)> {
    let (mut next, mut arguments) = (0, Vec::new());
    nodes.iter().map(move |&node| {
        let depth = next;
        match node {
            Node::Abstraction(_) => next += 1,
            Node::Apply => arguments.push(depth),
            _ => next = arguments.pop().unwrap_or(0),
        }
        (node, depth)
    })
}
