//! An `ok` has any context, so it can be the other end of a name that has only one.

use super::context::Slack;
use crate::partition::Partition;

/// The components of a composition that hold an `ok`. Like any cut, taking a name joins two trees of
/// components, and may close no cycle.
pub(super) struct Takers {
    trees: Partition,
    /// Those that take any name, and those that take one that may fail.
    of_any: Vec<usize>,
    of_maybe: Vec<usize>,
}

impl Takers {
    pub fn new(trees: Partition, slacks: &[Slack]) -> Self {
        let at_least = |slack| (0..slacks.len()).filter(|&it| slacks[it] >= slack).collect();
        Self { trees, of_any: at_least(Slack::Any), of_maybe: at_least(Slack::Maybe) }
    }

    pub fn is_empty(&self) -> bool {
        self.of_maybe.is_empty()
    }

    /// A component to take a name whose other end is in `component`, or else outside the composition.
    /// Names that may fail have more takers, and so should come last.
    pub fn take(&mut self, component: Option<usize>, may_fail: bool) -> Option<usize> {
        let takers = if may_fail { &mut self.of_maybe } else { &mut self.of_any };
        let Some(component) = component else { return takers.last().copied() };
        while let [.., other, last] = takers[..]
            && self.trees.together(other, last)
        {
            takers.pop();
        }
        let taker =
            *takers.iter().rev().take(2).find(|&&it| !self.trees.together(it, component))?;
        self.trees.join(taker, component);
        Some(taker)
    }
}
