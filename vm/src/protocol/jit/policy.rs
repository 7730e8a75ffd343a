//! How far a native function reaches: what is worth a test, and what is worth inlining.

use super::path::Path;
use super::step::is_compilable;
use super::unit::Unit;
use crate::heap::{Header, SLACK_WORDS};
use crate::protocol::load::block::{
    BlockId, MAX_ARITY, MAX_BLOCK_WORDS, MAX_CLOSURE_WORDS, Role, Step,
};
use crate::protocol::state::environment::LINK;
use crate::protocol::state::stack::OVERDRAFT;

/// What a path may allocate before it stops inlining.
const PATH_WORDS: usize = SLACK_WORDS / 2;
// The first block is inlined whatever its size. The items of an application may come after the last.
const _: () = assert!(
    MAX_BLOCK_WORDS <= PATH_WORDS && PATH_WORDS + 2 * MAX_ARITY * MAX_CLOSURE_WORDS <= SLACK_WORDS
);

#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The size of a function, in instructions, at which a path that always runs stops inlining.
    instructions: f32,
    /// How often one block may be inlined on one path.
    repeats: usize,
}

impl Reach {
    /// For when the machine waits for the compiler.
    pub(super) const NEAR: Self = Self { instructions: 400.0, repeats: 2 };
    pub(super) const FAR: Self = Self { instructions: 1000.0, repeats: 3 };
}

/// Glue is inlined for longer, because that mostly makes less code than jumping to it.
const INSTRUCTIONS_WITH_GLUE: f32 = 1600.0;
/// A path with less weight is moved out of the way of the others.
pub(super) const COLD_WEIGHT: f32 = 0.01;

// The shares of a site's runs that make a header worth a test of its own.
pub(super) const THUNK_SHARE: f32 = 0.2;
pub(super) const FRAME_SHARE: f32 = 0.2;
/// Only where a site has seen more values than it tells apart. Otherwise all are tested for.
pub(super) const VALUE_SHARE: f32 = 0.1;

// Guesses, for where there is no profile.
pub(super) const GUESSED_VALUE_SHARE: f32 = 0.7;
pub(super) const GUESSED_ARITY_SHARE: f32 = 0.6;

impl Unit<'_> {
    /// Whether a path of this weight should go into a block, rather than jump to it.
    pub(super) fn inlines(&self, path: &Path, header: Header, weight: f32) -> bool {
        let (id, block) = (BlockId::of(header), self.block(header));
        if path.is_at_start() && id == self.root {
            return true;
        }
        // Limits are checked only between functions, so no path may take more than their slack.
        let links = block.steps.iter().filter(|step| matches!(step, Step::Link { .. })).count();
        let words = block.closures().map(|closure| 1 + closure.fields.len()).sum::<usize>()
            + links * (1 + LINK.fields());
        let has_room = path.made_words + words < PATH_WORDS
            && path.inlined.len().max(path.steps) < OVERDRAFT as usize / 2;
        let size = self.writer.instructions() as f32;
        let is_wanted = if block.is_glue() {
            size < INSTRUCTIONS_WITH_GLUE
        } else {
            let repeats = path.inlined.iter().filter(|&&inlined| inlined == id).count();
            let reach = self.inputs.reach;
            repeats < reach.repeats && size < reach.instructions * weight.sqrt()
        };
        block.role != Role::Builtin && is_compilable(block) && has_room && is_wanted
    }
}
