//! Uneven work, slow workers, and what balance costs an even list.

use crate::harness::{Job, example, fixture, has_lab, peak_megabytes, row, scratch};
use crate::{Baseline, Ours, race, ratio, subject};
use std::process::Command;

pub fn uneven() {
    for (name, size) in [("mandelbrot", "250000"), ("triangle", "6000")] {
        let [ours, rayon] = race([
            Ours(subject(&format!("{name} --n {size} --iterations 8"))),
            Baseline(subject(&format!("rayon-{name} {size} 8"))),
        ]);
        ratio(&format!("{name}, two cores: time over rayon's"), &ours, &rayon, "<= 1.05");
    }
    let mut rival = Command::new("taskset")
        .args(["--cpu-list", "1", "sh", "-c", "while :; do :; done"])
        .spawn()
        .unwrap();
    let [ours, rayon] = race([
        Ours(subject("gravity --n 10000000 --iterations 10")),
        Baseline(subject("rayon 10000000 10 2")),
    ]);
    rival.kill().and_then(|()| rival.wait()).unwrap();
    ratio("gravity, one core busy: time over rayon's", &ours, &rayon, "<= 1.1");
}

/// From the tenth iteration on.
fn settled_seconds(job: &Job) -> f64 {
    job.stdout().lines().find_map(|line| line.strip_prefix("settled: ")?.parse().ok()).unwrap()
}

pub fn sleeping() {
    let list = |workers: usize| {
        fixture(&format!(
            "lopsided-movable --n {} --micros 3000 --steps 19 --timed-after 9",
            32 * workers
        ))
    };
    let mut layouts = vec![
        ("8 threads", list(8).and("--workers 1 --threads 8")),
        ("16 ranks", list(16).and("--master-works").on_ranks(16)),
    ];
    layouts.extend(
        has_lab().then(|| ("4 hosts of 2", list(8).and("--master-works").in_lab(4, 2, ""))),
    );
    for (layout, job) in layouts {
        let even = settled_seconds(&job);
        for (case, flags, target) in [
            ("all work in a quarter", "--quarter 99", "<= 1.25"),
            ("one worker at a third", "--slow", "<= 1.25"),
            (
                "7 iterations after the quarter moves",
                "--quarter 12 --steps 24 --timed-after 19",
                "",
            ),
        ] {
            let seconds = settled_seconds(&job.clone().and(flags));
            row(
                &format!("{layout}, {case}"),
                seconds / even,
                target,
                &format!("{:.0} / {:.0} ms", 1e3 * seconds, 1e3 * even),
            );
        }
    }
}

pub fn even() {
    for (what, job) in [
        ("gravity, 1e6", example("gravity", "--n 1000000 --iterations 200")),
        ("gravity, 1e5", example("gravity", "--n 100000 --iterations 2000")),
        (
            "gravity, 1e5, 2 ranks",
            example("gravity", "--n 100000 --iterations 2000 --master-works").on_two_ranks(),
        ),
        ("jacobi, 3000", example("jacobi", "--n 3000 --iterations 60")),
    ] {
        let [auto, off] = race([Ours(job.clone()), Ours(job.and("--balance off"))]);
        ratio(&format!("{what}: time over --balance off"), &auto, &off, "<= 1.03");
    }
    for (what, job) in [
        ("gravity, 3000", example("gravity", "--n 3000 --iterations 50000 --until 1e9")),
        ("gravity, 30 000", example("gravity", "--n 30000 --iterations 10000 --until 1e9")),
        ("heat, 200 x 200", example("heat", "--n 200 --iterations 10000")),
    ] {
        let job = job.and("--workers 2");
        let [auto, off] = race([Ours(job.clone()), Ours(job.and("--balance off"))]);
        ratio(&format!("{what}: time over --balance off"), &auto, &off, "<= 1.15");
    }
    let path = scratch("summary.json");
    let job = example("gravity", "--n 2000000 --iterations 1000 --until 1e9 --master-works")
        .with_file("--summary", &path);
    let moves = [2, 3, 4].map(|ranks| {
        job.clone().on_ranks(ranks).stdout();
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(&path).unwrap()).unwrap()["moves"].as_f64().unwrap()
    });
    row(
        "moves in 1000 iterations, most of 2 to 4 ranks",
        moves.into_iter().fold(0.0, f64::max),
        "<= 1",
        &format!("{moves:?}"),
    );
}

pub fn indices() {
    let (size, peak) = ("10000000000", scratch("peak"));
    let ours = subject(&format!("samples --n {size} --iterations 1 --workers 1")).weighed(&peak);
    let (ours, by_loop) =
        (ours.iteration_seconds(), subject(&format!("loop-samples {size} 1")).number());
    row(
        "1e10 indices: time over a plain loop's",
        ours / by_loop,
        "<= 1.1",
        &format!("{ours:.1} / {by_loop:.1} s"),
    );
    row("peak MB", peak_megabytes(&peak), "<= 100", "");
}
