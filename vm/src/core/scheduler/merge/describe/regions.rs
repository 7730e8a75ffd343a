//! Names the far nodes of a description, depth first and each together with its region.
//!
//! A node inside a region is numbered from the region's start, and one outside by its place among the
//! ports. So the name holds wherever the region lies, and its [seal](super::super::seals) stands for it
//! until something inside changes. The description is the same with or without the seals.
//!
//! If a thread leads to `a`, `a` to `b` and `b` to `c`, all of them know a server `s`, and only `a` is near:
//!
//! ```text
//! description   thread(a, s)  a(b, s)  S  B(s)
//! B             b(inside 0, port 0)  C(port 0)
//! C             c(port 0)
//! ```

use std::ops::Range;

use super::super::contents::{Kind, Node};
use super::super::seals::{Region, SealKey};
use super::{Description, Item, Met, MetId, NODE_WORK, Reference, Sources, WORD_WORK, inside};
use crate::core::layout::{Channel, State};
use crate::heap::Heap;
use crate::run::merging::Naming;
use crate::run::shapes::Part;

/// What it takes to make a seal.
const SEAL_WORK: i64 = 30;
/// Most nodes are sealed once for many states, so the first time is charged this many times less.
const FIRST_DISCOUNT: i64 = 12;
/// A region with more ports is not sealed, since each region around it would list them again.
const MOST_PORTS: usize = 48;
/// Every number must fit a [`Part`].
const MOST_NODES: u32 = 1 << 27;

/// A node whose region is being written.
pub(super) struct Visit {
    node: MetId,
    first_item: usize,
    first_number: u32,
    /// The nodes that were first met in it, and the next of them to visit.
    children: Range<MetId>,
    next: MetId,
}

impl Description {
    /// Says whether the work and the memory sufficed.
    pub(super) fn write_region(&mut self, root: MetId, from: &mut Sources) -> bool {
        self.enter(root, from);
        while let Some(visit) = self.visits.last_mut() {
            if visit.children.contains(&visit.next) {
                let child = visit.next;
                visit.next += 1;
                self.enter(child, from);
            } else if let Some(visit) = self.visits.pop() {
                self.leave(&visit, from);
            }
            let is_too_large =
                self.measure() > self.bytes + from.spare_bytes || self.next_number > MOST_NODES;
            if is_too_large || from.naming.is_spent() {
                return false;
            }
        }
        true
    }

    /// Lets a node's seal stand for it, or else begins a visit.
    fn enter(&mut self, node: MetId, from: &mut Sources) {
        let (address, before) = (self.met[node].node.word, from.naming.work);
        if self.seals.on(address).is_some_and(|seal| self.reuse(node, seal, from.naming)) {
            return;
        }
        let is_discounted = !self.seals.knows(address);
        let (first_item, first_number, next) =
            (self.items.len(), self.next_number, self.met.next_idx());
        self.write_node(node, from);
        self.note_links(self.met[node].node, from.heap);
        let children = next..self.met.next_idx();
        self.visits.push(Visit { node, first_item, first_number, children, next });
        let work = from.naming.work - before + SEAL_WORK;
        from.naming.work = before + if is_discounted { work / FIRST_DISCOUNT } else { work };
    }

    /// A seal holds only if all its ports have been met, since they would otherwise lie inside it.
    fn reuse(&mut self, node: MetId, seal: SealKey, naming: &mut Naming) -> bool {
        let (start, &Region { name, summary, ref ports }) =
            (self.items.len(), self.seals.region(seal));
        naming.work += NODE_WORK + WORD_WORK * ports.len() as i64;
        self.items.push(Item::Part(name.into()));
        for port in 0..ports.len() {
            let node = self.seals.node(self.seals.region(seal).ports[port]);
            let Some(number) = self.number_of(node.word) else {
                self.items.truncate(start);
                return false;
            };
            self.refer(Reference { number, node });
        }
        self.seals.reuse(seal, self.next_number);
        self.next_number += summary.nodes - 1;
        (self.met[node].summary, self.met[node].seal) = (summary, Some(seal));
        true
    }

    /// Ends a visit, and puts the region's name and ports in the place of its items if it can.
    fn leave(&mut self, visit: &Visit, from: &mut Sources) {
        let children = visit.children.start.index()..visit.children.end.index();
        let children = children.map(MetId::new);
        children.clone().for_each(|child| self.tell_holder(child));
        self.count_own_channel(visit.node);
        let Met { node, summary, .. } = self.met[visit.node];
        let key = self.seals.key(from.heap, node);
        if children.clone().any(|child| self.met[child].seal.is_none())
            || !self.abstract_ports(visit)
        {
            return;
        }
        let name = from.naming.shapes.intern(&self.parts);
        let ports = self.ports.iter().map(|port| self.seals.key(from.heap, port.node));
        let region = Region { name, ports: ports.collect(), summary };
        let seal = self.seals.seal(key, region, visit.first_number);
        for Met { seal: inner, number, .. } in children.map(|child| self.met[child]) {
            inner.inspect(|&inner| self.seals.nest((inner, number), seal));
        }
        self.met[visit.node].seal = Some(seal);
        self.items.truncate(visit.first_item);
        self.items.push(Item::Part(name.into()));
        self.items.extend(self.ports.iter().copied().map(Item::Reference));
    }

    /// Fills `parts` and `ports` from the items of a visit, unless the ports are too many.
    fn abstract_ports(&mut self, visit: &Visit) -> bool {
        self.parts.clear();
        self.ports.clear();
        for &item in &self.items[visit.first_item..] {
            self.parts.push(match item {
                Item::Part(part) => part,
                Item::Reference(it) if it.number >= visit.first_number => {
                    inside(it.number - visit.first_number)
                }
                Item::Reference(it) => {
                    let known = self.ports.iter().position(|port| port.number == it.number);
                    port(known.unwrap_or_else(|| {
                        self.ports.push(it);
                        self.ports.len() - 1
                    }))
                }
            });
            if self.ports.len() > MOST_PORTS {
                return false;
            }
        }
        true
    }

    /// The node that has just been written depends on the links that its names lead through.
    fn note_links(&mut self, follower: Node, heap: &Heap) {
        for node in self.words.iter().filter(|it| it.kind == Kind::Channel && it.word.is_pointer())
        {
            let mut link = Channel(node.word);
            while link.is(State::Link) {
                let keys = [Node::value(link.0), follower].map(|it| self.seals.key(heap, it));
                self.seals.note_link(keys[0], keys[1]);
                link = Channel(link.payload());
            }
        }
    }
}

fn port(position: usize) -> Part {
    Part::small(4 * position as u32 + 2)
}
