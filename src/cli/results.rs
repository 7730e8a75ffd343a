//! A run's report, as text or as JSON.

use std::fmt::Display;
use std::time::Duration;

use lampi_vm::{Ending, Limit};

use super::output::{self, Stdout};
use crate::{Error, Format, Report};

/// How the outcomes of one run are set out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    OneEachLine,
    /// As a sum.
    OneLine,
    Json,
}

/// The figures of `--stats`, by the names that they have in JSON.
pub(super) struct Stats([(&'static str, String); 8]);

impl Stats {
    pub(super) fn new(report: &Report, compiling: Duration, running: Duration) -> Self {
        let stats = report.inner.stats;
        let seconds = |time: Duration| format!("{:.6}", time.as_secs_f64());
        Self([
            ("reductions", stats.steps.to_string()),
            ("summands", stats.summands.to_string()),
            ("collections", stats.collections.to_string()),
            ("peak_heap_bytes", stats.peak_heap_bytes.to_string()),
            ("jit_blocks", stats.jit_blocks.to_string()),
            ("jobs", stats.jobs.to_string()),
            ("compile_seconds", seconds(compiling)),
            ("run_seconds", seconds(running)),
        ])
    }

    pub(super) fn show(&self) {
        self.0.iter().for_each(|(name, value)| output::message(format_args!("{name}: {value}")));
    }
}

pub(super) const JSON_START: &str = r#"{"outcomes": ["#;

/// What follows the last outcome in JSON.
pub(super) fn json_end(is_complete: bool, stats: Option<&Stats>) -> String {
    let stats = stats.map(|Stats(figures)| {
        let members = figures.each_ref().map(|(name, value)| format!(r#""{name}": {value}"#));
        format!(r#", "stats": {{{}}}"#, members.join(", "))
    });
    format!(r#"], "complete": {is_complete}{}}}"#, stats.unwrap_or_default())
}

/// Prints every outcome that can be printed, and then fails if one could not. `stats` go into JSON.
pub(super) fn print(
    out: &mut Stdout,
    report: &Report,
    (layout, format): (Layout, Format),
    stats: Option<&Stats>,
) -> Result<(), Error> {
    let (start, between, end) = match (layout, format) {
        (Layout::Json, _) => (JSON_START, ", ", ""),
        (Layout::OneEachLine, Format::Latex) => (r"\ensuremath{", " +\n", "}"),
        (Layout::OneLine, Format::Latex) => (r"\ensuremath{", " + ", "}"),
        (Layout::OneEachLine, _) => ("", "\n", ""),
        (Layout::OneLine, _) => ("", " + ", ""),
    };
    let (mut is_first, mut unprinted) = (true, None);
    out.print(start)?;
    for outcome in report.outcomes() {
        match outcome.print(format) {
            Ok(term) => {
                out.print(if std::mem::take(&mut is_first) { "" } else { between })?;
                summand(out, term, outcome.count(), (layout, format))?;
            }
            Err(error) => unprinted = unprinted.or(Some(error)),
        }
        if out.is_closed() {
            break;
        }
    }
    if layout == Layout::Json {
        let is_complete = report.inner.ending == Ending::Complete && unprinted.is_none();
        out.line(json_end(is_complete, stats))?;
    } else if !is_first || layout == Layout::OneLine || !end.is_empty() {
        out.line(end)?;
    }
    out.flush()?;
    unprinted.map_or(Ok(()), Err)
}

fn summand(
    out: &mut Stdout,
    term: String,
    count: crate::Count,
    style: (Layout, Format),
) -> Result<(), Error> {
    match style {
        (Layout::Json, _) => {
            let term = serde_json::Value::String(term);
            out.print(format_args!(r#"{{"term": {term}, "count": "{count}"}}"#))
        }
        _ if count.to_u64() == Some(1) => out.print(term),
        (_, Format::Latex) => out.print(format_args!(r"{count} \cdot {term}")),
        _ => out.print(format_args!("{count} * {term}")),
    }
}

/// Says why the results are incomplete, if they are.
pub(super) fn mark_if_incomplete(report: &Report) {
    let mark = |cause: &dyn Display| output::warn(format!("the result is incomplete: {cause}"));
    match report.inner.ending {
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
