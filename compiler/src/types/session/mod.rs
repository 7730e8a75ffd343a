//! Inference of session types, under the paper's rules with cut and mix.
//!
//! Each group of definitions is inferred in a store of its own, and the process last. What one leaves
//! for the next is finished types, in a [`Graph`].

mod additions;
mod compose;
mod context;
mod definitions;
mod error;
mod graph;
mod naming;
mod print;
pub mod proof;
mod rules;
mod store;
mod takers;
mod transfer;
mod translate;

use hashbrown::HashMap;
use lampi_ir::process::{DefinitionId, Name, Process, TypeId};

use super::intersection::Judgement;
use definitions::Usage;
pub use error::SessionError;
pub use graph::{Graph, Session, Shape};
use proof::{Builder, Proof};
use rules::Rules;
use transfer::Exporter;

/// What the free names of a process are held to.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    Nothing,
    /// The process encodes a term, and must have the translation of that term's judgement.
    Encoding(&'a Judgement),
    /// A type for each, among the declared types of the process.
    Context(&'a [(Name, TypeId)]),
}

/// `P |- Δ; Θ`
pub struct Sequent<'a> {
    process: &'a Process,
    signatures: Signatures,
    /// Δ, sorted by spelling.
    linear: Vec<(Name, Session)>,
    /// Θ, likewise. Each type is `?A`.
    unrestricted: Vec<(Name, Session)>,
}

/// The types of the definitions so far.
struct Signatures {
    graph: Graph,
    parameters: HashMap<Name, ParameterType>,
    usages: HashMap<Name, Usage>,
}

#[derive(Clone, Copy)]
struct ParameterType {
    session: Session,
    /// Whether it is in Θ, so that an instance does not use up its argument.
    is_shared: bool,
}

pub fn infer(process: &Process) -> Result<Sequent<'_>, SessionError> {
    check(process, Given::Nothing)
}

/// Checks that `process`, the encoding of a term, has the translation of that term's judgement.
pub fn derive<'a>(
    process: &'a Process,
    judgement: &Judgement,
) -> Result<Sequent<'a>, SessionError> {
    check(process, Given::Encoding(judgement))
}

pub fn check<'a>(process: &'a Process, given: Given) -> Result<Sequent<'a>, SessionError> {
    Sequent::new(process, given, None)
}

/// As [`check`], with each use of a rule. The proof has passed [`Proof::check`].
pub fn prove<'a>(process: &'a Process, given: Given) -> Result<Proof<'a>, SessionError> {
    let mut steps = proof::Steps::default();
    let sequent = Sequent::new(process, given, Some(&mut steps))?;
    Proof::new(process, sequent.signatures.graph, steps)
}

impl<'a> Sequent<'a> {
    fn new(
        process: &'a Process,
        given: Given,
        mut steps: Option<&mut proof::Steps>,
    ) -> Result<Self, SessionError> {
        let mut signatures = Signatures::declared(process);
        for group in definitions::groups(process) {
            signatures.infer(process, &group, steps.as_deref_mut())?;
        }
        let mut rules = Rules::new(process, &signatures, steps.is_some());
        let mut context = rules.infer(process.root)?;
        match given {
            Given::Nothing => {}
            Given::Encoding(judgement) => translate::impose(judgement, &mut rules, &mut context)?,
            Given::Context(given) => rules.impose(given, &mut context)?,
        }
        let (mut store, record) = rules.finish()?;
        let zones = [context.linear(), context.shared()].map(|uses| {
            let mut typed: Vec<_> = uses.iter().map(|(&name, usage)| (name, usage.ty)).collect();
            typed.sort_by_cached_key(|&(name, _)| process.spell(name));
            typed
        });
        if !process.definitions.is_empty() {
            store.settle_offers(zones.iter().flatten().map(|it| it.1).collect());
        }
        let offers = store.is_recursive || store.has_cycle(true).is_none();
        let mut exporter = Exporter::new(&mut signatures.graph, &store, offers);
        let [linear, unrestricted] = zones.map(|zone| {
            zone.into_iter().map(|(name, ty)| (name, exporter.export(ty))).collect::<Vec<_>>()
        });
        if let (Some(steps), Some(record)) = (steps, record) {
            let parameters = &signatures.parameters;
            Builder { process, exporter, record, parameters, steps }
                .process(&linear, &unrestricted)?;
        }
        Ok(Self { process, signatures, linear, unrestricted })
    }
}

impl Signatures {
    /// Those of the definitions that declare all their channels.
    fn declared(process: &Process) -> Self {
        let graph = Graph::new(&process.types);
        let usages = definitions::usages(process, &graph);
        let declared = process.definitions.iter().filter(|it| definitions::is_declared(it));
        let parameters = declared.flat_map(|definition| &definition.parameters).filter_map(|it| {
            let session = graph.declared(it.declared?)?;
            Some((it.name, ParameterType { session, is_shared: usages[&it.name] == Usage::Called }))
        });
        Self { parameters: parameters.collect(), graph, usages }
    }

    fn infer(
        &mut self,
        process: &Process,
        group: &[DefinitionId],
        steps: Option<&mut proof::Steps>,
    ) -> Result<(), SessionError> {
        let mut rules = Rules::new(process, self, steps.is_some());
        rules.definitions(group)?;
        let mut inferred: Vec<_> = rules.parameters.drain().collect();
        inferred.sort_unstable_by_key(|&(name, _)| name);
        let (mut store, record) = rules.finish()?;
        store.settle_offers(inferred.iter().map(|it| it.1).collect());
        let mut exporter = Exporter::new(&mut self.graph, &store, true);
        for (name, ty) in inferred {
            self.parameters.entry(name).or_insert_with(|| {
                let session = exporter.export(ty);
                let is_client = exporter.graph.called(session).is_some();
                ParameterType {
                    session,
                    is_shared: is_client && self.usages[&name] != Usage::Linear,
                }
            });
        }
        let (Some(steps), Some(record)) = (steps, record) else { return Ok(()) };
        let mut builder =
            Builder { process, exporter, record, parameters: &self.parameters, steps };
        group.iter().try_for_each(|&id| builder.definition(id))
    }
}
