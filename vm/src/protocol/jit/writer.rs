//! The few kinds of Cranelift instruction that the JIT writes, and its calling convention.
//!
//! Every function is entered by a tail call with the heap's cursor, the top of the stack, the focus
//! and its first arguments. The steps that are left live in the pinned register.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{
    self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature, Value,
};
use cranelift_codegen::isa::CallConv;

use super::layout::{Cell, Layout, Table};
use crate::heap::{Header, Tag, WORD_BYTES};
use crate::protocol::load::block::BlockId;

/// The cursor, the top of the stack and the focus.
pub(super) const FIXED_PARAMS: usize = 3;

pub(super) fn signature(convention: CallConv, params: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); params],
        returns: Vec::new(),
        call_conv: convention,
    }
}

pub(super) struct Writer<'a> {
    pub(super) cursor: FuncCursor<'a>,
    pub(super) layout: &'a Layout,
}

impl<'a> Writer<'a> {
    /// Begins a function, and gives its parameters.
    pub(super) fn new(
        function: &'a mut ir::Function,
        layout: &'a Layout,
        signature: Signature,
    ) -> (Self, Vec<Value>) {
        let count = signature.params.len();
        function.signature = signature;
        let mut writer = Self { cursor: FuncCursor::new(function), layout };
        let entry = writer.block();
        writer.switch_to(entry);
        let params = writer.params(entry, count);
        (writer, params)
    }

    pub(super) fn instructions(&self) -> usize {
        self.cursor.func.dfg.num_insts()
    }

    pub(super) fn block(&mut self) -> ir::Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        block
    }

    pub(super) fn current(&self) -> ir::Block {
        self.cursor.current_block().expect("a writer is always in a block")
    }

    pub(super) fn params(&mut self, block: ir::Block, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.cursor.func.dfg.append_block_param(block, I64)).collect()
    }

    pub(super) fn mark_cold(&mut self, block: ir::Block) {
        self.cursor.func.layout.set_cold(block);
    }

    pub(super) fn switch_to(&mut self, block: ir::Block) {
        self.cursor.goto_bottom(block);
    }

    pub(super) fn constant(&mut self, word: usize) -> Value {
        self.cursor.ins().iconst(I64, word as i64)
    }

    pub(super) fn plus(&mut self, base: Value, bytes: i32) -> Value {
        if bytes == 0 { base } else { self.cursor.ins().iadd_imm_s(base, i64::from(bytes)) }
    }

    pub(super) fn load(&mut self, base: Value, offset: i32) -> Value {
        self.cursor.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    pub(super) fn store(&mut self, base: Value, offset: i32, word: Value) {
        self.cursor.ins().store(MemFlagsData::trusted(), word, base, offset);
    }

    pub(super) fn store_header(&mut self, base: Value, offset: i32, header: Header) {
        let header = self.constant(header.0);
        self.store(base, offset, header);
    }

    pub(super) fn load_at(&mut self, address: usize) -> Value {
        let address = self.constant(address);
        self.load(address, 0)
    }

    pub(super) fn get(&mut self, cell: Cell) -> Value {
        self.load_at(self.layout.cell(cell))
    }

    pub(super) fn set(&mut self, cell: Cell, word: Value) {
        let address = self.constant(self.layout.cell(cell));
        self.store(address, 0, word);
    }

    pub(super) fn steps(&mut self) -> Value {
        self.cursor.ins().get_pinned_reg(I64)
    }

    pub(super) fn set_steps(&mut self, steps: Value) {
        self.cursor.ins().set_pinned_reg(steps);
    }

    pub(super) fn compare(&mut self, condition: IntCC, word: Value, constant: usize) -> Value {
        self.cursor.ins().icmp_imm_s(condition, word, constant as i64)
    }

    pub(super) fn compare_tag(&mut self, condition: IntCC, header: Value, tag: Tag) -> Value {
        let byte = self.cursor.ins().ireduce(I8, header);
        self.cursor.ins().icmp_imm_u(condition, byte, i64::from(tag.0))
    }

    /// Goes to `taken` if the condition holds, and writes on for the case that it does not.
    pub(super) fn branch_to(&mut self, condition: Value, taken: ir::Block) {
        let otherwise = self.block();
        self.cursor.ins().brif(condition, taken, &[], otherwise, &[]);
        self.switch_to(otherwise);
    }

    /// Writes two alternatives that meet again.
    pub(super) fn either(
        &mut self,
        condition: Value,
        likely: impl FnOnce(&mut Self),
        unlikely: impl FnOnce(&mut Self),
    ) {
        let [first, second, join] = [(); 3].map(|()| self.block());
        self.mark_cold(second);
        self.cursor.ins().brif(condition, first, &[], second, &[]);
        self.switch_to(first);
        likely(self);
        self.jump(join, &[]);
        self.switch_to(second);
        unlikely(self);
        self.jump(join, &[]);
        self.switch_to(join);
    }

    pub(super) fn jump(&mut self, block: ir::Block, args: &[Value]) {
        let args: Vec<BlockArg> = args.iter().map(|&arg| arg.into()).collect();
        self.cursor.ins().jump(block, &args);
    }

    /// Finds the code for a header that is known only at run time.
    pub(super) fn look_up(&mut self, table: Table, header: Value) -> Value {
        let code = self.cursor.ins().ushr_imm_u(header, i64::from(Header::CODE_SHIFT));
        let offset = self.cursor.ins().ishl_imm_u(code, i64::from(WORD_BYTES.ilog2()));
        let table = self.constant(self.layout.entry(table, BlockId::new(0)));
        let entry = self.cursor.ins().iadd(table, offset);
        self.load(entry, 0)
    }

    /// The callee may name more parameters than it is given, as long as it does not rely on them.
    pub(super) fn tail_call(&mut self, target: Value, args: &[Value]) {
        let signature = self.cursor.func.import_signature(signature(CallConv::Tail, args.len()));
        self.cursor.ins().return_call_indirect(signature, target, args);
    }

    /// The write barrier.
    pub(super) fn remember_if_old(&mut self, object: Value) {
        let start = self.constant(self.layout.young_start.wrapping_neg());
        let offset = self.cursor.ins().iadd(start, object);
        let is_young = self.compare(IntCC::UnsignedLessThan, offset, self.layout.young_bytes);
        let remember = |writer: &mut Self| {
            let place = writer.get(Cell::Remembered);
            writer.store(place, 0, object);
            let next = writer.plus(place, WORD_BYTES as i32);
            writer.set(Cell::Remembered, next);
        };
        self.either(is_young, |_| {}, remember);
    }
}
