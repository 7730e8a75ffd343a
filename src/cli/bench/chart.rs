//! A chart of times: groups of bars on a logarithmic axis.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const WIDTH: u32 = 760;
const ROW_HEIGHT: u32 = 18;
const NAME_CHARS: usize = 80;
/// From the palette of Okabe and Ito, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(153, 153, 153), RGBColor(230, 159, 0), RGBColor(86, 180, 233), RGBColor(0, 114, 178)];

pub struct Group {
    pub name: String,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub series: &'static str,
    pub colour: usize,
    /// Or why there is no time.
    pub seconds: Result<f64, String>,
}

/// With three digits, in the unit that fits.
pub fn duration(seconds: f64) -> String {
    let (number, unit) = match seconds {
        ..0.9995e-3 => (seconds * 1e6, "µs"),
        ..0.9995 => (seconds * 1e3, "ms"),
        _ => (seconds, "s"),
    };
    let decimals = usize::from(number < 99.95) + usize::from(number < 9.995);
    format!("{number:.decimals$} {unit}")
}

/// An SVG document.
pub fn draw(title: &str, groups: &[Group]) -> Result<String, Box<dyn std::error::Error>> {
    let times =
        groups.iter().flat_map(|group| &group.bars).filter_map(|bar| bar.seconds.as_ref().ok());
    let (least, most) =
        times.fold((1.0_f64, 0.0_f64), |(least, most), &time| (least.min(time), most.max(time)));
    // The axis is linear in the logarithm, and has a label at each power of ten.
    let left = (least.max(1e-9) / 1.5).log10().floor();
    let right = (most.log10() + 0.1 * (most.log10() - left)).max(left + 1.0) + 0.1;
    let rows: usize = groups.iter().map(|group| group.bars.len() + 2).sum();
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (WIDTH, rows as u32 * ROW_HEIGHT + 100))
            .into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .caption(title, ("sans-serif", 20))
            .margin(14)
            .margin_left(100)
            .x_label_area_size(28)
            .build_cartesian_2d(left..right, rows.max(1) as f64..0.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_labels((right - left) as usize + 1)
            .x_label_formatter(&|&power| {
                duration(10_f64.powf(power)).replace(".00 ", " ").replace(".0 ", " ")
            })
            .draw()?;
        let label = |text: String, at: (f64, f64), side: HPos, offset: i32| {
            let style = TextStyle::from(("sans-serif", 15)).pos(Pos::new(side, VPos::Center));
            EmptyElement::at(at) + Text::new(text, (offset, 0), style)
        };
        let mut row = 0.0;
        for Group { name, bars } in groups {
            chart.draw_series([label(shown(name), (left, row + 1.3), HPos::Left, 2)])?;
            row += 2.0;
            for bar in bars {
                let end = bar.seconds.clone().map_or(left, f64::log10).max(left);
                let colour = COLOURS[bar.colour % COLOURS.len()].filled();
                chart
                    .draw_series([Rectangle::new([(left, row + 0.1), (end, row + 0.9)], colour)])?;
                chart.draw_series([
                    label(bar.series.into(), (left, row + 0.5), HPos::Right, -6),
                    label(
                        bar.seconds.clone().map_or_else(|why| why, duration),
                        (end, row + 0.5),
                        HPos::Left,
                        5,
                    ),
                ])?;
                row += 1.0;
            }
        }
        page.present()?;
    }
    Ok(svg)
}

/// The end of a long name, without the characters that XML cannot hold.
fn shown(name: &str) -> String {
    let hidden = name.chars().count().saturating_sub(NAME_CHARS);
    let is_illegal = |char: char| char.is_control() || matches!(char, '\u{fffe}' | '\u{ffff}');
    let end =
        name.chars().skip(hidden).map(|char| if is_illegal(char) { '\u{fffd}' } else { char });
    (hidden > 0).then_some('…').into_iter().chain(end).collect()
}
