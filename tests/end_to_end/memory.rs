//! The memory that is booked, beside the real peak of a run.

use crate::process::{Program, example, fixture, number};
use serde_json::Value;

const ONE_RANK: &str = "--nodes 1 --ranks-per-node 1 --threads 1 --machine infiniband-100g --at 1";
/// The program itself, with its libraries.
const BARE_BYTES: f64 = 20e6;

/// `start` makes the program with a command.
fn booked(start: &dyn Fn(&str) -> Program, flags: &str) -> Value {
    start("cost --measure --measure-time 300ms").args(ONE_RANK).args(flags).json()
}

/// The booking holds the run's peak even without what `--mem` adds for each rank.
#[track_caller]
fn assert_holds(start: &dyn Fn(&str) -> Program, flags: &str, iterations: u64) {
    let report = booked(start, flags);
    let run = start("--workers 1").args(flags).args(&format!("--iterations {iterations}"));
    let peak = run.start().peak_bytes();
    let (bytes, list) =
        (number(&report, "/booking/bytes_per_node"), number(&report, "/memory/bytes"));
    assert!(
        1.1 * bytes + BARE_BYTES >= peak && list <= 1.5 * peak,
        "{flags}: {bytes} and {list} for {peak}"
    );
}

fn named(name: &str) -> impl Fn(&str) -> Program {
    move |command| fixture(name).args(command)
}

#[test]
fn zeros_that_nothing_has_touched_yet_are_counted() {
    assert_holds(&|command| example("heat").args(command), "--n 3000", 3);
    let cost = example("heat cost --n 100000 --measure --measure-time 200ms --nodes 1");
    cost.args("--memory-per-node 100GB").exits(1).says("does not fit");
}

#[test]
fn the_places_of_neighbours_are_counted() {
    assert_holds(&|command| example("sparse_cg").args(command), "--n 1000000", 3);
}

#[test]
fn values_that_grow_are_followed_until_they_stop() {
    assert_holds(&named("basis"), "--n 200000 --most 60", 70);
    assert_holds(&named("hoard"), "--n 1000 --words 10000 --columns 40 --table 5000000", 50);
    let endless =
        |flags: &str| booked(&named("basis"), &format!("--n 100000 --most 1000000000 {flags}"));
    assert!(endless("")["notes"].to_string().contains("still growing"));
    assert!(number(&endless("--iterations 50000"), "/memory/bytes") >= 1e5 * 5e4 * 8.0);
}

#[test]
fn what_a_program_keeps_between_passes_is_on_every_rank() {
    let cost = fixture("hoard cost --n 1000 --table 5000000 --measure --measure-time 100ms --at 1");
    let report = cost.args("--nodes 4 --ranks-per-node 3").json();
    assert!((120e6..130e6).contains(&number(&report, "/booking/bytes_per_node")), "{report:#}");
}

#[test]
fn a_side_job_that_collects_is_counted_whether_or_not_it_is_met() {
    for steps in [2, 1_000_000] {
        let cost = fixture("gatherer cost --measure --measure-time 300ms --n 100000000 --at 1");
        let report =
            cost.args(&format!("--steps {steps} --nodes 8 --machine infiniband-100g")).json();
        assert!(number(&report, "/booking/bytes_per_node") >= 6.4e9, "{report:#}");
    }
    assert_holds(&named("gatherer"), "--n 2000000 --steps 1", 2);
}

#[test]
fn what_load_holds_only_while_it_runs_is_counted() {
    assert_holds(&named("digest"), "--each 1000000 --file 0", 1);
    assert_holds(&named("digest"), "--each 1 --file 10000000", 1);
}

#[test]
fn measuring_stays_within_its_memory() {
    for cost in [
        example("heat cost --n 32768"),
        fixture("basis cost --n 100000 --first 200000"),
        fixture("digest cost --each 5000000 --file 0"),
    ] {
        let cost = cost.args("--measure --measure-time 1s --measure-memory 100MB --at 1 --t-c 1");
        let peak = cost.limited("-v 1000000").start().peak_bytes();
        assert!(peak < 100e6 + BARE_BYTES, "{peak}");
    }
}

#[test]
fn the_larger_of_a_declaration_and_a_measurement_is_booked() {
    let memory = |run: &str| {
        let report = fixture(run).args("--measure --measure-time 100ms --at 1").json();
        assert!(report["notes"].to_string().contains("The larger is booked"), "{report:#}");
        (number(&report, "/memory/bytes"), report["memory"]["source"].clone())
    };
    assert_eq!(memory("boastful cost --declared 1e8"), (1e8, "declared".into()));
    assert_eq!(memory("boastful cost --declared 1e3"), (8e6, "measured".into()));
}
