//! A native stack that grows with the depth of the input, and fails cleanly when it cannot.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What one level of any recursive pass may use.
const RED_ZONE_BYTES: usize = 128 << 10;
const SEGMENT_BYTES: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the program is nested too deeply for the memory that is left")]
pub struct OutOfStack;

/// Runs one level of a recursive pass, on a fresh segment if this one is nearly full. If the system
/// grants no segment, it unwinds to the nearest [`guarded`].
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    match stacker::remaining_stack() {
        Some(bytes) if bytes >= RED_ZONE_BYTES => level(),
        _ => on_fresh_segment(level),
    }
}

/// Runs `work` on a segment that is mapped beforehand, unlike the main thread's stack, whose growth
/// can fail only by a fault.
#[cold]
pub fn on_fresh_segment<R>(work: impl FnOnce() -> R) -> R {
    // `stacker` panics when its mapping fails. Twice the size leaves room for the unwinding.
    if memmap2::MmapMut::map_anon(2 * SEGMENT_BYTES).is_err() {
        // Unlike a panic, this prints nothing.
        resume_unwind(Box::new(OutOfStack));
    }
    stacker::grow(SEGMENT_BYTES, work)
}

/// Runs `work`, and gives an error if a [`deeper`] inside it ran out of memory.
pub fn guarded<R>(work: impl FnOnce() -> R) -> Result<R, OutOfStack> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|cause| match cause.downcast() {
        Ok(out_of_stack) => *out_of_stack,
        Err(panic) => resume_unwind(panic),
    })
}
