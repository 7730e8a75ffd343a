//! The blocks and static objects that the parts of a program have been lowered to so far.

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::block::{Block, BlockId, Closure, MAX_ARITY, Reg, Role, Static, Step};
use super::builtin::{self, STATIC_FAIL, STATIC_OK, Shape};
use super::meter::Meter;
use super::tree::{Tree, Var};
use crate::heap::Header;

/// What the allocator adds to a short list.
const LIST_BYTES: usize = 24;

/// Where a block finds a variable.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Reg(Reg),
    /// At this depth of the linked environment.
    Linked(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub(super) location: Location,
    /// The block and the arity, if it is bound to a plain function.
    pub(super) function: Option<(BlockId, u8)>,
}

pub(super) struct Output {
    pub(super) blocks: IndexVec<BlockId, Block>,
    pub(super) statics: Vec<Static>,
    pub(super) registers: usize,
    pub(super) deepest_link: u32,
    pub(super) variables: IndexVec<Var, Variable>,
    constructors: HashMap<Shape, Header>,
    /// The static constructors, by a hash of their header and fields.
    constants: hashbrown::HashTable<(u64, Reg)>,
    hasher: hashbrown::DefaultHashBuilder,
}

impl Output {
    pub(super) fn new() -> Self {
        let mut output = Self {
            blocks: builtin::blocks(),
            statics: builtin::statics(),
            registers: 0,
            deepest_link: 0,
            variables: IndexVec::new(),
            constructors: builtin::CONSTRUCTORS.into(),
            constants: Default::default(),
            hasher: Default::default(),
        };
        output.cover(Tree::BUILTIN_VARS);
        output.variables[Tree::OK].location = Location::Reg(STATIC_OK);
        output
    }

    /// Makes room for that many variables.
    pub(super) fn cover(&mut self, vars: usize) {
        let unbound = Variable { location: Location::Reg(STATIC_FAIL), function: None };
        self.variables.resize(vars, unbound);
    }

    pub(super) fn add_static(&mut self, object: Static, meter: &Meter) -> Reg {
        meter.keep(size_of::<Static>() + LIST_BYTES + MAX_ARITY * size_of::<Reg>());
        self.statics.push(object);
        Reg::of_static(self.statics.len() - 1)
    }

    /// The static object for a closure whose fields are static. Equal constructors are one object.
    pub(super) fn static_closure(&mut self, closure: Closure, meter: &Meter) -> Reg {
        use std::hash::BuildHasher;

        if !matches!(self.blocks[BlockId::of(closure.header)].role, Role::Constructor { .. }) {
            return self.add_static(Static::Closure(closure), meter);
        }
        let hash = self.hasher.hash_one(&closure);
        let is_equal = |&(_, reg): &(u64, Reg)| matches!(&self.statics[reg.static_number()], Static::Closure(known) if *known == closure);
        if let Some(&(_, known)) = self.constants.find(hash, is_equal) {
            return known;
        }
        let reg = self.add_static(Static::Closure(closure), meter);
        self.constants.insert_unique(hash, (hash, reg), |entry| entry.0);
        reg
    }

    /// The header that all constructors of one shape have.
    pub(super) fn constructor(&mut self, shape: Shape) -> Header {
        *self.constructors.entry(shape).or_insert_with(|| {
            let id = self.blocks.push(builtin::constructor(shape, self.blocks.next_idx()));
            self.blocks[id].header
        })
    }

    /// A number for a block that is still to be written.
    pub(super) fn reserve(&mut self, meter: &Meter) -> BlockId {
        meter.keep(size_of::<Block>());
        self.blocks.push(builtin::constructor(builtin::CONSTRUCTORS[0].0, BlockId::new(0)))
    }

    pub(super) fn write(&mut self, block: Block, meter: &Meter) {
        let lists =
            block.closures().map(|closure| closure.fields.len()).chain([block.captures.len()]);
        let bytes = lists.map(|regs| LIST_BYTES + regs * size_of::<Reg>()).sum::<usize>()
            + (block.steps.len() + block.frames.len()) * size_of::<Step>()
            + size_of_val(block.exit.operands());
        // The interpreter's operations and the collector's graph take about as much again.
        meter.keep(2 * bytes);
        let id = BlockId::of(block.header);
        self.blocks[id] = block;
    }
}
