//! Linked frames, in which any ancestor is a logarithmic number of links away.
//!
//! A frame is a record that begins with its parent, one further ancestor (its *jump*) and its depth.
//! The jumps follow the skew-binary numbers, so where one leads depends only on that depth.

use crate::heap::{Heap, Word};
use crate::run::machine::Fault;

const PARENT: usize = 0;
const JUMP: usize = 1;
const DEPTH: usize = 2;
/// The first field of a frame that is its owner's.
pub(crate) const FIRST_SLOT: usize = 3;

#[inline(always)]
pub(crate) fn depth(frame: Word) -> u32 {
    frame.field(DEPTH).as_int() as u32
}

/// For each depth, the depth that its jump leads to.
pub(crate) struct Chain(Vec<u32>);

impl Chain {
    pub(crate) fn new(deepest: u32) -> Self {
        let mut jumps = vec![0];
        for parent in 0..deepest {
            let once = jumps[parent as usize];
            let twice = jumps[once as usize];
            jumps.push(if parent - once == once - twice { twice } else { parent });
        }
        Self(jumps)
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
    pub(crate) fn ancestor(&self, mut frame: Word, mut depth: u32, target: u32) -> Word {
        while depth > target {
            let jump = self.0[depth as usize];
            (frame, depth) = match jump >= target {
                true => (frame.field(JUMP), jump),
                false => (frame.field(PARENT), depth - 1),
            };
        }
        frame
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
            frames.push(frame);
            for target in 1..=depth {
                assert_eq!(chain.ancestor(frame, depth, target), frames[target as usize]);
            }
        }
    }
}
