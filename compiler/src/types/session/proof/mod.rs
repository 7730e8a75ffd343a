//! Typing derivations for processes: what they are made of, how inference gives one, and a checker.

mod build;
mod check;
mod print;
mod split;

use std::collections::BTreeMap;

use index_vec::IndexVec;
use lampi_ir::limits;
use lampi_ir::process::{DefinitionId, Name, NodeId, Process};

pub use super::compose::Composition;
use super::error::{Flaw, SessionError};
use super::graph::{Graph, Session};
pub use crate::types::derivation::StepId;
pub(super) use build::{Builder, Record};

/// A name with its type takes about this many bytes to print, which bounds what is worth building.
const ASSIGNMENT_BYTES: usize = 16;

#[derive(Clone, Debug)]
pub struct Proof<'a> {
    pub process: &'a Process,
    pub graph: Graph,
    /// Premises precede their conclusion, so the last is the root.
    pub steps: IndexVec<StepId, Step>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub rule: Rule,
    pub subject: Subject,
    pub contexts: Contexts,
    pub premises: Vec<StepId>,
}

/// `Δ; Θ`. As in the paper, `x: A` in Θ is a name on which sessions of type `A` can be called.
#[derive(Clone, Debug, Default)]
pub struct Contexts {
    pub linear: BTreeMap<Name, Session>,
    pub unrestricted: BTreeMap<Name, Session>,
}

/// The rules take a process up to the congruences of `0`, `|` and `new`.
#[derive(Clone, Debug)]
pub enum Subject {
    Node(NodeId),
    /// A part of a composition that is no node of the process.
    Part(Composition),
    /// A definition with its parameters.
    Head(DefinitionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    // The paper's figure, in its order.
    Identity,
    One,
    Bottom,
    Tensor,
    Par,
    Await,
    Some,
    None,
    Sum,
    Select,
    Case,
    Client,
    Server,
    Copy,
    // The forms that the figure leaves out.
    Zero,
    Mix,
    Cut,
    Ok,
    Permute,
    // Integers and definitions.
    Put,
    Get,
    If,
    Instance,
    Body,
    Definitions,
}

/// The steps of a proof that is being built.
#[derive(Default)]
pub(super) struct Steps {
    all: IndexVec<StepId, Step>,
    /// The last step for each definition.
    bodies: BTreeMap<DefinitionId, StepId>,
    size: Size,
}

/// A count of assignments and components, up to what could be printed.
#[derive(Default)]
struct Size(usize);

impl Size {
    fn add(&mut self, more: usize) -> Result<(), Flaw> {
        self.0 += more;
        if self.0 > limits::PRINTED_BYTES / ASSIGNMENT_BYTES {
            Err(Flaw::LongDerivation)
        } else {
            Ok(())
        }
    }
}

impl<'a> Proof<'a> {
    pub(super) fn new(
        process: &'a Process,
        graph: Graph,
        steps: Steps,
    ) -> Result<Self, SessionError> {
        let proof = Self { process, graph, steps: steps.all };
        match proof.check().map_err(|wrong| &proof.steps[wrong].subject) {
            Ok(()) => Ok(proof),
            Err(&Subject::Node(node)) => Err(Flaw::Underivable(Some(node)).into()),
            Err(_) => Err(Flaw::Underivable(None).into()),
        }
    }
}
