//! The linked environment, for variables that would crowd a closure.
//!
//! A link is a frame of a [`chain`] with one slot, so a lookup takes logarithmic time. Any object
//! that is no link is the empty environment.

use crate::heap::chain::{self, FIRST_SLOT};
use crate::heap::{Header, Word};

pub(crate) const LINK: Header = Header::record(FIRST_SLOT + 1);

/// The fields of a [`LINK`] that adds `value` to `outer`.
#[inline(never)]
pub(crate) fn link(outer: Word, value: Word) -> [Word; LINK.fields()] {
    let [parent, jump, depth] =
        chain::link_after(if outer.header() == LINK { outer } else { Word::NIL });
    [parent, jump, depth, value]
}

/// The value that was linked at `depth`.
#[inline(never)]
pub(crate) fn lookup(environment: Word, depth: u32) -> Word {
    chain::ancestor_at(environment, depth).field(FIRST_SLOT)
}
