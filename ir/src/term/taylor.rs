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

use super::{Bag, Node, NodeId, Term, Var};
use crate::{Dialect, Notation, SlotIndex, Span, deeper, limits};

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

/// A node of an ordinary term.
#[derive(Clone, Copy)]
enum Ordinary {
    Variable(Var),
    Abstraction(Var, NodeId),
    Application(NodeId, NodeId),
    Defined(NodeId),
}

pub struct Expansion {
    root: NodeId,
    nodes: IndexVec<NodeId, Ordinary>,
    /// The size of each node's least approximant, and whether it has others.
    least: IndexVec<NodeId, (usize, bool)>,
    /// The spellings of the variables, with those of the free ones made legal in `.rlam`.
    names: IndexVec<Var, Box<str>>,
    free: Vec<Var>,
    shapes: IndexVec<ApproximantId, Shape>,
    multisets: IndexVec<MultisetId, Multiset>,
    /// By node and size.
    approximants: HashMap<(NodeId, usize), Rc<[ApproximantId]>>,
    /// By argument and the total size of the resources, in the order of their last resource.
    bags: HashMap<(NodeId, usize), Rc<[Option<MultisetId>]>>,
}

impl Expansion {
    /// A linear occurrence counts as an ordinary one.
    pub fn new(term: &Term) -> Result<Self, NotOrdinary> {
        let nodes = term.nodes.indices().map(|node| ordinary(term, node));
        let nodes = nodes.collect::<Result<IndexVec<NodeId, _>, _>>()?;
        let mut least: IndexVec<NodeId, (usize, bool)> = IndexVec::new();
        for &node in &nodes {
            least.push(match node {
                Ordinary::Variable(_) => (1, false),
                Ordinary::Abstraction(_, body) => (least[body].0 + 1, least[body].1),
                Ordinary::Application(function, _) => (least[function].0 + 1, true),
                Ordinary::Defined(body) => least[body],
            });
        }
        let (mut names, mut free) = (term.names.clone(), term.free.clone());
        if let Ok(printed) = term.print_mapped(Notation::Ascii) {
            free.iter().for_each(|&var| names[var] = printed.names[var].as_str().into());
            free.sort_by_key(|&var| &names[var]);
        }
        let (root, (shapes, multisets, approximants, bags)) = (term.root, Default::default());
        Ok(Self { root, nodes, least, names, free, shapes, multisets, approximants, bags })
    }

    /// The sizes up to `limit` that approximants may have.
    pub fn sizes(&self, limit: usize) -> std::ops::RangeInclusive<usize> {
        let (least, has_others) = self.least[self.root];
        least..=if has_others { limit } else { limit.min(least) }
    }

    pub fn of_size(&mut self, size: usize) -> Result<Rc<[ApproximantId]>, TooMany> {
        self.approximants(self.root, size)
    }

    pub fn approximant(&self, id: ApproximantId) -> Approximant {
        let (nodes, names, copies) = Default::default();
        let mut writer = Writer { expansion: self, nodes, names, copies, symmetries: 1u32.into() };
        let free = self.free.iter().map(|&var| writer.bind(var)).collect();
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
        match self.nodes[node] {
            Ordinary::Variable(var) => found.push(self.add(Shape::Variable(var))?),
            Ordinary::Defined(body) => return deeper(|| self.approximants(body, size)),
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

fn ordinary(term: &Term, node: NodeId) -> Result<Ordinary, NotOrdinary> {
    let found = match term.nodes[node] {
        Node::Linear(var) | Node::Slot(var, SlotIndex::FIRST) => {
            return Ok(Ordinary::Variable(var));
        }
        Node::Abs(var, body) => return Ok(Ordinary::Abstraction(var, body)),
        Node::Defined(name) => return Ok(Ordinary::Defined(term.definitions[name].body)),
        Node::App(function, Bag { ref linear, ref slots }) => match (&**linear, &**slots) {
            ([], &[Some(argument)]) => return Ok(Ordinary::Application(function, argument)),
            _ => "a bag that is not one slot",
        },
        Node::Slot(..) => "an index other than 1",
        Node::Sub(..) => "an explicit substitution",
        Node::Fail(_) => "a `fail`",
        Node::Ok => "an `ok`",
        Node::Sum(_) => "a sum",
    };
    Err(NotOrdinary { found, place: term.spans[node] })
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
        let copy = self.names.push(self.expansion.names[var].clone());
        self.copies.insert(var, copy);
        copy
    }
}
