//! Lines become entries. An entry goes on for as long as its text ends too soon.

use std::collections::VecDeque;

use super::session::{Session, indent};
use crate::Error;
use crate::cli::{Status, output};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    GoOn,
    End(Status),
}

pub(super) struct Entries {
    pub session: Session,
    is_script: bool,
    /// The lines of an entry that is not complete.
    waiting: Vec<String>,
    /// Why the first of them is not complete on its own, and why they all are not.
    errors: Option<(Error, Error)>,
    /// The lines of the last entry if it only defined something, and the session before it. The next
    /// line may still belong to it.
    last: Option<(Vec<String>, Session)>,
    /// Lines that have not been looked at, or that are to be looked at again.
    queue: VecDeque<String>,
}

impl Entries {
    pub(super) fn of_script(session: Session) -> Self {
        Self { is_script: true, ..Self::of_terminal(session) }
    }

    pub(super) fn of_terminal(session: Session) -> Self {
        let (waiting, queue) = (Vec::new(), VecDeque::new());
        Self { session, is_script: false, waiting, errors: None, last: None, queue }
    }

    pub(super) fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// One line, or several that were pasted. An empty one gives up on the entry that waits.
    pub(super) fn take_typed(&mut self, text: &str) -> Flow {
        if text.trim().is_empty() {
            return self.give_up();
        }
        // A slip of the space bar must not change the definition above.
        self.last.take_if(|_| text.starts_with(char::is_whitespace));
        self.take(text)
    }

    pub(super) fn take(&mut self, text: &str) -> Flow {
        let lines = text.trim_start_matches('\u{feff}').lines();
        self.queue.extend(lines.map(|line| line.trim_end().to_owned()));
        self.work()
    }

    /// Reports the entry that waits, since no more of it will come.
    pub(super) fn give_up(&mut self) -> Flow {
        let mut flow = Flow::GoOn;
        while flow == Flow::GoOn && self.is_waiting() {
            self.report_waiting();
            flow = self.work();
        }
        flow
    }

    pub(super) fn drop_waiting(&mut self) -> Flow {
        (self.waiting, self.errors) = (Vec::new(), None);
        Flow::GoOn
    }

    fn work(&mut self) -> Flow {
        while let Some(line) = self.queue.pop_front() {
            let is_command =
                line.trim_start().starts_with(':') && !line.trim_start().starts_with(":=");
            if is_command && self.is_waiting() {
                self.queue.push_front(line);
                self.report_waiting();
            } else if matches!(line.trim(), ":q" | ":quit") {
                return Flow::End(Status::Finished);
            } else if (self.is_waiting() || !line.is_empty())
                && self.answer(line) == Some(Status::Interrupted)
            {
                self.queue.clear();
                if self.is_script {
                    return Flow::End(Status::Interrupted);
                }
            }
        }
        Flow::GoOn
    }

    fn answer(&mut self, line: String) -> Option<Status> {
        let last = self
            .last
            .take()
            .filter(|(lines, _)| self.session.continues_definition(&lines[0], &line));
        let mut session = self.session.clone();
        if let Some((lines, before)) = last {
            (self.waiting, session) = (lines, before);
        }
        self.waiting.push(line);
        let before = session.clone();
        match session.answer(self.waiting.join("\n").trim_start()) {
            Ok(status) => {
                let lines = std::mem::take(&mut self.waiting);
                (self.session, self.errors) = (session, None);
                self.last = status.is_none().then_some((lines, before));
                status
            }
            Err(error) => {
                let is_unfinished = error.is_unfinished();
                let first = self.errors.take().map_or_else(|| error.clone(), |(first, _)| first);
                self.errors = Some((first, error));
                if is_unfinished {
                    self.session = before;
                } else {
                    self.report_waiting();
                }
                None
            }
        }
    }

    /// In a script, a line with a fault must not take the entries below it along. So where the lines
    /// make no sense together, and the second is indented no further, the first is reported on its own.
    fn report_waiting(&mut self) {
        let lines = std::mem::take(&mut self.waiting);
        let Some((first, all)) = self.errors.take() else { return };
        let starts_anew = |line: &String| {
            indent(line) <= indent(&lines[0]) && !self.session.continues_definition(&lines[0], line)
        };
        if self.is_script && lines.get(1).is_some_and(starts_anew) {
            output::report(&first);
            lines.into_iter().skip(1).rev().for_each(|line| self.queue.push_front(line));
        } else {
            output::report(&all);
        }
    }
}
