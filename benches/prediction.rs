//! Holds the cost report against real runs and against SimGrid, and prints its errors.

mod harness;
#[path = "../tests/paper.rs"]
mod paper;

use harness::{Job, example, fixture, has_lab, median, peak_megabytes, row, scratch};
use serde_json::Value;
use std::time::Instant;

fn main() {
    harness::run(&[
        ("real", || on_one_host(&ONE_HOST)),
        ("programs", || on_one_host(&PROGRAMS)),
        ("cycles", cycles),
        ("sizes", sizes),
        ("memory", memory),
        ("lab", lab),
        ("neighbors", neighbors),
        ("pilot", pilot),
        ("sleeping", || sleeping("sleepy")),
        ("dear-fold", || sleeping("dear-fold")),
        ("dear-fold-unbalanced", || sleeping("dear-fold --balance off")),
        ("simgrid", simgrid),
        ("budget", budget),
    ]);
}

fn column(report: &Value, curve: &str, key: &str) -> Vec<f64> {
    let points = report[curve]["curve"].as_array().unwrap();
    points.iter().map(|point| point[key].as_f64().unwrap()).collect()
}

/// The largest relative difference between the prediction and another curve, in per cent.
fn worst_error(report: &Value, curve: &str, key: &str) -> f64 {
    let pairs = column(report, "predicted", key).into_iter().zip(column(report, curve, key));
    pairs.map(|(predicted, found)| 100.0 * (predicted / found - 1.0).abs()).fold(0.0, f64::max)
}

/// Where a curve is highest, and how high.
fn peak(report: &Value, curve: &str) -> (f64, f64) {
    let points = column(report, curve, "workers").into_iter().zip(column(report, curve, "speedup"));
    points.rev().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

fn listed(counts: impl IntoIterator<Item = usize>) -> String {
    let counts = std::collections::BTreeSet::from_iter(counts);
    Vec::from_iter(counts.iter().map(usize::to_string)).join(",")
}

/// Each example, its size, and iterations for about half a second.
const ONE_HOST: [(&str, &str, u32); 7] = [
    ("jacobi", "--n 1500 --eps 1e-300", 90),
    ("jacobi", "--n 5000", 70),
    ("gravity", "--n 300000", 2500),
    ("gravity", "--n 10000000", 50),
    ("median", "--n 1000000", 1000),
    ("kmeans", "--n 300000 --k 24", 40),
    ("logistic", "--n 100000", 200),
];

const PROGRAMS: [(&str, &str, u32); 6] = [
    ("krylov", "--n 1000000", 60),
    ("krylov", "--n 250000 --method gmres", 90),
    ("als", "--users 100000 --items 10000 --eps 1e-300", 8),
    ("gray_scott", "--n 192", 30),
    ("graph", "--n 500000 --eps 1e-300", 30),
    ("graph", "--n 100000 --eps 1e-300", 200),
];

fn on_one_host(subjects: &[(&str, &str, u32)]) {
    let profile = scratch("local.toml");
    example("jacobi", "calibrate").with_file("--save", &profile).on_two_ranks().stdout();
    let mut errors = Vec::new();
    for &(name, size, iterations) in subjects {
        let run = example(name, size).and(&format!("--max-iters {iterations}"));
        let (on_ranks, in_process) =
            (run.clone().on_two_ranks(), |workers| run.clone().and(workers));
        // Each rank of a program is a worker.
        let ways = match PROGRAMS.iter().any(|program| program.0 == name) {
            true => [("--workers 1", in_process("--workers 1")), ("mpirun -n 2", on_ranks)],
            false => [("mpirun -n 2", on_ranks), ("--workers 2", in_process("--workers 2"))],
        };
        let cost = example(name, "cost --measure --measure-time 2s --at 1,2").and(size);
        let round = |_| {
            let report = cost.clone().with_file("--machine", &profile).json();
            (
                column(&report, "predicted", "seconds"),
                ways.each_ref().map(|(_, run)| run.iteration_seconds()),
            )
        };
        let rounds: Vec<_> = (0..9).map(round).collect();
        for (index, (way, _)) in ways.iter().enumerate() {
            let predicted = median(rounds.iter().map(|(predicted, _)| predicted[index]));
            let real = median(rounds.iter().map(|(_, real)| real[index]));
            errors.push(error_row(&format!("{name} {size}, {way}"), predicted, real));
        }
    }
    row("median error, %", median(errors), "<= 5", "");
}

fn error_row(what: &str, predicted: f64, real: f64) -> f64 {
    error_within(15, what, predicted, real)
}

fn error_within(target: u32, what: &str, predicted: f64, real: f64) -> f64 {
    let error = 100.0 * (predicted / real - 1.0).abs();
    let detail = format!("predicted {:.3} ms, real {:.3} ms", 1e3 * predicted, 1e3 * real);
    row(&format!("{what}: error, %"), error, &format!("<= {target}"), &detail);
    error
}

/// Methods of several passes that sleep, booked by `--measure` and by a pilot on a wrong profile.
fn cycles() {
    let runs = scratch("cycles.json");
    for name in ["rota", "tenth", "nested"] {
        let program = |command: &str| fixture(name).and(command).and("--micros 2000");
        let pilot = program("sweep --machine tornado-susu --master-works --at 1,3");
        pilot.with_file("--save", &runs).on_ranks(4).stdout();
        for ranks in [2, 4, 8, 16, 32] {
            let cost = program("cost --nodes 1 --threads 1 --cores-per-node 32 --at 1")
                .and(&format!("--ranks-per-node {ranks}"));
            let real =
                program("--master-works --iterations 30").on_ranks(ranks).iteration_seconds();
            let measured = cost.clone().and("--measure --machine infiniband-100g");
            let piloted = cost.and("--machine tornado-susu").with_file("--runs", &runs);
            let piloted = if name == "nested" { piloted.and("--measure") } else { piloted };
            for (way, cost) in [("measured", measured), ("piloted", piloted)] {
                let booked = cost.json()["booking"]["seconds"].as_f64().unwrap();
                error_within(10, &format!("{name} on {ranks} ranks, {way}"), booked, real);
            }
        }
    }
}

/// The memory and the halo at 256, from small runs and from a whole one.
fn sizes() {
    let file = scratch("sizes.rss");
    for block in ["", "--block 16"] {
        let cost =
            example("gray_scott", "cost --n 256 --measure --measure-memory 2GB --at 1").and(block);
        let (whole, fitted) = (cost.clone().json(), cost.and("--sizes n=32,48,64").json());
        example("gray_scott", "--n 256 --steps 4 --workers 1").and(block).weighed(&file).stdout();
        let memory = fitted["measurement"]["memory_bytes"].as_f64().unwrap();
        row(
            &format!("memory {block} against the real peak: error, %"),
            100.0 * (memory / (1e6 * peak_megabytes(&file)) - 1.0).abs(),
            "<= 15",
            "",
        );
        let halos = |report: &Value| report["halo"]["by_workers"].as_array().unwrap().clone();
        for (whole, fitted) in halos(&whole).iter().zip(halos(&fitted)) {
            let ratio = fitted["bytes"].as_f64().unwrap() / whole["bytes"].as_f64().unwrap();
            row(
                &format!("  halo on {} against the counted one: error, %", whole["workers"]),
                100.0 * (ratio - 1.0).abs(),
                "<= 15",
                "",
            );
        }
    }
}

/// Each example, its flag of size, and two values of it.
const SIZED: [(&str, &str, [u64; 2]); 18] = [
    ("als", "--items 20000 --users", [200_000, 1_000_000]),
    ("cimmino", "--n", [2000, 5000]),
    ("conjugate_gradient", "--n", [4000, 10_000]),
    ("graph", "--n", [500_000, 3_000_000]),
    ("gravity", "--n", [5_000_000, 30_000_000]),
    ("gray_scott", "--n", [192, 384]),
    ("heat", "--n", [4000, 17_000]),
    ("jacobi", "--n", [4000, 10_000]),
    ("jacobi_map", "--n", [4000, 10_000]),
    ("jacobi_minimal", "--n", [4000, 10_000]),
    ("kmeans", "--n", [3_000_000, 15_000_000]),
    ("krylov", "--n", [1_000_000, 8_000_000]),
    ("lasso", "--n", [500_000, 2_000_000]),
    ("lbfgs", "--n", [500_000, 2_000_000]),
    ("logistic", "--n", [500_000, 2_000_000]),
    ("median", "--n", [20_000_000, 100_000_000]),
    ("mixture", "--n", [3_000_000, 15_000_000]),
    ("sparse_cg", "--n", [2_000_000, 25_000_000]),
];

fn memory() {
    let file = scratch("memory.rss");
    for (name, flag, size) in
        SIZED.into_iter().flat_map(|(name, flag, sizes)| sizes.map(|size| (name, flag, size)))
    {
        let program = |command: &str| {
            example(name, command).and(&format!("{flag} {size} --master-works --threads 2"))
        };
        let budget = if ["als", "graph", "gray_scott", "krylov"].contains(&name) {
            "--measure-memory 8GB --measure-time 10s"
        } else {
            "--measure-time 2s"
        };
        let report =
            program("cost --measure --machine infiniband-100g --nodes 1 --ranks-per-node 1 --at 1")
                .and(budget)
                .json();
        let sbatch = report["booking"]["sbatch"].as_str().unwrap();
        let asked =
            sbatch.split(' ').find_map(|word| word.strip_prefix("--mem=")?.strip_suffix('M'));
        let asked = asked.unwrap().parse::<f64>().unwrap() * 1.048_576;
        program("--iterations 4").weighed(&file).on_ranks(1).stdout();
        let (peak, list) =
            (peak_megabytes(&file), report["memory"]["bytes"].as_f64().unwrap() / 1e6);
        row(
            &format!("{name} {flag} {size}: --mem over the peak"),
            asked / peak,
            ">= 1",
            &format!("{peak:.0} MB"),
        );
        row(
            "  the list over the peak",
            list / peak,
            "<= 1.5",
            &report["memory"]["source"].to_string(),
        );
    }
}

/// 512 KiB each way, predicted from one calibration on other hosts.
fn lab() {
    if !has_lab() {
        return;
    }
    let profile = scratch("lab.toml");
    fixture("farmed calibrate").with_file("--save", &profile).in_lab(2, 2, "").stdout();
    for (hosts, ranks) in [(8, 1), (12, 1), (16, 1), (4, 4)] {
        let workers = hosts * ranks - 1;
        for (name, schedule) in [("farmed", "tree"), ("farmed", "auto"), ("replicated", "auto")] {
            let problem = format!("--n 65536 --len {workers} --schedule {schedule}");
            let cost = fixture(name)
                .and("cost")
                .and(&problem)
                .and(&format!("--ranks-per-node {ranks} --at {workers}"));
            let predicted =
                column(&cost.with_file("--machine", &profile).json(), "predicted", "seconds")[0];
            let run = fixture(name).and(&problem).and("--max-iters 9").in_lab(hosts, ranks, "");
            let real = median([(); 3].map(|()| run.number()));
            error_row(&format!("{hosts} x {ranks}, {name}, {schedule}"), predicted, real);
        }
    }
}

/// Both examples of `published`, measured on one host and run on many. The prediction gives each
/// host a core, which the lab does only for two. On the slow links its cores are mostly idle.
fn neighbors() {
    if !has_lab() {
        return;
    }
    let profile = scratch("lab.toml");
    for (megabits, sizes, counts) in [(100, [2000, 262_144], [2, 8]), (20, [1000, 64_000], [8, 16])]
    {
        example("heat", "calibrate")
            .with_file("--save", &profile)
            .in_lab_at(megabits, 2, 1, "")
            .stdout();
        for (name, size) in ["heat", "sparse_cg"].into_iter().zip(sizes) {
            let program =
                |command: &str| example(name, command).and(&format!("--n {size} --master-works"));
            for hosts in counts {
                let cost = program("cost --measure --ranks-per-node 1")
                    .and(&format!("--at {}", hosts - 1));
                let predicted =
                    column(&cost.with_file("--machine", &profile).json(), "predicted", "seconds")
                        [0];
                let run = program("--iterations 100").in_lab_at(megabits, hosts, 1, "");
                let real = median([(); 3].map(|()| run.iteration_seconds()));
                error_row(
                    &format!("{name} --n {size}, {hosts} hosts, {megabits} Mbit/s"),
                    predicted,
                    real,
                );
            }
        }
    }
}

/// A wrong machine and wrongly declared work, corrected on 4 hosts and tested on more.
fn pilot() {
    if !has_lab() {
        return;
    }
    let runs = scratch("pilot.json");
    for (kind, problem) in [
        ("work", "--n 1 --micros 40000"),
        ("messages", "--n 65536 --micros 0"),
        ("both", "--n 32768 --micros 12000"),
    ] {
        let program = |command: &str| fixture("misdeclared").and(command).and(problem);
        let sweep = program("sweep --machine ethernet-10g --measure-time 1s");
        sweep.with_file("--save", &runs).in_lab(4, 1, "").stdout();
        for hosts in [8, 16] {
            let cost =
                program("cost --machine ethernet-10g --threads 1").and(&format!("--nodes {hosts}"));
            let rough = cost.clone().and("--ranks-per-node 1").json()["booking"]["seconds"].clone();
            let booking = &cost.with_file("--runs", &runs).json()["booking"];
            let [booked, low, high] = ["/seconds", "/seconds_range/0", "/seconds_range/1"]
                .map(|pointer| booking.pointer(pointer).unwrap().as_f64().unwrap());
            let run = program("--master-works --max-iters 9").in_lab(hosts, 1, "");
            let real = median([(); 3].map(|()| run.number()));
            error_row(&format!("{kind}, {hosts} hosts"), booked, real);
            let place = if (low..=high).contains(&real) { "inside" } else { "OUTSIDE" };
            let detail = format!("the real time is {place}; before the pilot, {rough} s");
            row("  the slow end of the range over the quick one", high / low, "<= 3", &detail);
        }
    }
}

/// `subject` is a fixture whose hooks sleep, and its flags.
fn sleeping(subject: &str) {
    let (name, flags) = subject.split_once(' ').unwrap_or((subject, ""));
    let sleepy = |arguments: &str| Job::json(fixture(name).and(arguments).and(flags));
    let chosen = sleepy("cost --measure --machine infiniband-100g")["predicted"]["peak_workers"]
        .as_u64()
        .unwrap();
    let tried =
        [1, 2, 3, 4, 6, 8, 12, 16, 24, 31, 32, 40, 47, 48, 56, 63, 64, 80, 96, 112, 127, 128];
    let report =
        sleepy(&format!("sweep --at {}", listed(tried.into_iter().chain([chosen as usize]))));
    row(
        "worst error in time, K up to 128, %",
        worst_error(&report, "measured", "seconds"),
        "<= 10",
        "",
    );
    row("worst error in speedup, %", worst_error(&report, "measured", "speedup"), "<= 10", "");
    let (best, highest) = peak(&report, "measured");
    let at = column(&report, "measured", "workers")
        .iter()
        .position(|workers| *workers == chosen as f64)
        .unwrap();
    let reached = column(&report, "measured", "speedup")[at] / highest;
    let detail = format!("predicted peak at {chosen}; measured {highest:.2} at {best}");
    row("speedup at the predicted peak, % of the best", 100.0 * reached, ">= 97", &detail);
}

fn simgrid() {
    for experiment in paper::EXPERIMENTS {
        let paper::Experiment { example: name, n, k_bsf, k_test, .. } = experiment;
        let cost = example(name, &experiment.arguments()).and("--schedule tree");
        let predicted = Job::json(cost.clone())["predicted"].clone();
        let ours = predicted["peak_workers"].as_u64().unwrap() as usize;
        let ladder = (0..=9).flat_map(|power| [1 << power, (2 << power) - 1, (3 << power) - 1]);
        let counts = ladder.chain([k_test, ours, n]).filter(|workers| *workers <= n.min(512));
        let report = Job::json(cost.and(&format!("--simulate --at {}", listed(counts))));
        let ((simulated, speedup), recommended) =
            (peak(&report, "simulated"), &predicted["recommended_workers"]);
        let detail = format!(
            "K_test {k_test}, K_BSF {k_bsf} ({:.1}x), predicted {ours} ({:.1}x), recommended \
             {recommended}, simulated {simulated} ({speedup:.1}x)",
            report["peak_speedup"].as_f64().unwrap(),
            predicted["peak_speedup"].as_f64().unwrap(),
        );
        row(
            &format!("{name}, n = {n}: worst error, %"),
            worst_error(&report, "simulated", "seconds"),
            "<= 5",
            &detail,
        );
    }
}

fn budget() {
    let (file, started) = (scratch("measure.rss"), Instant::now());
    example("jacobi", "cost --measure --n 200000").weighed(&file).stdout();
    row("cost --measure of a 320 GB matrix: seconds", started.elapsed().as_secs_f64(), "<= 20", "");
    row("peak MB", peak_megabytes(&file), "<= 1000", "");
    let started = Instant::now();
    fixture("counts cost --measure --n 10000000000").stdout();
    let seconds = started.elapsed().as_secs_f64();
    row("cost --measure of a weighted list of 1e10: seconds", seconds, "<= 5.5", "the budget is 5");
}
