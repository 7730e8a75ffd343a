//! Sharing terms as text: `.rlam` with `M[x1, x2 <- x]`, `M <|N/x|>` and `M [|U/x|]`.

use index_vec::IndexVec;

use super::{Node, NodeId, Shared, Sharing, Var};
use crate::print::{Place, Print, PrintError, Printed, Sign, Style, TermPrinter, TermTree};

const SHARES: Sign = Sign(" <- ", " ← ", r" \leftarrow ");
const SHARES_NONE: Sign = Sign("<- ", "← ", r"\leftarrow ");
const LINEAR: [Sign; 2] =
    [Sign(" <|", " ⦉", r"\,\allowbreak \langle\!|"), Sign("|>", "⦊", r"|\!\rangle ")];
const UNRESTRICTED: [Sign; 2] =
    [Sign(" [|", " ⟦", r"\,\allowbreak [\!["), Sign("|]", "⟧", r"]\!]")];

impl Shared {
    pub fn print(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        TermPrinter::print(self, style.into())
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

    fn place(&self, node: NodeId) -> Place {
        match self.nodes[node] {
            Node::Sum(_) => Place::Sum,
            Node::Abs(_) => Place::Abstraction,
            _ => Place::Head,
        }
    }

    fn write(&self, node: NodeId, out: &mut TermPrinter<'_, Self>) -> Print {
        match self.nodes[node] {
            Node::Linear(var) => out.variable(var),
            Node::Slot(var, index) => out.slot_variable(var, index),
            Node::Abs(ref body) => {
                out.binder(body.var)?;
                sharing(body, out)?;
                out.unbind(body.var);
                Ok(())
            }
            Node::App(function, ref bag) => out.application(function, bag),
            Node::Sub(ref body, ref bag) => {
                out.bind(body.var);
                sharing(body, out)?;
                out.unbind(body.var);
                out.substitution(bag, body.var)
            }
            Node::Share(ref body) => sharing(body, out),
            Node::LinearSub { body, resource, var } => {
                substitution(body, var, LINEAR, out, |out| out.node(resource, Place::Sum))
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

/// `M[x1, ..., xk <- x]`
fn sharing(Sharing { body, shared, var }: &Sharing, out: &mut TermPrinter<'_, Shared>) -> Print {
    shared.iter().for_each(|&var| out.bind(var));
    out.node(*body, Place::Head)?;
    shared.iter().for_each(|&var| out.unbind(var));
    out.page.text("[");
    out.variables(shared)?;
    out.page.sign(if shared.is_empty() { SHARES_NONE } else { SHARES });
    out.variable(*var)?;
    out.page.text("]");
    Ok(())
}

fn substitution<'a>(
    body: NodeId,
    var: Var,
    [open, close]: [Sign; 2],
    out: &mut TermPrinter<'a, Shared>,
    substituted: impl FnOnce(&mut TermPrinter<'a, Shared>) -> Print,
) -> Print {
    out.bind(var);
    out.node(body, Place::Head)?;
    out.unbind(var);
    out.page.sign(open);
    substituted(out)?;
    out.page.text("/");
    out.variable(var)?;
    out.page.sign(close);
    Ok(())
}
