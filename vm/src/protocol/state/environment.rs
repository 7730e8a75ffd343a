//! The linked environment, for variables that would crowd a closure.
//!
//! Each link also points further up, by skew-binary distances, so a lookup takes logarithmic time.
//! Any object that is no link is the empty environment.

use crate::heap::{Header, Word};

pub(crate) const LINK: Header = Header::record(4);
const VALUE: usize = 0;
const OUTER: usize = 1;
const JUMP: usize = 2;
const DEPTH: usize = 3;

fn depth(environment: Word) -> usize {
    if environment.header() == LINK { environment.field(DEPTH).as_int() } else { 0 }
}

fn jump(environment: Word) -> Word {
    if environment.header() == LINK { environment.field(JUMP) } else { environment }
}

/// Writes a link at `place`.
#[cold]
pub(crate) fn link(place: Word, outer: Word, value: Word) {
    let (once, twice) = (jump(outer), jump(jump(outer)));
    let is_even = depth(outer) - depth(once) == depth(once) - depth(twice);
    place.overwrite(
        LINK,
        [value, outer, if is_even { twice } else { outer }, Word::int(depth(outer) + 1)],
    );
}

#[cold]
pub(crate) fn lookup(mut environment: Word, wanted: u32) -> Word {
    while depth(environment) > wanted as usize {
        let far = jump(environment);
        environment = if depth(far) >= wanted as usize { far } else { environment.field(OUTER) };
    }
    environment.field(VALUE)
}
