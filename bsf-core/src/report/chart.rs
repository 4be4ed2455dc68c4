//! What a chart shows, whether it is drawn in SVG or in characters.

/// Its x axis is logarithmic, and its y axis starts at 0.
pub(super) struct Chart {
    pub x_label: String,
    pub y_label: &'static str,
    pub series: Vec<Series>,
    /// Vertical lines, each with its label.
    pub marks: Vec<(f64, String)>,
}

pub(super) struct Series {
    pub name: &'static str,
    pub style: Style,
    /// Picks the colour, and the character in a terminal.
    pub ink: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Line,
    Dashed,
    Dots,
    /// Filled down to the axis, so that later series cover earlier ones.
    Area,
}

impl Chart {
    pub fn x_range(&self) -> (f64, f64) {
        let (low, high) = self
            .points()
            .fold((f64::INFINITY, 0.0), |(low, high), (x, _)| (x.min(low), x.max(high)));
        (low, high.max(2.0 * low))
    }

    /// From 0 at the left edge to 1 at the right.
    pub fn across(&self) -> impl Fn(f64) -> f64 + use<> {
        let (low, high) = self.x_range();
        move |x| (x / low).log(high / low)
    }

    /// At most `most` ticks, doubling from the left edge.
    pub fn x_ticks(&self, most: usize) -> Vec<f64> {
        let (low, high) = self.x_range();
        let doublings = ((high / low).log2() + 1e-9) as usize;
        (0..=doublings)
            .step_by(doublings / most + 1)
            .map(|power| low * (power as f64).exp2())
            .collect()
    }

    /// Round values from 0 to the top of the chart.
    pub fn y_ticks(&self) -> Vec<f64> {
        let highest = self.points().map(|(_, y)| y).fold(1e-9, f64::max) * (1.0 - 1e-9);
        let decade = 10_f64.powf((highest / 5.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|step| step * decade);
        let step = steps.into_iter().find(|step| highest / step <= 5.0).unwrap_or(10.0 * decade);
        (0..=(highest / step).ceil() as u32).map(|tick| f64::from(tick) * step).collect()
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(|series| series.points.iter().copied())
    }
}
