//! Runs whose loop the `drive` hook owns.

use crate::process::{BACKENDS, Folder, column, fixture, number};

#[test]
fn its_result_is_the_runs_and_each_evaluation_is_an_iteration() {
    for &backend in BACKENDS {
        fixture("bisection")
            .on(backend, 3)
            .exits(0)
            .prints("31 below 901")
            .says("after 14 iterations");
    }
    fixture("bisection --wanted 101")
        .exits(1)
        .says("hook `drive` failed")
        .says("there are too few");
}

#[test]
fn limits_and_failures_end_the_run_whatever_becomes_of_the_error() {
    for errors in ["wrap", "swallow", "unwrap", "retry"] {
        for &backend in BACKENDS {
            let run = fixture("bisection --errors").arg(errors);
            // The fifth point, 512, is only tried.
            run.clone().args("--max-iters 5").on(backend, 2).exits(3).prints("32 below 1024");
            run.args("--panic-at 2048")
                .on(backend, 1)
                .exits(1)
                .says("hook `prepare` panicked on rank 1 in iteration 3");
        }
    }
    fixture("bisection --max-iters 0").exits(3).prints("100 below 16384");
}

#[test]
fn a_checkpoint_holds_the_state_last_kept() {
    let folder = Folder::new();
    let saving = fixture("bisection").file("--checkpoint", folder.path("saved"));
    let resuming = saving.clone().file("--resume", folder.path("saved"));
    saving.args("--max-iters 5").exits(3);
    resuming.clone().args("--max-iters 0").exits(3).prints("below 1024");
    assert_eq!(resuming.clone().args("--time-limit 1ms --pause-ms 20").exits(75).stdout, "");
    let [finished, again] = [(); 2].map(|()| resuming.clone().summary(0)["iterations"].clone());
    assert_eq!(finished, again);
    resuming.exits(0).prints("31 below 901");
}

#[test]
fn it_is_checked_measured_and_swept() {
    fixture("bisection check").exits(0).prints("Tried 4 states");
    // A sleep is never short.
    let report =
        fixture("bisection sweep --pause-ms 5 --at 2 --measure-time 300ms --machine ethernet-10g")
            .json();
    assert!(number(&report, "/params/t_p") >= 5e-3 && report["measurement"]["prepare"].is_object());
    assert!(column(&report["measured"]["curve"], "seconds")[0] >= 5e-3);
}
