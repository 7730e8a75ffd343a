//! A state as `.lam` text.

use super::{Node, Reducer, with_depths};
use crate::Notation;
use crate::print::{Page, PrintError, Printed, signs};

/// Where a term stands, which decides whether it needs brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Whole,
    /// After the name of a binder.
    Body,
    Function,
    Argument,
}

enum Task {
    Term(Position),
    CloseBracket,
    /// The redex began at this place in the text.
    EndMark(usize),
}

impl Reducer {
    /// With the next redex marked.
    pub fn print(&self, notation: Notation) -> Result<Printed, PrintError> {
        let redex = self.redex().map(|redex| redex.start);
        let (mut page, mut todo) = (Page::new(notation), vec![Task::Term(Position::Whole)]);
        let (mut nodes, mut binders) = (with_depths(&self.state).enumerate(), Vec::new());
        while let Some(task) = todo.pop() {
            let position = match task {
                Task::Term(position) => position,
                Task::CloseBracket => {
                    page.text(")");
                    continue;
                }
                Task::EndMark(start) => {
                    page.mark_from(start);
                    continue;
                }
            };
            let Some((at, (node, depth))) = nodes.next() else { break };
            binders.truncate(depth as usize);
            match (position, node) {
                (Position::Body, Node::Abstraction(_)) | (Position::Argument, _) => {
                    page.sign(signs::SPACE)
                }
                (Position::Body, _) => page.sign(signs::DOT),
                _ => {}
            }
            if let (Position::Function | Position::Argument, Node::Abstraction(_))
            | (Position::Argument, Node::Apply) = (position, node)
            {
                page.text("(");
                todo.push(Task::CloseBracket);
            }
            if redex == Some(at) {
                todo.push(Task::EndMark(page.position()));
            }
            let name = match node {
                Node::Apply => {
                    todo.extend([Task::Term(Position::Argument), Task::Term(Position::Function)]);
                    continue;
                }
                Node::Abstraction(name) => {
                    if position != Position::Body {
                        page.sign(signs::LAMBDA);
                    }
                    binders.push(name);
                    todo.push(Task::Term(Position::Body));
                    name
                }
                Node::Bound(index) => binders[(depth - 1 - index) as usize],
                Node::Free(name) => name,
                Node::Defined(id) => self.definitions[id].name,
            };
            page.name(self.spelling(name))?;
        }
        page.finish()
    }
}
