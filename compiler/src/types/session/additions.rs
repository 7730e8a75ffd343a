//! The typing rules for definitions and integers, which the paper does not have.

use lampi_ir::integer::Sort;
use lampi_ir::limits;
use lampi_ir::process::{Argument, Binding, DefinitionId, Name, NodeId, TypeId};

use super::context::{Context, Use};
use super::definitions::Usage;
use super::error::{Flaw, SessionError};
use super::rules::{Inferred, Rules, with};
use super::store::{Form, Origin};
use super::transfer::{Importer, Reading};

impl Rules<'_> {
    /// Tput
    #[inline(never)]
    pub(super) fn put(&mut self, at: NodeId, x: Name, next: NodeId) -> Inferred {
        let mut context = self.infer(next)?;
        let rest = self.take(&mut context, x, at);
        Ok(with(context, x, self.store.add(Form::Put(rest), Origin::At(at)), at))
    }

    /// Tget
    #[inline(never)]
    pub(super) fn get(&mut self, at: NodeId, Binding { channel, next, .. }: Binding) -> Inferred {
        let mut context = self.infer(next)?;
        let rest = self.take(&mut context, channel, at).dual();
        Ok(with(context, channel, self.store.add(Form::Put(rest), Origin::At(at)).dual(), at))
    }

    /// Tif: both branches have one context.
    #[inline(never)]
    pub(super) fn conditional(&mut self, at: NodeId, then: NodeId, otherwise: NodeId) -> Inferred {
        let (then, otherwise) = (self.infer(then)?, self.infer(otherwise)?);
        self.alternatives(at, then, otherwise)
    }

    /// Tinst: each argument has the type of its parameter, afresh unless that is being inferred.
    #[inline(never)]
    pub(super) fn instance(
        &mut self,
        at: NodeId,
        id: DefinitionId,
        arguments: &[Argument],
    ) -> Inferred {
        let signatures = self.signatures;
        let mut importer = Importer::new(&signatures.graph, Reading::Promise);
        let mut context = Box::<Context>::default();
        for (parameter, argument) in self.process.definitions[id].parameters.iter().zip(arguments) {
            let Some(name) = argument.channel() else { continue };
            let (ty, is_shared) = match signatures.parameters.get(&parameter.name) {
                Some(known) => (importer.import(&mut self.store, known.session), known.is_shared),
                None => {
                    self.store.is_recursive = true;
                    (
                        self.parameters[&parameter.name],
                        signatures.usages[&parameter.name] == Usage::Called,
                    )
                }
            };
            self.add_use(&mut context, name, Use { ty, at, is_shared })?;
        }
        match self.store.nodes.len() + signatures.graph.len() {
            ..=limits::TYPE_NODES => Ok(context),
            _ => Err(Flaw::TooLarge(at).into()),
        }
    }

    /// Tdef: each body has just its parameters in its context, at the types that they are declared
    /// to have, and that the instances within `group` give them.
    pub(super) fn definitions(&mut self, group: &[DefinitionId]) -> Inferred<()> {
        let (process, graph) = (self.process, &self.signatures.graph);
        let channels = |id: DefinitionId| {
            process.definitions[id].parameters.iter().filter(|it| it.sort == Sort::Channel)
        };
        let mut importer = Importer::new(graph, Reading::Requirement);
        for (id, parameter) in group.iter().flat_map(|&id| channels(id).map(move |it| (id, it))) {
            let ty = match parameter.declared.and_then(|id| graph.declared(id)) {
                Some(declared) => importer.import(&mut self.store, declared),
                None if self.signatures.usages[&parameter.name] == Usage::Called => {
                    let origin = Origin::Unused(process.definitions[id].body, parameter.name);
                    self.store.any(Form::Client, origin)
                }
                None => self.store.unknown(),
            };
            self.parameters.insert(parameter.name, ty);
        }
        for &id in group {
            let body = process.definitions[id].body;
            let mut context = self.infer(body)?;
            for name in channels(id).map(|parameter| parameter.name) {
                let inferred = self.take(&mut context, name, body);
                let unified = self.store.unify(inferred, self.parameters[&name]);
                unified.map_err(|flaw| SessionError::in_type_of(flaw, name))?;
            }
        }
        Ok(())
    }

    /// Holds the context of the whole process to the types that are `given` for its free names.
    pub(super) fn impose(
        &mut self,
        given: &[(Name, TypeId)],
        context: &mut Context,
    ) -> Inferred<()> {
        let (graph, root) = (&self.signatures.graph, self.process.root);
        let mut used: Vec<_> = context.linear().keys().chain(context.shared().keys()).collect();
        used.sort_unstable();
        if let Some(&name) = used.into_iter().find(|&&name| given.iter().all(|it| it.0 != name)) {
            return Err(Flaw::NotGiven(name).into());
        }
        let mut importer = Importer::new(graph, Reading::Requirement);
        for (name, session) in given.iter().filter_map(|it| Some((it.0, graph.declared(it.1)?))) {
            let is_shared =
                graph.called(session).is_some() && !context.linear().contains_key(&name);
            let (ty, inferred) =
                (importer.import(&mut self.store, session), self.take(context, name, root));
            self.store.unify(inferred, ty).map_err(|flaw| SessionError::in_type_of(flaw, name))?;
            context.insert(name, Use { ty, at: root, is_shared });
        }
        Ok(())
    }
}
