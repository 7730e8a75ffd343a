//! Timings as a table, as JSON and as a chart.

use std::time::Duration;

use serde_json::{Value, json};

use super::chart::{self, Bar, Group, duration};
use super::measure::{Comparison, Spread, Timing};
use crate::cli::table;
use crate::{Ending, Error, ErrorKind};

const HEADING: [&str; 8] =
    ["engine", "compile", "run", "spread", "runs", "steps", "peak heap", "/ direct"];

pub(super) fn table(comparison: &Comparison, timeout: Duration) -> String {
    let row = |timing: &Timing| {
        let (compiling, running) =
            (timing.spread(|it| it.compiling), timing.spread(|it| it.running));
        let note = if timing.has_merged() { " (merged)" } else { "" };
        let mut cells = vec![[timing.engine.name(), note].concat(), duration(compiling.median)];
        match obstacle(timing, timeout) {
            Some(obstacle) => cells.push(obstacle),
            None => cells.extend([
                duration(running.median),
                format!("±{:.0}%", 50.0 * (running.most - running.least) / running.median),
                timing.runs().to_string(),
                timing.first().stats.steps.to_string(),
                format!(
                    "{:.1} MiB",
                    timing.first().stats.peak_heap_bytes as f64 / f64::from(1 << 20)
                ),
                comparison
                    .ratio_to_direct(timing)
                    .map_or("-".into(), |ratio| format!("{ratio:.3}")),
            ]),
        }
        cells
    };
    let heading = HEADING.map(String::from).into();
    let rows: Vec<_> = [heading].into_iter().chain(comparison.timings.iter().map(row)).collect();
    format!("{}\n{}", comparison.name, table::layout(&rows, 1..HEADING.len()))
}

fn obstacle(timing: &Timing, timeout: Duration) -> Option<String> {
    Some(match timing.first().ending {
        Ending::Complete => return None,
        Ending::OutOfMemory => "out of memory".into(),
        Ending::Interrupted => "interrupted".into(),
        Ending::OutOfTime | Ending::OutOfFuel => {
            format!("timed out after {}", duration(timeout.as_secs_f64()))
        }
    })
}

pub(super) fn json(comparisons: &[Comparison]) -> Value {
    let seconds =
        |Spread { least, median, most }| json!({"median": median, "min": least, "max": most});
    let file = |comparison: &Comparison| {
        let engine = |timing: &Timing| {
            json!({
                "engine": timing.engine.name(),
                "status": match timing.first().ending {
                    Ending::Complete => "finished",
                    Ending::OutOfMemory => "out_of_memory",
                    Ending::Interrupted => "interrupted",
                    Ending::OutOfTime | Ending::OutOfFuel => "timeout",
                },
                "runs": timing.runs(),
                "compile_seconds": seconds(timing.spread(|it| it.compiling)),
                "run_seconds": timing.is_finished().then(|| seconds(timing.spread(|it| it.running))),
                "steps": timing.first().stats.steps,
                "peak_heap_bytes": timing.first().stats.peak_heap_bytes,
                "merged": timing.has_merged(),
                "ratio_to_direct": comparison.ratio_to_direct(timing),
            })
        };
        let engines: Vec<_> = comparison.timings.iter().map(engine).collect();
        json!({"file": comparison.name, "agree": comparison.disagreement.is_none(), "engines": engines})
    };
    json!({"files": comparisons.iter().map(file).collect::<Vec<_>>()})
}

pub(super) fn chart(comparisons: &[Comparison], timeout: Duration) -> Result<String, Error> {
    let group = |comparison: &Comparison| {
        let bar = |timing: &Timing| Bar {
            series: timing.engine.name(),
            colour: timing.engine as usize,
            seconds: obstacle(timing, timeout)
                .map_or(Ok(timing.spread(|it| it.running).median), Err),
        };
        Group { name: comparison.name.clone(), bars: comparison.timings.iter().map(bar).collect() }
    };
    let groups: Vec<_> = comparisons.iter().map(group).collect();
    chart::draw("Median run time (shorter is better)", &groups)
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot draw the chart: {error}")))
}
