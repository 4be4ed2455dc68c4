//! The report's charts.

use super::chart::{Chart, Scale, Series, Style};
use super::{Prediction, Report};
use crate::cost::Offer;
use crate::schedule::{Phase, TimeSplit};
use crate::units::count;

/// Enough worker counts to draw a smooth line through the report's own.
fn dense_counts(report: &Report, prediction: &Prediction) -> Vec<usize> {
    const STEPS: u32 = 120;
    let given = report.counts.iter().copied().chain(prediction.telling_counts());
    let most = given.clone().max().unwrap_or(1) as f64;
    let between =
        (0..=STEPS).map(|step| most.powf(f64::from(step) / f64::from(STEPS)).round() as usize);
    let mut counts: Vec<usize> = between.chain(given).collect();
    counts.sort_unstable();
    counts.dedup();
    counts
}

/// Time and speedup against nodes, on linear axes as allocation forms ask.
pub(super) fn scaling_charts(report: &Report) -> Vec<Chart> {
    let Some(booking) = report.booked() else { return Vec::new() };
    let base = booking.curve.iter().find(|offer| offer.nodes() == booking.table[0].nodes);
    let along = |of: &dyn Fn(&Offer) -> Option<f64>| {
        Vec::from_iter(
            booking.curve.iter().filter_map(|offer| Some((offer.nodes() as f64, of(offer)?))),
        )
    };
    let measured = |offer: &Offer| report.runs.seconds_as(offer.deployment);
    let (predicted, real) = (along(&|offer| Some(offer.seconds)), along(&measured));
    let slowest = booking.slow_end.iter().map(|(nodes, seconds)| (*nodes as f64, *seconds));
    if predicted.len() + real.len() < 2 || predicted[0].1 == 0.0 {
        return Vec::new();
    }
    let chart = |y_label: String, bound: &'static str, curves: [Vec<(f64, f64)>; 3]| {
        let kinds =
            [(bound, Style::Dashed), ("predicted", Style::Line), ("real runs", Style::Dots)];
        let series = kinds.into_iter().zip(curves).enumerate();
        let series =
            series.map(|(ink, ((name, style), points))| Series { name, style, ink, points });
        let booked = booking.chosen.nodes;
        Chart {
            x_scale: Scale::Linear,
            x_label: "nodes".into(),
            y_label,
            series: series.filter(|series| !series.points.is_empty()).collect(),
            marks: vec![(booked as f64, format!("booked: {booked}"))],
        }
    };
    let units = [(1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds")];
    let (unit, name) =
        units.into_iter().find(|(unit, _)| predicted[0].1 >= *unit).unwrap_or(units[2]);
    let times = [slowest.collect(), predicted.clone(), real.clone()]
        .map(|curve| curve.into_iter().map(|(nodes, seconds)| (nodes, seconds / unit)).collect());

    // As in the table: of the whole job if its length is known, and over the first row.
    let Some(base) = base else { return Vec::new() };
    let speedup = |offer: &Offer| base.duration() / offer.duration();
    let speedups = [
        along(&|offer| Some(offer.nodes() as f64 / base.nodes() as f64)),
        along(&|offer| Some(speedup(offer))),
        along(&|offer| Some(speedup(offer) * offer.seconds / measured(offer)?)),
    ];
    vec![
        chart(format!("{name} an iteration"), "slow end of the range", times),
        chart(format!("speedup over {}", count(base.nodes(), "node")), "ideal", speedups),
    ]
}

pub(super) fn speedup_chart(report: &Report, prediction: &Prediction) -> Chart {
    let counts = dense_counts(report, prediction);
    let curves = [
        ("paper's model", Style::Dashed, Some(prediction.paper_curve(&counts))),
        ("predicted", Style::Line, Some(prediction.curve(&counts))),
        ("simulated", Style::Dots, report.simulated.clone()),
        ("measured", Style::Dots, report.sweep.as_ref().map(|sweep| sweep.curve.clone())),
    ];
    let series = curves.into_iter().enumerate().filter_map(|(ink, (name, style, curve))| {
        let points = curve?.iter().map(|point| (point.workers as f64, point.speedup)).collect();
        Some(Series { name, style, ink, points })
    });
    let (k_bsf, recommended) = (prediction.params.k_bsf(), prediction.peak.recommended.workers);
    let marks = vec![
        (k_bsf, format!("K_BSF = {k_bsf:.0}")),
        (recommended as f64, format!("near the peak: {recommended}")),
    ];
    Chart {
        x_scale: Scale::Logarithmic,
        x_label: "workers".into(),
        y_label: "speedup".into(),
        series: series.collect(),
        marks,
    }
}

pub(super) fn phase_chart(report: &Report, prediction: &Prediction) -> Chart {
    let split = |workers: usize| (workers as f64, prediction.workload.iteration(workers));
    let splits: Vec<(f64, TimeSplit)> =
        dense_counts(report, prediction).into_iter().map(split).collect();
    let series = Phase::ALL.into_iter().enumerate().rev().map(|(ink, phase)| {
        let up_to = |split: &TimeSplit| {
            let so_far = Phase::ALL[..=ink].iter().map(|phase| split[*phase]);
            so_far.sum::<f64>() / split.total().max(f64::MIN_POSITIVE)
        };
        let points =
            splits.iter().map(|(workers, split)| (*workers, 100.0 * up_to(split))).collect();
        Series { name: phase.name(), style: Style::Area, ink, points }
    });
    Chart {
        x_scale: Scale::Logarithmic,
        x_label: "workers".into(),
        y_label: "% of a predicted iteration".into(),
        series: series.collect(),
        marks: Vec::new(),
    }
}

/// Against the first field that the length of the list depends on.
pub(super) fn growth_chart(report: &Report) -> Option<Chart> {
    let inputs = &report.inputs;
    let (field, size) = inputs.length_field().filter(|_| inputs.overrides.scale_to.is_none())?;
    let factors = (-12..=24).map(|step| (f64::from(step) / 4.0).exp2());
    let points =
        factors.filter_map(|factor| Some((size * factor, inputs.k_bsf_scaled(field, factor)?)));
    let points: Vec<(f64, f64)> = points.collect();
    (points.len() > 1).then(|| Chart {
        x_scale: Scale::Logarithmic,
        x_label: field.to_owned(),
        y_label: "workers".into(),
        series: vec![Series { name: "K_BSF", style: Style::Line, ink: 0, points }],
        marks: vec![(size, format!("{field} = {size}"))],
    })
}
