//! Makes real what a path has kept virtual: when it caches a reply, and when it leaves the function.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::layout::{Cell, REGISTER_ARGS, Table};
use super::path::{Action, Frame, Location, ObjectId, Path, field_offset};
use super::unit::Unit;
use super::writer::Writer;
use crate::heap::{Header, WORD_BYTES};
use crate::protocol::load::block::{BlockId, THUNK_FIELDS};
use crate::protocol::load::builtin::{BLACKHOLE, INDIRECTION, UPDATE};
use crate::protocol::state::Mode;

impl Unit<'_> {
    /// Overwrites a thunk with its value.
    pub(super) fn update(&mut self, path: &mut Path, thunk: ObjectId, value: ObjectId) {
        let writer = &mut self.writer;
        path.objects[thunk].is_running = false;
        if path.is_virtual(thunk) {
            return path.objects[thunk].location = Location::Same(value);
        }
        let header = path.objects[value].header;
        let fits = header.is_some_and(|header| header.fields() <= THUNK_FIELDS);
        let parts = if fits { path.fields(value).to_vec() } else { vec![value] };
        // The thunk's own fields may be among these, so all are read before any is written.
        parts.iter().for_each(|&part| path.realise(writer, part));
        if parts
            .iter()
            .any(|&part| !matches!(path.objects[path.resolve(part)].location, Location::Static(_)))
        {
            self.remember_if_old(path, thunk);
        }
        let writer = &mut self.writer;
        let (base, offset) = path.address(writer, thunk);
        if let Some(header) = header {
            writer.store_header(base, offset, if fits { header } else { INDIRECTION });
            for (index, &part) in parts.iter().enumerate() {
                let part = path.pointer(writer, part);
                writer.store(base, offset + field_offset(index), part);
            }
        } else {
            let (thunk, value) = (writer.plus(base, offset), path.pointer(writer, value));
            update_with_any(writer, thunk, value);
        }
        if path.is_virtual(value) {
            path.objects[value].location = path.objects[thunk].location;
        }
        path.objects[thunk].location = Location::Same(value);
    }

    fn remember_if_old(&mut self, path: &mut Path, thunk: ObjectId) {
        if !matches!(path.objects[thunk].location, Location::Fresh(_)) {
            let thunk = path.pointer(&mut self.writer, thunk);
            self.writer.remember_if_old(thunk);
        }
    }

    /// Ends a path with a jump to the code for `action`, native or not.
    pub(super) fn side_exit(&mut self, mut path: Path, action: &Action) {
        let object = |id| &path.objects[path.resolve(id)];
        let (table, header) = match *action {
            Action::Eval(server, _) => (Table::Eval, object(server).header),
            Action::Call(function, _) => (Table::Enter, object(function).header),
            Action::Return(_) => (Table::Enter, self.top_frame(&path)),
        };
        let args = self.settle(&mut path, action);
        let writer = &mut self.writer;
        let target = match header.map(BlockId::of) {
            Some(block) if block == self.root => return writer.jump(self.start, &args),
            Some(block) => writer.load_at(writer.layout.entry(table, block)),
            None => {
                let holder = if matches!(action, Action::Return(_)) { args[1] } else { args[2] };
                let header = writer.load(holder, 0);
                writer.look_up(table, header)
            }
        };
        writer.tail_call(target, &args);
    }

    /// Ends a path by giving a value to the top frame in the interpreter.
    pub(super) fn return_to_interpreter(&mut self, mut path: Path, value: ObjectId) {
        let args = self.settle(&mut path, &Action::Return(value));
        let target = self.writer.constant(self.inputs.exits.of(Mode::Return));
        self.writer.tail_call(target, &args);
    }

    pub(super) fn top_frame(&self, path: &Path) -> Option<Header> {
        match *path.stack.last()? {
            Frame::Code(frame) => path.objects[frame].header,
            Frame::Update(thunk) => Some(UPDATE).filter(|_| !path.is_virtual(thunk)),
        }
    }

    /// Writes the path's state out, and gives the arguments of the tail call.
    fn settle(&mut self, path: &mut Path, action: &Action) -> Vec<Value> {
        let writer = &mut self.writer;
        let (focus, args) = match action {
            Action::Eval(focus, _) | Action::Return(focus) => (*focus, &[][..]),
            Action::Call(focus, args) => (*focus, &args[..]),
        };
        [focus].iter().chain(args).for_each(|&id| path.realise(writer, id));
        let top = push_frames(writer, path);
        for (index, &arg) in args.iter().enumerate().skip(REGISTER_ARGS) {
            let arg = path.pointer(writer, arg);
            writer.set(Cell::Arg(index), arg);
        }
        let steps = writer.steps();
        let steps = writer.plus(steps, -(path.steps.max(1) as i32));
        writer.set_steps(steps);
        self.allocates |= path.allocated_bytes > 0;
        let objects = [focus].into_iter().chain(args.iter().copied().take(REGISTER_ARGS));
        let pointers: Vec<Value> = objects.map(|id| path.pointer(writer, id)).collect();
        [writer.plus(path.cursor, path.allocated_bytes), top].into_iter().chain(pointers).collect()
    }
}

/// Gives the new top of the stack.
fn push_frames(writer: &mut Writer, path: &mut Path) -> Value {
    let stack = std::mem::take(&mut path.stack);
    // Loads from the stack come before any store to it.
    for &frame in &stack {
        if let Frame::Code(frame) = frame {
            path.fields(frame).iter().for_each(|&field| path.realise(writer, field));
        }
    }
    for &frame in &stack {
        if let Frame::Update(thunk) = frame
            && !path.is_virtual(thunk)
        {
            path.realise(writer, thunk);
        }
    }
    let mut offset = path.popped_bytes;
    for frame in stack {
        let (header, fields) = match frame {
            // Nothing else points to it, so nothing could ask for its reply again.
            Frame::Update(thunk) if path.is_virtual(thunk) => continue,
            Frame::Update(thunk) => {
                if path.blackholes {
                    let thunk = path.pointer(writer, thunk);
                    writer.store_header(thunk, 0, BLACKHOLE);
                }
                (UPDATE, [thunk].into())
            }
            Frame::Code(frame) => (path.header(frame), path.fields(frame)),
        };
        offset -= field_offset(fields.len());
        writer.store_header(path.top, offset, header);
        for (index, &field) in fields.iter().enumerate() {
            let field = path.pointer(writer, field);
            writer.store(path.top, offset + field_offset(index), field);
        }
    }
    writer.plus(path.top, offset)
}

/// Overwrites a thunk with a value of any size.
fn update_with_any(writer: &mut Writer, thunk: Value, value: Value) {
    let header = writer.load(value, 0);
    let fields = writer.cursor.ins().band_imm_u(header, 0xff00);
    let fits = writer.compare(IntCC::UnsignedLessThanOrEqual, fields, THUNK_FIELDS << 8);
    let copy = |writer: &mut Writer| {
        writer.store(thunk, 0, header);
        for offset in (0..THUNK_FIELDS).map(field_offset) {
            let field = writer.load(value, offset);
            writer.store(thunk, offset, field);
        }
    };
    let point = |writer: &mut Writer| {
        writer.store_header(thunk, 0, INDIRECTION);
        writer.store(thunk, WORD_BYTES as i32, value);
    };
    writer.either(fits, copy, point);
}
