//! Fits the booking's allowance for a real network to published times of MPI's collectives, and
//! tests that fit on clusters that it has not seen. `--nocapture` prints the manual's table.

use crate::process::{Folder, Program, column, fixture, number};
use crate::public_data::public;
use std::collections::BTreeMap;
use std::path::PathBuf;

const CLUSTERS: [&str; 4] = ["Lassen", "Fugaku", "Leonardo", "AWS"];

/// A real time, and the schedule's time without noise, from the same cluster's ping-pong.
struct Timing {
    cluster: String,
    ranks_a_node: f64,
    real: f64,
    ideal: f64,
}

/// The line through ln(real / ideal) against 1 - 1 / (ranks a node), and the scatter around it.
struct Fit {
    intercept: f64,
    slope: f64,
    deviation: f64,
}

impl Timing {
    fn crowding(&self) -> f64 {
        1.0 - 1.0 / self.ranks_a_node
    }

    fn slowness(&self) -> f64 {
        (self.real / self.ideal).ln()
    }
}

impl Fit {
    /// By least squares, in which each cluster weighs the same however many times it has.
    fn to(timings: &[&Timing]) -> Self {
        let weight = |timing: &Timing| {
            1.0 / timings.iter().filter(|other| other.cluster == timing.cluster).count() as f64
        };
        let sum = |value: &dyn Fn(&Timing) -> f64| -> f64 {
            timings.iter().map(|timing| weight(timing) * value(timing)).sum()
        };
        let mean = |value: &dyn Fn(&Timing) -> f64| sum(value) / sum(&|_| 1.0);
        let (x, y) = (mean(&Timing::crowding), mean(&Timing::slowness));
        let slope = mean(&|timing| (timing.crowding() - x) * (timing.slowness() - y))
            / mean(&|timing| (timing.crowding() - x).powi(2));
        let line = Self { intercept: y - slope * x, slope, deviation: 0.0 };
        Self { deviation: mean(&|timing| line.residual(timing).powi(2)).sqrt(), ..line }
    }

    fn residual(&self, timing: &Timing) -> f64 {
        timing.slowness() - self.intercept - self.slope * timing.crowding()
    }

    /// The factor between the centre and either end of the range.
    fn doubt(&self) -> f64 {
        (2.0 * self.deviation).exp()
    }
}

fn rows(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(public("clusters").join(name)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

fn machine(cluster: &str, folder: &Folder) -> PathBuf {
    let log = match cluster {
        // It has no published ping-pong.
        "Leonardo" => return "infiniband-100g".into(),
        "Lassen" => public("clusters/lassen-128-nodes.out"),
        _ => {
            let times = rows("ping-pongs.csv").into_iter().filter(|row| row[0] == cluster);
            let table = String::from_iter(times.map(|row| format!("{} {}\n", row[1], row[2])));
            folder.write("log", format!("# Size Latency (us)\n{table}"))
        }
    };
    let calibrate = fixture("farmed calibrate").file("--from", log);
    calibrate.file("--save", folder.path(cluster)).exits(0);
    folder.path(cluster)
}

/// Prices an algorithm that does nothing but send so many bytes.
fn messages_only(operation: &str, bytes: usize, ranks_a_node: usize, nodes: usize) -> Program {
    fixture(&format!(
        "{} cost --master-works --threads 1 --n {} --len {} --ranks-per-node {ranks_a_node}",
        if operation == "allreduce" { "replicated" } else { "farmed" },
        bytes.div_ceil(8),
        nodes * ranks_a_node
    ))
}

fn timings() -> Vec<Timing> {
    let lassen = rows("lassen-allreduce.csv").into_iter().map(|row| {
        ["Lassen", "allreduce", &row[0], "1", &row[1], &row[2]].map(String::from).to_vec()
    });
    // One report prices all the node counts of an experiment.
    let mut experiments = BTreeMap::<_, Vec<(usize, f64)>>::new();
    for row in rows("collectives.csv").into_iter().chain(lassen) {
        let [nodes, ranks_a_node, bytes] = [2, 3, 4].map(|at| row[at].parse::<usize>().unwrap());
        let experiment = (row[0].clone(), row[1].clone(), ranks_a_node, bytes);
        let seconds = row[5].parse::<f64>().unwrap() / 1e6;
        experiments.entry(experiment).or_default().push((nodes, seconds));
    }
    let folder = Folder::new();
    let machines = BTreeMap::from(CLUSTERS.map(|cluster| (cluster, machine(cluster, &folder))));
    let mut timings = Vec::new();
    for ((cluster, operation, ranks, bytes), times) in experiments {
        let workers =
            Vec::from_iter(times.iter().map(|(nodes, _)| (nodes * ranks - 1).to_string()));
        let most = times.iter().map(|(nodes, _)| *nodes).max().unwrap();
        let cost = messages_only(&operation, bytes, ranks, most)
            .args(&format!("--max-nodes 1 --at {}", workers.join(",")));
        let report = cost.file("--machine", &machines[&*cluster]).json();
        for ((_, real), ideal) in
            times.into_iter().zip(column(&report["predicted"]["curve"], "seconds"))
        {
            timings.push(Timing {
                cluster: cluster.clone(),
                ranks_a_node: ranks as f64,
                real,
                ideal,
            });
        }
    }
    timings
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn the_range_holds_the_times_of_a_cluster_that_it_was_not_fitted_to() {
    let timings = timings();
    let (mut all_held, mut shares_held, mut widths) = (0, Vec::new(), Vec::new());
    for cluster in CLUSTERS {
        let (left_out, others): (Vec<_>, Vec<_>) =
            timings.iter().partition(|timing| timing.cluster == cluster);
        let fit = Fit::to(&others);
        let is_held = |timing: &&&Timing| fit.residual(timing).abs() <= fit.doubt().ln();
        let held = left_out.iter().filter(is_held).count();
        println!("{cluster}: {held} of {}, ends {:.1} apart", left_out.len(), fit.doubt().powi(2));
        all_held += held;
        shares_held.push(held as f64 / left_out.len() as f64);
        widths.extend(left_out.iter().map(|_| fit.doubt().powi(2)));
    }
    widths.sort_by(f64::total_cmp);
    assert!(4 * all_held >= 3 * timings.len() && widths[widths.len() / 2] <= 7.0);
    // Lassen has most of the times, so the clusters are also counted alike.
    assert!(shares_held.iter().sum::<f64>() >= 0.75 * CLUSTERS.len() as f64);

    let fit = Fit::to(&Vec::from_iter(&timings));
    println!("all: {:.2}, {:.2}, doubt {:.2}", fit.intercept.exp(), fit.slope.exp(), fit.doubt());
    for ranks in [1, 8] {
        let cost = messages_only("allreduce", 8, ranks, 16)
            .args(&format!("--machine infiniband-100g --nodes 16 --at {}", 16 * ranks - 1));
        let report = cost.json();
        let [ideal, real, slowest] =
            ["/predicted/curve/0/seconds", "/booking/seconds", "/booking/seconds_range/1"]
                .map(|pointer| number(&report, pointer));
        let booked = Timing { cluster: String::new(), ranks_a_node: ranks as f64, real, ideal };
        assert!(fit.residual(&booked).abs() < 0.03, "the booking is centred on the fit");
        assert!((slowest / real / fit.doubt() - 1.0).abs() < 0.03, "and has its range");
    }
}
