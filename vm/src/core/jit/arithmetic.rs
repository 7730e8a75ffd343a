//! Integers in native code. An error aborts the path, and the scheduler then comes to it and reports it.
//!
//! An expression works on words without their tag bits, which overflow just when the integers do.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use lampi_ir::bytecode::Operands;
use lampi_ir::integer::{Comparison, Operator};

use super::region::{Path, Region};
use super::symbolic::{Content, SymbolicThread};
use crate::core::code::Postfix;
use crate::core::layout::{INTEGER_SHIFT, Pc, integer_word};
use crate::heap::Word;

const TAG: i64 = Word::NIL.bits() as i64;

#[derive(Clone, Copy)]
enum Operand {
    Constant(i64),
    Loaded(Content),
    Untagged(Value),
}

impl Region<'_> {
    pub fn evaluate(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        operands: Operands,
    ) -> Vec<Content> {
        let results = self.operands(path, thread, operands).into_iter();
        let tagged = results.map(|result| match result {
            Operand::Constant(value) => Content::Integer(self.out.word(integer_word(value))),
            Operand::Loaded(content) => content,
            Operand::Untagged(value) => Content::Integer(self.out.plus(value, TAG)),
        });
        tagged.collect()
    }

    /// Goes on with the likelier branch of an `if`. The other is a fork, if the recording ever took it.
    pub fn branch(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        comparison: Comparison,
        operands: Operands,
        otherwise: Pc,
    ) -> SymbolicThread {
        use cranelift_codegen::ir::condcodes::CondCode;
        let operands = self.operands(path, thread, operands);
        let [left, right] = [0, 1].map(|side| self.untagged(operands[side]));
        let holds = match comparison {
            Comparison::Equal => IntCC::Equal,
            Comparison::NotEqual => IntCC::NotEqual,
            Comparison::Less => IntCC::SignedLessThan,
            Comparison::AtMost => IntCC::SignedLessThanOrEqual,
            Comparison::Greater => IntCC::SignedGreaterThan,
            Comparison::AtLeast => IntCC::SignedGreaterThanOrEqual,
        };
        path.now.steps += 1;
        let operations = path.operations + 1;
        let mut sides =
            [(thread.pc + 1, holds), (otherwise, holds.complement())].map(|(pc, condition)| {
                let went_there =
                    |&sample: &u32| self.events[sample as usize + operations].pc == Some(pc);
                (
                    thread.at(pc),
                    condition,
                    Vec::from_iter(path.samples.iter().copied().filter(went_there)),
                )
            });
        sides.sort_by_key(|side| side.2.len());
        let [(rarer, condition, samples), (likelier, ..)] = sides;
        let mut taken = self.abort;
        if !samples.is_empty() {
            taken = self.out.block();
            let (mut now, history) = (path.now.clone(), path.history.clone());
            now.state.ready.push(rarer);
            self.forks.push((taken, Path { now, samples, operations, failed_guesses: 0, history }));
        }
        let is_rarer = self.out.compare(condition, left, right);
        self.out.leave_if(is_rarer, taken);
        likelier
    }

    fn operands(
        &mut self,
        path: &mut Path,
        thread: SymbolicThread,
        operands: Operands,
    ) -> Vec<Operand> {
        let mut stack = Vec::new();
        for &operation in self.code.tables.postfix(operands) {
            let mut pop = || stack.pop().expect("the verifier has counted the operands");
            let result = match operation {
                Postfix::Constant(value) => Operand::Constant(value),
                Postfix::Load(location) => Operand::Loaded(self.lookup(path, thread, location)),
                Postfix::Negate => self.apply(Operator::Subtract, Operand::Constant(0), pop()),
                Postfix::Apply(operator) => {
                    let (right, left) = (pop(), pop());
                    self.apply(operator, left, right)
                }
            };
            stack.push(result);
        }
        stack
    }

    fn untagged(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Constant(value) => self.out.constant((value << INTEGER_SHIFT) as usize),
            Operand::Loaded(Content::Word(word) | Content::Integer(word)) => {
                self.out.plus(word, -TAG)
            }
            Operand::Loaded(Content::Channel(_)) => {
                unreachable!("the verifier has checked the sorts")
            }
            Operand::Untagged(value) => value,
        }
    }

    fn apply(&mut self, operator: Operator, left: Operand, right: Operand) -> Operand {
        let constants = match (left, right) {
            (Operand::Constant(left), Operand::Constant(right)) => operator.apply(left, right).ok(),
            _ => None,
        };
        if let Some(result) = constants {
            return Operand::Constant(result);
        }
        let may_be = |value| !matches!(right, Operand::Constant(other) if other != value);
        let (left, right) = (self.untagged(left), self.untagged(right));
        if matches!(operator, Operator::Divide | Operator::Remainder) && may_be(0) {
            let is_zero = self.out.compare_with(IntCC::Equal, right, 0);
            self.out.leave_if(is_zero, self.abort);
        }
        let (builder, shift) = (&mut self.out.builder, i64::from(INTEGER_SHIFT));
        let (result, overflows) = match operator {
            Operator::Add => builder.ins().sadd_overflow(left, right),
            Operator::Subtract => builder.ins().ssub_overflow(left, right),
            Operator::Multiply => {
                let right = builder.ins().sshr_imm_u(right, shift);
                builder.ins().smul_overflow(left, right)
            }
            // Without its tag no divisor is -1, so the processor's division cannot overflow.
            Operator::Remainder => return Operand::Untagged(builder.ins().srem(left, right)),
            Operator::Divide => {
                let quotient = builder.ins().sdiv(left, right);
                let result = builder.ins().ishl_imm_u(quotient, shift);
                if !may_be(-1) {
                    return Operand::Untagged(result);
                }
                let most = lampi_ir::integer::MAX;
                (result, builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, quotient, most))
            }
        };
        self.out.leave_if(overflows, self.abort);
        Operand::Untagged(result)
    }
}
