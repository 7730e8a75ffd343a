//! The sharing calculus's conditions on linear contexts: each variable occurs exactly once.

use std::mem;

use hashbrown::HashSet;
use index_vec::IndexVec;
use lampi_ir::sharing::{Bag, Node, NodeId, Shared, Sharing, Var};

use super::TypeError;

type Context = HashSet<Var>;

pub(super) fn check(term: &Shared) -> Result<(), TypeError> {
    let mut pass = Linearity { term, contexts: IndexVec::with_capacity(term.nodes.len()) };
    for node in &term.nodes {
        let context = pass.context(node)?;
        pass.contexts.push(context);
    }
    term.definitions.iter().try_for_each(|definition| pass.closed(definition.body))
}

struct Linearity<'a> {
    term: &'a Shared,
    /// The free linear variables of each node, until its parent takes them.
    contexts: IndexVec<NodeId, Context>,
}

impl Linearity<'_> {
    fn context(&mut self, node: &Node) -> Result<Context, TypeError> {
        match node {
            Node::Linear(var) => Ok([*var].into()),
            Node::Slot(..) | Node::Ok | Node::Defined(_) => Ok(Context::new()),
            Node::Abs(sharing) => self.unshared(sharing),
            Node::App(function, bag) => {
                let context = self.take(*function);
                self.with_bag(context, bag)
            }
            Node::Sub(sharing, bag) => {
                let context = self.unshared(sharing)?;
                self.with_bag(context, bag)
            }
            Node::Share(sharing) => {
                self.unshared(sharing).and_then(|it| self.with(it, sharing.var))
            }
            Node::LinearSub { body, resource, var } => {
                let (body, resource) = (self.take(*body), self.take(*resource));
                self.join(self.without(body, *var)?, resource)
            }
            Node::SlotSub { body, slots, var } => {
                slots.iter().flatten().try_for_each(|&slot| self.closed(slot))?;
                let context = self.take(*body);
                self.lacking(context, *var)
            }
            Node::Fail(held) => held.iter().try_fold(Context::new(), |it, &var| self.with(it, var)),
            Node::Sum(summands) => {
                let first = self.take(summands[0]);
                for &summand in &summands[1..] {
                    if let Some(&var) = first.symmetric_difference(&self.take(summand)).min() {
                        return Err(self.error(var, "occurs in one summand and not in another"));
                    }
                }
                Ok(first)
            }
        }
    }

    fn take(&mut self, node: NodeId) -> Context {
        mem::take(&mut self.contexts[node])
    }

    fn closed(&mut self, node: NodeId) -> Result<(), TypeError> {
        match self.take(node).into_iter().min() {
            Some(var) => Err(self.error(var, "occurs in a slot or a definition")),
            None => Ok(()),
        }
    }

    fn unshared(&mut self, sharing: &Sharing) -> Result<Context, TypeError> {
        let body = self.take(sharing.body);
        let rest = sharing.shared.iter().try_fold(body, |rest, &var| self.without(rest, var))?;
        self.lacking(rest, sharing.var)
    }

    fn with_bag(&mut self, context: Context, bag: &Bag<NodeId>) -> Result<Context, TypeError> {
        bag.slots.iter().flatten().try_for_each(|&slot| self.closed(slot))?;
        bag.linear.iter().try_fold(context, |context, &resource| {
            let resource = self.take(resource);
            self.join(context, resource)
        })
    }

    fn join(&self, left: Context, right: Context) -> Result<Context, TypeError> {
        let (small, large) = if left.len() < right.len() { (left, right) } else { (right, left) };
        small.into_iter().try_fold(large, |context, var| self.with(context, var))
    }

    fn with(&self, mut context: Context, var: Var) -> Result<Context, TypeError> {
        if context.insert(var) { Ok(context) } else { Err(self.error(var, "occurs twice")) }
    }

    fn without(&self, mut context: Context, var: Var) -> Result<Context, TypeError> {
        if context.remove(&var) { Ok(context) } else { Err(self.error(var, "never occurs")) }
    }

    fn lacking(&self, context: Context, var: Var) -> Result<Context, TypeError> {
        if context.contains(&var) { Err(self.error(var, "occurs unshared")) } else { Ok(context) }
    }

    fn error(&self, var: Var, fault: &'static str) -> TypeError {
        TypeError::NotLinear { name: self.term.names[var].clone(), fault }
    }
}
