//! Exactly the names and integers that a thread may still read, in any of its frames.
//!
//! The code of a process is a stretch of operations. Its free names are the *uses* in that stretch
//! whose name was last bound or used before it. A table of them all could be quadratic in the code, so
//! each list is made when it is first asked for. The JIT makes do with the cheaper [`super::liveness`].

use std::ops::Range;

use index_vec::{IndexVec, index_vec};

use super::Code;
use super::op::{Field, Location, Op};
use crate::core::layout::{Pc, Thread};
use crate::heap::Word;

/// Many `await`s may share one long list of dependents. Such code is not indexed.
const MOST_USES_PER_ITEM: usize = 16;

index_vec::define_index_type! {
    /// Each operation has two: one as it finds its channel, and one as it reads and binds the rest.
    pub(in crate::core) struct Moment = u32;
}

impl Moment {
    /// That of a thread that is about to perform the operation.
    pub fn ready(pc: Pc) -> Self {
        Self::new(2 * pc.index())
    }

    /// That of a thread that waits at it.
    pub fn waiting(pc: Pc) -> Self {
        Self::ready(pc) + 1
    }

    pub fn pc(self) -> Pc {
        Pc::new(self.index() / 2)
    }
}

#[derive(Clone, Copy)]
struct Use {
    moment: Moment,
    /// The depth of the frame that holds the name.
    depth: u32,
    field: Field,
    /// When the name was last bound or used.
    previous: Moment,
    /// The position of the next use whose `previous` is earlier still.
    skip: u32,
}

pub(in crate::core) struct FreeNames {
    uses: Vec<Use>,
    /// For each operation, the last one of the process that begins there.
    ends: IndexVec<Pc, Pc>,
    /// Stretches of `locations`.
    lists: IndexVec<Moment, Option<Range<u32>>>,
    locations: Vec<Location>,
}

impl FreeNames {
    pub fn new(code: &Code) -> Option<Self> {
        let mut ends: IndexVec<Pc, Pc> = code.ops.indices().collect();
        for pc in code.ops.indices().rev() {
            ends[pc] = code.successors(pc).map(|next| ends[next]).max().unwrap_or(pc);
        }
        let lists = index_vec![None; 2 * code.ops.len()];
        Some(Self { uses: uses(code)?, ends, lists, locations: Vec::new() })
    }

    /// In the order of their first use.
    #[inline]
    pub fn at(&mut self, code: &Code, moment: Moment) -> &[Location] {
        let list = self.lists[moment].clone().unwrap_or_else(|| self.list(code, moment));
        &self.locations[list.start as usize..list.end as usize]
    }

    /// What a thread holds in them.
    #[inline]
    pub fn values(
        &mut self,
        code: &Code,
        thread: Thread,
        moment: Moment,
    ) -> impl Iterator<Item = Word> {
        self.at(code, moment).iter().map(move |&name| code.lookup(thread, name))
    }

    pub fn forget_lists(&mut self) {
        if !std::mem::take(&mut self.locations).is_empty() {
            self.lists.raw.fill(None);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.uses[..])
            + size_of_val(self.ends.as_raw_slice())
            + size_of_val(self.lists.as_raw_slice())
            + self.locations.capacity() * size_of::<Location>()
    }

    #[cold]
    fn list(&mut self, code: &Code, moment: Moment) -> Range<u32> {
        let (start, depth, end) =
            (self.locations.len(), code.depth(moment.pc()), self.ends[moment.pc()]);
        let mut position = self.uses.partition_point(|it| it.moment < moment);
        while let Some(&next) = self.uses.get(position).filter(|it| it.moment.pc() <= end) {
            if next.previous < moment {
                self.locations.push(Location { frames_up: depth - next.depth, field: next.field });
                position += 1;
            } else {
                position = next.skip as usize;
            }
        }
        self.lists[moment].insert(start as u32..self.locations.len() as u32).clone()
    }
}

/// Those of the program, in the order of the code.
fn uses(code: &Code) -> Option<Vec<Use>> {
    let items = code.ops.len() + code.tables.postfix.len() + code.core.lists.len();
    let mut uses: Vec<Use> = Vec::new();
    // By depth and field, when each name in scope was last bound or used.
    let mut latest: Vec<Vec<Moment>> = Vec::new();
    // The uses that have no `skip` yet.
    let mut unskipped: Vec<usize> = Vec::new();
    for (pc, &op) in code.ops.iter_enumerated().skip(code.main.index()) {
        if let Op::Frame(size) = op {
            latest.resize(size.depth as usize, Vec::new());
            latest.push(vec![Moment::waiting(pc); size.fields as usize]);
            continue;
        }
        let own_depth = code.depth(pc);
        let mut note = |moment, Location { frames_up, field }| {
            let depth = own_depth - frames_up;
            let previous = std::mem::replace(&mut latest[depth as usize][field.index()], moment);
            while let Some(earlier) = unskipped.pop_if(|&mut it| previous < uses[it].previous) {
                uses[earlier].skip = uses.len() as u32;
            }
            unskipped.push(uses.len());
            uses.push(Use { moment, depth, field, previous, skip: u32::MAX });
        };
        op.action().inspect(|&(_, channel)| note(Moment::ready(pc), channel));
        code.operands(pc, |location| note(Moment::waiting(pc), location));
        code.dependents(pc).for_each(|location| note(Moment::waiting(pc), location));
        if let Some(field) = op.binds() {
            latest[own_depth as usize][field.index()] = Moment::waiting(pc);
        }
        if uses.len() > MOST_USES_PER_ITEM * items {
            return None;
        }
    }
    Some(uses)
}
