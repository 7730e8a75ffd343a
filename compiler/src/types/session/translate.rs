//! The translation of intersection types into session types, one function for each clause.

use index_vec::IndexVec;
use lampi_ir::process::{Label, Suffix};

use super::context::{Context, Use};
use super::error::Flaw;
use super::rules::{Inferred, Rules};
use super::store::{Branch, Form, Labels, Origin, Store, Ty};
use crate::types::intersection::{Judgement, Multiset, Type, TypeId};

/// Holds the context of an encoding to `[[Γ]], u: [[τ]]; [[Θ]]`.
pub(super) fn impose(
    judgement: &Judgement,
    rules: &mut Rules<'_>,
    context: &mut Context,
) -> Inferred<()> {
    let process = rules.process;
    let mut strict = IndexVec::with_capacity(judgement.types.len());
    for ty in &judgement.types {
        let translated = Translation { store: &mut rules.store, strict: &strict }.strict(ty);
        strict.push(translated);
    }
    for &name in &process.free {
        let mut types = Translation { store: &mut rules.store, strict: &strict };
        let stem = &*process.symbols[process.names[name].stem];
        let given = match process.names[name].suffix {
            _ if process.term == Some(name) => Some(strict[judgement.result]),
            Suffix::Linear => {
                judgement.linear.get(stem).map(|multiset| types.multiset(multiset).dual())
            }
            Suffix::Unrestricted => {
                judgement.unrestricted.get(stem).map(|list| types.server(list).dual())
            }
            Suffix::Plain => None,
        };
        let is_used = context.linear().contains_key(&name) || context.shared().contains_key(&name);
        let Some(ty) = given else {
            if is_used {
                return Err(Flaw::NotGiven(name).into());
            }
            continue;
        };
        let inferred = rules.take(context, name, process.root);
        rules.unify(name, process.root, ty, inferred)?;
        let is_shared = process.names[name].suffix == Suffix::Unrestricted;
        context.insert(name, Use { ty, at: process.root, is_shared });
    }
    Ok(())
}

struct Translation<'a> {
    store: &'a mut Store,
    strict: &'a IndexVec<TypeId, Ty>,
}

impl Translation<'_> {
    fn add(&mut self, form: Form) -> Ty {
        self.store.add(form, Origin::Judgement)
    }

    /// `&A`
    fn may_produce(&mut self, a: Ty) -> Ty {
        self.add(Form::Maybe(a))
    }

    /// `⊕A`
    fn may_consume(&mut self, a: Ty) -> Ty {
        self.may_produce(a.dual()).dual()
    }

    /// `A ⅋ B`
    fn par(&mut self, a: Ty, b: Ty) -> Ty {
        self.add(Form::Tensor(a.dual(), b.dual())).dual()
    }

    /// `[[(σ^k, η) → τ]] = &(dual [[(σ^k, η)]] ⅋ [[τ]])`. A variable is `&A`, as `[[unit]]` is `&1`.
    fn strict(&mut self, ty: &Type) -> Ty {
        let inside = match ty {
            Type::Variable => self.add(Form::Rigid(None)),
            Type::Arrow(linear, slots, result) => {
                let bag = self.tuple(linear, slots);
                self.par(bag.dual(), self.strict[*result])
            }
        };
        self.may_produce(inside)
    }

    /// `[[(σ^k, η)]] = ⊕([[σ^k]] ⊗ (![[η]] ⊗ 1))`
    fn tuple(&mut self, linear: &Multiset, slots: &[TypeId]) -> Ty {
        let (resources, server, one) =
            (self.multiset(linear), self.server(slots), self.add(Form::One));
        let rest = self.add(Form::Tensor(server, one));
        let both = self.add(Form::Tensor(resources, rest));
        self.may_consume(both)
    }

    /// `![[η]]`, where `[[η]] = &{l1: [[η1]], ...}`
    fn server(&mut self, list: &[TypeId]) -> Ty {
        let branch = |&ty: &TypeId| Branch {
            selected: Some(Origin::Judgement),
            offers: 1,
            types: vec![self.strict[ty].dual()],
        };
        let branches = (1..).map(Label::Number).zip(list.iter().map(branch)).collect();
        let selection =
            self.add(Form::Select(Box::new(Labels { branches, cases: vec![Origin::Judgement] })));
        self.add(Form::Client(selection)).dual()
    }

    /// `[[σ ∧ π]] = ⊕(&1 ⅋ ⊕&(⊕[[σ]] ⊗ [[π]]))`, and `[[ω]]` is the same `i` times and then ends in `1`.
    fn multiset(&mut self, multiset: &Multiset) -> Ty {
        let one = self.add(Form::One);
        let mut rest = self.round(one);
        if let Some(element) = multiset.element {
            let resource = self.may_consume(self.strict[element]);
            for _ in 0..multiset.arity + multiset.padding {
                let more = self.add(Form::Tensor(resource, rest));
                rest = self.round(more);
            }
        }
        rest
    }

    /// `⊕(&1 ⅋ ⊕&A)`
    fn round(&mut self, answer: Ty) -> Ty {
        let one = self.add(Form::One);
        let (signal, answer) = (self.may_produce(one), self.may_produce(answer));
        let answer = self.may_consume(answer);
        let exchange = self.par(signal, answer);
        self.may_consume(exchange)
    }
}
