//! `lampi trace`

use anstyle::{AnsiColor, Style};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::print::{Printed, latex_formula};
use lampi_ir::process::{self, Observer};
use lampi_ir::reduction::{Calculus, Rule, TooLarge, Trace};
use lampi_ir::{Notation, sharing, term};

use super::input::Input;
use super::interrupt::Catch;
use super::output::{self, Stdout};
use super::{Status, values};
use crate::{Error, ErrorKind, Source};

const EXAMPLE: &str = r"Example:
  $ lampi trace -e '(\x. x) <n; !m>'
             (\x. x) <n; m[1]>
  R:Beta     x {<n; m[1]>/x}
  R:FetchL   n {<; m[1]>/x}";

pub(super) const DEFAULT_STEPS: u64 = 100;
const REDEX: Style = AnsiColor::Yellow.on_default().bold().underline();
const RULE: Style = AnsiColor::Cyan.on_default();

/// Print each reduction step with the paper's name for its rule
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// The calculus [default: term, or spi for a process]
    #[arg(long)]
    stage: Option<Stage>,

    /// Stop after N steps
    #[arg(long, value_name = "N", default_value_t = DEFAULT_STEPS)]
    steps: u64,

    /// How to write the states
    #[arg(long, default_value = "ascii", value_parser = values::notation())]
    format: Notation,

    /// Print one JSON object for each step
    #[arg(long)]
    json: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The resource λ-calculus
    Term,
    /// The sharing calculus
    Sharing,
    /// The π-calculus sπ
    Spi,
}

#[derive(Clone, Copy)]
pub(super) struct Tracer {
    pub steps: u64,
    pub notation: Notation,
    pub is_json: bool,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let tracer = Tracer { steps: self.steps, notation: self.format, is_json: self.json };
        tracer.trace(&self.input.source("`trace`")?, self.stage)
    }
}

impl Tracer {
    pub(super) fn trace(self, source: &Source, stage: Option<Stage>) -> Result<Status, Error> {
        let choice = [" + ", " ⊕ ", r" \oplus "][self.notation as usize];
        match (source.tree(), stage) {
            (Tree::Process(process), None | Some(Stage::Spi)) => {
                self.follow(process::Reducer::new(process.clone(), Observer::Quiet), choice)
            }
            (Tree::Term(term), Some(Stage::Spi)) => {
                self.follow(process::Reducer::new(encode(&share(term)), Observer::Quiet), choice)
            }
            (_, Some(Stage::Sharing)) => {
                self.follow(sharing::Reducer::new(share(source.term("this stage")?)), " + ")
            }
            _ => self.follow(term::Reducer::new(source.term("this stage")?.clone()), " + "),
        }
    }

    fn follow<C: Calculus>(self, calculus: C, plus: &str) -> Result<Status, Error> {
        let too_large = |error: TooLarge| Error::new(ErrorKind::TooLong, error);
        let mut trace = Trace::new(calculus).map_err(too_large)?;
        let (mut out, ctrl_c, mut rule) = (Stdout::new(), Catch::new(), None);
        for step in 0.. {
            let state = trace.print(self.notation, plus).map_err(Error::printing)?;
            self.show(&mut out, rule, state)?;
            out.flush()?;
            if trace.is_finished() || out.is_closed() {
                break;
            }
            if ctrl_c.was_pressed() {
                return Ok(Status::Interrupted);
            }
            if step == self.steps {
                output::warn(format!(
                    "stopped after {step} step{}, and more are possible (see --steps)",
                    if step == 1 { "" } else { "s" }
                ));
                return Ok(Status::Limit);
            }
            rule = trace.step().map_err(too_large)?;
        }
        Ok(Status::Finished)
    }

    /// The first state has no rule.
    fn show(
        self,
        out: &mut Stdout,
        rule: Option<Rule>,
        Printed { text, marked }: Printed,
    ) -> Result<(), Error> {
        let name = rule.map_or("", |rule| rule.0);
        match (self.notation, marked) {
            _ if self.is_json && rule.is_none() => Ok(()),
            _ if self.is_json => out.line(format_args!(
                r#"{{"rule": "{name}", "state": {}}}"#,
                serde_json::Value::String(text)
            )),
            (Notation::Latex, _) => {
                let arrow = rule.map(|_| {
                    format!(r"\longrightarrow_{{\mbox{{\scriptsize\texttt{{{name}}}}}}} ")
                });
                out.line(format_args!(
                    r"{}\par",
                    latex_formula(&(arrow.unwrap_or_default() + &text))
                ))
            }
            (_, marked) if output::has_colour() => {
                let marked = marked.unwrap_or(0..0);
                let (before, redex, after) =
                    (&text[..marked.start], &text[marked.clone()], &text[marked.end..]);
                out.line(format_args!(
                    "{RULE}{name:10}{RULE:#} {before}{REDEX}{redex}{REDEX:#}{after}"
                ))
            }
            _ => out.line(format_args!("{name:10} {text}")),
        }
    }
}
