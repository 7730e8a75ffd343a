//! Finished types: reading a judgement out of the store, and holding the store to a given one.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::limits::TYPE_NODES;
use lampi_ir::{Span, deeper};

use super::rules::Inferred;
use super::store::{Arrow, Group, Member, Node, Slot, Store, Ty};
use super::{Arity, Discipline, Measure, TypeError};

index_vec::define_index_type! {
    /// A type in [`Judgement::types`].
    pub struct TypeId = u32;
}

/// `Θ; Γ ⊨ M : τ`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Judgement {
    /// Parts precede the whole, and may be shared.
    pub types: IndexVec<TypeId, Type>,
    /// Θ
    pub unrestricted: BTreeMap<Box<str>, List>,
    /// Γ
    pub linear: BTreeMap<Box<str>, Multiset>,
    pub result: TypeId,
}

/// A strict type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// Any strict type, `unit` among them.
    Variable,
    /// `(π, η) → τ`
    Arrow(Multiset, List, TypeId),
}

/// `σ^k`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Multiset {
    /// Absent where the arity and the padding are both 0.
    pub element: Option<TypeId>,
    pub arity: u32,
    /// The `i` of the translation `⟦σ^k⟧(σ, i)`. It is 0 except under [`Discipline::Uniform`].
    pub padding: u32,
}

/// `σ1 ⋄ … ⋄ σn`
pub type List = Box<[TypeId]>;

/// The free variables by name, each with the arrow that stands for it.
pub(super) type Free<'a> = Vec<(&'a str, Ty)>;

impl Judgement {
    /// The least solution: an arity that nothing fixes is 0, and no list is longer than it must be.
    pub(super) fn read(store: &Store, free: &Free<'_>, result: Ty) -> Inferred<Self> {
        let mut reader = Reader { store, types: IndexVec::new(), done: HashMap::new() };
        let (mut unrestricted, mut linear) = (BTreeMap::new(), BTreeMap::new());
        for (name, arrow) in free.iter().filter_map(|&(name, ty)| Some((name, store.arrow(ty)?))) {
            if !arrow.slots.is_empty() {
                unrestricted.insert(name.into(), reader.list(arrow)?);
            }
            if arrow.width > 0 {
                linear.insert(name.into(), reader.multiset(arrow)?);
            }
        }
        let result = reader.strict(result)?;
        Ok(Self { types: reader.types, unrestricted, linear, result })
    }

    /// Unifies what was inferred with this judgement, whose variables stay as they are.
    pub(super) fn impose(&self, store: &mut Store, free: &Free<'_>, result: Ty) -> Inferred<()> {
        let site = Span::default();
        let mut given = IndexVec::with_capacity(self.types.len());
        for ty in &self.types {
            given.push(match ty {
                Type::Variable => store.nodes.push(Node::Rigid),
                Type::Arrow(linear, slots, result) => {
                    store.add(exact(*linear, slots, given[*result], &given))
                }
            });
        }
        let mut linear_found = 0;
        for &(name, variable) in free {
            let linear = self.linear.get(name).copied();
            linear_found += usize::from(linear.is_some());
            let linear = linear.unwrap_or(Multiset { element: None, arity: 0, padding: 0 });
            let slots = self.unrestricted.get(name).map_or(&[][..], |list| list);
            if slots.is_empty() && store.arrow(variable).is_some_and(|it| !it.slots.is_empty()) {
                return Err(TypeError::OtherJudgement);
            }
            let assigned = exact(linear, slots, store.unknown(), &given);
            let assigned = store.add(assigned);
            store.unify(variable, assigned, site)?;
        }
        if linear_found != self.linear.len() {
            return Err(TypeError::OtherJudgement);
        }
        store.unify(result, given[self.result], site)
    }
}

/// An arrow whose arity is fixed and whose list cannot grow.
fn exact(linear: Multiset, slots: &[TypeId], result: Ty, given: &IndexVec<TypeId, Ty>) -> Arrow {
    let place = Span::default();
    let member = |ty: TypeId| Member { ty: given[ty], place };
    let slot = |&ty| Slot { group: vec![member(ty)], ..Slot::default() };
    let length = Measure { count: slots.len().max(1) as u32, place };
    Arrow {
        arity: Some(Arity::Binder(Measure { count: linear.arity, place })),
        linear: linear.element.map(member).into_iter().collect(),
        length,
        shortest: Some(length),
        slots: (1..).zip(slots.iter().map(slot)).collect(),
        ..Arrow::new(place, result)
    }
}

struct Reader<'a> {
    store: &'a Store,
    types: IndexVec<TypeId, Type>,
    done: HashMap<Ty, TypeId>,
}

impl Reader<'_> {
    fn strict(&mut self, ty: Ty) -> Inferred<TypeId> {
        let ty = self.store.root(ty);
        if let Some(&done) = self.done.get(&ty) {
            return Ok(done);
        }
        let read = match self.store.arrow(ty) {
            Some(arrow) => deeper(|| -> Inferred<Type> {
                Ok(Type::Arrow(
                    self.multiset(arrow)?,
                    self.list(arrow)?,
                    self.strict(arrow.result)?,
                ))
            })?,
            None => Type::Variable,
        };
        let id = self.add(read)?;
        self.done.insert(ty, id);
        Ok(id)
    }

    fn multiset(&mut self, arrow: &Arrow) -> Inferred<Multiset> {
        let known = arrow.arity.map(Arity::count);
        let width = match self.store.discipline {
            Discipline::Uniform => arrow.width,
            Discipline::WellFormed | Discipline::Strict => known.unwrap_or(0),
        };
        let arity = known.unwrap_or(width);
        let element = (width > 0).then(|| self.member(Some(&arrow.linear))).transpose()?;
        Ok(Multiset { element, arity, padding: width - arity })
    }

    fn list(&mut self, arrow: &Arrow) -> Inferred<List> {
        let group = |index| arrow.slots.get(&index).map(|slot: &Slot| &slot.group);
        (1..=arrow.length.count).map(|index| self.member(group(index))).collect()
    }

    fn member(&mut self, group: Option<&Group>) -> Inferred<TypeId> {
        match group.and_then(|group| group.first()) {
            Some(member) => self.strict(member.ty),
            None => self.add(Type::Variable),
        }
    }

    fn add(&mut self, ty: Type) -> Inferred<TypeId> {
        if self.types.len() >= TYPE_NODES {
            return Err(TypeError::TooLarge(None));
        }
        Ok(self.types.push(ty))
    }
}
