//! From a program's instructions to operations.

use lampi_ir::bytecode::{Core, CoreCode, Label, Level, List, Operands, Operation};

use super::assemble::{Assembler, Binding, NAMES_IN_A_FRAME, Visible};
use super::levels;
use super::op::{Location, Op, Postfix};
use crate::core::layout::Pc;
use crate::run::budget::Account;
use crate::run::machine::Fault;

/// How often the deadline is looked at.
const INSTRUCTIONS_BETWEEN_CHECKS: usize = 1 << 14;

/// Where the parts of a program have gone.
pub(super) struct Translation {
    pub main: Pc,
    pub definitions: Vec<Pc>,
    pub starts: Vec<Pc>,
}

impl Translation {
    pub fn write(
        core: &CoreCode,
        out: &mut Assembler,
        account: &mut Account,
    ) -> Result<Self, Fault> {
        out.tables.postfix = vec![Postfix::Negate; core.operations.len()];
        let main = out.start_root(true);
        core.free.iter().for_each(|&name| _ = out.parameter(Some(name)));
        let (mut definitions, mut starts) = (Vec::new(), Vec::with_capacity(core.code.len()));
        // The instructions with several parts that are not yet complete, each with its operation.
        let mut forks: Vec<(usize, Pc, Visible)> = Vec::new();
        let mut permutes: Vec<(usize, Vec<(Level, Binding)>)> = Vec::new();
        for (at, (&instruction, site)) in core.code.iter().zip(core.walk()).enumerate() {
            if let Some(parent) = site.parent {
                while let Some((_, hidden)) = permutes.pop_if(|permute| permute.0 > parent) {
                    hidden.into_iter().for_each(|(level, binding)| out.rebind(level, binding));
                }
                while forks.pop_if(|fork| fork.0 > parent).is_some() {}
                if let Some(&(_, pc, visible)) = forks.last().filter(|fork| fork.0 == parent) {
                    out.return_to(pc, visible);
                    match instruction {
                        Core::Branch { label } => out.attach(pc, label),
                        _ => out.attach(pc, Label::Number(site.part as u32)),
                    }
                }
            } else if at > 0 {
                (forks, permutes) = Default::default();
                definitions.push(start_definition(core, definitions.len(), out));
            }
            starts.push(out.here());
            if at % INSTRUCTIONS_BETWEEN_CHECKS == 0 {
                account.check()?;
            }
            if let Core::Permute { names } = instruction {
                let mut names: Vec<_> = levels(core, names, site.depth).collect();
                names.sort_unstable_by_key(|level| level.0);
                names.dedup();
                // Many `permute`s may share one long list.
                account.charge(names.len() * super::BYTES_PER_ITEM)?;
                permutes.push((at, out.permute(&names)));
            } else if let Some(pc) = write(core, instruction, out) {
                forks.push((at, pc, out.visible));
            }
        }
        Ok(Self { main, definitions, starts })
    }
}

fn start_definition(core: &CoreCode, position: usize, out: &mut Assembler) -> Pc {
    let definition = &core.definitions[position];
    let end = core.definitions.get(position + 1).map_or(core.code.len(), |it| it.start as usize);
    let body = &core.code[definition.start as usize..end];
    let binders = body.iter().filter(|it| it.binds().is_some() || matches!(it, Core::Put { .. }));
    let has_inner_frames = binders.count() > NAMES_IN_A_FRAME as usize
        || body.iter().any(|it| matches!(it, Core::Serve { .. } | Core::Permute { .. }));
    let start = out.start_root(has_inner_frames);
    definition.parameters.iter().for_each(|parameter| _ = out.parameter(Some(parameter.name)));
    start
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
        Core::If { comparison, operands } => {
            write_operands(core, operands, out);
            return Some(out.push(Op::If { comparison, operands, otherwise: out.here() }));
        }
        Core::Branch { .. } | Core::Permute { .. } => {}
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
            let levels = if is_empty { 0 } else { out.visible.levels };
            out.prefix(channel, |channel| Op::Await { channel, dependents, levels });
        }
        Core::Instance { definition, arguments } => {
            write_operands(core, arguments, out);
            out.push(Op::Instance(definition, arguments));
        }
        Core::Put { channel, value } => write_put(core, channel, value, out),
        Core::Get { channel, name } => _ = out.binding(Op::Get, channel, Some(name)),
    }
    None
}

/// The value is worked out before the thread waits, and kept in a field if that took any work.
fn write_put(core: &CoreCode, channel: Level, mut value: Operands, out: &mut Assembler) {
    let field = (value.length > 1).then(|| out.field_with_room());
    write_operands(core, value, out);
    if let Some(field) = field {
        out.push(Op::Evaluate(value, field));
        value = Operands { start: out.tables.postfix.len() as u32, length: 1 };
        out.tables.postfix.push(Postfix::Load(Location::local(field)));
    }
    out.prefix(channel, |on| Op::Put(on, value));
}

fn write_operands(core: &CoreCode, operands: Operands, out: &mut Assembler) {
    for (at, &operation) in (operands.start as usize..).zip(core.operations_of(operands)) {
        out.tables.postfix[at] = match operation {
            Operation::Channel(level) | Operation::Variable(level) => {
                Postfix::Load(out.location(level))
            }
            Operation::Integer(value) => Postfix::Constant(value),
            Operation::Negate => Postfix::Negate,
            Operation::Apply(operator) => Postfix::Apply(operator),
        };
    }
}
