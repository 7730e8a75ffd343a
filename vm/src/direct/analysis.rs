//! What the direct machine must know of a term before it reads it.

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::bytecode::Level;
use lampi_ir::term::{Bag, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{SlotIndex, deeper};

/// Terms under the same binders have one class if they differ only in the names of bound variables
/// and in the order of bags.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Class(u32);

#[derive(PartialEq, Eq, Hash)]
enum Form {
    Linear(Level),
    Slot(Level, SlotIndex),
    Abstraction(Class),
    Application { function: Class, linear: Vec<Class>, slots: Vec<Option<Class>> },
    Sum(Vec<Class>),
    Fail,
    Ok,
}

pub(super) struct Analysis {
    /// The free variables come first, then the definitions, then the binders from the outside in.
    pub levels: IndexVec<Var, Level>,
    /// The linear occurrences of each variable in one summand.
    pub shared: IndexVec<Var, u32>,
    /// The class of each resource in a bag of two or more.
    pub classes: HashMap<NodeId, Class>,
    /// Whether there is a sum, or a bag of two or more.
    pub has_choice: bool,
    forms: HashMap<Form, Class>,
}

#[derive(Clone, Copy)]
struct Scope {
    depth: u32,
    /// Variables below this level have been counted in an earlier summand.
    counted_below: u32,
    /// Whether anything needs the classes of the terms here.
    classified: bool,
}

pub(super) fn definition_level(term: &Term, definition: DefinitionId) -> Level {
    Level(term.free.len() as u32 + definition.raw())
}

impl Analysis {
    pub fn of(term: &Term) -> Self {
        let mut analysis = Self {
            levels: index_vec![Level(0); term.names.len()],
            shared: index_vec![0; term.names.len()],
            classes: HashMap::new(),
            has_choice: false,
            forms: HashMap::new(),
        };
        for (level, &var) in (0..).zip(&term.free) {
            analysis.levels[var] = Level(level);
        }
        let bodies = term.definitions.iter().map(|definition| definition.body);
        for (depth, body) in (term.free.len() as u32..).zip(bodies.chain([term.root])) {
            analysis.visit(term, body, Scope { depth, counted_below: 0, classified: false });
        }
        analysis
    }

    fn visit(&mut self, term: &Term, node: NodeId, scope: Scope) -> Class {
        let form = deeper(|| match &term.nodes[node] {
            Node::Linear(var) => {
                self.count(*var, scope);
                Form::Linear(self.levels[*var])
            }
            Node::Slot(var, index) => Form::Slot(self.levels[*var], *index),
            Node::Defined(id) => Form::Slot(definition_level(term, *id), SlotIndex::FIRST),
            Node::Abs(var, body) => self.abstraction(term, *var, *body, scope),
            Node::App(function, bag) => {
                let function = self.visit(term, *function, scope);
                self.application(term, function, bag, scope)
            }
            Node::Sub(body, bag, var) => {
                let function = self.abstraction(term, *var, *body, scope);
                let function = self.classify(function, scope);
                self.application(term, function, bag, scope)
            }
            Node::Fail(held) => {
                held.iter().for_each(|&var| self.count(var, scope));
                Form::Fail
            }
            Node::Ok => Form::Ok,
            Node::Sum(summands) => {
                self.has_choice = true;
                let later = Scope { counted_below: scope.depth, ..scope };
                let scopes = std::iter::once(scope).chain(std::iter::repeat(later));
                let visit = |(&summand, scope)| self.visit(term, summand, scope);
                Form::Sum(summands.iter().zip(scopes).map(visit).collect())
            }
        });
        self.classify(form, scope)
    }

    fn count(&mut self, var: Var, scope: Scope) {
        self.shared[var] += u32::from(self.levels[var].0 >= scope.counted_below);
    }

    fn abstraction(&mut self, term: &Term, var: Var, body: NodeId, scope: Scope) -> Form {
        self.levels[var] = Level(scope.depth);
        Form::Abstraction(self.visit(term, body, Scope { depth: scope.depth + 1, ..scope }))
    }

    fn application(
        &mut self,
        term: &Term,
        function: Class,
        bag: &Bag<NodeId>,
        scope: Scope,
    ) -> Form {
        let has_orders = bag.linear.len() >= 2;
        let inside = Scope { classified: scope.classified || has_orders, ..scope };
        let mut linear: Vec<_> =
            bag.linear.iter().map(|&it| self.visit(term, it, inside)).collect();
        if has_orders {
            self.has_choice = true;
            self.classes.extend(bag.linear.iter().copied().zip(linear.iter().copied()));
        }
        linear.sort_unstable();
        let slots = bag.slots.iter().map(|slot| slot.map(|slot| self.visit(term, slot, scope)));
        Form::Application { function, linear, slots: slots.collect() }
    }

    fn classify(&mut self, form: Form, scope: Scope) -> Class {
        let next = Class(self.forms.len() as u32);
        if scope.classified { *self.forms.entry(form).or_insert(next) } else { Class::default() }
    }
}
