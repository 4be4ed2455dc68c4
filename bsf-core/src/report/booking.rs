//! The part of the report that says what to book, and sets real runs beside the prediction.

use super::Report;
use super::document::{Block, Column, Figure, Table};
use super::launch::LaunchLines;
use super::plots::scaling_charts;
use crate::cost::{Allocation, Booking, Refusal};
use crate::estimate::{Param, Source};
use crate::units::{bytes, count, duration, percent, seconds, significant};

pub(super) fn blocks(report: &Report) -> Vec<Block> {
    let mut blocks = match report.booked() {
        Some(booking) => booked(report, booking),
        None => Vec::from_iter(
            refusal(report)
                .into_iter()
                .flat_map(|why| [Block::Heading("Booking"), Block::Paragraph(why)]),
        ),
    };
    if let Some(booking) = report.booked() {
        blocks.extend([Block::Heading("Time against nodes"), Block::Table(table(booking))]);
        blocks.push(Block::Illustrated(
            scaling_charts(report).into_iter().map(Block::Chart).collect(),
        ));
    }
    blocks.extend(report.runs.blocks());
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

fn table(Booking { table: rows, chosen, .. }: &Booking) -> Table {
    let column = |title, cell: &dyn Fn(&Allocation) -> Option<String>| {
        Column::numbers(title, rows, |row| cell(row).unwrap_or_default())
    };
    let is_chained = rows.iter().any(|row| row.jobs > Some(1));
    Table::of_filled(vec![
        column("nodes", &|row| Some(row.nodes.to_string())),
        column("ranks × threads", &|row| {
            Some(format!("{} × {}", row.deployment.ranks, row.threads))
        }),
        column("iteration", &|row| Some(seconds(row.seconds))),
        column("speedup", &|row| {
            (row.seconds > 0.0).then(|| format!("{:.2}", rows[0].seconds / row.seconds))
        }),
        column("efficiency", &|row| Some(percent(row.efficiency))),
        column("memory", &|row| row.bytes_per_node.map(bytes)),
        column("wall time", &|row| row.wall_seconds.map(duration)),
        column("jobs", &|row| row.jobs.filter(|_| is_chained).map(|jobs| jobs.to_string())),
        column("node-hours", &|row| row.node_hours.map(significant)),
        Column::words("", rows, |row| if row.nodes == chosen.nodes { "booked" } else { "" }.into()),
    ])
}
