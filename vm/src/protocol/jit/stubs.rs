//! The ways into native code and out of it, and what evaluating an object with no code does.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_codegen::isa::CallConv;

use super::layout::{Cell, Layout, REGISTER_ARGS, Table};
use super::writer::{FIXED_PARAMS, Writer, signature};
use crate::heap::{Tag, WORD_BYTES};
use crate::protocol::state::Mode;

#[derive(Clone, Copy)]
pub(super) enum Stub {
    /// Called from Rust, in this convention, with the address to start at.
    Trampoline(CallConv),
    /// Leaves it to the interpreter to go on in this mode.
    Exit(Mode),
    /// Gives the focus to the top frame.
    Return,
    /// Evaluates what the focus points to.
    Indirection,
}

const STATE: [Cell; FIXED_PARAMS + REGISTER_ARGS] =
    [Cell::Cursor, Cell::Top, Cell::Focus, Cell::Arg(0), Cell::Arg(1), Cell::Arg(2)];

pub(super) fn write(function: &mut ir::Function, layout: &Layout, stub: Stub) {
    let own = match stub {
        Stub::Trampoline(convention) => signature(convention, 1),
        Stub::Exit(Mode::Call) => signature(CallConv::Tail, STATE.len()),
        _ => signature(CallConv::Tail, FIXED_PARAMS),
    };
    let (mut writer, params) = Writer::new(function, layout, own);
    match stub {
        Stub::Trampoline(_) => {
            // Rust expects the pinned register to be kept.
            let (kept, steps) = (writer.steps(), writer.get(Cell::Steps));
            writer.set_steps(steps);
            let args = STATE.map(|cell| writer.get(cell));
            let callee = writer.cursor.func.import_signature(signature(CallConv::Tail, args.len()));
            writer.cursor.ins().call_indirect(callee, params[0], &args);
            let steps = writer.steps();
            writer.set(Cell::Steps, steps);
            writer.set_steps(kept);
            writer.cursor.ins().return_(&[]);
        }
        Stub::Exit(mode) => exit(&mut writer, &params, mode),
        Stub::Return => {
            let header = writer.load(params[1], 0);
            let target = writer.look_up(Table::Enter, header);
            writer.tail_call(target, &params);
        }
        Stub::Indirection => {
            let object = writer.load(params[2], WORD_BYTES as i32);
            let header = writer.load(object, 0);
            // A longer chain is left to the interpreter, which compresses it.
            let is_chain = writer.compare_tag(IntCC::Equal, header, Tag::INDIRECTION);
            let chain = writer.block();
            writer.branch_to(is_chain, chain);
            let target = writer.look_up(Table::Eval, header);
            writer.tail_call(target, &[params[0], params[1], object]);
            writer.switch_to(chain);
            exit(&mut writer, &params, Mode::Eval);
        }
    }
}

fn exit(writer: &mut Writer, state: &[ir::Value], mode: Mode) {
    STATE.into_iter().zip(state).for_each(|(cell, &word)| writer.set(cell, word));
    let mode = writer.constant(mode as usize);
    writer.set(Cell::Mode, mode);
    writer.cursor.ins().return_(&[]);
}
