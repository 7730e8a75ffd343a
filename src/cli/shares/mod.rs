//! `run --shares` and `--plot`: each outcome's part of all the summands.

mod plot;

use std::io::IsTerminal;
use std::path::PathBuf;

use super::{Status, output};
use crate::{Count, Ending, Error, ErrorKind, Format, Report};

/// The columns of the longest bar, and the blocks that end a bar, by eighths of a column.
const BAR_COLUMNS: usize = 24;
const PARTIAL_BLOCKS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

#[derive(clap::Args, Debug)]
#[group(skip)]
pub(super) struct Args {
    /// Add each outcome's exact fraction of the total, with a bar on a terminal
    #[arg(long, conflicts_with_all = ["io", "find_ok", "each_line"], help_heading = "Output")]
    pub shares: bool,

    /// Draw the outcomes' shares as a bar chart
    #[arg(long, value_name = "OUT.svg", conflicts_with_all = ["io", "find_ok", "each_line"])]
    #[arg(help_heading = "Output")]
    plot: Option<PathBuf>,
}

impl Args {
    /// Follows the printed outcomes.
    pub(super) fn finish(&self, report: &Report) -> Result<Status, Error> {
        if report.ending() != Ending::Complete && (self.shares || self.plot.is_some()) {
            output::warn("the shares are of the summands that were found, and not of all");
        }
        let Some(path) = &self.plot else { return Ok(Status::Finished) };
        let svg = plot::draw(report).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot draw the chart: {error}"))
        })?;
        output::save(path, svg.as_bytes())
    }
}

/// What is written around each outcome of a report.
pub(super) struct Shares {
    total: Count,
    /// The count with the longest bar, if bars are drawn.
    largest: Option<Count>,
}

impl Shares {
    pub(super) fn new(report: &Report) -> Self {
        let counts = report.outcomes().map(|outcome| outcome.count());
        Self {
            total: report.total(),
            largest: counts.max().filter(|_| std::io::stdout().is_terminal()),
        }
    }

    pub(super) fn fraction(&self, count: &Count) -> Option<String> {
        count.share_of(&self.total).map(|share| share.to_string())
    }

    /// The texts before and after an outcome. The fraction is a comment, so a line still reads back.
    pub(super) fn around(&self, count: &Count, format: Format) -> (String, String) {
        let Some(share) = count.share_of(&self.total) else { return Default::default() };
        if matches!(format, Format::Latex | Format::Paper) {
            let (above, below) = (share.numerator(), share.denominator());
            return (String::new(), format!(r"\;[\frac{{{above}}}{{{below}}}]"));
        }
        let before = self.largest.as_ref().map(|largest| {
            format!("{:>7} {} ", percentage(share.to_f64()), bar(count.rough_share_of(largest)))
        });
        (before.unwrap_or_default(), format!("  -- {share}"))
    }
}

/// A share that is neither none nor all is never rounded to either.
fn percentage(share: f64) -> String {
    match share * 100.0 {
        ..0.005 => "<0.01%".into(),
        100.0.. => "100%".into(),
        99.995.. => ">99.99%".into(),
        percent => format!("{percent:.2}%"),
    }
}

/// Always [`BAR_COLUMNS`] wide.
fn bar(length: f64) -> String {
    let eighths = (length * (8 * BAR_COLUMNS) as f64).round() as usize;
    format!("{:BAR_COLUMNS$}", "█".repeat(eighths / 8) + PARTIAL_BLOCKS[eighths % 8])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_has_its_length_to_an_eighth_of_a_column() {
        assert_eq!(bar(1.0), "█".repeat(BAR_COLUMNS));
        assert_eq!(bar(2.5 / BAR_COLUMNS as f64), format!("██▌{}", " ".repeat(BAR_COLUMNS - 3)));
    }

    #[test]
    fn a_percentage_does_not_hide_a_rare_outcome() {
        let shown = [1e-9, 1.0 / 3.0, 1.0 - 1e-9, 1.0].map(percentage);
        assert_eq!(shown, ["<0.01%", "33.33%", ">99.99%", "100%"]);
    }
}
