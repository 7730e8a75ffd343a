//! A judgement that is given, and holding what was inferred to it.

mod mismatch;
mod read;
mod tokens;

use hashbrown::HashSet;
use index_vec::IndexVec;
use lampi_ir::Span;

use super::judgement::Free;
use super::rules::Inferred;
use super::store::{Arrow, Member, Node, Slot, Store, Ty};
use super::{Arity, Judgement, Measure, Multiset, Solved, Type, TypeError, TypeId};
pub use mismatch::Mismatch;

/// The place of what comes from the judgement, and not from the term.
const GIVEN: Span = Span { start: 0, end: 0 };

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Given {
    pub judgement: Judgement,
    /// Without one, the free variables may have any types that fit.
    pub has_context: bool,
}

impl From<Judgement> for Given {
    fn from(judgement: Judgement) -> Self {
        Self { judgement, has_context: true }
    }
}

impl Given {
    /// Unifies what was inferred with this judgement, whose variables stay as they are.
    pub(super) fn impose(&self, solved: &mut Solved<'_>) -> Inferred<()> {
        let Solved { store, free, result } = solved;
        store.spellings = self.judgement.spellings.clone();
        let mut given = IndexVec::with_capacity(self.judgement.types.len());
        for (id, ty) in self.judgement.types.iter_enumerated() {
            given.push(match ty {
                Type::Variable => store.nodes.push(Node::Rigid(id)),
                Type::Arrow(linear, slots, result) => {
                    store.add(exact(*linear, slots, given[*result], &given))
                }
            });
        }
        let context = if self.has_context { self.context(store, free, &given) } else { Ok(()) };
        context
            .and_then(|()| store.unify(*result, given[self.judgement.result], GIVEN))
            .and_then(|()| store.check_occurs())
            .map_err(|cause| Mismatch::caused_by(cause, &store.spellings).into())
    }

    fn context(
        &self,
        store: &mut Store,
        free: &[Free<'_>],
        given: &IndexVec<TypeId, Ty>,
    ) -> Inferred<()> {
        let Judgement { linear, unrestricted, spellings, .. } = &self.judgement;
        let miscounted = |name: &str, occurrences: Option<Measure>, assigned| -> TypeError {
            let assigned = spellings.arity_text(assigned);
            Mismatch::Occurrences { name: name.into(), occurrences, assigned }.into()
        };
        let names: HashSet<_> = free.iter().map(|free| free.name).collect();
        if let Some((name, ty)) =
            linear.iter().find(|it| it.1.arity > 0 && !names.contains(&**it.0))
        {
            return Err(miscounted(name, None, ty.arity));
        }
        for &Free { name, ty: variable, .. } in free {
            let Some(found) = store.arrow(variable) else { continue };
            let linear = linear.get(name).copied().unwrap_or(Multiset::OMEGA);
            let occurrences = found.arity.map(Arity::measure).filter(|it| it.count > 0);
            if occurrences.map_or(0, |it| it.count) != linear.arity {
                return Err(miscounted(name, occurrences, linear.arity));
            }
            let slots = unrestricted.get(name).map_or(&[][..], |list| list);
            let fetched = found.slots.values().find_map(|slot| slot.fetched);
            if let ([], Some(place)) = (slots, fetched) {
                return Err(Mismatch::NoList { name: name.into(), place }.into());
            }
            let assigned = exact(linear, slots, store.unknown(), given);
            let assigned = store.add(assigned);
            store.unify(variable, assigned, GIVEN)?;
        }
        Ok(())
    }
}

/// An arrow whose arity is fixed and whose list cannot grow.
fn exact(linear: Multiset, slots: &[TypeId], result: Ty, given: &IndexVec<TypeId, Ty>) -> Arrow {
    let member = |ty: TypeId| Member { ty: given[ty], place: GIVEN };
    let slot = |&ty| Slot { group: vec![member(ty)], ..Slot::default() };
    let length = Measure { count: slots.len().max(1) as u32, place: GIVEN };
    Arrow {
        arity: Some(Arity::Binder(Measure { count: linear.arity, place: GIVEN })),
        linear: linear.element.map(member).into_iter().collect(),
        length,
        shortest: Some(length),
        slots: (1..).zip(slots.iter().map(slot)).collect(),
        ..Arrow::new(GIVEN, result)
    }
}
