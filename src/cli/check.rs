//! `lampi check`

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_compiler::types::intersection::{self, Discipline, Judgement, TypeError};
use lampi_compiler::types::{Typing, session};
use lampi_ir::Notation;
use lampi_ir::print::latex_formula;
use lampi_ir::term::Term;

use super::input::Input;
use super::{Status, output, values};
use crate::{Error, ErrorKind, Source};

const EXAMPLE: &str = r"Examples:
  $ lampi check -e '\x. f <x, x; x[2]>'
  (a^2, b * c) -> d
    f: (omega, c) -> d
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

    /// How to write the types
    #[arg(long, default_value = "ascii", value_parser = values::notation())]
    format: Notation,
}

#[derive(clap::Args, Clone, Copy, Debug, Default)]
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
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        check(&self.input.source("`check`")?, self.question, self.format)?;
        Ok(Status::Finished)
    }
}

pub(super) fn check(source: &Source, question: Question, notation: Notation) -> Result<(), Error> {
    let typing = match source.tree() {
        Tree::Term(term) => check_term(source, term, question, notation)?,
        Tree::Process(process) => {
            let sequent = session::infer(process);
            let mut sequent = sequent.map_err(|error| source.error(&error.diagnostic(process)))?;
            sequent.print(notation).map_err(Error::printing)?
        }
    };
    output::print_line(match notation {
        Notation::Latex | Notation::Paper => latex_formula(&judgement(&typing, question.strict)),
        _ => listing(&typing),
    })
}

fn check_term(
    source: &Source,
    term: &Term,
    question: Question,
    notation: Notation,
) -> Result<Typing, Error> {
    let rejected = |error: TypeError| source.error(&error.diagnostic());
    let discipline = if question.strict { Discipline::Strict } else { Discipline::WellFormed };
    let mut judgement = intersection::infer(term, discipline).map_err(rejected)?;
    if question.sharing {
        judgement = intersection::infer_sharing(&share(term), discipline).map_err(rejected)?;
    }
    if !question.session {
        return judgement.print(notation).map_err(Error::printing);
    }
    if !question.strict {
        judgement = intersection::infer(term, Discipline::Uniform).map_err(|error| {
            source.error(&error.diagnostic().with_help(
                "the term is well-formed, but its type has no translation: in a session type, even resources that cause a failure must fit",
            ))
        })?;
    }
    // The compiler's one server for a definition has one type. The expansion may have several.
    match session_types(term, &judgement, notation) {
        Err(_) if !term.definitions.is_empty() => {
            let expansion =
                term.expanded().map_err(|error| Error::new(ErrorKind::TooLong, error))?;
            session_types(&expansion, &judgement, notation)
        }
        checked => checked,
    }
    .map_err(|error| source.error(&error))
}

fn session_types(
    term: &Term,
    judgement: &Judgement,
    notation: Notation,
) -> Result<Typing, Diagnostic> {
    let process = encode(&share(term));
    let mut sequent =
        session::derive(&process, judgement).map_err(|error| error.diagnostic(&process))?;
    sequent.print(notation).map_err(|error| Diagnostic::error(error.to_string()))
}

/// The type, and under it a line for each free name.
fn listing(typing: &Typing) -> String {
    let indent = if typing.result.is_some() { "  " } else { "" };
    let names = typing.linear.iter().chain(&typing.unrestricted);
    let names = names.map(|(name, ty)| format!("{indent}{name}: {ty}"));
    let parts = typing.abbreviations.iter().map(|(name, ty)| format!("{indent}{name} = {ty}"));
    let lines: Vec<_> = typing.result.iter().cloned().chain(names).chain(parts).collect();
    if lines.is_empty() { "well-typed, with no free name".to_owned() } else { lines.join("\n") }
}

/// As the paper writes it, with M or P for the program.
fn judgement(typing: &Typing, is_strict: bool) -> String {
    let list = |pairs: &[(String, String)], sign: &str| {
        let items: Vec<_> = pairs.iter().map(|(name, ty)| format!("{name} {sign} {ty}")).collect();
        if items.is_empty() { r"\cdot".to_owned() } else { items.join(",\\;\n") }
    };
    let (linear, unrestricted) = (list(&typing.linear, ":"), list(&typing.unrestricted, ":"));
    let turnstile = if is_strict { r"\vdash" } else { r"\models" };
    let judgement = match &typing.result {
        Some(result) => format!("{unrestricted}\\,;\\; {linear}\n{turnstile} M : {result}"),
        None => format!("P \\vdash {linear}\\,;\\; {unrestricted}"),
    };
    match &typing.abbreviations[..] {
        [] => judgement,
        parts => format!("{judgement}\n\\quad\\mbox{{where}}\\quad {}", list(parts, "=")),
    }
}
