//! Compiles one block, and as much of what follows it as is worth having, into one function.
//!
//! The compiler runs the machine on what it knows. Where it must know more, it tests for what the
//! profile has seen and follows each case as a [`Path`] of its own, the likeliest first.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use cranelift_codegen::isa::CallConv;

use super::Exits;
use super::layout::{Cell, Layout, REGISTER_ARGS};
use super::path::{Action, Below, Frame, Location, Path};
use super::policy::Reach;
use super::writer::{FIXED_PARAMS, Writer, signature};
use crate::heap::chain::Chain;
use crate::heap::{Header, Tag};
use crate::protocol::load::block::{Block, BlockId, Loaded};
use crate::protocol::load::builtin::INDIRECTION;
use crate::protocol::state::Mode;
use crate::protocol::state::profile::Profile;
use crate::protocol::state::registers::File;

/// What the compiler reads.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub(super) program: &'a Loaded,
    pub(super) profile: &'a Profile,
    pub(super) statics: File,
    pub(super) exits: Exits,
    pub(super) reach: Reach,
    pub(super) chain: &'a Chain,
}

pub(super) struct Unit<'a> {
    pub(super) inputs: Inputs<'a>,
    pub(super) writer: Writer<'a>,
    pub(super) root: BlockId,
    /// Where the function begins, and where it loops to.
    pub(super) start: ir::Block,
    pub(super) allocates: bool,
    pub(super) pending: Vec<(Path, Action)>,
}

pub(super) fn mode_of(header: Header) -> Mode {
    match header.tag() {
        Tag::FRAME => Mode::Return,
        tag if tag.is_value() => Mode::Call,
        _ => Mode::Eval,
    }
}

pub(super) fn write(function: &mut ir::Function, layout: &Layout, inputs: Inputs, root: BlockId) {
    let block = &inputs.program.blocks[root];
    let mode = mode_of(block.header);
    let arity = if mode == Mode::Call { usize::from(block.arity) } else { 0 };
    let count = FIXED_PARAMS + arity.min(REGISTER_ARGS);
    let (mut writer, entry) = Writer::new(function, layout, signature(CallConv::Tail, count));
    let [start, body] = [(); 2].map(|()| writer.block());
    writer.jump(start, &entry);
    let params = writer.params(start, count);
    let mut path = Path {
        block: body,
        weight: 1.0,
        objects: Default::default(),
        stack: Vec::new(),
        below: Below::Block(root),
        cursor: params[0],
        allocated_bytes: 0,
        made_words: 0,
        top: params[1],
        popped_bytes: 0,
        steps: 0,
        inlined: Vec::new(),
        blackholes: !inputs.program.may_choose,
    };
    let focus = path.unknown(Location::Register(params[2]));
    let action = if mode == Mode::Return {
        path.objects[focus].is_value = true;
        path.lift_frame(block.header);
        Action::Return(focus)
    } else {
        path.learn(focus, block.header);
        let place = |index| {
            params
                .get(FIXED_PARAMS + index)
                .map_or(Location::Arg(index), |&arg| Location::Register(arg))
        };
        let args = (0..arity).map(|index| path.unknown(place(index))).collect();
        if mode == Mode::Call { Action::Call(focus, args) } else { Action::Eval(focus, None) }
    };
    let mut unit =
        Unit { inputs, writer, root, start, allocates: false, pending: vec![(path, action)] };
    while let Some((path, action)) = unit.likeliest() {
        unit.writer.switch_to(path.block);
        unit.advance(path, action);
    }
    unit.check_limits(&params, mode, body);
}

impl Unit<'_> {
    fn likeliest(&mut self) -> Option<(Path, Action)> {
        let weight = |index: &usize| self.pending[*index].0.weight;
        let index = (0..self.pending.len()).max_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        Some(self.pending.swap_remove(index))
    }

    fn check_limits(&mut self, params: &[Value], mode: Mode, body: ir::Block) {
        let writer = &mut self.writer;
        let exit = writer.block();
        writer.mark_cold(exit);
        writer.switch_to(self.start);
        let steps = writer.steps();
        let is_spent = writer.compare(IntCC::SignedLessThanOrEqual, steps, 0);
        writer.branch_to(is_spent, exit);
        if self.allocates {
            let limit = writer.get(Cell::Limit);
            let is_full = writer.cursor.ins().icmp(IntCC::UnsignedGreaterThan, params[0], limit);
            writer.branch_to(is_full, exit);
        }
        writer.jump(body, &[]);
        writer.switch_to(exit);
        let target = writer.constant(self.inputs.exits.of(mode));
        writer.tail_call(target, params);
    }

    /// Follows a path until it ends or forks.
    fn advance(&mut self, mut path: Path, mut action: Action) {
        loop {
            action = match action {
                Action::Eval(server, site) => {
                    let server = path.resolve(server);
                    match path.objects[server].header {
                        _ if path.objects[server].is_value => Action::Return(server),
                        None => return self.fork_on_server(path, server, site),
                        Some(INDIRECTION) => {
                            let target = path.fields(server)[0];
                            path.steps += 1;
                            return self.fork_on_server(path, target, None);
                        }
                        Some(header) if self.inlines(&path, header, path.weight) => {
                            path.objects[server].is_running = true;
                            path.stack.push(Frame::Update(server));
                            self.run(&mut path, server, &[])
                        }
                        Some(_) => return self.side_exit(path, &action),
                    }
                }
                Action::Call(function, ref args) => match path.objects[function].header {
                    Some(header) if self.inlines(&path, header, path.weight) => {
                        self.run(&mut path, function, args)
                    }
                    _ => return self.side_exit(path, &action),
                },
                Action::Return(value) => {
                    let value = path.resolve(value);
                    match path.stack.last().copied() {
                        None => return self.fork_on_frame(path, value),
                        Some(Frame::Update(thunk)) => {
                            path.stack.pop();
                            self.update(&mut path, thunk, value);
                            Action::Return(value)
                        }
                        Some(Frame::Code(frame)) => {
                            let header = path.header(frame);
                            if !self.inlines(&path, header, path.weight) {
                                return self.side_exit(path, &action);
                            }
                            match self.fits(&path, header, value) {
                                None => return self.fork_on_function(path, value),
                                Some(false) => return self.return_to_interpreter(path, value),
                                Some(true) => path.stack.pop(),
                            };
                            self.run(&mut path, frame, &[value])
                        }
                    }
                }
            };
        }
    }

    pub(super) fn block(&self, header: Header) -> &Block {
        &self.inputs.program.blocks[BlockId::of(header)]
    }
}
