//! The report on methods of several passes. A sleep is never short, so the bounds on times hold
//! however busy the machine is. How close they come is for the prediction benchmark.

use crate::process::{
    BACKENDS, Backend, Folder, Program, assert_close, column, example, fixture, number, program,
};
use serde_json::{Value, json};

const QUICKLY: &str = "--machine infiniband-100g --threads 1 --ranks-per-node 1 --measure-time 1s";

fn measured(name: &str, flags: &str) -> Value {
    fixture(name).args("cost --measure --nodes 8 --at 1").args(QUICKLY).args(flags).json()
}

fn says(report: &Value, words: &str) -> bool {
    report["notes"].to_string().contains(words)
}

fn visits(report: &Value) -> Vec<f64> {
    column(&report["passes"], "visits")
}

#[test]
fn jobs_that_take_turns_are_added_up_and_one_that_never_runs_is_named() {
    let report = measured("rota", "");
    assert_close(&visits(&report), &[1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0, 0.0], 0.04);
    let passes = &report["passes"];
    assert_eq!(column(passes, "bytes")[..3], [16.0, 16.0, 40.0]);
    assert!(passes[1]["name"] == "job 1" && passes[1]["line"] == "tests/fixture/cyclic.rs:21");
    let seconds = column(passes, "seconds");
    assert!(seconds.iter().zip([1.0, 4.0, 2.0]).all(|(seconds, units)| *seconds >= units * 6.4e-3));
    let work: f64 =
        seconds.iter().zip(visits(&report)).map(|(seconds, visits)| seconds * visits).sum();
    assert_close(&[work], &[number(&report, "/measurement/work/mean")], 1e-9);
    assert!(number(&report, "/booking/seconds") >= work / 8.0);
    assert!(says(&report, "job 3, at tests/fixture/cyclic.rs:25, was never met"));
    assert!(says(&fixture("rota cost").json(), "leave the other jobs out"));
}

#[test]
fn what_drive_does_now_and_then_is_counted_when_measuring_and_in_a_pilot() {
    assert!(number(&measured("tenth", "--micros 200"), "/params/t_p") >= 1.5e-3);
    let folder = Folder::new();
    let sweep = fixture("tenth sweep --micros 200 --at 8")
        .args("--machine ethernet-10g --measure-time 50ms");
    sweep.file("--save", folder.path("runs")).exits(0);
    let cost = fixture("tenth cost --nodes 64 --threads 1").file("--runs", folder.path("runs"));
    assert!(number(&cost.json(), "/booking/seconds") >= 1.5e-3);
}

#[test]
fn a_program_has_a_row_for_each_line_and_the_limit_is_named() {
    let report = measured("nested", "--micros 200");
    assert_eq!(visits(&report), [1.0, 3.0]);
    let (passes, k_bsf) = (&report["passes"], number(&report, "/k_bsf"));
    assert_eq!(passes[0]["name"], "tests/fixture/cyclic.rs:72");
    // The total, and the one row that a share of the columns reads from the next.
    assert_eq!(column(passes, "bytes"), [0.0, 16.0]);
    assert!(
        number(passes, "/0/seconds") >= 64.0 * 2e-4 && number(passes, "/1/seconds") >= 32.0 * 2e-4
    );
    assert!(number(&report, "/params/t_p") >= 1e-3 && k_bsf == 64.0, "{report:#}");
    let text = fixture("nested cost --measure --nodes 32 --micros 500").args(QUICKLY).exits(0);
    text.prints("What limits the scaling is tests/fixture/cyclic.rs:74")
        .prints("the undivided work after it");
}

#[test]
fn a_sweep_ends_though_the_main_job_runs_only_once() {
    for &backend in BACKENDS {
        let sweep = fixture("prelude sweep --at 2 --measure-time 100ms --machine ethernet-10g");
        let report = if backend == Backend::Mpi { sweep.on_ranks(3) } else { sweep }.json();
        assert_eq!(visits(&report), [0.0, 1.0]);
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn simgrid_adds_the_passes_up_too() {
    let report = measured("nested", "--simulate --at 4,32");
    let [predicted, simulated] =
        ["predicted", "simulated"].map(|key| column(&report[key]["curve"], "seconds"));
    assert_close(
        &Vec::from_iter(predicted.iter().zip(simulated).map(|(one, other)| one / other)),
        &[1.0; 3],
        0.01,
    );
}

fn halo(report: &Value, workers: usize) -> f64 {
    let points = report["halo"]["by_workers"].as_array().unwrap();
    number(points.iter().find(|point| point["workers"] == workers).unwrap(), "/bytes")
}

#[test]
fn what_links_and_messages_carry_is_counted_exactly() {
    let cost = |run: &str| example(run).args("--measure --measure-time 200ms --at 5").json();
    // A plane of 20² values from each side.
    let cube = cost("krylov cost --n 8000");
    assert_eq!([2, 4, 5].map(|workers| halo(&cube, workers)), [3200.0, 6400.0, 6400.0]);
    // A share has one block in eight, or 2 x 2 x 2. A face of 4² cells has two fields, and those
    // along z have a border. Each comes with its place, its side and three lengths.
    let faces = 4.0 * (16.0 * 16.0 + 4.0 + 1.0 + 4.0) + 2.0 * (16.0 * 36.0 + 4.0 + 1.0 + 4.0);
    let grid = cost("gray_scott cost --n 16 --block 4");
    assert_close(&[halo(&grid, 64), halo(&grid, 8) / 4.0], &[faces; 2], 12.0);
}

#[test]
fn a_program_that_does_not_fit_the_budget_says_so_at_once() {
    // Any of these would outlast the test, or its address space.
    for (run, excess) in [
        (example("gray_scott cost --n 4096"), "it declares 1.374 TB"),
        (fixture("hoard cost --n 100000000000"), "it needs at least 2.4 TB"),
        (fixture("hoard cost --n 1000000 --words 100000"), "it needs about"),
        (fixture("hoard cost --n 1000000 --words 100000 --loads"), "it needs about"),
        (fixture("hoard cost --n 1000000 --micros 1000"), "its first turn need"),
    ] {
        run.args("--measure").limited("-v 2000000").exits(1).says(excess).says("--sizes");
    }
    let sweep = fixture("hoard sweep --n 1000 --words 1000 --at 1 --machine ethernet-10g");
    assert!(sweep.args("--measure-memory 1MB").json()["measurement"].is_null());
}

#[test]
fn small_sizes_foretell_the_memory_and_the_surface_of_a_large_grid() {
    let cost = example("gray_scott cost --n 128 --measure --measure-time 100ms --at 1");
    let (real, fitted) = (cost.clone().json(), cost.args("--sizes n=32,48,64").json());
    let figures = |report: &Value| {
        [
            number(report, "/measurement/memory_bytes"),
            halo(report, 2),
            halo(report, 8),
            halo(report, 64),
        ]
    };
    let ratios = Vec::from_iter(
        figures(&fitted).into_iter().zip(figures(&real)).map(|(one, other)| one / other),
    );
    assert_close(&ratios, &[1.0; 4], 0.1);
}

#[test]
fn sizes_serve_the_attribute_too() {
    let cost = example("sparse_cg cost --n 1000000000 --measure --measure-time 200ms --at 1");
    let report = cost.clone().args("--sizes n=8000,27000,64000").json();
    assert_eq!(
        (number(&report, "/params/len"), &report["measurement"]["sizes"]),
        (1e9, &json!([8e3, 27e3, 64e3]))
    );
    assert_close(&[halo(&report, 2), halo(&report, 16)], &[8e6, 16e6], 1e3);
    for (sizes, mistake) in
        [("n=5", "two or more"), ("n=1,x", "two or more"), ("out=1,2", "numeric ones")]
    {
        cost.clone().arg("--sizes").arg(sizes).exits(2).says(mistake);
    }
}

#[test]
fn the_halo_of_a_periodic_grid_in_morton_order_is_that_of_its_cubes() {
    // The first is counted, and the second is estimated.
    for (bits, tolerance) in [(5, 0.0), (8, 0.15)] {
        let report = fixture(&format!(
            "morton cost --bits {bits} --measure --measure-time 2s --at 1 --t-c 1"
        ))
        .json();
        let plane = 8.0 * f64::from(1 << (2 * bits));
        let sides = [(2, 2.0), (8, 6.0 / 4.0), (64, 6.0 / 16.0)];
        assert_close(
            &sides.map(|(workers, planes)| halo(&report, workers) / (planes * plane)),
            &[1.0; 3],
            tolerance,
        );
    }
}

fn power_law(flags: &str) -> Program {
    fixture("power-law cost --measure --measure-time 2s --at 1 --nodes 1").args(flags)
}

#[test]
fn scattered_neighbours_behind_a_scanning_load_get_a_fair_sample_and_their_memory() {
    let report = power_law("--n 30000").json();
    let edges: usize = (1..=30_000).map(|node| 2 + 30_000 / node).sum();
    assert!(number(&report, "/measurement/sampled") > 1000.0, "{report:#}");
    assert!(number(&report, "/memory/bytes") > 8.0 * edges as f64);
    let few = fixture("sleepy cost --measure --measure-time 100ms --at 1").json();
    assert!(says(&few, "The sample has only") && number(&few, "/measurement/sampling_error") > 0.2);
}

#[test]
fn scaling_up_grows_a_scan_and_owns_up_to_the_halo() {
    let scaled = power_law("--n 1000 --scale-to 1000000").json();
    assert!(number(&scaled, "/booking/load_seconds") > 15.0, "{scaled:#}");
    let grid = example("sparse_cg cost --n 8000 --scale-to 8e9 --at 1").json();
    assert!(says(&grid, "grows as the surface does") && !says(&scaled, "surface"));
}

#[test]
fn a_load_under_a_lock_is_not_divided_among_threads() {
    let seconds = |flag| {
        let cost = power_law("--n 100 --scan-millis 100 --ranks-per-node 1 --threads 12");
        number(&cost.args(flag).json(), "/booking/load_seconds")
    };
    assert!(seconds("--locked") > 1.0 && seconds("") < 0.6);
}

#[test]
fn a_busy_machine_is_warned_of_and_widens_the_range() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let cpus = status.split("Cpus_allowed_list:").nth(1).unwrap().trim_start();
    let one_core = program("taskset").arg("-c").arg(cpus.split(['-', ',', '\n']).next().unwrap());
    let _rivals =
        [(); 2].map(|()| one_core.clone().args("sh -c").arg("while :; do :; done").start());
    let report = one_core
        .running(fixture(
            "holey cost --measure --measure-time 300ms --nodes 1 --threads 1 --ranks-per-node 1",
        ))
        .json();
    let slow_end =
        number(&report, "/booking/seconds_range/1") / number(&report, "/booking/seconds");
    assert!(says(&report, "This machine is busy") && slow_end > 1.8, "{report:#}");
}
