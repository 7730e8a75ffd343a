//! The well-formedness rules, which the source calculus and the sharing calculus have in common.
//!
//! A variable stands for the arrow that its binder will have: the arrow's multiset types its linear
//! occurrences, and its list the unrestricted ones.

use std::mem;
use std::rc::Rc;

use hashbrown::HashMap;
use index_vec::{Idx, IndexVec, index_vec};
use lampi_ir::limits::TYPE_NODES;
use lampi_ir::term::{DefinitionId, Var};
use lampi_ir::{SlotIndex, Span, deeper};

use super::scheme::Scheme;
use super::store::{Arrow, Member, Slot, Store, Ty};
use super::{Arity, Discipline, Measure, TypeError};

pub(super) type Inferred<T = Ty> = Result<T, TypeError>;

/// A tree that the rules apply to.
pub(super) trait Syntax: Sized {
    type Node: Idx;

    fn root(&self) -> Self::Node;
    fn free(&self) -> &[Var];
    fn place(&self, node: Self::Node) -> Span;
    fn name(&self, var: Var) -> &str;
    /// How many linear occurrences the variable has, or how many variables it shares.
    fn arity(&self, var: Var) -> u32;
    fn definition(&self, definition: DefinitionId) -> Self::Node;
    /// Every mention of a definition.
    fn mentions(&self) -> impl Iterator<Item = DefinitionId>;
    /// Applies the rule for the node's form.
    fn rule(&self, node: Self::Node, rules: &mut Rules<'_, Self>) -> Inferred;
}

/// The types of the main term, or of one definition.
pub(super) struct Environment {
    pub store: Store,
    variables: HashMap<Var, Ty>,
}

impl Environment {
    fn new(discipline: Discipline) -> Self {
        Self { store: Store::new(discipline), variables: HashMap::new() }
    }

    /// The variables that nothing has bound.
    pub fn free(&self) -> Vec<(Var, Ty)> {
        let mut free: Vec<_> = self.variables.iter().map(|(&var, &ty)| (var, ty)).collect();
        free.sort_unstable();
        free
    }
}

/// The types that a derivation is built from. It needs a term without definitions.
#[derive(Default)]
pub(super) struct Record {
    /// Each node's index with its type.
    pub nodes: Vec<(usize, Ty)>,
    /// Each variable with the arrow that stands for it.
    pub variables: Vec<(Var, Ty)>,
}

pub(super) struct Rules<'a, S> {
    syntax: &'a S,
    record: Option<&'a mut Record>,
    environment: Environment,
    mentions: IndexVec<DefinitionId, u32>,
    schemes: HashMap<DefinitionId, Rc<Scheme>>,
    /// The work that schemes have taken, which alone can outgrow the file.
    copied: usize,
}

impl<'a, S: Syntax> Rules<'a, S> {
    /// The type of the whole program, which has yet to pass the occurs check.
    pub fn run(
        syntax: &'a S,
        discipline: Discipline,
        record: Option<&'a mut Record>,
    ) -> Inferred<(Environment, Ty)> {
        let count = syntax.mentions().max().map_or(0, |last| last.index() + 1);
        let mut mentions: IndexVec<DefinitionId, u32> = index_vec![0; count];
        syntax.mentions().for_each(|definition| mentions[definition] += 1);
        let environment = Environment::new(discipline);
        let mut rules =
            Self { syntax, record, environment, mentions, schemes: HashMap::new(), copied: 0 };
        let result = rules.infer(syntax.root())?;
        syntax.free().iter().for_each(|&var| _ = rules.variable(var, Span::default()));
        Ok((rules.environment, result))
    }

    pub fn infer(&mut self, node: S::Node) -> Inferred {
        let ty = deeper(|| self.syntax.rule(node, self))?;
        self.record.iter_mut().for_each(|record| record.nodes.push((node.index(), ty)));
        Ok(ty)
    }

    /// F:var^ℓ
    pub fn linear_variable(&mut self, var: Var, place: Span) -> Inferred {
        let variable = self.variable(var, place);
        if let Some(member) =
            self.environment.store.arrow(variable).and_then(|it| it.linear.first())
        {
            return Ok(member.ty);
        }
        let ty = self.any();
        let arrow = Arrow { linear: vec![Member { ty, place }], ..self.arrow(place) };
        self.require(variable, arrow, place).map(|()| ty)
    }

    /// F:var^!
    pub fn slot_variable(
        &mut self,
        var: Var,
        SlotIndex(index): SlotIndex,
        place: Span,
    ) -> Inferred {
        let (variable, ty) = (self.variable(var, place), self.any());
        let slot = Slot { group: vec![Member { ty, place }], fetched: Some(place), empty: None };
        let length = Measure { count: index, place };
        let arrow = Arrow { length, slots: [(index, slot)].into(), ..self.arrow(place) };
        self.require(variable, arrow, place).map(|()| ty)
    }

    /// F:abs and FS:abs-sh
    pub fn abstraction(
        &mut self,
        var: Var,
        place: Span,
        body: impl FnOnce(&mut Self) -> Inferred,
    ) -> Inferred {
        let function = self.variable(var, place);
        let result = body(self)?;
        self.environment.variables.remove(&var);
        self.require(function, Arrow::new(place, result), place).map(|()| function)
    }

    /// F:app, with the rules for bags. After [`Self::abstraction`] it is F:ex-sub.
    pub fn application(
        &mut self,
        function: Ty,
        linear: &[S::Node],
        slots: &[Option<S::Node>],
        place: Span,
    ) -> Inferred {
        let mut arrow = self.arrow(place);
        let size = Measure { count: linear.len() as u32, place };
        arrow.width = size.count;
        arrow.arity = (self.discipline() == Discipline::Strict).then_some(Arity::Bag(size));
        arrow.shortest = Some(Measure { count: slots.len() as u32, place });
        if let [first, ..] = *linear {
            let ty = self.one_type(linear, place)?;
            arrow.linear.push(Member { ty, place: self.syntax.place(first) });
        }
        for (index, &content) in (1..).zip(slots) {
            let mut slot = Slot::default();
            match content {
                Some(node) => {
                    let (ty, place) = (self.infer(node)?, self.syntax.place(node));
                    slot.group.push(Member { ty, place });
                }
                None => slot.empty = Some(place),
            }
            arrow.slots.insert(index, slot);
        }
        let result = arrow.result;
        self.require(function, arrow, place).map(|()| result)
    }

    /// F:sum and F:bag^ℓ
    pub fn one_type(&mut self, nodes: &[S::Node], place: Span) -> Inferred {
        let ty = self.any();
        for &node in nodes {
            let next = self.infer(node)?;
            self.environment.store.unify(ty, next, place)?;
        }
        Ok(ty)
    }

    /// F:fail
    pub fn failure(&mut self, held: &[Var], place: Span) -> Inferred {
        if self.discipline() == Discipline::Strict {
            return Err(TypeError::Failure(place));
        }
        for &var in held {
            self.linear_variable(var, place)?;
        }
        Ok(self.any())
    }

    /// FS:share and FS:weak: in `body`, each of `shared` is typed as an occurrence of `var`.
    pub fn sharing(&mut self, shared: &[Var], var: Var, body: S::Node) -> Inferred {
        let variable = self.variable(var, self.syntax.place(body));
        shared.iter().for_each(|&copy| self.assume(copy, variable));
        let ty = self.infer(body)?;
        for copy in shared {
            self.environment.variables.remove(copy);
        }
        Ok(ty)
    }

    /// A definition has the type of its expansion, so each use has a copy of its own. The copies agree
    /// only on the free variables.
    pub fn defined(&mut self, definition: DefinitionId, place: Span) -> Inferred {
        if self.mentions[definition] == 1 {
            return self.infer(self.syntax.definition(definition));
        }
        let scheme = self.scheme(definition)?;
        self.charge(scheme.size(), place)?;
        let (result, free) = scheme.instantiate(&mut self.environment.store);
        for (var, copy) in free {
            let variable = self.variable(var, place);
            self.environment.store.unify(variable, copy, place)?;
        }
        Ok(result)
    }

    /// A type about which nothing is known, as that of `ok`.
    pub fn any(&mut self) -> Ty {
        self.environment.store.unknown()
    }

    fn scheme(&mut self, definition: DefinitionId) -> Inferred<Rc<Scheme>> {
        if let Some(scheme) = self.schemes.get(&definition) {
            return Ok(Rc::clone(scheme));
        }
        let (body, inner) =
            (self.syntax.definition(definition), Environment::new(self.discipline()));
        let outer = mem::replace(&mut self.environment, inner);
        let result = self.infer(body)?;
        let mut inner = mem::replace(&mut self.environment, outer);
        inner.store.check_occurs()?;
        let (scheme, work) = Scheme::new(&inner.store, result, &inner.free());
        self.charge(work, self.syntax.place(body))?;
        Ok(Rc::clone(self.schemes.entry(definition).or_insert(Rc::new(scheme))))
    }

    fn charge(&mut self, work: usize, place: Span) -> Inferred<()> {
        self.copied += work;
        if self.copied > TYPE_NODES { Err(TypeError::TooLarge(Some(place))) } else { Ok(()) }
    }

    fn variable(&mut self, var: Var, place: Span) -> Ty {
        if let Some(&variable) = self.environment.variables.get(&var) {
            return variable;
        }
        let count = self.syntax.arity(var);
        let arity = Some(Arity::Binder(Measure { count, place }));
        let arrow = Arrow { arity, width: count, ..self.arrow(place) };
        let variable = self.environment.store.add(arrow);
        self.assume(var, variable);
        variable
    }

    fn assume(&mut self, var: Var, variable: Ty) {
        self.environment.variables.insert(var, variable);
        self.record.iter_mut().for_each(|record| record.variables.push((var, variable)));
    }

    fn arrow(&mut self, place: Span) -> Arrow {
        Arrow::new(place, self.any())
    }

    fn require(&mut self, ty: Ty, arrow: Arrow, site: Span) -> Inferred<()> {
        let store = &mut self.environment.store;
        let required = store.add(arrow);
        store.unify(ty, required, site)
    }

    fn discipline(&self) -> Discipline {
        self.environment.store.discipline
    }
}
