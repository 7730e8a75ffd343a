//! A run's report, as text or as JSON.

use std::cell::OnceCell;
use std::fmt::Display;
use std::time::Duration;

use lampi_ir::print::Wrap;
use lampi_vm::{Ending, Limit};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::Value;

use super::layout::Width;
use super::output::{self, Stdout};
use super::shares::Shares;
use crate::report::Text;
use crate::{Error, Format, Outcome, Report, json};

/// How the outcomes of one run are set out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    OneEachLine,
    /// The same, with lines broken at this width.
    Wrapped(usize),
    /// As a sum.
    OneLine,
    /// One each line, with its share of the total.
    Shares,
    Json,
    JsonWithShares,
}

impl Layout {
    pub(super) fn lines(width: Width, format: Format) -> Self {
        let columns = width.columns(format.notation().unwrap_or_default());
        columns.map_or(Self::OneEachLine, Self::Wrapped)
    }
}

/// The figures of `--stats`, by the names that they have in JSON.
pub(super) struct Stats(Vec<(&'static str, Value)>);

impl Stats {
    pub(super) fn new(report: &Report, compiling: Duration, running: Duration) -> Self {
        let stats = report.inner.stats;
        Self(vec![
            ("reductions", stats.steps.into()),
            ("summands", stats.summands.into()),
            ("merge_states", stats.merge_states.into()),
            ("merge_hits", stats.merge_hits.into()),
            ("collections", stats.collections.into()),
            ("peak_heap_bytes", stats.peak_heap_bytes.into()),
            ("jit_blocks", stats.jit_blocks.into()),
            ("jobs", stats.jobs.into()),
            ("compile_seconds", compiling.as_secs_f64().into()),
            ("run_seconds", running.as_secs_f64().into()),
        ])
    }

    pub(super) fn show(&self) {
        for (name, value) in &self.0 {
            output::message(format_args!("{name}: {}", json::line(value)));
        }
    }
}

impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// The JSON of a run with no outcomes to show.
pub(super) fn json_without_outcomes(is_complete: bool, stats: Option<&Stats>) -> String {
    json::line(&JsonReport { outcomes: None, is_complete, stats })
}

/// Prints every outcome that can be printed, and then fails if one could not. `stats` go into JSON.
pub(super) fn print(
    out: &mut Stdout,
    report: &Report,
    (layout, format): (Layout, Format),
    stats: Option<&Stats>,
) -> Result<(), Error> {
    let has_shares = matches!(layout, Layout::Shares | Layout::JsonWithShares);
    let shares = has_shares.then(|| Shares::new(report));
    let outcomes = Printable { report, format, shares, first_error: OnceCell::new() };
    if matches!(layout, Layout::Json | Layout::JsonWithShares) {
        let is_complete = report.inner.ending == Ending::Complete;
        out.json(&JsonReport { outcomes: Some(&outcomes), is_complete, stats })?;
    } else {
        print_text(out, &outcomes, layout)?;
    }
    out.flush()?;
    outcomes.first_error.into_inner().map_or(Ok(()), Err)
}

/// The outcomes that a format can express. Each is printed when it is asked for, since it may be huge.
struct Printable<'a> {
    report: &'a Report,
    format: Format,
    shares: Option<Shares>,
    first_error: OnceCell<Error>,
}

impl Printable<'_> {
    fn text<'a>(&self, outcome: &'a Outcome<'_>) -> Option<Text<'a>> {
        outcome.text(self.format).map_err(|error| self.first_error.set(error)).ok()
    }
}

fn print_text(out: &mut Stdout, outcomes: &Printable<'_>, layout: Layout) -> Result<(), Error> {
    let (is_latex, is_one_line) = (outcomes.format.is_latex(), layout == Layout::OneLine);
    let (start, times, end) =
        if is_latex { (r"\ensuremath{", r"\cdot", "}") } else { ("", "*", "") };
    let between = match (is_one_line, is_latex) {
        (true, _) => " + ",
        (false, true) => " +\n",
        (false, false) => "\n",
    };
    let mut is_first = true;
    out.print(start)?;
    for outcome in outcomes.report.outcomes() {
        let Some(term) = outcomes.text(&outcome) else { continue };
        out.print(if std::mem::take(&mut is_first) { "" } else { between })?;
        let count = outcome.count();
        let around = outcomes.shares.as_ref().map(|shares| shares.around(&count, outcomes.format));
        let (before, after) = around.unwrap_or_default();
        let factor =
            if count.to_u64() == Some(1) { String::new() } else { format!("{count} {times} ") };
        match layout {
            Layout::Wrapped(width) => {
                out.print(Wrap::new(width).text(&format!("{factor}{term}")))?
            }
            _ => out.print(format_args!("{before}{factor}{term}{after}"))?,
        }
        if out.is_closed() {
            break;
        }
    }
    if !is_first || is_one_line || is_latex {
        out.line(end)?;
    }
    Ok(())
}

struct JsonReport<'a> {
    outcomes: Option<&'a Printable<'a>>,
    is_complete: bool,
    stats: Option<&'a Stats>,
}

impl Serialize for JsonReport<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_struct("Report", 3)?;
        match self.outcomes {
            Some(outcomes) => object.serialize_field("outcomes", outcomes)?,
            None => object.serialize_field("outcomes", &[(); 0][..])?,
        }
        // Only now is it known whether every outcome could be printed.
        let has_gap = self.outcomes.is_some_and(|outcomes| outcomes.first_error.get().is_some());
        object.serialize_field("complete", &(self.is_complete && !has_gap))?;
        if let Some(stats) = self.stats {
            object.serialize_field("stats", stats)?;
        }
        object.end()
    }
}

#[derive(serde::Serialize)]
struct JsonOutcome {
    term: String,
    /// In decimal, since it may not fit a JSON number.
    count: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    share: Option<String>,
}

impl Serialize for Printable<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.report.outcomes().filter_map(|outcome| {
            let (term, count) = (self.text(&outcome)?.into_string(), outcome.count());
            let share = self.shares.as_ref().and_then(|shares| shares.fraction(&count));
            Some(JsonOutcome { term, count: count.to_string(), share })
        }))
    }
}

/// Says why the results are incomplete, if they are.
pub(super) fn mark_if_incomplete(report: &Report) {
    mark_ending(report.inner.ending);
}

pub(super) fn mark_ending(ending: Ending) {
    let mark = |cause: &dyn Display| output::warn(format!("the result is incomplete: {cause}"));
    match ending {
        Ending::Complete => {}
        Ending::Interrupted => mark(&"the run was interrupted"),
        Ending::Limit(Limit::Fuel) => mark(&"a summand ran out of fuel (see --fuel)"),
        Ending::Limit(Limit::Time) => mark(&"the run reached its time limit (see --timeout)"),
        Ending::Limit(Limit::Memory(bytes)) => {
            let size = match bytes >> 20 {
                0 => format!("{bytes} bytes"),
                mebibytes => format!("{mebibytes} MiB"),
            };
            mark(&format_args!("the run reached its memory limit of {size} (see --max-memory)"));
        }
    }
}
