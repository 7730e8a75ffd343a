//! The stack of waiting applications and pending cache updates.
//!
//! Its top grows downwards in a region so large that no burst can overflow it, so a push has no
//! check. The rest is *sealed* in a list of immutable chunks on the heap, which choice points share
//! and minor collections skip. A chunk is a record: the chunk below, an epoch, and whole frames.
//!
//! ```text
//! region:  free ... | top: frame | frame | ... | bottom: BOTTOM |
//! sealed:  [below, epoch, frame, frame, ...] → [below, epoch, frame, ...] → NIL
//! ```
//!
//! Iterating a strict function fills the stack with the same few frames. So in the place of its frames,
//! a chunk may point to an earlier one that has the same.
//!
//! Every `unsafe` here rests on one invariant: the words from `top` to `bottom` are whole frames.

#![allow(unsafe_code)]

use crate::heap::raw::{Region, copy, load, store};
use crate::heap::{Header, Heap, Tag, Tracer, WORD_BYTES, Word};
use crate::protocol::load::block::{Block, Loaded};
use crate::protocol::load::builtin::{BOTTOM, INDIRECTION, UPDATE};
use crate::run::machine::Fault;

/// The steps by which a burst may exceed its allowance.
pub(crate) const OVERDRAFT: i64 = 256;
pub(crate) const LONGEST_BURST: i64 = 1 << 15;
const REGION_WORDS: usize = 1 << 20;
/// A deeper stack is sealed between two bursts.
const FULL_WORDS: usize = 1 << 17;
/// A deeper stack is sealed after a collection, so that the next one need not scan it.
const SCANNED_WORDS: usize = 1 << 12;
/// A chunk is copied back whole, so those under a choice, which may be so many times, are small.
const CHOICE_CHUNK_WORDS: usize = 24;
const DEEP_CHUNK_WORDS: usize = 1 << 10;
const CHUNK_PREFIX: usize = 2;
/// The chunks that a new deep one is compared with, which bounds the period of what is shared.
const COMPARED_CHUNKS: usize = 8;

pub(crate) struct Stack {
    region: Region,
    /// The address of the top frame.
    top: usize,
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
        let bottom = region.end() - WORD_BYTES;
        // SAFETY: it is the region's last word.
        unsafe { store(bottom, BOTTOM.word()) };
        let step_words = program.blocks.iter().map(Block::pushed_words).max().unwrap_or(1);
        let steps = ((REGION_WORDS - FULL_WORDS) / step_words) as i64 - OVERDRAFT;
        assert!(steps > 0, "the loader bounds the frames of a block");
        let burst_steps = steps.min(LONGEST_BURST);
        Ok(Self { region, top: bottom, bottom, sealed: Word::NIL, epoch: 0, burst_steps })
    }

    /// The address of the top frame, for code that pushes and pops by itself.
    #[inline(always)]
    pub(crate) fn top(&self) -> usize {
        self.top
    }

    /// # Safety
    ///
    /// `top` is the address of a frame of this stack, with whole frames below it.
    #[inline(always)]
    pub(crate) unsafe fn set_top(&mut self, top: usize) {
        debug_assert!((self.region.start()..=self.bottom).contains(&top));
        self.top = top;
    }

    /// It is good until the stack is next written to.
    #[inline(always)]
    pub(crate) fn top_frame(&self) -> Word {
        // SAFETY: a frame lies at `top`.
        unsafe { Word::from_bits(self.top) }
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
        assert!(fields.len() == header.short_fields());
        assert!(self.top - self.region.start() >= frame_bytes(header));
        self.top -= frame_bytes(header);
        // SAFETY: there is room for it.
        unsafe { self.top_frame().overwrite(header, fields.iter().copied()) };
    }

    /// The frame that was on top, which is good until the next push.
    pub(crate) fn pop(&mut self) -> Word {
        assert!(self.top < self.bottom);
        let frame = self.top_frame();
        self.top += frame_bytes(frame.header());
        frame
    }

    /// Keeps every server that is now running from caching its reply, and seals the whole stack.
    pub(crate) fn forget_updates(&mut self, heap: &mut Heap) -> Result<(), Fault> {
        self.drop_updates();
        self.seal(heap, CHOICE_CHUNK_WORDS)?;
        self.epoch += 1;
        Ok(())
    }

    /// Makes the part that is not sealed short.
    pub(crate) fn shorten(&mut self, heap: &mut Heap) -> Result<(), Fault> {
        if self.words() > SCANNED_WORDS {
            self.squeeze(heap);
        }
        if self.words() > SCANNED_WORDS { self.seal(heap, DEEP_CHUNK_WORDS) } else { Ok(()) }
    }

    /// Brings back the newest chunk, if there is one, when no frame is left above it.
    pub(crate) fn unseal(&mut self) -> bool {
        let chunk = self.sealed;
        if chunk == Word::NIL {
            return false;
        }
        assert!(self.top == self.bottom);
        let frames = holder_of_frames(chunk);
        let bytes = (frames.header().fields() - CHUNK_PREFIX) * WORD_BYTES;
        self.top -= bytes;
        // SAFETY: the chunk's frames were cut from this region, which is now empty.
        unsafe { copy(frames.field_address(CHUNK_PREFIX), self.top, bytes) };
        if chunk.field(1).as_int() != self.epoch {
            self.drop_updates();
        }
        self.sealed = chunk.field(0);
        true
    }

    /// Collects the heap, with the stack and `other_roots` as roots, and shortens the stack.
    ///
    /// An update frame holds its thunk weakly. If nothing else points to the thunk, nothing could
    /// ask for its reply again, and the frame is dropped.
    pub(crate) fn collect(
        &mut self,
        heap: &mut Heap,
        other_roots: impl FnOnce(&mut Tracer),
        other_weak_pointers: impl FnOnce(&Tracer),
    ) -> Result<(), Fault> {
        heap.collect(|tracer| {
            other_roots(tracer);
            tracer.visit(&mut self.sealed);
            for frame in self.frames().filter(|frame| frame.header() != UPDATE) {
                let end = frame.bits() + frame_bytes(frame.header());
                for address in (frame.bits()..end).step_by(WORD_BYTES) {
                    // SAFETY: it is a word of a frame. The header is shown too, as it names code.
                    unsafe {
                        let mut word = load(address);
                        tracer.visit(&mut word);
                        store(address, word);
                    }
                }
            }
            tracer.close();
            other_weak_pointers(tracer);
            self.retain(|frame| {
                if frame.header() != UPDATE {
                    return true;
                }
                let Some(thunk) = tracer.survivor(frame.field(0)) else { return false };
                // SAFETY: an update frame has this field.
                unsafe { store(frame.field_address(0), thunk) };
                true
            });
        })?;
        self.shorten(heap)
    }

    fn words(&self) -> usize {
        (self.bottom - self.top) / WORD_BYTES
    }

    /// The frames that are not sealed, from the top down.
    pub(crate) fn frames(&self) -> impl Iterator<Item = Word> + use<> {
        let (mut next, bottom) = (self.top, self.bottom);
        std::iter::from_fn(move || {
            // SAFETY: `next` starts at `top`, and moves by whole frames.
            let frame = (next < bottom).then_some(unsafe { Word::from_bits(next) })?;
            next += frame_bytes(frame.header());
            Some(frame)
        })
    }

    fn drop_updates(&mut self) {
        self.retain(|frame| frame.header() != UPDATE);
    }

    /// Shows the frames to `keeps` from the top down, and closes the gaps of those that it refuses.
    #[inline(always)]
    fn retain(&mut self, mut keeps: impl FnMut(Word) -> bool) {
        let mut kept_end = self.top;
        for frame in self.frames().filter(|&frame| keeps(frame)) {
            let bytes = frame_bytes(frame.header());
            if kept_end != frame.bits() {
                for offset in (0..bytes).step_by(WORD_BYTES) {
                    // SAFETY: the frame moves up, over frames that have been shown.
                    unsafe { store(kept_end + offset, load(frame.bits() + offset)) };
                }
            }
            kept_end += bytes;
        }
        let gap = self.bottom - kept_end;
        if gap > 0 {
            // SAFETY: the kept frames move down together, to end at `bottom`.
            unsafe { copy(self.top, self.top + gap, kept_end - self.top) };
            self.top += gap;
        }
    }

    fn seal(&mut self, heap: &mut Heap, chunk_words: usize) -> Result<(), Fault> {
        let (mut end, is_deep) = (self.bottom, self.words() > FULL_WORDS / 4);
        while self.top < end {
            let mut cut = self.top.max(end - chunk_words * WORD_BYTES);
            // SAFETY: a header is the only word of its kind in a frame, so the search for one ends at
            // `top` at the latest.
            while !unsafe { load(cut) }.is_header() {
                cut -= WORD_BYTES;
            }
            let (below, epoch) = (self.sealed, Word::int(self.epoch));
            let words = (cut..end).step_by(WORD_BYTES);
            // SAFETY: these are words of frames.
            let words = words.map(|address| unsafe { load(address) });
            self.sealed = if is_deep && let Some(same) = self.recent_chunk_of(words) {
                heap.record([below, epoch, same])?
            } else {
                let header = Header::record(CHUNK_PREFIX + (end - cut) / WORD_BYTES);
                // SAFETY: the chunk is filled at once, with its prefix and the frames.
                unsafe {
                    let chunk =
                        if is_deep { heap.reserve_old(header) } else { heap.reserve(header) }?;
                    chunk.overwrite(header, [below, epoch]);
                    copy(cut, chunk.field_address(CHUNK_PREFIX), end - cut);
                    chunk
                }
            };
            end = cut;
        }
        self.top = self.bottom;
        Ok(())
    }

    fn recent_chunk_of(&self, frames: impl ExactSizeIterator<Item = Word> + Clone) -> Option<Word> {
        let nonempty = |chunk| Some(chunk).filter(|&chunk| chunk != Word::NIL);
        let chunks = std::iter::successors(nonempty(self.sealed), |chunk| nonempty(chunk.field(0)));
        chunks.take(COMPARED_CHUNKS).map(holder_of_frames).find(|chunk| {
            chunk.header().fields() == CHUNK_PREFIX + frames.len()
                && chunk.fields().skip(CHUNK_PREFIX).eq(frames.clone())
        })
    }

    /// Keeps the newest of each run of update frames, so that a loop through thunks takes constant
    /// space. The thunks of the others have the same reply, and become indirections to its thunk.
    fn squeeze(&mut self, heap: &mut Heap) {
        let mut newest = None;
        self.retain(|frame| {
            let thunk = (frame.header() == UPDATE).then(|| frame.field(0));
            let (Some(thunk), Some(target)) = (thunk, newest) else {
                newest = thunk.map(Word::resolved);
                return true;
            };
            // A thunk that needs its own reply is on the stack many times.
            if thunk != target {
                heap.overwrite(thunk, INDIRECTION, [target]);
            }
            false
        });
    }
}

/// The chunk itself, or the one that it points to for its frames.
fn holder_of_frames(chunk: Word) -> Word {
    let first = chunk.field(CHUNK_PREFIX);
    if first.is_header() { chunk } else { first }
}

#[inline(always)]
pub(crate) fn frame_bytes(header: Header) -> usize {
    (header.short_fields() + 1) * WORD_BYTES
}

/// The frame under a frame of the stack, which is not the [`BOTTOM`].
#[inline(always)]
pub(crate) fn frame_below(frame: Word) -> Word {
    debug_assert!(frame.header().tag() == Tag::FRAME && frame.header() != BOTTOM);
    // SAFETY: frames lie end to end.
    unsafe { Word::from_bits(frame.bits() + frame_bytes(frame.header())) }
}
