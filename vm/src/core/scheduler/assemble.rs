//! Writes operations, and gives each name a field in a frame.
//!
//! Between two calls of a server each of its binders runs at most once. So the names that parallel
//! threads bind can share a frame, and the search need never take back a write to one.

use index_vec::IndexVec;
use lampi_ir::bytecode::{Label, Level, Text};

use super::op::{Field, Op, Pc, Place, TableId, Tables};
use crate::heap::chain::FIRST_SLOT;

/// A frame takes no more binders than this, so that code that never runs costs little.
const NAMES_IN_A_FRAME: u32 = 40;

/// What the next operation can see.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub levels: u32,
    /// The operation that starts the frame.
    frame: Pc,
    depth: u32,
    servers: u32,
}

impl Scope {
    pub const EMPTY: Self =
        Self { levels: 0, frame: Pc::from_raw_unchecked(0), depth: 0, servers: 0 };
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    /// The first operation that sees it.
    from: Pc,
    depth: u32,
    field: Field,
    pub spelling: Option<Text>,
    /// The `permute` that made it, and the number of servers around that.
    permuted: Option<(Pc, u32)>,
}

/// For each level, its bindings in the order of the code.
#[derive(Default)]
pub(super) struct Bindings(Vec<Vec<Binding>>);

impl Bindings {
    /// The binding of a level that is in scope at `pc`.
    fn at(&self, Level(level): Level, pc: Pc) -> Binding {
        let all = &self.0[level as usize];
        all[all.partition_point(|binding| binding.from <= pc) - 1]
    }

    /// Where an operation at `pc`, whose frame is at `depth`, finds a level.
    pub fn place(&self, level: Level, pc: Pc, depth: u32) -> Place {
        let binding = self.at(level, pc);
        Place { frames_up: depth - binding.depth, field: binding.field }
    }

    /// For a message; it looks at every binding.
    pub fn spelling(&self, place: Place, pc: Pc, depth: u32) -> Option<Text> {
        let is_there = |binding: &&Binding| {
            binding.from <= pc
                && (binding.depth + place.frames_up, binding.field) == (depth, place.field)
        };
        self.0.iter().flatten().filter(is_there).max_by_key(|binding| binding.from)?.spelling
    }
}

pub(super) struct Assembler {
    pub ops: IndexVec<Pc, Op>,
    pub tables: Tables,
    pub bindings: Bindings,
    pub scope: Scope,
    pub deepest: u32,
}

impl Assembler {
    pub fn new() -> Self {
        let (ops, tables, bindings) = Default::default();
        Self { ops, tables, bindings, scope: Scope::EMPTY, deepest: 0 }
    }

    pub fn here(&self) -> Pc {
        self.ops.next_idx()
    }

    pub fn push(&mut self, op: Op) -> Pc {
        self.ops.push(op)
    }

    pub fn start_frame(&mut self) -> Pc {
        self.scope.depth += 1;
        self.deepest = self.deepest.max(self.scope.depth);
        self.scope.frame = self.push(Op::Frame { depth: self.scope.depth, names: 0 });
        self.scope.frame
    }

    /// One more field of the present frame, however full that is.
    pub fn field(&mut self) -> Field {
        let Op::Frame { names, .. } = &mut self.ops[self.scope.frame] else {
            unreachable!("all code starts with a frame")
        };
        *names += 1;
        Field(FIRST_SLOT as u32 + *names - 1)
    }

    /// Brings the next level into scope, as `field` of the present frame.
    pub fn bind(&mut self, field: Field, spelling: Option<Text>) -> Level {
        let (level, depth) = (Level(self.scope.levels), self.scope.depth);
        self.scope.levels += 1;
        if self.bindings.0.len() <= level.0 as usize {
            self.bindings.0.push(Vec::new());
        }
        self.rebind(level, Binding { from: self.here(), depth, field, spelling, permuted: None });
        level
    }

    pub fn rebind(&mut self, Level(level): Level, binding: Binding) {
        let from = self.here();
        self.bindings.0[level as usize].push(Binding { from, ..binding });
    }

    pub fn place(&mut self, level: Level) -> Place {
        // A server may run inside the search of a slot, which cannot settle an order for all of them.
        if let Some((permute, servers)) = self.bindings.at(level, self.here()).permuted
            && servers < self.scope.servers
            && let Op::Permute { is_late, .. } = &mut self.ops[permute]
        {
            *is_late = false;
        }
        self.bindings.place(level, self.here(), self.scope.depth)
    }

    pub fn prefix(&mut self, channel: Level, op: impl FnOnce(Place) -> Op) -> Pc {
        let channel = self.place(channel);
        self.push(op(channel))
    }

    /// An operation that binds a name.
    pub fn binder(&mut self, name: Option<Text>, op: impl FnOnce(&mut Self, Field) -> Op) -> Level {
        if matches!(self.ops[self.scope.frame], Op::Frame { names: NAMES_IN_A_FRAME.., .. }) {
            self.start_frame();
        }
        let field = self.field();
        let op = op(self, field);
        self.push(op);
        self.bind(field, name)
    }

    pub fn binding(&mut self, op: fn(Place, Field) -> Op, on: Level, name: Option<Text>) -> Level {
        self.binder(name, |this, field| op(this.place(on), field))
    }

    pub fn serve(&mut self, channel: Level, name: Option<Text>) -> Level {
        self.prefix(channel, Op::Serve);
        self.scope.servers += 1;
        self.start_frame();
        let field = self.field();
        self.bind(field, name)
    }

    /// The newer name goes first, and will point to the older, so that chains stay short.
    pub fn forward(&mut self, left: Level, right: Level) {
        let (newer, older) = if left.0 > right.0 { (left, right) } else { (right, left) };
        let op = Op::Forward(self.place(newer), self.place(older));
        self.push(op);
    }

    /// Gives the bindings that hold again after the `permute`.
    pub fn permute(&mut self, names: &[Level]) -> Vec<(Level, Binding)> {
        let places = names.iter().map(|&name| self.place(name)).collect();
        let hidden: Vec<_> =
            names.iter().map(|&it| (it, self.bindings.at(it, self.here()))).collect();
        let names = self.tables.names.push(places);
        let permuted = Some((self.push(Op::Permute { names, is_late: true }), self.scope.servers));
        self.start_frame();
        for &(level, binding) in &hidden {
            let (depth, field) = (self.scope.depth, self.field());
            self.rebind(level, Binding { depth, field, permuted, ..binding });
        }
        hidden
    }

    pub fn table(&mut self) -> TableId {
        self.tables.branches.push(Vec::new())
    }

    /// Makes what is written next a later part of the operation at `parent`.
    pub fn attach(&mut self, parent: Pc, label: Label) {
        let here = self.here();
        match &mut self.ops[parent] {
            Op::Par { right: target } | Op::Ask { refused: target, .. } => *target = here,
            Op::Choose(table) | Op::Case(_, table) => {
                self.tables.branches[*table].push((label, here))
            }
            _ => {}
        }
    }
}
