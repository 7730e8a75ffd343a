//! The direct machine's objects on the heap, each with its fields.

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, Occurrence, Variable};

use super::code::{Bag, BagId, ClosureId, Code};
use crate::heap::{Header, Heap, Tag, Word};
use crate::run::machine::Fault;

/// A tag that means nothing to the collector.
const fn own(number: u8) -> Tag {
    Tag((32 + number) << 2 | 1)
}

/// A closure that is a value: its captures.
pub(super) const ABSTRACTION: Tag = Tag::BINDER;
/// A closure that has still to run: its captures.
pub(super) const SUSPENSION: Tag = Tag::THUNK;
/// A cache: a suspension or `UNREAD` at first, and later its value or another cell.
pub(super) const CELL: Tag = own(0);
/// The rest of the input.
pub(super) const UNREAD: Tag = own(1);
/// What a free or opened variable is bound to: whether it was opened, and its number.
pub(super) const VARIABLE: Tag = own(2);
/// An occurrence of such a variable: the variable, and the slot or else 0.
pub(super) const OCCURRENCE: Tag = own(3);
/// A bag that waits on an occurrence: what it is applied to, and the bag.
pub(super) const STUCK: Tag = Tag::NEUTRAL;
/// Its [`BagId`] and its contents. Once bound, a bag of two or more is a copy that goes on with the
/// number left of each distinct resource.
pub(super) const BAG: Tag = Tag::RECORD;
/// A frame of the stack: the frame below, and a bag.
pub(super) const ARGUMENT: Tag = own(4);
/// A frame of the stack: the frame below, a cell, and the number of choices when it was entered.
pub(super) const UPDATE: Tag = own(5);
/// The frame at the bottom of the stack.
pub(super) const BOTTOM: Tag = own(6);

#[inline(always)]
pub(super) fn make<const N: usize>(
    heap: &mut Heap,
    tag: Tag,
    fields: [Word; N],
) -> Result<Word, Fault> {
    heap.alloc(Header::new(tag, N, 0), fields)
}

#[inline(always)]
pub(super) fn tag(object: Word) -> Tag {
    object.header().tag()
}

pub(super) fn variable(heap: &mut Heap, variable: Variable) -> Result<Word, Fault> {
    let (opened, number) = match variable {
        Variable::Free(number) => (0, number),
        Variable::Bound(number) => (1, number),
    };
    make(heap, VARIABLE, [opened, number as usize].map(Word::int))
}

pub(super) fn occurrence(object: Word) -> Occurrence {
    let (variable, slot) = (object.field(0), object.field(1).as_int() as u32);
    let kind = if variable.field(0) == Word::NIL { Variable::Free } else { Variable::Bound };
    let variable = kind(variable.field(1).as_int() as u32);
    Occurrence { variable, slot: (slot > 0).then_some(SlotIndex(slot)) }
}

impl Code {
    /// What is known of a bag from the term, unless it is a bare slot.
    #[inline(always)]
    pub(super) fn layout(&self, bag: Word) -> Option<&Bag> {
        (tag(bag) == BAG).then(|| &self.bags[BagId::new(bag.field(0).as_int())])
    }

    pub(super) fn captures_of(&self, closure: Word) -> usize {
        self.closures[ClosureId::new(closure.header().code())].captures.len()
    }

    #[inline(always)]
    pub(super) fn shape(&self, bag: Word) -> BagShape {
        self.layout(bag).map_or(BagShape { linear: 0, slots: 1 }, |layout| layout.shape)
    }
}

impl Bag {
    pub fn resource_field(&self, position: usize) -> usize {
        1 + position
    }

    pub fn slot_field(&self, index: SlotIndex) -> Option<usize> {
        (index.0 <= self.shape.slots).then(|| self.copies.len() + index.0 as usize)
    }

    pub fn left_field(&self, position: usize) -> usize {
        1 + self.contents.len() + position
    }
}
