//! Writes down a normal form, head by head, in a way that the search can take back.

use lampi_ir::outcome::{BagShape, NormalForm, Occurrence, Outcome, Token};

use super::Tally;
use super::canonical::{canonical, sorted};
use super::sums::LargeSums;

/// What is left to read, as a list whose tails the choice points share.
#[derive(Clone, Copy)]
struct Task {
    work: Work,
    below: TaskCount,
}

/// The task at this count less one, or none at 0.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct TaskCount(u32);

#[derive(Clone, Copy)]
enum Work {
    Resource { depth: u32 },
    Slot { depth: u32 },
    EndOfSlot { outer: TokenCount },
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TokenCount(u32);

/// Where the reader stands, to come back to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    tokens: TokenCount,
    tasks: TaskCount,
    cursor: Cursor,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    top: TaskCount,
    depth: u32,
    /// Where the innermost open slot starts, or 0 outside all slots.
    slot: TokenCount,
}

pub(crate) enum Next {
    /// The machine's newest deferred term.
    Deferred,
    /// One summand of the innermost slot is complete; [`Reader::close_slot`] goes on after it.
    EndOfSlot,
    Done,
}

#[derive(Default)]
pub(crate) struct Reader {
    tokens: NormalForm,
    tasks: Vec<Task>,
    /// Tasks that a choice point may need.
    shared_tasks: TaskCount,
    cursor: Cursor,
    large_sums: LargeSums,
}

impl Reader {
    /// Gives the depth of the new variable.
    pub(crate) fn abstraction(&mut self) -> u32 {
        self.tokens.push(Token::Abstraction);
        self.cursor.depth += 1;
        self.cursor.depth - 1
    }

    pub(crate) fn leaf(&mut self, token: Token) {
        self.tokens.push(token);
    }

    /// Adds a part that the machine has read by itself, and gives the outcome after the last.
    pub(crate) fn append(&mut self, part: &NormalForm, is_last: bool) -> Option<Outcome> {
        self.tokens.push_packed(part.packed());
        is_last.then(|| Outcome::Normal(canonical(std::mem::take(&mut self.tokens))))
    }

    pub(crate) fn variable(&mut self, occurrence: Occurrence, bags: &[BagShape]) {
        let depth = self.cursor.depth;
        for &bag in bags.iter().rev() {
            self.tokens.push(Token::Apply(bag));
            (0..bag.slots).for_each(|_| self.push(Work::Slot { depth }));
            (0..bag.linear).for_each(|_| self.push(Work::Resource { depth }));
        }
        self.tokens.push(Token::Variable(occurrence));
    }

    pub(crate) fn next(&mut self) -> Next {
        let Some(task) = self.top() else { return Next::Done };
        match task.work {
            Work::EndOfSlot { .. } => return Next::EndOfSlot,
            Work::Resource { depth } => {
                self.pop(task);
                self.cursor.depth = depth;
            }
            Work::Slot { depth } => {
                self.pop(task);
                self.push(Work::EndOfSlot { outer: self.cursor.slot });
                self.cursor.slot = self.token_count();
                self.cursor.depth = depth;
            }
        }
        Next::Deferred
    }

    pub(crate) fn close_slot(&mut self) {
        if let Some(task @ Task { work: Work::EndOfSlot { outer }, .. }) = self.top() {
            self.pop(task);
            self.cursor.slot = outer;
        }
    }

    /// What has been read so far. Outside all slots, it determines what is left to read.
    pub(crate) fn packed(&self) -> &[u8] {
        self.tokens.packed()
    }

    /// A name for the innermost open slot, if there is one.
    pub(crate) fn slot(&self) -> Option<u32> {
        Some(self.cursor.slot.0).filter(|&start| start > 0)
    }

    /// What has been read of the innermost open slot, or else of the whole term.
    pub(crate) fn summand(&self) -> Outcome {
        let form = self.tokens.suffix(self.cursor.slot.0 as usize);
        let whole = self.slot().is_none().then(|| self.large_sums.expand(&form)).flatten();
        Outcome::Normal(whole.map_or_else(|| canonical(form), |whole| sorted(&whole)))
    }

    /// Puts the sum of its summands in the place of the innermost open slot.
    pub(crate) fn fill_slot(&mut self, summands: Tally) {
        self.tokens.truncate(self.cursor.slot.0 as usize);
        let summands = summands.sorted();
        let bare = matches!(&summands[..], [(_, count)] if *count == 1u32.into());
        if !bare {
            self.tokens.push(Token::Sum(summands.len() as u32));
        }
        for (summand, count) in summands {
            if !bare {
                self.tokens.push(Token::Times(count.iter_u32_digits().len() as u32));
                self.tokens.extend(count.iter_u32_digits().map(Token::Digit));
            }
            if let Outcome::Normal(form) = summand {
                self.tokens.push_packed(form.packed());
            }
        }
        if !bare {
            self.large_sums.abridge(&mut self.tokens, self.cursor.slot.0 as usize);
        }
    }

    pub(crate) fn save(&mut self) -> Position {
        self.shared_tasks = TaskCount(self.tasks.len() as u32);
        Position { tokens: self.token_count(), tasks: self.shared_tasks, cursor: self.cursor }
    }

    pub(crate) fn restore(&mut self, position: Position) {
        self.tokens.truncate(position.tokens.0 as usize);
        self.tasks.truncate(position.tasks.0 as usize);
        self.shared_tasks = position.tasks;
        self.cursor = position.cursor;
    }

    /// The memory that it takes, with room for the next doubling; or all there is, if the next
    /// slice of steps could overflow a position.
    pub(crate) fn bytes(&self) -> usize {
        if self.tokens.bytes().max(self.tasks.len()) > i32::MAX as usize {
            return usize::MAX / 2;
        }
        2 * (self.tokens.bytes() + size_of_val(&self.tasks[..])) + self.large_sums.bytes()
    }

    fn token_count(&self) -> TokenCount {
        TokenCount(self.tokens.bytes() as u32)
    }

    fn top(&self) -> Option<Task> {
        Some(self.tasks[self.cursor.top.0.checked_sub(1)? as usize])
    }

    fn push(&mut self, work: Work) {
        self.tasks.push(Task { work, below: self.cursor.top });
        self.cursor.top = TaskCount(self.tasks.len() as u32);
    }

    fn pop(&mut self, top: Task) {
        self.cursor.top = top.below;
        self.tasks.truncate(top.below.max(self.shared_tasks).0 as usize);
    }
}
