//! Keeps one copy of each closed subterm while a large ordinary term is read (hash-consing).
//!
//! When a closed term becomes a part of an application, its nodes are replaced by a reference to its
//! de Bruijn code, in which the closed terms inside it are references already. So each node is coded
//! once, and memory follows the distinct size. At the end, the repeated terms become definitions:
//! with M closed, `f M (g M)` is read as `let d = M; f d (g d)`.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{DefaultHashBuilder, HashTable};
use index_vec::{IndexVec, index_vec};
use lampi_ir::term::{Bag, Definition, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{Dialect, SlotIndex, Span, deeper};

/// A smaller term stays where it is written, which keeps selectors and fixed points in their shape.
const SMALLEST_SHARED: u32 = 16;
/// A closed abstraction of more nodes is a definition even if it occurs once. That cuts long lists
/// into pieces, and so keeps the later passes shallow.
const LARGEST_IN_PLACE: usize = 1000;

index_vec::define_index_type! {
    struct ClosedId = u32;
}

/// A node of a term in prefix order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Code {
    Abs,
    App,
    /// By the number of binders around its own.
    Bound(u32),
    Free(Var),
    Closed(ClosedId),
}

/// A node that has not been coded yet.
#[derive(Clone, Copy)]
enum Shape {
    Var(Var),
    Abs(Var, NodeId),
    App(NodeId, NodeId),
    Closed(ClosedId),
}

#[derive(Clone, Copy)]
struct Pending {
    shape: Shape,
    span: Span,
    /// Its nodes as they were written.
    size: u32,
    free_occurrences: u32,
}

#[derive(Clone, Copy)]
enum Binder {
    /// With its occurrences so far.
    Reading(u32),
    /// With the number of binders around it, in the term that is being coded.
    Coding(u32),
}

struct Closed {
    code: Range<usize>,
    hash: u64,
    /// Where it is first written.
    span: Span,
    /// Its occurrences in distinct terms.
    references: u32,
}

#[derive(Default)]
pub(super) struct Repeats {
    pending: IndexVec<NodeId, Pending>,
    vacant: Vec<NodeId>,
    binders: IndexVec<Var, Binder>,
    code: Vec<Code>,
    closed: IndexVec<ClosedId, Closed>,
    table: HashTable<ClosedId>,
    hasher: DefaultHashBuilder,
}

impl Repeats {
    /// Takes over the nodes that have been read, under the same numbers.
    pub fn new(nodes: IndexVec<NodeId, Node>, spans: IndexVec<NodeId, Span>) -> Self {
        let mut repeats = Self::default();
        for (node, span) in nodes.into_iter().zip(spans) {
            let node = repeats.pending_node(node, span);
            repeats.pending.push(node);
        }
        repeats
    }

    /// The nodes that are held.
    pub fn size(&self) -> usize {
        self.pending.len() - self.vacant.len() + self.code.len()
    }

    /// Adds a node of an ordinary term. The numbers of its children may then go to other nodes.
    pub fn push(&mut self, node: Node, span: Span) -> NodeId {
        let node = self.pending_node(node, span);
        let Some(id) = self.vacant.pop() else { return self.pending.push(node) };
        self.pending[id] = node;
        id
    }

    fn pending_node(&mut self, node: Node, span: Span) -> Pending {
        let (shape, size, free_occurrences) = match node {
            Node::Slot(var, _) => {
                *self.occurrences(var) += 1;
                (Shape::Var(var), 1, 1)
            }
            Node::Abs(var, body) => {
                let Pending { size, free_occurrences, .. } = self.pending[body];
                (Shape::Abs(var, body), size + 1, free_occurrences - *self.occurrences(var))
            }
            Node::App(function, Bag { slots, .. }) if let [Some(argument)] = *slots => {
                let [left, right] = [function, argument].map(|part| self.shared(part));
                let free_occurrences = left.free_occurrences + right.free_occurrences;
                (Shape::App(function, argument), 1 + left.size + right.size, free_occurrences)
            }
            _ => unreachable!("an ordinary term has no other node"),
        };
        Pending { shape, span, size, free_occurrences }
    }

    fn occurrences(&mut self, var: Var) -> &mut u32 {
        if self.binders.len() <= var.index() {
            self.binders.resize(var.index() + 1, Binder::Reading(0));
        }
        match &mut self.binders[var] {
            Binder::Reading(occurrences) => occurrences,
            Binder::Coding(_) => unreachable!("a variable does not occur after its abstraction"),
        }
    }

    /// Replaces a term by a reference, if it is closed and large enough.
    fn shared(&mut self, id: NodeId) -> Pending {
        let node = self.pending[id];
        if node.free_occurrences == 0 && node.size >= SMALLEST_SHARED {
            self.pending[id].shape = Shape::Closed(self.intern(id));
        }
        node
    }

    fn intern(&mut self, id: NodeId) -> ClosedId {
        let start = self.code.len();
        self.write_code(id, 0);
        let Self { code, closed, table, .. } = self;
        let hash = self.hasher.hash_one(&code[start..]);
        let is_equal = |&known: &ClosedId| code[closed[known].code.clone()] == code[start..];
        if let Some(&known) = table.find(hash, is_equal) {
            code.truncate(start);
            return known;
        }
        for item in &code[start..] {
            if let Code::Closed(part) = *item {
                closed[part].references += 1;
            }
        }
        let span = self.pending[id].span;
        let new = closed.push(Closed { code: start..code.len(), hash, span, references: 0 });
        table.insert_unique(hash, new, |&known| closed[known].hash);
        new
    }

    /// Codes a term under `depth` binders, and vacates the nodes below its root.
    fn write_code(&mut self, mut id: NodeId, mut depth: u32) {
        loop {
            id = match self.pending[id].shape {
                Shape::Closed(closed) => return self.code.push(Code::Closed(closed)),
                Shape::Var(var) => {
                    return self.code.push(match self.binders[var] {
                        Binder::Coding(level) => Code::Bound(level),
                        Binder::Reading(_) => Code::Free(var),
                    });
                }
                Shape::Abs(var, body) => {
                    self.code.push(Code::Abs);
                    self.binders[var] = Binder::Coding(depth);
                    depth += 1;
                    body
                }
                Shape::App(function, argument) => {
                    self.code.push(Code::App);
                    deeper(|| self.write_code(function, depth));
                    self.vacant.push(function);
                    argument
                }
            };
            self.vacant.push(id);
        }
    }

    /// The term at `root`, whose free variables are `free` with their names.
    pub fn finish(mut self, root: NodeId, free: Vec<(Var, Box<str>)>, dialect: Dialect) -> Term {
        let root = self.intern(root);
        let Self { code, closed, .. } = self;
        let (old_free, names): (Vec<_>, IndexVec<_, _>) = free.into_iter().unzip();
        let term = Term {
            nodes: IndexVec::with_capacity(code.len()),
            spans: IndexVec::with_capacity(code.len()),
            free: names.indices().collect(),
            names,
            definitions: IndexVec::new(),
            root: NodeId::new(0),
            dialect,
        };
        let mut decoder = Decoder {
            code: &code,
            closed: &closed,
            free: old_free.into_iter().zip(term.free.iter().copied()).collect(),
            definitions: index_vec![None; closed.len()],
            binders: Vec::new(),
            term,
        };
        decoder.define_repeats(root);
        let root = decoder.closed_term(root);
        Term { root, ..decoder.term }
    }
}

struct Decoder<'a> {
    code: &'a [Code],
    closed: &'a IndexVec<ClosedId, Closed>,
    free: hashbrown::HashMap<Var, Var>,
    definitions: IndexVec<ClosedId, Option<DefinitionId>>,
    binders: Vec<Var>,
    term: Term,
}

/// How far the code of one closed term has been decoded.
struct Cursor {
    at: usize,
    /// The binders around that term.
    outer: usize,
    span: Span,
}

impl Decoder<'_> {
    fn define_repeats(&mut self, root: ClosedId) {
        // The nodes that each adds to a term that holds it.
        let mut sizes = IndexVec::<ClosedId, usize>::new();
        for (id, closed) in self.closed.iter_enumerated() {
            let code = &self.code[closed.code.clone()];
            let size_of =
                |item: &Code| if let Code::Closed(part) = *item { sizes[part] } else { 1 };
            let size = code.iter().map(size_of).sum();
            let is_long = size > LARGEST_IN_PLACE && code[0] == Code::Abs && id != root;
            if closed.references > 1 || is_long {
                let name = format!("d{}", self.term.definitions.len()).into();
                let body = self.closed_term(id);
                self.definitions[id] = Some(self.term.definitions.push(Definition { name, body }));
            }
            sizes.push(if self.definitions[id].is_some() { 1 } else { size });
        }
    }

    fn closed_term(&mut self, id: ClosedId) -> NodeId {
        let Closed { ref code, span, .. } = self.closed[id];
        self.node(&mut Cursor { at: code.start, outer: self.binders.len(), span })
    }

    fn node(&mut self, cursor: &mut Cursor) -> NodeId {
        cursor.at += 1;
        let variable = |var| Node::Slot(var, SlotIndex::FIRST);
        let node = match self.code[cursor.at - 1] {
            Code::Bound(level) => variable(self.binders[cursor.outer + level as usize]),
            Code::Free(var) => variable(self.free[&var]),
            Code::Closed(id) => match self.definitions[id] {
                Some(definition) => Node::Defined(definition),
                None => return deeper(|| self.closed_term(id)),
            },
            Code::Abs => {
                let var = self.term.names.push(format!("v{}", self.binders.len()).into());
                self.binders.push(var);
                let body = deeper(|| self.node(cursor));
                self.binders.pop();
                Node::Abs(var, body)
            }
            Code::App => deeper(|| Node::App(self.node(cursor), Bag::ordinary(self.node(cursor)))),
        };
        self.term.spans.push(cursor.span);
        self.term.nodes.push(node)
    }
}
