//! Writes down the graph of nodes that some threads lead to, at the cost of what has changed in it.
//!
//! Nodes are numbered as they are met, with links followed, so no address is a part of a description.
//! The first few, the *near* ones, are written out breadth first, and most states have no more. Each of
//! the rest is named with its [region](regions).

mod regions;

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::contents::{Contents, Kind, Node};
use super::seals::{SealKey, Seals};
use super::summary::Summary;
use crate::core::code::{Code, FreeNames};
use crate::core::layout::{Channel, State};
use crate::heap::{Heap, Word};
use crate::run::merging::Naming;
use crate::run::shapes::{Part, ShapeId};
use regions::Visit;

/// What it takes to describe a node and a word.
const NODE_WORK: i64 = 12;
const WORD_WORK: i64 = 3;
const FEW_LINKS: i64 = 4;
/// Longer buffers are not kept for descriptions that do not need them.
const LONG_BUFFER: usize = 1 << 12;

index_vec::define_index_type! { pub(super) struct MetId = u32; }

/// A node that has been met outside every seal.
#[derive(Clone, Copy)]
pub(super) struct Met {
    pub node: Node,
    number: u32,
    /// The node in whose contents it was first met.
    pub holder: Option<MetId>,
    /// Of its region.
    summary: Summary,
    /// Of the nodes that were first met in it, the one with the likeliest way out.
    next_on_way: Option<MetId>,
    seal: Option<SealKey>,
}

#[derive(Clone, Copy)]
enum Item {
    Part(Part),
    Reference(Reference),
}

#[derive(Clone, Copy)]
struct Reference {
    number: u32,
    node: Node,
}

/// What a description is made from, and paid for with.
pub(super) struct Sources<'a, 'n> {
    pub code: &'a Code<'a>,
    pub heap: &'a Heap,
    pub free_names: &'a mut FreeNames,
    pub naming: &'a mut Naming<'n>,
    /// The nodes that are written out before any region.
    pub near_nodes: usize,
    /// Gets the names that lead through many links, to be shortened when the machine goes on.
    pub long_links: &'a mut Vec<Word>,
    /// What a description may grow by.
    pub spare_bytes: usize,
}

/// But for its seals it holds addresses, and so is good only until the machine runs again.
#[derive(Default)]
pub(super) struct Description {
    pub seals: Seals,
    pub met: IndexVec<MetId, Met>,
    numbers: HashMap<Word, u32>,
    next_number: u32,
    items: Vec<Item>,
    /// Where the part begins that is being added.
    part_number: u32,
    /// The nodes of earlier parts that it refers to.
    pub shared: Vec<Node>,
    visits: Vec<Visit>,
    words: Vec<Node>,
    parts: Vec<Part>,
    ports: Vec<Reference>,
    /// As of the last part.
    bytes: usize,
}

/// The end of a part of a description, and the sum of that part.
#[derive(Clone, Copy)]
pub(super) struct Described {
    items: usize,
    pub summary: Summary,
}

impl Description {
    pub fn begin(&mut self) {
        if self.met.len() < LONG_BUFFER && self.met.raw.capacity() > 2 * LONG_BUFFER {
            *self = Self { seals: std::mem::take(&mut self.seals), ..Self::default() };
        }
        self.met.drain(..).for_each(|met| _ = self.numbers.remove(&met.node.word));
        self.items.clear();
        self.visits.clear();
        self.next_number = 0;
        self.seals.begin_description();
    }

    /// Adds what `roots` lists, and all that it leads to. Gives nothing if that costs too much.
    pub fn add_part(
        &mut self,
        from: &mut Sources,
        roots: impl FnOnce(&mut Contents),
    ) -> Option<Described> {
        let first = self.met.next_idx();
        self.part_number = self.next_number;
        self.shared.clear();
        self.write(from, None, roots);
        let is_whole = self.close(first, from);
        let bytes = self.measure();
        from.spare_bytes = (from.spare_bytes + self.bytes).saturating_sub(bytes);
        self.bytes = bytes;
        let mut summary = Summary::default();
        let roots = self.met[first..].iter().take_while(|met| met.holder.is_none());
        roots.for_each(|met| summary.join(met.summary));
        is_whole.then_some(Described { items: self.items.len(), summary })
    }

    /// The name of its first part, followed by `more`.
    pub fn name(&mut self, described: Described, more: &[Part], naming: &mut Naming) -> ShapeId {
        self.parts.clear();
        self.parts.extend(self.items[..described.items].iter().map(|&item| match item {
            Item::Part(part) => part,
            Item::Reference(it) => inside(it.number),
        }));
        self.parts.extend_from_slice(more);
        naming.shapes.intern(&self.parts)
    }

    /// Whether a node lies in its first part.
    pub fn has(&mut self, described: Described, address: Word) -> bool {
        self.number_of(address).is_some_and(|number| number < described.summary.nodes)
    }

    /// The nodes on the way from the roots to the likeliest caller, as far as they lie outside seals.
    pub fn way_out(&self) -> impl Iterator<Item = &Met> {
        let roots = self.met.iter().take_while(|met| met.holder.is_none());
        let first = roots.max_by_key(|met| met.summary.way_out);
        std::iter::successors(first, |met| Some(&self.met[met.next_on_way?]))
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn measure(&self) -> usize {
        fn room<T>(list: &Vec<T>) -> usize {
            list.capacity() * size_of::<T>()
        }
        let buffers = room(&self.visits) + room(&self.words) + room(&self.parts);
        let nodes = room(&self.met.raw) + room(&self.shared) + self.numbers.allocation_size();
        buffers + nodes + room(&self.items) + self.seals.bytes()
    }

    /// Writes the nodes from `first` on. Says whether the work and the memory sufficed.
    fn close(&mut self, first: MetId, from: &mut Sources) -> bool {
        let mut next = first;
        while next < self.met.next_idx() && next < first + from.near_nodes {
            self.write_node(next, from);
            next += 1;
        }
        let frontier = self.met.next_idx();
        for node in (next.index()..frontier.index()).map(MetId::new) {
            if !self.write_region(node, from) {
                return false;
            }
        }
        for node in (first.index()..frontier.index()).rev().map(MetId::new) {
            if node < next {
                self.count_own_channel(node);
            }
            self.tell_holder(node);
        }
        !from.naming.is_spent()
    }

    fn write_node(&mut self, id: MetId, from: &mut Sources) {
        let node = self.met[id].node;
        from.naming.work += NODE_WORK;
        self.met[id].summary = self.write(from, Some(id), |contents| contents.node(node));
    }

    fn write<R>(
        &mut self,
        from: &mut Sources,
        holder: Option<MetId>,
        list: impl FnOnce(&mut Contents) -> R,
    ) -> R {
        self.words.clear();
        let Sources { code, free_names, naming, long_links, .. } = from;
        let result = list(&mut Contents { code, free_names, words: &mut self.words });
        naming.work += WORD_WORK * self.words.len() as i64;
        for position in 0..self.words.len() {
            let Node { word, kind } = self.words[position];
            if word.is_pointer() {
                let (mut root, mut links) = (word, 0);
                while kind == Kind::Channel && Channel(root).is(State::Link) {
                    (root, links) = (Channel(root).payload(), links + 1);
                }
                naming.work += links;
                long_links.extend((links > FEW_LINKS).then_some(word));
                self.meet(Node { word: root, kind }, holder);
            } else {
                self.items.push(Item::Part(naming.shapes.number(word.bits() as u64)));
            }
        }
        result
    }

    #[inline]
    fn meet(&mut self, node: Node, holder: Option<MetId>) {
        let number = self.number_of(node.word).unwrap_or_else(|| {
            let number = self.next_number;
            self.next_number += 1;
            self.numbers.insert(node.word, number);
            let (summary, next_on_way, seal) = Default::default();
            self.met.push(Met { node, number, holder, summary, next_on_way, seal });
            number
        });
        self.refer(Reference { number, node });
    }

    #[inline]
    fn refer(&mut self, reference: Reference) {
        if reference.number < self.part_number {
            self.shared.push(reference.node);
        }
        self.items.push(Item::Reference(reference));
    }

    #[inline]
    fn number_of(&mut self, address: Word) -> Option<u32> {
        self.numbers.get(&address).copied().or_else(|| self.seals.number_inside(address))
    }

    /// Comes when a node has heard from all its children.
    fn count_own_channel(&mut self, node: MetId) {
        let Met { node: Node { word, kind }, summary, .. } = &mut self.met[node];
        if *kind == Kind::Channel {
            summary.way_out = summary.way_out.through(Channel(*word).state());
        }
    }

    fn tell_holder(&mut self, node: MetId) {
        let Met { holder, summary, .. } = self.met[node];
        if let Some(holder) = holder.map(|holder| &mut self.met[holder]) {
            if summary.way_out > holder.summary.way_out {
                holder.next_on_way = Some(node);
            }
            holder.summary.join(summary);
        }
    }
}

/// A reference to a node of the description or region at hand. An integer is odd, and a port is 2 modulo 4.
fn inside(number: u32) -> Part {
    Part::small(4 * number)
}
