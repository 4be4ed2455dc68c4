//! Books the published applications from their three smallest runs, and holds that against their
//! runs on 4 to 16 times the nodes. `--nocapture` prints the manual's table.

use crate::process::{Folder, example, number};
use crate::public_data::public;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// The range is fitted to hold this part of the times.
const TO_HOLD: f64 = 0.85;

/// A row of the file, by the names of its columns.
type Run = BTreeMap<String, String>;

/// A run that the pilot did not have, and what each method made of it.
struct Trial {
    repository: String,
    real: f64,
    booked: f64,
    range: [f64; 2],
    by_amdahl: f64,
    by_last_slope: f64,
}

impl Trial {
    /// The power to which the range must be raised to hold the real time.
    fn stretch_needed(&self) -> f64 {
        let end = self.range[usize::from(self.real > self.booked)];
        (self.real / self.booked).ln() / (end / self.booked).ln()
    }
}

fn all_series() -> BTreeMap<String, Vec<Run>> {
    let text = std::fs::read_to_string(public("clusters/applications.csv")).unwrap();
    // Only `kind`, which nothing reads, has a comma inside quotes.
    let cells = |line: &str| Vec::from_iter(line.replace(", ", " ").split(',').map(String::from));
    let (header, rows) = text.split_once('\n').unwrap();
    let mut series = BTreeMap::<_, Vec<_>>::new();
    for row in rows.lines() {
        let run = Run::from_iter(cells(header).into_iter().zip(cells(row)));
        series.entry(run["series"].clone()).or_default().push(run);
    }
    series
}

fn timing(run: &Run) -> (f64, f64) {
    (run["nodes"].parse().unwrap(), run["seconds"].parse().unwrap())
}

/// As `--summary` would have written it.
fn summary(run: &Run) -> Value {
    let [nodes, ranks_a_node, threads] =
        ["nodes", "ranks_per_node", "threads"].map(|key| run[key].parse::<usize>().unwrap());
    let (ranks, seconds) = (nodes * ranks_a_node, timing(run).1);
    let phases = |map| json!({ "broadcast": 0, "map": map, "reduce": seconds - map, "compute": 0 });
    json!({
        "iterations": 1, "loop_seconds": seconds, "phase_seconds": run["map_seconds"].parse::<f64>().ok().map(phases),
        "workers": ranks, "ranks": ranks, "hosts": nodes, "threads": threads, "master_works": true, "schedule": "auto",
    })
}

/// The line through the seconds against 1 / nodes, by least squares, with no part below zero.
fn by_amdahl(pilot: &[Run], nodes: f64) -> f64 {
    let points = Vec::from_iter(pilot.iter().map(timing).map(|(nodes, time)| (1.0 / nodes, time)));
    let sum = |of: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(x, y)| of(x, y)).sum::<f64>();
    let [x0, y0] = [sum(&|x, _| x), sum(&|_, y| y)].map(|sum| sum / points.len() as f64);
    let parallel = sum(&|x, y| (x - x0) * (y - y0)) / sum(&|x, _| (x - x0).powi(2));
    match y0 - parallel * x0 {
        serial if serial > 0.0 => serial + parallel / nodes,
        _ => sum(&|x, y| x * y) / sum(&|x, _| x * x) / nodes,
    }
}

/// No better than perfect.
fn by_last_slope(pilot: &[Run], nodes: f64) -> f64 {
    let [(fewer, slower), (most, last)] = [&pilot[1], &pilot[2]].map(timing);
    last * (nodes / most).powf(((last / slower).ln() / (most / fewer).ln()).max(-1.0))
}

fn trials(runs: &[Run]) -> Vec<Trial> {
    let (pilot, last, folder) = (&runs[..3], &runs[runs.len() - 1], Folder::new());
    let flag = |key: &str| format!("--{} {}", key.replace('_', "-"), last[key]);
    let flags = ["n", "cores_per_node", "ranks_per_node", "threads", "nodes"].map(flag).join(" ");
    let file = json!({ "format": 1, "runs": Vec::from_iter(pilot.iter().map(summary)) });
    let report = example(&format!(
        "{} cost {flags} --machine infiniband-100g --master-works --at 1",
        last["example"]
    ))
    .file("--runs", folder.write("pilot.json", file.to_string()))
    .json();
    let table = report["booking"]["table"].as_array().unwrap();
    let is_far = |(nodes, _): &(f64, f64)| (4.0..=16.0).contains(&(nodes / timing(&pilot[2]).0));
    let trial = |(nodes, real): (f64, f64)| {
        let row = table.iter().find(|row| number(row, "/nodes") == nodes).unwrap();
        Trial {
            repository: last["repository"].clone(),
            real,
            booked: number(row, "/seconds"),
            range: ["/seconds_range/0", "/seconds_range/1"].map(|end| number(row, end)),
            by_amdahl: by_amdahl(pilot, nodes),
            by_last_slope: by_last_slope(pilot, nodes),
        }
    };
    runs.iter().map(timing).filter(is_far).map(trial).collect()
}

fn quantile(values: impl Iterator<Item = f64>, part: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(part * values.len() as f64).ceil() as usize - 1]
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn a_pilot_foretells_an_application_whose_repository_the_range_was_not_fitted_to() {
    let trials = Vec::from_iter(all_series().values().flat_map(|runs| trials(runs)));
    let errors = |name: &str, of: fn(&Trial) -> f64| {
        let errors = trials.iter().map(|trial| (of(trial) / trial.real - 1.0).abs());
        let [median, bad] = [0.5, 0.9].map(|part| quantile(errors.clone(), part));
        println!(
            "{name}: {:.0}% at the median, {:.0}% at the 90th percentile",
            100.0 * median,
            100.0 * bad
        );
        median
    };
    errors("Amdahl's law", |trial| trial.by_amdahl);
    errors("the last slope", |trial| trial.by_last_slope);
    let median_error = errors("bsf", |trial| trial.booked);

    let stretch_without = |repository: &str| {
        let others = trials.iter().filter(|trial| trial.repository != repository);
        quantile(others.map(Trial::stretch_needed), TO_HOLD)
    };
    let (mut held, mut widths) = (0, Vec::new());
    for repository in BTreeSet::from_iter(trials.iter().map(|trial| &trial.repository)) {
        let stretch = stretch_without(repository);
        for trial in trials.iter().filter(|trial| trial.repository == *repository) {
            held += usize::from(trial.stretch_needed() <= stretch);
            widths.push((trial.range[1] / trial.range[0]).powf(stretch));
        }
        println!("without {repository}, the range is raised to {stretch:.2}");
    }
    let (width, of_all) = (quantile(widths.into_iter(), 0.5), stretch_without(""));
    println!("held: {held} of {}, ends {width:.1} apart; fitted to all, {of_all:.2}", trials.len());
    assert!(median_error <= 0.2 && 100 * held >= 80 * trials.len() && width < 4.6);
    assert!((of_all - 1.0).abs() < 0.1, "the report's own range is the fit to all");
}
