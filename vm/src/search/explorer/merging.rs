//! Where the explorer meets the [`Merger`](crate::search::merge::Merger): at a choice, and at the
//! end of a call.

use super::Explorer;
use crate::run::count::Count;
use crate::run::machine::{Fault, Machine};
use crate::run::merging::{Calls, Extent, Frames, Merging};
use crate::run::shapes::ShapeId;
use crate::search::merge::{Answer, CallResult, Clock, Status, SubgoalId, Weighted};
use crate::search::route::Branches;

impl Explorer<'_> {
    pub(super) fn clock(&self) -> Clock {
        Clock { work: self.work, points: self.points.len() }
    }

    /// Says whether the search has gone on, and so must not take the first of these branches.
    pub(super) fn merge(&mut self, branches: &Branches) -> Result<bool, Fault> {
        if !self.merger.is_due(self.clock(), self.summand.subtree_work as u64) {
            return Ok(false);
        }
        self.fit_tables();
        loop {
            while let Some(call) = self.call().filter(|&call| self.merger.is_leaking(call)) {
                self.summand.subgoal = self.merger.leave_call(call, self.clock()).caller;
                calls(&mut *self.machine).leave_call()?;
            }
            // A summand of a slot goes to the slot's own sum, so only its head can be merged.
            if self.call().is_none() && !self.slots.is_empty() {
                return self.merge_call(Frames::All);
            }
            let Some(name) = self.name_state()? else { return Ok(false) };
            let (now, here) = (self.clock(), (self.summand.subgoal, &*self.summand.weight.value()));
            match self.merger.look_up(name) {
                Status::Unknown => {
                    self.summand.subgoal = self.merger.open_state(name, here, now);
                    return self.merge_call(Frames::Fresh);
                }
                Status::Open => return Ok(false),
                Status::Leaks => {
                    if self.leak_at_choice(branches)? {
                        return Ok(true);
                    }
                }
                Status::Finished(entry) => {
                    self.merger.reuse(entry, here);
                    self.end_merged_summand()?;
                    return Ok(true);
                }
            }
        }
    }

    /// The innermost call has returned a value.
    pub(super) fn gather_value(&mut self) -> Result<(), Fault> {
        let call = self.call().expect("only a call returns");
        let may_gather = self.merger.may_gather(call, self.clock());
        if may_gather {
            self.fit_tables();
            let machine = calls(&mut *self.machine);
            if let Some(value) = self.merger.name(|naming| machine.name_value(naming))? {
                let weight = self.summand.weight.value().clone();
                self.merger.add(self.summand.subgoal, Answer::Value(value), weight);
                return self.end_merged_summand();
            }
        }
        let status = if may_gather { Status::Leaks } else { Status::Unknown };
        self.merger.leak(self.summand.subgoal, status);
        let CallResult { values, caller, share } = self.merger.leave_call(call, self.clock());
        self.summand.subgoal = caller;
        self.summand.share += share;
        if values.is_empty() {
            return calls(&mut *self.machine).leave_call();
        }
        let own_weight = self.summand.weight.value().clone();
        self.go_on_from(values, Some(own_weight))
    }

    /// Makes the tables forget if they are full, and gives the memory that merging takes.
    pub(super) fn fit_tables(&mut self) -> usize {
        let now = self.clock();
        let Some(machine) = self.machine.merging() else { return 0 };
        if self.merger.is_full(machine.merging_bytes()) {
            let current =
                Some(&mut self.summand.subgoal).filter(|_| self.busy && self.slots.is_empty());
            self.merger.forget(machine, &mut self.tally, current, now);
        }
        self.merger.bytes() + machine.merging_bytes()
    }

    fn call(&self) -> Option<SubgoalId> {
        self.merger.call_around(self.summand.subgoal)
    }

    fn name_state(&mut self) -> Result<Option<ShapeId>, Fault> {
        let extent = match self.call() {
            Some(_) => Extent::Call,
            None => match self.merger.name_prefix(self.reader.packed()) {
                Some(read) => Extent::Summand { read },
                None => return Ok(None),
            },
        };
        let machine = merging(&mut *self.machine);
        self.merger.name(|naming| machine.name_state(extent, naming))
    }

    /// Makes the innermost call leak. If it has gathered values, the search goes on from those, and comes
    /// back for these branches. Says whether it has.
    fn leak_at_choice(&mut self, branches: &Branches) -> Result<bool, Fault> {
        let call = self.call().expect("only a state in a call leaks");
        self.merger.leak(self.summand.subgoal, Status::Leaks);
        if !self.merger.has_values(call) {
            self.summand.share += self.merger.take_share(call);
            return Ok(false);
        }
        self.summand.share /= branches.len() as f64;
        self.save_point(branches.clone(), Vec::new())?;
        let CallResult { values, caller, share } = self.merger.leave_call(call, self.clock());
        (self.summand.subgoal, self.summand.share) = (caller, share);
        self.go_on_from(values, None).map(|()| true)
    }

    fn merge_call(&mut self, frames: Frames) -> Result<bool, Fault> {
        let now = self.clock();
        let Some(machine) = merging(&mut *self.machine).calls() else { return Ok(false) };
        let Some(name) = self.merger.name(|naming| machine.name_call(frames, naming))? else {
            return Ok(false);
        };
        let here = (self.summand.subgoal, &*self.summand.weight.value());
        match self.merger.look_up(name) {
            Status::Unknown => {
                machine.enter_call()?;
                self.summand.share /= 2.0;
                self.summand.subgoal = self.merger.open_call(name, here, self.summand.share, now);
                Ok(false)
            }
            Status::Open | Status::Leaks => Ok(false),
            Status::Finished(entry) => {
                machine.enter_call()?;
                let values = self.merger.reuse_call(entry, here);
                self.go_on_from(values, None)?;
                Ok(true)
            }
        }
    }

    /// The summand's answers are with its subgoal. If it was the last of a call, the search goes on
    /// after that call.
    fn end_merged_summand(&mut self) -> Result<(), Fault> {
        self.end_summand();
        let Some(call) = self.call() else { return self.backtrack() };
        let older_points = self.merger.older_points(call);
        self.drop_empty_points(older_points);
        if self.points.len() > older_points {
            return self.backtrack();
        }
        let CallResult { values, caller, share } = self.merger.leave_call(call, self.clock());
        (self.summand.subgoal, self.summand.share) = (caller, share);
        self.go_on_from(values, None)
    }

    /// Ends a call with a choice of its values, and of the one just returned if it has a weight.
    fn go_on_from(&mut self, values: Vec<Weighted>, returned: Option<Count>) -> Result<(), Fault> {
        let split = |(answer, weight)| match answer {
            Answer::Value(value) => (value, weight),
            _ => unreachable!("a call has only values"),
        };
        let (values, mut weights): (Vec<_>, Vec<_>) = values.into_iter().map(split).unzip();
        calls(&mut *self.machine).offer(&values, returned.is_some())?;
        weights.extend(returned);
        self.branch_on_values(weights)
    }
}

fn merging(machine: &mut dyn Machine) -> &mut dyn Merging {
    machine.merging().expect("the explorer merges only on a machine that can")
}

fn calls(machine: &mut dyn Machine) -> &mut dyn Calls {
    merging(machine).calls().expect("the machine has begun a call")
}
