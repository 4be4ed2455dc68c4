//! What the report says, and in what order: the answer first, then the curves, then the inputs.

use super::chart::{Chart, Series, Style};
use super::document::{Block, Column, Document, Figure, Table};
use super::{Prediction, Report, Sweep, provenance};
use crate::cost::{Key, Limit, MOST_WORKERS, Peak, Point, prediction_error};
use crate::farm::TimeSplit;
use crate::units::{count, percent, seconds, signed_percent};

pub(super) fn document(report: &Report) -> Document {
    let mut blocks = Vec::new();
    if !report.subject.about.is_empty() {
        blocks.push(Block::Paragraph(report.subject.about.to_owned()));
    }
    blocks.extend(answer(report));
    if let Some(prediction) = &report.prediction {
        blocks.push(Block::Heading("Speedup"));
        blocks.push(Block::Chart(speedup_chart(report, prediction)));
        blocks.push(Block::Table(curve_table(report, prediction)));
        blocks.extend(report.sweep.as_ref().and_then(|sweep| sweep_verdict(sweep, prediction)));
        blocks.push(Block::Illustrated(vec![
            Block::Heading("Where an iteration's time goes"),
            Block::Chart(phase_chart(report, prediction)),
        ]));
    }
    if let Some(chart) = growth_chart(report) {
        let method = "Each parameter follows its declared formula from its present value.";
        let heading = Block::Heading("How K_BSF grows with the problem");
        blocks.push(Block::Illustrated(vec![
            heading,
            Block::Paragraph(method.into()),
            Block::Chart(chart),
        ]));
    }
    blocks.extend(provenance::blocks(report));
    Document {
        title: format!("Cost report: {} on {}", report.subject.name, report.profile.name),
        blocks,
    }
}

fn answer(report: &Report) -> Vec<Block> {
    let mut blocks = Vec::new();
    if let Some(params) = report.inputs.params() {
        let growth = report.inputs.cost.growth();
        let growth = growth
            .map_or("its growth can't be derived".into(), |order| format!("grows as {order}"));
        let caption = format!("the paper's boundary; {growth}");
        let mut figures =
            vec![Figure { label: "K_BSF", value: format!("{:.2}", params.k_bsf()), caption }];
        figures.extend(report.prediction.iter().flat_map(peak_figures));
        blocks.push(Block::Figures(figures));
        if params.k_bsf() <= 1.0 && params.len > 1.0 {
            let verdict = "Communication outweighs the work, so the BSF model does not apply: \
                           by its equations a second worker makes this slower.";
            blocks.push(Block::Paragraph(verdict.into()));
        }
    }
    if let Some(prediction) = &report.prediction {
        blocks.push(Block::Paragraph(limit_sentence(prediction)));
        blocks
            .push(Block::Commands(report.launch_lines(prediction.peak.recommended.workers).into()));
    }
    let holes = report.inputs.holes();
    if !holes.is_empty() {
        let missing = if report.inputs.params().is_some() { "the speedup curve" } else { "K_BSF" };
        blocks.push(Block::Paragraph(format!(
            "Holes: {}. Nothing is guessed, so {missing} is unknown. Declare each in cost(...), or pass --measure.",
            holes.join(", ")
        )));
    }
    blocks
}

fn peak_figures(prediction: &Prediction) -> [Figure; 3] {
    let Peak { best, recommended, .. } = prediction.peak;
    let by_paper = prediction.by_paper(prediction.params.k_best());
    let or_more = if best.workers == MOST_WORKERS { " or more" } else { "" };
    [
        Figure {
            label: "Peak speedup",
            value: format!("{:.2}×", by_paper.speedup),
            caption: format!("by the paper's model, on {}", count(by_paper.workers, "worker")),
        },
        Figure {
            label: "Predicted peak",
            value: format!("{:.2}×", best.speedup),
            caption: format!(
                "for bsf's own schedule, on {}{or_more}",
                count(best.workers, "worker")
            ),
        },
        Figure {
            label: "Recommended",
            value: count(recommended.workers, "worker"),
            caption: format!(
                "{} an iteration, within 10% of that peak",
                seconds(recommended.seconds)
            ),
        },
    ]
}

fn limit_sentence(prediction: &Prediction) -> String {
    let Peak { best, limit, .. } = prediction.peak;
    let split = prediction.workload.iteration(best.workers);
    let part = |seconds: f64| percent(seconds / split.total().max(f64::MIN_POSITIVE));
    let tree = part(split.broadcast + split.reduce);
    match limit {
        Limit::Messages if best.workers == 1 => {
            "Messages limit the scaling: a second worker's cost more than it saves.".into()
        }
        Limit::Messages => format!(
            "Messages limit the scaling: at the peak, broadcast and reduce take {tree} of an iteration."
        ),
        Limit::Merges => format!(
            "Merging partials limits the scaling: at the peak, broadcast and reduce take {tree} of an iteration."
        ),
        Limit::Compute => format!(
            "The master limits the scaling: at the peak, compute takes {} of an iteration.",
            part(split.compute)
        ),
        Limit::List => {
            "The length of the list limits the scaling: at the peak, shares can't be cut any finer."
                .into()
        }
    }
}

fn curve_table(report: &Report, prediction: &Prediction) -> Table {
    let (by_paper, predicted) =
        (prediction.paper_curve(&report.counts), prediction.curve(&report.counts));
    let speedup = |point: &Point| format!("{:.2}", point.speedup);
    let mut columns = vec![
        Column::numbers("workers", &predicted, |point| point.workers.to_string()),
        Column::numbers("paper's speedup", &by_paper, speedup),
        Column::numbers("predicted", &predicted, speedup),
        Column::numbers("efficiency", &predicted, |point| percent(point.efficiency)),
        Column::numbers("iteration", &predicted, |point| seconds(point.seconds)),
    ];
    let measured = report.sweep.as_ref().map(|sweep| &sweep.curve);
    for (title, curve) in [("simulated", report.simulated.as_ref()), ("measured", measured)] {
        let Some(curve) = curve else { continue };
        let beside = |title: &str, cell: &dyn Fn(&Point, &Point) -> String| {
            Column::numbers(title, &predicted, |ours| {
                let theirs = curve.iter().find(|point| point.workers == ours.workers);
                theirs.map_or_else(String::new, |theirs| cell(ours, theirs))
            })
        };
        columns.push(beside(title, &|_, theirs| speedup(theirs)));
        columns.push(beside(&format!("{title} iteration"), &|_, theirs| seconds(theirs.seconds)));
        columns.push(beside("error", &|ours, theirs| {
            signed_percent(ours.seconds / theirs.seconds - 1.0)
        }));
    }
    if let Some(sweep) = &report.sweep {
        let crowded = |point: &Point| {
            if point.workers > sweep.workers_with_cores { "above the cores" } else { "" }.to_owned()
        };
        columns.push(Column::words("", &predicted, crowded));
    }
    Table { columns }
}

fn sweep_verdict(sweep: &Sweep, prediction: &Prediction) -> Option<Block> {
    let best = sweep.best()?.workers;
    let error = |predicted: f64| percent(prediction_error(best as f64, predicted));
    let is_last =
        sweep.curve.iter().all(|point| point.workers <= best) || best >= sweep.workers_with_cores;
    let caveat = if is_last {
        " No more were tried with a core each, so the real peak may lie beyond."
    } else {
        ""
    };
    Some(Block::Paragraph(format!(
        "The measured speedup is highest on {}.{caveat} By the paper's equation 26, the error of \
         K_BSF is {} and that of the predicted peak is {}.",
        count(best, "worker"),
        error(prediction.params.k_bsf()),
        error(prediction.peak.best.workers as f64),
    )))
}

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

fn speedup_chart(report: &Report, prediction: &Prediction) -> Chart {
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
        (recommended as f64, format!("recommended: {recommended}")),
    ];
    Chart { x_label: "workers".into(), y_label: "speedup", series: series.collect(), marks }
}

fn phase_chart(report: &Report, prediction: &Prediction) -> Chart {
    let split = |workers: usize| (workers as f64, prediction.workload.iteration(workers));
    let splits: Vec<(f64, TimeSplit)> =
        dense_counts(report, prediction).into_iter().map(split).collect();
    let series = TimeSplit::PHASES.into_iter().enumerate().rev().map(|(phase, name)| {
        let up_to = |split: &TimeSplit| {
            split.parts()[..=phase].iter().sum::<f64>() / split.total().max(f64::MIN_POSITIVE)
        };
        let points =
            splits.iter().map(|(workers, split)| (*workers, 100.0 * up_to(split))).collect();
        Series { name, style: Style::Area, ink: phase, points }
    });
    Chart {
        x_label: "workers".into(),
        y_label: "% of a predicted iteration",
        series: series.collect(),
        marks: Vec::new(),
    }
}

/// Against the first field that the length of the list depends on.
fn growth_chart(report: &Report) -> Option<Chart> {
    let inputs = &report.inputs;
    let len = inputs.cost.get(Key::Len)?;
    let &(field, size) = inputs.fields.iter().find(|(name, size)| {
        let others: Vec<_> =
            inputs.fields.iter().copied().filter(|(other, _)| other != name).collect();
        *size > 0.0 && len.value(&others).is_nan()
    })?;
    let factors = (-12..=24).map(|step| (f64::from(step) / 4.0).exp2());
    let points =
        factors.filter_map(|factor| Some((size * factor, inputs.k_bsf_scaled(field, factor)?)));
    let points: Vec<(f64, f64)> = points.collect();
    (points.len() > 1).then(|| Chart {
        x_label: field.to_owned(),
        y_label: "workers",
        series: vec![Series { name: "K_BSF", style: Style::Line, ink: 0, points }],
        marks: vec![(size, format!("{field} = {size}"))],
    })
}
