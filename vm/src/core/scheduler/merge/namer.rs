//! What the machine keeps from one name to the next, and how it hears of writes and collections.

use std::cell::OnceCell;

use super::boundary::Cut;
use super::calls::Failures;
use super::describe::{Described, Description, Sources};
use super::roots::Roots;
use super::values::Values;
use crate::core::code::{Code, FreeNames};
use crate::core::scheduler::Scheduler;
use crate::heap::{Header, Tracer, Word};
use crate::run::Merge;
use crate::run::merging::Naming;
use crate::run::shapes::Renumbering;

/// The writes that may wait for review, beside two for each object that the seals know.
const FEW_WRITES: usize = 256;
/// Up to about this many nodes, writing them out costs less than sealing them.
const NEAR_NODES: usize = 12;
/// [`Merge::Always`] is for tests, whose states are small.
const FORCED_NEAR_NODES: usize = 2;

/// The three meet the same nodes in different orders, and so cannot share their seals.
#[derive(Default)]
pub(super) struct Descriptions {
    pub state: Description,
    /// A call, and then its caller.
    pub call: Description,
    /// What those two have in common.
    pub shared: Description,
}

impl Descriptions {
    fn all(&mut self) -> [&mut Description; 3] {
        [&mut self.state, &mut self.call, &mut self.shared]
    }
}

#[derive(Default)]
pub(in crate::core::scheduler) struct Namer {
    pub(super) descriptions: Descriptions,
    /// Whether any description has met more than the near nodes, and so must hear of writes.
    has_seals: bool,
    /// Channels that it has heard of, each with its header before the write.
    writes: Vec<(Word, Header)>,
    most_writes: usize,
    /// Names that the last description found at the end of many links.
    pub(super) long_links: Vec<Word>,
    pub(super) is_forced: bool,
    free_names: OnceCell<Option<FreeNames>>,
    /// The call that has been named.
    pub(super) named_call: Option<(Cut, Described)>,
    /// A channel with an earlier stamp has not been written to since the last choice.
    pub(super) stamp_at_choice: usize,
    /// The same since the last name.
    stamp_at_name: usize,
    pub(super) failures: Failures,
    pub(super) values: Values,
    /// Counts the times that shapes have been renumbered.
    pub(super) generation: u32,
}

impl Namer {
    pub fn new(merge: Merge) -> Self {
        Self { is_forced: merge == Merge::Always, ..Self::default() }
    }

    /// Comes after a write to a channel that had this header. Only the first since the last name is news.
    #[inline]
    pub fn note_channel_write(&mut self, channel: Word, header: Header) {
        if self.has_seals && header.code() < self.stamp_at_name {
            self.writes.push((channel, header));
            if self.writes.len() > self.most_writes {
                self.review_writes();
            }
        }
    }

    /// Tells the seals of the writes that the search has not undone. Comes before a name or a collection.
    #[inline(never)]
    pub fn review_writes(&mut self) {
        for (channel, header) in self.writes.drain(..).filter(|it| it.0.header() != it.1) {
            self.descriptions.all().into_iter().for_each(|it| it.seals.suspect(channel, header));
        }
    }

    pub fn note_group_write(&mut self, group: Word) {
        if self.has_seals {
            self.descriptions.all().into_iter().for_each(|it| it.seals.note_write(group));
        }
    }

    /// Comes after the last root of a collection.
    pub fn follow_objects(&mut self, tracer: &mut Tracer) {
        self.long_links.clear();
        if self.has_seals {
            tracer.close();
            self.descriptions.all().into_iter().for_each(|it| it.seals.follow_objects(tracer));
        }
    }

    pub fn free_names(&mut self, code: &Code) -> Option<&mut FreeNames> {
        self.free_names.get_or_init(|| FreeNames::new(code));
        self.free_names.get_mut()?.as_mut()
    }

    /// The machine has just taken this stamp.
    pub(super) fn begin_name(&mut self, stamp: usize) {
        self.review_writes();
        self.long_links.clear();
        self.stamp_at_name = stamp;
    }

    pub(super) fn renumber(&mut self, numbers: &Renumbering) {
        (self.descriptions, self.has_seals, self.writes) = Default::default();
        self.generation += 1;
        self.values.renumber(numbers);
        self.free_names.get_mut().into_iter().flatten().for_each(FreeNames::forget_lists);
    }

    pub(super) fn bytes(&self) -> usize {
        let Self { descriptions: Descriptions { state, call, shared }, values, .. } = self;
        let names = self.free_names.get().and_then(Option::as_ref).map_or(0, FreeNames::bytes);
        let writes = self.writes.capacity() * size_of::<(Word, Header)>();
        state.bytes() + call.bytes() + shared.bytes() + values.bytes() + names + writes
    }
}

impl Scheduler<'_> {
    pub(super) fn with_sources<R>(
        &mut self,
        naming: &mut Naming,
        describe: impl FnOnce(&mut Descriptions, &mut Sources, &Roots) -> Option<R>,
    ) -> Option<R> {
        self.namer.free_names(self.code)?;
        let spare_bytes = naming.most_bytes.saturating_sub(self.namer.bytes());
        let offers = self.open_offers();
        let Self { code, heap, namer, ready, preempted, .. } = self;
        let roots = Roots { ready, preempted, offers };
        let free_names = namer.free_names.get_mut()?.as_mut()?;
        let near_nodes = if namer.is_forced { FORCED_NEAR_NODES } else { NEAR_NODES };
        let long_links = &mut namer.long_links;
        let mut from =
            Sources { code, heap, free_names, naming, long_links, near_nodes, spare_bytes };
        let result = describe(&mut namer.descriptions, &mut from, &roots);
        let known: usize = namer.descriptions.all().iter().map(|it| it.seals.objects()).sum();
        (namer.has_seals, namer.most_writes) = (known > 0, FEW_WRITES + 2 * known);
        result
    }
}
