//! Where a path ends. A longer one allocates less, and makes more code.

use super::region::{Path, Region};
use super::symbolic::Shape;
use crate::core::code::Op;
use crate::core::layout::Pc;

/// Past this many instructions, a region's remaining paths are left to the scheduler.
const MOST_INSTRUCTIONS: usize = 30_000;
/// A path ends at a call once its header has this many instructions, and anywhere at eight times as many.
const HEADER_INSTRUCTIONS: usize = 500;
/// Or once it has this many operations, and anywhere at twice as many.
const LONG_PATH: usize = 200;
/// Or once it has less than one part in this many of its header's samples.
pub(super) const RARE_SHARE: usize = 6;
/// Or once this many of its frames and channels are live.
const MOST_LIVE: usize = 12;
/// Or where it has been this often before, each time in another shape.
const MOST_VISITS: usize = 2;
/// The loops at one operation. Recursion could give it any number, each with one more thread in it.
const MOST_LOOPS: usize = 2;

pub(super) enum Ending {
    Abort,
    Commit,
    Loop,
}

#[derive(Clone, Copy)]
pub(super) struct HeaderSize {
    pub samples: usize,
    pub first_instruction: usize,
}

/// Where a path has been.
#[derive(Clone, Default)]
pub(super) struct History {
    /// Its shapes at its header, and at each call.
    shapes: Vec<Shape>,
    /// Its operations since the last of those.
    since_call: Vec<Pc>,
}

impl From<&Shape> for History {
    fn from(header: &Shape) -> Self {
        Self { shapes: vec![header.clone()], since_call: Vec::from_iter(header.pc()) }
    }
}

impl Region<'_> {
    pub fn is_full(&self) -> bool {
        self.out.instructions() > MOST_INSTRUCTIONS
    }

    /// How a path ends before the operation at `pc`, if it does.
    pub fn ending(&mut self, path: &mut Path, pc: Pc, header: HeaderSize) -> Option<Ending> {
        if path.operations == 0 {
            return path.samples.is_empty().then_some(Ending::Abort);
        }
        let instructions = self.out.instructions() - header.first_instruction;
        let is_rare =
            path.samples.len() * RARE_SHARE < header.samples || instructions > HEADER_INSTRUCTIONS;
        if path.samples.is_empty()
            || path.operations >= 2 * LONG_PATH
            || instructions > 8 * HEADER_INSTRUCTIONS
            || self.is_full()
        {
            return Some(Ending::Commit);
        }
        if path.failed_guesses > 0 {
            return is_rare.then_some(Ending::Commit);
        }
        let History { shapes, since_call } = &mut path.history;
        if !self.is_body(pc) && !matches!(self.code.ops[pc], Op::Call(..)) {
            // A row of threads that wake each other is a loop too, though it makes no call.
            let visits = since_call.iter().filter(|&&it| it == pc).count();
            since_call.push(pc);
            return (visits >= MOST_VISITS).then_some(Ending::Commit);
        }
        let (shape, _) = path.now.state.shape(self.code);
        if self.headers.contains_key(&shape) {
            return Some(Ending::Loop);
        }
        let loops = self.loops.entry(pc).or_default();
        if shapes.contains(&shape) && *loops < MOST_LOOPS && !is_rare {
            *loops += 1;
            return Some(Ending::Loop);
        }
        let visits = shapes.iter().filter(|it| it.pc() == Some(pc)).count();
        let is_long =
            visits >= MOST_VISITS || path.operations >= LONG_PATH || shape.objects() >= MOST_LIVE;
        shapes.push(shape);
        since_call.clear();
        (is_rare || is_long).then_some(Ending::Commit)
    }
}
