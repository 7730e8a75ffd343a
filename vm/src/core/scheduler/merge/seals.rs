//! Remembers the names of the parts of a process that have not changed.
//!
//! A *seal* on a node names the node with all that was first met through it: its *region*. Regions
//! nest. What a region refers to outside itself are its *ports*. A write to a node, or a new way to it,
//! breaks the seals around it and no others.
//!
//! Nothing here holds an object alive, and nothing is taken back with a choice. The seals fit the state
//! that was described last, and what the search undoes of that is one more write.

use hashbrown::{HashMap, HashSet};
use slotmap::{Key, SlotMap};

use super::contents::Node;
use super::summary::Summary;
use crate::heap::{Header, Heap, Tracer, Word};
use crate::run::shapes::ShapeId;

slotmap::new_key_type! {
    /// A heap object, wherever the collector moves it.
    pub(super) struct ObjectKey;
    /// It finds nothing once its seal is broken.
    pub(super) struct SealKey;
}

/// What a region is, whichever numbers its nodes get.
pub(super) struct Region {
    pub name: ShapeId,
    pub ports: Box<[ObjectKey]>,
    pub summary: Summary,
}

/// A node number, counted from the first number inside a seal.
#[derive(Clone, Copy, Default)]
struct Offset {
    seal: SealKey,
    numbers: u32,
}

struct Seal {
    region: Region,
    /// The last description that used it, and the first number that it gave to the nodes inside.
    description: u64,
    first_number: u32,
    /// The number of its own node, and the first number inside it, from the seal around it.
    own_number: u32,
    around: Offset,
    /// The latter from a seal further out, as in a union-find.
    shortcut: Offset,
}

struct Object {
    node: Node,
    seal: SealKey,
    is_suspect: bool,
}

#[derive(Default)]
pub(super) struct Seals {
    keys: HashMap<Word, ObjectKey>,
    objects: SlotMap<ObjectKey, Object>,
    /// The objects that a minor collection may move.
    young: Vec<ObjectKey>,
    /// The channels that have been written to since the last description, each with its header then.
    suspects: Vec<(ObjectKey, Header)>,
    seals: SlotMap<SealKey, Seal>,
    /// For each link, the nodes that hold a name which leads through it.
    followers: HashMap<ObjectKey, HashSet<ObjectKey>>,
    /// The ports of all seals, and the followers of all links.
    listed_keys: usize,
    description: u64,
}

impl Seals {
    pub fn begin_description(&mut self) {
        self.description += 1;
        while let Some((key, header)) = self.suspects.pop() {
            let Some(object) = self.objects.get_mut(key) else { continue };
            object.is_suspect = false;
            // A channel that the search has restored has its old stamp again.
            if object.node.word.header() != header {
                self.break_readers(key);
            }
        }
    }

    pub fn objects(&self) -> usize {
        self.objects.len()
    }

    pub fn knows(&self, address: Word) -> bool {
        self.keys.contains_key(&address)
    }

    pub fn key(&mut self, heap: &Heap, node: Node) -> ObjectKey {
        *self.keys.entry(node.word).or_insert_with(|| {
            let key =
                self.objects.insert(Object { node, seal: SealKey::null(), is_suspect: false });
            self.young.extend(heap.is_young(node.word).then_some(key));
            key
        })
    }

    /// A sealed node that the process can still reach keeps its ports alive.
    pub fn node(&self, port: ObjectKey) -> Node {
        self.objects[port].node
    }

    #[inline]
    pub fn on(&self, address: Word) -> Option<SealKey> {
        let seal = self.objects[*self.keys.get(&address)?].seal;
        self.seals.contains_key(seal).then_some(seal)
    }

    pub fn region(&self, seal: SealKey) -> &Region {
        &self.seals[seal].region
    }

    /// Seals a node that has been described afresh, in place of any seal that it had.
    pub fn seal(&mut self, node: ObjectKey, region: Region, first_number: u32) -> SealKey {
        self.break_from(self.objects[node].seal);
        self.listed_keys += region.ports.len();
        let (description, [around, shortcut]) = (self.description, [Offset::default(); 2]);
        let seal = Seal { region, description, first_number, own_number: 0, around, shortcut };
        self.objects[node].seal = self.seals.insert(seal);
        self.objects[node].seal
    }

    /// Notes that the present description has numbered the inside of a seal from here on.
    pub fn reuse(&mut self, seal: SealKey, first_number: u32) {
        let seal = &mut self.seals[seal];
        (seal.description, seal.first_number) = (self.description, first_number);
    }

    /// Puts a seal, whose node has this number, inside another. The present description has both.
    pub fn nest(&mut self, (inner, number): (SealKey, u32), outer: SealKey) {
        let (base, inner) = (self.seals[outer].first_number, &mut self.seals[inner]);
        inner.own_number = number - base;
        inner.around = Offset { seal: outer, numbers: inner.first_number - base };
    }

    /// The number of a node, if it lies inside a seal that the present description has used. If not,
    /// the seals around it are broken, because the description has found another way to it.
    #[inline]
    pub fn number_inside(&mut self, address: Word) -> Option<u32> {
        let Seal { own_number, around, .. } = self.seals[self.on(address)?];
        let first_number = self.first_number(around.seal);
        if first_number.is_none() {
            self.break_from(around.seal);
        }
        Some(first_number? + own_number)
    }

    pub fn note_link(&mut self, link: ObjectKey, follower: ObjectKey) {
        self.listed_keys += usize::from(self.followers.entry(link).or_default().insert(follower));
    }

    /// Comes with a write to a channel that had this header, which the search may yet undo.
    pub fn suspect(&mut self, channel: Word, header: Header) {
        if let Some(&key) = self.keys.get(&channel)
            && !std::mem::replace(&mut self.objects[key].is_suspect, true)
        {
            self.suspects.push((key, header));
        }
    }

    /// Comes with a write that leaves the header as it is.
    pub fn note_write(&mut self, address: Word) {
        if let Some(&key) = self.keys.get(&address) {
            self.break_readers(key);
        }
    }

    /// Comes last in a collection, when the tracer has been closed.
    pub fn follow_objects(&mut self, tracer: &Tracer) {
        let mut moved = std::mem::take(&mut self.young);
        if tracer.is_major() {
            moved = self.objects.keys().collect();
        }
        moved.iter().for_each(|&key| _ = self.keys.remove(&self.objects[key].node.word));
        for key in moved {
            let Object { node, seal, .. } = self.objects[key];
            if let Some(address) = tracer.survivor(node.word) {
                self.objects[key].node.word = address;
                self.keys.insert(address, key);
                self.young.extend(tracer.is_young(address).then_some(key));
            } else {
                self.break_from(seal);
                drop(self.take_followers(key));
                self.objects.remove(key);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.keys.allocation_size()
            + self.objects.capacity() * size_of::<Object>()
            + self.seals.capacity() * size_of::<Seal>()
            + self.suspects.capacity() * size_of::<(ObjectKey, Header)>()
            + self.followers.allocation_size()
            + (self.young.capacity() + 2 * self.listed_keys) * size_of::<ObjectKey>()
    }

    fn break_readers(&mut self, changed: ObjectKey) {
        self.break_from(self.objects[changed].seal);
        for follower in self.take_followers(changed) {
            self.break_from(self.objects.get(follower).map_or(SealKey::null(), |it| it.seal));
        }
    }

    fn take_followers(&mut self, link: ObjectKey) -> impl Iterator<Item = ObjectKey> + use<> {
        let followers = self.followers.remove(&link);
        followers.inspect(|it| self.listed_keys -= it.len()).into_iter().flatten()
    }

    /// Breaks a seal, and all those around it.
    fn break_from(&mut self, mut seal: SealKey) {
        while let Some(broken) = self.seals.remove(seal) {
            self.listed_keys -= broken.region.ports.len();
            seal = broken.around.seal;
        }
    }

    /// The first number inside a seal, if the present description has used it or one around it.
    fn first_number(&mut self, mut key: SealKey) -> Option<u32> {
        let mut numbers = 0;
        loop {
            let seal = self.seals.get(key)?;
            if seal.description == self.description {
                return Some(seal.first_number + numbers);
            }
            let mut step = self.step_out(key)?;
            if self.seals[step.seal].description != self.description
                && let Some(next) = self.step_out(step.seal)
            {
                step = Offset { seal: next.seal, numbers: next.numbers + step.numbers };
                self.seals[key].shortcut = step;
            }
            (key, numbers) = (step.seal, numbers + step.numbers);
        }
    }

    fn step_out(&self, seal: SealKey) -> Option<Offset> {
        let Seal { shortcut, around, .. } = self.seals[seal];
        [shortcut, around].into_iter().find(|it| self.seals.contains_key(it.seal))
    }
}
