//! What is known of some nodes as a whole, so that nobody has to visit them again.

use std::cmp::Ordering;

use crate::core::layout::State;

#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    pub nodes: u32,
    /// The threads that wait, servers aside.
    pub waiting: usize,
    pub servers: u32,
    /// The channels that lead out of the part at hand: free ones, and the boundary of a call.
    pub exits: u32,
    pub way_out: WayOut,
}

impl Summary {
    /// Adds nodes that lie beside these.
    pub fn join(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.waiting += other.waiting;
        self.servers += other.servers;
        self.exits += other.exits;
        self.way_out = self.way_out.max(other.way_out);
    }
}

/// Where the caller of a choice is to be looked for, with the number of channels on the way. The
/// greater is the likelier: the nearest exit, or else the farthest thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WayOut {
    ToExit(u32),
    ToEnd(u32),
}

impl WayOut {
    /// The way that first leads through a channel in this state. No caller waits behind a server.
    #[must_use]
    pub fn through(self, state: State) -> Self {
        match (self, state) {
            (Self::ToExit(channels), _) => Self::ToExit(channels + 1),
            (Self::ToEnd(_), State::Serve | State::Idle) => Self::ToEnd(0),
            (Self::ToEnd(channels), _) => Self::ToEnd(channels + 1),
        }
    }
}

impl Default for WayOut {
    fn default() -> Self {
        Self::ToEnd(0)
    }
}

impl Ord for WayOut {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::ToExit(ours), Self::ToExit(theirs)) => theirs.cmp(ours),
            (Self::ToExit(_), Self::ToEnd(_)) => Ordering::Greater,
            (Self::ToEnd(_), Self::ToExit(_)) => Ordering::Less,
            (Self::ToEnd(ours), Self::ToEnd(theirs)) => ours.cmp(theirs),
        }
    }
}

impl PartialOrd for WayOut {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
