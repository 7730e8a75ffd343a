//! Objects that never move, because code holds their addresses.
//!
//! A static thunk may come to hold a whole stream. So a major collection follows a static object
//! only if something live points to it, or some code that can still run names it.

use super::raw::Region;
use super::{WORD_BYTES, Word};

/// What each piece of code can reach without reading an object.
#[derive(Default)]
pub(crate) struct CodeGraph {
    /// Where each code's part of `targets` ends.
    ends: Vec<usize>,
    /// Static objects, and the headers of other code.
    targets: Vec<Word>,
}

impl CodeGraph {
    /// Adds the next code, in the order of their numbers.
    pub(crate) fn push(&mut self, targets: impl IntoIterator<Item = Word>) {
        self.targets.extend(targets);
        self.ends.push(self.targets.len());
    }
}

#[derive(Default)]
pub(super) struct Statics {
    /// Held so that the pages live as long as the heap.
    region: Option<Region>,
    start: usize,
    bytes: usize,
    graph: CodeGraph,
    reached_objects: Vec<bool>,
    reached_code: Vec<bool>,
    /// Reached, and not yet followed.
    pub(super) todo: Vec<Word>,
}

impl Statics {
    pub(super) fn set(&mut self, region: Region, graph: CodeGraph) {
        (self.start, self.bytes, self.graph) = (region.start(), region.bytes(), graph);
        self.region = Some(region);
    }

    /// What they add to the cost of a major collection.
    pub(super) fn traced_bytes(&self) -> usize {
        self.bytes + size_of_val(&self.graph.targets[..])
    }

    pub(super) fn forget_reached(&mut self) {
        self.reached_objects = vec![false; self.bytes / WORD_BYTES];
        self.reached_code = vec![false; self.graph.ends.len()];
    }

    #[inline(always)]
    pub(super) fn holds(&self, object: Word) -> bool {
        object.0.wrapping_sub(self.start) < self.bytes
    }

    pub(super) fn is_reached(&self, object: Word) -> bool {
        self.reached_objects[(object.0 - self.start) / WORD_BYTES]
    }

    /// Whether this is the first time.
    pub(super) fn reach_object(&mut self, object: Word) -> bool {
        !std::mem::replace(&mut self.reached_objects[(object.0 - self.start) / WORD_BYTES], true)
    }

    #[inline(always)]
    pub(super) fn reach_code(&mut self, code: usize) {
        if self.reached_code.get(code) == Some(&false) {
            self.follow_code(code);
        }
    }

    #[cold]
    fn follow_code(&mut self, code: usize) {
        self.reached_code[code] = true;
        let start = code.checked_sub(1).map_or(0, |before| self.graph.ends[before]);
        self.todo.extend_from_slice(&self.graph.targets[start..self.graph.ends[code]]);
    }
}
