//! The listing of a verified program: one instruction a line, with its parts indented.

use std::fmt::{self, Display, Formatter};

use super::{CoreCode, Instruction, Level, List, Operand, Program, ProtocolCode, walk};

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
    list_code(out, &protocol.code, protocol.free.len(), None)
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
    list_code(out, &core.code, core.free.len(), Some(core))
}

fn list_code<I: Instruction>(
    out: &mut Formatter,
    code: &[I],
    free: usize,
    tables: Option<&CoreCode>,
) -> fmt::Result {
    let mut indents: Vec<u8> = Vec::with_capacity(code.len());
    for (at, (place, &instruction)) in walk(code, free as u32).zip(code).enumerate() {
        // An only part continues its parent's column.
        let indent = place.parent.map_or(0, |at| indents[at] + u8::from(code[at].parts() > 1));
        indents.push(indent.min(DEEPEST_INDENT));
        write!(out, "{at:6}  {:1$}", "", 2 * usize::from(indents[at]))?;
        out.write_str(instruction.mnemonic())?;
        instruction.operands(|field, operand| match (operand, tables) {
            (Operand::Count(count), _) => write!(out, " {field}={count}"),
            (Operand::Level(level), _) => write!(out, " {level}"),
            (Operand::Slot(index), _) => write!(out, "[{}]", index.0),
            (Operand::List(list), _) => write!(out, " #{}", list.0),
            (Operand::Text(text), Some(tables)) => write!(out, " {}", tables.text(text)),
            (Operand::Label(label), Some(tables)) => write!(out, " {}", tables.label(label)),
            (Operand::Text(_) | Operand::Label(_), None) => Ok(()),
        })?;
        if instruction.binding_part().is_some() {
            write!(out, " -> {}", Level(place.depth))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
