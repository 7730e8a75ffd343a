//! A proof as text, for the renderers that all three calculi share.

use std::rc::Rc;

use hashbrown::HashMap;
use itertools::Itertools;
use lampi_ir::Notation;
use lampi_ir::print::{Mapped, PrintError, latex_name};
use lampi_ir::process::{Name, Node, NodeId};

use super::{Proof, Rule, Subject};
use crate::types::derivation::{self, Assignment, Derivation, RuleName, Statement, Turnstile};
use crate::types::session::compose::Composition;
use crate::types::session::graph::Session;
use crate::types::session::print::TypePrinter;

impl Rule {
    fn name(self) -> RuleName {
        match self {
            Self::Identity => ["Tid"; 3],
            Self::One => ["T1", "T1", r"T\mathbf{1}"],
            Self::Bottom => ["Tbot", "T⊥", r"T\bot"],
            Self::Tensor => ["T*", "T⊗", r"T{\otimes}"],
            Self::Par => ["T|", "T⅋", r"T\rotatebox[origin=c]{180}{\&}"],
            Self::Await => ["T+^x_w", "T⊕^x_w", r"T{\oplus}^x_{\widetilde{w}}"],
            Self::Some => ["T&^x_d", "T&^x_d", r"T\&^x_d"],
            Self::None => ["T&^x", "T&^x", r"T\&^x"],
            Self::Sum => ["T+", "T⊕", r"T{\oplus}"],
            Self::Select => ["T+_i", "T⊕_i", r"T{\oplus}_i"],
            Self::Case => ["T&", "T&", r"T\&"],
            Self::Client => ["T?"; 3],
            Self::Server => ["T!"; 3],
            Self::Copy => ["Tcopy"; 3],
            Self::Zero => ["T0", "T0", r"T\mathbf{0}"],
            Self::Mix => ["Tmix"; 3],
            Self::Cut => ["Tcut"; 3],
            Self::Ok => ["Tok"; 3],
            Self::Permute => ["Tpermute"; 3],
            Self::Put => ["Tput"; 3],
            Self::Get => ["Tget"; 3],
            Self::If => ["Tif"; 3],
            Self::Instance => ["Tinst"; 3],
            Self::Body => ["Tbody"; 3],
            Self::Definitions => ["Tdef"; 3],
        }
    }
}

impl Proof<'_> {
    pub fn derivation(&self, notation: Notation) -> Result<Derivation, PrintError> {
        let text = self.process.print_mapped(notation)?;
        let mut derivation = Derivation::new(notation, Turnstile::Process);
        let assignments = self.assignments(&text, &mut derivation)?;
        for step in &self.steps {
            let [linear, unrestricted] =
                [&step.contexts.linear, &step.contexts.unrestricted].map(|zone| {
                    zone.iter().map(|(&name, &it)| Rc::clone(&assignments[&(name, it)])).collect()
                });
            let subject = self.subject(&step.subject, &text, notation);
            derivation.push(derivation::Step {
                rule: step.rule.name(),
                judgement: Statement { subject, result: None, linear, unrestricted },
                conditions: Vec::new(),
                premises: step.premises.clone(),
            })?;
        }
        Ok(derivation)
    }

    /// All are printed together, the root's first, so that a variable has one name throughout.
    fn assignments(
        &self,
        text: &Mapped<NodeId, Name>,
        derivation: &mut Derivation,
    ) -> Result<HashMap<(Name, Session), Assignment>, PrintError> {
        let zones =
            self.steps.iter().rev().flat_map(|it| [&it.contexts.linear, &it.contexts.unrestricted]);
        let all: Vec<_> =
            zones.flatten().map(|(&name, &session)| (name, session)).unique().collect();
        let sessions: Vec<_> = all.iter().map(|it| it.1).collect();
        let printed =
            TypePrinter::print(self.process, &self.graph, &sessions, derivation.notation)?;
        derivation.abbreviations = printed.named;
        let assignment =
            |(key, ty): ((Name, Session), String)| (key, Rc::new((text.names[key.0].clone(), ty)));
        Ok(all.into_iter().zip(printed.types).map(assignment).collect())
    }

    fn subject(
        &self,
        subject: &Subject,
        text: &Mapped<NodeId, Name>,
        notation: Notation,
    ) -> String {
        let node = |node: NodeId| text.ranges[node].clone().map_or("", |range| &text.text[range]);
        match subject {
            Subject::Node(at) => node(*at).to_owned(),
            Subject::Head(id) => {
                let definition = &self.process.definitions[*id];
                let name = &self.process.symbols[definition.name];
                let name = if notation.is_latex() { latex_name(name) } else { name.to_string() };
                format!(
                    "{name}({})",
                    definition.parameters.iter().map(|it| &text.names[it.name]).join(", ")
                )
            }
            Subject::Part(Composition { components, .. }) if components.is_empty() => {
                notation.choose(["0", "0", r"\mathbf{0}"]).to_owned()
            }
            Subject::Part(Composition { restricted, components }) => {
                let (new, dot) = notation.choose([("new ", ". "), ("ν", ". "), (r"(\nu ", ")")]);
                let news =
                    restricted.iter().map(|it| format!("{new}{}{dot}", text.names[it.0])).join("");
                let component = |&at: &NodeId| match self.process.nodes[at] {
                    Node::Sum(_) => format!("({})", node(at)),
                    _ => node(at).to_owned(),
                };
                let row = components
                    .iter()
                    .map(component)
                    .join(notation.choose([" | ", " | ", r" \mid "]));
                if news.is_empty() || components.len() == 1 {
                    news + &row
                } else {
                    format!("{news}({row})")
                }
            }
        }
    }
}
