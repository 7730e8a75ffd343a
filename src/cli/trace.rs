//! `lampi trace`

mod beta;

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::print::{Printed, Wrap, Wrapped, latex_formula};
use lampi_ir::process::{self, Observer, Process};
use lampi_ir::reduction::{Calculus, Rule, TooLarge, Trace};
use lampi_ir::{Notation, sharing, term};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Status;
use super::input::Input;
use super::interrupt::Catch;
use super::layout::Presentation;
use super::output::{self, Stdout};
use crate::{Error, ErrorKind, Source};

const EXAMPLE: &str = r"Example:
  $ lampi trace -e '(\x. x) <n; !m>'
             (\x. x) <n; m[1]>
  R:Beta     x {<n; m[1]>/x}
  R:FetchL   n {<; m[1]>/x}";

const DEFAULT_STEPS: u64 = 100;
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

    #[command(flatten)]
    tracer: Tracer,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The resource λ-calculus
    Term,
    /// The sharing calculus
    Sharing,
    /// The π-calculus sπ
    Spi,
    /// An ordinary λ-term in normal order, to its normal form
    Beta,
}

#[derive(clap::Args, Clone, Copy, Debug)]
pub(super) struct Tracer {
    /// Stop after N steps
    #[arg(long, value_name = "N", default_value_t = DEFAULT_STEPS)]
    pub steps: u64,

    /// Show only what each step reduces: its redex, or the two prefixes that meet
    #[arg(long = "brief")]
    pub is_brief: bool,

    #[command(flatten)]
    pub presentation: Presentation,

    /// Print one JSON object for each step
    #[arg(long = "json", conflicts_with_all = ["width", "standalone"])]
    pub is_json: bool,
}

impl Default for Tracer {
    fn default() -> Self {
        let presentation = Presentation::default();
        Self { steps: DEFAULT_STEPS, is_brief: false, presentation, is_json: false }
    }
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        if let Some(status) = self.tracer.presentation.misuse() {
            return Ok(status);
        }
        self.tracer.trace(
            &self.input.ordinary_if(self.stage == Some(Stage::Beta)).source("`trace`")?,
            self.stage,
        )
    }
}

/// One line of a trace, before it is broken.
struct Line<'a> {
    /// Absent for the first state.
    rule: Option<Rule>,
    channel: Option<String>,
    content: Content<'a>,
}

enum Content<'a> {
    /// After the step, with the next redex marked.
    State(&'a Printed),
    /// What the step reduced: a term, or the prefixes that met.
    Redex(Vec<String>),
}

impl Serialize for Line<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("rule", &self.rule.map(|rule| rule.0))?;
        self.channel.iter().try_for_each(|channel| object.serialize_entry("channel", channel))?;
        match &self.content {
            Content::State(state) => object.serialize_entry("state", &state.text)?,
            Content::Redex(parts) => object.serialize_entry("redex", parts)?,
        }
        object.end()
    }
}

impl Tracer {
    pub(super) fn trace(self, source: &Source, stage: Option<Stage>) -> Result<Status, Error> {
        if stage == Some(Stage::Beta) {
            return self.beta(source);
        }
        let status = self.up_to_head(source, stage)?;
        if status == Status::Finished {
            self.note_if_not_normal(source);
        }
        Ok(status)
    }

    fn up_to_head(self, source: &Source, stage: Option<Stage>) -> Result<Status, Error> {
        match (source.tree(), stage) {
            (Tree::Process(process), None | Some(Stage::Spi)) => {
                self.process(source, process.clone())
            }
            (Tree::Term(term), Some(Stage::Spi)) => self.process(source, encode(&share(term))),
            (_, Some(Stage::Sharing)) => {
                let mut reducer = sharing::Reducer::new(share(source.term("this stage")?));
                self.is_for_reading().then(|| reducer.fold_definitions());
                self.follow(source, reducer, Stage::Sharing)
            }
            _ => {
                let mut reducer = term::Reducer::new(source.term("this stage")?.clone());
                self.is_for_reading().then(|| reducer.fold_definitions());
                self.follow(source, reducer, Stage::Term)
            }
        }
    }

    /// Whether to fold definitions and name channels. A plain pipe gets neither.
    fn is_for_reading(self) -> bool {
        let is_laid_out =
            self.presentation.columns().is_some() || self.presentation.notation == Notation::Paper;
        self.is_brief || is_laid_out && !self.is_json
    }

    fn process(self, source: &Source, mut process: Process) -> Result<Status, Error> {
        if self.is_for_reading() {
            process.spell_binders_apart();
        }
        let mut reducer = process::Reducer::new(process, Observer::Quiet);
        reducer.brackets_redex = !self.is_for_reading();
        self.follow(source, reducer, Stage::Spi)
    }

    fn follow<C: Calculus>(
        self,
        source: &Source,
        calculus: C,
        stage: Stage,
    ) -> Result<Status, Error> {
        let mut trace = Trace::new(calculus).map_err(too_large)?;
        let standalone = self.presentation.standalone;
        let status =
            standalone.around(&mut Stdout::new(), |out| self.steps(&mut trace, stage, out))?;
        trace.fault.map_or(Ok(status), |fault| Err(source.error(&fault.into())))
    }

    fn steps<C: Calculus>(
        self,
        trace: &mut Trace<C>,
        stage: Stage,
        out: &mut Stdout,
    ) -> Result<Status, Error> {
        let notation = self.presentation.notation;
        let plus = match stage {
            Stage::Spi => notation.choose([" + ", " ⊕ ", r" \oplus "]),
            _ => " + ",
        };
        let (ctrl_c, mut taken) = (Catch::new(), 0);
        // The last step, and the summand that took it.
        let mut last: Option<(Rule, Printed)> = None;
        loop {
            let state = match self.is_brief {
                true => trace.print_next(notation).map(Option::unwrap_or_default),
                false => trace.print(notation, plus),
            };
            let state = state.map_err(Error::printing)?;
            if let Some(line) = self.line(last.take(), &state) {
                self.show(out, line, stage)?;
                out.flush()?;
            }
            if trace.is_finished() || trace.fault.is_some() || out.is_closed() {
                return Ok(Status::Finished);
            }
            if let Some(status) = self.stop(taken, &ctrl_c) {
                return Ok(status);
            }
            last = trace.step().map_err(too_large)?.map(|rule| (rule, state));
            taken += 1;
        }
    }

    /// How a trace that has another step ends, if it may not take it.
    fn stop(self, taken: u64, ctrl_c: &Catch) -> Option<Status> {
        if ctrl_c.was_pressed() {
            return Some(Status::Interrupted);
        }
        (taken == self.steps).then(|| {
            output::warn(format!(
                "stopped after {taken} step{}, and more are possible (see --steps)",
                if taken == 1 { "" } else { "s" }
            ));
            Status::Limit
        })
    }

    fn line<'a>(self, last: Option<(Rule, Printed)>, state: &'a Printed) -> Option<Line<'a>> {
        let Some((rule, before)) = last else {
            let first = Line { rule: None, channel: None, content: Content::State(state) };
            return (!self.is_brief && !self.is_json).then_some(first);
        };
        let redex = before.marked.iter().map(|mark| before.text[mark.clone()].to_owned());
        let content =
            if self.is_brief { Content::Redex(redex.collect()) } else { Content::State(state) };
        let channel = before.channel.filter(|_| self.is_for_reading());
        Some(Line { rule: Some(rule), channel, content })
    }

    fn show(self, out: &mut Stdout, line: Line<'_>, stage: Stage) -> Result<(), Error> {
        let notation = self.presentation.notation;
        if self.is_json {
            return out.json(&line);
        }
        let state = match &line.content {
            Content::State(state) => Cow::Borrowed(*state),
            Content::Redex(parts) => {
                let text = parts.join(notation.choose([" | ", " | ", r" \mid "]));
                Cow::Owned(Printed { text, ..Printed::default() })
            }
        };
        if notation.is_latex() {
            let formula = latex_formula(&(self.arrow(&line) + &state.text));
            return out.line(format_args!(r"{formula}\par"));
        }
        let name = line.rule.map_or("", |rule| rule.0);
        let label = line.channel.map_or(name.to_owned(), |channel| format!("{name} on {channel}"));
        let columns = if stage == Stage::Spi && self.is_for_reading() { 13 } else { 10 };
        let label = format!("{label:columns$}");
        let (margin, splits_threads) = (label.chars().count() + 1, !self.is_brief);
        let wrapped = match self.presentation.columns() {
            Some(width) => Wrap { width, margin, splits_threads }.apply(&state.text),
            None => Wrapped::from(state.text.clone()),
        };
        match output::has_colour() {
            true => out.line(format_args!("{RULE}{label}{RULE:#} {}", marked(&wrapped, &state))),
            false => out.line(format_args!("{label} {}", wrapped.text)),
        }
    }

    /// What stands before a state in LaTeX.
    fn arrow(self, Line { rule, channel, .. }: &Line<'_>) -> String {
        let Some(rule) = rule else { return String::new() };
        let name = match self.presentation.notation {
            Notation::Paper => format!(r"\mathtt{{[{}]}}", rule.in_paper()),
            _ => format!(r"\mbox{{\scriptsize\texttt{{{}}}}}", rule.0),
        };
        let channel = channel.as_ref().map(|name| format!(r"\,{name}")).unwrap_or_default();
        match self.is_brief {
            true => format!(r"{name}{channel}\colon\quad "),
            false => format!(r"\longrightarrow_{{{name}{channel}}} "),
        }
    }
}

fn too_large(error: TooLarge) -> Error {
    Error::new(ErrorKind::TooLong, error)
}

/// The text with the redex in its style, which leaves out the indentation.
fn marked(wrapped: &Wrapped, state: &Printed) -> String {
    let (mut text, mut copied) = (String::new(), 0);
    for mark in state.marked.iter().map(|mark| wrapped.moved(mark.clone())) {
        text.push_str(&wrapped.text[copied..mark.start]);
        for line in wrapped.text[mark.clone()].split_inclusive('\n') {
            let (indent, rest) = line.split_at(line.len() - line.trim_start().len());
            let (words, end) = rest.split_at(rest.trim_end().len());
            text += &format!("{indent}{REDEX}{words}{REDEX:#}{end}");
        }
        copied = mark.end;
    }
    text + &wrapped.text[copied..]
}
