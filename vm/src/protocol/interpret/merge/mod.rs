//! Names this machine's states for the search to merge, and runs calls with their caller set aside.
//!
//! A state is the choice, the frames under it and the deferred terms, with what is left in the open
//! bags that they lead to. Closures are flat, so a dead variable is in none of them. Bags are
//! numbered as they are met, and each is described as a multiset, so neither an address nor a
//! resource that has been taken is a part of a name.

mod cache;
mod continuation;
mod namer;
mod trial;
mod values;

use super::Interpreter;
use super::open_bag::OpenBag;
use crate::heap::{Header, Tag, Word};
use crate::protocol::load::builtin::OPEN_BAG;
use crate::protocol::state::Mode;
use crate::run::machine::{Fault, Resource};
use crate::run::merging::{Calls, Extent, Frames, Merging, Naming};
use crate::run::shapes::{Renumbering, ShapeId};
pub(super) use continuation::Continuation;
use continuation::cells;
pub(super) use namer::Namer;
use namer::{Halt, Mark};
pub(super) use values::Values;

/// What it takes to move a frame to the heap, and to look at a class of a bag.
const FRAME_WORK: i64 = 8;
const CLASS_WORK: i64 = 1;

impl Merging for Interpreter<'_> {
    fn name_state(
        &mut self,
        extent: Extent,
        naming: &mut Naming,
    ) -> Result<Option<ShapeId>, Fault> {
        self.namer.fresh_frames = self.take_over_stack()?;
        naming.work += FRAME_WORK * self.namer.fresh_frames as i64;
        self.attempt(naming, |this, naming| {
            this.describe_choice(naming)?;
            this.describe(this.continuation.frames, naming)?;
            if let Extent::Summand { read } = extent {
                this.describe(this.deferred, naming)?;
                this.namer.parts.extend([read, Mark::Read.with(0)]);
            }
            this.describe_bags(0, naming)?;
            Ok(Some(naming.shapes.intern(&this.namer.parts)))
        })
    }

    fn calls(&mut self) -> Option<&mut dyn Calls> {
        Some(self)
    }

    fn renumber(&mut self, numbers: &Renumbering) {
        self.namer.renumber(numbers);
        self.values.renumber(numbers);
    }

    fn merging_bytes(&self) -> usize {
        self.namer.bytes() + self.values.bytes()
    }
}

impl Calls for Interpreter<'_> {
    fn name_call(&mut self, frames: Frames, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        naming.work += FRAME_WORK * self.take_over_stack()? as i64;
        let (all, fresh) = (self.continuation.frames, self.namer.fresh_frames);
        self.namer.call = match frames {
            Frames::All => Some([all, Word::NIL]),
            Frames::Fresh => match cells(all).nth(fresh) {
                Some(older) => Some([self.copy_frames(all, fresh, Word::NIL)?, older]),
                None => return Ok(None),
            },
        };
        self.attempt(naming, |this, naming| {
            this.describe_choice(naming)?;
            this.describe(this.named_call()[0], naming)?;
            this.describe_bags(0, naming)?;
            let (name, own_bags) = (naming.shapes.intern(&this.namer.parts), this.namer.bags.len());
            if own_bags > 0 {
                this.namer.first_bag_met = own_bags;
                this.describe(this.named_call()[1], naming)?;
                this.describe(this.deferred, naming)?;
                this.describe_bags(own_bags, naming)?;
            }
            Ok((this.namer.first_bag_met >= own_bags).then_some(name))
        })
    }

    fn enter_call(&mut self) -> Result<(), Fault> {
        let [frames, set_aside] = self.named_call();
        self.namer.call = None;
        let callers = self.heap.record([set_aside, self.continuation.callers])?;
        self.continuation = Continuation { frames, callers };
        Ok(())
    }

    fn leave_call(&mut self) -> Result<(), Fault> {
        let outer = self.continuation.outer();
        let frames = self.copy_frames(self.continuation.frames, usize::MAX, outer.frames)?;
        self.continuation = Continuation { frames, ..outer };
        Ok(())
    }

    fn name_value(&mut self, naming: &mut Naming) -> Result<Option<ShapeId>, Fault> {
        let name = self.attempt(naming, |this, naming| {
            let name = this.name(this.cpu.focus, naming)?;
            Ok(name.as_shape().filter(|_| this.namer.bags.is_empty()))
        })?;
        Ok(name.inspect(|&name| self.values.keep(name, self.cpu.focus)))
    }

    fn offer(&mut self, values: &[ShapeId], with_returned: bool) -> Result<(), Fault> {
        let returned = with_returned.then_some(self.cpu.focus);
        let header = Header::record(values.len() + usize::from(with_returned));
        let objects = values.iter().map(|&name| self.values.get(name));
        let choice = self.heap.alloc(header, objects.chain(returned))?;
        self.continuation = self.continuation.outer();
        self.stack.reset(Word::NIL);
        // A new epoch, so that a bag in the returned value is older than the choice point.
        self.stack.forget_updates(&mut self.heap)?;
        self.go(Mode::Eval, choice);
        Ok(())
    }
}

impl Interpreter<'_> {
    /// The frames of the call, and those that it is to set aside.
    fn named_call(&self) -> [Word; 2] {
        self.namer.call.expect("a call has been named")
    }

    /// Makes one name, or none if that costs too much.
    fn attempt(
        &mut self,
        naming: &mut Naming,
        describe: impl FnOnce(&mut Self, &mut Naming) -> Result<Option<ShapeId>, Halt>,
    ) -> Result<Option<ShapeId>, Fault> {
        self.namer.begin();
        let name = describe(self, naming);
        self.namer.trials.note_work(naming.work);
        match name {
            Ok(name) => Ok(name),
            Err(Halt::TooCostly) => Ok(None),
            Err(Halt::Fault(fault)) => Err(fault),
        }
    }

    /// Adds the name of a word to the parts of the state.
    fn describe(&mut self, word: Word, naming: &mut Naming) -> Result<(), Halt> {
        let name = self.name(word, naming)?;
        self.namer.parts.push(name);
        Ok(())
    }

    /// A summand that is a thunk is written out: it is about to run, so it needs no trial.
    fn describe_choice(&mut self, naming: &mut Naming) -> Result<(), Halt> {
        if self.cpu.focus.header() == OPEN_BAG {
            self.namer.parts.push(Mark::Choice.with(0));
            return self.describe(self.cpu.focus, naming);
        }
        let summands = self.cpu.focus.header().fields();
        self.namer.parts.extend([Mark::Choice.with(1), naming.shapes.number(summands as u64)]);
        for branch in 0..summands {
            let summand = self.heap.resolve(self.cpu.focus.field(branch));
            let header = summand.header();
            if header.tag() != Tag::THUNK || header == OPEN_BAG {
                self.describe(summand, naming)?;
                continue;
            }
            self.namer.parts.push(naming.shapes.number(header.word().bits() as u64));
            self.namer.pending.extend(summand.fields().rev());
            while let Some(field) = self.namer.pending.pop() {
                self.describe(field, naming)?;
            }
        }
        Ok(())
    }

    /// Describes what is left in the bags from this number on, and in those that they lead to.
    fn describe_bags(&mut self, mut number: usize, naming: &mut Naming) -> Result<(), Halt> {
        let (mut classes, mut left) = std::mem::take(&mut self.namer.resources);
        while let Some(&bag) = self.namer.bags.get(number) {
            naming.work += CLASS_WORK * OpenBag(bag).classes() as i64;
            OpenBag(bag).list_left(&mut classes);
            left.clear();
            for &Resource { position, copies } in &classes {
                // A trial may have moved the bag.
                let server = OpenBag(self.namer.bags[number]).server(position as usize);
                left.push((self.name(server, naming)?, copies));
            }
            left.sort_unstable_by_key(|&(name, _)| name);
            self.namer.parts.push(Mark::Left.with(0));
            for equal in left.chunk_by(|one, other| one.0 == other.0) {
                let copies: u32 = equal.iter().map(|&(_, copies)| copies).sum();
                self.namer.parts.push(equal[0].0);
                self.namer.parts.extend((copies > 1).then(|| Mark::Copies.with(copies)));
            }
            number += 1;
        }
        self.namer.resources = (classes, left);
        Ok(())
    }
}
