//! Marks the prefixes that meet in a step, and names their channel.

use super::Printer;
use crate::print::{Page, Print};
use crate::process::{Node, NodeId};

impl Printer<'_> {
    #[cold]
    pub(super) fn start_mark(&mut self, id: NodeId) -> Print {
        self.mark_start = Some(self.page.position());
        let channel = match self.process.nodes[id] {
            // The one that the step takes away.
            Node::Forward(x, y) => Some(if self.process.free.contains(&x) { y } else { x }),
            ref node => node.channel(),
        };
        let Some(channel) = channel else { return Ok(()) };
        let blank = Page::new(self.page.notation);
        let page = std::mem::replace(&mut self.page, blank);
        self.name(channel)?;
        self.channel = Some(std::mem::replace(&mut self.page, page).finish()?.text);
        Ok(())
    }

    pub(super) fn end_mark(&mut self) {
        if let Some(start) = self.mark_start.take() {
            self.page.mark_from(start);
        }
    }
}
