//! The additions to the paper's calculus: integers, and instances of definitions.

use lampi_ir::bytecode::{DefinitionId, Operands};
use lampi_ir::integer::{self, ArithmeticError, Comparison};

use super::Scheduler;
use crate::core::code::{Field, Op, Postfix};
use crate::core::layout::{Thread, integer_of, integer_word};
use crate::heap::Word;
use crate::run::machine::Fault;
use crate::run::{Diagnosis, Remark};

impl Scheduler<'_> {
    /// `f(e1, ..., en)  ->  P{v1/x1, ..., vn/xn}`, given `def f(x1, ..., xn) = P`
    #[inline(always)]
    pub(super) fn instantiate(
        &mut self,
        thread: Thread,
        definition: DefinitionId,
        arguments: Operands,
    ) -> Result<Thread, Fault> {
        self.evaluate(thread, arguments)?;
        let start = self.code.definition(definition);
        let body = self.start_frame(Thread { pc: start, frame: Word::NIL })?;
        let first = self.code.frame_size(start).first_slot();
        for position in 0..self.values.len() {
            self.bind(body, Field(first + position as u32), self.values[position]);
        }
        self.steps -= 1;
        Ok(body)
    }

    /// The condition of an `if`.
    #[inline(always)]
    pub(super) fn holds(
        &mut self,
        thread: Thread,
        comparison: Comparison,
        operands: Operands,
    ) -> Result<bool, Fault> {
        self.evaluate(thread, operands)?;
        Ok(comparison.holds(integer_of(self.values[0]), integer_of(self.values[1])))
    }

    /// `put x(v). P | get x(n). Q  ->  P | Q{v/n}`
    #[inline(always)]
    pub(super) fn pass_integer(&mut self, put: Thread, get: Thread) {
        if let Op::Get(_, field) = self.code.ops[get.pc] {
            self.bind(get, field, self.value_of(put));
        }
    }

    /// What a thread that is at a `put` sends.
    #[inline(always)]
    pub(super) fn value_of(&self, put: Thread) -> Word {
        let Op::Put(_, value) = self.code.ops[put.pc] else { return Word::NIL };
        match self.code.tables.postfix(value)[0] {
            Postfix::Constant(value) => integer_word(value),
            Postfix::Load(location) => self.code.lookup(put, location),
            Postfix::Negate | Postfix::Apply(_) => unreachable!("postfix begins with a value"),
        }
    }

    /// Leaves the results in [`Scheduler::values`].
    #[inline(always)]
    pub(super) fn evaluate(&mut self, thread: Thread, operands: Operands) -> Result<(), Fault> {
        let (code, values) = (self.code, &mut self.values);
        values.clear();
        for (position, &operation) in code.tables.postfix(operands).iter().enumerate() {
            let mut pop = || values.pop().map_or(0, integer_of);
            let result = match operation {
                Postfix::Constant(value) => Ok(integer_word(value)),
                Postfix::Load(location) => Ok(code.lookup(thread, location)),
                Postfix::Negate => integer::negate(pop()).map(integer_word),
                Postfix::Apply(operator) => {
                    let (right, left) = (pop(), pop());
                    operator.apply(left, right).map(integer_word)
                }
            };
            match result {
                Ok(value) => values.push(value),
                Err(error) => {
                    let operation = operands.start as usize + position;
                    return Err(self.arithmetic_error(error, thread, operation));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn arithmetic_error(&self, error: ArithmeticError, thread: Thread, operation: usize) -> Fault {
        let remark =
            self.remark(thread.pc, "").map(|it| Remark { operation: Some(operation), ..it });
        let (message, remarks) = (error.to_string(), remark.into_iter().collect());
        Fault::Process(Box::new(Diagnosis { message, remarks, help: Vec::new() }))
    }
}
