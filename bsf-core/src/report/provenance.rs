//! The part of the report that says where each number came from, and how far to trust it.

use super::Report;
use super::document::{Block, Column, Table};
use crate::cost::{Key, LOADED_BY_A_NODE, LOADED_BY_A_THREAD, Loading};
use crate::estimate::{Fit, Input, Measurement, Param, Source, Spread};
use crate::units::{bytes, count, percent, seconds, signed_percent, significant};

pub(super) fn blocks(report: &Report) -> Vec<Block> {
    let mut blocks = vec![
        Block::Heading("Inputs"),
        Block::Table(parameters(report)),
        Block::Table(formulas(report)),
    ];
    let flags = report.subject.flags.iter().filter(|(_, value)| !value.is_empty());
    let flags: Vec<String> = flags
        .map(|(flag, value)| format!("--{flag} {}", crate::process::shell::quoted(value)))
        .collect();
    let fields = report
        .inputs
        .fields
        .iter()
        .map(|(name, value)| format!("{name} = {}", significant(*value)));
    let context = [
        ("Machine", format!("{}, {}", report.profile.name, report.profile.description)),
        ("Nodes", nodes(report)),
        ("Memory", memory(report)),
        ("Neighbours", super::halo::provenance(report)),
        ("Loading", loading(report)),
        ("Folding passes", folds(report)),
        ("Formulas at", Vec::from_iter(fields).join(", ")),
        ("Flags", flags.join(" ")),
        ("Measured", report.inputs.measurement.as_ref().map(method).unwrap_or_default()),
        ("Kernel", report.inputs.measurement.as_ref().and_then(kernel).unwrap_or_default()),
    ];
    let context = context.iter().filter(|(_, text)| !text.is_empty());
    blocks.push(Block::List(context.map(|(label, text)| format!("{label}: {text}")).collect()));
    blocks.extend(report.fit.iter().flat_map(fitted));
    let notes = super::notes::notes(report);
    if !notes.is_empty() {
        blocks.extend([Block::Heading("Notes"), Block::List(notes)]);
    }
    blocks
}

/// Of a `program`.
fn folds(report: &Report) -> String {
    let Some(folds) = report.inputs.cost.folds else { return String::new() };
    let declared = folds.value(&report.inputs.fields);
    let (count, source) = match &report.inputs.measurement {
        Some(measurement) => {
            (measurement.folds(), "counted, with each `send`, `scan` and `get`".into())
        }
        None if folds.declared => (declared, format!("declared as {}", folds.text())),
        None => (declared, "not declared".into()),
    };
    let count = significant(count);
    format!(
        "{count} in a turn, {source}; t_c and t_a are those of all together. Every rank is a worker"
    )
}

fn nodes(report: &Report) -> String {
    let nodes = report.profile.nodes;
    let known = [
        nodes.count.map(|most| format!("up to {most}")),
        nodes.cores.map(|cores| format!("{} each", count(cores.get(), "core"))),
        nodes.numa_domains.map(|domains| format!("in {}", count(domains.get(), "NUMA domain"))),
        nodes.memory_bytes.map(bytes),
        nodes.memory_bandwidth.map(|rate| format!("read at {}/s", bytes(rate))),
    ];
    Vec::from_iter(known.into_iter().flatten()).join(", ")
}

fn loading(report: &Report) -> String {
    let Some(workload) = report.workload() else { return String::new() };
    let Loading { setup, a_call, an_element, takes_turns } = workload.loading;
    let load = match an_element {
        Some(each) => {
            format!("load took {} a call and {} an element", seconds(a_call), seconds(each))
        }
        None => format!("a thread is taken to load a nominal {}/s", bytes(LOADED_BY_A_THREAD)),
    };
    let setup =
        if setup > 0.0 { format!("setup took {}; ", seconds(setup)) } else { String::new() };
    let turns = if takes_turns { ", and the threads of a rank take turns at it" } else { "" };
    format!("{setup}{load}{turns}; a node loads at most a nominal {}/s", bytes(LOADED_BY_A_NODE))
}

fn memory(report: &Report) -> String {
    let inputs = &report.inputs;
    let Some((total, source)) = inputs.memory() else {
        return match inputs.overrides.len {
            Some(_) => "not known for a length that --len gives".into(),
            None => "not known; declare cost(memory = ...), or pass --measure".into(),
        };
    };
    let grown = |at_hand: f64| bytes(at_hand * inputs.growth().unwrap_or(1.0));
    let (source, other) = match source {
        Source::Declared => (
            format!("declared as {}", inputs.cost.memory.map_or("", |formula| formula.text())),
            inputs
                .measured_memory()
                .map(|measured| format!("; {} is measured", grown(measured.peak))),
        ),
        _ => (
            "measured".into(),
            inputs.declared_memory().map(|all| format!("; {} is declared", grown(all))),
        ),
    };
    let a_rank = report.workload().and_then(|workload| Some(workload.memory.as_ref()?.a_rank));
    let a_rank = a_rank
        .filter(|own| *own >= 1e6)
        .map(|own| format!(". Each rank has {} of its own", bytes(own)));
    format!(
        "{} for the whole list, {source}{}{}",
        bytes(total),
        other.unwrap_or_default(),
        a_rank.unwrap_or_default()
    )
}

fn parameters(report: &Report) -> Table {
    let inputs = report.inputs.all();
    let shown = |input: &Input, value: Option<f64>| match value {
        Some(len) if input.param == Param::Len => len.to_string(),
        Some(time) => seconds(time),
        None => "?".to_owned(),
    };
    let mut columns = vec![
        Column::words("parameter", &inputs, |input| input.param.name().into()),
        Column::words("meaning", &inputs, |input| input.param.meaning().into()),
        Column::numbers("value", &inputs, |input| shown(input, input.value)),
    ];
    if let Some(measurement) = &report.inputs.measurement {
        columns.push(Column::numbers("spread", &inputs, |input| {
            let unseen = if input.param == Param::TP { 0.0 } else { measurement.sampling_error };
            input.spread.map(|timed| spread(timed, unseen)).unwrap_or_default()
        }));
        columns.push(Column::numbers("declared", &inputs, |input| shown(input, input.declared)));
    }
    columns.push(Column::words("source", &inputs, |input| source(report, input)));
    Table { columns }
}

/// Half the distance between the quartiles, over the median, and the doubt of what is `unseen`.
fn spread(spread: Spread, unseen: f64) -> String {
    match spread.samples {
        _ if spread.median == 0.0 => String::new(),
        1 => "one run".to_owned(),
        _ => format!("±{}", percent((spread.high - spread.low) / (2.0 * spread.median) + unseen)),
    }
}

fn source(report: &Report, input: &Input) -> String {
    let rates = report.profile.rates;
    let at_rate = |rate: f64| format!("declared, at {} an operation", seconds(rate));
    match (input.source, input.param) {
        (_, Param::Len) if report.inputs.overrides.scale_to.is_some() => {
            "given by --scale-to".into()
        }
        (Source::Flag, param) => format!("given by --{}", param.flag()),
        (Source::Hole, _) => "a hole".into(),
        (_, Param::TA) if report.inputs.collects() => "Map-only: nothing is folded".into(),
        (Source::Measured, Param::TA) if report.inputs.only_merges() => {
            "no fold of an element is timed".into()
        }
        (Source::Measured, Param::TC) if report.inputs.only_merges() => {
            "machine's network, and one merge".into()
        }
        (Source::Measured, Param::TP) if report.inputs.has_halo() => {
            "measured here, and the halo".into()
        }
        (Source::Declared, Param::TP) if report.inputs.has_halo() => {
            "declared, and the halo".into()
        }
        (Source::Measured, Param::Len) if report.subject.facts.is_program => {
            "the longest list".into()
        }
        (Source::Measured, Param::Len) => "the len hook".into(),
        (Source::Measured, Param::TC) => "measured sizes, machine's network".into(),
        (Source::Measured, _) => "measured here".into(),
        (Source::Declared, Param::Len) => "declared".into(),
        (Source::Declared, Param::TC) => "declared sizes, machine's network".into(),
        (Source::Declared, Param::TP) => at_rate(rates.compute),
        (Source::Declared, Param::TA) => at_rate(rates.fold),
        (Source::Declared, Param::TMap) => at_rate(rates.map),
    }
}

fn formulas(report: &Report) -> Table {
    let inputs = &report.inputs;
    let formula = |key: &Key| inputs.cost.get(*key);
    let mut columns = vec![
        Column::words("cost key", &Key::ALL, |key| key.name().into()),
        Column::words("formula", &Key::ALL, |key| {
            formula(key).map_or("not declared", |f| f.text()).into()
        }),
        Column::numbers("value", &Key::ALL, |key| {
            formula(key).map_or("?".into(), |f| significant(f.value(&inputs.fields)))
        }),
    ];
    if let Some(measurement) = &inputs.measurement {
        let counts = measurement.counts(report.profile.rates);
        let count = |key: &Key| Some(counts.get(*key)).filter(|count| count.is_finite());
        columns.push(Column::numbers("measured", &Key::ALL, |key| {
            count(key).map_or("?".into(), significant)
        }));
    }
    Table { columns }
}

fn method(measurement: &Measurement) -> String {
    let Measurement { len, sampled, windows, iterations, budget, .. } = *measurement;
    let elements = match &measurement.sizes {
        Some((flag, sizes)) => {
            let sizes = Vec::from_iter(sizes.iter().map(f64::to_string)).join(", ");
            format!(
                "the problem at --{flag} {sizes}, from which all else is extrapolated; at the largest"
            )
        }
        None if sampled == len => format!("all {}", count(len, "element")),
        None => {
            format!("{sampled} of {len} elements, from {} along the list", count(windows, "window"))
        }
    };
    let (time, memory) = (seconds(budget.time.as_secs_f64()), bytes(budget.bytes as f64));
    let values = match measurement.kernel {
        Some(_) => "medians of the second iteration of each job",
        None => "means over the turns",
    };
    format!(
        "{elements}, through {}, on a budget of {time} and {memory}. Values are {values}, and the \
         spread reaches the quartiles. Merging two partials takes {}",
        count(iterations as u64, "iteration"),
        seconds(measurement.merge().median)
    )
}

fn kernel(measurement: &Measurement) -> Option<String> {
    let kernel = measurement.kernel.as_ref()?;
    let instructions = match kernel.instruction_set {
        "portable" => {
            "the portable instruction set, since the CPU or BSF_SIMD allows no other".into()
        }
        set => set.to_uppercase(),
    };
    let way = match (&kernel.not_tiled_because, &kernel.not_interleaved_because) {
        (None, None) => "The elements are tiled, and the fold is interleaved".into(),
        (Some(one), Some(other)) if one == other => {
            format!("The elements are not tiled and the fold is not interleaved, because {one}")
        }
        (tiling, interleaving) => {
            let verdict = |bar: &Option<String>, quality: &str| {
                bar.as_ref()
                    .map_or(quality.to_owned(), |bar| format!("not {quality}, because {bar}"))
            };
            format!(
                "The elements are {}. The fold is {}",
                verdict(tiling, "tiled"),
                verdict(interleaving, "interleaved")
            )
        }
    };
    Some(format!("it runs on {instructions}. {way}"))
}

fn fitted(fit: &Fit) -> [Block; 4] {
    let mut columns = vec![Column::numbers(&fit.field, &fit.sizes, |size| size.to_string())];
    columns.extend(Key::ALL.map(|key| {
        Column::numbers(key.name(), &fit.counts, |counts| significant(counts.get(key)))
    }));
    columns.push(Column::numbers("error in work", &fit.errors, |error| signed_percent(*error)));
    [
        Block::Heading("Fitted formulas"),
        Block::Table(Table { columns }),
        Block::Paragraph(
            "Operations are measured times at this machine's rates, so keep the same --machine."
                .into(),
        ),
        Block::Commands(vec![fit.annotation.clone()]),
    ]
}
