//! Terms as `.rlam` text, and as the bits of the binary λ-calculus.

use index_vec::{IndexVec, index_vec};

use super::{Node, NodeId, Ordinary, Term, Var};
use crate::Notation;
use crate::print::{
    Mapped, Page, Precedence, Print, PrintError, Printed, Style, TermPrinter, TermTree,
};

impl Term {
    /// In ASCII and in Unicode, the text reads back as the same term.
    pub fn print(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        TermPrinter::print(self, style.into())
    }

    pub fn print_mapped(
        &self,
        style: impl Into<Style<NodeId>>,
    ) -> Result<Mapped<NodeId>, PrintError> {
        TermPrinter::print_mapped(self, style.into())
    }

    /// The characters 0 and 1, with each definition expanded.
    pub fn print_blc(&self) -> Result<String, PrintError> {
        let mut page = Page::new(Notation::Ascii);
        let mut levels: IndexVec<Var, Option<usize>> = index_vec![None; self.names.len()];
        let mut todo = vec![(self.root, 0)];
        while let Some((node, depth)) = todo.pop() {
            match self.ordinary(node).map_err(PrintError::NotBinary)? {
                Ordinary::Abstraction(var, body) => {
                    page.text("00");
                    levels[var] = Some(depth);
                    todo.push((body, depth + 1));
                }
                Ordinary::Application(function, argument) => {
                    page.text("01");
                    todo.extend([(argument, depth), (function, depth)]);
                }
                Ordinary::Variable(var) => {
                    let level = levels[var].ok_or(PrintError::NotBinary("a free variable"))?;
                    page.de_bruijn_index(depth - level);
                }
                Ordinary::Defined(name) => todo.push((self.definitions[name].body, depth)),
            }
            page.check_size()?;
        }
        Ok(page.finish()?.text)
    }
}

impl TermTree for Term {
    type Id = NodeId;

    fn spellings(&self) -> &IndexVec<Var, Box<str>> {
        &self.names
    }

    fn free(&self) -> &[Var] {
        &self.free
    }

    fn definitions(&self) -> impl Iterator<Item = (&str, NodeId)> {
        self.definitions.iter().map(|definition| (&*definition.name, definition.body))
    }

    fn root(&self) -> NodeId {
        self.root
    }

    fn size(&self) -> usize {
        self.nodes.len()
    }

    fn precedence(&self, node: NodeId) -> Precedence {
        match self.nodes[node] {
            Node::Sum(_) => Precedence::Sum,
            Node::Abs(..) => Precedence::Abstraction,
            _ => Precedence::Head,
        }
    }

    fn write(&self, node: NodeId, out: &mut TermPrinter<'_, Self>) -> Print {
        match self.nodes[node] {
            Node::Linear(var) => out.variable(var),
            Node::Slot(var, index) => out.slot_variable(var, index),
            Node::Abs(var, body) => {
                out.binder(var)?;
                out.node(body, Precedence::Abstraction)?;
                out.unbind(var);
                Ok(())
            }
            Node::App(function, ref bag) => out.application(function, bag),
            Node::Sub(body, ref bag, var) => {
                out.bind(var);
                out.node(body, Precedence::Head)?;
                out.unbind(var);
                out.substitution(bag, var)
            }
            Node::Fail(ref held) => out.failure(held),
            Node::Ok => out.success(),
            Node::Sum(ref summands) => out.sum(summands),
            Node::Defined(definition) => out.defined(definition),
        }
    }
}
