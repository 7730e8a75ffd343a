//! An evaluation context of a λ-calculus, in which a step finds its frame in constant time.

use hashbrown::HashMap;

use crate::vocabulary::Var;

/// What a head may look for in a frame.
pub(crate) enum Role {
    Application,
    Substitution(Var),
    /// No rule takes this frame.
    Inert,
}

pub(crate) trait Frame {
    fn role(&self) -> Role;
}

/// A frame's position in its context, which other frames leaving does not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId(usize);

#[derive(Clone)]
pub(crate) struct Context<F> {
    /// From the outside in. The last is never absent.
    frames: Vec<Option<F>>,
    applications: Vec<FrameId>,
    substitutions: HashMap<Var, FrameId>,
}

impl<F: Frame> Context<F> {
    pub fn new() -> Self {
        Self { frames: Vec::new(), applications: Vec::new(), substitutions: HashMap::new() }
    }

    pub fn push(&mut self, frame: F) {
        let id = FrameId(self.frames.len());
        match frame.role() {
            Role::Application => self.applications.push(id),
            Role::Substitution(var) => _ = self.substitutions.insert(var, id),
            Role::Inert => {}
        }
        self.frames.push(Some(frame));
    }

    /// Of the applications, only the innermost can be removed.
    pub fn remove(&mut self, id: FrameId) -> Option<F> {
        let frame = self.frames[id.0].take()?;
        match frame.role() {
            Role::Application => _ = self.applications.pop(),
            Role::Substitution(var) => _ = self.substitutions.remove(&var),
            Role::Inert => {}
        }
        while self.frames.pop_if(|frame| frame.is_none()).is_some() {}
        Some(frame)
    }

    pub fn get(&self, id: FrameId) -> Option<&F> {
        self.frames[id.0].as_ref()
    }

    pub fn get_mut(&mut self, id: FrameId) -> Option<&mut F> {
        self.frames[id.0].as_mut()
    }

    pub fn innermost(&self) -> Option<FrameId> {
        self.frames.len().checked_sub(1).map(FrameId)
    }

    pub fn innermost_application(&self) -> Option<FrameId> {
        self.applications.last().copied()
    }

    pub fn substitution_for(&self, var: Var) -> Option<FrameId> {
        self.substitutions.get(&var).copied()
    }

    /// From the inside out.
    pub fn frames(&self) -> impl Iterator<Item = (FrameId, &F)> {
        let frames = self.frames.iter().enumerate().rev();
        frames.filter_map(|(position, frame)| Some((FrameId(position), frame.as_ref()?)))
    }
}
