//! Core code has its operands in range, and never takes an integer for a channel or the reverse.

use hashbrown::HashSet;

use super::{Flaw, VerifyError, require, verify_tree};
use crate::bytecode::instruction::Listed;
use crate::bytecode::{
    Body, Core, CoreCode, Label, Level, List, ListId, Operand, Operands, Operation, Text,
};
use crate::integer::{self, Sort};
use crate::word::is_word;

pub(super) fn verify_core_code(core: &CoreCode) -> Result<(), VerifyError> {
    let CoreCode { texts, free, term, lists, code, operations, .. } = core;
    let mut seen = HashSet::new();
    require(texts.iter().all(|text| is_spelling(text) && seen.insert(text)), VerifyError::Text)?;
    let free_names_hold = free.iter().all(|&name| is_text(core, name))
        && free.is_sorted_by(|&a, &b| core.text(a) < core.text(b))
        && term.is_none_or(|level| (level.0 as usize) < free.len());
    require(free_names_hold, VerifyError::FreeNames)?;
    verify_lists(lists)?;
    verify_definitions(core)?;

    let mut verifier = Verifier {
        core,
        integers: Vec::new(),
        next_operation: 0,
        unread_list_nodes: 2 * lists.len() + code.len(),
    };
    core.bodies().try_for_each(|body| verifier.body(&body))?;
    require(verifier.next_operation == operations.len(), VerifyError::Operations)
}

/// A word, with or without the suffix of a channel name.
fn is_spelling(text: &str) -> bool {
    is_word(text.strip_suffix("^l").or_else(|| text.strip_suffix("^!")).unwrap_or(text))
}

fn is_text(core: &CoreCode, text: Text) -> bool {
    (text.0 as usize) < core.texts.len()
}

/// A spelling that has no suffix and is no number, as a label or a definition has.
fn is_plain_word(core: &CoreCode, text: Text) -> bool {
    is_text(core, text)
        && !core.text(text).starts_with(|first: char| first.is_ascii_digit())
        && !["^l", "^!"].iter().any(|suffix| core.text(text).ends_with(suffix))
}

/// A list that doubled at each step would take exponential time to read.
fn verify_lists(lists: &[List]) -> Result<(), VerifyError> {
    let mut leaves: Vec<usize> = Vec::with_capacity(lists.len());
    for (at, &list) in lists.iter().enumerate() {
        let count = match list {
            List::Empty | List::One(_) => Some(1),
            List::Join(left, right) => {
                leaves.get(left.0 as usize).zip(leaves.get(right.0 as usize)).map(|(a, b)| a + b)
            }
        };
        leaves.push(count.filter(|&count| count <= lists.len()).ok_or(VerifyError::List(at))?);
    }
    Ok(())
}

fn verify_definitions(core: &CoreCode) -> Result<(), VerifyError> {
    let mut earliest = 0;
    for (at, definition) in core.definitions.iter().enumerate() {
        let holds = is_plain_word(core, definition.name)
            && definition.parameters.iter().all(|parameter| is_text(core, parameter.name))
            && (earliest..=core.code.len()).contains(&(definition.start as usize));
        require(holds, VerifyError::Definition(at))?;
        earliest = definition.start as usize;
    }
    Ok(())
}

struct Verifier<'a> {
    core: &'a CoreCode,
    /// For each level in scope, whether it is an integer, and whether any up to it is.
    integers: Vec<(bool, bool)>,
    next_operation: usize,
    /// A list is read only where an integer is in scope. Only the lists of an encoding share their
    /// parts, and it has no integers, so this allowance refuses no compiled program.
    unread_list_nodes: usize,
}

impl Verifier<'_> {
    fn body(&mut self, body: &Body) -> Result<(), VerifyError> {
        self.integers.clear();
        match body.definition {
            Some(definition) => definition.parameters.iter().for_each(|it| self.bind(it.sort)),
            None => (0..body.depth).for_each(|_| self.bind(Sort::Channel)),
        }
        let code = &self.core.code[body.code.clone()];
        verify_tree(code, body.code.start, self.integers.len(), |instruction, site| {
            let in_case = site.parent.is_some_and(|at| matches!(code[at], Core::Case { .. }));
            require(in_case == matches!(instruction, Core::Branch { .. }), Flaw::Branch)?;
            self.integers.truncate(site.depth as usize);
            instruction.operands(|field, operand| self.operand(field, operand))?;
            self.instruction(instruction)
        })
    }

    fn bind(&mut self, sort: Sort) {
        let is_integer = sort == Sort::Integer;
        self.integers.push((is_integer, is_integer || self.has_integers()));
    }

    fn has_integers(&self) -> bool {
        self.integers.last().is_some_and(|level| level.1)
    }

    fn operand(&mut self, field: &'static str, operand: Operand) -> Result<(), Flaw> {
        let in_range = match operand {
            Operand::Level(level) => return self.level(field, level, Sort::Channel),
            Operand::List(list) => return self.list(field, list),
            Operand::Text(text) => is_text(self.core, text),
            Operand::Label(Label::Word(text)) => is_plain_word(self.core, text),
            Operand::Definition(id) => (id.0 as usize) < self.core.definitions.len(),
            Operand::Values(operands) => {
                let follows = operands.start as usize == self.next_operation;
                self.next_operation = self.next_operation.saturating_add(operands.length as usize);
                follows && self.next_operation <= self.core.operations.len()
            }
            Operand::Count(_) | Operand::Slot(_) | Operand::Comparison(_) => true,
            Operand::Label(Label::Number(_)) => true,
        };
        require(in_range, Flaw::Operand(field))
    }

    fn instruction(&mut self, instruction: Core) -> Result<(), Flaw> {
        match instruction {
            Core::Choose { summands } => require(summands >= 2, Flaw::Operand("summands"))?,
            Core::Put { value, .. } => self.values("value", value, [Sort::Integer])?,
            Core::If { operands, .. } => self.values("operands", operands, [Sort::Integer; 2])?,
            Core::Instance { definition, arguments } => {
                let parameters = self.core.definition(definition).parameters.iter();
                self.values("arguments", arguments, parameters.map(|it| it.sort))?;
            }
            Core::Get { .. } => self.bind(Sort::Integer),
            _ if instruction.binds().is_some() => self.bind(Sort::Channel),
            _ => {}
        }
        Ok(())
    }

    fn level(&self, field: &'static str, level: Level, sort: Sort) -> Result<(), Flaw> {
        let &(is_integer, _) = self.integers.get(level.0 as usize).ok_or(Flaw::Operand(field))?;
        require(is_integer == (sort == Sort::Integer), Flaw::Sort(field))
    }

    fn list(&mut self, field: &'static str, list: ListId) -> Result<(), Flaw> {
        require((list.0 as usize) < self.core.lists.len(), Flaw::Operand(field))?;
        let mut todo = Vec::from_iter(self.has_integers().then_some(list));
        while let Some(list) = todo.pop() {
            self.unread_list_nodes =
                self.unread_list_nodes.checked_sub(1).ok_or(Flaw::Operand(field))?;
            match self.core.lists[list.0 as usize] {
                List::One(level) if (level.0 as usize) < self.integers.len() => {
                    self.level(field, level, Sort::Channel)?;
                }
                List::One(_) | List::Empty => {}
                List::Join(left, right) => todo.extend([left, right]),
            }
        }
        Ok(())
    }

    /// Runs the operations on sorts in the place of values.
    fn values(
        &self,
        field: &'static str,
        operands: Operands,
        expected: impl IntoIterator<Item = Sort, IntoIter: ExactSizeIterator>,
    ) -> Result<(), Flaw> {
        let mut stack = Vec::new();
        for &operation in self.core.operations_of(operands) {
            for _ in 0..operation.arity() {
                let taken = stack.pop().ok_or(Flaw::Values(field))?;
                require(taken == Sort::Integer, Flaw::Sort(field))?;
            }
            let is_channel = matches!(operation, Operation::Channel(_));
            let sort = if is_channel { Sort::Channel } else { Sort::Integer };
            match operation {
                Operation::Channel(level) | Operation::Variable(level) => {
                    self.level(field, level, sort)?;
                }
                Operation::Integer(value) => {
                    require(integer::is_in_range(value), Flaw::Operand(field))?;
                }
                Operation::Negate | Operation::Apply(_) => {}
            }
            stack.push(sort);
        }
        let expected = expected.into_iter();
        require(expected.len() == stack.len(), Flaw::Values(field))?;
        require(expected.eq(stack), Flaw::Sort(field))
    }
}
