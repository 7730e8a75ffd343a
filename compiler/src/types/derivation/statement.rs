//! One judgement on one line, as the paper writes it.

use std::rc::Rc;

use itertools::Itertools;
use lampi_ir::Notation;

use crate::types::Typing;

/// A name and its type. Most steps of a derivation repeat those of the step below.
pub type Assignment = Rc<(String, String)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turnstile {
    /// `Θ; Γ ⊨ M : τ`
    WellFormed,
    /// `Θ; Γ ⊢ M : τ`
    WellTyped,
    /// `P ⊢ Δ; Θ`
    Process,
}

/// The printed parts of a judgement.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// The term, bag or process.
    pub subject: String,
    /// Its type. A process has none.
    pub result: Option<String>,
    pub linear: Vec<Assignment>,
    pub unrestricted: Vec<Assignment>,
}

impl Statement {
    pub fn new(subject: String, typing: &Typing) -> Self {
        let shared = |pairs: &[(String, String)]| pairs.iter().cloned().map(Rc::new).collect();
        let (linear, unrestricted) = (shared(&typing.linear), shared(&typing.unrestricted));
        Self { subject, result: typing.result.clone(), linear, unrestricted }
    }

    pub fn print(&self, turnstile: Turnstile, notation: Notation) -> String {
        turnstile.join(&self.parts(turnstile, notation), notation)
    }

    /// Θ, the linear context, the subject and its type.
    pub(super) fn parts(&self, turnstile: Turnstile, notation: Notation) -> [String; 4] {
        let nothing = match (turnstile, notation) {
            (Turnstile::Process, _) | (_, Notation::Latex) => notation.choose(["-", "·", r"\cdot"]),
            _ => notation.choose(["-", "-", r"\mbox{-}"]),
        };
        let (colon, comma) = notation.choose([(": ", ", "), (": ", ", "), (" : ", ",\\;\n")]);
        let context = |assignments: &[Assignment]| match assignments {
            [] => nothing.to_owned(),
            _ => assignments.iter().map(|it| format!("{}{colon}{}", it.0, it.1)).join(comma),
        };
        let result = self.result.clone().unwrap_or_default();
        [context(&self.unrestricted), context(&self.linear), self.subject.clone(), result]
    }

    pub(super) fn bytes(&self) -> usize {
        let assignments = self.linear.iter().chain(&self.unrestricted);
        let contexts: usize = assignments.map(|it| it.0.len() + it.1.len() + ": , ".len()).sum();
        contexts + self.subject.len() + self.result.as_ref().map_or(0, String::len)
    }
}

impl Turnstile {
    pub(super) fn join(self, parts: &[String; 4], notation: Notation) -> String {
        let [unrestricted, linear, subject, result] = parts;
        let (semicolon, gap) = if notation.is_latex() { (r"\,;\; ", "\n") } else { ("; ", " ") };
        let sign = match self {
            Self::WellFormed => notation.choose(["|=", "⊨", r"\models"]),
            Self::WellTyped | Self::Process => notation.choose(["|-", "⊢", r"\vdash"]),
        };
        match self {
            Self::Process => format!("{subject} {sign} {linear}{semicolon}{unrestricted}"),
            _ => format!("{unrestricted}{semicolon}{linear}{gap}{sign} {subject} : {result}"),
        }
    }
}
