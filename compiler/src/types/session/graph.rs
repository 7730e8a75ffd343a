//! Finished session types: a graph, whose cycles are recursive types.
//!
//! Two types are equal if they unfold to the same tree. A type and its dual share one node.

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::deeper;
use lampi_ir::process::{DeclaredTypes, Label, Polarity, Symbol, Type, TypeId};

use super::store::{Oriented, Origin};

/// Finding the equal nodes may look at this many. Past it, a type is only printed at greater length.
const REFINED_NODES: usize = 10_000_000;

index_vec::define_index_type! {
    pub struct ShapeId = u32;
}

pub type Session = Oriented<ShapeId>;

/// The form of a type at the end that speaks first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// With its name, if the program has declared it.
    Variable(Option<Symbol>),
    /// `1`
    One,
    /// `A ⊗ B`
    Tensor(Session, Session),
    /// `int ⊗ A`
    Put(Session),
    /// `?A`
    Client(Session),
    /// `&A`
    Maybe(Session),
    /// `⊕{l: A, ...}`, sorted by label.
    Select(Vec<(Label, Session)>),
}

impl Shape {
    pub fn parts(&self) -> Vec<Session> {
        let mut parts = Vec::new();
        self.map(|part| {
            parts.push(part);
            part
        });
        parts
    }

    fn map(&self, mut change: impl FnMut(Session) -> Session) -> Self {
        match *self {
            Self::Variable(_) | Self::One => self.clone(),
            Self::Tensor(a, b) => Self::Tensor(change(a), change(b)),
            Self::Put(a) => Self::Put(change(a)),
            Self::Client(a) => Self::Client(change(a)),
            Self::Maybe(a) => Self::Maybe(change(a)),
            Self::Select(ref all) => {
                Self::Select(all.iter().map(|it| (it.0, change(it.1))).collect())
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    shapes: IndexVec<ShapeId, Shape>,
    /// What gave each node its form, and its dual.
    origins: IndexVec<ShapeId, [Origin; 2]>,
    /// Where an inferred label is selected.
    selections: HashMap<(ShapeId, Label), Origin>,
    /// The type of each node of the declared types, apart from `int`.
    declared: IndexVec<TypeId, Option<Session>>,
}

impl Graph {
    pub(super) fn new(types: &DeclaredTypes) -> Self {
        let mut graph = Self { declared: index_vec![None; types.nodes.len()], ..Self::default() };
        let mut variables = HashMap::new();
        for (id, (node, _)) in types.nodes.iter_enumerated() {
            let mut add = |shape| graph.add(shape, [Origin::Declared(id); 2]);
            let session = match *node {
                Type::Integer | Type::Dual(_) | Type::Named(_) => continue,
                Type::Variable(name) => {
                    *variables.entry(name).or_insert_with(|| add(Shape::Variable(Some(name))))
                }
                Type::Unit(polarity)
                | Type::Pair(polarity, ..)
                | Type::Exponential(polarity, _)
                | Type::Availability(polarity, _)
                | Type::Choice(polarity, _) => add(Shape::One).dual_if(polarity == Polarity::Input),
            };
            graph.declared[id] = Some(session);
        }
        let mut is_resolved = index_vec![false; types.nodes.len()];
        types.nodes.indices().for_each(|id| _ = graph.resolve(types, id, &mut is_resolved));
        types.nodes.iter_enumerated().for_each(|(id, (node, _))| graph.connect(id, node));
        graph
    }

    /// Follows names and `~` to a connective.
    fn resolve(
        &mut self,
        types: &DeclaredTypes,
        id: TypeId,
        is_resolved: &mut IndexVec<TypeId, bool>,
    ) -> Option<Session> {
        let (next, flips) = match types.nodes[id].0 {
            Type::Dual(inner) if !is_resolved[id] => (inner, true),
            Type::Named(name) if !is_resolved[id] => (types.named[name].1, false),
            _ => return self.declared[id],
        };
        is_resolved[id] = true;
        self.declared[id] =
            deeper(|| self.resolve(types, next, is_resolved)).map(|it| it.dual_if(flips));
        self.declared[id]
    }

    /// Gives the node of a declared connective its parts.
    fn connect(&mut self, id: TypeId, node: &Type) {
        let Some(whole) = self.declared[id] else { return };
        let part = |id: TypeId| self.declared[id].map(|part| part.dual_if(whole.is_dual));
        let shape = match *node {
            Type::Pair(_, left, right) => part(right).map(|right| match part(left) {
                Some(left) => Shape::Tensor(left, right),
                None => Shape::Put(right),
            }),
            Type::Exponential(_, inner) => part(inner).map(Shape::Client),
            Type::Availability(_, inner) => part(inner).map(Shape::Maybe),
            Type::Choice(_, ref branches) => {
                let mut all: Vec<_> =
                    branches.iter().filter_map(|it| Some((it.0, part(it.1)?))).collect();
                all.sort_by_key(|branch| branch.0);
                Some(Shape::Select(all))
            }
            _ => None,
        };
        shape.into_iter().for_each(|shape| self.set(whole.node, shape));
    }

    pub(super) fn add(&mut self, shape: Shape, origins: [Origin; 2]) -> Session {
        self.origins.push(origins);
        Session { node: self.shapes.push(shape), is_dual: false }
    }

    pub(super) fn set(&mut self, node: ShapeId, shape: Shape) {
        self.shapes[node] = shape;
    }

    pub(super) fn len(&self) -> usize {
        self.shapes.len()
    }

    /// None for `int`.
    pub(super) fn declared(&self, id: TypeId) -> Option<Session> {
        self.declared[id]
    }

    /// The form of its node, with the parts that `session` has. For `A ⅋ B`, that is `Tensor(A, B)`.
    pub fn unfold(&self, session: Session) -> Shape {
        self.shapes[session.node].map(|part| part.dual_if(session.is_dual))
    }

    /// The `A` of `?A`.
    pub fn called(&self, session: Session) -> Option<Session> {
        match self.shapes[session.node] {
            Shape::Client(inside) if !session.is_dual => Some(inside),
            _ => None,
        }
    }

    pub(super) fn origin(&self, session: Session) -> Origin {
        self.origins[session.node][usize::from(session.is_dual)]
    }

    pub(super) fn note_selection(&mut self, node: ShapeId, label: Label, origin: Origin) {
        self.selections.insert((node, label), origin);
    }

    pub(super) fn selection(&self, node: ShapeId, label: Label) -> Origin {
        self.selections.get(&(node, label)).copied().unwrap_or(self.origins[node][0])
    }

    /// For each node, the first that is equal to it. Moore's algorithm: all start in one class, which
    /// is split by form and by the classes of the parts.
    pub(super) fn representatives(&self) -> IndexVec<ShapeId, ShapeId> {
        let mut classes = index_vec![ShapeId::new(0); self.len()];
        for _ in 0..REFINED_NODES / self.len().max(1) {
            let mut firsts = HashMap::new();
            let class = |(node, shape): (ShapeId, &Shape)| match shape {
                Shape::Variable(_) => node,
                _ => {
                    let form = shape.map(|part| Session { node: classes[part.node], ..part });
                    *firsts.entry(form).or_insert(node)
                }
            };
            let refined: IndexVec<_, _> = self.shapes.iter_enumerated().map(class).collect();
            if refined == classes {
                return classes;
            }
            classes = refined;
        }
        self.shapes.indices().collect()
    }
}
