//! Actions and protocol errors, in the words of the source.

use lampi_ir::bytecode::{Core, Level};

use super::Scheduler;
use crate::core::code::Op;
use crate::core::layout::{Pc, State, Thread};
use crate::run::machine::Fault;
use crate::run::{Diagnosis, Remark};

/// A message lists no more of a `case`'s labels than this.
const MOST_LABELS: usize = 8;

pub(super) fn protocol_error(message: String, remarks: Vec<Remark>) -> Fault {
    let message = format!("protocol error: {message}");
    let help = "`lampi check` says where a process leaves its session type".to_owned();
    let help = if remarks.is_empty() { Vec::new() } else { vec![help] };
    Fault::Process(Box::new(Diagnosis { message, remarks, help }))
}

pub(super) fn keyword(action: State) -> String {
    format!("{action:?}").to_lowercase()
}

/// The action that matches one, as a keyword.
pub(super) fn partner(action: State) -> &'static str {
    match action {
        State::Send => "`recv`",
        State::Recv => "`send`",
        State::Call | State::Clients => "`serve`",
        State::Serve => "`call`",
        State::Select => "`case`",
        State::Case => "`select`",
        State::Close => "`wait`",
        State::Wait => "`close`",
        State::Some | State::None => "`await`",
        State::Await => "`some` or `none`",
        State::Put => "`get`",
        State::Get => "`put`",
        State::Idle | State::Link | State::Unordered | State::Refused | State::Boundary => {
            "nothing"
        }
    }
}

impl Scheduler<'_> {
    /// Two actions on one channel that do not match.
    pub(super) fn mismatch(&self, first: (State, Thread), second: (State, Thread)) -> Fault {
        for ((action, thread), other) in [(first, second), (second, first)] {
            if let Some(select) = self.select_that_missed(action, thread) {
                return self.missing_label(select, thread.pc, other);
            }
        }
        let [one, other] = [first, second].map(|(action, thread)| self.describe(action, thread));
        let message = format!("{one} and {other} meet on one channel, and cannot match");
        let remarks = [first, second].into_iter().filter_map(|it| self.expectation(it));
        protocol_error(message, remarks.collect())
    }

    fn expectation(&self, (action, thread): (State, Thread)) -> Option<Remark> {
        self.remark(thread.pc, format!("expects {}", partner(action)))
    }

    fn missing_label(&self, select: Pc, case: Pc, other: (State, Thread)) -> Fault {
        let (selects, other_action) = (self.quote(select), self.describe(other.0, other.1));
        let message = format!("{selects} picks a label that {} does not offer", self.quote(case));
        let remarks = [
            self.remark(select, ""),
            self.remark(case, format!("offers {}", self.labels(case))),
            self.remark(other.1.pc, format!("so {other_action} meets `none`")),
        ];
        protocol_error(message, remarks.into_iter().flatten().collect())
    }

    /// For a `none` that a missing label has left, where that label was selected.
    pub(super) fn select_that_missed(&self, action: State, thread: Thread) -> Option<Pc> {
        let is_left_by_case =
            action == State::None && matches!(self.code.ops[thread.pc], Op::Case(..));
        is_left_by_case.then(|| Pc::new(thread.frame.as_int())).filter(|&pc| pc >= self.code.main)
    }

    pub(super) fn labels(&self, case: Pc) -> String {
        let Op::Case(_, table) = self.code.ops[case] else { return String::new() };
        let branches = &self.code.tables.branches[table];
        let shown = branches.iter().take(MOST_LABELS);
        let mut labels: Vec<_> =
            shown.map(|it| format!("`{}`", self.code.core.label(it.0))).collect();
        match branches.len() {
            0 => labels.push("no label".into()),
            1..=MOST_LABELS => {}
            _ => labels.push("...".into()),
        }
        labels.join(", ")
    }

    /// A remark on the instruction at `pc`, unless that is the observer's.
    pub(super) fn remark(&self, pc: Pc, text: impl Into<String>) -> Option<Remark> {
        let instruction = self.code.instruction(pc)?;
        Some(Remark { instruction, operation: None, text: text.into() })
    }

    pub(super) fn describe(&self, action: State, thread: Thread) -> String {
        if thread.pc < self.code.main {
            return format!("the observer's `{}`", keyword(action));
        }
        match (action, self.code.ops[thread.pc]) {
            _ if let Some(select) = self.select_that_missed(action, thread) => {
                format!("the `none` that the missing label of {} leaves", self.quote(select))
            }
            (State::None, Op::Await { .. } | Op::Case(..)) => {
                format!("the `none` that a failure on `{}` leaves", self.channel_name(thread.pc))
            }
            _ => self.quote(thread.pc),
        }
    }

    /// The action at `pc` as it was written, without what it binds or passes.
    pub(super) fn quote(&self, pc: Pc) -> String {
        let (op, channel) = (self.code.ops[pc], self.channel_name(pc));
        let keyword = op.action().map(|it| keyword(it.0)).unwrap_or_default();
        match (op, self.instruction_at(pc)) {
            (_, None) => format!("the observer's `{keyword}`"),
            (_, Some(Core::Forward { left, right })) => {
                format!("`[{} <-> {}]`", self.spelling(left, pc), self.spelling(right, pc))
            }
            (Op::Select(_, label), _) => {
                format!("`{keyword} {channel} {}`", self.code.core.label(label))
            }
            _ => format!("`{keyword} {channel}`"),
        }
    }

    pub(super) fn channel_name(&self, pc: Pc) -> &str {
        match self.instruction_at(pc) {
            Some(
                Core::Send { channel, .. }
                | Core::Recv { channel, .. }
                | Core::Serve { channel, .. }
                | Core::Call { channel, .. }
                | Core::Select { channel, .. }
                | Core::Case { channel, .. }
                | Core::Close { channel }
                | Core::Wait { channel }
                | Core::Some { channel }
                | Core::None { channel }
                | Core::Await { channel, .. }
                | Core::Put { channel, .. }
                | Core::Get { channel, .. },
            ) => self.spelling(channel, pc),
            _ => "_",
        }
    }

    fn instruction_at(&self, pc: Pc) -> Option<Core> {
        self.code.instruction(pc).map(|at| self.code.core.code[at])
    }

    fn spelling(&self, level: Level, pc: Pc) -> &str {
        self.code.bindings.at(level, pc).spelling.map_or("_", |text| self.code.core.text(text))
    }
}
