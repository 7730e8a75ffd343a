//! Values with a variable at their head.

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, Occurrence, Variable};

use crate::heap::Word;
use crate::protocol::load::builtin::{APPLIED, VARIABLE};

/// The fields of a [`VARIABLE`].
pub(crate) fn pack(Occurrence { variable, slot }: Occurrence) -> [Word; 2] {
    let variable = match variable {
        Variable::Free(position) => (position as usize) << 1,
        Variable::Bound(depth) => (depth as usize) << 1 | 1,
    };
    [Word::int(variable), Word::int(slot.map_or(0, |slot| slot.0 as usize))]
}

fn unpack(object: Word) -> Occurrence {
    let (variable, slot) = (object.field(0).as_int(), object.field(1).as_int() as u32);
    let kind = if variable & 1 == 0 { Variable::Free } else { Variable::Bound };
    Occurrence {
        variable: kind((variable >> 1) as u32),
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
        match part.header() {
            VARIABLE => head = part,
            APPLIED => bags.push(BagShape { linear: 0, slots: 1 }),
            _ => {
                let bag = part.field(1);
                let linear = bag.field(0).as_int() as u32;
                bags.push(BagShape { linear, slots: bag.header().fields() as u32 - 1 - linear });
            }
        }
    }
    bags.reverse();
    unpack(head)
}

pub(crate) fn contents_last_first(neutral: Word) -> impl Iterator<Item = Word> {
    spine(neutral).filter(|part| part.header() != VARIABLE).flat_map(|part| {
        let holder = if part.header() == APPLIED { part } else { part.field(1) };
        holder.fields().skip(1).rev()
    })
}
