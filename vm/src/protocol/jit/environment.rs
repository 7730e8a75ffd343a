//! The linked environment in native code. Its depths are known, so a lookup is a fixed row of loads,
//! and a link may stay virtual like a closure.

use super::path::{Location, ObjectId, Path};
use crate::heap::Word;
use crate::heap::chain::{Chain, FIRST_SLOT, JUMP, PARENT};
use crate::protocol::state::environment::LINK;

/// A link at `depth` that adds `value` to `outer`.
pub(super) fn link(
    path: &mut Path,
    chain: &Chain,
    outer: ObjectId,
    value: ObjectId,
    depth: u32,
) -> ObjectId {
    let parent = if depth == 1 { path.unknown(Location::Static(Word::NIL.bits())) } else { outer };
    let jump = if chain.jump(depth) + 1 == depth {
        parent
    } else {
        let once = field(path, parent, JUMP);
        field(path, once, JUMP)
    };
    let depth = path.unknown(Location::Static(Word::int(depth as usize).bits()));
    path.make(LINK, [parent, jump, depth, value].into())
}

/// The value that was linked at `target`, from a link at `depth`.
pub(super) fn lookup(
    path: &mut Path,
    chain: &Chain,
    mut link: ObjectId,
    mut depth: u32,
    target: u32,
) -> ObjectId {
    while depth > target {
        (link, depth) = match chain.jump(depth) {
            jump if jump >= target => (field(path, link, JUMP), jump),
            _ => (field(path, link, PARENT), depth - 1),
        };
    }
    field(path, link, FIRST_SLOT)
}

fn field(path: &mut Path, link: ObjectId, index: usize) -> ObjectId {
    path.learn(link, LINK);
    path.fields(link)[index]
}
