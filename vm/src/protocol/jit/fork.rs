//! Tests at run time, which give each of their cases a path that knows more.

use cranelift_codegen::ir::Value;
use cranelift_codegen::ir::condcodes::IntCC;

use super::bindings::Bindings;
use super::path::{Action, Below, Frame, ObjectId, Path};
use super::policy;
use super::step::{apply_function, apply_neutral, push_plain_bags};
use super::unit::Unit;
use crate::heap::{Header, Tag};
use crate::protocol::load::block::{BlockId, Exit, MAX_ARITY};
use crate::protocol::load::builtin::{self, INDIRECTION, UPDATE};
use crate::protocol::state::profile::Site;

/// A header to test for, and its share of the runs.
type Case = (Header, f32);

impl Unit<'_> {
    /// Goes on with the case that `condition` fails, and gives a path for the case that it holds.
    fn fork(&mut self, path: &mut Path, condition: Value, weight: f32) -> Path {
        let block = self.writer.block();
        self.writer.branch_to(condition, block);
        path.weight = (path.weight - weight).max(0.0);
        for (block, weight) in [(block, weight), (self.writer.current(), path.weight)] {
            if weight < policy::COLD_WEIGHT {
                self.writer.mark_cold(block);
            }
        }
        Path { block, weight, ..path.clone() }
    }

    fn fork_on_header(&mut self, path: &mut Path, loaded: Value, (header, weight): Case) -> Path {
        let is_equal = self.writer.compare(IntCC::Equal, loaded, header.0);
        self.fork(path, is_equal, weight)
    }

    /// Each case, likeliest first, learns the header of `object` and then does `action`.
    fn fork_on_cases(
        &mut self,
        path: &mut Path,
        (object, loaded): (ObjectId, Value),
        mut cases: Vec<Case>,
        action: &Action,
    ) {
        cases.sort_by(|a, b| b.1.total_cmp(&a.1));
        for case in cases {
            let mut known = self.fork_on_header(path, loaded, case);
            known.learn(object, case.0);
            self.pending.push((known, action.clone()));
        }
    }

    fn cases(&self, site: &Site, weight: f32) -> Vec<Case> {
        let blocks = &self.inputs.program.blocks;
        site.shares().map(|(block, share)| (blocks[block].header, weight * share)).collect()
    }

    /// The values that the top frame has applied, and whether those are all.
    fn applied_values(&self, path: &Path, weight: f32) -> (Vec<Case>, bool) {
        let frame = self.top_frame(path).filter(|&frame| {
            let applies = matches!(self.block(frame).exit, Exit::Apply(_) | Exit::ApplyBag { .. });
            applies && !self.block(frame).is_glue() && self.inlines(path, frame, weight)
        });
        let Some(frame) = frame else { return (Vec::new(), false) };
        let site = &self.inputs.profile.exits[BlockId::of(frame)];
        let mut cases = self.cases(site, weight);
        let is_wide = site.rest() > 0.0;
        if is_wide {
            cases.retain(|case| case.1 > weight * policy::VALUE_SHARE);
        }
        (cases, !is_wide)
    }

    /// Evaluates an object of which nothing is known.
    pub(super) fn fork_on_server(
        &mut self,
        mut path: Path,
        server: ObjectId,
        site: Option<BlockId>,
    ) {
        let action = Action::Eval(server, None);
        let site =
            site.map(|site| &self.inputs.profile.exits[site]).filter(|site| site.total() > 0);
        let mut thunks = site.map_or_else(Vec::new, |site| self.cases(site, path.weight));
        let value_weight =
            path.weight * site.map_or(policy::GUESSED_VALUE_SHARE, Site::skipped_share);
        thunks.retain(|&(header, weight)| {
            weight > path.weight * policy::THUNK_SHARE
                && (header == INDIRECTION || self.inlines(&path, header, weight))
        });
        let (values, are_all) = if value_weight > 0.0 {
            self.applied_values(&path, value_weight)
        } else {
            (Vec::new(), true)
        };
        let other_values = value_weight - values.iter().map(|case| case.1).sum::<f32>();
        let has_been_tested = !values.is_empty();
        let cases = [values, thunks].concat();
        if cases.is_empty() && are_all {
            return self.side_exit(path, &action);
        }
        let loaded = path.load_header(&mut self.writer, server);
        self.fork_on_cases(&mut path, (server, loaded), cases, &action);
        if !are_all {
            let is_value = self.writer.compare_tag(IntCC::UnsignedLessThan, loaded, Tag::THUNK);
            let mut value = self.fork(&mut path, is_value, other_values.max(0.0));
            value.objects[server].is_value = true;
            value.objects[server].has_been_tested = has_been_tested;
            self.pending.push((value, Action::Return(server)));
        }
        self.side_exit(path, &action);
    }

    /// Gives a value whose header is not known to a frame that applies it.
    pub(super) fn fork_on_function(&mut self, mut path: Path, value: ObjectId) {
        let (action, frame) = (Action::Return(value), self.top_frame(&path).unwrap_or(UPDATE));
        let loaded = path.load_header(&mut self.writer, value);
        let (mut cases, are_all) = self.applied_values(&path, path.weight);
        if std::mem::take(&mut path.objects[value].has_been_tested) {
            cases.clear();
        }
        self.fork_on_cases(&mut path, (value, loaded), cases, &action);
        let is_root = path.is_at_start();
        if !matches!(self.block(frame).exit, Exit::Apply(_)) {
            return self.return_to_interpreter(path, value);
        }
        if are_all && !is_root {
            return self.side_exit(path, &action);
        }
        let slots = self.take_plain_bags(&mut path, frame);
        let is_last_resort = is_root && builtin::is_builtin(frame);
        let others = (1..=MAX_ARITY).filter(|&arity| is_last_resort && arity != slots.len());
        for arity in [slots.len()].into_iter().chain(others) {
            let has_arity = self.writer.compare_tag(IntCC::Equal, loaded, Tag::function(arity));
            let weight = path.weight * policy::GUESSED_ARITY_SHARE;
            let mut known = self.fork(&mut path, has_arity, weight);
            let action = apply_function(&mut known, (value, arity), &slots);
            self.pending.push((known, action));
        }
        if is_last_resort {
            let is_neutral = self.writer.compare_tag(IntCC::Equal, loaded, Tag::NEUTRAL);
            let weight = path.weight;
            let mut known = self.fork(&mut path, is_neutral, weight);
            let action = apply_neutral(&mut known, value, &slots);
            self.pending.push((known, action));
        }
        push_plain_bags(&mut path, &slots);
        if is_last_resort {
            self.return_to_interpreter(path, value)
        } else {
            self.side_exit(path, &action)
        }
    }

    /// Pops a frame that applies its value to plain bags, and makes their slots.
    fn take_plain_bags(&mut self, path: &mut Path, header: Header) -> Vec<ObjectId> {
        let Some(Frame::Code(frame)) = path.stack.pop() else { return Vec::new() };
        let block = &self.inputs.program.blocks[BlockId::of(header)];
        let slots =
            Bindings::entering(self.inputs, block, &path.fields(frame)).operands(path, block);
        path.steps += 1;
        if !builtin::is_builtin(header) {
            slots.iter().for_each(|&slot| path.realise(&mut self.writer, slot));
        }
        slots
    }

    /// Gives a value to the real stack.
    pub(super) fn fork_on_frame(&mut self, mut path: Path, value: ObjectId) {
        let action = Action::Return(value);
        let (block, may_be_update) = match path.below {
            Below::Block(block) => (block, true),
            Below::BlockAndUpdate(block) => (block, false),
        };
        let (site, updates) = &self.inputs.profile.frames[block];
        let update_weight = if may_be_update {
            path.weight * f32::from(*updates) / site.total().max(1) as f32
        } else {
            0.0
        };
        let mut cases = self.cases(site, path.weight - update_weight);
        cases.retain(|&(header, weight)| self.inlines(&path, header, weight));
        cases.push((UPDATE, update_weight));
        cases.retain(|&(_, weight)| weight > path.weight * policy::FRAME_SHARE);
        cases.sort_by(|a, b| b.1.total_cmp(&a.1));
        if !cases.is_empty() && path.objects[value].header.is_some() {
            let loaded = self.writer.load(path.top, path.popped_bytes);
            for case in cases {
                let mut known = self.fork_on_header(&mut path, loaded, case);
                known.lift_frame(case.0);
                known.steps += 1;
                known.below = if case.0 == UPDATE {
                    Below::BlockAndUpdate(block)
                } else {
                    Below::Block(BlockId::of(case.0))
                };
                self.pending.push((known, action.clone()));
            }
        }
        self.side_exit(path, &action);
    }
}
