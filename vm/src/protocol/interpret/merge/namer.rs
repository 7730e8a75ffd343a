//! Names a graph of objects, bottom up and with no recursion.
//!
//! An object's shape is its header and the names of its fields. Names are cached by address, so a state
//! costs what is new in it. Two kinds of object have no name of their own, and are described afresh
//! each time: one that leads to an open bag, and one in a cycle, which refers to the object where the
//! cycle was entered by its distance.

use super::cache::{Cache, Known};
use super::trial::{Trial, Trials, probe_level};
use crate::heap::{Header, Heap, Tag, Tracer, Word};
use crate::protocol::interpret::Interpreter;
use crate::protocol::load::block::{BlockId, Role};
use crate::protocol::load::builtin::{OPEN_BAG, VARIABLE};
use crate::run::machine::{Fault, Resource};
use crate::run::merging::Naming;
use crate::run::shapes::{Part, Renumbering, ShapeId};

/// What it takes to name an object, and each of its fields.
const OBJECT_WORK: i64 = 16;
const FIELD_WORK: i64 = 3;
/// An old object is named once for many states, so it is charged this many times less.
const OLD_DISCOUNT: i64 = 4;

/// The parts that are no word of the heap. They are even, while integers and headers are odd.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// The object this many levels up.
    Cycle,
    /// The open bag with this number.
    Bag,
    /// The probe of this level.
    Probe,
    /// An abstraction over probes; see [`Mark::binder`].
    Binder,
    /// A state begins with a fetch (0) or a sum (1).
    Choice,
    /// The name before it is of what has been read of the result.
    Read,
    /// The resources that are left in the next bag follow.
    Left,
    /// The resource before it is there this many times.
    Copies,
}

impl Mark {
    const MOST: usize = 1 << 26;

    pub(super) fn with(self, number: u32) -> Part {
        Part::small((number << 3 | self as u32) << 1)
    }

    /// It binds `count` levels from `first` on. The head and the arguments of its body follow.
    pub(super) fn binder(first: u32, count: u32) -> Part {
        Self::Binder.with(first << 8 | count)
    }
}

const _: () = assert!((lampi_ir::limits::BAG_SIZE as usize) < Mark::MOST);

pub(super) enum Halt {
    TooCostly,
    Fault(Fault),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What an object leads to, that keeps its name from standing on its own.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    has_bag: bool,
    /// A bit for the level of each probe.
    probes: u32,
    /// The outermost visit that it leads back to.
    outermost: u32,
}

impl Reach {
    const NOTHING: Self = Self { has_bag: false, probes: 0, outermost: u32::MAX };

    fn join(&mut self, other: Self) {
        self.has_bag |= other.has_bag;
        self.probes |= other.probes;
        self.outermost = self.outermost.min(other.outermost);
    }

    /// A level from which on no probe is in use.
    pub(super) fn free_level(self) -> u32 {
        u32::BITS - self.probes.leading_zeros()
    }

    /// Whether the name of the visit at this depth means the same anywhere.
    fn is_closed_at(self, depth: usize) -> bool {
        !self.has_bag && self.outermost as usize >= depth
    }
}

/// An object whose name is being made.
#[derive(Clone, Copy)]
struct Visit {
    object: Word,
    /// As it was when the visit began. A trial may overwrite a thunk meanwhile.
    header: Header,
    /// The lengths of [`Namer::pending`] and [`Namer::parts`] before it.
    pending: usize,
    parts: usize,
    reach: Reach,
    /// Present once its own fields are named, and what it reduces to is being named in its place.
    trial: Option<Trial>,
}

#[derive(Default)]
pub(in crate::protocol::interpret) struct Namer {
    visits: Vec<Visit>,
    /// The words that are still to be named, next one last.
    pub(super) pending: Vec<Word>,
    pub(super) parts: Vec<Part>,
    /// The open bags that have been met, by number.
    pub(super) bags: Vec<Word>,
    pub(super) first_bag_met: usize,
    /// Buffers for what is left in a bag: by class, and by name with its copies.
    pub(super) resources: (Vec<Resource>, Vec<(Part, u32)>),
    /// The frames that were on the stack when the state was named.
    pub(super) fresh_frames: usize,
    /// The frames of the call that has been named, and those that it is to set aside.
    pub(super) call: Option<[Word; 2]>,
    pub(super) trials: Trials,
    pub(in crate::protocol::interpret) cache: Cache,
}

impl Namer {
    pub(super) fn begin(&mut self) {
        self.pending.clear();
        self.parts.clear();
        self.bags.clear();
        self.trials.begin();
    }

    pub(super) fn renumber(&mut self, numbers: &Renumbering) {
        self.cache.renumber(numbers);
        (self.visits, self.pending, self.parts) = Default::default();
    }

    pub(super) fn bytes(&self) -> usize {
        let stacks = self.visits.capacity() * size_of::<Visit>()
            + self.pending.capacity() * size_of::<Word>();
        stacks + self.cache.bytes()
    }

    pub(in crate::protocol::interpret) fn trace(&mut self, tracer: &mut Tracer) {
        tracer.visit_all(self.visits.iter_mut().map(|visit| &mut visit.object));
        tracer.visit_all(
            self.pending.iter_mut().chain(&mut self.bags).chain(self.call.iter_mut().flatten()),
        );
        self.trials.trace(tracer);
    }

    /// Follows a collection.
    pub(in crate::protocol::interpret) fn find_visits_again(&mut self, heap: &Heap) {
        for depth in 0..self.visits.len() {
            if let Visit { object, header, trial: None, .. } = self.visits[depth]
                && header.tag() != Tag::RECORD
            {
                self.cache.insert(heap, object, Known::Visiting { depth: depth as u32 });
            }
        }
    }

    /// The name of most words, with no look at the heap.
    #[inline(always)]
    fn quick_name(&self, word: Word, naming: &mut Naming) -> Option<Part> {
        if word.is_pointer() {
            self.cache.recent(word)
        } else {
            Some(naming.shapes.number(word.bits() as u64))
        }
    }

    fn bag_number(&mut self, bag: Word) -> usize {
        let number = self.bags.iter().position(|&known| known == bag).unwrap_or_else(|| {
            self.bags.push(bag);
            self.bags.len() - 1
        });
        self.first_bag_met = self.first_bag_met.min(number);
        number
    }
}

impl Interpreter<'_> {
    /// It may collect, and then only the machine's own roots and the namer's stay good.
    #[inline]
    pub(super) fn name(&mut self, word: Word, naming: &mut Naming) -> Result<Part, Halt> {
        if let Some(name) = self.namer.quick_name(word, naming) {
            return Ok(name);
        }
        match self.meet(word, naming) {
            Some((name, _)) => Ok(name),
            None => self.finish_visits(naming).inspect_err(|_| self.drop_visits(naming)),
        }
    }

    fn finish_visits(&mut self, naming: &mut Naming) -> Result<Part, Halt> {
        let mut named = None;
        loop {
            let Namer { visits, pending, parts, bags, .. } = &mut self.namer;
            let is_too_large = visits.len().max(bags.len()) >= Mark::MOST / 2;
            let Some(visit) = visits.last_mut() else {
                return named.map(|(name, _)| name).ok_or(Halt::TooCostly);
            };
            if naming.is_spent() || is_too_large {
                return Err(Halt::TooCostly);
            }
            if let Some((name, reach)) = named {
                visit.reach.join(reach);
                parts.push(name);
            }
            let has_field = pending.len() > visit.pending;
            named = match pending.pop_if(|_| has_field) {
                Some(field) => {
                    let field = self.force_if_in_body(field, naming)?;
                    self.meet(field, naming)
                }
                None => self.finish_visit(naming)?,
            };
        }
    }

    /// Gives the name of a word, or begins a visit to it.
    #[inline]
    fn meet(&mut self, word: Word, naming: &mut Naming) -> Option<(Part, Reach)> {
        if let Some(name) = self.namer.quick_name(word, naming) {
            return Some((name, Reach::NOTHING));
        }
        let object = self.heap.resolve(word);
        let (header, namer) = (object.header(), &mut self.namer);
        if header == OPEN_BAG {
            naming.work += namer.bags.len() as i64;
            let name = Mark::Bag.with(namer.bag_number(object) as u32);
            return Some((name, Reach { has_bag: true, ..Reach::NOTHING }));
        }
        if let Some(level) = (header == VARIABLE).then(|| probe_level(object)).flatten() {
            return Some((Mark::Probe.with(level), Reach { probes: 1 << level, ..Reach::NOTHING }));
        }
        let depth = namer.visits.len() as u32;
        match namer.cache.get(&self.heap, object) {
            Some(Known::Named { name, probes }) => {
                return Some((name, Reach { probes, ..Reach::NOTHING }));
            }
            Some(Known::Visiting { depth: outermost }) => {
                return Some((
                    Mark::Cycle.with(depth - outermost),
                    Reach { outermost, ..Reach::NOTHING },
                ));
            }
            // Every cycle passes through a closure.
            None if header.tag() == Tag::RECORD => {}
            None => namer.cache.insert(&self.heap, object, Known::Visiting { depth }),
        }
        let work = OBJECT_WORK + FIELD_WORK * header.fields() as i64;
        naming.work += if self.heap.is_young(object) { work } else { work / OLD_DISCOUNT };
        let (pending, parts) = (namer.pending.len(), namer.parts.len());
        let reach = Reach::NOTHING;
        namer.visits.push(Visit { object, header, pending, parts, reach, trial: None });
        namer.parts.push(naming.shapes.number(header.word().bits() as u64));
        let mut fields = object.fields();
        while let Some(field) = fields.next() {
            let Some(name) = namer.quick_name(field, naming) else {
                namer.pending.extend(fields.rev());
                namer.pending.push(field);
                break;
            };
            namer.parts.push(name);
        }
        None
    }

    /// All the fields of the newest visit are named. Gives its name, or goes on to what it reduces to.
    fn finish_visit(&mut self, naming: &mut Naming) -> Result<Option<(Part, Reach)>, Halt> {
        let depth = self.namer.visits.len() - 1;
        let Visit { object, header, parts, mut reach, trial, .. } = self.namer.visits[depth];
        let name = if let Some(trial) = trial {
            let body = &self.namer.parts[parts..];
            let is_usable = reach.is_closed_at(depth + 1);
            reach = trial.reach;
            self.namer.trials.conclude(trial, is_usable.then_some(body), naming.shapes)
        } else {
            let shape = self.intern_fields(header, parts, reach, naming);
            match naming.shapes.note(shape) {
                Some(known) => known,
                None if reach.is_closed_at(depth) && self.begin_trial_of(shape, naming)? => {
                    return Ok(None);
                }
                None => shape.into(),
            }
        };
        // A trial that failed may still have collected.
        let object = self.namer.visits.pop().map_or(object, |visit| visit.object);
        self.namer.parts.truncate(parts);
        if reach.is_closed_at(depth) {
            self.namer.cache.insert(
                &self.heap,
                object,
                Known::Named { name, probes: reach.probes },
            );
            reach.outermost = u32::MAX;
        } else if header.tag() != Tag::RECORD {
            self.namer.cache.remove(&self.heap, object);
        }
        Ok(Some((name, reach)))
    }

    /// A constructor is written as the abstraction that it is, like a function that has had a trial.
    fn intern_fields(
        &mut self,
        header: Header,
        start: usize,
        reach: Reach,
        naming: &mut Naming,
    ) -> ShapeId {
        let parts = &mut self.namer.parts;
        if let Some(arity) = header.tag().arity()
            && let Role::Constructor { chosen } = self.program.blocks[BlockId::of(header)].role
        {
            let first = reach.free_level();
            parts[start] = Mark::binder(first, arity as u32);
            parts.insert(start + 1, Mark::Probe.with(first + u32::from(chosen)));
        }
        let shape = naming.shapes.intern(&parts[start..]);
        parts.truncate(start);
        shape
    }

    /// Says whether the newest visit goes on, with what its object reduces to.
    fn begin_trial_of(&mut self, shape: ShapeId, naming: &mut Naming) -> Result<bool, Fault> {
        let depth = self.namer.visits.len() - 1;
        let Visit { object, reach, .. } = self.namer.visits[depth];
        let Some(trial) = self.run_trial(object, shape, reach, naming)? else { return Ok(false) };
        let visit = &mut self.namer.visits[depth];
        (visit.trial, visit.reach) = (Some(trial), Reach::NOTHING);
        let object = visit.object;
        self.namer.cache.remove(&self.heap, object);
        Ok(true)
    }

    #[cold]
    fn drop_visits(&mut self, naming: &mut Naming) {
        while let Some(Visit { object, trial, .. }) = self.namer.visits.pop() {
            self.namer.cache.remove(&self.heap, object);
            trial.inspect(|&trial| self.namer.trials.abandon(trial, naming.shapes));
        }
    }
}
