//! Core instructions as the scheduler runs them: a flat list, in which each name is a place in a frame.

use index_vec::{IndexSlice, IndexVec};
use lampi_ir::bytecode::{Label, ListId};

index_vec::define_index_type! {
    /// The position of an operation. What follows a prefix is at the next one.
    pub(super) struct Pc = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}
index_vec::define_index_type! {
    /// The branches of a `case`, the summands of a sum or a row of names.
    pub(super) struct TableId = u32;
}

pub(super) type Ops = IndexSlice<Pc, [Op]>;

/// A field of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field(pub u32);

/// Where a copy of a server keeps the name that it was called with.
pub(super) const SESSION: Field = Field(crate::heap::chain::FIRST_SLOT as u32);

/// Where a name is kept, seen from the frame of the operation that uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub frames_up: u32,
    pub field: Field,
}

/// With a fixed layout, the channel is at one offset in every action.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub(super) enum Op {
    /// Starts a frame for the names that are bound from here on.
    Frame {
        depth: u32,
        names: u32,
    },
    Zero,
    Ok,
    Par {
        right: Pc,
    },
    Choose(TableId),
    New(Field),
    Forward(Place, Place),
    Send(Place, Field),
    Recv(Place, Field),
    /// The next operation starts a frame, whose first field is the session.
    Serve(Place),
    Call(Place, Field),
    Select(Place, Label),
    Case(Place, TableId),
    Close(Place),
    Wait(Place),
    Some(Place),
    None(Place),
    /// Only the first `levels` of the dependents are in scope.
    Await {
        channel: Place,
        dependents: ListId,
        levels: u32,
    },
    /// The next operation starts a frame whose first fields are the permuted names.
    Permute {
        names: TableId,
        is_late: bool,
    },

    /// The observer's `await`, which goes on at `refused` after a `none`.
    Ask {
        channel: Place,
        refused: Pc,
    },
    /// The observer's `select`, whose label is the number in a field.
    SelectNumber(Place, Field),
    /// The observer's `case`, which takes any number and puts it in a field.
    CaseNumber(Place, Field),
    /// Ends a thread of the observer with a report of three words.
    Report(Report, TableId),
}

/// What a thread of the observer has found, with the words that it passes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Report {
    /// A variable is at the head: the variable, the slot or else 0, the channel.
    Head,
    /// A variable was shared once more: its channel `x^l`, the variable, the count before.
    Shared,
    /// A waiting bag has one more resource: its two channels, and the resource's.
    Resource,
    /// A waiting bag has no more resources: its server, and a session with that server.
    Slots,
    /// A part of the input is wanted: the part, and the channel to offer it on.
    Input,
}

#[derive(Default)]
pub(super) struct Tables {
    /// Sorted by label. The summands of a sum are numbered from 0.
    pub branches: IndexVec<TableId, Vec<(Label, Pc)>>,
    pub names: IndexVec<TableId, Vec<Place>>,
}

impl Tables {
    #[inline(always)]
    pub fn branch(&self, table: TableId, label: Label) -> Option<Pc> {
        let branches = &self.branches[table];
        if let Label::Number(number) = label
            && let Some(&(found, pc)) = branches.get((number as usize).wrapping_sub(1))
            && found == label
        {
            return Some(pc);
        }
        let found = branches.binary_search_by_key(&label, |branch| branch.0);
        found.ok().map(|position| branches[position].1)
    }
}
