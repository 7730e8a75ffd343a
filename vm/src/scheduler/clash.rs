//! The words of a protocol error.

use lampi_ir::bytecode::Label;

use super::Scheduler;
use super::channel::{State, Thread};
use super::op::Op;
use crate::chain;
use crate::machine::Fault;

impl Scheduler<'_> {
    pub(super) fn clash(&self, first: (State, Thread), second: (State, Thread)) -> Fault {
        let (first, second) = (self.describe(first), self.describe(second));
        Fault::Protocol(format!("{first} and {second} meet on one channel, and cannot match"))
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
        let label = label.map(|label: Label| format!(" {}", self.code.literal.label(label)));
        format!("`{keyword} {}{}`", self.spelling(thread, channel), label.unwrap_or_default())
    }

    fn spelling(&self, thread: Thread, place: super::op::Place) -> &str {
        let text = self.code.bindings.spelling(place, thread.pc, chain::depth(thread.frame));
        text.map_or("_", |text| self.code.literal.text(text))
    }
}
