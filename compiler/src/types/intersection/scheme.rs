//! The typing of a definition, which is copied at each use as if the definition were expanded there.
//!
//! A scheme keeps only what a use can observe: the types reachable from the result and from the free
//! variables, with the offers that still wait on them. Offers that repeat others are dropped. Otherwise
//! a definition that uses another twice would double them, however small its type.

use hashbrown::{HashMap, HashSet};
use lampi_ir::deeper;
use lampi_ir::term::Var;

use super::store::{Member, Node, Position, Store, Ty};
use crate::partition::Partition;

#[derive(Debug)]
pub(super) struct Scheme {
    store: Store,
    result: Ty,
    free: Vec<(Var, Ty)>,
    size: usize,
}

impl Scheme {
    /// `store` must have passed the occurs check. Also gives the work that this took.
    pub fn new(store: &Store, result: Ty, free: &[(Var, Ty)]) -> (Self, usize) {
        let mut extraction = Extraction {
            from: store,
            to: Store::new(store.discipline),
            copies: HashMap::new(),
            waiting: Vec::new(),
            work: 0,
        };
        let result = extraction.copy(result);
        let free = free.iter().map(|&(var, ty)| (var, extraction.copy(ty))).collect();
        while !extraction.waiting.is_empty() {
            for offer in extraction.distinct_offers() {
                extraction.copy_member(offer);
            }
        }
        let Extraction { to: store, work, .. } = extraction;
        let size = store.nodes.iter().map(|node| match node {
            Node::Arrow(arrow) => 1 + arrow.slots.len() + arrow.members().count(),
            _ => 1,
        });
        (Self { size: size.sum(), store, result, free }, work)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// A fresh copy in `store`: the result, and the arrow that stands for each free variable.
    pub fn instantiate(&self, store: &mut Store) -> (Ty, Vec<(Var, Ty)>) {
        let offset = store.nodes.len();
        store.nodes.extend(self.store.nodes.iter().cloned().map(|mut node| {
            if let Node::Arrow(arrow) = &mut node {
                arrow.result += offset;
                let slots = arrow.slots.values_mut().flat_map(|slot| &mut slot.group);
                slots.chain(&mut arrow.linear).for_each(|member| member.ty += offset);
            }
            node
        }));
        (self.result + offset, self.free.iter().map(|&(var, ty)| (var, ty + offset)).collect())
    }
}

/// A member of the old store, bound for an arrow of the new one.
#[derive(Clone, Copy)]
struct Offer {
    arrow: Ty,
    position: Position,
    member: Member,
}

/// One step in a description of types that ignores the identity of those not yet copied.
#[derive(PartialEq, Eq, Hash)]
enum Word {
    Offer(Ty, Position),
    Copied(Ty),
    /// The type that the description met as its n-th.
    Again(usize),
    Unknown,
    Arrow {
        arity: Option<u32>,
        width: u32,
        length: u32,
        shortest: Option<u32>,
    },
    Slot {
        index: u32,
        fetched: bool,
        empty: bool,
    },
    Member(Position),
    Result,
}

struct Extraction<'a> {
    from: &'a Store,
    to: Store,
    copies: HashMap<Ty, Ty>,
    /// Offers for positions that are not live.
    waiting: Vec<Offer>,
    work: usize,
}

impl Extraction<'_> {
    fn copy(&mut self, ty: Ty) -> Ty {
        let ty = self.from.root(ty);
        if let Some(&copy) = self.copies.get(&ty) {
            return copy;
        }
        let copy = self.to.unknown();
        self.copies.insert(ty, copy);
        if let Some(arrow) = self.from.arrow(ty) {
            let result = deeper(|| self.copy(arrow.result));
            self.to.nodes[copy] = Node::Arrow(Box::new(arrow.without_members(result)));
            for (position, member) in arrow.members() {
                let offer = Offer { arrow: copy, position, member };
                if arrow.is_live(position, self.from.discipline) {
                    self.copy_member(offer);
                } else {
                    self.waiting.push(offer);
                }
            }
        }
        copy
    }

    fn copy_member(&mut self, Offer { arrow, position, member }: Offer) {
        let ty = deeper(|| self.copy(member.ty));
        if let Node::Arrow(arrow) = &mut self.to.nodes[arrow] {
            arrow.group_mut(position).push(Member { ty, ..member });
        }
    }

    /// The waiting offers, less each cluster that is a renaming of an earlier one.
    fn distinct_offers(&mut self) -> Vec<Offer> {
        let offers = std::mem::take(&mut self.waiting);
        let mut places = HashSet::new();
        if offers.iter().all(|offer| places.insert((offer.arrow, offer.position))) {
            return offers;
        }
        let mut seen = HashSet::new();
        let mut clusters = self.clusters(&offers);
        clusters.retain(|cluster| seen.insert(self.describe(cluster)));
        clusters.concat()
    }

    /// Gathers the offers that share a type which has not been copied.
    fn clusters(&mut self, offers: &[Offer]) -> Vec<Vec<Offer>> {
        let mut linked = Partition::new(offers.len());
        let mut first_reached_by = HashMap::new();
        for (number, offer) in offers.iter().enumerate() {
            let mut todo = vec![offer.member.ty];
            while let Some(ty) = todo.pop() {
                self.work += 1;
                let ty = self.from.root(ty);
                if self.copies.contains_key(&ty) {
                    continue;
                }
                if let Some(&other) = first_reached_by.get(&ty) {
                    linked.join(number, other);
                    continue;
                }
                first_reached_by.insert(ty, number);
                if let Some(arrow) = self.from.arrow(ty) {
                    todo.extend(arrow.members().map(|(_, member)| member.ty).chain([arrow.result]));
                }
            }
        }
        let mut clusters = vec![Vec::new(); offers.len()];
        for (number, &offer) in offers.iter().enumerate() {
            clusters[linked.find(number)].push(offer);
        }
        clusters
    }

    fn describe(&self, cluster: &[Offer]) -> Vec<Word> {
        let (mut words, mut met) = (Vec::new(), HashMap::new());
        for offer in cluster {
            words.push(Word::Offer(offer.arrow, offer.position));
            self.describe_type(offer.member.ty, &mut met, &mut words);
        }
        words
    }

    fn describe_type(&self, ty: Ty, met: &mut HashMap<Ty, usize>, words: &mut Vec<Word>) {
        let ty = self.from.root(ty);
        if let Some(&copy) = self.copies.get(&ty) {
            return words.push(Word::Copied(copy));
        }
        if let Some(&number) = met.get(&ty) {
            return words.push(Word::Again(number));
        }
        met.insert(ty, met.len());
        let Some(arrow) = self.from.arrow(ty) else { return words.push(Word::Unknown) };
        words.push(Word::Arrow {
            arity: arrow.arity.map(|arity| arity.count()),
            width: arrow.width,
            length: arrow.length.count,
            shortest: arrow.shortest.map(|bag| bag.count),
        });
        words.extend(arrow.slots.iter().map(|(&index, slot)| Word::Slot {
            index,
            fetched: slot.fetched.is_some(),
            empty: slot.empty.is_some(),
        }));
        for (position, member) in arrow.members() {
            words.push(Word::Member(position));
            deeper(|| self.describe_type(member.ty, met, words));
        }
        words.push(Word::Result);
        deeper(|| self.describe_type(arrow.result, met, words));
    }
}
