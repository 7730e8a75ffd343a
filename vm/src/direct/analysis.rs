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

/// What is known at a place in the term.
#[derive(Clone, Copy)]
struct Context {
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
            analysis.visit(term, body, Context { depth, counted_below: 0, classified: false });
        }
        analysis
    }

    fn visit(&mut self, term: &Term, node: NodeId, context: Context) -> Class {
        let form = deeper(|| match &term.nodes[node] {
            Node::Linear(var) => {
                self.count(*var, context);
                Form::Linear(self.levels[*var])
            }
            Node::Slot(var, index) => Form::Slot(self.levels[*var], *index),
            Node::Defined(id) => Form::Slot(definition_level(term, *id), SlotIndex::FIRST),
            Node::Abs(var, body) => self.abstraction(term, *var, *body, context),
            Node::App(function, bag) => {
                let function = self.visit(term, *function, context);
                self.application(term, function, bag, context)
            }
            Node::Sub(body, bag, var) => {
                let function = self.abstraction(term, *var, *body, context);
                let function = self.classify(function, context);
                self.application(term, function, bag, context)
            }
            Node::Fail(held) => {
                held.iter().for_each(|&var| self.count(var, context));
                Form::Fail
            }
            Node::Ok => Form::Ok,
            Node::Sum(summands) => {
                self.has_choice = true;
                let later = Context { counted_below: context.depth, ..context };
                let contexts = std::iter::once(context).chain(std::iter::repeat(later));
                let visit = |(&summand, context)| self.visit(term, summand, context);
                Form::Sum(summands.iter().zip(contexts).map(visit).collect())
            }
        });
        self.classify(form, context)
    }

    fn count(&mut self, var: Var, context: Context) {
        self.shared[var] += u32::from(self.levels[var].0 >= context.counted_below);
    }

    fn abstraction(&mut self, term: &Term, var: Var, body: NodeId, context: Context) -> Form {
        self.levels[var] = Level(context.depth);
        Form::Abstraction(self.visit(term, body, Context { depth: context.depth + 1, ..context }))
    }

    fn application(
        &mut self,
        term: &Term,
        function: Class,
        bag: &Bag<NodeId>,
        context: Context,
    ) -> Form {
        let has_orders = bag.linear.len() >= 2;
        let inside = Context { classified: context.classified || has_orders, ..context };
        let mut linear: Vec<_> =
            bag.linear.iter().map(|&it| self.visit(term, it, inside)).collect();
        if has_orders {
            self.has_choice = true;
            self.classes.extend(bag.linear.iter().copied().zip(linear.iter().copied()));
        }
        linear.sort_unstable();
        let slots = bag.slots.iter().map(|slot| slot.map(|slot| self.visit(term, slot, context)));
        Form::Application { function, linear, slots: slots.collect() }
    }

    fn classify(&mut self, form: Form, context: Context) -> Class {
        let next = Class(self.forms.len() as u32);
        if context.classified { *self.forms.entry(form).or_insert(next) } else { Class::default() }
    }
}
