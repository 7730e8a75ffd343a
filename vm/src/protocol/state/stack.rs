//! The stack of waiting applications and pending cache updates.
//!
//! Its top grows downwards in a region so large that no burst can overflow it, so a push has no
//! check. The rest is *sealed* in a list of immutable chunks on the heap, which choice points share
//! and minor collections skip. A chunk is a record: the chunk below, an epoch, and whole frames.

use crate::heap::raw::{Region, copy, load, store};
use crate::heap::{Header, Heap, Tracer, WORD_BYTES, Word};
use crate::protocol::load::block::{Block, Loaded};
use crate::protocol::load::builtin::{BOTTOM, INDIRECTION, UPDATE};
use crate::run::machine::Fault;

/// The steps by which a burst may exceed its allowance.
pub(crate) const OVERDRAFT: i64 = 256;
pub(crate) const LONGEST_BURST: i64 = 1 << 15;
const REGION_WORDS: usize = 1 << 20;
/// A deeper stack is sealed between two bursts.
const FULL_WORDS: usize = 1 << 17;
/// A deeper stack is sealed before a collection.
const SCANNED_WORDS: usize = 1 << 13;
/// A chunk is copied back whole, so those under a choice, which may be so many times, are small.
const CHOICE_CHUNK_WORDS: usize = 24;
const DEEP_CHUNK_WORDS: usize = 1 << 10;
const CHUNK_PREFIX: usize = 2;

pub(crate) struct Stack {
    region: Region,
    /// The address of the top frame.
    pub(crate) top: usize,
    /// The address of the [`BOTTOM`] frame.
    bottom: usize,
    sealed: Word,
    /// Update frames that were sealed in an earlier epoch are void.
    epoch: usize,
    burst_steps: i64,
}

impl Stack {
    pub(crate) fn new(program: &Loaded) -> Result<Self, Fault> {
        let region = Region::new(REGION_WORDS)?;
        let bottom = region.end - WORD_BYTES;
        store(bottom, BOTTOM.word());
        let step_words = program.blocks.iter().map(Block::pushed_words).max().unwrap_or(1);
        let steps = ((REGION_WORDS - FULL_WORDS) / step_words) as i64 - OVERDRAFT;
        assert!(steps > 0, "the loader bounds the frames of a block");
        let burst_steps = steps.min(LONGEST_BURST);
        Ok(Self { region, top: bottom, bottom, sealed: Word::NIL, epoch: 0, burst_steps })
    }

    /// The most steps for which there is room, unless the stack is full.
    pub(crate) fn burst_steps(&self) -> i64 {
        self.burst_steps
    }

    pub(crate) fn is_full(&self) -> bool {
        self.words() > FULL_WORDS
    }

    pub(crate) fn sealed(&self) -> Word {
        self.sealed
    }

    pub(crate) fn epoch(&self) -> usize {
        self.epoch
    }

    /// Goes back to what [`Self::sealed`] gave after [`Self::forget_updates`].
    pub(crate) fn reset(&mut self, sealed: Word) {
        (self.top, self.sealed) = (self.bottom, sealed);
    }

    pub(crate) fn push(&mut self, header: Header, fields: &[Word]) {
        self.top -= frame_bytes(header);
        Word(self.top).overwrite(header, fields.iter().copied());
    }

    /// The frame that was on top, which is good until the next push.
    pub(crate) fn pop(&mut self) -> Word {
        let frame = Word(self.top);
        self.top += frame_bytes(frame.header());
        frame
    }

    /// Keeps every server that is now running from caching its reply, and seals the whole stack.
    pub(crate) fn forget_updates(&mut self, heap: &mut Heap) -> Result<(), Fault> {
        self.seal(heap, CHOICE_CHUNK_WORDS)?;
        self.epoch += 1;
        Ok(())
    }

    /// Makes the part that is not sealed short.
    pub(crate) fn shorten(&mut self, heap: &mut Heap) -> Result<(), Fault> {
        if self.words() > SCANNED_WORDS {
            self.squeeze(heap);
        }
        if self.words() > SCANNED_WORDS / 2 { self.seal(heap, DEEP_CHUNK_WORDS) } else { Ok(()) }
    }

    /// Brings back the newest chunk, if there is one, when no frame is left above it.
    pub(crate) fn unseal(&mut self) -> bool {
        let chunk = self.sealed;
        if chunk == Word::NIL {
            return false;
        }
        let (start, end) =
            (chunk.field_address(CHUNK_PREFIX), chunk.field_address(chunk.header().fields()));
        if chunk.field(1).as_int() == self.epoch {
            self.top -= end - start;
            copy(start, self.top, end - start);
        } else {
            let kept = || frames(start, end).filter(|frame| frame.header() != UPDATE);
            self.top -= kept().map(|frame| frame_bytes(frame.header())).sum::<usize>();
            kept().fold(self.top, copy_frame);
        }
        self.sealed = chunk.field(0);
        true
    }

    pub(crate) fn trace(&mut self, tracer: &mut Tracer) {
        tracer.visit(&mut self.sealed);
        for address in (self.top..self.bottom).step_by(WORD_BYTES) {
            let mut word = load(address);
            tracer.visit(&mut word);
            store(address, word);
        }
    }

    fn words(&self) -> usize {
        (self.bottom - self.top) / WORD_BYTES
    }

    fn seal(&mut self, heap: &mut Heap, chunk_words: usize) -> Result<(), Fault> {
        while self.top < self.bottom {
            // A header is the only word of its kind in a frame, so a cut can be found from below.
            let mut cut = self.top.max(self.bottom - chunk_words * WORD_BYTES);
            while !load(cut).is_header() {
                cut -= WORD_BYTES;
            }
            let header = Header::record(CHUNK_PREFIX + (self.bottom - cut) / WORD_BYTES);
            let chunk = heap.reserve(header)?;
            chunk.overwrite(header, [self.sealed, Word::int(self.epoch)]);
            copy(cut, chunk.field_address(CHUNK_PREFIX), self.bottom - cut);
            (self.sealed, self.bottom) = (chunk, cut);
        }
        self.bottom = self.region.end - WORD_BYTES;
        self.top = self.bottom;
        Ok(())
    }

    /// Keeps one of each run of update frames, so that a loop through thunks takes constant space.
    /// The thunks of the others only lead to its thunk.
    fn squeeze(&mut self, heap: &mut Heap) {
        let (mut kept, mut kept_end, mut newest) = (self.bottom, self.bottom, None);
        for address in (self.top..self.bottom).step_by(WORD_BYTES).rev() {
            let frame = Word(address);
            if !load(address).is_header() {
                continue;
            }
            let is_update = frame.header() == UPDATE;
            if let Some(older) = newest.filter(|_| is_update) {
                heap.overwrite(older, INDIRECTION, [frame.field(0)]);
                kept = kept_end;
            }
            newest = is_update.then(|| frame.field(0));
            kept_end = kept;
            kept -= frame_bytes(frame.header());
            if kept != address {
                (0..kept_end - kept)
                    .step_by(WORD_BYTES)
                    .rev()
                    .for_each(|offset| store(kept + offset, load(address + offset)));
            }
        }
        self.top = kept;
    }
}

#[inline(always)]
pub(crate) fn frame_bytes(header: Header) -> usize {
    (header.short_fields() + 1) * WORD_BYTES
}

fn frames(mut start: usize, end: usize) -> impl Iterator<Item = Word> {
    std::iter::from_fn(move || {
        let frame = (start < end).then_some(Word(start))?;
        start += frame_bytes(frame.header());
        Some(frame)
    })
}

/// Gives the address after the copy.
fn copy_frame(to: usize, frame: Word) -> usize {
    Word(to).overwrite(frame.header(), frame.fields());
    to + frame_bytes(frame.header())
}
