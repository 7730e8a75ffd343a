//! Writes operations, and gives each name a field in a frame.
//!
//! Between two calls of a server each of its binders runs at most once. So the names that parallel
//! threads bind can share a frame, and the search need never take back a write to one. Branches that
//! exclude each other use the same fields.

use index_vec::IndexVec;
use lampi_ir::bytecode::{Label, Level, Text};

use super::op::{Field, FrameSize, Location, Op, TableId, Tables};
use crate::core::layout::Pc;

/// A frame takes no more binders than this, so that code that never runs costs little.
pub(super) const NAMES_IN_A_FRAME: u32 = 40;

/// The names and the frame that the next operation can see.
#[derive(Clone, Copy)]
pub(super) struct Visible {
    pub levels: u32,
    /// The operation that starts the frame.
    frame: Pc,
    next_field: u32,
    depth: u32,
    servers: u32,
}

impl Visible {
    pub const NOTHING: Self =
        Self { levels: 0, frame: Pc::from_raw_unchecked(0), next_field: 0, depth: 0, servers: 0 };
}

#[derive(Clone, Copy)]
pub(in crate::core) struct Binding {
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
pub(in crate::core) struct Bindings(Vec<Vec<Binding>>);

impl Bindings {
    /// The binding of a level that is in scope at `pc`.
    pub fn at(&self, Level(level): Level, pc: Pc) -> Binding {
        let all = &self.0[level as usize];
        all[all.partition_point(|binding| binding.from <= pc) - 1]
    }

    /// Where an operation at `pc`, whose frame is at `depth`, finds a level.
    pub fn location(&self, level: Level, pc: Pc, depth: u32) -> Location {
        let binding = self.at(level, pc);
        Location { frames_up: depth - binding.depth, field: binding.field }
    }
}

pub(super) struct Assembler {
    pub ops: IndexVec<Pc, Op>,
    /// For each operation, the one that starts the frame of a thread that is at it.
    pub frames: IndexVec<Pc, Pc>,
    pub tables: Tables,
    pub bindings: Bindings,
    pub visible: Visible,
    pub deepest: u32,
}

impl Assembler {
    pub fn new() -> Self {
        let (ops, frames, tables, bindings) = Default::default();
        Self { ops, frames, tables, bindings, visible: Visible::NOTHING, deepest: 0 }
    }

    pub fn here(&self) -> Pc {
        self.ops.next_idx()
    }

    pub fn push(&mut self, op: Op) -> Pc {
        self.frames.push(self.visible.frame);
        self.ops.push(op)
    }

    /// Starts code that sees only its parameters. Its frame needs links if others may lie inside it.
    pub fn start_root(&mut self, has_links: bool) -> Pc {
        self.visible = Visible { frame: self.here(), ..Visible::NOTHING };
        self.start_frame_at(has_links.into())
    }

    pub fn start_frame(&mut self) -> Pc {
        self.start_frame_at(self.visible.depth + 1)
    }

    fn start_frame_at(&mut self, depth: u32) -> Pc {
        let next_field = FrameSize { depth, fields: 0 }.first_slot();
        let frame = self.push(Op::Frame(FrameSize { depth, fields: next_field }));
        self.deepest = self.deepest.max(depth);
        self.visible = Visible { frame, next_field, depth, ..self.visible };
        frame
    }

    fn frame_size(&mut self) -> &mut FrameSize {
        let Op::Frame(size) = &mut self.ops[self.visible.frame] else {
            unreachable!("all code starts with a frame")
        };
        size
    }

    /// One more field of the present frame, however full that is.
    fn field(&mut self) -> Field {
        let field = self.visible.next_field;
        self.visible.next_field += 1;
        let size = self.frame_size();
        size.fields = size.fields.max(field + 1);
        Field(field)
    }

    /// One more field, of a new frame if the present one is full.
    pub fn field_with_room(&mut self) -> Field {
        let names = self.visible.next_field - self.frame_size().first_slot();
        if self.visible.depth > 0 && names >= NAMES_IN_A_FRAME {
            self.start_frame();
        }
        self.field()
    }

    /// Brings the next level into scope, in a field that whoever makes the frame fills.
    pub fn parameter(&mut self, spelling: Option<Text>) -> Level {
        let field = self.field();
        self.bind(field, spelling)
    }

    fn bind(&mut self, field: Field, spelling: Option<Text>) -> Level {
        let (level, depth) = (Level(self.visible.levels), self.visible.depth);
        self.visible.levels += 1;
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

    pub fn location(&mut self, level: Level) -> Location {
        // A server may run inside the search of a slot, which cannot settle an order for all of them.
        if let Some((permute, servers)) = self.bindings.at(level, self.here()).permuted
            && servers < self.visible.servers
            && let Op::Permute { is_late, .. } = &mut self.ops[permute]
        {
            *is_late = false;
        }
        self.bindings.location(level, self.here(), self.visible.depth)
    }

    pub fn prefix(&mut self, channel: Level, op: impl FnOnce(Location) -> Op) -> Pc {
        let channel = self.location(channel);
        self.push(op(channel))
    }

    /// An operation that binds a name.
    pub fn binder(&mut self, name: Option<Text>, op: impl FnOnce(&mut Self, Field) -> Op) -> Level {
        let field = self.field_with_room();
        let op = op(self, field);
        self.push(op);
        self.bind(field, name)
    }

    pub fn binding(
        &mut self,
        op: fn(Location, Field) -> Op,
        on: Level,
        name: Option<Text>,
    ) -> Level {
        self.binder(name, |this, field| op(this.location(on), field))
    }

    pub fn serve(&mut self, channel: Level, name: Option<Text>) -> Level {
        self.prefix(channel, Op::Serve);
        self.visible.servers += 1;
        self.start_frame();
        self.parameter(name)
    }

    /// The newer name goes first, and will point to the older, so that chains stay short.
    pub fn forward(&mut self, left: Level, right: Level) {
        let (newer, older) = if left.0 > right.0 { (left, right) } else { (right, left) };
        let op = Op::Forward(self.location(newer), self.location(older));
        self.push(op);
    }

    /// Gives the bindings that hold again after the `permute`.
    pub fn permute(&mut self, names: &[Level]) -> Vec<(Level, Binding)> {
        let locations = names.iter().map(|&name| self.location(name)).collect();
        let hidden: Vec<_> =
            names.iter().map(|&it| (it, self.bindings.at(it, self.here()))).collect();
        let names = self.tables.names.push(locations);
        let permuted =
            Some((self.push(Op::Permute { names, is_late: true }), self.visible.servers));
        self.start_frame();
        for &(level, binding) in &hidden {
            let (depth, field) = (self.visible.depth, self.field());
            self.rebind(level, Binding { depth, field, permuted, ..binding });
        }
        hidden
    }

    pub fn table(&mut self) -> TableId {
        self.tables.branches.push(Vec::new())
    }

    /// Goes back to what the operation at `parent` saw, to write another part of it.
    pub fn return_to(&mut self, parent: Pc, visible: Visible) {
        self.visible = visible;
        if let Op::Par { .. } = self.ops[parent] {
            self.visible.next_field = self.frame_size().fields;
        }
    }

    /// Makes what is written next a later part of the operation at `parent`.
    pub fn attach(&mut self, parent: Pc, label: Label) {
        let here = self.here();
        match &mut self.ops[parent] {
            Op::Par { right: target }
            | Op::Ask { refused: target, .. }
            | Op::If { otherwise: target, .. } => *target = here,
            Op::Choose(table) | Op::Case(_, table) => {
                self.tables.branches[*table].push((label, here))
            }
            _ => {}
        }
    }
}
