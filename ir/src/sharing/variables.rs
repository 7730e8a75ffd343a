//! The linear variables of a sharing term.

use hashbrown::HashSet;

use super::{Node, NodeId, Shared, Var};
use crate::bytecode::FreeVariable;

impl Shared {
    /// The paper's lfv of `root`. The summands of a sum have the same, so the first speaks for all.
    pub(super) fn linear_variables(&self, root: NodeId) -> Vec<Var> {
        let (mut found, mut bound) = (Vec::new(), HashSet::<Var>::new());
        let mut todo = vec![root];
        while let Some(node) = todo.pop() {
            let node = &self.nodes[node];
            if let Node::App(_, bag) | Node::Sub(_, bag) = node {
                todo.extend(bag.linear.iter().rev());
            }
            match node {
                Node::Linear(var) => found.push(*var),
                Node::Fail(held) => found.extend(held),
                Node::Abs(sharing) | Node::Sub(sharing, _) | Node::Share(sharing) => {
                    bound.extend(&sharing.shared);
                    todo.push(sharing.body);
                }
                Node::LinearSub { body, resource, var } => {
                    bound.insert(*var);
                    todo.extend([resource, body]);
                }
                Node::App(body, _) | Node::SlotSub { body, .. } => todo.push(*body),
                Node::Sum(summands) => todo.push(summands[0]),
                Node::Slot(..) | Node::Ok | Node::Defined(_) => {}
            }
        }
        found.retain(|var| !bound.contains(var));
        found
    }

    /// The free variables, whose sharing constructs stand around the root.
    pub(super) fn free_variables(&self) -> Vec<FreeVariable> {
        let variable = |&var: &Var| FreeVariable { name: self.names[var].to_string(), shared: 0 };
        let (mut variables, mut node): (Vec<_>, _) =
            (self.free.iter().map(variable).collect(), self.root);
        while let Node::Share(sharing) = &self.nodes[node] {
            if let Ok(position) =
                variables.binary_search_by(|it| it.name.as_str().cmp(&self.names[sharing.var]))
            {
                variables[position].shared = sharing.shared.len() as u32;
            }
            node = sharing.body;
        }
        variables
    }
}
