//! The second translation: from the sharing calculus to sπ, one function for each clause.
//!
//! `[[M]]_u` is the process that offers the term M on the channel `u`. The paper writes an application
//! as a sum over the k! orders of its bag. By default that sum is one `permute`, which keeps the process
//! linear in the size of the term; [`encode_literal`] writes it out.

mod literal;
mod writer;

use index_vec::IndexVec;
use itertools::Itertools;
use lampi_ir::process::{Label, Name, NameSet, NameSets, Node, NodeId, Process, Suffix};
use lampi_ir::sharing::{self, Bag, DefinitionId, Shared, Sharing, Var};
use lampi_ir::{SlotIndex, deeper};

pub use literal::{TooManyOrders, encode_literal, encode_literal_with_origins, expand_permutes};
pub use writer::Role;
use writer::Writer;

/// `term u; [[M]]_u`
pub fn encode(shared: &Shared) -> Process {
    Encoder::run(shared, Orders::Permuted).0
}

/// How the sum over the orders of a bag is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Orders {
    Permuted,
    Literal,
}

/// An encoded term, with the channels of its free linear variables: the paper's lfv.
#[derive(Clone, Copy, Debug)]
struct Encoded {
    process: NodeId,
    linear: NameSet,
}

#[derive(Clone, Copy, Debug)]
enum Resource {
    Term(sharing::NodeId),
    /// One of the `a1..ak` of a `permute`.
    Variable(Name),
}

/// What meets a bag.
#[derive(Clone, Copy, Debug)]
enum Receiver<'a> {
    Function(sharing::NodeId),
    Substitution(&'a Sharing),
}

/// Each subterm with a process that encodes it. A bag's resources have one for each order.
pub type Origins = Vec<(sharing::NodeId, NodeId)>;

type Slots = [Option<sharing::NodeId>];

struct Encoder<'a> {
    shared: &'a Shared,
    orders: Orders,
    out: Writer<'a>,
    servers: IndexVec<DefinitionId, Name>,
    /// Kept only for [`Orders::Literal`].
    origins: Origins,
}

impl<'a> Encoder<'a> {
    fn run(shared: &'a Shared, orders: Orders) -> (Process, Origins) {
        let mut out = Writer::new(shared);
        let u = out.result_channel();
        let servers =
            shared.definitions.iter().map(|definition| out.server(&definition.name)).collect();
        let mut encoder = Self { shared, orders, out, servers, origins: Vec::new() };
        let mut root = encoder.term(shared.root, u).process;
        // A definition is the unrestricted substitution of its body, around all that follows it.
        for (id, definition) in shared.definitions.iter_enumerated().rev() {
            root = encoder.served(root, encoder.servers[id], &[Some(definition.body)]);
        }
        (encoder.out.finish(u, root), encoder.origins)
    }

    fn term(&mut self, id: sharing::NodeId, u: Name) -> Encoded {
        use sharing::Node as Term;
        let encoded = deeper(|| match &self.shared.nodes[id] {
            Term::Linear(var) => {
                let x = self.out.channel(*var, Suffix::Plain);
                self.linear_variable(x, u)
            }
            Term::Slot(var, index) => {
                let server = self.out.channel(*var, Suffix::Unrestricted);
                self.unrestricted_variable(server, *index, u)
            }
            Term::Defined(id) => self.unrestricted_variable(self.servers[*id], SlotIndex::FIRST, u),
            Term::Abs(sharing) => self.abstraction(sharing, u),
            Term::App(function, bag) => self.in_all_orders(Receiver::Function(*function), bag, u),
            Term::Sub(sharing, bag) => self.in_all_orders(Receiver::Substitution(sharing), bag, u),
            Term::Share(sharing) => self.free_sharing(sharing, u),
            Term::LinearSub { body, resource, var } => {
                let x = self.out.bind(*var, Suffix::Plain);
                let body = self.term(*body, u);
                self.linear_substitution(body, *resource, x)
            }
            Term::SlotSub { body, slots, var } => {
                self.unrestricted_substitution(*body, slots, *var, u)
            }
            Term::Fail(held) => self.failure(held, u),
            Term::Ok => closed(self.out.push(Node::Ok)),
            Term::Sum(summands) => {
                self.sum(summands.iter(), |this, &summand| this.term(summand, u))
            }
        });
        if self.orders == Orders::Literal {
            self.origins.push((id, encoded.process));
        }
        encoded
    }

    /// `[[x]]_u = some x. [x <-> u]`
    #[inline(never)]
    fn linear_variable(&mut self, x: Name, u: Name) -> Encoded {
        let link = self.out.push(Node::Forward(x, u));
        Encoded { process: self.out.push(Node::Some(x, link)), linear: self.out.sets().one(x) }
    }

    /// `[[x[j]]]_u = call x^!(c). select c j. [c <-> u]`
    #[inline(never)]
    fn unrestricted_variable(&mut self, server: Name, index: SlotIndex, u: Name) -> Encoded {
        let c = self.out.fresh(Role::Client);
        let link = self.out.push(Node::Forward(c, u));
        let select = self.out.push(Node::Select(c, Label::Number(index.0), link));
        closed(self.out.prefix(Node::Call, server, c, select))
    }

    /// `[[\x. M[x~ <- x]]]_u = some u. recv u(b). ...`, going on as [`Self::open_bag`].
    #[inline(never)]
    fn abstraction(&mut self, sharing: &Sharing, u: Name) -> Encoded {
        let b = self.out.fresh(Role::Bag);
        let body = self.open_bag(sharing, b, u);
        let receive = self.out.prefix(Node::Recv, u, b, body.process);
        Encoded { process: self.out.push(Node::Some(u, receive)), ..body }
    }

    /// `some b. recv b(x^l). recv b(x^!). wait b. [[M[x~ <- x]]]_u`
    fn open_bag(&mut self, sharing: &Sharing, b: Name, u: Name) -> Encoded {
        let linear = self.out.bind(sharing.var, Suffix::Linear);
        let unrestricted = self.out.bind(sharing.var, Suffix::Unrestricted);
        let body = self.sharing(sharing, linear, u);
        let process = self.out.push(Node::Wait(b, body.process));
        let process = self.out.prefix(Node::Recv, b, unrestricted, process);
        let process = self.out.prefix(Node::Recv, b, linear, process);
        Encoded { process: self.out.push(Node::Some(b, process)), ..body }
    }

    /// `[[M[x~ <- x]]]_u` where nothing binds `x`, so that `x^l` is one of its linear channels.
    #[inline(never)]
    fn free_sharing(&mut self, sharing: &Sharing, u: Name) -> Encoded {
        let x = self.out.channel(sharing.var, Suffix::Linear);
        let body = self.sharing(sharing, x, u);
        Encoded { linear: self.out.with(x, body.linear), ..body }
    }

    /// `[[M[x1, ..., xn <- x]]]_u`, where `x` is the channel `x^l`.
    fn sharing(&mut self, sharing: &Sharing, x: Name, u: Name) -> Encoded {
        for &var in &sharing.shared {
            self.out.bind(var, Suffix::Plain);
        }
        let body = self.term(sharing.body, u);
        let last = self.weakening(body, x, u);
        sharing.shared.iter().rfold(last, |rest, &var| self.shared_variable(var, rest, x, u))
    }

    /// `[[M[<- x]]]_u = some x^l. send x^l(y). (await y(u, lfv M). wait y. [[M]]_u | none x^l)`
    #[inline(never)]
    fn weakening(&mut self, body: Encoded, x: Name, u: Name) -> Encoded {
        let dependencies = self.out.with(u, body.linear);
        let no_more = self.out.push(Node::None(x));
        Encoded { process: self.ask_for_resource(x, dependencies, body.process, no_more), ..body }
    }

    /// ```text
    /// [[M[x1, x~ <- x]]]_u = some x^l. send x^l(y). (await y(). wait y. 0
    ///     | some x^l. await x^l(u, lfv(M) \ x1, x~). recv x^l(x1). [[M[x~ <- x]]]_u)
    /// ```
    #[inline(never)]
    fn shared_variable(&mut self, var: Var, rest: Encoded, x: Name, u: Name) -> Encoded {
        let first = self.out.channel(var, Suffix::Plain);
        let linear = self.out.sets().without(rest.linear, first);
        let dependencies = self.out.with(u, linear);
        let more = self.out.prefix(Node::Recv, x, first, rest.process);
        let more = self.out.push(Node::Await(x, dependencies, more));
        let more = self.out.push(Node::Some(x, more));
        let nothing = self.out.push(Node::Zero);
        Encoded { process: self.ask_for_resource(x, NameSets::EMPTY, nothing, more), linear }
    }

    /// `some x^l. send x^l(y). (await y(dependencies). wait y. if_empty | beside)`
    fn ask_for_resource(
        &mut self,
        x: Name,
        dependencies: NameSet,
        if_empty: NodeId,
        beside: NodeId,
    ) -> NodeId {
        let y = self.out.fresh(Role::Signal);
        let waiting = self.out.push(Node::Wait(y, if_empty));
        let waiting = self.out.push(Node::Await(y, dependencies, waiting));
        let send = self.out.send(x, y, waiting, beside);
        self.out.push(Node::Some(x, send))
    }

    /// The sum over the orders `Ci` of `C`, in `[[M (C * U)]]_u` and in `[[M[x~ <- x] {C * U/x}]]_u`.
    #[inline(never)]
    fn in_all_orders(
        &mut self,
        receiver: Receiver<'_>,
        bag: &Bag<sharing::NodeId>,
        u: Name,
    ) -> Encoded {
        match (&*bag.linear, self.orders) {
            ([], _) => self.in_order(receiver, &[], &bag.slots, u),
            ([only], _) => self.in_order(receiver, &[Resource::Term(*only)], &bag.slots, u),
            (_, Orders::Permuted) => self.permuted(receiver, bag, u),
            (_, Orders::Literal) => self.written_out(receiver, bag, u),
        }
    }

    /// `M <N1..Nk>` as `M <a1..ak>` under `permute a1..ak`, with each `Ni` linearly substituted for `ai`.
    #[inline(never)]
    fn permuted(&mut self, receiver: Receiver<'_>, bag: &Bag<sharing::NodeId>, u: Name) -> Encoded {
        let names: Box<[_]> = bag.linear.iter().map(|_| self.out.fresh(Role::Permuted)).collect();
        let variables: Vec<_> = names.iter().copied().map(Resource::Variable).collect();
        let body = self.in_order(receiver, &variables, &bag.slots, u);
        let body =
            Encoded { process: self.out.push(Node::Permute(names.clone(), body.process)), ..body };
        names
            .iter()
            .zip(&bag.linear)
            .rfold(body, |body, (&a, &resource)| self.linear_substitution(body, resource, a))
    }

    #[inline(never)]
    fn written_out(
        &mut self,
        receiver: Receiver<'_>,
        bag: &Bag<sharing::NodeId>,
        u: Name,
    ) -> Encoded {
        let orders = bag.linear.iter().copied().map(Resource::Term).permutations(bag.linear.len());
        self.sum(orders, |this, order| this.in_order(receiver, &order, &bag.slots, u))
    }

    fn in_order(
        &mut self,
        receiver: Receiver<'_>,
        order: &[Resource],
        slots: &Slots,
        u: Name,
    ) -> Encoded {
        match receiver {
            Receiver::Function(function) => self.application(function, order, slots, u),
            Receiver::Substitution(sharing) => self.explicit_substitution(sharing, order, slots, u),
        }
    }

    /// `new v. ([[M]]_v | await v(u, lfv C). send v(b). ([v <-> u] | [[Ci * U]]_b))`
    #[inline(never)]
    fn application(
        &mut self,
        function: sharing::NodeId,
        order: &[Resource],
        slots: &Slots,
        u: Name,
    ) -> Encoded {
        let (v, b) = (self.out.fresh(Role::Function), self.out.fresh(Role::Bag));
        let function = self.term(function, v);
        let bag = self.bag(order, slots, b);
        let link = self.out.push(Node::Forward(v, u));
        let send = self.out.send(v, b, link, bag.process);
        let dependencies = self.out.with(u, bag.linear);
        let argument = self.out.push(Node::Await(v, dependencies, send));
        self.compose(v, function, Encoded { process: argument, ..bag })
    }

    /// `new b. (some b. recv b(x^l). recv b(x^!). wait b. [[M[x~ <- x]]]_u | [[Ci * U]]_b)`
    #[inline(never)]
    fn explicit_substitution(
        &mut self,
        sharing: &Sharing,
        order: &[Resource],
        slots: &Slots,
        u: Name,
    ) -> Encoded {
        let b = self.out.fresh(Role::Bag);
        let body = self.open_bag(sharing, b, u);
        let bag = self.bag(order, slots, b);
        self.compose(b, body, bag)
    }

    /// `[[C * U]]_b = await b(lfv C). send b(l). ([[C]]_l | send b(s). (serve s(c). [[U]]_c | close b))`
    fn bag(&mut self, order: &[Resource], slots: &Slots, b: Name) -> Encoded {
        let (l, s) = (self.out.fresh(Role::Resources), self.out.fresh(Role::Server));
        let empty = self.empty_bag(l);
        let resources =
            order.iter().rfold(empty, |rest, &resource| self.resource(resource, rest, l));
        let server = self.server(s, slots);
        let close = self.out.push(Node::Close(b));
        let unrestricted = self.out.send(b, s, server, close);
        let both = self.out.send(b, l, resources.process, unrestricted);
        Encoded { process: self.out.push(Node::Await(b, resources.linear, both)), ..resources }
    }

    /// ```text
    /// [[<M> . C]]_l = await l(lfv(<M> . C)). recv l(y). await l(y, lfv(<M> . C)). some l. send l(r).
    ///     (await r(lfv M). [[M]]_r | [[C]]_l | none y)
    /// ```
    #[inline(never)]
    fn resource(&mut self, resource: Resource, rest: Encoded, l: Name) -> Encoded {
        let (y, r) = (self.out.fresh(Role::Signal), self.out.fresh(Role::Resource));
        let first = self.on_demand(resource, r);
        let linear = self.out.sets().join(first.linear, rest.linear);
        let not_empty = self.out.push(Node::None(y));
        let others = self.out.push(Node::Par(rest.process, not_empty));
        let process = self.out.send(l, r, first.process, others);
        let process = self.out.push(Node::Some(l, process));
        let dependencies = self.out.with(y, linear);
        let process = self.out.push(Node::Await(l, dependencies, process));
        let process = self.out.prefix(Node::Recv, l, y, process);
        Encoded { process: self.out.push(Node::Await(l, linear, process)), linear }
    }

    /// `await x(lfv N). [[N]]_x`
    fn on_demand(&mut self, resource: Resource, x: Name) -> Encoded {
        let body = match resource {
            Resource::Term(term) => self.term(term, x),
            Resource::Variable(a) => self.linear_variable(a, x),
        };
        Encoded { process: self.out.push(Node::Await(x, body.linear, body.process)), ..body }
    }

    /// `[[1]]_l = await l(). recv l(y). (some y. close y | await l(). none l)`
    #[inline(never)]
    fn empty_bag(&mut self, l: Name) -> Encoded {
        let y = self.out.fresh(Role::Signal);
        let is_empty = self.out.push(Node::Close(y));
        let is_empty = self.out.push(Node::Some(y, is_empty));
        let refusal = self.out.push(Node::None(l));
        let refusal = self.out.push(Node::Await(l, NameSets::EMPTY, refusal));
        let both = self.out.push(Node::Par(is_empty, refusal));
        let receive = self.out.prefix(Node::Recv, l, y, both);
        closed(self.out.push(Node::Await(l, NameSets::EMPTY, receive)))
    }

    /// `serve s(c). [[U]]_c`, where `[[U]]_c = case c {1: [[U1]]_c, ...}` and an empty slot is `none c`.
    #[inline(never)]
    fn server(&mut self, s: Name, slots: &Slots) -> NodeId {
        let c = self.out.fresh(Role::Client);
        let mut branches = Vec::with_capacity(slots.len());
        for (index, slot) in (1..).zip(slots) {
            let branch = match slot {
                Some(term) => self.term(*term, c).process,
                None => self.out.push(Node::None(c)),
            };
            branches.push((Label::Number(index), branch));
        }
        let case = self.out.push(Node::Case(c, branches.into()));
        self.out.prefix(Node::Serve, s, c, case)
    }

    /// `[[M {N/x}]]_u = new x. ([[M]]_u | await x(lfv N). [[N]]_x)`
    #[inline(never)]
    fn linear_substitution(
        &mut self,
        body: Encoded,
        resource: sharing::NodeId,
        x: Name,
    ) -> Encoded {
        let linear = self.out.sets().without(body.linear, x);
        let resource = self.on_demand(Resource::Term(resource), x);
        self.compose(x, Encoded { linear, ..body }, resource)
    }

    /// `[[M {U/x^!}]]_u = new x^!. ([[M]]_u | serve x^!(c). [[U]]_c)`
    #[inline(never)]
    fn unrestricted_substitution(
        &mut self,
        body: sharing::NodeId,
        slots: &Slots,
        var: Var,
        u: Name,
    ) -> Encoded {
        let x = self.out.bind(var, Suffix::Unrestricted);
        let body = self.term(body, u);
        Encoded { process: self.served(body.process, x, slots), ..body }
    }

    fn served(&mut self, clients: NodeId, x: Name, slots: &Slots) -> NodeId {
        let server = self.server(x, slots);
        self.compose(x, closed(clients), closed(server)).process
    }

    /// `[[M + N]]_u = [[M]]_u + [[N]]_u`
    #[inline(never)]
    fn sum<T>(
        &mut self,
        summands: impl Iterator<Item = T>,
        encode: impl Fn(&mut Self, T) -> Encoded,
    ) -> Encoded {
        let summands: Vec<_> = summands.map(|summand| encode(self, summand)).collect();
        let process =
            self.out.push(Node::Sum(summands.iter().map(|summand| summand.process).collect()));
        Encoded { process, ..summands[0] }
    }

    /// `[[fail^{x1, ..., xk}]]_u = none u | none x1 | ... | none xk`
    #[inline(never)]
    fn failure(&mut self, held: &[Var], u: Name) -> Encoded {
        let held: Vec<_> = held.iter().map(|&var| self.out.channel(var, Suffix::Plain)).collect();
        let mut process = self.out.push(Node::None(held.last().copied().unwrap_or(u)));
        for &channel in [u].iter().chain(&held).rev().skip(1) {
            let none = self.out.push(Node::None(channel));
            process = self.out.push(Node::Par(none, process));
        }
        Encoded { process, linear: self.out.sets().list(held) }
    }

    /// `new x. (left | right)`
    #[inline(never)]
    fn compose(&mut self, x: Name, left: Encoded, right: Encoded) -> Encoded {
        let both = self.out.push(Node::Par(left.process, right.process));
        Encoded {
            process: self.out.push(Node::New(x, both)),
            linear: self.out.sets().join(left.linear, right.linear),
        }
    }
}

fn closed(process: NodeId) -> Encoded {
    Encoded { process, linear: NameSets::EMPTY }
}
