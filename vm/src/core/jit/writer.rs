//! The few kinds of Cranelift instruction that the JIT writes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, Variable};

use crate::heap::{WORD_BYTES, Word};

/// The offset of one of the [`Registers`](super::Registers).
macro_rules! register {
    ($($field:ident).+) => {
        std::mem::offset_of!(super::Registers, $($field).+)
    };
}
pub(super) use register;

/// The registers that stay in the processor's own while native code runs.
#[derive(Clone, Copy)]
pub(super) struct Hot<T> {
    pub cursor: T,
    pub top: T,
    pub steps: T,
}

impl<T> Hot<T> {
    fn map<U>(self, mut change: impl FnMut(T) -> U) -> Hot<U> {
        Hot { cursor: change(self.cursor), top: change(self.top), steps: change(self.steps) }
    }

    fn zip<U>(self, other: Hot<U>) -> [(T, U); 3] {
        [(self.cursor, other.cursor), (self.top, other.top), (self.steps, other.steps)]
    }
}

const HOT_OFFSETS: Hot<usize> =
    Hot { cursor: register!(cursor), top: register!(top), steps: register!(counters.steps) };

pub(super) struct Writer<'f> {
    pub builder: FunctionBuilder<'f>,
    registers: Value,
    variables: Hot<Variable>,
}

impl<'f> Writer<'f> {
    /// Begins the function, whose one parameter is the address of the registers.
    pub fn new(mut builder: FunctionBuilder<'f>) -> Self {
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        builder.seal_block(start);
        let registers = builder.block_params(start)[0];
        let variables = HOT_OFFSETS.map(|_| builder.declare_var(I64));
        let mut writer = Self { builder, registers, variables };
        let hot = HOT_OFFSETS.map(|offset| writer.register(offset));
        writer.set_hot(hot);
        writer
    }

    pub fn finish_run(&mut self, has_aborted: bool) {
        for (offset, value) in HOT_OFFSETS.zip(self.hot()) {
            self.set_register(offset, value);
        }
        let has_aborted = self.constant(has_aborted.into());
        self.set_register(register!(has_aborted), has_aborted);
        self.builder.ins().return_(&[]);
    }

    pub fn hot(&mut self) -> Hot<Value> {
        self.variables.map(|variable| self.builder.use_var(variable))
    }

    pub fn set_hot(&mut self, hot: Hot<Value>) {
        for (variable, value) in self.variables.zip(hot) {
            self.builder.def_var(variable, value);
        }
    }

    pub fn instructions(&self) -> usize {
        self.builder.func.dfg.num_insts()
    }

    pub fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn parameter(&mut self, block: Block) -> Value {
        self.builder.append_block_param(block, I64)
    }

    /// Goes on in a block to which every jump has been written.
    pub fn resume_in(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    pub fn jump(&mut self, block: Block, values: &[Value]) {
        let values: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
        self.builder.ins().jump(block, &values);
    }

    /// Goes to `taken` if the condition holds, and writes on for the case that it does not.
    pub fn leave_if(&mut self, condition: Value, taken: Block) {
        let next = self.block();
        self.builder.ins().brif(condition, taken, &[], next, &[]);
        self.resume_in(next);
    }

    pub fn compare(&mut self, condition: IntCC, left: Value, right: Value) -> Value {
        self.builder.ins().icmp(condition, left, right)
    }

    pub fn compare_with(&mut self, condition: IntCC, value: Value, constant: usize) -> Value {
        self.builder.ins().icmp_imm_s(condition, value, constant as i64)
    }

    /// Goes to `taken` if `value` is an address past the one in a register.
    pub fn leave_if_past(&mut self, value: Value, limit: usize, taken: Block) {
        let limit = self.register(limit);
        let is_past = self.compare(IntCC::UnsignedGreaterThan, value, limit);
        self.leave_if(is_past, taken);
    }

    pub fn constant(&mut self, bits: usize) -> Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    pub fn word(&mut self, word: Word) -> Value {
        self.constant(word.bits())
    }

    pub fn plus(&mut self, value: Value, change: i64) -> Value {
        if change == 0 { value } else { self.builder.ins().iadd_imm_s(value, change) }
    }

    pub fn load(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn store(&mut self, base: Value, offset: usize, value: Value) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub fn field(&mut self, object: Value, field: usize) -> Value {
        self.load(object, field_offset(field))
    }

    pub fn register(&mut self, offset: usize) -> Value {
        self.load(self.registers, offset)
    }

    pub fn set_register(&mut self, offset: usize, value: Value) {
        self.store(self.registers, offset, value);
    }
}

pub(super) fn field_offset(field: usize) -> usize {
    (field + 1) * WORD_BYTES
}
