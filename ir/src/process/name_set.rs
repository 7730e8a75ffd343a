//! Dependency lists that share their parts.
//!
//! The encoding lists a subterm's linear variables at every level around it. Written out, those lists
//! would be quadratic in the size of the term.

use std::ops::{Add, Sub};

use hashbrown::HashSet;
use index_vec::IndexVec;

use super::Name;

index_vec::define_index_type! {
    /// A list of names in [`NameSets`].
    pub struct NameSet = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetNode {
    Empty,
    One(Name),
    Join(NameSet, NameSet),
    /// A set less one of its names, at that name's binder.
    Without(NameSet, Name),
}

/// A size and an order-free hash, by which two lists compare in constant time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprint {
    len: u32,
    hash: u64,
}

impl From<Name> for Fingerprint {
    fn from(name: Name) -> Self {
        // SplitMix64: sums of its outputs do not collide for neighbouring inputs.
        let mut hash = (u64::from(name.raw()) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self { len: 1, hash: hash ^ (hash >> 31) }
    }
}

impl Add for Fingerprint {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { len: self.len.wrapping_add(other.len), hash: self.hash.wrapping_add(other.hash) }
    }
}

impl Sub for Fingerprint {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { len: self.len.wrapping_sub(other.len), hash: self.hash.wrapping_sub(other.hash) }
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    node: SetNode,
    fingerprint: Fingerprint,
    /// The `Without` nodes that a listing of this set passes.
    removed: u32,
}

#[derive(Clone, Debug)]
pub struct NameSets {
    sets: IndexVec<NameSet, Entry>,
}

impl Default for NameSets {
    fn default() -> Self {
        let empty = Entry { node: SetNode::Empty, fingerprint: Fingerprint::default(), removed: 0 };
        Self { sets: index_vec::index_vec![empty] }
    }
}

impl NameSets {
    pub const EMPTY: NameSet = NameSet::from_raw_unchecked(0);

    pub fn one(&mut self, name: Name) -> NameSet {
        self.sets.push(Entry { node: SetNode::One(name), fingerprint: name.into(), removed: 0 })
    }

    pub fn list(&mut self, names: impl IntoIterator<Item = Name>) -> NameSet {
        names.into_iter().fold(Self::EMPTY, |set, name| {
            let one = self.one(name);
            self.join(set, one)
        })
    }

    pub fn join(&mut self, left: NameSet, right: NameSet) -> NameSet {
        match (left, right) {
            (Self::EMPTY, only) | (only, Self::EMPTY) => only,
            _ => {
                let fingerprint = self.fingerprint(left) + self.fingerprint(right);
                let removed = self.sets[left].removed + self.sets[right].removed;
                self.sets.push(Entry { node: SetNode::Join(left, right), fingerprint, removed })
            }
        }
    }

    /// `set` must hold `name` exactly once.
    pub fn without(&mut self, set: NameSet, name: Name) -> NameSet {
        let fingerprint = self.fingerprint(set) - name.into();
        let removed = self.sets[set].removed + 1;
        // Rebuilding a set once it has lost more names than it holds keeps a listing linear in its size.
        if removed <= fingerprint.len {
            return self.sets.push(Entry {
                node: SetNode::Without(set, name),
                fingerprint,
                removed,
            });
        }
        let kept = self.names(set).into_iter().filter(|&other| other != name);
        self.list(kept)
    }

    /// The entries of the table.
    pub(super) fn len(&self) -> usize {
        self.sets.len()
    }

    /// Forgets all but the first `len` entries.
    pub(super) fn truncate(&mut self, len: usize) {
        self.sets.truncate(len);
    }

    pub fn node(&self, set: NameSet) -> SetNode {
        self.sets[set].node
    }

    pub fn fingerprint(&self, set: NameSet) -> Fingerprint {
        self.sets[set].fingerprint
    }

    pub fn size(&self, set: NameSet) -> usize {
        self.fingerprint(set).len as usize
    }

    /// The names of `set`, from left to right.
    pub fn names(&self, set: NameSet) -> Vec<Name> {
        let (mut names, mut removed, mut todo) = (Vec::new(), HashSet::new(), vec![set]);
        while let Some(set) = todo.pop() {
            match self.node(set) {
                SetNode::Empty => {}
                SetNode::One(name) => names.extend((!removed.remove(&name)).then_some(name)),
                SetNode::Join(left, right) => todo.extend([right, left]),
                SetNode::Without(inner, name) => {
                    removed.insert(name);
                    todo.push(inner);
                }
            }
        }
        names
    }
}
