//! The heads that a comparison is inside: what is left to compare of each, and the way to the place.

use lampi_ir::outcome::{BagShape, Descent, Spine, Token};

use crate::run::budget::Account;
use crate::run::machine::Fault;

/// So many descents are shown at each end of a long path.
const SHOWN: usize = 3;
const SMALLEST_ROOM: usize = 512;

/// A head that both sides have, and the item of its bags that is being compared.
pub(super) struct Frame {
    pub(super) head: Token,
    /// The depths outside and inside its abstractions.
    pub(super) outer: u32,
    pub(super) inner: u32,
    /// The bags that each side has of its own. η-expansion makes up the rest.
    pub(super) own_bags: [u32; 2],
    pub(super) bags: u32,
    /// The shapes on both sides, unless all are ordinary.
    pub(super) shapes: Option<Box<[[BagShape; 2]]>>,
    pub(super) bag: u32,
    pub(super) item: u32,
    /// The number of frames that it is inside.
    pub(super) level: u64,
}

impl Frame {
    #[inline(always)]
    pub(super) fn shapes_at(&self, bag: u32) -> [BagShape; 2] {
        self.shapes.as_ref().map_or([BagShape::ORDINARY; 2], |shapes| shapes[bag as usize])
    }

    /// The side with fewer slots is taken to have empty ones. A bag has one slot at least.
    #[inline(always)]
    fn common_shape(&self, bag: u32) -> BagShape {
        let [left, right] = self.shapes_at(bag);
        BagShape { linear: left.linear, slots: left.slots.max(right.slots).max(1) }
    }

    #[inline(always)]
    fn next_item(&self) -> Option<(u32, u32)> {
        let BagShape { linear, slots } = self.common_shape(self.bag);
        if self.item + 1 < linear + slots {
            return Some((self.bag, self.item + 1));
        }
        (self.bag + 1 < self.bags).then_some((self.bag + 1, 0))
    }
}

/// A frame at its last item is needed only to show the place, so most of those are dropped. That is
/// why a numeral is compared in constant memory.
pub(super) struct Path {
    frames: Vec<Frame>,
    /// The length at which frames are dropped again.
    room: usize,
    account: Account,
    /// The levels before the next frame that have had none.
    skipped: u64,
}

impl Path {
    pub(super) fn new(account: Account) -> Self {
        Self { frames: Vec::new(), room: SMALLEST_ROOM, account, skipped: 0 }
    }

    #[inline(always)]
    pub(super) fn next_level(&self) -> u64 {
        self.frames.last().map_or(0, |frame| frame.level + 1) + self.skipped
    }

    #[inline(always)]
    pub(super) fn push(&mut self, frame: Frame) -> Result<(), Fault> {
        if self.frames.len() >= self.room {
            self.drop_finished()?;
        }
        self.skipped = 0;
        self.frames.push(frame);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn innermost(&self) -> Option<&Frame> {
        self.frames.last()
    }

    /// Of a chain of this many heads with one argument each, passes over those that would not be shown,
    /// and gives their number.
    pub(super) fn skip(&mut self, chain: usize) -> usize {
        let skipped =
            if self.next_level() < SHOWN as u64 { 0 } else { chain.saturating_sub(SHOWN) };
        self.skipped += skipped as u64;
        skipped
    }

    #[cold]
    fn drop_finished(&mut self) -> Result<(), Fault> {
        let middle = SHOWN as u64..self.next_level().saturating_sub(SHOWN as u64);
        self.frames.retain(|frame| !middle.contains(&frame.level) || frame.next_item().is_some());
        self.room = SMALLEST_ROOM.max(2 * self.frames.len());
        let shapes = self.frames.iter().filter_map(|frame| frame.shapes.as_deref());
        self.account
            .hold(self.room * size_of::<Frame>() + 2 * shapes.map(size_of_val).sum::<usize>())
    }

    /// Goes on to the next item after a term that is done, if there is one.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> Option<&Frame> {
        loop {
            let frame = self.frames.last_mut()?;
            if let Some(next) = frame.next_item() {
                (frame.bag, frame.item) = next;
                return self.frames.last();
            }
            self.frames.pop();
        }
    }

    pub(super) fn descents(&self) -> Vec<Descent> {
        let middle = SHOWN as u64..self.next_level().saturating_sub(SHOWN as u64);
        let is_shown = |frame: &&Frame| !middle.contains(&frame.level);
        let mut expected = 0;
        let descent = |frame: &Frame| {
            let bags = (0..frame.bags).map(|bag| frame.common_shape(bag)).collect();
            Descent {
                omitted: frame.level - std::mem::replace(&mut expected, frame.level + 1),
                spine: Spine { binders: frame.outer..frame.inner, head: Some(frame.head), bags },
                bag: frame.bag as usize,
                item: frame.item as usize,
            }
        };
        self.frames.iter().filter(is_shown).map(descent).collect()
    }
}
