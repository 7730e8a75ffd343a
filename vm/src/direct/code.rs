//! A term with its variables numbered, and with the variables that each closure captures.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::bytecode::{FreeVariable, Level};
use lampi_ir::outcome::BagShape;
use lampi_ir::term::{self, Node, NodeId, Term, Var};
use lampi_ir::{SlotIndex, deeper};

use super::analysis::{Analysis, definition_level};
use crate::heap::chain::Chain;

/// Captures are listed until there are this many for each node, and the few more that cost nothing.
/// Under many binders that are all used, the lists would be quadratic.
const CAPTURES_PER_NODE: usize = 64;
const FREE_CAPTURES: usize = 1 << 20;

index_vec::define_index_type! { pub(super) struct OpId = u32; }
index_vec::define_index_type! { pub(super) struct ClosureId = u32; }
index_vec::define_index_type! { pub(super) struct BagId = u32; }

#[derive(Clone, Copy)]
pub(super) struct Binder {
    pub var: Level,
    /// The size of the bags that fit.
    pub shared: u32,
    pub body: OpId,
}

#[derive(Clone, Copy)]
pub(super) enum Op {
    /// A term that needs no work to be passed on.
    Fetch(Operand),
    /// `x`, of a variable that occurs more than once.
    Draw(Level),
    Abstract(Binder, ClosureId),
    Apply(OpId, Operand),
    /// `M {B/x}`, `(\x. M) B` or a definition.
    Bind(Binder, Operand),
    /// The summands are `count` entries of [`Code::summands`].
    Sum {
        first: u32,
        count: u32,
    },
}

/// How to make a resource, a slot or a bag. A bag of one slot and no resource is just that slot.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Slot(Level, SlotIndex),
    /// `x`, of a variable that occurs once.
    Sole(Level),
    Abstraction(ClosureId),
    Suspended(ClosureId),
    Fail,
    Ok,
    Bag(BagId),
}

pub(super) struct Closure {
    pub op: OpId,
    /// The number of variables in scope.
    pub depth: u32,
    pub captures: Box<[Level]>,
}

pub(super) struct Bag {
    pub shape: BagShape,
    /// Each distinct resource, and then the slots.
    pub contents: Box<[Operand]>,
    /// How often each distinct resource is in the bag.
    pub copies: Box<[u32]>,
}

/// The abstractions that lists of bits are made of.
pub(super) struct Data {
    /// `\x y. x` and `\x y. y`
    pub bits: [ClosureId; 2],
    /// `\z. z head tail`, with the head at level 0 and the tail at level 1.
    pub cell: ClosureId,
}

pub(crate) struct Code {
    pub(super) ops: IndexVec<OpId, Op>,
    pub(super) closures: IndexVec<ClosureId, Closure>,
    pub(super) bags: IndexVec<BagId, Bag>,
    pub(super) summands: Vec<ClosureId>,
    pub(super) root: ClosureId,
    pub(super) data: Data,
    pub(super) free: Vec<FreeVariable>,
    pub(super) has_choice: bool,
    /// The most variables in scope anywhere.
    pub(super) depth: u32,
    /// Present if the captures were too many to list.
    pub(super) chain: Option<Chain>,
}

impl Code {
    pub(crate) fn new(term: &Term) -> Self {
        let analysis = Analysis::of(term);
        let mut builder = Builder {
            term,
            analysis: &analysis,
            ops: IndexVec::new(),
            closures: IndexVec::new(),
            bags: IndexVec::new(),
            summands: Vec::new(),
            open: Vec::new(),
            last_seen: Vec::new(),
            clock: 0,
            captures_left: CAPTURES_PER_NODE * term.nodes.len() + FREE_CAPTURES,
        };
        let data = builder.data();
        let root = builder.program();
        let Builder { ops, closures, bags, summands, last_seen, captures_left, .. } = builder;
        let depth = last_seen.len() as u32;
        let chain = (captures_left == 0).then(|| Chain::new(depth));
        let variable = |&var: &Var| FreeVariable {
            name: term.names[var].to_string(),
            shared: analysis.shared[var],
        };
        let (free, has_choice) = (term.free.iter().map(variable).collect(), analysis.has_choice);
        Self { ops, closures, bags, summands, root, data, free, has_choice, depth, chain }
    }
}

struct Builder<'a> {
    term: &'a Term,
    analysis: &'a Analysis,
    ops: IndexVec<OpId, Op>,
    closures: IndexVec<ClosureId, Closure>,
    bags: IndexVec<BagId, Bag>,
    summands: Vec<ClosureId>,
    /// The closures around this point: when each was opened, and its captures so far.
    open: Vec<(usize, Vec<Level>)>,
    /// When each level was last bound or used. Closures that were open then need not capture it again.
    last_seen: Vec<usize>,
    clock: usize,
    captures_left: usize,
}

impl Builder<'_> {
    fn program(&mut self) -> ClosureId {
        let (term, free) = (self.term, self.term.free.len() as u32);
        (0..free).for_each(|level| self.bind(Level(level)));
        self.closure(free, |this, _| {
            let mut definitions = Vec::new();
            for (id, definition) in term.definitions.iter_enumerated() {
                let var = definition_level(term, id);
                definitions.push((var, this.operand(definition.body, var.0)));
                this.bind(var);
            }
            let root = this.term(term.root, free + definitions.len() as u32);
            definitions.into_iter().rev().fold(root, |body, (var, operand)| {
                this.ops.push(Op::Bind(Binder { var, shared: 0, body }, operand))
            })
        })
    }

    fn data(&mut self) -> Data {
        let [head, tail, selector] = [0, 1, 2].map(Level);
        let bits = [0, 1].map(|chosen| {
            self.abstraction(Level(0), 0, |this| {
                let inner = this.abstraction(Level(1), 0, |this| {
                    let chosen = this.slot(Level(chosen), SlotIndex::FIRST);
                    this.ops.push(Op::Fetch(chosen))
                });
                this.closures[inner].op
            })
        });
        [head, tail].into_iter().for_each(|var| self.bind(var));
        let cell = self.abstraction(selector, 0, |this| {
            let [selector, head, tail] =
                [selector, head, tail].map(|var| this.slot(var, SlotIndex::FIRST));
            let selector = this.ops.push(Op::Fetch(selector));
            let with_head = this.ops.push(Op::Apply(selector, head));
            this.ops.push(Op::Apply(with_head, tail))
        });
        Data { bits, cell }
    }

    fn bind(&mut self, var: Level) {
        let level = var.0 as usize;
        self.last_seen.resize(self.last_seen.len().max(level + 1), 0);
        self.last_seen[level] = self.clock;
    }

    fn mention(&mut self, var: Level) -> Level {
        let seen = std::mem::replace(&mut self.last_seen[var.0 as usize], self.clock);
        let lacking = self.open.iter_mut().rev().take_while(|(opened, _)| *opened > seen);
        for (_, captures) in lacking.take(self.captures_left) {
            captures.push(var);
            self.captures_left -= 1;
        }
        var
    }

    fn slot(&mut self, var: Level, index: SlotIndex) -> Operand {
        Operand::Slot(self.mention(var), index)
    }

    fn closure(
        &mut self,
        depth: u32,
        body: impl FnOnce(&mut Self, ClosureId) -> OpId,
    ) -> ClosureId {
        let id = self.closures.push(Closure { op: OpId::new(0), depth, captures: Box::default() });
        self.clock += 1;
        self.open.push((self.clock, Vec::new()));
        self.closures[id].op = body(self, id);
        self.closures[id].captures = self.open.pop().unwrap_or_default().1.into();
        id
    }

    fn abstraction(
        &mut self,
        var: Level,
        shared: u32,
        body: impl FnOnce(&mut Self) -> OpId,
    ) -> ClosureId {
        self.closure(var.0, |this, id| {
            this.bind(var);
            let body = body(this);
            this.ops.push(Op::Abstract(Binder { var, shared, body }, id))
        })
    }

    fn lambda(&mut self, var: Var, body: NodeId) -> ClosureId {
        let (level, shared) = (self.analysis.levels[var], self.analysis.shared[var]);
        self.abstraction(level, shared, |this| this.term(body, level.0 + 1))
    }

    fn term(&mut self, node: NodeId, depth: u32) -> OpId {
        let nodes = &self.term.nodes;
        deeper(|| {
            let op = match &nodes[node] {
                Node::Abs(var, body) => {
                    let closure = self.lambda(*var, *body);
                    return self.closures[closure].op;
                }
                Node::Sum(summands) => return self.sum(summands, depth),
                Node::Sub(body, bag, var) => self.substitution(*body, bag, *var),
                Node::App(function, bag) => match nodes[*function] {
                    Node::Abs(var, body) => self.substitution(body, bag, var),
                    _ => Op::Apply(self.term(*function, depth), self.bag(bag, depth)),
                },
                Node::Linear(var) if self.analysis.shared[*var] != 1 => {
                    Op::Draw(self.mention(self.analysis.levels[*var]))
                }
                _ => Op::Fetch(self.operand(node, depth)),
            };
            self.ops.push(op)
        })
    }

    /// Each summand has a closure of its own, so that taking one does not cost the others' variables.
    fn sum(&mut self, summands: &[NodeId], depth: u32) -> OpId {
        let closure = |&summand| self.closure(depth, |this, _| this.term(summand, depth));
        let closures: Vec<_> = summands.iter().map(closure).collect();
        let (first, count) = (self.summands.len() as u32, closures.len() as u32);
        self.summands.extend(closures);
        self.ops.push(Op::Sum { first, count })
    }

    fn substitution(&mut self, body: NodeId, bag: &term::Bag<NodeId>, var: Var) -> Op {
        let (var, shared) = (self.analysis.levels[var], self.analysis.shared[var]);
        let bag = self.bag(bag, var.0);
        self.bind(var);
        Op::Bind(Binder { var, shared, body: self.term(body, var.0 + 1) }, bag)
    }

    fn operand(&mut self, node: NodeId, depth: u32) -> Operand {
        match self.term.nodes[node] {
            Node::Slot(var, index) => self.slot(self.analysis.levels[var], index),
            Node::Defined(id) => self.slot(definition_level(self.term, id), SlotIndex::FIRST),
            Node::Linear(var) if self.analysis.shared[var] == 1 => {
                Operand::Sole(self.mention(self.analysis.levels[var]))
            }
            Node::Abs(var, body) => Operand::Abstraction(self.lambda(var, body)),
            Node::Fail(_) => Operand::Fail,
            Node::Ok => Operand::Ok,
            _ => Operand::Suspended(self.closure(depth, |this, _| this.term(node, depth))),
        }
    }

    fn bag(&mut self, bag: &term::Bag<NodeId>, depth: u32) -> Operand {
        let slot = |this: &mut Self, slot: Option<NodeId>| {
            slot.map_or(Operand::Fail, |node| this.operand(node, depth))
        };
        if let ([], &[only]) = (&bag.linear[..], &bag.slots[..]) {
            return slot(self, only);
        }
        let (mut contents, mut copies, mut positions) = (Vec::new(), Vec::new(), HashMap::new());
        for resource in &bag.linear {
            let class = self.analysis.classes.get(resource);
            let position = *positions.entry(class).or_insert(contents.len());
            if position == contents.len() {
                contents.push(self.operand(*resource, depth));
                copies.push(0);
            }
            copies[position] += 1;
        }
        contents.extend(bag.slots.iter().map(|&content| slot(self, content)));
        let shape = BagShape { linear: bag.linear.len() as u32, slots: bag.slots.len() as u32 };
        Operand::Bag(self.bags.push(Bag {
            shape,
            contents: contents.into(),
            copies: copies.into(),
        }))
    }
}
