//! Sharing terms as text: `.rlam` with `M[x1, x2 <- x]`, `M <|N/x|>` and `M [|U/x|]`.

use index_vec::IndexVec;

use super::{Node, NodeId, Shared, Var};
use crate::print::{
    Mapped, Precedence, Print, PrintError, Printed, Sign, Style, TermPrinter, TermTree,
};

/// The brackets of a substitution, each with the paper's form.
type Brackets = [(Sign, &'static str); 2];

const LINEAR: Brackets = [
    (Sign(" <|", " ⦉", r"\,\allowbreak \langle\!|"), r"\allowbreak {\langle\!|}"),
    (Sign("|>", "⦊", r"|\!\rangle "), r"{|\!\rangle}"),
];
const UNRESTRICTED: Brackets = [
    (Sign(" [|", " ⟦", r"\,\allowbreak [\!["), r"\allowbreak \llfloor "),
    (Sign("|]", "⟧", r"]\!]"), r"\rrceil "),
];

impl Shared {
    pub fn print(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        TermPrinter::print(self, style.into())
    }

    pub fn print_mapped(
        &self,
        style: impl Into<Style<NodeId>>,
    ) -> Result<Mapped<NodeId>, PrintError> {
        TermPrinter::print_mapped(self, style.into())
    }
}

impl TermTree for Shared {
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
            Node::Abs(_) => Precedence::Abstraction,
            _ => Precedence::Head,
        }
    }

    fn write(&self, node: NodeId, out: &mut TermPrinter<'_, Self>) -> Print {
        match self.nodes[node] {
            Node::Linear(var) => out.variable(var),
            Node::Slot(var, index) => out.slot_variable(var, index),
            Node::Abs(ref body) => {
                out.binder(body.var)?;
                out.page.paper_only("(");
                out.phrase(body.phrase())?;
                out.page.paper_only(")");
                out.unbind(body.var);
                Ok(())
            }
            Node::App(function, ref bag) => out.application(function, bag),
            Node::Sub(ref body, ref bag) => {
                out.bind(body.var);
                out.phrase(body.phrase())?;
                out.unbind(body.var);
                out.substitution(bag, body.var)
            }
            Node::Share(ref body) => out.phrase(body.phrase()),
            Node::LinearSub { body, resource, var } => {
                substitution(body, var, LINEAR, out, |out| out.node(resource, Precedence::Sum))
            }
            Node::SlotSub { body, ref slots, var } => {
                substitution(body, var, UNRESTRICTED, out, |out| out.slots(slots))
            }
            Node::Fail(ref held) => out.failure(held),
            Node::Ok => out.success(),
            Node::Sum(ref summands) => out.sum(summands),
            Node::Defined(definition) => out.defined(definition),
        }
    }
}

fn substitution<'a>(
    body: NodeId,
    var: Var,
    [open, close]: Brackets,
    out: &mut TermPrinter<'a, Shared>,
    substituted: impl FnOnce(&mut TermPrinter<'a, Shared>) -> Print,
) -> Print {
    out.bind(var);
    out.node(body, Precedence::Head)?;
    out.unbind(var);
    out.page.sign_or_paper(open.0, open.1);
    substituted(out)?;
    out.page.text("/");
    out.variable(var)?;
    out.page.sign_or_paper(close.0, close.1);
    Ok(())
}
