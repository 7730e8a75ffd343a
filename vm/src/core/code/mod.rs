//! A process in the form that the machine runs, which its threads of search share.

mod assemble;
mod free_names;
mod liveness;
mod lookahead;
mod observer;
mod op;
mod translate;

use std::sync::{Arc, OnceLock};

use index_vec::IndexVec;
use lampi_ir::bytecode::{CoreCode, DefinitionId, Label, Level, List, ListId};

use super::layout::{Pc, Thread};
use crate::heap::Word;
use crate::heap::chain::Chain;
use crate::run::budget::{Account, Budget};
use crate::run::machine::Fault;
use assemble::{Assembler, Bindings};
pub(super) use free_names::{FreeNames, Moment};
#[cfg(feature = "jit")]
pub(super) use liveness::Fields;
pub(super) use liveness::Liveness;
pub(super) use lookahead::NextAction;
use observer::ObserverCode;
pub(super) use op::{Field, FrameSize, Location, Op, Ops, Postfix, Report, TableId, Tables};
use translate::Translation;

/// About what an instruction or a name takes in all the tables of a [`Code`].
const BYTES_PER_ITEM: usize = 96;

pub(crate) struct Code<'a> {
    pub(super) core: &'a CoreCode,
    pub(super) ops: IndexVec<Pc, Op>,
    /// For each operation, the one that starts the frame of a thread that is at it.
    pub(super) frames: IndexVec<Pc, Pc>,
    pub(super) next_actions: IndexVec<Pc, NextAction>,
    pub(super) tables: Tables,
    pub(super) bindings: Bindings,
    pub(super) chain: Chain,
    pub(super) observer: ObserverCode,
    /// The frame of the free names. The observer's operations come before it, the program's after.
    pub(super) main: Pc,
    /// The frame of each definition.
    definitions: Vec<Pc>,
    /// The first operation of each instruction.
    starts: Vec<Pc>,
    liveness: OnceLock<Liveness>,
    _account: Account,
}

impl<'a> Code<'a> {
    pub(crate) fn new(core: &'a CoreCode, budget: &Arc<Budget>) -> Result<Self, Fault> {
        let mut account = Account::new(budget);
        let parameters: usize = core.definitions.iter().map(|it| 1 + it.parameters.len()).sum();
        let items = core.code.len() + core.free.len() + parameters;
        account.charge(items * BYTES_PER_ITEM + core.operations.len() * size_of::<Postfix>())?;
        let mut out = Assembler::new();
        let observer = ObserverCode::write(&mut out);
        let Translation { main, definitions, starts } =
            Translation::write(core, &mut out, &mut account)?;
        let Assembler { ops, frames, mut tables, bindings, deepest, .. } = out;
        tables.branches.iter_mut().for_each(|branches| branches.sort_by_key(|branch| branch.0));
        Ok(Self {
            core,
            next_actions: lookahead::next_actions(&ops),
            ops,
            frames,
            tables,
            bindings,
            chain: Chain::new(deepest),
            observer,
            main,
            definitions,
            starts,
            liveness: Default::default(),
            _account: account,
        })
    }

    /// Worked out when it is first needed, which in most short runs is never.
    pub(super) fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::new(self))
    }

    /// The operation that starts a definition's frame. Its body follows.
    #[inline(always)]
    pub(super) fn definition(&self, definition: DefinitionId) -> Pc {
        self.definitions[definition.0 as usize]
    }

    /// The position of the definition that `pc` lies in.
    pub(super) fn definition_around(&self, pc: Pc) -> Option<usize> {
        self.definitions.partition_point(|&start| start <= pc).checked_sub(1)
    }

    /// The fields of the parameters of the definition whose frame starts at `start`.
    #[cfg(feature = "jit")]
    pub(super) fn parameters(&self, start: Pc) -> impl Iterator<Item = Field> + use<> {
        let definition = self.definition_around(start).map(|at| &self.core.definitions[at]);
        let count = definition.map_or(0, |definition| definition.parameters.len());
        (self.frame_size(start).first_slot()..).take(count).map(Field)
    }

    /// The size of the frame that the operation at `start` starts.
    #[inline(always)]
    pub(super) fn frame_size(&self, start: Pc) -> FrameSize {
        let Op::Frame(size) = self.ops[start] else { unreachable!("no frame starts here") };
        size
    }

    /// The depth of the frame of a thread at `pc`.
    pub(super) fn depth(&self, pc: Pc) -> u32 {
        self.frame_size(self.frames[pc]).depth
    }

    /// The position of the instruction that `pc` is a part of, unless it is the observer's.
    pub(super) fn instruction(&self, pc: Pc) -> Option<usize> {
        self.starts.partition_point(|&start| start <= pc).checked_sub(1)
    }

    #[inline(always)]
    pub(super) fn lookup(&self, thread: Thread, Location { frames_up, field }: Location) -> Word {
        let frame = match frames_up {
            0 => thread.frame,
            _ => self.chain.above(thread.frame, frames_up),
        };
        frame.field(field.index())
    }

    /// The names that get a `none` if the `await` at `pc` does.
    pub(super) fn dependents(&self, pc: Pc) -> impl Iterator<Item = Location> {
        let list = match self.ops[pc] {
            Op::Await { dependents, levels: in_scope @ 1.., .. } => Some((dependents, in_scope)),
            _ => None,
        };
        let levels =
            list.into_iter().flat_map(|(list, in_scope)| levels(self.core, list, in_scope));
        levels.map(move |level| self.bindings.location(level, pc, self.depth(pc)))
    }

    /// What the operation at `pc` reads, but for its channel and its dependents.
    pub(super) fn operands(&self, pc: Pc, mut visit: impl FnMut(Location)) {
        match self.ops[pc] {
            Op::Forward(left, right) => [left, right].into_iter().for_each(visit),
            Op::SelectNumber(_, field) => visit(Location::local(field)),
            Op::Permute { names, .. } | Op::Report(_, names) => {
                self.tables.names[names].iter().copied().for_each(visit)
            }
            Op::Instance(_, operands)
            | Op::Evaluate(operands, _)
            | Op::Put(_, operands)
            | Op::If { operands, .. } => {
                for &operation in self.tables.postfix(operands) {
                    if let Postfix::Load(location) = operation {
                        visit(location);
                    }
                }
            }
            _ => {}
        }
    }

    /// The operations that may follow the one at `pc` in the same body. They all come later.
    pub(super) fn successors(&self, pc: Pc) -> impl Iterator<Item = Pc> {
        let (next, other, branches): (_, _, &[(Label, Pc)]) = match self.ops[pc] {
            Op::Zero | Op::Ok | Op::Forward(..) | Op::Close(_) | Op::None(_) => (false, None, &[]),
            Op::Instance(..) | Op::Report(..) => (false, None, &[]),
            Op::Choose(table) | Op::Case(_, table) => (false, None, &self.tables.branches[table]),
            Op::Par { right: other }
            | Op::Ask { refused: other, .. }
            | Op::If { otherwise: other, .. } => (true, Some(other), &[]),
            _ => (true, None, &[]),
        };
        next.then_some(pc + 1).into_iter().chain(other).chain(branches.iter().map(|it| it.1))
    }
}

/// The names of a list that are among the first `in_scope` levels.
fn levels(core: &CoreCode, list: ListId, in_scope: u32) -> impl Iterator<Item = Level> {
    let (mut next, mut later) = (Some(list), Vec::new());
    std::iter::from_fn(move || {
        loop {
            match core.lists[next.take().or_else(|| later.pop())?.0 as usize] {
                List::One(level) if level.0 < in_scope => return Some(level),
                List::One(_) | List::Empty => {}
                List::Join(left, right) => {
                    next = Some(left);
                    later.push(right);
                }
            }
        }
    })
}
