//! The linear occurrences of variables. The summands of a sum have the same, so the first speaks for all.

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};

use super::{Node, NodeId, Term, Var};
use crate::bytecode::FreeVariable;

impl Term {
    /// The paper's mlfv: the free linear variables of `root`, each as often as it occurs.
    pub(super) fn linear_variables(&self, root: NodeId) -> Vec<Var> {
        let (mut found, mut bound) = (Vec::new(), HashSet::new());
        let mut todo = vec![root];
        while let Some(node) = todo.pop() {
            match &self.nodes[node] {
                Node::Linear(var) => found.push(*var),
                Node::Fail(held) => found.extend(held),
                Node::Abs(var, body) => {
                    bound.insert(*var);
                    todo.push(*body);
                }
                Node::App(function, bag) => todo.extend(bag.linear.iter().rev().chain([function])),
                Node::Sub(body, bag, var) => {
                    bound.insert(*var);
                    todo.extend(bag.linear.iter().rev().chain([body]));
                }
                Node::Sum(summands) => todo.push(summands[0]),
                Node::Slot(..) | Node::Ok | Node::Defined(_) => {}
            }
        }
        found.retain(|var| !bound.contains(var));
        found
    }

    /// The paper's #(x, M) for every variable, where M is its scope.
    pub fn linear_occurrences(&self) -> IndexVec<Var, u32> {
        let mut counts: IndexVec<Var, u32> = index_vec![0; self.names.len()];
        // A *stretch* is a part of the tree that is reached through first summands only. Each
        // variable is counted in the stretch of its binder.
        let mut homes: IndexVec<Var, NodeId> = index_vec![self.root; self.names.len()];
        let bodies = self.definitions.iter().map(|definition| definition.body);
        let mut todo: Vec<_> = bodies.chain([self.root]).map(|root| (root, root)).collect();
        while let Some((node, stretch)) = todo.pop() {
            let mut count = |var: Var| counts[var] += u32::from(homes[var] == stretch);
            let (inside, bag) = match &self.nodes[node] {
                Node::Linear(var) => {
                    count(*var);
                    continue;
                }
                Node::Fail(held) => {
                    held.iter().copied().for_each(count);
                    continue;
                }
                Node::Slot(..) | Node::Ok | Node::Defined(_) => continue,
                Node::Abs(var, body) => {
                    homes[*var] = stretch;
                    (*body, None)
                }
                Node::App(function, bag) => (*function, Some(bag)),
                Node::Sub(body, bag, var) => {
                    homes[*var] = stretch;
                    (*body, Some(bag))
                }
                Node::Sum(summands) => {
                    todo.extend(summands[1..].iter().map(|&summand| (summand, summand)));
                    (summands[0], None)
                }
            };
            let contents =
                bag.iter().flat_map(|bag| bag.linear.iter().chain(bag.slots.iter().flatten()));
            todo.extend(contents.chain([&inside]).map(|&part| (part, stretch)));
        }
        counts
    }

    pub fn free_variables(&self) -> Vec<FreeVariable> {
        let counts = self.linear_occurrences();
        let variable =
            |&var: &Var| FreeVariable { name: self.names[var].to_string(), shared: counts[var] };
        self.free.iter().map(variable).collect()
    }
}
