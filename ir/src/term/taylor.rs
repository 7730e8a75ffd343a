//! The Taylor expansion of an ordinary λ-term, after Ehrhard and Regnier.
//!
//! An *approximant* of `x` is the linear `x`; one of `\x. M` is `\x. s`; and one of `M N` is
//! `s <t1, ..., tk>` for any k. Here s is an approximant of M, and each ti is one of N. The expansion has
//! each approximant s with the coefficient 1/m(s), where m(s) counts the permutations of resources within
//! the bags of s that leave it as it is.
//!
//! The size of an approximant is the number of its variables, abstractions and applications.

use std::rc::Rc;

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use num_bigint::BigUint;

use super::{Bag, Node, NodeId, Ordinary, Term, Var};
use crate::{Dialect, Notation, Span, deeper, limits};

index_vec::define_index_type! {
    /// An approximant of some node. They are stored once, and share their parts.
    pub struct ApproximantId = u32;
}
index_vec::define_index_type! {
    struct MultisetId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("only an ordinary λ-term has a Taylor expansion, and this one has {found}")]
pub struct NotOrdinary {
    found: &'static str,
    pub place: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the approximants would be larger than the limit of {} nodes", limits::STATE_NODES)]
pub struct TooMany;

/// A term of the expansion, whose coefficient is `1 / symmetries`.
#[derive(Clone, Debug)]
pub struct Approximant {
    /// Its `free` lists all those of the expanded term, whether it has them or not.
    pub term: Term,
    pub symmetries: BigUint,
}

#[derive(Clone, Copy)]
enum Shape {
    Variable(Var),
    Abstraction(Var, ApproximantId),
    Application(ApproximantId, Option<MultisetId>),
}

/// A bag that is not empty: its last resource in the order of size and then age, and the others.
#[derive(Clone, Copy)]
struct Multiset {
    last: (usize, ApproximantId),
    rest: Option<MultisetId>,
}

pub struct Expansion {
    term: Term,
    /// The size of each node's least approximant, and whether it has others.
    least: IndexVec<NodeId, (usize, bool)>,
    shapes: IndexVec<ApproximantId, Shape>,
    multisets: IndexVec<MultisetId, Multiset>,
    /// By node and size.
    approximants: HashMap<(NodeId, usize), Rc<[ApproximantId]>>,
    /// By argument and the total size of the resources, in the order of their last resource.
    bags: HashMap<(NodeId, usize), Rc<[Option<MultisetId>]>>,
}

impl Expansion {
    pub fn new(mut term: Term) -> Result<Self, NotOrdinary> {
        // A definition that nothing uses need not be ordinary.
        let mut least: IndexVec<NodeId, Result<(usize, bool), NotOrdinary>> = IndexVec::new();
        for node in term.nodes.indices() {
            let form =
                term.ordinary(node).map_err(|found| NotOrdinary { found, place: term.spans[node] });
            least.push(form.and_then(|form| match form {
                Ordinary::Variable(_) => Ok((1, false)),
                Ordinary::Abstraction(_, body) => least[body].map(|(size, more)| (size + 1, more)),
                Ordinary::Application(function, argument) => {
                    least[argument].and(least[function]).map(|(size, _)| (size + 1, true))
                }
                Ordinary::Defined(name) => least[term.definitions[name].body],
            }));
        }
        least[term.root]?;
        let least = least.into_iter().map(Result::unwrap_or_default).collect();
        // A normal form spells a free variable as it is, and a name of `.lam` may be none of `.rlam`.
        if let Ok(printed) = term.print_mapped(Notation::Ascii) {
            term.free.iter().for_each(|&var| term.names[var] = printed.names[var].as_str().into());
            term.free.sort_by_key(|&var| &term.names[var]);
        }
        let (shapes, multisets, approximants, bags) = Default::default();
        Ok(Self { term, least, shapes, multisets, approximants, bags })
    }

    /// The sizes up to `limit` that approximants may have.
    pub fn sizes(&self, limit: usize) -> std::ops::RangeInclusive<usize> {
        let (least, has_others) = self.least[self.term.root];
        least..=if has_others { limit } else { limit.min(least) }
    }

    pub fn of_size(&mut self, size: usize) -> Result<Rc<[ApproximantId]>, TooMany> {
        self.approximants(self.term.root, size)
    }

    pub fn approximant(&self, id: ApproximantId) -> Approximant {
        let (nodes, names, copies) = Default::default();
        let mut writer = Writer { expansion: self, nodes, names, copies, symmetries: 1u32.into() };
        let free = self.term.free.iter().map(|&var| writer.bind(var)).collect();
        let root = writer.term(id);
        let Writer { nodes, names, symmetries, .. } = writer;
        let (spans, definitions) = (index_vec![Span::default(); nodes.len()], IndexVec::new());
        let term =
            Term { nodes, spans, names, free, definitions, root, dialect: Dialect::Resource };
        Approximant { term, symmetries }
    }

    fn approximants(&mut self, node: NodeId, size: usize) -> Result<Rc<[ApproximantId]>, TooMany> {
        let (least, has_others) = self.least[node];
        if size < least || size > least && !has_others {
            return Ok(Rc::default());
        }
        if let Some(known) = self.approximants.get(&(node, size)) {
            return Ok(Rc::clone(known));
        }
        let mut found = Vec::new();
        let Ok(form) = self.term.ordinary(node) else { return Ok(Rc::default()) };
        match form {
            Ordinary::Variable(var) => found.push(self.add(Shape::Variable(var))?),
            Ordinary::Defined(name) => {
                return deeper(|| self.approximants(self.term.definitions[name].body, size));
            }
            Ordinary::Abstraction(var, body) => {
                for &body in &*deeper(|| self.approximants(body, size - 1))? {
                    found.push(self.add(Shape::Abstraction(var, body))?);
                }
            }
            Ordinary::Application(function, argument) => {
                for function_size in self.least[function].0..size {
                    let functions = deeper(|| self.approximants(function, function_size))?;
                    if functions.is_empty() {
                        continue;
                    }
                    let bags = deeper(|| self.bags(argument, size - 1 - function_size))?;
                    for (&function, &bag) in itertools::iproduct!(&*functions, &*bags) {
                        found.push(self.add(Shape::Application(function, bag))?);
                    }
                }
            }
        }
        Ok(Rc::clone(self.approximants.entry((node, size)).or_insert(found.into())))
    }

    fn bags(
        &mut self,
        argument: NodeId,
        total: usize,
    ) -> Result<Rc<[Option<MultisetId>]>, TooMany> {
        if let Some(known) = self.bags.get(&(argument, total)) {
            return Ok(Rc::clone(known));
        }
        let mut found = Vec::from_iter((total == 0).then_some(None));
        for size in self.least[argument].0..=total {
            for &resource in &*self.approximants(argument, size)? {
                let (last, rests) =
                    ((size, resource), deeper(|| self.bags(argument, total - size))?);
                let may_precede = |rest: &Option<MultisetId>| {
                    rest.is_none_or(|rest| self.multisets[rest].last <= last)
                };
                for &rest in &rests[..rests.partition_point(may_precede)] {
                    self.check_room()?;
                    found.push(Some(self.multisets.push(Multiset { last, rest })));
                }
            }
        }
        Ok(Rc::clone(self.bags.entry((argument, total)).or_insert(found.into())))
    }

    fn add(&mut self, shape: Shape) -> Result<ApproximantId, TooMany> {
        self.check_room().map(|()| self.shapes.push(shape))
    }

    fn check_room(&self) -> Result<(), TooMany> {
        let stored = self.shapes.len() + self.multisets.len();
        if stored < limits::STATE_NODES { Ok(()) } else { Err(TooMany) }
    }
}

/// Writes an approximant out as a tree, and counts its symmetries on the way.
struct Writer<'a> {
    expansion: &'a Expansion,
    nodes: IndexVec<NodeId, Node>,
    names: IndexVec<Var, Box<str>>,
    copies: HashMap<Var, Var>,
    symmetries: BigUint,
}

impl Writer<'_> {
    fn term(&mut self, id: ApproximantId) -> NodeId {
        let node = deeper(|| match self.expansion.shapes[id] {
            Shape::Variable(var) => Node::Linear(self.copies[&var]),
            Shape::Abstraction(var, body) => Node::Abs(self.bind(var), self.term(body)),
            Shape::Application(function, bag) => Node::App(self.term(function), self.bag(bag)),
        });
        self.nodes.push(node)
    }

    /// k equal resources can be permuted in k! ways.
    fn bag(&mut self, bag: Option<MultisetId>) -> Bag<NodeId> {
        let multisets = &self.expansion.multisets;
        let links = std::iter::successors(bag, |&link| multisets[link].rest);
        let mut resources: Vec<_> = links.map(|link| multisets[link].last.1).collect();
        resources.reverse();
        let equal = resources.chunk_by(PartialEq::eq).map(<[_]>::len);
        self.symmetries *= crate::reduction::orders(equal);
        Bag { linear: resources.iter().map(|&it| self.term(it)).collect(), slots: [None].into() }
    }

    fn bind(&mut self, var: Var) -> Var {
        let copy = self.names.push(self.expansion.term.names[var].clone());
        self.copies.insert(var, copy);
        copy
    }
}
