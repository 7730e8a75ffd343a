//! What a block does to a path: the compiler's counterpart of the interpreter's inner loop.

use super::bindings::Bindings;
use super::environment;
use super::path::{Action, Frame, Location, ObjectId, Path};
use super::unit::Unit;
use crate::heap::{Header, Tag};
use crate::protocol::load::block::{Block, BlockId, Exit, MAX_ARITY, Role, Step};
use crate::protocol::load::builtin::{APPLIED, STATIC_FAIL, UPDATE, apply_frame, partial};

/// Whether native code can do all that a block does.
pub(crate) fn is_compilable(block: &Block) -> bool {
    let has_code = block.role != Role::Builtin || block.header == UPDATE;
    let chooses = matches!(block.exit, Exit::Sum(_) | Exit::ApplyBag { linear: 2.., .. });
    has_code && !chooses && block.exit.operands().len() <= 2 * MAX_ARITY
}

impl Unit<'_> {
    /// Whether native code can give this value to this frame, if that is known.
    pub(super) fn fits(&self, path: &Path, frame: Header, value: ObjectId) -> Option<bool> {
        let exit = &self.block(frame).exit;
        if !matches!(exit, Exit::Apply(_) | Exit::ApplyBag { .. }) {
            return Some(true);
        }
        let header = path.objects[value].header?;
        Some(match (exit, &self.block(header).role) {
            _ if matches!(header.tag(), Tag::FAIL | Tag::OK) => true,
            (Exit::ApplyBag { linear, .. }, Role::Binder(demand)) => {
                demand.shared == *linear && demand.slots.len() < MAX_ARITY
            }
            (Exit::Apply(_), Role::Binder(demand)) => {
                demand.shared == 0 && demand.slots.len() < MAX_ARITY
            }
            (Exit::Apply(_), _) => header.tag().arity().is_some() || header.tag() == Tag::NEUTRAL,
            _ => false,
        })
    }

    /// Runs the block of a closure or a frame.
    pub(super) fn run(&mut self, path: &mut Path, closure: ObjectId, args: &[ObjectId]) -> Action {
        let header = path.header(closure);
        let (id, program) = (BlockId::of(header), self.inputs.program);
        let block = &program.blocks[id];
        path.inlined.push(id);
        path.steps += usize::from(!block.is_glue());
        let mut bindings = Bindings::entering(self.inputs, block, &path.fields(closure));
        args.iter()
            .enumerate()
            .for_each(|(index, &arg)| bindings.set(block.params.plus(index), arg));
        for step in &block.steps {
            match *step {
                Step::Allocate(to, ref closure) => {
                    let object = path.unknown(Location::Virtual);
                    bindings.set(to, object);
                    let fields = bindings.all(path, &closure.fields);
                    path.fill(object, closure.header, fields);
                }
                Step::Link { to, outer, value, depth } => {
                    let (outer, value) = (bindings.get(path, outer), bindings.get(path, value));
                    bindings
                        .set(to, environment::link(path, self.inputs.chain, outer, value, depth));
                }
                Step::Lookup { to, environment, from, depth } => {
                    let start = bindings.get(path, environment);
                    bindings
                        .set(to, environment::lookup(path, self.inputs.chain, start, from, depth));
                }
            }
        }
        let then = if let Exit::EvalThen(_, frame) = &block.exit { Some(frame) } else { None };
        for frame in block.frames.iter().chain(then) {
            let frame = bindings.make(path, frame);
            path.stack.push(Frame::Code(frame));
        }
        let site = Some(id).filter(|_| !block.is_glue());
        let operands = bindings.operands(path, block);
        match &block.exit {
            Exit::Return(value) => {
                let value = bindings.get(path, *value);
                path.objects[value].is_value = true;
                Action::Return(value)
            }
            Exit::Eval(server) | Exit::EvalThen(server, _) => {
                Action::Eval(bindings.get(path, *server), site)
            }
            Exit::Call { block, function, args } => {
                let function = bindings.get(path, *function);
                block.iter().for_each(|&known| path.learn(function, program.blocks[known].header));
                Action::Call(function, bindings.all(path, args).to_vec())
            }
            Exit::Apply(_) => self.apply(path, args[0], &operands),
            Exit::ApplyBag { linear, .. } => {
                self.bind(path, args[0], operands.split_at(*linear as usize))
            }
            Exit::Sum(_) => unreachable!("a sum is not compilable"),
        }
    }

    /// Applies a value that [fits](Self::fits) to plain bags.
    fn apply(&mut self, path: &mut Path, function: ObjectId, slots: &[ObjectId]) -> Action {
        let tag = path.header(function).tag();
        match tag.arity() {
            Some(arity) => apply_function(path, (function, arity), slots),
            None if tag == Tag::NEUTRAL => apply_neutral(path, function, slots),
            None => {
                push_plain_bags(path, &slots[1..]);
                self.bind(path, function, (&[], &slots[..1]))
            }
        }
    }

    /// Applies a binder, `fail` or `ok` to a bag of at most one resource.
    fn bind(
        &mut self,
        path: &mut Path,
        binder: ObjectId,
        (resources, slots): (&[ObjectId], &[ObjectId]),
    ) -> Action {
        let header = path.header(binder);
        let Role::Binder(demand) = &self.block(header).role else { return Action::Return(binder) };
        let failure = Bindings::new(self.inputs).get(path, STATIC_FAIL);
        let slots = demand.slots.iter().map(|index| slots.get(index.0 as usize - 1));
        let args = [resources.first()].into_iter().chain(slots);
        Action::Call(binder, args.map(|arg| arg.copied().unwrap_or(failure)).collect())
    }
}

pub(super) fn apply_function(
    path: &mut Path,
    (function, arity): (ObjectId, usize),
    slots: &[ObjectId],
) -> Action {
    let Some((args, rest)) = slots.split_at_checked(arity) else {
        let fields = [function].iter().chain(slots).copied().collect();
        return Action::Return(path.make(partial(arity, slots.len()), fields));
    };
    push_plain_bags(path, rest);
    Action::Call(function, args.to_vec())
}

pub(super) fn apply_neutral(path: &mut Path, neutral: ObjectId, slots: &[ObjectId]) -> Action {
    let applied = |head, &slot| path.make(APPLIED, [head, slot].into());
    Action::Return(slots.iter().fold(neutral, applied))
}

pub(super) fn push_plain_bags(path: &mut Path, slots: &[ObjectId]) {
    if !slots.is_empty() {
        let frame = path.make(apply_frame(slots.len()), slots.into());
        path.stack.push(Frame::Code(frame));
    }
}
