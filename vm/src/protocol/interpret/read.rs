//! What a [`READ`] frame does with a value. Native code does the common cases by itself.

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, Occurrence, Token, Variable};

use super::Interpreter;
use crate::heap::Tag;
use crate::protocol::load::builtin::{APPLIED, APPLIED_TO_BAG, READ, VARIABLE};
use crate::protocol::state::reader::{NEXT, NEXT_DEPTH};
use crate::protocol::state::{Mode, neutral};
use crate::run::machine::{Fault, Stop};

impl Interpreter<'_> {
    /// Writes down the focus, and all after it that needs no running. A token takes a step.
    pub(super) fn read(&mut self, steps: &mut i64) -> Result<Option<Stop>, Fault> {
        let Self { reader: Some(reader), stack, heap, cpu, .. } = self else { return Ok(None) };
        // The return to the frame has paid for the first.
        *steps += 1;
        loop {
            let (value, header) = (cpu.focus, cpu.focus.header());
            *steps -= 1;
            if header == APPLIED {
                reader.write(Token::Apply(BagShape::ORDINARY));
                reader.defer(value.field(1), stack);
                cpu.focus = value.field(0);
            } else if header == APPLIED_TO_BAG {
                reader.write(Token::Apply(neutral::shape(value)));
                for term in neutral::contents(value).rev() {
                    reader.defer(term, stack);
                    if stack.is_full() {
                        stack.shorten(heap)?;
                    }
                }
                cpu.focus = value.field(0);
            } else {
                reader.write(match header.tag() {
                    Tag::NEUTRAL => Token::Variable(neutral::unpack(value)),
                    Tag::FAIL => Token::Fail,
                    Tag::OK => Token::Ok,
                    _ => return self.read_abstraction().map(|()| None),
                });
                let frame = stack.pop();
                if !frame.field(NEXT).is_pointer() {
                    return Ok(Some(Stop::Read { part: reader.take_part(), is_last: true }));
                }
                reader.set_depth(frame.field(NEXT_DEPTH).as_int());
                cpu.focus = heap.resolve(frame.field(NEXT));
            }
            let is_ready =
                cpu.focus.header().tag().is_value() && stack.top_frame().header() == READ;
            if !is_ready || *steps <= 0 || stack.is_full() {
                cpu.mode = Mode::Eval;
                return Ok(None);
            }
        }
    }

    /// Goes under as many abstractions as the function in focus takes at once.
    fn read_abstraction(&mut self) -> Result<(), Fault> {
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let (depth, arity) = (reader.depth(), self.cpu.focus.header().tag().arity());
        (0..arity.unwrap_or(1)).for_each(|_| reader.write(Token::Abstraction));
        reader.set_depth(depth + arity.unwrap_or(1));
        let Some(arity) = arity else { return self.apply_to_variable(depth as u32) };
        for (arg, depth) in self.cpu.args[..arity].iter_mut().zip(depth as u32..) {
            let first =
                Occurrence { variable: Variable::Bound(depth), slot: Some(SlotIndex::FIRST) };
            *arg = self.heap.alloc(VARIABLE, neutral::pack(first))?;
        }
        self.cpu.mode = Mode::Call;
        Ok(())
    }

    /// What to answer once the steps have run out.
    pub(super) fn pause(&mut self) -> Stop {
        match self.reader.as_mut().map(|reader| reader.take_part()) {
            Some(part) if part.bytes() > 0 => Stop::Read { part, is_last: false },
            _ => Stop::Paused,
        }
    }
}
