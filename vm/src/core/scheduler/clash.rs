//! The words of a protocol error.

use lampi_ir::bytecode::Label;

use super::Scheduler;
use super::channel::{State, Thread};
use super::op::Op;
use crate::heap::chain;
use crate::run::Breach;
use crate::run::machine::Fault;

impl Scheduler<'_> {
    pub(super) fn clash(&self, first: (State, Thread), second: (State, Thread)) -> Fault {
        let (one, other) = (self.describe(first), self.describe(second));
        let message = format!("{one} and {other} meet on one channel, and cannot match");
        self.breach(message, &[first.1, second.1])
    }

    pub(super) fn breach(&self, message: String, threads: &[Thread]) -> Fault {
        let instruction = |thread: &Thread| {
            self.code.starts.partition_point(|&start| start <= thread.pc).checked_sub(1)
        };
        let instructions = threads.iter().filter_map(instruction).collect();
        Fault::Protocol(Box::new(Breach { message, instructions }))
    }

    pub(super) fn describe(&self, (action, thread): (State, Thread)) -> String {
        let keyword = format!("{action:?}").to_lowercase();
        if thread.pc < self.code.main {
            return format!("the observer's `{keyword}`");
        }
        let (channel, label) = match self.code.ops[thread.pc] {
            Op::Await { channel, .. } | Op::Case(channel, _) if action == State::None => {
                let name = self.spelling(thread, channel);
                return format!("the `none` that a failure on `{name}` leaves");
            }
            Op::Select(on, label) => (on, Some(label)),
            Op::Send(on, _) | Op::Recv(on, _) | Op::Serve(on) | Op::Call(on, _) => (on, None),
            Op::Case(on, _) | Op::Close(on) | Op::Wait(on) | Op::Some(on) | Op::None(on) => {
                (on, None)
            }
            Op::Await { channel, .. } => (channel, None),
            _ => return format!("`{keyword}`"),
        };
        let label = label.map(|label: Label| format!(" {}", self.code.core.label(label)));
        format!("`{keyword} {}{}`", self.spelling(thread, channel), label.unwrap_or_default())
    }

    fn spelling(&self, thread: Thread, place: super::op::Place) -> &str {
        let text = self.code.bindings.spelling(place, thread.pc, chain::depth(thread.frame));
        text.map_or("_", |text| self.code.core.text(text))
    }
}
