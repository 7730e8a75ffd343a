//! The typing rules for prefixes and sums, from the leaves up.

use hashbrown::HashMap;
use lampi_ir::deeper;
use lampi_ir::process::{Binding, Label, Name, NameSet, Node, NodeId, Process, Type};

use super::Signatures;
use super::compose::LooseEnds;
use super::context::{Context, Slack, Use};
use super::error::{Flaw, SessionError};
use super::proof::Record;
use super::store::{Branch, Form, Labels, Origin, Store, Ty};

pub(super) type Inferred<T = Box<Context>> = Result<T, SessionError>;

pub(super) struct Rules<'a> {
    pub process: &'a Process,
    pub store: Store,
    /// Names that an `ok` takes if their type turns out not to be `?A`.
    pub loose_ends: Vec<LooseEnds>,
    pub signatures: &'a Signatures,
    /// The types of the channel parameters of the definitions that are being inferred.
    pub parameters: HashMap<Name, Ty>,
    /// Kept only for a derivation.
    record: Option<Record>,
}

impl<'a> Rules<'a> {
    pub fn new(process: &'a Process, signatures: &'a Signatures, is_recorded: bool) -> Self {
        let (store, loose_ends, parameters) = Default::default();
        let record = is_recorded.then(Record::default);
        Self { process, store, loose_ends, signatures, parameters, record }
    }

    pub fn infer(&mut self, at: NodeId) -> Inferred {
        let mut context = self.rule(at)?;
        context.subject = Some(at);
        self.record.iter_mut().try_for_each(|record| record.note(at, &context))?;
        Ok(context)
    }

    fn rule(&mut self, at: NodeId) -> Inferred {
        deeper(|| match self.process.nodes[at] {
            Node::Zero | Node::Par(..) | Node::New(..) => self.composition(at, None),
            Node::Ok => Ok(Context::with_slack(Slack::Any)),
            Node::Forward(x, y) => self.identity(at, x, y),
            Node::Close(x) => {
                let one = self.store.add(Form::One, Origin::At(at));
                Ok(with(Box::default(), x, one, at))
            }
            Node::None(x) => {
                let maybe = self.store.any(Form::Maybe, Origin::At(at));
                Ok(with(Box::default(), x, maybe, at))
            }
            Node::Wait(x, next) => self.bottom(at, x, next),
            Node::Send(binding) => self.composition(binding.next, Some((at, binding))),
            Node::Recv(binding) => self.par(at, binding),
            Node::Some(x, next) => self.available(at, x, next),
            Node::Await(x, dependents, next) => self.dependent(at, x, dependents, next),
            Node::Select(x, label, next) => self.selection(at, x, label, next),
            Node::Case(x, ref branches) => self.branching(at, x, branches),
            Node::Serve(binding) => self.server(at, binding),
            Node::Call(binding) => self.copy(at, binding),
            Node::Sum(ref summands) => self.sum(at, summands),
            Node::Permute(ref names, next) => self.orders(at, names, next),
            Node::Instance(definition, ref arguments) => self.instance(at, definition, arguments),
            Node::Put(x, _, next) => self.put(at, x, next),
            Node::Get(binding) => self.get(at, binding),
            Node::If(_, then, otherwise) => self.conditional(at, then, otherwise),
        })
    }

    /// The checks that must wait until every type is as known as it will be.
    pub fn finish(mut self) -> Inferred<(Store, Option<Record>)> {
        for ends in std::mem::take(&mut self.loose_ends) {
            self.tie(ends)?;
        }
        for (form, _) in &self.store.nodes {
            let Form::Select(labels) = form else { continue };
            if let Some((label, select)) = labels.unoffered() {
                let lacking = labels.cases.iter().find(|&&case| !self.offers(case, label));
                let case = lacking.or(labels.cases.first()).copied().unwrap_or(Origin::Judgement);
                return Err(Flaw::Label { label, select, case }.into());
            }
        }
        match (!self.store.is_recursive).then(|| self.store.has_cycle(false)).flatten() {
            Some(origin) => Err(Flaw::Infinite(origin).into()),
            None => Ok((self.store, self.record)),
        }
    }

    fn offers(&self, case: Origin, label: Label) -> bool {
        match case {
            Origin::At(at) if let Node::Case(_, all) = &self.process.nodes[at] => {
                all.iter().any(|it| it.0 == label)
            }
            Origin::Declared(id) if let Type::Choice(_, all) = &self.process.types.nodes[id].0 => {
                all.iter().any(|it| it.0 == label)
            }
            _ => false,
        }
    }

    /// The type of `name` in what follows `at`. T? gives `?A` to a name that is not used there.
    pub fn take(&mut self, context: &mut Context, name: Name, at: NodeId) -> Ty {
        if let Some(usage) = context.remove(name) {
            return usage.ty;
        }
        if context.slack == Slack::None {
            return self.store.any(Form::Client, Origin::Unused(at, name));
        }
        let ty = self.store.unknown();
        self.loose_ends.push(LooseEnds::under_prefix(name, ty, at, context.slack));
        ty
    }

    pub fn unify(&mut self, name: Name, at: NodeId, left: Ty, right: Ty) -> Inferred<()> {
        self.store.unify(left, right).map_err(|flaw| SessionError::on(flaw, name, at))
    }

    /// Tid
    #[inline(never)]
    fn identity(&mut self, at: NodeId, x: Name, y: Name) -> Inferred {
        if x == y {
            return Err(Flaw::Twice(x, [at, at]).into());
        }
        let ty = self.store.unknown();
        Ok(with(with(Box::default(), x, ty, at), y, ty.dual(), at))
    }

    /// T⊥
    #[inline(never)]
    fn bottom(&mut self, at: NodeId, x: Name, next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        if let Some(later) = context.remove(x) {
            return Err(Flaw::Twice(x, [at, later.at]).into());
        }
        Ok(with(context, x, self.store.add(Form::One, Origin::At(at)).dual(), at))
    }

    /// T⅋
    #[inline(never)]
    fn par(&mut self, at: NodeId, Binding { channel, bound, next }: Binding) -> Inferred {
        let mut context = self.infer(next)?;
        let [received, rest] =
            [bound, channel].map(|name| self.take(&mut context, name, at).dual());
        Ok(with(
            context,
            channel,
            self.store.add(Form::Tensor(received, rest), Origin::At(at)).dual(),
            at,
        ))
    }

    /// T&ᵈ
    #[inline(never)]
    fn available(&mut self, at: NodeId, x: Name, next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        let rest = self.take(&mut context, x, at);
        Ok(with(context, x, self.store.add(Form::Maybe(rest), Origin::At(at)), at))
    }

    /// T⊕ʷ: the list is exactly the other linear names, and each of them may fail.
    #[inline(never)]
    fn dependent(&mut self, at: NodeId, x: Name, dependents: NameSet, next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        let rest = self.take(&mut context, x, at).dual();
        if context.fingerprint() != self.process.sets.fingerprint(dependents) {
            self.complete_list(&mut context, at, x, dependents)?;
        }
        self.all_may_fail(&mut context, at)?;
        context.slack = Slack::None;
        Ok(with(context, x, self.store.add(Form::Maybe(rest), Origin::At(at)).dual(), at))
    }

    #[inline(never)]
    fn complete_list(
        &mut self,
        context: &mut Context,
        at: NodeId,
        x: Name,
        list: NameSet,
    ) -> Inferred<()> {
        let mut listed = self.process.sets.names(list);
        listed.sort_unstable();
        let unlisted =
            context.linear().iter().filter(|(name, _)| listed.binary_search(name).is_err());
        if let Some((&name, usage)) = unlisted.min_by_key(|(name, _)| **name) {
            return Err(Flaw::Unlisted { name, list: at, used: usage.at }.into());
        }
        for (position, &name) in listed.iter().enumerate() {
            let is_repeated = name == x || listed.get(position + 1) == Some(&name);
            let is_used = context.linear().contains_key(&name);
            if is_repeated
                || !is_used
                    && (context.slack == Slack::None || context.shared().contains_key(&name))
            {
                return Err(Flaw::Surplus { name, list: at }.into());
            }
            if !is_used {
                context.insert(name, Use { ty: self.store.unknown(), at, is_shared: false });
            }
        }
        Ok(())
    }

    /// `&Δ`
    #[inline(never)]
    fn all_may_fail(&mut self, context: &mut Context, at: NodeId) -> Inferred<()> {
        for usage in context.take_unchecked() {
            let maybe = self.store.any(Form::Maybe, Origin::At(at));
            self.store
                .unify(usage.ty, maybe)
                .map_err(|_| Flaw::Certain { rule: at, used: usage.at })?;
        }
        Ok(())
    }

    /// T⊕ᵢ
    #[inline(never)]
    fn selection(&mut self, at: NodeId, x: Name, label: Label, next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        let branch = Branch {
            selected: Some(Origin::At(at)),
            offers: 0,
            types: vec![self.take(&mut context, x, at)],
        };
        let labels = Labels { branches: [(label, branch)].into(), cases: Vec::new() };
        Ok(with(context, x, self.store.add(Form::Select(Box::new(labels)), Origin::At(at)), at))
    }

    /// T&
    #[inline(never)]
    fn branching(&mut self, at: NodeId, x: Name, branches: &[(Label, NodeId)]) -> Inferred {
        let mut labels = Box::new(Labels { cases: vec![Origin::At(at)], ..Labels::default() });
        let mut all = Context::with_slack(Slack::Any);
        for &(label, next) in branches {
            let mut context = self.infer(next)?;
            let types = vec![self.take(&mut context, x, next).dual()];
            labels.branches.insert(label, Branch { selected: None, offers: 1, types });
            all = self.alternatives(at, all, context)?;
        }
        Ok(with(all, x, self.store.add(Form::Select(labels), Origin::At(at)).dual(), at))
    }

    /// T⊕
    #[inline(never)]
    fn sum(&mut self, at: NodeId, summands: &[NodeId]) -> Inferred {
        let mut all = Context::with_slack(Slack::Maybe);
        for &summand in summands {
            let context = self.infer(summand)?;
            all = self.alternatives(at, all, context)?;
        }
        self.all_may_fail(&mut all, at).map(|()| all)
    }

    /// T⊕ for the sum over all renamings, which have one context only if the names have one type.
    #[inline(never)]
    fn orders(&mut self, at: NodeId, names: &[Name], next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        if names.len() < 2 {
            return Ok(context);
        }
        let is_linear = names.iter().any(|name| context.linear().contains_key(name));
        if is_linear || names.iter().any(|name| context.shared().contains_key(name)) {
            let ty = self.store.unknown();
            for &name in names {
                let own = self.take(&mut context, name, at);
                self.unify(name, at, ty, own)?;
                context.insert(name, Use { ty, at, is_shared: !is_linear });
            }
        }
        context.slack = context.slack.min(Slack::Maybe);
        self.all_may_fail(&mut context, at).map(|()| context)
    }

    /// One context for two branches.
    #[inline(never)]
    pub fn alternatives(&mut self, at: NodeId, one: Box<Context>, other: Box<Context>) -> Inferred {
        let (mut all, mut small) =
            if one.size() < other.size() { (other, one) } else { (one, other) };
        let [in_all, in_small] = [all.subject, small.subject].map(|branch| branch.unwrap_or(at));
        if all.fingerprint() != small.fingerprint() && small.slack != Slack::Any {
            let mut lacking: Vec<_> =
                all.linear().iter().map(|(&name, usage)| (name, usage.ty)).collect();
            lacking.sort_unstable_by_key(|(name, _)| *name);
            lacking.retain(|(name, _)| !small.linear().contains_key(name));
            for (name, ty) in lacking {
                let own = self.take(&mut small, name, in_small);
                self.unify(name, at, ty, own)?;
            }
        }
        let slack = all.slack.min(small.slack);
        for (name, usage) in small.into_uses() {
            let is_shared = usage.is_shared && !all.linear().contains_key(&name);
            let own = self.take(&mut all, name, in_all);
            self.unify(name, at, own, usage.ty)?;
            all.insert(name, Use { is_shared, ..usage });
        }
        (all.slack, all.subject) = (slack, all.subject.or(Some(in_small)));
        Ok(all)
    }

    /// T!: the body may use no linear name but its session.
    #[inline(never)]
    fn server(&mut self, at: NodeId, Binding { channel, bound, next }: Binding) -> Inferred {
        let mut context = self.infer(next)?;
        let session = self.take(&mut context, bound, at).dual();
        if let Some((&name, usage)) = context.linear().iter().min_by_key(|(name, _)| **name) {
            return Err(Flaw::Captured { name, server: at, used: usage.at }.into());
        }
        if let Some(call) = context.remove(channel) {
            return Err(Flaw::Recursive { server: at, call: call.at }.into());
        }
        context.slack = Slack::None;
        Ok(with(context, channel, self.store.add(Form::Client(session), Origin::At(at)).dual(), at))
    }

    /// Tcopy
    #[inline(never)]
    fn copy(&mut self, at: NodeId, Binding { channel, bound, next }: Binding) -> Inferred {
        let mut context = self.infer(next)?;
        let session = self.take(&mut context, bound, at);
        let ty = self.store.add(Form::Client(session), Origin::At(at));
        self.add_use(&mut context, channel, Use { ty, at, is_shared: true })?;
        Ok(context)
    }

    /// Only a name in Θ may be used twice.
    pub fn add_use(&mut self, context: &mut Context, name: Name, usage: Use) -> Inferred<()> {
        if let Some(other) = context.remove(name) {
            if !(other.is_shared && usage.is_shared) {
                return Err(Flaw::Twice(name, [usage.at, other.at]).into());
            }
            self.unify(name, usage.at, other.ty, usage.ty)?;
        }
        context.insert(name, usage);
        Ok(())
    }
}

pub(super) fn with(mut context: Box<Context>, name: Name, ty: Ty, at: NodeId) -> Box<Context> {
    context.insert(name, Use { ty, at, is_shared: false });
    context
}
