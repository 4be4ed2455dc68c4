//! The passes of an iteration, each with its part of the time, and the one that limits the scaling.

use super::Report;
use super::document::{Block, Column, Table};
use crate::cost::{PassCost, Workload};
use crate::schedule::TimeSplit;
use crate::units::{bytes, count, percent, seconds, significant};
use serde_json::{Value, json};

/// A pass at the booked size, or without a booking at the predicted peak.
struct Row<'a> {
    pass: &'a PassCost,
    /// Of one visit: the state and the total, and what the busiest worker gets from the others.
    bytes: f64,
    /// In the mean iteration.
    split: TimeSplit,
    /// The part of `split` that perfect scaling would not have.
    lost: f64,
}

/// The workload that they are priced in, and its workers.
fn scene(report: &Report) -> Option<(Workload, usize)> {
    let prediction = report.prediction.as_ref()?;
    Some(match report.forecast().zip(report.booked()) {
        Some((forecast, booking)) => {
            (forecast.expected(booking.chosen.deployment), booking.chosen.deployment.workers())
        }
        None => (prediction.workload.clone(), prediction.peak.best.workers),
    })
}

fn rows<'a>(report: &'a Report, (workload, workers): &(Workload, usize)) -> Vec<Row<'a>> {
    let shares = workers + usize::from(workload.layout.master_works);
    let threads = (shares * workload.layout.threads.get()) as f64;
    let row = |(pass, priced): (&'a PassCost, &PassCost)| {
        let split = workload.visit(priced, *workers).scaled(pass.visits);
        let state = if workload.layout.is_team || workload.layout.replicates() {
            0.0
        } else {
            pass.send_bytes
        };
        let folded =
            if workload.has_sizes { pass.folds * (state + pass.total_bytes()) } else { 0.0 };
        let halo = pass.halo.as_ref().map_or(0.0, |halo| halo.bytes(shares));
        let lost = split.total() - pass.visits * priced.seconds() / threads;
        Row { pass, bytes: folded + halo, split, lost }
    };
    // Their own times are those before any correction, as the other inputs are.
    report
        .workload()
        .into_iter()
        .flat_map(|own| &own.passes)
        .zip(&workload.passes)
        .map(row)
        .collect()
}

fn limiting<'r, 'a>(rows: &'r [Row<'a>]) -> Option<&'r Row<'a>> {
    rows.iter()
        .filter(|row| row.pass.visits > 0.0)
        .max_by(|one, other| one.lost.total_cmp(&other.lost))
}

fn total(rows: &[Row]) -> f64 {
    rows.iter().map(|row| row.split.total()).sum::<f64>().max(f64::MIN_POSITIVE)
}

pub(super) fn blocks(report: &Report) -> Vec<Block> {
    let is_plain = report.inputs.has_one_pass || report.inputs.measurement.is_none();
    let Some(scene) = scene(report).filter(|_| !is_plain) else { return Vec::new() };
    let rows = rows(report, &scene);
    let timed =
        |title, cell: &dyn Fn(&Row) -> String| {
            Column::numbers(title, &rows, |row| {
                if row.pass.visits > 0.0 { cell(row) } else { String::new() }
            })
        };
    let table = Table::of_filled(vec![
        Column::words("pass", &rows, |row| row.pass.name.clone()),
        Column::words("line", &rows, |row| {
            Some(&row.pass.line).filter(|line| **line != row.pass.name).cloned().unwrap_or_default()
        }),
        Column::numbers("visits", &rows, |row| significant(row.pass.visits)),
        timed("on one worker", &|row| seconds(row.pass.seconds())),
        timed("then undivided", &|row| seconds(row.pass.compute)),
        timed("bytes", &|row| bytes(row.bytes)),
        timed("part of the time", &|row| percent(row.split.total() / total(&rows))),
    ]);
    let size = match report.booked() {
        Some(booking) => format!("the booked {}", count(booking.chosen.nodes, "node")),
        None => count(scene.1, "worker"),
    };
    let key = format!(
        "Visits are in the mean iteration, and a pass with none came only at the start, or never. \
         Times and bytes are of one visit. The bytes and the part of the time are on {size}."
    );
    let verdict = limiting(&rows).map(|Row { pass, split, lost, .. }| {
        let (messages, cause) =
            (split.broadcast + split.reduce, "work that is spread unevenly or waits for memory");
        let causes = [
            (messages, "its messages"),
            (split.compute, "the undivided work after it"),
            (lost - messages - split.compute, cause),
        ];
        let (_, cause) =
            causes.into_iter().max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default();
        format!(
            "What limits the scaling is {}: it loses {} of an iteration there, mostly by {cause}.",
            pass.name,
            percent(lost.max(0.0) / total(&rows)),
        )
    });
    let paragraphs = [key].into_iter().chain(verdict).map(Block::Paragraph);
    [Block::Heading("Passes"), Block::Table(table)].into_iter().chain(paragraphs).collect()
}

pub(super) fn json(report: &Report) -> Value {
    let rows = scene(report).map_or(Vec::new(), |scene| rows(report, &scene));
    let limit = limiting(&rows);
    let keys = |row: &Row| {
        json!({
            "name": row.pass.name,
            "line": Some(&row.pass.line).filter(|line| !line.is_empty()),
            "visits": row.pass.visits,
            "seconds": row.pass.seconds(),
            "serial_seconds": row.pass.compute,
            "bytes": row.bytes,
            "part": row.split.total() / total(&rows),
            "limits": limit.is_some_and(|limit| std::ptr::eq(limit, row)),
        })
    };
    rows.iter().map(keys).collect()
}
