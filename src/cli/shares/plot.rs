//! The outcomes' shares as a bar chart, in the order in which they are printed.

use std::cmp::Reverse;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::percentage;
use crate::{Ending, Format, Report};

const WIDTH: u32 = 860;
const ROW_HEIGHT: u32 = 22;
/// More rows than this share the same height, and only some have a label.
const LABELLED_ROWS: usize = 40;
/// Of more outcomes than this, the rarest are one row.
const MOST_ROWS: usize = 800;
const LABEL_CHARS: usize = 36;
const CHAR_WIDTH: u32 = 9;
/// A longer fraction is left to the printed result.
const FRACTION_CHARS: usize = 15;
const BLUE: RGBColor = RGBColor(0, 114, 178);

struct Row {
    share: f64,
    /// The outcome, and its share as text.
    labels: Option<(String, String)>,
}

fn rows(report: &Report) -> Vec<Row> {
    let (total, all) = (report.total(), report.outcomes().len());
    let mut shown: Vec<_> = report.outcomes().enumerate().collect();
    let mut others = 0.0;
    if all > MOST_ROWS {
        shown.sort_by_cached_key(|(_, outcome)| Reverse(outcome.count()));
        others = shown.drain(MOST_ROWS..).map(|(_, it)| it.count().rough_share_of(&total)).sum();
        shown.sort_by_key(|&(position, _)| position);
    }
    let every = shown.len().div_ceil(LABELLED_ROWS);
    let rows = shown.iter().enumerate().map(|(row, (_, outcome))| {
        let share = outcome.count().rough_share_of(&total);
        let labels = row.is_multiple_of(every).then(|| {
            let term = outcome.print(Format::Unicode).unwrap_or_else(|_| "…".into());
            let exact = outcome.count().share_of(&total).map(|fraction| fraction.to_string());
            let exact = exact.filter(|text| text.len() <= FRACTION_CHARS);
            let number =
                exact.map_or(percentage(share), |it| format!("{it} ({})", percentage(share)));
            (shortened(&term), number)
        });
        Row { share, labels }
    });
    let rest = (all > MOST_ROWS).then(|| Row {
        share: others,
        labels: Some((format!("{} rarer outcomes", all - MOST_ROWS), percentage(others))),
    });
    rows.chain(rest).collect()
}

/// An SVG document.
pub(super) fn draw(report: &Report) -> Result<String, Box<dyn std::error::Error>> {
    let rows = rows(report);
    let title = match report.ending() {
        Ending::Complete => "Each outcome's share of the summands",
        _ => "Each outcome's share of the summands found (incomplete)",
    };
    let longest = rows.iter().map(|row| row.share).fold(f64::MIN_POSITIVE, f64::max);
    let label_chars =
        rows.iter().flat_map(|row| &row.labels).map(|(it, _)| it.chars().count()).max();
    let height = rows.len().clamp(1, LABELLED_ROWS) as u32 * ROW_HEIGHT + 100;
    let is_crowded = rows.len() > LABELLED_ROWS;
    let gap = if is_crowded { 0.0 } else { 0.12 };
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart =
            ChartBuilder::on(&page.margin(12, 0, 0, 0).titled(title, ("sans-serif", 22))?)
                .margin(14)
                .margin_left(label_chars.unwrap_or(0) as u32 * CHAR_WIDTH + 24)
                .margin_right(190)
                .x_label_area_size(28)
                .build_cartesian_2d(0.0..longest, rows.len().max(1) as f64..0.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_labels(6)
            .x_label_formatter(&|share| format!("{}%", (share * 1e6).round() / 1e4))
            .draw()?;
        let label = |text: String, font, at: (f64, f64), side: HPos, offset: i32| {
            let style = TextStyle::from((font, 17)).pos(Pos::new(side, VPos::Center));
            EmptyElement::at(at) + Text::new(text, (offset, 0), style)
        };
        for (top, Row { share, labels }) in (0..).map(f64::from).zip(rows) {
            let corners = [(0.0, top + gap), (share, top + 1.0 - gap)];
            chart.draw_series([Rectangle::new(corners, BLUE.filled())])?;
            if let Some((outcome, number)) = labels {
                let end = if is_crowded { longest } else { share };
                chart.draw_series([
                    label(outcome, "monospace", (0.0, top + 0.5), HPos::Right, -8),
                    label(number, "sans-serif", (end, top + 0.5), HPos::Left, 8),
                ])?;
            }
        }
        page.present()?;
    }
    Ok(svg)
}

/// The start of a long outcome, without the characters that XML cannot hold.
fn shortened(text: &str) -> String {
    let is_legal = |char: &char| !char.is_control() && !matches!(char, '\u{fffe}' | '\u{ffff}');
    let start = text.chars().filter(is_legal).take(LABEL_CHARS);
    start.chain(text.chars().nth(LABEL_CHARS).map(|_| '…')).collect()
}
