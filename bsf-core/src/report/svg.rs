//! Draws a chart as SVG that stands alone: it needs no style sheet.

use super::chart::{Chart, Scale, Series, Style};
use super::document::escaped;
use crate::units::significant;

const WIDTH: f64 = 820.0;
const HEIGHT: f64 = 350.0;
const LEFT: f64 = 66.0;
const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = HEIGHT - 48.0;
/// About the width of one character of a label.
const CHARACTER: f64 = 7.5;
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const INKS: [&str; 4] = ["#d55e00", "#0072b2", "#009e73", "#cc79a7"];

pub(super) fn render(chart: &Chart) -> String {
    let (across, y_ticks) = (chart.across(), chart.y_ticks());
    let highest = y_ticks[y_ticks.len() - 1];
    let x_at = |x: f64| LEFT + across(x) * (RIGHT - LEFT);
    let y_at = |y: f64| BOTTOM - y / highest * (BOTTOM - TOP);

    let mut parts = Vec::new();
    for tick in &y_ticks {
        let y = y_at(*tick);
        parts.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e4e7eb"/>"##));
        parts.push(label(LEFT - 8.0, y + 4.0, "end", &significant(*tick)));
    }
    for tick in chart.x_ticks(12) {
        parts.push(format!(r##"<path d="M{:.1} {BOTTOM}v5" stroke="#7b8794"/>"##, x_at(tick)));
        parts.push(label(x_at(tick), BOTTOM + 20.0, "middle", &significant(tick)));
    }
    let mut legend_x = LEFT;
    for series in &chart.series {
        parts.push(drawn(
            series,
            series.points.iter().map(|(x, y)| (x_at(*x), y_at(*y))).collect(),
            BOTTOM,
        ));
        let swatch = match series.style {
            Style::Dots => vec![(legend_x + 16.0, 16.0)],
            Style::Area => vec![(legend_x + 10.0, 10.0), (legend_x + 22.0, 10.0)],
            Style::Line | Style::Dashed => vec![(legend_x, 16.0), (legend_x + 22.0, 16.0)],
        };
        parts.push(
            drawn(series, swatch, 22.0) + &label(legend_x + 28.0, 20.0, "start", series.name),
        );
        legend_x += 52.0 + CHARACTER * series.name.len() as f64;
    }
    let marks = Vec::from_iter(
        chart.marks.iter().map(|(x, text)| (x_at(*x), text)).filter(|(x, _)| *x <= RIGHT),
    );
    for (x, _) in &marks {
        parts.push(format!(
            r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#52606d" stroke-dasharray="2 3"/>"##
        ));
    }
    for (index, &(x, text)) in marks.iter().enumerate() {
        // Labels point away from each other, where the edges leave room.
        let room = CHARACTER * text.len() as f64;
        let leftwards =
            x > RIGHT - room || (x > LEFT + room && marks.iter().any(|(other, _)| *other > x));
        let y = match chart.x_scale {
            Scale::Linear => TOP + 16.0,
            Scale::Logarithmic => BOTTOM - 8.0 - 17.0 * index as f64,
        };
        parts.push(if leftwards {
            label(x - 6.0, y, "end", text)
        } else {
            label(x + 6.0, y, "start", text)
        });
    }
    parts.push(format!(
        r##"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#7b8794"/>"##
    ));
    parts.push(label(LEFT.midpoint(RIGHT), HEIGHT - 8.0, "middle", &chart.x_label));
    parts.push(format!(
        r#"<g transform="rotate(-90)">{}</g>"#,
        label(-TOP.midpoint(BOTTOM), 16.0, "middle", &chart.y_label)
    ));

    let title = escaped(&format!("{} against {}", chart.y_label, chart.x_label));
    format!(
        r##"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#323f4b">
<title>{title}</title>
<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>
{}
</svg>"##,
        parts.join("\n")
    )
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
