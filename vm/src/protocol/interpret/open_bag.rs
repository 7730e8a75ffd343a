//! A bound bag of two or more, whose order is chosen one fetch at a time.
//!
//! It is a server that every use of the variable shares. Its resources are sorted into *classes* of
//! equal ones, and a fetch chooses a class. `<a, b, a>`, after one `a` has been taken:
//!
//! ```text
//! bag      [servers, ledger]
//! servers  [a, b]                one resource of each class
//! ledger   [epoch, 1, 1]         when the bag was bound, and the copies left of each class
//! ```

use hashbrown::HashMap;

use super::Interpreter;
use crate::heap::{Header, Tag, Word};
use crate::protocol::load::builtin::{INPUT, OPEN_BAG};
use crate::protocol::state::Mode;
use crate::run::machine::{Choice, Fault, Resource, Stop};

/// How far into two resources' captures equality is looked for.
const COMPARED_DEPTH: u32 = 2;
const COMPARED_FIELDS: usize = 8;

/// The fields of a bag.
const SERVERS: usize = 0;
const LEDGER: usize = 1;
/// The fields of a ledger.
const EPOCH: usize = 0;
const FIRST_COUNT: usize = 1;

#[derive(Clone, Copy)]
pub(super) struct OpenBag(pub(super) Word);

impl OpenBag {
    pub(super) fn classes(self) -> usize {
        self.0.field(SERVERS).header().fields()
    }

    pub(super) fn server(self, class: usize) -> Word {
        self.0.field(SERVERS).field(class)
    }

    fn copies_left(self, class: usize) -> u32 {
        self.ledger().field(FIRST_COUNT + class).as_int() as u32
    }

    fn ledger(self) -> Word {
        self.0.field(LEDGER)
    }

    fn epoch(self) -> usize {
        self.ledger().field(EPOCH).as_int()
    }

    /// The classes that have a copy left. Which do is hard to predict, so they are found as bits.
    #[inline]
    pub(super) fn list_left(self, left: &mut Vec<Resource>) {
        let classes = self.classes();
        left.clear();
        left.reserve(classes);
        for first in (0..classes).step_by(u64::BITS as usize) {
            let some = (first..classes.min(first + u64::BITS as usize)).rev();
            let mut bits = some.fold(0, |bits, it| bits << 1 | u64::from(self.copies_left(it) > 0));
            while bits != 0 {
                let class = first + bits.trailing_zeros() as usize;
                left.push(Resource { position: class as u32, copies: self.copies_left(class) });
                bits &= bits - 1;
            }
        }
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
        let (mut servers, mut ledger) = (Vec::new(), vec![self.stack.epoch()]);
        let (mut classes, mut words) = (HashMap::<Vec<Word>, usize>::new(), Vec::new());
        for &resource in resources {
            words.clear();
            fingerprint(resource, COMPARED_DEPTH, &mut words);
            let class = *classes.entry_ref(&words[..]).or_insert_with(|| {
                servers.push(resource);
                ledger.push(0);
                servers.len() - 1
            });
            ledger[FIRST_COUNT + class] += 1;
        }
        let ledger =
            self.heap.alloc(Header::record(ledger.len()), ledger.into_iter().map(Word::int))?;
        let servers = self.heap.alloc(Header::record(servers.len()), servers)?;
        self.heap.alloc(OPEN_BAG, [servers, ledger])
    }

    /// Runs the bag in focus as a server.
    pub(super) fn fetch(&mut self) -> Result<Option<Stop>, Fault> {
        // Even the last resource depends on the choices before it.
        self.stack.forget_updates(&mut self.heap)?;
        let mut left = Vec::new();
        OpenBag(self.cpu.focus).list_left(&mut left);
        let resource = match left[..] {
            [] => self.failure(),
            [Resource { position, copies: 1 }] => self.take_resource(position as usize),
            _ => return Ok(Some(Stop::Choice(Choice::Fetch(left)))),
        };
        self.go(Mode::Eval, resource);
        Ok(None)
    }

    /// Takes a resource of this class out of the bag in focus.
    pub(super) fn take_resource(&mut self, class: usize) -> Word {
        let bag = OpenBag(self.cpu.focus);
        // No choice point can lead to a bag that was bound after it.
        if self.points.last().is_some_and(|point| bag.epoch() < point.epoch) {
            self.trail.record(bag.ledger(), FIRST_COUNT + class);
        }
        let copies = Word::int(bag.copies_left(class) as usize - 1);
        self.heap.set(bag.ledger(), FIRST_COUNT + class, copies);
        bag.server(class)
    }
}
