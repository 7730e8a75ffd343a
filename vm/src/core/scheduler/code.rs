//! A process in the form that the scheduler runs, which its threads of search share.

use index_vec::IndexVec;
use lampi_ir::bytecode::{Core, CoreCode, Label, Level, List, ListId, walk};

use super::assemble::{Assembler, Binding, Bindings, Scope};
use super::op::{Op, Pc, Tables};
use super::script::Scripts;
use super::sequel::{Sequel, sequels};
use crate::heap::chain::Chain;

pub(crate) struct Code<'a> {
    pub(super) core: &'a CoreCode,
    pub(super) ops: IndexVec<Pc, Op>,
    pub(super) sequels: IndexVec<Pc, Sequel>,
    pub(super) tables: Tables,
    pub(super) bindings: Bindings,
    pub(super) chain: Chain,
    pub(super) scripts: Scripts,
    /// The frame of the free names. The observer's operations come before it, the program's after.
    pub(super) main: Pc,
    /// The first operation of each instruction, so that an error can name its place.
    pub(super) starts: Vec<Pc>,
}

impl<'a> Code<'a> {
    pub(crate) fn new(core: &'a CoreCode) -> Self {
        let mut out = Assembler::new();
        let scripts = Scripts::write(&mut out);
        out.scope = Scope::EMPTY;
        let main = out.start_frame();
        for &name in &core.free {
            let field = out.field();
            out.bind(field, Some(name));
        }
        let starts = write_program(core, &mut out);
        let Assembler { ops, mut tables, bindings, deepest, .. } = out;
        tables.branches.iter_mut().for_each(|branches| branches.sort_by_key(|branch| branch.0));
        Self {
            core,
            sequels: sequels(&ops),
            ops,
            tables,
            bindings,
            chain: Chain::new(deepest),
            scripts,
            main,
            starts,
        }
    }
}

fn write_program(core: &CoreCode, out: &mut Assembler) -> Vec<Pc> {
    let mut starts = Vec::with_capacity(core.code.len());
    // The instructions with several parts that are not yet complete, each with its operation.
    let mut forks: Vec<(usize, Pc, Scope)> = Vec::new();
    let mut permutes: Vec<(usize, Vec<(Level, Binding)>)> = Vec::new();
    let places = walk(&core.code, core.free.len() as u32);
    for (at, (&instruction, place)) in core.code.iter().zip(places).enumerate() {
        if let Some(parent) = place.parent {
            while let Some((_, hidden)) = permutes.pop_if(|permute| permute.0 > parent) {
                hidden.into_iter().for_each(|(level, binding)| out.rebind(level, binding));
            }
            while forks.pop_if(|fork| fork.0 > parent).is_some() {}
            if let Some(&(_, pc, scope)) = forks.last().filter(|fork| fork.0 == parent) {
                out.scope = scope;
                match instruction {
                    Core::Branch { label } => out.attach(pc, label),
                    _ => out.attach(pc, Label::Number(place.part as u32)),
                }
            }
        }
        starts.push(out.here());
        if let Core::Permute { names } = instruction {
            let mut names: Vec<_> = levels(core, names, place.depth).collect();
            names.sort_unstable_by_key(|level| level.0);
            names.dedup();
            permutes.push((at, out.permute(&names)));
        } else if let Some(pc) = write(core, instruction, out) {
            forks.push((at, pc, out.scope));
        }
    }
    starts
}

/// Gives the operation, if the instruction has several parts.
fn write(core: &CoreCode, instruction: Core, out: &mut Assembler) -> Option<Pc> {
    match instruction {
        Core::Par => return Some(out.push(Op::Par { right: out.here() })),
        Core::Choose { .. } => {
            let table = out.table();
            return Some(out.push(Op::Choose(table)));
        }
        Core::Case { channel, .. } => {
            let table = out.table();
            return Some(out.prefix(channel, |channel| Op::Case(channel, table)));
        }
        Core::Branch { .. } | Core::Permute { .. } => {}
        // The scheduler has no operations for these yet, and ends the thread.
        Core::Instance { .. } | Core::Put { .. } | Core::Get { .. } | Core::If { .. } => {
            out.push(Op::Zero);
            instruction.binds().into_iter().for_each(|name| {
                _ = out.binder(Some(name), |_, field| Op::New(field));
            });
        }
        Core::Zero => _ = out.push(Op::Zero),
        Core::Ok => _ = out.push(Op::Ok),
        Core::Forward { left, right } => out.forward(left, right),
        Core::New { name } => _ = out.binder(Some(name), |_, field| Op::New(field)),
        Core::Send { channel, name } => _ = out.binding(Op::Send, channel, Some(name)),
        Core::Recv { channel, name } => _ = out.binding(Op::Recv, channel, Some(name)),
        Core::Call { channel, name } => _ = out.binding(Op::Call, channel, Some(name)),
        Core::Serve { channel, name } => _ = out.serve(channel, Some(name)),
        Core::Select { channel, label } => _ = out.prefix(channel, |on| Op::Select(on, label)),
        Core::Close { channel } => _ = out.prefix(channel, Op::Close),
        Core::Wait { channel } => _ = out.prefix(channel, Op::Wait),
        Core::Some { channel } => _ = out.prefix(channel, Op::Some),
        Core::None { channel } => _ = out.prefix(channel, Op::None),
        Core::Await { channel, dependents } => {
            let is_empty = core.lists[dependents.0 as usize] == List::Empty;
            let levels = if is_empty { 0 } else { out.scope.levels };
            out.prefix(channel, |channel| Op::Await { channel, dependents, levels });
        }
    }
    None
}

/// The names of a list that are among the first `in_scope` levels.
pub(super) fn levels(core: &CoreCode, list: ListId, in_scope: u32) -> impl Iterator<Item = Level> {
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
