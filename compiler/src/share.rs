//! The first translation: from the source calculus to the sharing calculus.
//!
//! Each linear occurrence of a variable becomes a shared variable of its own, which the sharing
//! construct at its binder lists. The summands of a sum use the same shared variables.

use index_vec::{IndexVec, index_vec};
use lampi_ir::deeper;
use lampi_ir::sharing::{Bag, Definition, Node, NodeId, Shared, Sharing, Var};
use lampi_ir::term::{self, Term};

/// `M<x~1/x1>...<x~k/xk> [x~1 <- x1] ... [x~k <- xk]`, for the free linear variables `x1` to `xk`.
pub fn share(term: &Term) -> Shared {
    let mut sharer = Sharer {
        term,
        nodes: IndexVec::with_capacity(term.nodes.len()),
        names: term.names.clone(),
        copies: index_vec![Copies::default(); term.names.len()],
        taken: Vec::new(),
    };
    let definitions = term.definitions.iter().map(|definition| Definition {
        name: definition.name.clone(),
        body: sharer.term(definition.body),
    });
    let definitions = definitions.collect();
    let mut root = sharer.term(term.root);
    for &var in &term.free {
        if !sharer.copies[var].shared.is_empty() {
            let sharing = sharer.close(root, var);
            root = sharer.nodes.push(Node::Share(sharing));
        }
    }
    Shared { nodes: sharer.nodes, names: sharer.names, free: term.free.clone(), definitions, root }
}

/// The shared variables of one source variable.
#[derive(Clone, Debug, Default)]
struct Copies {
    shared: Vec<Var>,
    /// How many of them the present summand has used.
    used: usize,
}

struct Sharer<'a> {
    term: &'a Term,
    nodes: IndexVec<NodeId, Node>,
    names: IndexVec<Var, Box<str>>,
    copies: IndexVec<Var, Copies>,
    /// The source variable of each linear occurrence so far, to give back at the next summand.
    taken: Vec<Var>,
}

impl Sharer<'_> {
    fn term(&mut self, id: term::NodeId) -> NodeId {
        let node = deeper(|| match &self.term.nodes[id] {
            term::Node::Linear(var) => Node::Linear(self.occurrence(*var)),
            term::Node::Slot(var, index) => Node::Slot(*var, *index),
            term::Node::Abs(var, body) => Node::Abs(self.binder(*body, *var)),
            term::Node::App(function, bag) => Node::App(self.term(*function), self.bag(bag)),
            term::Node::Sub(body, bag, var) => Node::Sub(self.binder(*body, *var), self.bag(bag)),
            term::Node::Fail(held) => {
                Node::Fail(held.iter().map(|&var| self.occurrence(var)).collect())
            }
            term::Node::Ok => Node::Ok,
            term::Node::Sum(summands) => self.sum(summands),
            term::Node::Defined(definition) => Node::Defined(*definition),
        });
        self.nodes.push(node)
    }

    /// `M<x1, ..., xn/x> [x1, ..., xn <- x]`, under `\x` and in `{B/x}`.
    fn binder(&mut self, body: term::NodeId, var: Var) -> Sharing {
        let body = self.term(body);
        self.close(body, var)
    }

    fn close(&mut self, body: NodeId, var: Var) -> Sharing {
        Sharing { body, shared: std::mem::take(&mut self.copies[var].shared).into(), var }
    }

    /// The next of `x1, ..., xn`.
    #[inline(never)]
    fn occurrence(&mut self, var: Var) -> Var {
        let copies = &mut self.copies[var];
        copies.used += 1;
        if copies.used > copies.shared.len() {
            let name = lampi_ir::print::numbered(&self.names[var], copies.used);
            copies.shared.push(self.names.push(name.into()));
        }
        self.taken.push(var);
        copies.shared[copies.used - 1]
    }

    /// `C * U`, both translated.
    fn bag(&mut self, bag: &Bag<term::NodeId>) -> Bag<NodeId> {
        Bag {
            linear: bag.linear.iter().map(|&resource| self.term(resource)).collect(),
            slots: bag.slots.iter().map(|slot| slot.map(|slot| self.term(slot))).collect(),
        }
    }

    /// `M + N`, each summand starting from the same shared variables.
    fn sum(&mut self, summands: &[term::NodeId]) -> Node {
        let before = self.taken.len();
        let summands = summands.iter().map(|&summand| {
            for var in self.taken.drain(before..) {
                self.copies[var].used -= 1;
            }
            self.term(summand)
        });
        Node::Sum(summands.collect())
    }
}
