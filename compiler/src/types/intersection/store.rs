//! Types under inference, and their unification.
//!
//! Two constraints cannot be solved where they arise. A bag's resources must match the function's only
//! if its arity proves positive, and a bag's slot only if its list grows that far. So each position of an
//! arrow holds a [`Group`] of the types that were offered for it, which are made equal once it is *live*.

use std::collections::BTreeMap;
use std::mem;

use index_vec::IndexVec;
use lampi_ir::Span;

use super::judgement::Spellings;
use super::{Arity, Discipline, Measure, Mismatch, TypeError, TypeId};

index_vec::define_index_type! {
    pub(super) struct Ty = u32;
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    /// Unified with another.
    Same(Ty),
    Unknown,
    /// A variable of a given judgement, which equals only itself.
    Rigid(TypeId),
    Arrow(Box<Arrow>),
}

/// `(σ^k, η) → τ`
#[derive(Clone, Debug)]
pub(super) struct Arrow {
    pub origin: Span,
    pub arity: Option<Arity>,
    /// The largest of the arity and the sizes of the bags.
    pub width: u32,
    pub linear: Group,
    /// The length of η, and the occurrence that demands it.
    pub length: Measure,
    /// The bag with the fewest slots.
    pub shortest: Option<Measure>,
    /// Sparse, as an index may be far larger than the term.
    pub slots: BTreeMap<u32, Slot>,
    pub result: Ty,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Slot {
    pub group: Group,
    pub fetched: Option<Span>,
    pub empty: Option<Span>,
}

/// The types offered for one position. A live group has at most one.
pub(super) type Group = Vec<Member>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub ty: Ty,
    pub place: Span,
}

/// Where in an arrow a [`Group`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Position {
    Linear,
    Slot(u32),
}

impl Arrow {
    /// An arrow of which nothing is known.
    pub fn new(origin: Span, result: Ty) -> Self {
        Self {
            origin,
            arity: None,
            width: 0,
            linear: Group::new(),
            length: Measure { count: 1, place: origin },
            shortest: None,
            slots: BTreeMap::new(),
            result,
        }
    }

    pub fn is_live(&self, position: Position, discipline: Discipline) -> bool {
        match position {
            Position::Linear => {
                discipline == Discipline::Uniform || self.arity.is_some_and(|k| k.count() > 0)
            }
            Position::Slot(index) => index <= self.length.count,
        }
    }

    pub fn group_mut(&mut self, position: Position) -> &mut Group {
        match position {
            Position::Linear => &mut self.linear,
            Position::Slot(index) => &mut self.slots.entry(index).or_default().group,
        }
    }

    pub fn members(&self) -> impl Iterator<Item = (Position, Member)> {
        let linear = self.linear.iter().map(|&member| (Position::Linear, member));
        linear.chain(self.slots.iter().flat_map(|(&index, slot)| {
            slot.group.iter().map(move |&member| (Position::Slot(index), member))
        }))
    }

    /// The same arrow, with every group empty.
    pub fn without_members(&self, result: Ty) -> Self {
        let emptied = |slot: &Slot| Slot { group: Group::new(), ..*slot };
        let slots = self.slots.iter().map(|(&index, slot)| (index, emptied(slot))).collect();
        Self { linear: Group::new(), slots, result, ..*self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Store {
    pub discipline: Discipline,
    pub nodes: IndexVec<Ty, Node>,
    /// Of the judgement that is given, if one is.
    pub spellings: Spellings,
}

/// Pairs of types that are yet to be unified.
type Equations = Vec<(Ty, Ty)>;

impl Store {
    pub fn new(discipline: Discipline) -> Self {
        Self { discipline, nodes: IndexVec::new(), spellings: Spellings::default() }
    }

    pub fn unknown(&mut self) -> Ty {
        self.nodes.push(Node::Unknown)
    }

    pub fn add(&mut self, arrow: Arrow) -> Ty {
        self.nodes.push(Node::Arrow(Box::new(arrow)))
    }

    pub fn find(&mut self, mut ty: Ty) -> Ty {
        let root = self.root(ty);
        while let Node::Same(next) = &mut self.nodes[ty] {
            ty = mem::replace(next, root);
        }
        root
    }

    pub fn root(&self, mut ty: Ty) -> Ty {
        while let Node::Same(next) = self.nodes[ty] {
            ty = next;
        }
        ty
    }

    pub fn arrow(&self, ty: Ty) -> Option<&Arrow> {
        match &self.nodes[self.root(ty)] {
            Node::Arrow(arrow) => Some(arrow),
            _ => None,
        }
    }

    /// Makes two types equal, because of the term at `site`. Cycles are left for the occurs check.
    pub fn unify(&mut self, left: Ty, right: Ty, site: Span) -> Result<(), TypeError> {
        let mut equations = vec![(left, right)];
        while let Some((left, right)) = equations.pop() {
            let (left, right) = (self.find(left), self.find(right));
            if left == right {
                continue;
            }
            if let Node::Unknown = self.nodes[left] {
                self.nodes[left] = Node::Same(right);
                continue;
            }
            match (mem::replace(&mut self.nodes[right], Node::Same(left)), &mut self.nodes[left]) {
                (Node::Unknown, _) => {}
                (Node::Arrow(other), Node::Arrow(arrow)) => {
                    merge(arrow, *other, self.discipline, site, &mut equations)?;
                }
                (other, _) => return Err(self.clash([&self.nodes[left], &other]).into()),
            }
        }
        Ok(())
    }

    /// Why a given variable is not this other type.
    fn clash(&self, nodes: [&Node; 2]) -> Mismatch {
        let name = |node: &Node| match *node {
            Node::Rigid(variable) => self.spellings.variable(variable).unwrap_or("_").into(),
            _ => Box::default(),
        };
        match nodes {
            [Node::Arrow(arrow), rigid] | [rigid, Node::Arrow(arrow)] => {
                Mismatch::Function { variable: name(rigid), place: arrow.origin }
            }
            _ => Mismatch::Variables(nodes.map(name)),
        }
    }
}

fn merge(
    arrow: &mut Arrow,
    mut other: Arrow,
    discipline: Discipline,
    site: Span,
    equations: &mut Equations,
) -> Result<(), TypeError> {
    if let (Some(first), Some(second)) = (arrow.arity, other.arity)
        && first.count() != second.count()
    {
        return Err(TypeError::Arity { first, second, site });
    }
    arrow.arity = arrow.arity.or(other.arity);
    arrow.width = arrow.width.max(other.width);
    equations.push((arrow.result, other.result));

    join(&mut arrow.linear, mem::take(&mut other.linear));
    if arrow.is_live(Position::Linear, discipline) {
        settle(&mut arrow.linear, equations);
    }

    arrow.shortest = arrow.shortest.into_iter().chain(other.shortest).min_by_key(|bag| bag.count);
    grow(arrow, other.length, equations);
    grow(&mut other, arrow.length, equations);
    if let Some(bag) = arrow.shortest.filter(|bag| bag.count < arrow.length.count) {
        return Err(TypeError::SlotRange { index: arrow.length, bag });
    }

    // Moving the smaller into the larger keeps inference close to linear.
    if arrow.slots.len() < other.slots.len() {
        mem::swap(&mut arrow.slots, &mut other.slots);
    }
    for (index, moved) in other.slots {
        let slot = arrow.slots.entry(index).or_default();
        slot.fetched = slot.fetched.or(moved.fetched);
        slot.empty = slot.empty.or(moved.empty);
        if let (Discipline::Strict, Some(place), Some(bag)) = (discipline, slot.fetched, slot.empty)
        {
            return Err(TypeError::EmptySlot { index: Measure { count: index, place }, bag });
        }
        join(&mut slot.group, moved.group);
        if index <= arrow.length.count {
            settle(&mut slot.group, equations);
        }
    }
    Ok(())
}

fn grow(arrow: &mut Arrow, length: Measure, equations: &mut Equations) {
    if length.count > arrow.length.count {
        for (_, slot) in arrow.slots.range_mut(arrow.length.count + 1..=length.count) {
            settle(&mut slot.group, equations);
        }
        arrow.length = length;
    }
}

fn join(group: &mut Group, mut other: Group) {
    if group.len() < other.len() {
        mem::swap(group, &mut other);
    }
    group.append(&mut other);
}

/// Keeps the last member, since an argument explains an error better than the variable it meets.
fn settle(group: &mut Group, equations: &mut Equations) {
    if let Some(kept) = group.pop() {
        equations.extend(group.drain(..).map(|member| (member.ty, kept.ty)));
        group.push(kept);
    }
}
