//! What the report says, and in what order: the booking, the boundary, the curves and the inputs.

use super::document::{Block, Column, Document, Figure, Table};
use super::plots::{growth_chart, phase_chart, speedup_chart};
use super::{Prediction, Report, Sweep, booking, provenance};
use crate::cost::{Limit, MOST_WORKERS, Peak, Point, prediction_error};
use crate::units::{count, percent, seconds, signed_percent};

pub(super) fn document(report: &Report) -> Document {
    let blocks = about(report).into_iter().chain(booking::blocks(report)).chain(model(report));
    Document {
        title: format!("Cost report: {} on {}", report.subject.facts.name, report.profile.name),
        blocks: blocks.chain(provenance::blocks(report)).collect(),
    }
}

pub(super) fn about(report: &Report) -> Option<Block> {
    let about = report.subject.facts.about;
    (!about.is_empty()).then(|| Block::Paragraph(about.to_owned()))
}

/// The boundary and the curves, which no real run corrects.
pub(super) fn model(report: &Report) -> Vec<Block> {
    let mut blocks = vec![Block::Heading("The scalability boundary")];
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
    blocks
}

fn answer(report: &Report) -> Vec<Block> {
    let threads = count(report.inputs.layout.threads.get(), "thread");
    let scope = format!(
        "This counts workers of {threads} each, whatever the number of nodes, their memory or the cost."
    );
    let mut blocks = Vec::from_iter(report.prediction.as_ref().map(|_| Block::Paragraph(scope)));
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
    }
    blocks.extend(bridge(report).map(Block::Paragraph));
    let holes = report.inputs.holes();
    if !holes.is_empty() {
        let missing = if report.inputs.params().is_some() { "the speedup curve" } else { "K_BSF" };
        blocks.push(Block::Paragraph(format!(
            "Holes: {}. Nothing is guessed, so {missing} is unknown. Declare each in cost(...), or pass --measure.",
            holes.join(", "),
        )));
    }
    blocks
}

/// How three numbers that may lie far apart answer three questions.
fn bridge(report: &Report) -> Option<String> {
    let Prediction { params, peak, .. } = report.prediction.as_ref()?;
    let booked = &report.booked()?.chosen;
    let or_more = if peak.limit == Limit::NotReached { " or more" } else { "" };
    let uncorrected = match report.runs.correction {
        Some(_) => " Only the booking is corrected by the real runs.",
        None => "",
    };
    Some(format!(
        "These numbers and the booking answer different questions. K_BSF, {:.0}, is the number of \
         workers past which more make the job slower in the paper's model, whose master folds \
         every worker's partial itself. The predicted peak, {}{or_more}, is the same point for the way that \
         bsf really sends and folds, on a network without noise. Both ask only what is quickest, \
         however little the last workers add. The booking asks what is worth paying for on a \
         real cluster, and counts nodes: its {} {} {} in all.{uncorrected}",
        params.k_bsf(),
        count(peak.best.workers, "worker"),
        count(booked.nodes, "node"),
        if booked.nodes == 1 { "runs" } else { "run" },
        count(booked.deployment.ranks * booked.threads.get(), "thread"),
    ))
}

fn peak_figures(prediction: &Prediction) -> [Figure; 3] {
    let Peak { best, recommended, limit } = prediction.peak;
    let by_paper = prediction.by_paper(prediction.params.k_best());
    let (peak, or_more, that) = match limit {
        Limit::NotReached => ("Predicted, at least", ", near the search's end", "that"),
        _ => ("Predicted peak", "", "that peak"),
    };
    [
        Figure {
            label: "Peak speedup",
            value: format!("{:.2}×", by_paper.speedup),
            caption: format!("by the paper's model, on {}", count(by_paper.workers, "worker")),
        },
        Figure {
            label: peak,
            value: format!("{:.2}×", best.speedup),
            caption: format!(
                "for bsf's own schedule, on {}{or_more}",
                count(best.workers, "worker")
            ),
        },
        Figure {
            label: "Near the peak",
            value: count(recommended.workers, "worker"),
            caption: format!("{} an iteration, within 10% of {that}", seconds(recommended.seconds)),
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
            "Messages limit the scaling: a second worker costs more than it saves.".into()
        }
        Limit::Messages => format!(
            "Messages limit the scaling: at the peak, broadcast and reduce take {tree} of an \
             iteration."
        ),
        Limit::Merges => format!(
            "Merging partials limits the scaling: at the peak, broadcast and reduce take {tree} \
             of an iteration."
        ),
        Limit::Compute => format!(
            "Work that is not divided limits the scaling: at the peak, t_p is {} of an iteration.",
            part(split.compute)
        ),
        Limit::NotReached => format!(
            "No peak was found: the search ends at {MOST_WORKERS} workers, and the speedup may grow beyond."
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
        Column::words("schedule", &predicted, |point| {
            prediction.workload.schedule_name(point.workers)
        }),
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
