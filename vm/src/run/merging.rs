//! What the search asks of a machine whose states it may merge.
//!
//! The machine *names* a state by a shape. States with one name have the same future, with weights
//! in the same proportions. Equal states should get one name, but nothing is wrong if they do not.

use super::machine::Fault;
use super::shapes::{Part, Renumbering, ShapeId, Shapes};

/// One request for a name.
pub(crate) struct Naming<'a> {
    pub(crate) shapes: &'a mut Shapes,
    /// The work done so far. One unit is about a step of native code, and holds at most
    /// [`Naming::BYTES_PER_WORK`].
    pub(crate) work: i64,
    /// Past this much work the machine gives up, and answers with no name.
    pub(crate) most_work: i64,
    /// What the machine may hold for merging, for work that it does not charge in full.
    pub(crate) most_bytes: usize,
}

impl Naming<'_> {
    pub(crate) const BYTES_PER_WORK: usize = 8;

    pub(crate) fn is_spent(&self) -> bool {
        self.work > self.most_work
    }
}

/// How much of the future a name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Extent {
    /// Up to the end of the innermost call.
    Call,
    /// Up to the end of the summand, whose result begins with what has been `read`.
    Summand { read: Part },
}

/// The frames that a call takes with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Frames {
    /// Those pushed since the last choice that was named, if they are not all.
    Fresh,
    All,
}

pub(crate) trait Merging {
    /// Names the choice that the machine has stopped at, with all that can affect its future.
    fn name_state(&mut self, extent: Extent, naming: &mut Naming)
    -> Result<Option<ShapeId>, Fault>;

    /// Present if a part of a state can run on its own.
    fn calls(&mut self) -> Option<&mut dyn Calls> {
        None
    }

    /// Follows [`Shapes::retain`].
    fn renumber(&mut self, numbers: &Renumbering);

    /// The memory that it holds for merging, beside its heap.
    fn merging_bytes(&self) -> usize;
}

/// A *call* is a choice with some of the frames under it. It runs with the rest of the stack set
/// aside, and each of its summands ends with a value, in
/// [`Stop::Returned`](super::machine::Stop::Returned).
pub(crate) trait Calls {
    /// Names a call that begins at this choice, as [`Extent::Call`] would from inside it. There is
    /// none if it shares a bag with the rest of the state, since its value would not be all it does.
    fn name_call(&mut self, frames: Frames, naming: &mut Naming) -> Result<Option<ShapeId>, Fault>;

    /// Begins the call that has just been named.
    fn enter_call(&mut self) -> Result<(), Fault>;

    /// Brings back the frames that the innermost call set aside, under those that it has now.
    fn leave_call(&mut self) -> Result<(), Fault>;

    /// Names the value that a call has returned, and keeps it for [`Calls::offer`]. A value that
    /// holds an open bag can be used only once, and has no name.
    fn name_value(&mut self, naming: &mut Naming) -> Result<Option<ShapeId>, Fault>;

    /// Ends the innermost call, and stops at a choice of what it gives: `values`, and then the value
    /// just returned if `with_returned`.
    fn offer(&mut self, values: &[ShapeId], with_returned: bool) -> Result<(), Fault>;
}
