//! The part of the report that says what to book, and sets real runs beside the prediction.

use super::Report;
use super::document::{Block, Column, Figure, Table};
use super::launch::LaunchLines;
use super::plots::scaling_charts;
use crate::cost::{Allocation, Booking, Refusal};
use crate::estimate::{Param, RealRun, Source};
use crate::units::{bytes, count, duration, percent, seconds, signed_percent, significant};

pub(super) fn blocks(report: &Report) -> Vec<Block> {
    let mut blocks = match report.booked() {
        Some(booking) => booked(report, booking),
        None => Vec::from_iter(
            refusal(report)
                .into_iter()
                .flat_map(|why| [Block::Heading("Booking"), Block::Paragraph(why)]),
        ),
    };
    if report.booked().is_some() || !report.runs.is_empty() {
        blocks.extend([Block::Heading("Time against nodes"), Block::Table(table(report))]);
        blocks.extend(verdict_on_runs(report).map(Block::Paragraph));
        blocks.push(Block::Illustrated(
            scaling_charts(report).into_iter().map(Block::Chart).collect(),
        ));
    }
    blocks
}

/// Why there is no booking, unless that is for want of a parameter.
pub(super) fn refusal(report: &Report) -> Option<String> {
    let (Refusal::Memory(cause) | Refusal::Time(cause)) =
        report.booking.as_ref()?.as_ref().err()?;
    Some(format!("Nothing can be booked: {cause}."))
}

fn booked(report: &Report, booking: &Booking) -> Vec<Block> {
    let LaunchLines { mpirun, sbatch } = report.lines_for_booking(&booking.chosen);
    vec![
        Block::Heading("Booking"),
        Block::Figures(figures(report, booking)),
        Block::Paragraph(reason(report, booking)),
        Block::Commands(vec![sbatch, mpirun]),
        Block::Paragraph(how_sure(report, &booking.chosen)),
    ]
}

pub(super) fn reason(report: &Report, booking: &Booking) -> String {
    let unchecked = match (booking.chosen.bytes_per_node, report.profile.nodes.memory_bytes) {
        (None, _) => " Memory was not checked, since the problem's is not known.",
        (_, None) => " Memory was not checked, since a node's is not known.",
        _ => "",
    };
    format!("{}{unchecked}", booking.reason)
}

fn figures(report: &Report, Booking { chosen, table, .. }: &Booking) -> Vec<Figure> {
    let figure = |label, value, caption| Figure { label, value, caption };
    let ranks = format!(
        "{} a node, of {}",
        count(chosen.ranks_per_node, "rank"),
        count(chosen.threads.get(), "thread")
    );
    let of_node = report
        .profile
        .nodes
        .memory_bytes
        .map_or(String::new(), |node| format!("of {}", bytes(node)));
    let [low, high] = chosen.seconds_range;
    let mut figures = vec![
        figure("Nodes", chosen.nodes.to_string(), ranks),
        figure("Memory a node", chosen.bytes_per_node.map_or("not known".into(), bytes), of_node),
        figure(
            "Efficiency",
            percent(chosen.efficiency),
            format!("counted from {}", count(table[0].nodes, "node")),
        ),
        figure(
            "An iteration",
            seconds(chosen.seconds),
            format!("{} to {}", seconds(low), seconds(high)),
        ),
    ];
    if let Some(iterations) = report.request.iterations {
        let [wall, low, high] =
            [chosen.seconds, low, high].map(|seconds| seconds * iterations as f64);
        let range = format!(
            "{} to {}, for {}",
            duration(low),
            duration(high),
            count(iterations, "iteration")
        );
        let hours =
            |wall: f64, each: usize| significant(wall / 3600.0 * (chosen.nodes * each) as f64);
        let cores = report
            .profile
            .nodes
            .cores
            .map(|cores| format!("; {} core-hours", hours(wall, cores.get())));
        figures.push(figure("Wall time", duration(wall), range));
        let caption =
            format!("{} to {}{}", hours(low, 1), hours(high, 1), cores.unwrap_or_default());
        figures.push(figure("Node-hours", hours(wall, 1), caption));
    }
    figures
}

fn how_sure(report: &Report, chosen: &Allocation) -> String {
    let work = match report.inputs.input(Param::TMap).source {
        Source::Declared => "a factor of 2 in the declared work, which --measure narrows".into(),
        _ => format!("{} in the work", percent(report.inputs.doubt() - 1.0)),
    };
    let mut text = format!("The range allows for {work}, and for a real network's noise. ");
    text += match report.request.iterations {
        Some(_) => "--time is its slow end, and ten minutes for loading.",
        None => "Give --iterations for the wall time, the node-hours and --time.",
    };
    let slowest =
        report.request.iterations.map(|iterations| iterations as f64 * chosen.seconds_range[1]);
    if report.request.deadline.is_some_and(|deadline| slowest > Some(deadline)) {
        text += " At that end the deadline is missed.";
    }
    match report.profile.nodes.cores.map(usize::from) {
        None => text + " The cores of a node are not known; give --cores-per-node.",
        Some(cores) if cores < chosen.ranks_per_node * chosen.threads.get() => {
            text + &format!(
                " A node has only {}, and each thread is priced as if it had one.",
                count(cores, "core")
            )
        }
        Some(_) => text,
    }
}

/// A predicted allocation, or a real run and the prediction for it.
struct Row<'a> {
    nodes: usize,
    ranks: usize,
    threads: usize,
    predicted: Option<f64>,
    allocation: Option<&'a Allocation>,
    real: Option<f64>,
}

fn table(report: &Report) -> Table {
    let allocations = report.booked().map_or(&[][..], |booking| &booking.table);
    let predicted = allocations.iter().map(
        |allocation @ Allocation { nodes, ranks_per_node, threads, seconds, .. }| Row {
            nodes: *nodes,
            ranks: nodes * ranks_per_node,
            threads: threads.get(),
            predicted: Some(*seconds),
            allocation: Some(allocation),
            real: None,
        },
    );
    let real = report.compared_runs().into_iter().map(|(run, predicted)| Row {
        nodes: run.nodes(),
        ranks: run.ranks(),
        threads: run.threads().get(),
        predicted,
        allocation: None,
        real: Some(run.seconds()),
    });
    let mut rows = Vec::from_iter(predicted.chain(real));
    rows.sort_by_key(|row| row.nodes);
    let column = |title, cell: &dyn Fn(&Row) -> Option<String>| {
        Column::numbers(title, &rows, |row| cell(row).unwrap_or_default())
    };
    let booked = report.booked().map(|booking| booking.chosen.nodes);
    let mut columns = vec![
        column("nodes", &|row| Some(row.nodes.to_string())),
        column("ranks × threads", &|row| Some(format!("{} × {}", row.ranks, row.threads))),
        column(if report.runs.is_empty() { "iteration" } else { "predicted" }, &|row| {
            row.predicted.map(seconds)
        }),
        column("real", &|row| row.real.map(seconds)),
        column("error", &|row| Some(signed_percent(row.predicted? / row.real? - 1.0))),
        column("speedup", &|row| {
            Some(format!(
                "{:.2}",
                row.allocation?.efficiency * row.nodes as f64 / allocations[0].nodes as f64
            ))
        }),
        column("efficiency", &|row| Some(percent(row.allocation?.efficiency))),
        column("memory", &|row| row.allocation?.bytes_per_node.map(bytes)),
        column("wall time", &|row| row.allocation?.wall_seconds.map(duration)),
        column("node-hours", &|row| row.allocation?.node_hours.map(significant)),
        Column::words("", &rows, |row| match row.allocation {
            Some(_) if Some(row.nodes) == booked => "booked".into(),
            _ => String::new(),
        }),
    ];
    columns.retain(|column| column.cells.iter().any(|cell| !cell.is_empty()));
    Table { columns }
}

fn verdict_on_runs(report: &Report) -> Option<String> {
    let error = |(run, predicted): (&RealRun, Option<f64>)| {
        Some((predicted? / run.seconds() - 1.0, run.nodes()))
    };
    let mut errors = Vec::from_iter(report.compared_runs().into_iter().filter_map(error));
    errors.sort_by(|(one, _), (other, _)| one.abs().total_cmp(&other.abs()));
    let ((worst, nodes), (median, _)) = (errors.last()?, errors[errors.len() / 2]);
    let mut text = format!(
        "Each real run is predicted for its own ranks and threads, and nothing is fitted to it. The \
         prediction is off by {} at the median, and at worst by {}, on {}.",
        percent(median.abs()),
        signed_percent(*worst),
        count(*nodes, "node"),
    );
    let len = report.workload()?.len();
    let is_foreign = |run: &&RealRun| {
        run.len.is_some_and(|theirs| theirs != len)
            || run.algorithm.as_ref().is_some_and(|name| name != report.subject.name)
    };
    if let Some(run) = report.runs.iter().find(is_foreign) {
        text += &format!(
            " But the run on {} was of another problem: {} with {} elements.",
            count(run.nodes(), "node"),
            run.algorithm.as_deref().unwrap_or(report.subject.name),
            run.len.unwrap_or(len),
        );
    }
    Some(text)
}
