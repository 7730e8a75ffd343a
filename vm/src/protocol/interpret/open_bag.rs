//! A bound bag of two or more, whose order is chosen one fetch at a time.
//!
//! It is a server that every use of the variable shares. Its fields are a record of the resources
//! and a *ledger* of integers, which says which are equal and which are left.

use hashbrown::HashMap;

use super::Interpreter;
use crate::heap::{Header, Tag, Word};
use crate::protocol::load::builtin::{INPUT, OPEN_BAG};
use crate::protocol::state::Mode;
use crate::run::machine::{Choice, Fault, Resource, Stop};

/// How far into two resources' captures equality is looked for.
const COMPARED_DEPTH: u32 = 2;
const COMPARED_FIELDS: usize = 8;

/// The epoch in which the bag was bound; then for each resource, its class and the next one of that
/// class; then for each class, its first resource that is left and their number.
#[derive(Clone, Copy)]
struct Ledger {
    record: Word,
    resources: usize,
}

impl Ledger {
    const EPOCH: usize = 0;
    /// In the place of a class.
    const TAKEN: usize = u32::MAX as usize;

    fn of(bag: Word) -> Self {
        Self { record: bag.field(1), resources: bag.field(0).header().fields() }
    }

    fn get(self, index: usize) -> usize {
        self.record.field(index).as_int()
    }

    fn class_of(position: usize) -> usize {
        1 + 2 * position
    }

    fn next_after(position: usize) -> usize {
        2 + 2 * position
    }

    fn first_of(self, class: usize) -> usize {
        1 + 2 * (self.resources + class)
    }

    fn copies_of(self, class: usize) -> usize {
        self.first_of(class) + 1
    }

    fn left(self) -> Vec<Resource> {
        let classes = self.record.header().fields() / 2 - self.resources;
        let resource = |class| Resource {
            position: self.get(self.first_of(class)) as u32,
            copies: self.get(self.copies_of(class)) as u32,
        };
        let mut left = Vec::with_capacity(classes);
        left.extend((0..classes).map(resource).filter(|resource| resource.copies > 0));
        left
    }
}

/// Appends words that are the same for two servers only if they behave the same.
fn fingerprint(server: Word, depth: u32, words: &mut Vec<Word>) {
    if !server.is_pointer() {
        return words.push(server);
    }
    let server = server.resolved();
    let header = server.header();
    let has_identity = header == INPUT || header.tag() == Tag::RECORD;
    if depth == 0 || has_identity || depth < COMPARED_DEPTH && header.fields() > COMPARED_FIELDS {
        return words.push(server);
    }
    words.push(header.word());
    server.fields().for_each(|field| fingerprint(field, depth - 1, words));
}

impl Interpreter<'_> {
    pub(super) fn open_bag(&mut self, resources: &[Word]) -> Result<Word, Fault> {
        let mut ledger = vec![self.stack.epoch(); 1 + 2 * resources.len()];
        let (mut classes, mut words) = (HashMap::<Vec<Word>, (usize, usize)>::new(), Vec::new());
        for (position, &resource) in resources.iter().enumerate() {
            words.clear();
            fingerprint(resource, COMPARED_DEPTH, &mut words);
            let fresh = classes.len();
            let (class, last) = classes.entry_ref(&words[..]).or_insert_with(|| {
                ledger.extend([position, 0]);
                (fresh, position)
            });
            ledger[Ledger::class_of(position)] = *class;
            ledger[Ledger::next_after(std::mem::replace(last, position))] = position;
            ledger[2 + 2 * (resources.len() + *class)] += 1;
        }
        let ledger =
            self.heap.alloc(Header::record(ledger.len()), ledger.into_iter().map(Word::int))?;
        let resources =
            self.heap.alloc(Header::record(resources.len()), resources.iter().copied())?;
        self.heap.alloc(OPEN_BAG, [resources, ledger])
    }

    /// Runs the bag in focus as a server.
    pub(super) fn fetch(&mut self) -> Result<Option<Stop>, Fault> {
        // Even the last resource depends on the choices before it.
        self.stack.forget_updates(&mut self.heap)?;
        let left = Ledger::of(self.cpu.focus).left();
        let resource = match left[..] {
            [] => self.failure(),
            [Resource { position, copies: 1 }] => self.take_resource(position as usize),
            _ => return Ok(Some(Stop::Choice(Choice::Fetch(left)))),
        };
        self.go(Mode::Eval, resource);
        Ok(None)
    }

    /// Takes a resource out of the bag in focus.
    pub(super) fn take_resource(&mut self, position: usize) -> Word {
        let ledger = Ledger::of(self.cpu.focus);
        let class = ledger.get(Ledger::class_of(position));
        let copies = ledger.get(ledger.copies_of(class)) - 1;
        self.write(ledger, Ledger::class_of(position), Ledger::TAKEN);
        self.write(ledger, ledger.copies_of(class), copies);
        if copies > 0 {
            let mut first = ledger.get(ledger.first_of(class));
            while ledger.get(Ledger::class_of(first)) == Ledger::TAKEN {
                first = ledger.get(Ledger::next_after(first));
            }
            self.write(ledger, ledger.first_of(class), first);
        }
        self.cpu.focus.field(0).field(position)
    }

    fn write(&mut self, ledger: Ledger, index: usize, value: usize) {
        // No choice point can lead to a bag that was bound after it.
        if self.points.last().is_some_and(|point| ledger.get(Ledger::EPOCH) < point.epoch) {
            self.trail.record(ledger.record, index);
        }
        self.heap.set(ledger.record, index, Word::int(value));
    }
}
