//! The native code of the [`READ`] frame, for what ordinary λ-terms are made of: plain functions,
//! plain bags, and the first slots of variables. Any other value is left to the interpreter.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::isa::CallConv;
use lampi_ir::SlotIndex;
use lampi_ir::outcome::code;

use super::layout::{Cell, Layout, REGISTER_ARGS, Table};
use super::path::field_offset;
use super::writer::{FIXED_PARAMS, Writer, signature};
use crate::heap::{Tag, Word};
use crate::protocol::load::block::MAX_ARITY;
use crate::protocol::load::builtin::{APPLIED, READ, VARIABLE};
use crate::protocol::state::reader::{Cells, NEXT, NEXT_DEPTH};

const FIRST_SLOT: Word = Word::int(SlotIndex::FIRST.0 as usize);

/// The machine as one token finds it. `out` is where that token goes.
#[derive(Clone, Copy)]
struct State {
    top: Value,
    focus: Value,
    out: Value,
}

struct Reading<'a> {
    writer: Writer<'a>,
    cells: Cells,
    /// The heap's cursor.
    cursor: Value,
    at: State,
    /// Leaves the focus to the interpreter.
    exit: ir::Block,
}

/// `interpreter` is the stub that leaves native code to return the focus.
pub(super) fn write(
    function: &mut ir::Function,
    layout: &Layout,
    cells: Cells,
    interpreter: usize,
) {
    let (mut writer, entry) =
        Writer::new(function, layout, signature(CallConv::Tail, FIXED_PARAMS));
    let [start, application, variable, exit] = [(); 4].map(|()| writer.block());
    let out = writer.load_at(cells.cursor);
    writer.jump(start, &[entry[1], entry[2], out]);
    let params = writer.params(start, 3);
    let at = State { top: params[0], focus: params[1], out: params[2] };
    writer.switch_to(start);
    let steps = writer.steps();
    let is_spent = writer.compare(IntCC::SignedLessThanOrEqual, steps, 0);
    writer.branch_to(is_spent, exit);
    let header = writer.load(at.focus, 0);
    for (known, block) in [(APPLIED, application), (VARIABLE, variable)] {
        let is_known = writer.compare(IntCC::Equal, header, known.0);
        writer.branch_to(is_known, block);
    }
    let mut reading = Reading { writer, cells, cursor: entry[0], at, exit };
    reading.abstraction(header);
    reading.writer.switch_to(application);
    reading.application(start);
    reading.writer.switch_to(variable);
    reading.variable();
    reading.writer.mark_cold(exit);
    reading.writer.switch_to(exit);
    reading.set(cells.cursor, at.out);
    let target = reading.writer.constant(interpreter);
    reading.writer.tail_call(target, &[entry[0], at.top, at.focus]);
}

/// The bytes of a variable whose number is too large for one.
fn long_token(writer: &mut Writer, number: Value) -> Value {
    let mut marks = [!code::DIGIT_MASK; _];
    marks[0] = code::LONG;
    let mut token = writer.constant(usize::from_le_bytes(marks));
    for digit in 0..code::LONG_NUMBER_BYTES {
        let (from, to) = (digit * code::DIGIT_BITS, (digit + 1) * u8::BITS as usize);
        let moved = writer.cursor.ins().ishl_imm_u(number, (to - from) as i64);
        let bits = writer.cursor.ins().band_imm_u(moved, i64::from(code::DIGIT_MASK) << to);
        token = writer.cursor.ins().bor(token, bits);
    }
    token
}

impl Reading<'_> {
    /// Defers the argument, and loops with the function.
    fn application(&mut self, start: ir::Block) {
        let State { top, focus, out } = self.at;
        let apply = self.writer.constant(code::APPLY.into());
        self.emit(apply);
        let writer = &mut self.writer;
        let [function, argument] = [0, 1].map(|index| writer.load(focus, field_offset(index)));
        let (top, depth) =
            (writer.plus(top, -field_offset(READ.fields())), writer.load_at(self.cells.depth));
        writer.store_header(top, 0, READ);
        writer.store(top, field_offset(NEXT), argument);
        writer.store(top, field_offset(NEXT_DEPTH), depth);
        let out = writer.plus(out, 1);
        writer.jump(start, &[top, function, out]);
    }

    /// Pops the frame, and evaluates what it holds.
    fn variable(&mut self) {
        let State { top, focus, out } = self.at;
        let [number, slot] = [0, 1].map(|index| self.writer.load(focus, field_offset(index)));
        let next = self.writer.load(top, field_offset(NEXT));
        self.exit_if(IntCC::NotEqual, slot, FIRST_SLOT.bits());
        self.exit_if(IntCC::Equal, next, Word::NIL.bits());
        let writer = &mut self.writer;
        let number = writer.cursor.ins().ushr_imm_u(number, i64::from(Word::INT_SHIFT));
        let short = writer.plus(number, code::SHORT.into());
        let is_long = writer.compare(IntCC::UnsignedGreaterThan, short, u8::MAX.into());
        let [long, join] = [(); 2].map(|()| writer.block());
        writer.branch_to(is_long, long);
        let end = writer.plus(out, 1);
        writer.jump(join, &[short, end]);
        writer.switch_to(long);
        let token = long_token(writer, number);
        let end = writer.plus(out, 1 + code::LONG_NUMBER_BYTES as i32);
        writer.jump(join, &[token, end]);
        let joined = writer.params(join, 2);
        writer.switch_to(join);
        let (token, out) = (joined[0], joined[1]);
        self.emit(token);
        self.set(self.cells.cursor, out);
        let depth = self.writer.load(top, field_offset(NEXT_DEPTH));
        self.set(self.cells.depth, depth);
        let writer = &mut self.writer;
        let (header, top) = (writer.load(next, 0), writer.plus(top, field_offset(READ.fields())));
        let target = writer.look_up(Table::Eval, header);
        writer.tail_call(target, &[self.cursor, top, next]);
    }

    /// Calls a plain function with new variables.
    fn abstraction(&mut self, header: Value) {
        let State { top, focus, out } = self.at;
        let last = Tag::function(MAX_ARITY);
        let is_other = self.writer.compare_tag(IntCC::UnsignedGreaterThan, header, last);
        self.writer.branch_to(is_other, self.exit);
        let limit = self.writer.get(Cell::Limit);
        let is_full = self.writer.cursor.ins().icmp(IntCC::UnsignedGreaterThan, self.cursor, limit);
        self.writer.branch_to(is_full, self.exit);
        let abstractions = self.writer.constant(usize::from_le_bytes([code::ABSTRACTION; _]));
        self.emit(abstractions);
        let target = self.writer.look_up(Table::Enter, header);
        let (mut depth, mut cursor) = (self.writer.load_at(self.cells.depth), self.cursor);
        let mut registers = Vec::new();
        for index in 0..MAX_ARITY {
            let writer = &mut self.writer;
            // An integer n is the word 4n + 3, so the number 2n + 1 is twice that word, plus one.
            let twice = writer.cursor.ins().iadd(depth, depth);
            let (number, slot) = (writer.plus(twice, 1), writer.constant(FIRST_SLOT.bits()));
            writer.store_header(cursor, 0, VARIABLE);
            writer.store(cursor, field_offset(0), number);
            writer.store(cursor, field_offset(1), slot);
            if index < REGISTER_ARGS {
                registers.push(cursor)
            } else {
                writer.set(Cell::Arg(index), cursor)
            }
            cursor = writer.plus(cursor, field_offset(VARIABLE.fields()));
            depth = writer.plus(depth, 1 << Word::INT_SHIFT);
            let more = (index + 1 < MAX_ARITY).then(|| writer.block());
            if let Some(more) = more {
                let has_more =
                    writer.compare_tag(IntCC::NotEqual, header, Tag::function(index + 1));
                writer.branch_to(has_more, more);
            }
            let out = writer.plus(out, index as i32 + 1);
            self.set(self.cells.cursor, out);
            self.set(self.cells.depth, depth);
            self.writer.tail_call(target, &[&[cursor, top, focus], &registers[..]].concat());
            more.into_iter().for_each(|more| self.writer.switch_to(more));
        }
    }

    /// Takes a step, and writes a word whose first bytes are tokens.
    fn emit(&mut self, tokens: Value) {
        let steps = self.writer.steps();
        let steps = self.writer.plus(steps, -1);
        self.writer.set_steps(steps);
        let unaligned = MemFlagsData::new().with_notrap();
        self.writer.cursor.ins().store(unaligned, tokens, self.at.out, 0);
    }

    fn exit_if(&mut self, condition: IntCC, word: Value, constant: usize) {
        let holds = self.writer.compare(condition, word, constant);
        self.writer.branch_to(holds, self.exit);
    }

    fn set(&mut self, cell: usize, word: Value) {
        let address = self.writer.constant(cell);
        self.writer.store(address, 0, word);
    }
}
