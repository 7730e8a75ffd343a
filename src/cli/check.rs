//! `lampi check`

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;
use lampi_compiler::syntax::Purpose;
use lampi_compiler::types::Typing;
use lampi_compiler::types::derivation::{Assignment, Derivation, Statement, StepId, Turnstile};
use lampi_ir::Notation;
use serde::Serialize;

use super::input::Input;
use super::layout::Presentation;
use super::{Status, output};
use crate::typing::{Calculus, Checker};
use crate::{Error, Source, json};

const EXAMPLE: &str = r"Examples:
  $ lampi check -e '\x. f <x, x; x[2]>'
  (a^2, b * c) -> d
    f: (omega, c) -> d
  $ lampi check --derivation --against 'f: (s, s) -> t |- (s, s) -> t' -e '\x. f <x>'
  [F:abs] -; f: (s, s) -> t |= \x. f <x> : (s, s) -> t
    [F:app] x^!: s; f: (s, s) -> t, x: s |= f <x> : t
  ...
  $ lampi check --lang spi -e 'recv r(x). wait x. close r'
  r: bot | 1";

/// Infer the type of a term or a process; exit 1 if it has none
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    question: Question,

    #[command(flatten)]
    presentation: Presentation,
}

#[derive(clap::Args, Clone, Debug, Default)]
pub(super) struct Question {
    /// Decide whether the term is well-typed, and so never fails
    #[arg(long)]
    pub strict: bool,

    /// Print the translation into session types, and check the encoding against it
    #[arg(long)]
    pub session: bool,

    /// Check the term's translation into the sharing calculus
    #[arg(long)]
    pub sharing: bool,

    /// Print the typing derivation, with the paper's names for its rules
    #[arg(long)]
    pub derivation: bool,

    /// Decide whether the program has this type, after any context: 'x: a, f^!: b |- a'
    #[arg(long, value_name = "TYPE", allow_hyphen_values = true)]
    pub against: Option<String>,

    /// Print JSON
    #[arg(long, conflicts_with_all = ["width", "standalone"])]
    pub json: bool,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        if let Some(status) = self.presentation.misuse() {
            return Ok(status);
        }
        let source = self.input.with_purpose(Purpose::Check).source("`check`")?;
        check(&source, self.question.clone(), self.presentation)?;
        Ok(Status::Finished)
    }
}

pub(super) fn check(
    source: &Source,
    question: Question,
    presentation: Presentation,
) -> Result<(), Error> {
    let calculus = match (question.session, question.sharing) {
        (true, _) => Calculus::Spi,
        (false, true) => Calculus::Sharing,
        (false, false) => Calculus::Source,
    };
    let (notation, against) = (presentation.notation, question.against.as_deref());
    let checker = Checker { source, calculus, is_strict: question.strict, against, notation };
    if question.derivation {
        let derivation = checker.derivation()?;
        return presentation.standalone.print_line(&match question.json {
            true => json::line(&JsonDerivation::new(&derivation)),
            false => derivation.print(presentation.columns()).map_err(Error::printing)?,
        });
    }
    let typing = checker.typing()?;
    if question.json {
        let statement = Statement::new(String::new(), &typing);
        let judgement = JsonJudgement { subject: None, ..JsonJudgement::new(&statement) };
        let abbreviations = typing.abbreviations.iter().map(JsonAssignment::new).collect();
        let declarations = &typing.declarations;
        let typing = JsonTyping { judgement, abbreviations, declarations };
        return output::print_line(json::line(&typing));
    }
    presentation.print(if notation.is_latex() {
        formula(checker, &typing)?
    } else {
        typing.listing()
    })
}

/// The judgement as the paper writes it.
fn formula(checker: Checker<'_>, typing: &Typing) -> Result<String, Error> {
    let (turnstile, subject) = match (&typing.result, checker.is_strict) {
        (Some(_), false) => (Turnstile::WellFormed, checker.subject()?),
        (Some(_), true) => (Turnstile::WellTyped, checker.subject()?),
        (None, _) if checker.notation == Notation::Latex => (Turnstile::Process, "P".to_owned()),
        (None, _) if checker.source.term("").is_err() => (Turnstile::Process, checker.subject()?),
        (None, _) => {
            (Turnstile::Process, format!(r"\llbracket {}\rrbracket_{{u}}", checker.subject()?))
        }
    };
    let judgement = Statement::new(subject, typing).print(turnstile, checker.notation);
    let judgement = typing.declarations.iter().chain([&judgement]).join("\\hfill\\break\n");
    let parts =
        typing.abbreviations.iter().map(|(name, ty)| format!("{name} = {ty}")).join(",\\;\n");
    Ok(if parts.is_empty() {
        judgement
    } else {
        format!("{judgement}\n\\quad\\mbox{{where}}\\quad {parts}")
    })
}

#[derive(Serialize)]
struct JsonAssignment<'a> {
    name: &'a str,
    #[serde(rename = "type")]
    ty: &'a str,
}

impl<'a> JsonAssignment<'a> {
    fn new((name, ty): &'a (String, String)) -> Self {
        Self { name, ty }
    }
}

#[derive(Serialize)]
struct JsonJudgement<'a> {
    unrestricted: Vec<JsonAssignment<'a>>,
    linear: Vec<JsonAssignment<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<&'a str>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    ty: Option<&'a str>,
}

impl<'a> JsonJudgement<'a> {
    fn new(statement: &'a Statement) -> Self {
        let context =
            |all: &'a [Assignment]| all.iter().map(|it| JsonAssignment::new(it)).collect();
        Self {
            unrestricted: context(&statement.unrestricted),
            linear: context(&statement.linear),
            subject: Some(&statement.subject),
            ty: statement.result.as_deref(),
        }
    }
}

#[derive(Serialize)]
struct JsonTyping<'a> {
    #[serde(flatten)]
    judgement: JsonJudgement<'a>,
    abbreviations: Vec<JsonAssignment<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    declarations: &'a [String],
}

#[derive(Serialize)]
struct JsonStep<'a> {
    rule: &'a str,
    #[serde(flatten)]
    judgement: JsonJudgement<'a>,
    conditions: &'a [String],
    /// Positions in [`JsonDerivation::steps`].
    premises: Vec<usize>,
}

/// The steps are a list, since JSON readers limit how deep objects may nest.
#[derive(Serialize)]
struct JsonDerivation<'a> {
    /// The root comes first.
    steps: Vec<JsonStep<'a>>,
    abbreviations: Vec<JsonAssignment<'a>>,
}

impl<'a> JsonDerivation<'a> {
    fn new(derivation: &'a Derivation) -> Self {
        let order = || derivation.preorder().map(|(step, _)| step);
        let mut positions: IndexVec<StepId, usize> = index_vec![0; derivation.steps().len()];
        order().enumerate().for_each(|(position, step)| positions[step] = position);
        let steps = order().map(|step| &derivation.steps()[step]).map(|step| JsonStep {
            rule: derivation.notation.choose(step.rule),
            judgement: JsonJudgement::new(&step.judgement),
            conditions: &step.conditions,
            premises: step.premises.iter().map(|&premise| positions[premise]).collect(),
        });
        let abbreviations = derivation.abbreviations.iter().map(JsonAssignment::new).collect();
        Self { steps: steps.collect(), abbreviations }
    }
}
