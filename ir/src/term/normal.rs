//! Whether the paper's reduction, which stops at a head, has reached a normal form.

use index_vec::{IndexVec, index_vec};

use super::{Node, NodeId, Reducer, Term, Var};
use crate::reduction::{Reduced, Trace};

impl Term {
    /// Whether it reaches its heads within `steps`, with a step left under a binder or in a bag.
    pub fn stops_short_of_normal_form(&self, steps: u64) -> Reduced<bool> {
        let mut trace = Trace::new(Reducer::new(self.clone()))?;
        for _ in 0..steps {
            if trace.step()?.is_none() {
                break;
            }
        }
        let summands: Vec<_> = trace.summands().filter(|_| trace.is_finished()).cloned().collect();
        for summand in &summands {
            if trace.calculus.term(summand)?.has_inner_step() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A substitution for a variable that no longer occurs leaves nothing to do.
    fn has_inner_step(&self) -> bool {
        let mut is_substituted: IndexVec<Var, bool> = index_vec![false; self.names.len()];
        // Each node, and whether a bag waits on it.
        let mut todo: Vec<(NodeId, bool)> = vec![(self.root, false)];
        while let Some((node, is_applied)) = todo.pop() {
            match &self.nodes[node] {
                Node::Linear(var) | Node::Slot(var, _) if is_substituted[*var] => return true,
                Node::Abs(..) | Node::Fail(_) | Node::Ok if is_applied => return true,
                Node::Sub(_, bag, _) if !bag.linear.is_empty() => return true,
                Node::Sub(body, _, var) => {
                    is_substituted[*var] = true;
                    todo.push((*body, is_applied));
                }
                Node::Abs(_, body) => todo.push((*body, false)),
                Node::App(function, bag) => {
                    let parts = bag.linear.iter().chain(bag.slots.iter().flatten());
                    todo.extend(parts.map(|&part| (part, false)).chain([(*function, true)]));
                }
                Node::Sum(summands) => todo.extend(summands.iter().map(|&it| (it, is_applied))),
                Node::Defined(id) => todo.push((self.definitions[*id].body, is_applied)),
                Node::Linear(_) | Node::Slot(..) | Node::Fail(_) | Node::Ok => {}
            }
        }
        false
    }
}
