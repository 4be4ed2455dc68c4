//! The part of the report that says what to book, and sets real runs beside the prediction.

use super::Report;
use super::document::{Block, Column, Figure, Table};
use super::launch::LaunchLines;
use super::plots::scaling_charts;
use super::stage::Stage;
use crate::cost::{Allocation, Bend, Booking, Nodes, Part, Refusal, Slowdown};
use crate::estimate::{Param, Source};
use crate::units::{bytes, count, duration, percent, seconds, significant};

const USUAL_JOB_SECONDS: f64 = 24.0 * 3600.0;

pub(super) fn blocks(report: &Report) -> Vec<Block> {
    [request(report), scaling(report), evidence(report)].into_iter().flatten().collect()
}

/// What to book, and the commands for it.
pub(super) fn request(report: &Report) -> Vec<Block> {
    let mut blocks = vec![Block::Heading("Booking")];
    match report.booked() {
        Some(booking) => blocks.extend(booked(report, booking)),
        None => blocks.push(Block::Paragraph(refusal(report).unwrap_or_else(|| {
            "Nothing can be booked yet, since some costs are neither declared nor measured.".into()
        }))),
    }
    blocks.extend(next_step(report));
    blocks
}

pub(super) fn scaling(report: &Report) -> Vec<Block> {
    let Some(booking) = report.booked() else { return Vec::new() };
    let charts = scaling_charts(report).into_iter().map(Block::Chart).collect();
    vec![
        Block::Heading("Time against nodes"),
        Block::Table(table(report, booking)),
        Block::Illustrated(charts),
    ]
}

pub(super) fn evidence(report: &Report) -> Vec<Block> {
    report.runs.blocks().into_iter().chain(super::passes::blocks(report)).collect()
}

/// Why there is no booking, unless that is for want of a parameter.
pub(super) fn refusal(report: &Report) -> Option<String> {
    let (Refusal::Memory(cause) | Refusal::Time(cause)) =
        report.booking.as_ref()?.as_ref().err()?;
    Some(format!("Nothing can be booked: {cause}."))
}

fn booked(report: &Report, booking: &Booking) -> Vec<Block> {
    let LaunchLines { mpirun, sbatch } = report.lines_for_booking(&booking.chosen);
    let mut blocks = vec![
        Block::Figures(figures(report, booking)),
        Block::Paragraph(reason(report, booking)),
        Block::Paragraph(how_sure(report, &booking.chosen)),
        Block::Paragraph("To submit it to Slurm as it is:".into()),
        Block::Commands(vec![sbatch]),
        Block::Paragraph("Or with Open MPI's mpirun:".into()),
        Block::Commands(vec![mpirun]),
    ];
    let cautions = cautions(report);
    blocks.extend((!cautions.is_empty()).then_some(Block::List(cautions)));
    blocks
}

fn next_step(report: &Report) -> Vec<Block> {
    let commands = report.next_commands();
    let advice = match report.stage() {
        _ if commands.is_empty() => return Vec::new(),
        Stage::Unbooked => {
            "This is before the first of three stages. Time the hooks, for a rough booking:"
        }
        Stage::Rough => {
            "This is stage 1 of 3, a rough booking. Stage 2 is one short pilot job, which corrects \
             it and narrows its range, and stage 3 is a job script. Run the pilot, and when it has \
             ended ask again:"
        }
        Stage::Piloted => {
            "This is stage 2 of 3, a booking that real runs have corrected. Stage 3 is the job \
             script, which saves its work and goes on in further jobs until it is done:"
        }
    };
    let mut blocks = vec![
        Block::Heading("Next step"),
        Block::Paragraph(advice.into()),
        Block::Commands(commands),
    ];
    if let Some((nodes, line)) = report.further_run() {
        let nodes = count(nodes, "node");
        let advice = format!(
            "The one further run that would narrow the range most is a short one on {nodes}:"
        );
        blocks.extend([Block::Paragraph(advice), Block::Commands(vec![line])]);
    }
    blocks
}

pub(super) fn reason(report: &Report, booking: &Booking) -> String {
    let unchecked = match (booking.chosen.bytes_per_node, report.profile.nodes.memory_bytes) {
        (None, _) => " Memory was not checked, since the problem's is not known.",
        (_, None) => " Memory was not checked, since a node's is not known.",
        _ => "",
    };
    let unbalanced = match booking.chosen.deployment.layout.balance == report.inputs.layout.balance
    {
        true => "",
        false => " The list is even and its folds are dear, so it runs with --balance off.",
    };
    format!("{}{unbalanced}{unchecked}", booking.reason)
}

pub(super) fn figures(report: &Report, Booking { chosen, table, .. }: &Booking) -> Vec<Figure> {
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
    let counted_from = format!("counted from {}", count(table[0].nodes, "node"));
    let [low, high] = chosen.seconds_range;
    let mut figures = vec![
        figure("Nodes", chosen.nodes.to_string(), ranks),
        figure("Memory a node", chosen.bytes_per_node.map_or("not known".into(), bytes), of_node),
        figure(
            "Efficiency",
            percent(chosen.efficiency),
            counted_from
                + &chosen.efficiency_reason.map_or(String::new(), |why| format!("; {why}")),
        ),
        figure(
            "An iteration",
            seconds(chosen.seconds),
            format!("{} to {}", seconds(low), seconds(high)),
        ),
    ];
    if let Some(iterations) = report.request.iterations {
        let wall_at = |iteration| report.request.wall_seconds(iteration, chosen.load_seconds);
        let [wall, low, high] =
            [chosen.seconds, low, high].map(|end| wall_at(end).unwrap_or_default());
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
        let jobs = chosen.jobs.filter(|jobs| *jobs > 1).map(|jobs| format!(" in {jobs} jobs"));
        figures.push(figure("Wall time", duration(wall), range + &jobs.unwrap_or_default()));
        let caption =
            format!("{} to {}{}", hours(low, 1), hours(high, 1), cores.unwrap_or_default());
        figures.push(figure("Node-hours", hours(wall, 1), caption));
    }
    figures
}

fn how_sure(report: &Report, chosen: &Allocation) -> String {
    let doubt =
        report.forecast().map_or(Slowdown::NONE, |forecast| forecast.doubt(chosen.deployment));
    let factor = |factor: f64| significant((100.0 * factor).round() / 100.0);
    let work = factor(doubt[Part::Map]);
    let messages = factor(doubt[if chosen.nodes > 1 { Part::Latency } else { Part::InsideHost }]);
    let mut sentences = vec![match report.inputs.input(Param::TMap).source {
        _ if report.stage() == Stage::Piloted => trust(report, chosen),
        Source::Declared => format!(
            "The range allows for a factor of {work} in the declared work, which --measure \
             narrows, and of {messages} in messages."
        ),
        _ => format!(
            "The range allows for a factor of {work} in the work, and of {messages} in messages."
        ),
    }];
    if report.stage() == Stage::Rough && chosen.nodes > 1 {
        sentences.push(format!(
            "Messages are taken to need {:.1} times what the machine's profile says, as on real \
             clusters with such ranks.",
            chosen.deployment.message_slowdown()
        ));
    }
    sentences.push(format!("Loading takes about {} in each job.", duration(chosen.load_seconds)));
    sentences.push(match report.request.iterations {
        Some(_) => "--time allows for the slow end, and ten minutes more.".into(),
        None => "Give --iterations for the wall time, the node-hours and --time.".into(),
    });
    sentences.join(" ")
}

/// Why a booking that real runs have corrected has its range.
pub(super) fn trust(report: &Report, chosen: &Allocation) -> String {
    let forecast = report.forecast();
    let Some(trend) = forecast.as_ref().and_then(|forecast| forecast.trend()) else {
        return "The range grows with how far this layout lies from those of the real runs.".into();
    };
    let most = count(trend.most_nodes(), "node");
    match trend.bend() {
        _ if chosen.nodes <= trend.most_nodes() => {
            format!("The real runs reach {most}, so the range is narrow.")
        }
        Some(Bend { nodes: [from, to], size }) => format!(
            "The real runs bend, so the range widens quickly beyond their {most}: from {from} to {to} \
             nodes, a doubling took {} {} than it should have.",
            percent(size.exp_m1().abs()),
            if size > 0.0 { "more" } else { "less" },
        ),
        None if trend.has_one_count() => {
            format!("All the real runs are on {most}, which shows no trend, so the range is wide.")
        }
        None => format!(
            "The real runs scale evenly, so the range widens only slowly beyond their {most}."
        ),
    }
}

/// What may go wrong with the booking as it stands.
pub(super) fn cautions(report: &Report) -> Vec<String> {
    let Some(Booking { chosen, .. }) = report.booked() else { return Vec::new() };
    let Report { request, profile, .. } = report;
    let mut cautions = Vec::new();
    let slowest = request.wall_seconds(chosen.seconds_range[1], chosen.load_seconds);
    if request.deadline.is_some_and(|deadline| slowest > Some(deadline)) {
        cautions.push("At the slow end of the range the deadline is missed.".into());
    }
    match (request.job_limit, report.seconds_at_worst(chosen)) {
        (Some(limit), _) if report.may_outlast_a_job(chosen) => cautions.push(format!(
            "The work may outlast the {} that a job may run. The sbatch line then saves and stops, \
             where the script of --format sbatch goes on in the next job.",
            duration(limit.seconds)
        )),
        (None, Some(needed)) if needed > USUAL_JOB_SECONDS => cautions.push(format!(
            "This asks for {}, and most queues allow 24 h or not much more. Give --max-time, and \
             the script of --format sbatch becomes a chain of jobs.",
            duration(needed)
        )),
        _ => {}
    }
    let Nodes { count: most, cores, numa_domains, .. } = profile.nodes;
    match cores.map(usize::from) {
        None => cautions.push("The cores of a node are not known; give --cores-per-node.".into()),
        Some(cores) if cores < chosen.deployment.threads_a_node() => cautions.push(format!(
            "A node has only {}, and each thread is priced as if it had one.",
            count(cores, "core")
        )),
        Some(cores)
            if numa_domains
                .is_some_and(|domains| chosen.threads.get() > cores.div_ceil(domains.get())) =>
        {
            cautions
                .push("A rank of so many threads spans NUMA domains, which is not priced.".into());
        }
        Some(_) => {}
    }
    if let Some(most) = most.filter(|most| most.get() < chosen.nodes) {
        cautions.push(format!("The machine has only {}.", count(most.get(), "node")));
    }
    cautions
}

/// With --iterations, the speedup and the efficiency are those of the wall time.
fn table(report: &Report, Booking { table: rows, chosen, .. }: &Booking) -> Table {
    let column = |title, cell: &dyn Fn(&Allocation) -> Option<String>| {
        Column::numbers(title, rows, |row| cell(row).unwrap_or_default())
    };
    let is_chained = rows.iter().any(|row| row.jobs > Some(1));
    let duration_of = |row: &Allocation| row.wall_seconds.unwrap_or(row.seconds);
    let remark = |row: &Allocation| {
        let booked = (row.nodes == chosen.nodes).then_some("booked");
        Vec::from_iter(booked.into_iter().chain(row.efficiency_reason)).join("; ")
    };
    Table::of_filled(vec![
        column("nodes", &|row| Some(row.nodes.to_string())),
        column("ranks × threads", &|row| {
            Some(format!("{} × {}", row.deployment.ranks, row.threads))
        }),
        column("measured", &|row| report.runs.seconds_as(row.deployment).map(seconds)),
        column("iteration", &|row| Some(seconds(row.seconds))),
        column("wall time", &|row| row.wall_seconds.map(duration)),
        column("speedup", &|row| {
            (row.seconds > 0.0).then(|| format!("{:.2}", duration_of(&rows[0]) / duration_of(row)))
        }),
        column("efficiency", &|row| Some(percent(row.efficiency))),
        column("memory", &|row| row.bytes_per_node.map(bytes)),
        column("jobs", &|row| row.jobs.filter(|_| is_chained).map(|jobs| jobs.to_string())),
        column("node-hours", &|row| row.node_hours.map(significant)),
        Column::words("", rows, remark),
    ])
}
