//! What the registers of one block hold, on one path.

use std::rc::Rc;

use super::path::{Location, ObjectId, Path};
use super::unit::Inputs;
use crate::protocol::load::block::{Block, Closure, MAX_ARITY, Operand, Reg, Static};

pub(super) struct Bindings<'a> {
    inputs: Inputs<'a>,
    registers: Vec<(Reg, ObjectId)>,
}

impl<'a> Bindings<'a> {
    /// How many levels of a static constructor's fields are read at compile time.
    const STATIC_DEPTH: usize = 2;

    pub(super) fn new(inputs: Inputs<'a>) -> Self {
        Self { inputs, registers: Vec::new() }
    }

    /// With the captures of `block` taken from a closure or a frame.
    pub(super) fn entering(inputs: Inputs<'a>, block: &Block, fields: &[ObjectId]) -> Self {
        Self {
            inputs,
            registers: block.captures.iter().copied().zip(fields.iter().copied()).collect(),
        }
    }

    pub(super) fn set(&mut self, reg: Reg, object: ObjectId) {
        self.registers.push((reg, object));
    }

    pub(super) fn get(&mut self, path: &mut Path, reg: Reg) -> ObjectId {
        match self.registers.iter().find(|(known, _)| *known == reg) {
            Some(&(_, object)) => path.resolve(object),
            None => self.static_object(path, reg, Self::STATIC_DEPTH),
        }
    }

    fn static_object(&mut self, path: &mut Path, reg: Reg, depth: usize) -> ObjectId {
        let object = self.inputs.statics.get(reg);
        let id = path.unknown(Location::Static(object.bits()));
        // A thunk that has its value keeps that header, though the collector may move its fields.
        if object.header().tag().is_value() {
            path.learn(id, object.header());
        }
        if let Static::Closure(closure) = &self.inputs.program.statics[reg.static_number()]
            && closure.header.tag().is_value()
            && depth > 0
            && closure.fields.len() <= MAX_ARITY
        {
            let fields = closure
                .fields
                .iter()
                .map(|&field| self.static_object(path, field, depth - 1))
                .collect();
            path.objects[id].fields = Some(fields);
        }
        id
    }

    pub(super) fn all(&mut self, path: &mut Path, regs: &[Reg]) -> Rc<[ObjectId]> {
        regs.iter().map(|&reg| self.get(path, reg)).collect()
    }

    pub(super) fn make(&mut self, path: &mut Path, closure: &Closure) -> ObjectId {
        let fields = self.all(path, &closure.fields);
        path.make(closure.header, fields)
    }

    pub(super) fn operands(&mut self, path: &mut Path, block: &Block) -> Vec<ObjectId> {
        let object = |operand: &Operand| match operand {
            Operand::Reg(reg) => self.get(path, *reg),
            Operand::Closure(closure) => self.make(path, closure),
        };
        block.exit.operands().iter().map(object).collect()
    }
}
