//! `check` catches each broken promise, and raises no false alarm.

use crate::process::{example, fixture};

#[test]
fn each_fault_is_caught_with_a_counterexample_and_nothing_else_is_blamed() {
    for (name, claims, shown) in [
        ("subtraction", &["fold is associative"][..], "fold(a, fold(b, c)) = "),
        ("averaging", &["fold is associative"], "from elements 2..3"),
        ("last-wins", &["fold is commutative"], "fold(b, a) = "),
        ("overwriting", &["accumulate equals map then fold"], "map then fold = "),
        (
            "local-indices",
            &["load gives the same elements however the list is cut"],
            "from load(1..2)",
        ),
        ("positional", &["fold is elementwise"], "a slice at a time = "),
        ("unsaved", &["local values survive the wire"], "as a checkpoint restores it"),
        ("uneven", &["fold is elementwise"], " items, and "),
        ("late-job", &["job 1: fold is associative"], "fold(fold(a, b), c) = "),
        ("weightless", &["weights are finite and not negative"], "element 0 weighs -inf"),
        ("forgetful", &["partials survive the wire"], "count: 0"),
        (
            "miscounted",
            &["cost(len = n + 1) matches reality", "cost(reply_bytes = 16) matches reality"],
            "declared 16, found 8",
        ),
    ] {
        let ended = fixture(name).arg("check").exits(1).prints(shown);
        assert_eq!(
            Vec::from_iter(ended.stdout.lines().filter_map(|line| line.strip_prefix("FAILED  "))),
            claims
        );
    }
}

#[test]
fn a_job_that_is_never_reached_is_named() {
    fixture("late-job check --n 50").exits(0).prints("NOT TESTED: job 1");
}

#[test]
fn a_law_that_could_not_be_tried_is_not_called_ok() {
    let ended =
        fixture("subtraction check --n 2").exits(0).prints("NOT TESTED: fold is associative");
    assert!(!ended.stdout.contains("ok      fold"));
}

#[test]
fn sound_algorithms_pass() {
    for name in ["single", "plain", "words", "affine"] {
        fixture(name).arg("check").exits(0).prints("ok      fold is associative");
    }
}

#[test]
fn every_example_passes() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let names = files
        .filter_map(|file| Some(file.ok()?.file_name().to_str()?.strip_suffix(".rs")?.to_owned()));
    let names = Vec::from_iter(names.filter(|name| cfg!(feature = "ecosystem") || name != "lbfgs"));
    assert!(names.len() >= 9);
    for name in names {
        example(&name).arg("check").exits(0).prints("ok ");
    }
}
