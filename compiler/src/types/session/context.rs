//! The names that a process uses, with their types.

use hashbrown::HashMap;
use lampi_ir::process::{Fingerprint, Name, NodeId};

use super::store::Ty;

#[derive(Clone, Copy, Debug)]
pub(super) struct Use {
    pub ty: Ty,
    /// The first action on the name.
    pub at: NodeId,
    /// Whether the name is only called, and so is in Θ.
    pub is_shared: bool,
}

/// Which further linear names an `ok` in the process can take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slack {
    #[default]
    None,
    /// Under a sum, only those of a type `&A`.
    Maybe,
    Any,
}

#[derive(Default)]
pub(super) struct Context {
    linear: HashMap<Name, Use>,
    shared: HashMap<Name, Use>,
    fingerprint: Fingerprint,
    /// The linear names whose types are not yet known to be `&A`, and some that have gone.
    unchecked: Vec<Name>,
    pub slack: Slack,
    /// The process that has this context, or one of the branches that do.
    pub subject: Option<NodeId>,
}

impl Context {
    pub fn with_slack(slack: Slack) -> Box<Self> {
        Box::new(Self { slack, ..Self::default() })
    }

    pub fn linear(&self) -> &HashMap<Name, Use> {
        &self.linear
    }

    pub fn shared(&self) -> &HashMap<Name, Use> {
        &self.shared
    }

    /// Of the linear names.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    pub fn size(&self) -> usize {
        self.linear.len() + self.shared.len()
    }

    /// The name must not be there yet.
    pub fn insert(&mut self, name: Name, usage: Use) {
        if usage.is_shared {
            self.shared.insert(name, usage);
        } else {
            self.linear.insert(name, usage);
            self.fingerprint = self.fingerprint + name.into();
            self.unchecked.push(name);
        }
    }

    pub fn remove(&mut self, name: Name) -> Option<Use> {
        let linear = self
            .linear
            .remove(&name)
            .inspect(|_| self.fingerprint = self.fingerprint - name.into());
        linear.or_else(|| self.shared.remove(&name))
    }

    pub fn take_unchecked(&mut self) -> Vec<Use> {
        self.unchecked.drain(..).filter_map(|name| self.linear.get(&name).copied()).collect()
    }

    /// In an order that does not depend on hashing, so that an error is always the same.
    pub fn into_uses(self) -> Vec<(Name, Use)> {
        let mut uses: Vec<_> = self.linear.into_iter().chain(self.shared).collect();
        uses.sort_unstable_by_key(|(name, _)| *name);
        uses
    }
}
