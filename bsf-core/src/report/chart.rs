//! What a chart shows, whether it is drawn in SVG or in characters.

/// Its y axis starts at 0.
pub(super) struct Chart {
    pub x_scale: Scale,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
    /// Vertical lines, each with its label.
    pub marks: Vec<(f64, String)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// From 0.
    Linear,
    Logarithmic,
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
        let (scale, edge) = (self.x_scale, round_ticks(high, 8).pop().unwrap_or(high));
        move |x| if scale == Scale::Linear { x / edge } else { (x / low).log(high / low) }
    }

    /// On a logarithmic axis at most `most`, doubling from the left edge.
    pub fn x_ticks(&self, most: usize) -> Vec<f64> {
        let (low, high) = self.x_range();
        if self.x_scale == Scale::Linear {
            return round_ticks(high, 8).into_iter().filter(|tick| tick.fract() == 0.0).collect();
        }
        let doublings = ((high / low).log2() + 1e-9) as usize;
        (0..=doublings)
            .step_by(doublings / most + 1)
            .map(|power| low * (power as f64).exp2())
            .collect()
    }

    /// Round values from 0 to the top of the chart.
    pub fn y_ticks(&self) -> Vec<f64> {
        round_ticks(self.points().map(|(_, y)| y).fold(1e-9, f64::max), 5)
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(|series| series.points.iter().copied())
    }
}

/// From 0 to `highest` or just beyond, in at most `most` steps.
fn round_ticks(highest: f64, most: u32) -> Vec<f64> {
    let (highest, most) = (highest * (1.0 - 1e-9), f64::from(most));
    let decade = 10_f64.powf((highest / most).log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|step| step * decade);
    let step = steps.into_iter().find(|step| highest / step <= most).unwrap_or(10.0 * decade);
    (0..=(highest / step).ceil() as u32).map(|tick| f64::from(tick) * step).collect()
}
