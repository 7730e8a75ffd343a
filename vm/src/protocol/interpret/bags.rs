//! Sums, and every application but that of a plain function to plain bags.

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{Occurrence, Variable};

use super::Interpreter;
use crate::heap::{Header, Tag, Word};
use crate::protocol::load::block::{BlockId, Demand, Exit, MAX_ARITY, Operand, Role};
use crate::protocol::load::builtin::{APPLIED_TO_BAG, VARIABLE, apply_frame};
use crate::protocol::state::{Mode, neutral};
use crate::run::machine::{Choice, Fault, Stop};

impl<'p> Interpreter<'p> {
    /// Finishes a block that has run up to its exit, with its registers still in place.
    pub(super) fn take_exit(&mut self, block: BlockId) -> Result<Option<Stop>, Fault> {
        let block = &self.program.blocks[block];
        let mut items = std::mem::take(&mut self.items);
        items.clear();
        let file = self.registers.file();
        for operand in block.exit.operands() {
            items.push(match operand {
                Operand::Reg(reg) => file.get(*reg),
                Operand::Closure(closure) => self
                    .heap
                    .alloc(closure.header, closure.fields.iter().map(|&reg| file.get(reg)))?,
            });
        }
        let stop = match block.exit {
            Exit::ApplyBag { linear, .. } => self.apply(self.cpu.focus, &items, linear as usize)?,
            _ => Some(self.sum(&items)?),
        };
        self.items = items;
        Ok(stop)
    }

    /// Applies the focus, a binder, to the first plain bag of the top frame.
    pub(super) fn apply_top_frame(&mut self) -> Result<Option<Stop>, Fault> {
        let frame = self.stack.pop();
        let (mut slots, count) = ([Word::NIL; MAX_ARITY], frame.header().fields());
        slots.iter_mut().zip(frame.fields()).for_each(|(slot, field)| *slot = field);
        self.push_plain_bags(&slots[1..count])?;
        self.apply(self.cpu.focus, &slots[..1], 0)
    }

    /// Applies the abstraction in focus to a bag that has a new variable wherever it looks.
    pub(super) fn apply_to_variable(&mut self, depth: u32) -> Result<(), Fault> {
        let function = self.cpu.focus;
        let demand = self.demand(function);
        let mut variable = |slot| {
            let occurrence = Occurrence { variable: Variable::Bound(depth), slot };
            self.heap.alloc(VARIABLE, neutral::pack(occurrence))
        };
        let Some(demand) = demand else {
            let slot = variable(Some(SlotIndex::FIRST))?;
            self.go(Mode::Return, function);
            return self.push_plain_bags(&[slot]);
        };
        let uses = [None].into_iter().chain(demand.slots.iter().copied().map(Some));
        let args: Vec<Word> = uses.map(variable).collect::<Result<_, _>>()?;
        self.call_binder(function, args.into_iter())
    }

    fn sum(&mut self, summands: &[Word]) -> Result<Stop, Fault> {
        self.stack.forget_updates(&mut self.heap)?;
        let record = self.heap.alloc(Header::record(summands.len()), summands.iter().copied())?;
        self.go(Mode::Eval, record);
        Ok(Stop::Choice(Choice::Sum(summands.len() as u32)))
    }

    /// Applies a value to a bag whose first `linear` items are its resources.
    fn apply(
        &mut self,
        function: Word,
        items: &[Word],
        linear: usize,
    ) -> Result<Option<Stop>, Fault> {
        let (resources, slots) = items.split_at(linear);
        let (tag, failure) = (function.header().tag(), self.failure());
        if tag == Tag::NEUTRAL {
            let fields = [Word::int(linear)].into_iter().chain(items.iter().copied());
            let bag = self.heap.alloc(Header::record(1 + items.len()), fields)?;
            let neutral = self.heap.alloc(APPLIED_TO_BAG, [function, bag])?;
            self.go(Mode::Return, neutral);
            return Ok(None);
        }
        if linear > 1 {
            self.stack.forget_updates(&mut self.heap)?;
        }
        let slot = |index: SlotIndex| slots.get(index.0 as usize - 1).copied().unwrap_or(failure);
        match self.demand(function) {
            Some(demand) if demand.shared as usize == linear => {
                let server = match resources {
                    [] => failure,
                    [resource] => *resource,
                    _ => self.open_bag(resources)?,
                };
                let slots = demand.slots.iter().copied().map(slot);
                self.call_binder(function, [server].into_iter().chain(slots))?;
            }
            None if tag.arity().is_some() && linear == 0 => {
                self.push_plain_bags(&[slot(SlotIndex::FIRST)])?;
                self.go(Mode::Return, function);
            }
            _ => self.go(Mode::Return, if tag == Tag::OK { function } else { failure }),
        }
        Ok((linear > 1).then_some(Stop::Orders(linear as u32)))
    }

    fn demand(&self, function: Word) -> Option<&'p Demand> {
        match &self.program.blocks[BlockId::of(function.header())].role {
            Role::Binder(demand) => Some(demand),
            _ => None,
        }
    }

    /// A binder's block takes its first parameters, and returns a plain function of the rest.
    fn call_binder(
        &mut self,
        binder: Word,
        mut args: impl Iterator<Item = Word>,
    ) -> Result<(), Fault> {
        self.cpu.args.iter_mut().zip(&mut args).for_each(|(place, arg)| *place = arg);
        self.go(Mode::Call, binder);
        self.push_plain_bags(&args.collect::<Vec<_>>())
    }

    fn push_plain_bags(&mut self, slots: &[Word]) -> Result<(), Fault> {
        for group in slots.chunks(MAX_ARITY).rev() {
            self.stack.push(apply_frame(group.len()), group);
            if self.stack.is_full() {
                self.stack.shorten(&mut self.heap)?;
            }
        }
        Ok(())
    }
}
