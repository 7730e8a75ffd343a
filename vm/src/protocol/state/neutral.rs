//! Values with a variable at their head.

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, Occurrence, Variable};

use crate::heap::Word;
use crate::protocol::load::builtin::{APPLIED, VARIABLE};

/// The fields of a [`VARIABLE`].
pub(crate) fn pack(Occurrence { variable, slot }: Occurrence) -> [Word; 2] {
    [Word::int(variable.number() as usize), Word::int(slot.map_or(0, |slot| slot.0 as usize))]
}

pub(crate) fn unpack(object: Word) -> Occurrence {
    let (variable, slot) = (object.field(0).as_int(), object.field(1).as_int() as u32);
    Occurrence {
        variable: Variable::from_number(variable as u64),
        slot: (slot > 0).then_some(SlotIndex(slot)),
    }
}

/// The applications from the outermost in, and then the variable.
fn spine(neutral: Word) -> impl Iterator<Item = Word> {
    std::iter::successors(Some(neutral), |part| (part.header() != VARIABLE).then(|| part.field(0)))
}

/// Gives the head, and puts the shapes of its bags in `bags`.
pub(crate) fn describe(neutral: Word, bags: &mut Vec<BagShape>) -> Occurrence {
    bags.clear();
    let mut head = neutral;
    for part in spine(neutral) {
        if part.header() == VARIABLE { head = part } else { bags.push(shape(part)) }
    }
    bags.reverse();
    unpack(head)
}

pub(crate) fn contents_last_first(neutral: Word) -> impl Iterator<Item = Word> {
    spine(neutral).filter(|part| part.header() != VARIABLE).flat_map(|part| contents(part).rev())
}

/// The shape of the last bag of an application.
pub(crate) fn shape(application: Word) -> BagShape {
    if application.header() == APPLIED {
        return BagShape::ORDINARY;
    }
    let bag = application.field(1);
    let linear = bag.field(0).as_int() as u32;
    BagShape { linear, slots: bag.header().fields() as u32 - 1 - linear }
}

/// The resources of the last bag of an application, and then its slots.
pub(crate) fn contents(application: Word) -> impl DoubleEndedIterator<Item = Word> {
    let holder = if application.header() == APPLIED { application } else { application.field(1) };
    holder.fields().skip(1)
}
