//! The machine's state as the compiler knows it, along one path through a native function.
//!
//! Nothing is allocated, pushed or loaded until the path needs it, so a closure that is made and
//! called on one path costs nothing, and neither does a frame that is pushed and popped.

use std::rc::Rc;

use cranelift_codegen::ir::{self, Value};
use index_vec::IndexVec;

use super::layout::Cell;
use super::writer::Writer;
use crate::heap::{Header, Tag, WORD_BYTES};
use crate::protocol::load::block::BlockId;
use crate::protocol::load::builtin::{BLACKHOLE, UPDATE};

index_vec::define_index_type! {
    pub(super) struct ObjectId = u32;
}

/// Where the pointer to an object is.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Value),
    /// The address of a static object, or an integer.
    Static(usize),
    /// The object lies this many bytes after the cursor that the function began with.
    Fresh(i32),
    /// Not loaded yet from a field of another object.
    Field(ObjectId, usize),
    /// Not loaded yet from this many bytes above the top that the function began with.
    Stack(i32),
    /// Not loaded yet from the cell of an argument.
    Arg(usize),
    /// Not allocated yet.
    Virtual,
    /// It was a thunk, and this is its value.
    Same(ObjectId),
}

#[derive(Clone)]
pub(super) struct Object {
    pub(super) location: Location,
    pub(super) header: Option<Header>,
    pub(super) fields: Option<Rc<[ObjectId]>>,
    pub(super) is_value: bool,
    /// Whether it is a thunk whose update frame is on the virtual stack.
    pub(super) is_running: bool,
    /// Whether it is known to be none of the values that the top frame has seen.
    pub(super) has_been_tested: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Frame {
    /// A virtual object with a frame's header.
    Code(ObjectId),
    Update(ObjectId),
}

#[derive(Clone)]
pub(super) enum Action {
    /// With the block whose exit this is, if its profile says something about the object.
    Eval(ObjectId, Option<BlockId>),
    Return(ObjectId),
    Call(ObjectId, Vec<ObjectId>),
}

/// What the profile may say about the top of the real stack.
#[derive(Clone, Copy)]
pub(super) enum Below {
    /// It is what lies under this block when it is entered.
    Block(BlockId),
    /// The same, but for an update frame that has been taken off.
    BlockAndUpdate(BlockId),
}

#[derive(Clone)]
pub(super) struct Path {
    /// Where its code goes on.
    pub(super) block: ir::Block,
    /// The share of the function's runs that are expected to come this way.
    pub(super) weight: f32,
    pub(super) objects: IndexVec<ObjectId, Object>,
    /// The frames above the real stack, top last.
    pub(super) stack: Vec<Frame>,
    pub(super) below: Below,
    pub(super) cursor: Value,
    pub(super) allocated_bytes: i32,
    /// What it would have allocated if nothing stayed virtual.
    pub(super) made_words: usize,
    pub(super) top: Value,
    pub(super) popped_bytes: i32,
    pub(super) steps: usize,
    pub(super) inlined: Vec<BlockId>,
    pub(super) blackholes: bool,
}

pub(super) fn field_offset(index: usize) -> i32 {
    ((index + 1) * WORD_BYTES) as i32
}

impl Path {
    pub(super) fn unknown(&mut self, location: Location) -> ObjectId {
        self.objects.push(Object {
            location,
            header: None,
            fields: None,
            is_value: false,
            is_running: false,
            has_been_tested: false,
        })
    }

    pub(super) fn make(&mut self, header: Header, fields: Rc<[ObjectId]>) -> ObjectId {
        let id = self.unknown(Location::Virtual);
        self.fill(id, header, fields);
        id
    }

    pub(super) fn fill(&mut self, id: ObjectId, header: Header, fields: Rc<[ObjectId]>) {
        self.made_words += 1 + fields.len();
        self.learn(id, header);
        self.objects[id].fields = Some(fields);
    }

    pub(super) fn learn(&mut self, id: ObjectId, header: Header) {
        let object = &mut self.objects[id];
        (object.header, object.is_value) = (Some(header), header.tag().is_value());
    }

    /// The header of an object that has been made, or tested for one.
    pub(super) fn header(&self, id: ObjectId) -> Header {
        self.objects[id].header.expect("only an object with a known header is entered")
    }

    pub(super) fn is_at_start(&self) -> bool {
        self.inlined.is_empty() && self.steps == 0
    }

    pub(super) fn resolve(&self, mut id: ObjectId) -> ObjectId {
        while let Location::Same(value) = self.objects[id].location {
            id = value;
        }
        id
    }

    pub(super) fn is_virtual(&self, id: ObjectId) -> bool {
        matches!(self.objects[self.resolve(id)].location, Location::Virtual)
    }

    /// The fields of an object whose header is known.
    pub(super) fn fields(&mut self, id: ObjectId) -> Rc<[ObjectId]> {
        if let Some(fields) = &self.objects[id].fields {
            return Rc::clone(fields);
        }
        let count = self.objects[id].header.map_or(0, Header::fields);
        let fields: Rc<[ObjectId]> =
            (0..count).map(|index| self.unknown(Location::Field(id, index))).collect();
        Rc::clone(self.objects[id].fields.insert(fields))
    }

    /// Takes the top frame off the real stack, and puts it on the virtual one.
    pub(super) fn lift_frame(&mut self, header: Header) {
        let start = self.popped_bytes;
        let place = |index| Location::Stack(start + field_offset(index));
        let fields: Rc<[ObjectId]> =
            (0..header.fields()).map(|index| self.unknown(place(index))).collect();
        self.popped_bytes += field_offset(fields.len());
        let frame = match header {
            UPDATE => Frame::Update(fields[0]),
            _ => Frame::Code(self.make(header, fields)),
        };
        self.stack.push(frame);
    }

    /// Loads or allocates an object, without computing a pointer that is cheap to compute again.
    pub(super) fn realise(&mut self, writer: &mut Writer, id: ObjectId) {
        let id = self.resolve(id);
        let pointer = match self.objects[id].location {
            Location::Field(holder, index) => {
                let (base, offset) = self.address(writer, holder);
                writer.load(base, offset + field_offset(index))
            }
            Location::Stack(offset) => writer.load(self.top, offset),
            Location::Arg(index) => writer.get(Cell::Arg(index)),
            Location::Virtual => return self.allocate(writer, id),
            Location::Register(_)
            | Location::Static(_)
            | Location::Fresh(_)
            | Location::Same(_) => return,
        };
        self.objects[id].location = Location::Register(pointer);
    }

    /// A base and an offset that add up to the object's address.
    pub(super) fn address(&mut self, writer: &mut Writer, id: ObjectId) -> (Value, i32) {
        self.realise(writer, id);
        match self.objects[self.resolve(id)].location {
            Location::Register(pointer) => (pointer, 0),
            Location::Static(address) => (writer.constant(address), 0),
            Location::Fresh(offset) => (self.cursor, offset),
            _ => unreachable!("a realised object is in one of these places"),
        }
    }

    pub(super) fn pointer(&mut self, writer: &mut Writer, id: ObjectId) -> Value {
        let (base, offset) = self.address(writer, id);
        writer.plus(base, offset)
    }

    pub(super) fn load_header(&mut self, writer: &mut Writer, id: ObjectId) -> Value {
        let (base, offset) = self.address(writer, id);
        writer.load(base, offset)
    }

    fn allocate(&mut self, writer: &mut Writer, id: ObjectId) {
        let (offset, fields) = (self.allocated_bytes, self.fields(id));
        let object = &mut self.objects[id];
        let is_hole = object.is_running && self.blackholes;
        let header = object.header.filter(|_| !is_hole).unwrap_or(BLACKHOLE);
        object.location = Location::Fresh(offset);
        // Once it is on the heap, a thunk can be run through a pointer that looks like another.
        if header.tag() >= Tag::THUNK {
            (object.header, object.fields) = (None, None);
        }
        self.allocated_bytes += field_offset(header.fields());
        writer.store_header(self.cursor, offset, header);
        for (index, &field) in fields.iter().enumerate().filter(|_| !is_hole) {
            let field = self.pointer(writer, field);
            writer.store(self.cursor, offset + field_offset(index), field);
        }
    }
}
