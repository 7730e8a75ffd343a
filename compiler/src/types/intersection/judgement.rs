//! Finished types, and reading a judgement out of the store.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::deeper;
use lampi_ir::limits::TYPE_NODES;
use lampi_ir::term::Var;

use super::rules::Inferred;
use super::store::{Arrow, Group, Node, Slot, Store, Ty};
use super::{Arity, Discipline, TypeError};

index_vec::define_index_type! {
    /// A type in [`Judgement::types`].
    pub struct TypeId = u32;
}

/// `Θ; Γ ⊨ M : τ`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Judgement {
    /// Parts precede the whole, and may be shared.
    pub types: IndexVec<TypeId, Type>,
    pub spellings: Spellings,
    /// Θ
    pub unrestricted: BTreeMap<Box<str>, List>,
    /// Γ
    pub linear: BTreeMap<Box<str>, Multiset>,
    pub result: TypeId,
}

/// A strict type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Any strict type, `unit` among them.
    Variable,
    /// `(π, η) → τ`
    Arrow(Multiset, List, TypeId),
}

/// `σ^k`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Multiset {
    /// Absent where the arity and the padding are both 0.
    pub element: Option<TypeId>,
    pub arity: u32,
    /// The `i` of the translation `⟦σ^k⟧(σ, i)`. It is 0 except under [`Discipline::Uniform`].
    pub padding: u32,
}

impl Multiset {
    pub const OMEGA: Self = Self { element: None, arity: 0, padding: 0 };

    pub fn power(element: TypeId, arity: u32) -> Self {
        Self { element: (arity > 0).then_some(element), arity, padding: 0 }
    }
}

/// `σ1 ⋄ … ⋄ σn`
pub type List = Box<[TypeId]>;

/// The names that a given judgement has for its type variables, and for arities such as the j of `σ^j`.
///
/// Arities are only ever compared. So a judgement holds for every j if it holds for one that no term
/// can have, and such a number stands for the letter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spellings {
    variables: HashMap<TypeId, Box<str>>,
    arities: Vec<Box<str>>,
}

impl Spellings {
    const FIRST_LETTER: u32 = 1 << 30;

    pub(super) fn name_variable(&mut self, variable: TypeId, name: &str) {
        self.variables.insert(variable, name.into());
    }

    pub(super) fn variable(&self, variable: TypeId) -> Option<&str> {
        self.variables.get(&variable).map(|name| &**name)
    }

    pub(super) fn letter_arity(&mut self, name: &str) -> u32 {
        let position =
            self.arities.iter().position(|known| **known == *name).unwrap_or_else(|| {
                self.arities.push(name.into());
                self.arities.len() - 1
            });
        Self::FIRST_LETTER + position as u32
    }

    pub(super) fn is_letter(arity: u32) -> bool {
        arity >= Self::FIRST_LETTER
    }

    pub(super) fn arity(&self, arity: u32) -> Option<&str> {
        Some(self.arities.get(arity.checked_sub(Self::FIRST_LETTER)? as usize)?)
    }

    pub(super) fn arity_text(&self, arity: u32) -> String {
        self.arity(arity).map_or_else(|| arity.to_string(), str::to_owned)
    }
}

/// A free variable, with the arrow that stands for it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Free<'a> {
    pub name: &'a str,
    pub var: Var,
    pub ty: Ty,
}

/// Reads the least solution: an arity that nothing fixes is 0, and no list is longer than it must be.
pub(super) struct Reader<'a> {
    store: &'a Store,
    types: IndexVec<TypeId, Type>,
    spellings: Spellings,
    done: HashMap<Ty, TypeId>,
}

impl<'a> Reader<'a> {
    pub fn new(store: &'a Store) -> Self {
        let spellings =
            Spellings { arities: store.spellings.arities.clone(), ..Default::default() };
        Self { store, types: IndexVec::new(), spellings, done: HashMap::new() }
    }

    pub fn judgement(mut self, free: &[Free<'_>], result: Ty) -> Inferred<Judgement> {
        let (mut unrestricted, mut linear) = (BTreeMap::new(), BTreeMap::new());
        for &Free { name, ty, .. } in free {
            let (Some(arrow), read) = (self.store.arrow(ty), self.strict(ty)?) else { continue };
            let Type::Arrow(multiset, list, _) = &self.types[read] else { continue };
            if !arrow.slots.is_empty() {
                unrestricted.insert(name.into(), list.clone());
            }
            if arrow.width > 0 {
                linear.insert(name.into(), *multiset);
            }
        }
        let result = self.strict(result)?;
        Ok(Judgement { types: self.types, spellings: self.spellings, unrestricted, linear, result })
    }

    pub fn strict(&mut self, ty: Ty) -> Inferred<TypeId> {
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
        if let Node::Rigid(given) = self.store.nodes[ty]
            && let Some(name) = self.store.spellings.variable(given)
        {
            self.spellings.name_variable(id, name);
        }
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
