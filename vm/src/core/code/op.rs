//! Core instructions as the machine runs them: a flat list, in which each name is a field of a frame.

use index_vec::{IndexSlice, IndexVec};
use lampi_ir::bytecode::{DefinitionId, Label, ListId, Operands};
use lampi_ir::integer::{Comparison, Operator};

use crate::core::layout::{Pc, State};
use crate::heap::chain::FIRST_SLOT;

index_vec::define_index_type! {
    /// The branches of a `case`, the summands of a sum or a row of names.
    pub(in crate::core) struct TableId = u32;
}

pub(in crate::core) type Ops = IndexSlice<Pc, [Op]>;

/// A field of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::core) struct Field(pub u32);

impl Field {
    /// Where a copy of a server keeps the name that it was called with.
    pub const SESSION: Self = Self(FIRST_SLOT as u32);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a name or an integer is kept, seen from the frame of the operation that uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::core) struct Location {
    pub frames_up: u32,
    pub field: Field,
}

impl Location {
    pub const fn local(field: Field) -> Self {
        Self { frames_up: 0, field }
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::core) struct FrameSize {
    /// The outermost frame is at 1. A frame at 0 has no links, and no frame inside it.
    pub depth: u32,
    /// With the links.
    pub fields: u32,
}

impl FrameSize {
    /// The first field after the links.
    #[inline(always)]
    pub fn first_slot(self) -> u32 {
        if self.depth == 0 { 0 } else { FIRST_SLOT as u32 }
    }
}

/// With a fixed layout, the channel is at one offset in every action.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub(in crate::core) enum Op {
    /// Starts a frame for the names that are bound from here on.
    Frame(FrameSize),
    Zero,
    Ok,
    Par {
        right: Pc,
    },
    Choose(TableId),
    New(Field),
    Forward(Location, Location),
    Send(Location, Field),
    Recv(Location, Field),
    /// The next operation starts a frame, whose first field is the session.
    Serve(Location),
    Call(Location, Field),
    Select(Location, Label),
    Case(Location, TableId),
    Close(Location),
    Wait(Location),
    Some(Location),
    None(Location),
    /// Only the first `levels` of the dependents are in scope.
    Await {
        channel: Location,
        dependents: ListId,
        levels: u32,
    },
    /// The next operation starts a frame whose first fields are the permuted names.
    Permute {
        names: TableId,
        is_late: bool,
    },

    /// The definition starts with a frame whose first fields are its parameters.
    Instance(DefinitionId, Operands),
    /// Works out the expression of the `put` that follows.
    Evaluate(Operands, Field),
    /// Its operands are one constant or one variable.
    Put(Location, Operands),
    Get(Location, Field),
    If {
        comparison: Comparison,
        operands: Operands,
        otherwise: Pc,
    },

    /// The observer's `await`, which goes on at `refused` after a `none`.
    Ask {
        channel: Location,
        refused: Pc,
    },
    /// The observer's `select`, whose label is the number in a field.
    SelectNumber(Location, Field),
    /// The observer's `case`, which takes any number and puts it in a field.
    CaseNumber(Location, Field),
    /// Ends a thread of the observer with a report of three words.
    Report(Report, TableId),
}

impl Op {
    /// What it does on a channel, and where it finds that.
    pub fn action(self) -> Option<(State, Location)> {
        Some(match self {
            Self::Send(on, _) => (State::Send, on),
            Self::Recv(on, _) => (State::Recv, on),
            Self::Serve(on) => (State::Serve, on),
            Self::Call(on, _) => (State::Call, on),
            Self::Select(on, _) | Self::SelectNumber(on, _) => (State::Select, on),
            Self::Case(on, _) | Self::CaseNumber(on, _) => (State::Case, on),
            Self::Close(on) => (State::Close, on),
            Self::Wait(on) => (State::Wait, on),
            Self::Some(on) => (State::Some, on),
            Self::None(on) => (State::None, on),
            Self::Await { channel, .. } | Self::Ask { channel, .. } => (State::Await, channel),
            Self::Put(on, _) => (State::Put, on),
            Self::Get(on, _) => (State::Get, on),
            _ => return None,
        })
    }

    /// The channel of an operation that often ends its thread or makes it wait, and wakes no other.
    pub fn brief_on(self) -> Option<Location> {
        match self {
            Self::Forward(on, _) | Self::Serve(on) | Self::None(on) => Some(on),
            Self::Await { channel, .. } => Some(channel),
            _ => None,
        }
    }

    /// Whether it is an `await` that a `none` ends without a trace.
    #[inline(always)]
    pub fn has_no_dependents(self) -> bool {
        matches!(self, Self::Await { levels: 0, .. })
    }

    /// The field of its own frame that it writes.
    #[inline(always)]
    pub fn binds(self) -> Option<Field> {
        match self {
            Self::Send(_, field)
            | Self::Recv(_, field)
            | Self::Call(_, field)
            | Self::Get(_, field)
            | Self::CaseNumber(_, field)
            | Self::New(field)
            | Self::Evaluate(_, field) => Some(field),
            _ => None,
        }
    }
}

/// One operation of an expression in postfix. It has the position of the bytecode's own.
#[derive(Clone, Copy, Debug)]
pub(in crate::core) enum Postfix {
    Constant(i64),
    /// An integer, or a name that is passed to a definition.
    Load(Location),
    Negate,
    Apply(Operator),
}

/// What a thread of the observer has found, with the words that it passes.
#[derive(Clone, Copy, Debug)]
pub(in crate::core) enum Report {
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
pub(in crate::core) struct Tables {
    /// Sorted by label. The summands of a sum are numbered from 0.
    pub branches: IndexVec<TableId, Vec<(Label, Pc)>>,
    pub names: IndexVec<TableId, Vec<Location>>,
    pub postfix: Vec<Postfix>,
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

    #[inline(always)]
    pub fn postfix(&self, Operands { start, length }: Operands) -> &[Postfix] {
        &self.postfix[start as usize..][..length as usize]
    }
}
