//! From finished types to types under inference, and back.

use hashbrown::HashMap;
use lampi_ir::deeper;
use lampi_ir::process::Label;

use super::graph::{Graph, Session, Shape, ShapeId};
use super::store::{Branch, Form, Labels, Origin, Store, Ty, TypeNode};

/// What a finished type is taken to say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// A process must have just this type. A variable equals only itself.
    Requirement,
    /// An instance has this type for any types of the variables. It selects no other labels, and
    /// offers at least these, so its partner may offer more and select fewer.
    Promise,
}

/// Copies finished types into a store.
pub(super) struct Importer<'a> {
    graph: &'a Graph,
    reading: Reading,
    done: HashMap<Session, Ty>,
}

impl<'a> Importer<'a> {
    pub fn new(graph: &'a Graph, reading: Reading) -> Self {
        Self { graph, reading, done: HashMap::new() }
    }

    pub fn import(&mut self, store: &mut Store, session: Session) -> Ty {
        let shape = self.graph.unfold(session);
        let is_variable = matches!(shape, Shape::Variable(_));
        // The two ends of a promise say different things of their labels.
        let is_one_node = is_variable || self.reading == Reading::Requirement;
        let key = Session { is_dual: session.is_dual && !is_one_node, ..session };
        if let Some(&ty) = self.done.get(&key) {
            let is_unfinished = matches!(store.nodes[ty.node].0, Form::Unknown);
            store.is_recursive |= is_unfinished && !is_variable;
            return ty.dual_if(session.is_dual);
        }
        let ty = store.add(Form::Unknown, self.graph.origin(session));
        self.done.insert(key, ty);
        store.nodes[ty.node].0 = deeper(|| self.form(store, session, shape));
        ty.dual_if(session.is_dual)
    }

    fn form(&mut self, store: &mut Store, whole: Session, shape: Shape) -> Form {
        let (graph, is_required) = (self.graph, self.reading == Reading::Requirement);
        let mut part = |part| self.import(store, part).dual_if(whole.is_dual);
        match shape {
            Shape::Variable(_) if is_required => Form::Rigid(Some(whole.node)),
            Shape::Variable(_) => Form::Unknown,
            Shape::One => Form::One,
            Shape::Tensor(a, b) => Form::Tensor(part(a), part(b)),
            Shape::Put(a) => Form::Put(part(a)),
            Shape::Client(a) => Form::Client(part(a)),
            Shape::Maybe(a) => Form::Maybe(part(a)),
            Shape::Select(branches) => {
                let (selects, offers) =
                    (is_required || !whole.is_dual, is_required || whole.is_dual);
                let branch = |(label, next): (Label, Session)| {
                    let selected = selects.then(|| graph.selection(whole.node, label));
                    (label, Branch { selected, offers: offers.into(), types: vec![part(next)] })
                };
                let branches = branches.into_iter().map(branch).collect();
                let cases = Vec::from_iter(offers.then(|| graph.origin(whole)));
                Form::Select(Box::new(Labels { branches, cases }))
            }
        }
    }
}

/// Copies the types of a store, whose inference has ended, into a graph.
pub(super) struct Exporter<'a> {
    pub graph: &'a mut Graph,
    store: &'a Store,
    /// Whether to list the labels that are offered and never selected.
    offers: bool,
    done: HashMap<TypeNode, ShapeId>,
}

impl<'a> Exporter<'a> {
    pub fn new(graph: &'a mut Graph, store: &'a Store, offers: bool) -> Self {
        Self { graph, store, offers, done: HashMap::new() }
    }

    pub fn export(&mut self, ty: Ty) -> Session {
        let Ty { node, is_dual } = self.store.root(ty);
        let node = match (&self.store.nodes[node], self.done.get(&node)) {
            (&(Form::Rigid(Some(node)), _), _) | (_, Some(&node)) => node,
            ((form, origin), None) => deeper(|| self.node(node, form, *origin)),
        };
        Session { node, is_dual }
    }

    fn node(&mut self, source: TypeNode, form: &Form, origin: Origin) -> ShapeId {
        let case = if let Form::Select(labels) = form { labels.cases.first() } else { None };
        let node = self.graph.add(Shape::Variable(None), [origin, *case.unwrap_or(&origin)]).node;
        self.done.insert(source, node);
        let shape = match *form {
            Form::Same(_) | Form::Unknown | Form::Rigid(_) => return node,
            Form::One => Shape::One,
            Form::Tensor(a, b) => Shape::Tensor(self.export(a), self.export(b)),
            Form::Put(a) => Shape::Put(self.export(a)),
            Form::Client(a) => Shape::Client(self.export(a)),
            Form::Maybe(a) => Shape::Maybe(self.export(a)),
            Form::Select(ref labels) => {
                for (&label, branch) in &labels.branches {
                    branch
                        .selected
                        .iter()
                        .for_each(|&it| self.graph.note_selection(node, label, it));
                }
                let listed = labels.listed(self.offers);
                Shape::Select(listed.map(|(label, next)| (label, self.export(next))).collect())
            }
        };
        self.graph.set(node, shape);
        node
    }
}
