//! The listing of a verified program: one instruction a line, with its parts indented.

use std::fmt::{self, Display, Formatter};

use super::{
    CoreCode, Definition, Instruction, Level, List, Operand, Operands, Operation, Program,
    ProtocolCode, walk,
};
use crate::integer::Sort;

/// Deeper code is indented no further, so that a listing is linear in the size of the program.
const DEEPEST_INDENT: u8 = 24;

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if !self.input.is_empty() {
            writeln!(out, "input: {} bytes", self.input.len())?;
        }
        self.protocol.iter().try_for_each(|half| list_protocol(out, half))?;
        self.core.iter().try_for_each(|half| list_core(out, half))
    }
}

impl Display for Level {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "%{}", self.0)
    }
}

fn list_protocol(out: &mut Formatter, protocol: &ProtocolCode) -> fmt::Result {
    writeln!(out, "protocol:")?;
    for (level, variable) in (0..).map(Level).zip(&protocol.free) {
        writeln!(out, "  free {level} {} shared={}", variable.name, variable.shared)?;
    }
    list_code(out, &protocol.code, 0, protocol.free.len() as u32, None)
}

fn list_core(out: &mut Formatter, core: &CoreCode) -> fmt::Result {
    writeln!(out, "core:")?;
    for (level, &name) in (0..).map(Level).zip(&core.free) {
        let kind = if core.term == Some(level) { "term" } else { "free" };
        writeln!(out, "  {kind} {level} {}", core.text(name))?;
    }
    for (at, list) in core.lists.iter().enumerate() {
        match list {
            List::Empty => writeln!(out, "  list #{at} empty"),
            List::One(level) => writeln!(out, "  list #{at} {level}"),
            List::Join(left, right) => writeln!(out, "  list #{at} #{} #{}", left.0, right.0),
        }?;
    }
    core.bodies().try_for_each(|body| {
        body.definition.iter().try_for_each(|definition| list_definition(out, core, definition))?;
        list_code(out, &core.code[body.code.clone()], body.code.start, body.depth, Some(core))
    })
}

fn list_definition(out: &mut Formatter, core: &CoreCode, definition: &Definition) -> fmt::Result {
    writeln!(out, "definition {}:", core.text(definition.name))?;
    (0..).map(Level).zip(&definition.parameters).try_for_each(|(level, parameter)| {
        let sort = if parameter.sort == Sort::Integer { "integer" } else { "channel" };
        writeln!(out, "  {sort} {level} {}", core.text(parameter.name))
    })
}

/// `(%0, %1 1 -)`: each value in postfix order.
fn list_values(out: &mut Formatter, core: &CoreCode, operands: Operands) -> fmt::Result {
    out.write_str(" (")?;
    for (position, value) in core.values(operands).into_iter().enumerate() {
        let mut gap = if position == 0 { "" } else { ", " };
        for &operation in core.operations_of(value) {
            out.write_str(std::mem::replace(&mut gap, " "))?;
            match operation {
                Operation::Channel(level) | Operation::Variable(level) => write!(out, "{level}"),
                Operation::Integer(value) => write!(out, "{value}"),
                Operation::Negate => out.write_str("negate"),
                Operation::Apply(operator) => out.write_str(operator.symbol()),
            }?;
        }
    }
    out.write_str(")")
}

fn list_code<I: Instruction>(
    out: &mut Formatter,
    code: &[I],
    start: usize,
    depth: u32,
    tables: Option<&CoreCode>,
) -> fmt::Result {
    let mut indents: Vec<u8> = Vec::with_capacity(code.len());
    for (at, (site, &instruction)) in walk(code, depth).zip(code).enumerate() {
        // An only part continues its parent's column.
        let indent = site.parent.map_or(0, |at| indents[at] + u8::from(code[at].parts() > 1));
        indents.push(indent.min(DEEPEST_INDENT));
        write!(out, "{:6}  {:2$}", start + at, "", 2 * usize::from(indents[at]))?;
        out.write_str(instruction.mnemonic())?;
        instruction.operands(|field, operand| match (operand, tables) {
            (Operand::Count(count), _) => write!(out, " {field}={count}"),
            (Operand::Level(level), _) => write!(out, " {level}"),
            (Operand::Slot(index), _) => write!(out, "[{}]", index.0),
            (Operand::List(list), _) => write!(out, " #{}", list.0),
            (Operand::Text(text), Some(tables)) => write!(out, " {}", tables.text(text)),
            (Operand::Label(label), Some(tables)) => write!(out, " {}", tables.label(label)),
            (Operand::Comparison(comparison), _) => write!(out, " {}", comparison.symbol()),
            (Operand::Values(operands), Some(tables)) => list_values(out, tables, operands),
            (Operand::Definition(id), Some(tables)) => {
                write!(out, " {}", tables.text(tables.definition(id).name))
            }
            (_, None) => Ok(()),
        })?;
        if instruction.binding_part().is_some() {
            write!(out, " -> {}", Level(site.depth))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
