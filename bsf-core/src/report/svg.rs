//! Draws a chart as SVG that stands alone: it needs no style sheet.
//!
//! Every user would pay for a plotting crate in build time.

use super::chart::{Chart, Series, Style};
use crate::escape::escaped;
use crate::units::significant;

/// At least the width of one character of a label, and the height of a line of them.
const CHARACTER: f64 = 8.0;
const LINE: f64 = 20.0;
const PLOT_HEIGHT: f64 = 260.0;
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const INKS: [&str; 4] = ["#d55e00", "#0072b2", "#009e73", "#cc79a7"];

fn width_of(text: &str) -> f64 {
    CHARACTER * text.chars().count() as f64
}

/// The edges of the plot. Every label lies outside them, so that no curve crosses one.
struct Frame {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

/// `width` is in pixels at the size that its text is meant for.
pub(super) fn render(chart: &Chart, width: f64) -> String {
    let y_ticks = chart.y_ticks();
    let widest_y = y_ticks.iter().map(|tick| width_of(&significant(*tick))).fold(0.0, f64::max);
    let widest_x =
        chart.x_ticks(12).iter().map(|tick| width_of(&significant(*tick))).fold(0.0, f64::max);
    let (mut parts, legend_height) = legend(chart, width);
    let across = chart.across();
    let marks =
        Vec::from_iter(chart.marks.iter().filter(|(x, _)| (0.0..=1.0).contains(&across(*x))));
    let top = legend_height + LINE * marks.len() as f64 + 10.0;
    let frame = Frame {
        left: 34.0 + widest_y,
        right: width - widest_x / 2.0 - 6.0,
        top,
        bottom: top + PLOT_HEIGHT,
    };
    let Frame { left, right, bottom, .. } = frame;
    let x_at = |x: f64| left + across(x) * (right - left);
    let y_at = |y: f64| bottom - y / y_ticks[y_ticks.len() - 1] * PLOT_HEIGHT;

    for tick in &y_ticks {
        let y = y_at(*tick);
        parts.push(format!(r##"<path d="M{left} {y:.1}H{right}" stroke="#e4e7eb"/>"##));
        parts.push(label(left - 8.0, y + 4.0, "end", &significant(*tick)));
    }
    let x_ticks = chart.x_ticks(12);
    let gap = x_ticks.get(1).map_or(width, |second| x_at(*second) - x_at(x_ticks[0]));
    for &tick in x_ticks.iter().step_by(((widest_x + CHARACTER) / gap).ceil().max(1.0) as usize) {
        parts.push(format!(r##"<path d="M{:.1} {bottom}v5" stroke="#7b8794"/>"##, x_at(tick)));
        parts.push(label(x_at(tick), bottom + LINE, "middle", &significant(tick)));
    }
    for series in &chart.series {
        let points = series.points.iter().map(|(x, y)| (x_at(*x), y_at(*y)));
        parts.push(drawn(series, points.collect(), bottom));
    }
    // Lines first, so that a label hides another mark's line where they meet.
    let rows = marks
        .iter()
        .enumerate()
        .map(|(row, (x, text))| (x_at(*x), legend_height + LINE * (row + 1) as f64 - 6.0, text));
    for (x, y, _) in rows.clone() {
        parts.push(format!(
            r##"<path d="M{x:.1} {:.1}V{bottom}" stroke="#52606d" stroke-dasharray="2 3"/>"##,
            y + 4.0
        ));
    }
    for (x, y, text) in rows {
        let half = width_of(text) / 2.0;
        parts.push(label(x.min(width - half).max(half), y, "middle", text));
    }
    parts.push(frame.axes(chart));

    let height = bottom + 48.0;
    let title = escaped(&format!("{} against {}", chart.y_label, chart.x_label));
    format!(
        r##"<svg viewBox="0 0 {width} {height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#323f4b">
<title>{title}</title>
<rect width="{width}" height="{height}" fill="#fff"/>
{}
</svg>"##,
        parts.join("\n")
    )
}

impl Frame {
    fn axes(&self, chart: &Chart) -> String {
        let Self { left, right, top, bottom } = *self;
        format!(
            r##"<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="#7b8794"/>{}<g transform="rotate(-90)">{}</g>"##,
            label(left.midpoint(right), bottom + 2.0 * LINE, "middle", &chart.x_label),
            label(-top.midpoint(bottom), 16.0, "middle", &chart.y_label)
        )
    }
}

/// In as many lines as it takes. Also gives its height.
fn legend(chart: &Chart, width: f64) -> (Vec<String>, f64) {
    const MARGIN: f64 = 4.0;
    const SWATCH: f64 = 28.0;
    let mut parts = Vec::new();
    let (mut x, mut y) = (MARGIN, 12.0);
    for series in &chart.series {
        let entry_width = SWATCH + width_of(series.name);
        if x + entry_width > width {
            (x, y) = (MARGIN, y + LINE);
        }
        let swatch = match series.style {
            Style::Dots => vec![(x + 16.0, y)],
            Style::Area => vec![(x + 10.0, y - 6.0), (x + 22.0, y - 6.0)],
            Style::Line | Style::Dashed => vec![(x, y), (x + 22.0, y)],
        };
        parts.push(
            drawn(series, swatch, y + 6.0) + &label(x + SWATCH, y + 4.0, "start", series.name),
        );
        x += entry_width + 2.0 * CHARACTER;
    }
    (parts, y + 12.0)
}

/// Outlined in white, so that it stays legible over a line.
fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    let text = escaped(text);
    format!(
        r##"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" stroke="#fff" stroke-width="4" paint-order="stroke">{text}</text>"##
    )
}

/// `floor` is where an area is filled down to.
fn drawn(series: &Series, points: Vec<(f64, f64)>, floor: f64) -> String {
    let ink = INKS[series.ink];
    let path = Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1} {y:.1}"))).join("L");
    let line = |dashes: &str| {
        format!(
            r#"<path d="M{path}" fill="none" stroke="{ink}" stroke-width="2.2" stroke-linejoin="round"{dashes}/>"#
        )
    };
    match series.style {
        Style::Line => line(""),
        Style::Dashed => line(r#" stroke-dasharray="7 4""#),
        Style::Area => format!(r#"<path d="M{path}V{floor}H{:.1}Z" fill="{ink}"/>"#, points[0].0),
        Style::Dots => {
            let dot = |(x, y): &(f64, f64)| {
                format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="4.5" fill="{ink}" stroke="#fff"/>"##)
            };
            points.iter().map(dot).collect()
        }
    }
}
