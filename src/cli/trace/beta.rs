//! `lampi trace --stage beta`, and the note with which the other stages point to it.

use itertools::Itertools;
use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::syntax::Tree;
use lampi_ir::Dialect;
use lampi_ir::beta::{Reducer, Step};
use lampi_ir::print::{Printed, Wrap, Wrapped};
use unicode_width::UnicodeWidthStr;

use super::{Content, Line, RULE, Stage, Tracer, marked, too_large};
use crate::cli::Status;
use crate::cli::interrupt::Catch;
use crate::cli::output::{self, Stdout};
use crate::{Error, Source};

/// The columns before a state, which hold the kind of its step.
const MARGIN: usize = 8;

#[derive(serde::Serialize)]
struct Record<'a> {
    rule: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    state: Option<&'a str>,
    /// What the step reduced.
    redex: [&'a str; 1],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    renamed: &'a [(String, String)],
}

impl Tracer {
    pub(super) fn beta(self, source: &Source) -> Result<Status, Error> {
        let term = source.with_definitions("this stage")?;
        let reducer = Reducer::new(&term).map_err(|error| {
            let diagnostic = Diagnostic::error(error.to_string()).with_label(error.span, "");
            source.error(&diagnostic.with_help(
                "pass `--lang lam` if it is meant as an ordinary term, or else `--stage term`",
            ))
        })?;
        self.presentation.standalone.around(&mut Stdout::new(), |out| self.beta_steps(reducer, out))
    }

    fn beta_steps(self, mut reducer: Reducer, out: &mut Stdout) -> Result<Status, Error> {
        let print =
            |reducer: &Reducer| reducer.print(self.presentation.notation).map_err(Error::printing);
        let (ctrl_c, mut state) = (Catch::new(), print(&reducer)?);
        if !self.is_brief && !self.is_json {
            self.show_state(out, None, &state)?;
        }
        for taken in 0.. {
            out.flush()?;
            let Some(redex) = state.marked.first().filter(|_| !out.is_closed()) else { break };
            if let Some(status) = self.stop(taken, &ctrl_c) {
                return Ok(status);
            }
            let Some(step) = reducer.step().map_err(too_large)? else { break };
            let next = print(&reducer)?;
            self.show_step(out, &step, &state.text[redex.clone()], &next)?;
            state = next;
        }
        Ok(Status::Finished)
    }

    fn show_step(
        self,
        out: &mut Stdout,
        step: &Step,
        redex: &str,
        state: &Printed,
    ) -> Result<(), Error> {
        if self.is_json {
            let state = (!self.is_brief).then_some(&*state.text);
            out.json(&Record { rule: step.rule().0, state, redex: [redex], renamed: renamed(step) })
        } else if self.is_brief {
            self.show_state(
                out,
                Some(step),
                &Printed { text: redex.to_owned(), ..Printed::default() },
            )
        } else {
            self.show_state(out, Some(step), state)
        }
    }

    /// Without colour, the redex is marked by a line of `^` below it.
    fn show_state(
        self,
        out: &mut Stdout,
        step: Option<&Step>,
        state: &Printed,
    ) -> Result<(), Error> {
        let rule = step.map(Step::rule);
        if self.presentation.notation.is_latex() {
            return self.show(
                out,
                Line { rule, channel: None, content: Content::State(state) },
                Stage::Beta,
            );
        }
        let wrapped = match self.presentation.columns() {
            Some(width) => Wrap { width, margin: MARGIN, splits_threads: false }.apply(&state.text),
            None => Wrapped::from(state.text.clone()),
        };
        let label = format!("{:MARGIN$}", rule.map_or("", |rule| rule.0));
        let renamings = step.map_or(&[][..], renamed).iter();
        let remark = match renamings.map(|(old, new)| format!("{old} to {new}")).join(", ") {
            none if none.is_empty() => none,
            renamings => format!("   -- renames {renamings}"),
        };
        if output::has_colour() {
            return out
                .line(format_args!("{RULE}{label}{RULE:#}{}{remark}", marked(&wrapped, state)));
        }
        let mark = state.marked.first().map_or(0..0, |mark| wrapped.moved(mark.clone()));
        let text = label + &wrapped.text + &remark;
        let mut start = 0;
        for line in text.split('\n') {
            out.line(line)?;
            let indent = line.len() - line.trim_start().len();
            let [from, to] = [mark.start, mark.end]
                .map(|at| (MARGIN + at).saturating_sub(start).clamp(indent, line.len()));
            if from < to {
                out.line(" ".repeat(line[..from].width()) + &"^".repeat(line[from..to].width()))?;
            }
            start += line.len() + 1;
        }
        Ok(())
    }

    /// For a trace of another stage that has come to its end.
    pub(super) fn note_if_not_normal(self, source: &Source) {
        let Tree::Term(term) = source.tree() else { return };
        if term.stops_short_of_normal_form(self.steps.saturating_mul(2)) == Ok(true) {
            let help = match term.dialect {
                Dialect::Ordinary => {
                    "`--stage beta` goes on to the normal form, and `lampi run` prints it"
                }
                Dialect::Resource => "`lampi run` goes on to the normal form",
            };
            let note = "this is no normal form: the paper's reduction stops at a head, and enters no abstraction or bag";
            output::remark(Diagnostic::note(note).with_help(help).render("", ""));
        }
    }
}

fn renamed(step: &Step) -> &[(String, String)] {
    if let Step::Rename(renamed) = step { renamed } else { &[] }
}
