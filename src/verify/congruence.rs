//! The paper's congruences, as canonical forms: ≡λ on sharing terms, and ≡ on processes.
//!
//! Both are applied around the head only. Inside an abstraction, a bag or a prefix, where no rule
//! reaches, the two sides must be the same but for the choice of bound names.

use hashbrown::HashMap;
use lampi_ir::deeper;
use lampi_ir::process::{self, Binding, Label, Name, Reducer, Summand};
use lampi_ir::sharing::{self, Bag, Shared, Sharing, Var};

use super::canonical::{Canonical, Form, Mention, Shapes, Writer};

/// Substitutions float out of applications and past each other, and an unused `[|U/x|]` is dropped.
pub(super) fn sharing_form(shared: &Shared, shapes: &mut Shapes) -> Form {
    use sharing::Node;
    let free = shared.free.iter().map(|&var| (var, var)).collect();
    let mut term = SharingWriter { shared, free, out: Writer::new(shapes) };
    let (mut head, mut bags) = (shared.root, Vec::new());
    loop {
        head = match &shared.nodes[head] {
            Node::Share(Sharing { body, shared, var }) => {
                term.free.extend(shared.iter().map(|&copy| (copy, *var)));
                *body
            }
            Node::App(function, bag) => {
                bags.push(bag);
                *function
            }
            Node::LinearSub { body, resource, var } => {
                term.variable("linear substitution", *var).node(*resource);
                term.out.end_part(None);
                *body
            }
            Node::SlotSub { body, slots, var } => {
                term.variable("unrestricted substitution", *var).slots(slots);
                term.out.end_part(Some(var.index()));
                *body
            }
            _ => break,
        };
    }
    term.node(head);
    bags.iter().for_each(|bag| term.bag(bag));
    term.out.end_part(None);
    term.out.finish().form
}

struct SharingWriter<'a> {
    shared: &'a Shared,
    /// Each free variable, and each copy of one, with the variable that it stands for.
    free: HashMap<Var, Var>,
    out: Writer<'a>,
}

impl SharingWriter<'_> {
    fn mention(&self, var: Var) -> Mention {
        match self.free.get(&var) {
            Some(&free) => Mention::Free(self.shared.names[free].to_string()),
            None => Mention::Local(var.index()),
        }
    }

    fn variable(&mut self, construct: &'static str, var: Var) -> &mut Self {
        let name = self.mention(var);
        self.out.construct(construct).name(name);
        self
    }

    fn binder(&mut self, construct: &'static str, var: Var) -> &mut Self {
        self.out.construct(construct).bind(var.index());
        self
    }

    fn node(&mut self, id: sharing::NodeId) -> &mut Self {
        use sharing::Node;
        deeper(|| match &self.shared.nodes[id] {
            Node::Linear(var) => _ = self.variable("linear", *var),
            Node::Slot(var, index) => _ = self.variable("slot", *var).out.number(index.0 as usize),
            Node::Abs(body) => _ = self.binder("abstraction", body.var).sharing(body),
            Node::App(function, bag) => {
                self.out.construct("application");
                self.node(*function).bag(bag);
            }
            Node::Sub(body, bag) => self.binder("substitution", body.var).sharing(body).bag(bag),
            Node::Share(body) => _ = self.variable("sharing", body.var).sharing(body),
            Node::LinearSub { body, resource, var } => {
                self.binder("linear substitution", *var).node(*body).node(*resource);
            }
            Node::SlotSub { body, slots, var } => {
                self.binder("unrestricted substitution", *var).node(*body).slots(slots);
            }
            Node::Fail(held) => {
                let held: Vec<_> = held.iter().map(|&var| self.mention(var)).collect();
                self.out.construct("fail").set(held.into_iter());
            }
            Node::Ok => _ = self.out.construct("ok"),
            Node::Sum(summands) => self.all("sum", summands),
            Node::Defined(id) => _ = self.node(self.shared.definitions[*id].body),
        });
        self
    }

    fn sharing(&mut self, sharing: &Sharing) -> &mut Self {
        sharing.shared.iter().for_each(|copy| _ = self.out.bind(copy.index()));
        self.node(sharing.body)
    }

    fn all(&mut self, construct: &'static str, nodes: &[sharing::NodeId]) {
        self.out.construct(construct).number(nodes.len());
        nodes.iter().for_each(|&node| _ = self.node(node));
    }

    fn bag(&mut self, bag: &Bag<sharing::NodeId>) {
        self.all("bag", &bag.linear);
        self.slots(&bag.slots);
    }

    fn slots(&mut self, slots: &[Option<sharing::NodeId>]) {
        self.out.number(slots.len());
        slots.iter().for_each(|slot| self.all("slot content", slot.as_slice()));
    }
}

/// Threads commute, restrictions float, and a server that has no client is dropped, as the paper's
/// proof of completeness drops it. The parts are numbered as [`Summand::threads`] lists them.
pub(crate) fn process_form(reducer: &Reducer, summand: &Summand, shapes: &mut Shapes) -> Canonical {
    let mut writer = ProcessWriter { reducer, summand, out: Writer::new(shapes) };
    for thread in summand.threads() {
        writer.node(thread);
        writer.out.end_part(match reducer.tables().nodes[thread] {
            process::Node::Serve(server) => Some(summand.resolve(server.channel).index()),
            _ => None,
        });
    }
    writer.out.finish()
}

struct ProcessWriter<'a> {
    reducer: &'a Reducer,
    summand: &'a Summand,
    out: Writer<'a>,
}

impl<'a> ProcessWriter<'a> {
    /// The resources that the outside has handed out for one free variable are all alike.
    fn mention(&self, name: Name) -> Mention {
        let (name, process) = (self.summand.resolve(name), self.reducer.tables());
        match self.reducer.outside_name(self.summand, name) {
            Some(variable) => Mention::Free(format!("{variable}^l")),
            None if process.free.contains(&name) => Mention::Free(process.spell(name)),
            None => Mention::Local(name.index()),
        }
    }

    fn action(&mut self, construct: &'static str, channel: Name) -> &mut Writer<'a> {
        let channel = self.mention(channel);
        self.out.construct(construct).name(channel)
    }

    fn binding(&mut self, construct: &'static str, binding: Binding) -> &mut Writer<'a> {
        self.action(construct, binding.channel).bind(binding.bound.index())
    }

    fn label(&mut self, label: Label) -> &mut Writer<'a> {
        self.out.name(Mention::Free(self.reducer.tables().label(label)))
    }

    fn node(&mut self, id: process::NodeId) {
        use process::Node;
        let process = self.reducer.tables();
        match process.nodes[id] {
            Node::Zero => self.out.construct("0"),
            Node::Ok => self.out.construct("ok"),
            Node::Par(..) => self.out.construct("|"),
            Node::Sum(ref summands) => self.out.construct("+").number(summands.len()),
            Node::New(name, _) => self.out.construct("new").bind(name.index()),
            Node::Forward(x, y) => {
                self.action("forward", x);
                self.action("to", y)
            }
            Node::Send(binding) => self.binding("send", binding),
            Node::Recv(binding) => self.binding("recv", binding),
            Node::Serve(binding) => self.binding("serve", binding),
            Node::Call(binding) => self.binding("call", binding),
            Node::Select(x, label, _) => {
                self.action("select", x);
                self.label(label)
            }
            Node::Case(x, ref branches) => {
                branches.iter().for_each(|branch| _ = self.label(branch.0));
                self.action("case", x).number(branches.len())
            }
            Node::Close(x) => self.action("close", x),
            Node::Wait(x, _) => self.action("wait", x),
            Node::Some(x, _) => self.action("some", x),
            Node::None(x) => self.action("none", x),
            Node::Await(x, dependents, _) => {
                let names = process.sets.names(dependents).into_iter();
                let names: Vec<_> = names.map(|name| self.mention(name)).collect();
                self.action("await", x).set(names.into_iter())
            }
            // The paper's translation writes nothing else, so nothing is congruent to it.
            _ => self.out.construct("addition").number(id.index()),
        };
        process.nodes[id].children().for_each(|child| deeper(|| self.node(child)));
    }
}
