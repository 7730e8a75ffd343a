//! Session types under inference, and their unification.
//!
//! A type and its dual share one node, so duality costs nothing. A `case` may offer more labels than
//! its type lists, so the types offered for a label are made equal only once something selects it.

use std::collections::BTreeMap;
use std::mem;

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};
use lampi_ir::process::{Label, Name, NodeId, TypeId};

use super::error::Flaw;
use super::graph::ShapeId;

index_vec::define_index_type! {
    pub(super) struct TypeNode = u32;
}

/// A node, or its dual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Oriented<N> {
    pub node: N,
    pub is_dual: bool,
}

pub(super) type Ty = Oriented<TypeNode>;

impl<N> Oriented<N> {
    #[must_use]
    pub fn dual(self) -> Self {
        self.dual_if(true)
    }

    #[must_use]
    pub fn dual_if(self, flips: bool) -> Self {
        Self { is_dual: self.is_dual != flips, ..self }
    }
}

/// The form of a type at the end that speaks first.
#[derive(Clone, Debug)]
pub(super) enum Form {
    Same(Ty),
    Unknown,
    /// A variable of a given or declared type, which equals only itself.
    Rigid(Option<ShapeId>),
    /// `1`, whose dual is `⊥`.
    One,
    /// `A ⊗ B`, whose dual is `⅋`.
    Tensor(Ty, Ty),
    /// `int ⊗ A`, whose dual is `int ⅋`.
    Put(Ty),
    /// `?A`, whose dual is `!`.
    Client(Ty),
    /// `&A`, whose dual is `⊕`.
    Maybe(Ty),
    /// `⊕{l: A, ...}`, whose dual is `&{...}`.
    Select(Box<Labels>),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Labels {
    pub branches: BTreeMap<Label, Branch>,
    /// Each `case` at the other end.
    pub cases: Vec<Origin>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Branch {
    pub selected: Option<Origin>,
    /// How many of the cases offer it.
    pub offers: usize,
    /// Once it is selected, there is only one.
    pub types: Vec<Ty>,
}

/// What gave a type its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// A prefix, or a rule that needs a form of the names around it.
    At(NodeId),
    /// The name is not used after this process, or in it.
    Unused(NodeId, Name),
    Declared(TypeId),
    Judgement,
}

#[derive(Default)]
pub(super) struct Store {
    pub nodes: IndexVec<TypeNode, (Form, Origin)>,
    /// Whether a recursive definition or type has a part in it, so that its types may be infinite.
    pub is_recursive: bool,
    /// While a unification is on trial, each node as it was before a change.
    trail: Option<Vec<(TypeNode, Form)>>,
}

impl Store {
    pub fn add(&mut self, form: Form, origin: Origin) -> Ty {
        Ty { node: self.nodes.push((form, origin)), is_dual: false }
    }

    pub fn unknown(&mut self) -> Ty {
        self.add(Form::Unknown, Origin::Judgement)
    }

    /// `?A` or `&A`, for an `A` of which nothing is known.
    pub fn any(&mut self, form: fn(Ty) -> Form, origin: Origin) -> Ty {
        let inside = self.unknown();
        self.add(form(inside), origin)
    }

    pub fn root(&self, mut ty: Ty) -> Ty {
        while let Form::Same(next) = self.nodes[ty.node].0 {
            ty = next.dual_if(ty.is_dual);
        }
        ty
    }

    pub fn find(&mut self, mut ty: Ty) -> Ty {
        let root = self.root(ty);
        while let (Form::Same(next), None) = (&mut self.nodes[ty.node].0, &self.trail) {
            ty = mem::replace(next, root.dual_if(ty.is_dual)).dual_if(ty.is_dual);
        }
        root
    }

    /// The form of `ty`, and whether `ty` is its dual.
    pub fn form(&mut self, ty: Ty) -> (&Form, bool) {
        let Ty { node, is_dual } = self.find(ty);
        (&self.nodes[node].0, is_dual)
    }

    /// Cycles are left for [`Self::has_cycle`].
    pub fn unify(&mut self, left: Ty, right: Ty) -> Result<(), Flaw> {
        let mut equations = vec![(left, right)];
        while let Some((left, right)) = equations.pop() {
            let (mut left, mut right) = (self.find(left), self.find(right));
            if left == right {
                continue;
            }
            if matches!(self.nodes[left.node].0, Form::Unknown) {
                (left, right) = (right, left);
            }
            let clash = Flaw::Mismatch(self.nodes[left.node].1, self.nodes[right.node].1);
            if left.node == right.node {
                return Err(Flaw::SelfDual);
            }
            if let Some(trail) = &mut self.trail {
                trail
                    .extend([left.node, right.node].map(|node| (node, self.nodes[node].0.clone())));
            }
            let same = Form::Same(left.dual_if(right.is_dual));
            match (mem::replace(&mut self.nodes[right.node].0, same), &mut self.nodes[left.node].0)
            {
                (Form::Unknown, _) => {}
                _ if left.is_dual != right.is_dual => return Err(clash),
                (Form::One, Form::One) => {}
                (Form::Tensor(a, b), Form::Tensor(c, d)) => equations.extend([(b, *d), (a, *c)]),
                (Form::Put(a), Form::Put(b))
                | (Form::Client(a), Form::Client(b))
                | (Form::Maybe(a), Form::Maybe(b)) => equations.push((a, *b)),
                (Form::Select(other), Form::Select(labels)) => {
                    labels.absorb(*other, &mut equations)
                }
                _ => return Err(clash),
            }
        }
        Ok(())
    }

    /// Makes all of `types` equal if they can be, and otherwise changes nothing.
    fn try_to_unify(&mut self, types: &[Ty]) -> bool {
        self.trail = Some(Vec::new());
        let unified = types.windows(2).try_for_each(|pair| self.unify(pair[0], pair[1]));
        let trail = self.trail.take().unwrap_or_default();
        let is_sound = |node: TypeNode| match &self.nodes[node].0 {
            Form::Select(labels) => labels.unoffered().is_none(),
            _ => true,
        };
        let holds = unified.is_ok() && trail.iter().all(|&(node, _)| is_sound(node));
        if !holds {
            trail.into_iter().rev().for_each(|(node, form)| self.nodes[node].0 = form);
        }
        holds
    }

    /// Gives one type to each label within `roots` that several cases offer and that nothing selects,
    /// where that is possible. A finished type can then list the label.
    pub fn settle_offers(&mut self, roots: Vec<Ty>) {
        let (mut todo, mut seen, mut has_changed) = (roots.clone(), HashSet::new(), false);
        while let Some(ty) = todo.pop() {
            let node = self.find(ty).node;
            if seen.insert(node) {
                has_changed |= self.settle_labels(ty);
                todo.extend(self.parts(self.root(ty).node, true));
            }
            if todo.is_empty() && mem::take(&mut has_changed) {
                (todo, seen) = (roots.clone(), HashSet::new());
            }
        }
    }

    fn settle_labels(&mut self, ty: Ty) -> bool {
        let Form::Select(labels) = &self.nodes[self.root(ty).node].0 else { return false };
        let is_open =
            |branch: &Branch| branch.offers == labels.cases.len() && branch.types.len() > 1;
        let open = labels.branches.iter().filter(|it| is_open(it.1));
        let open: Vec<_> = open.map(|(&label, branch)| (label, branch.types.clone())).collect();
        let mut has_changed = false;
        for (label, types) in open {
            if !self.try_to_unify(&types) {
                continue;
            }
            has_changed = true;
            let node = self.root(ty).node;
            let Form::Select(labels) = &self.nodes[node].0 else { continue };
            let mut distinct: Vec<_> =
                labels.branches[&label].types.iter().map(|&it| self.root(it)).collect();
            distinct.dedup();
            if let Form::Select(labels) = &mut self.nodes[node].0 {
                labels.branches.entry(label).or_default().types = distinct;
            }
        }
        has_changed
    }

    /// The parts of a node. With `offers`, a label that every case has counts as a part too.
    pub fn parts(&self, node: TypeNode, offers: bool) -> Vec<Ty> {
        match &self.nodes[node].0 {
            &Form::Tensor(a, b) => vec![a, b],
            &(Form::Put(a) | Form::Client(a) | Form::Maybe(a)) => vec![a],
            Form::Select(labels) => labels.listed(offers).map(|(_, ty)| ty).collect(),
            _ => Vec::new(),
        }
    }

    /// The origin of a type that is a part of itself, if there is one.
    pub fn has_cycle(&mut self, offers: bool) -> Option<Origin> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Never,
            Open,
            Done,
        }
        let mut visits: IndexVec<TypeNode, Visit> = index_vec![Visit::Never; self.nodes.len()];
        let mut todo: Vec<_> = self.nodes.indices().map(|node| (node, Visit::Open)).collect();
        while let Some((node, next)) = todo.pop() {
            let node = self.find(Ty { node, is_dual: false }).node;
            match (visits[node], next) {
                (Visit::Open, Visit::Open) => return Some(self.nodes[node].1),
                (Visit::Never, _) => {
                    visits[node] = Visit::Open;
                    todo.push((node, Visit::Done));
                    todo.extend(
                        self.parts(node, offers).iter().map(|part| (part.node, Visit::Open)),
                    );
                }
                _ => visits[node] = Visit::Done,
            }
        }
        None
    }
}

impl Labels {
    /// A label that some case lacks, and where it is selected.
    pub fn unoffered(&self) -> Option<(Label, Origin)> {
        let mut lacking =
            self.branches.iter().filter(|(_, branch)| branch.offers < self.cases.len());
        lacking.find_map(|(&label, branch)| Some((label, branch.selected?)))
    }

    /// The labels of the type, each with what follows it.
    pub fn listed(&self, offers: bool) -> impl Iterator<Item = (Label, Ty)> {
        let is_listed = move |branch: &Branch| {
            branch.selected.is_some()
                || offers && branch.offers == self.cases.len() && branch.types.len() == 1
        };
        self.branches
            .iter()
            .filter(move |(_, branch)| is_listed(branch))
            .map(|(&label, branch)| (label, branch.types[0]))
    }

    /// The smaller always moves into the larger, which keeps inference close to linear.
    fn absorb(&mut self, mut other: Self, equations: &mut Vec<(Ty, Ty)>) {
        if self.branches.len() < other.branches.len() {
            mem::swap(self, &mut other);
        }
        join(&mut self.cases, other.cases);
        for (label, moved) in other.branches {
            let branch = self.branches.entry(label).or_default();
            branch.selected = branch.selected.or(moved.selected);
            branch.offers += moved.offers;
            join(&mut branch.types, moved.types);
            if branch.selected.is_some() {
                let kept = branch.types[0];
                equations.extend(branch.types.drain(1..).map(|ty| (ty, kept)));
            }
        }
    }
}

pub(super) fn join<T>(all: &mut Vec<T>, mut more: Vec<T>) {
    if all.len() < more.len() {
        mem::swap(all, &mut more);
    }
    all.append(&mut more);
}
