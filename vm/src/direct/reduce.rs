//! Reduction at the head.

use lampi_ir::SlotIndex;
use lampi_ir::bytecode::Level;

use super::code::{BagId, Binder, ClosureId, Op, OpId, Operand};
use super::environment::Environment;
use super::object::{
    ABSTRACTION, ARGUMENT, BAG, BOTTOM, CELL, OCCURRENCE, STUCK, SUSPENSION, UNREAD, UPDATE,
    VARIABLE, make, tag,
};
use super::{Direct, Mode};
use crate::heap::{Header, Tag, Word};
use crate::run::machine::{Fault, Resource};

impl<E: Environment> Direct<'_, E> {
    /// Runs the focus up to its next fetch, or as far as a head.
    #[inline(always)]
    pub(super) fn enter(&mut self, steps: &mut i64) -> Result<(), Fault> {
        let mut object = self.state.focus;
        while tag(object) == CELL {
            let content = object.field(0);
            match tag(content) {
                SUSPENSION => self.await_value(object)?,
                UNREAD => {
                    self.stop(object, Mode::Input);
                    return Ok(());
                }
                _ => {}
            }
            object = content;
        }
        match tag(object) {
            SUSPENSION => {}
            ABSTRACTION => {
                self.cache(object);
                if tag(self.state.stack) == BOTTOM {
                    self.stop(object, Mode::Head);
                    return Ok(());
                }
            }
            _ => return self.unwind(object),
        }
        let op = self.enter_closure(object);
        self.execute(op, steps)
    }

    #[inline(always)]
    pub(super) fn enter_closure(&mut self, object: Word) -> OpId {
        let closure = &self.code.closures[ClosureId::new(object.header().code())];
        self.environment.enter(object, closure);
        closure.op
    }

    pub(super) fn stop(&mut self, focus: Word, mode: Mode) {
        (self.state.focus, self.state.mode) = (focus, mode);
    }

    /// Arranges for `cell` to get the value of the suspension that it holds.
    #[inline(always)]
    fn await_value(&mut self, cell: Word) -> Result<(), Fault> {
        let stack = self.state.stack;
        if self.runs_once {
            // The value is sure to be cached. So the captures may go, and a tail call needs no frame.
            let is_tail_call = tag(stack) == UPDATE;
            self.heap.set(cell, 0, if is_tail_call { stack.field(1) } else { Word::NIL });
            if is_tail_call {
                return Ok(());
            }
        }
        self.state.stack = make(&mut self.heap, UPDATE, [stack, cell, Word::int(self.choices)])?;
        Ok(())
    }

    /// Gives `value` to the cells on top of the stack that reached it with no choice. Such a value
    /// is the same in every summand, so the write is never taken back.
    #[inline(always)]
    fn cache(&mut self, value: Word) {
        while tag(self.state.stack) == UPDATE {
            let frame = self.state.stack;
            if frame.field(2) != Word::int(self.choices) {
                return self.drop_void_updates();
            }
            self.heap.set(frame.field(1), 0, value);
            self.state.stack = frame.field(0);
        }
    }

    /// Pops a run of update frames that a choice has made void. Other summands share them, so each
    /// is made to lead straight to the end of the run.
    fn drop_void_updates(&mut self) {
        let (mut frame, mut end) = (self.state.stack, self.state.stack);
        while tag(end) == UPDATE {
            end = end.field(0);
            self.work += 1;
        }
        while frame != end {
            let below = frame.field(0);
            self.heap.set(frame, 0, end);
            frame = below;
        }
        self.state.stack = end;
    }

    #[inline(always)]
    fn pop_bag(&mut self) -> Option<Word> {
        let frame = self.state.stack;
        (tag(frame) == ARGUMENT).then(|| {
            self.state.stack = frame.field(0);
            frame.field(1)
        })
    }

    /// Empties the stack onto a head that takes no bag: `ok` and `fail` absorb them, and a variable
    /// keeps them.
    fn unwind(&mut self, mut value: Word) -> Result<(), Fault> {
        self.cache(value);
        while let Some(bag) = self.pop_bag() {
            match tag(value) {
                Tag::OK | Tag::FAIL => self.take_all_orders(self.code.shape(bag).linear),
                _ => value = make(&mut self.heap, STUCK, [value, bag])?,
            }
            self.cache(value);
        }
        self.stop(value, Mode::Head);
        Ok(())
    }

    #[inline(always)]
    fn take_all_orders(&mut self, size: u32) {
        if size >= 2 {
            self.choices += 1;
            self.orders.push(size);
        }
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, mut op: OpId, steps: &mut i64) -> Result<(), Fault> {
        self.state.focus = loop {
            let (binder, bag) = match self.code.ops[op] {
                Op::Fetch(operand) => break self.operand(operand)?,
                Op::Draw(var) => return self.draw(var),
                Op::Apply(function, operand) => {
                    let bag = self.operand(operand)?;
                    self.state.stack = make(&mut self.heap, ARGUMENT, [self.state.stack, bag])?;
                    op = function;
                    continue;
                }
                Op::Sum { first, count } => return self.sum(first as usize, count as usize),
                Op::Abstract(binder, closure) => match self.pop_bag() {
                    Some(bag) => (binder, bag),
                    None => break self.capture(ABSTRACTION, closure)?,
                },
                Op::Bind(binder, operand) => (binder, self.operand(operand)?),
            };
            *steps -= 1;
            if !self.beta(binder, bag)? {
                break make(&mut self.heap, Tag::FAIL, [])?;
            }
            op = binder.body;
        };
        Ok(())
    }

    /// Binds `bag`, if it fits.
    #[inline(always)]
    fn beta(&mut self, binder: Binder, mut bag: Word) -> Result<bool, Fault> {
        let size = self.code.shape(bag).linear;
        self.take_all_orders(size);
        if size != binder.shared {
            return Ok(false);
        }
        if let Some(layout) = self.code.layout(bag).filter(|_| size >= 2) {
            let left = layout.copies.iter().map(|&copies| Word::int(copies as usize));
            let header = Header::record(layout.left_field(layout.copies.len()));
            bag = self.heap.alloc(header, bag.fields().chain(left))?;
        }
        self.environment.bind(&mut self.heap, binder.var, bag)?;
        Ok(true)
    }

    #[inline(always)]
    pub(super) fn capture(&mut self, tag: Tag, id: ClosureId) -> Result<Word, Fault> {
        self.environment.capture(&mut self.heap, tag, id, &self.code.closures[id])
    }

    #[inline(always)]
    fn operand(&mut self, operand: Operand) -> Result<Word, Fault> {
        match operand {
            Operand::Slot(var, index) => self.slot(self.environment.get(var), index),
            Operand::Sole(var) => match self.environment.get(var) {
                bag if tag(bag) == BAG => Ok(bag.field(1)),
                variable => make(&mut self.heap, OCCURRENCE, [variable, Word::NIL]),
            },
            Operand::Abstraction(closure) => self.capture(ABSTRACTION, closure),
            Operand::Suspended(closure) => {
                let suspension = self.capture(SUSPENSION, closure)?;
                make(&mut self.heap, CELL, [suspension])
            }
            Operand::Fail => make(&mut self.heap, Tag::FAIL, []),
            Operand::Ok => make(&mut self.heap, Tag::OK, []),
            Operand::Bag(id) => self.bag(id),
        }
    }

    #[inline(always)]
    fn slot(&mut self, bag: Word, index: SlotIndex) -> Result<Word, Fault> {
        let content = match self.code.layout(bag) {
            Some(layout) => layout.slot_field(index).map(|field| bag.field(field)),
            None if tag(bag) == VARIABLE => {
                return make(&mut self.heap, OCCURRENCE, [bag, Word::int(index.0 as usize)]);
            }
            None => (index == SlotIndex::FIRST).then_some(bag),
        };
        content.map_or_else(|| make(&mut self.heap, Tag::FAIL, []), Ok)
    }

    #[inline(never)]
    fn bag(&mut self, id: BagId) -> Result<Word, Fault> {
        let contents = &self.code.bags[id].contents;
        let bag = self.heap.alloc(Header::record(1 + contents.len()), [Word::int(id.index())])?;
        for (field, &operand) in (1..).zip(contents) {
            let content = self.operand(operand)?;
            self.heap.set(bag, field, content);
        }
        Ok(bag)
    }

    fn sum(&mut self, first: usize, count: usize) -> Result<(), Fault> {
        let summands = self.heap.alloc(Header::record(count), [])?;
        for (branch, &closure) in self.code.summands[first..][..count].iter().enumerate() {
            let summand = self.capture(SUSPENSION, closure)?;
            self.heap.set(summands, branch, summand);
        }
        self.choices += 1;
        self.stop(summands, Mode::Sum);
        Ok(())
    }

    /// A fetch from a bag of two or more, which is a choice unless one resource is left.
    fn draw(&mut self, var: Level) -> Result<(), Fault> {
        let bag = self.environment.get(var);
        if tag(bag) == VARIABLE {
            self.state.focus = make(&mut self.heap, OCCURRENCE, [bag, Word::NIL])?;
            return Ok(());
        }
        self.choices += 1;
        self.stop(bag, Mode::Draw);
        Ok(())
    }

    /// What is left in the bag in focus.
    pub(super) fn resources(&self) -> Vec<Resource> {
        let bag = self.state.focus;
        let Some(layout) = self.code.layout(bag) else { return Vec::new() };
        let resource = |position| {
            let copies = bag.field(layout.left_field(position)).as_int() as u32;
            (copies > 0).then_some(Resource { position: position as u32, copies })
        };
        (0..layout.copies.len()).filter_map(resource).collect()
    }

    /// Takes a resource out of the bag in focus, and focuses on it.
    pub(super) fn take(&mut self, position: u32) {
        let bag = self.state.focus;
        let Some(layout) = self.code.layout(bag) else { return };
        let left = layout.left_field(position as usize);
        if !self.points.is_empty() {
            self.trail.record(bag, left);
        }
        self.heap.set(bag, left, Word::int(bag.field(left).as_int() - 1));
        self.stop(bag.field(layout.resource_field(position as usize)), Mode::Enter);
    }
}
