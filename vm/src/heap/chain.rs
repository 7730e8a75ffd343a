//! Linked frames, in which any ancestor is a logarithmic number of links away.
//!
//! A frame is a record that begins with its parent, one further ancestor (its *jump*) and its depth.
//! The jumps follow the skew-binary numbers, so where one leads depends only on that depth.

use crate::heap::{Heap, Word};
use crate::run::machine::Fault;

pub(crate) const PARENT: usize = 0;
pub(crate) const JUMP: usize = 1;
pub(crate) const DEPTH: usize = 2;
/// The first field of a frame that is its owner's.
pub(crate) const FIRST_SLOT: usize = 3;

#[inline(always)]
pub(crate) fn depth(frame: Word) -> u32 {
    frame.field(DEPTH).as_int() as u32
}

/// The same for a frame or `NIL`, which is at depth 0.
#[inline(always)]
fn depth_or_0(frame: Word) -> u32 {
    if frame == Word::NIL { 0 } else { depth(frame) }
}

/// Whether a frame jumps over both its parent's jump and the one after that, given these three
/// depths. Otherwise it jumps to its parent.
fn jumps_far([parent, once, twice]: [u32; 3]) -> bool {
    parent - once == once - twice
}

/// The first fields of a new frame under `parent`, for an owner that has no [`Chain`].
pub(crate) fn link_after(parent: Word) -> [Word; FIRST_SLOT] {
    let jump = |frame: Word| if frame == Word::NIL { frame } else { frame.field(JUMP) };
    let ancestors @ [_, _, twice] = [parent, jump(parent), jump(jump(parent))];
    let depths = ancestors.map(depth_or_0);
    [parent, if jumps_far(depths) { twice } else { parent }, Word::int(depths[0] as usize + 1)]
}

/// The ancestor of a frame at depth `target`, for an owner that has no [`Chain`].
pub(crate) fn ancestor_at(frame: Word, target: u32) -> Word {
    climb((frame, depth(frame)), target, |frame, _| depth_or_0(frame.field(JUMP)))
}

#[inline(always)]
fn climb(
    (mut frame, mut depth): (Word, u32),
    target: u32,
    depth_of_jump: impl Fn(Word, u32) -> u32,
) -> Word {
    while depth > target {
        let jump = depth_of_jump(frame, depth);
        (frame, depth) = match jump >= target {
            true => (frame.field(JUMP), jump),
            false => (frame.field(PARENT), depth - 1),
        };
    }
    frame
}

/// For each depth, the depth that its jump leads to. It saves reading that from the frames.
pub(crate) struct Chain(Vec<u32>);

impl Chain {
    pub(crate) fn new(deepest: u32) -> Self {
        let mut jumps = vec![0];
        for parent in 0..deepest {
            let once = jumps[parent as usize];
            let twice = jumps[once as usize];
            jumps.push(if jumps_far([parent, once, twice]) { twice } else { parent });
        }
        Self(jumps)
    }

    /// The depth that the jump of a frame at `depth` leads to.
    #[cfg(feature = "jit")]
    pub(crate) fn jump(&self, depth: u32) -> u32 {
        self.0[depth as usize]
    }

    /// A frame of `slots` empty slots at `depth`. The parent of a frame at depth 1 is `NIL`.
    #[inline(always)]
    pub(crate) fn extend(
        &self,
        heap: &mut Heap,
        parent: Word,
        depth: u32,
        slots: usize,
    ) -> Result<Word, Fault> {
        let is_short = self.0[depth as usize] + 1 == depth;
        let jump = if is_short { parent } else { parent.field(JUMP).field(JUMP) };
        heap.padded_record([parent, jump, Word::int(depth as usize)], slots)
    }

    /// The ancestor that is `links` parents away, for at least one link.
    #[inline(always)]
    pub(crate) fn above(&self, frame: Word, links: u32) -> Word {
        match links {
            1 => frame.field(PARENT),
            2 => frame.field(PARENT).field(PARENT),
            _ => self.ancestor(frame, depth(frame), depth(frame) - links),
        }
    }

    /// The ancestor at depth `target` of a frame at `depth`.
    #[inline(always)]
    pub(crate) fn ancestor(&self, frame: Word, depth: u32, target: u32) -> Word {
        climb((frame, depth), target, |_, depth| self.0[depth as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::budget::Budget;

    #[test]
    fn every_frame_reaches_each_of_its_ancestors() {
        let (mut heap, chain) = (Heap::new(&Budget::new(None), None).unwrap(), Chain::new(200));
        let mut frames = vec![Word::NIL];
        for depth in 1..=200 {
            let frame = chain.extend(&mut heap, frames[depth as usize - 1], depth, 0).unwrap();
            assert!(frame.fields().eq(link_after(frames[depth as usize - 1])));
            frames.push(frame);
            for target in 1..=depth {
                assert_eq!(chain.ancestor(frame, depth, target), frames[target as usize]);
                assert_eq!(ancestor_at(frame, target), frames[target as usize]);
            }
        }
    }
}
