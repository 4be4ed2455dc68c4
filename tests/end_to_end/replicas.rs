//! Under `replicated` every rank computes, and all end together or say why they can't.

use crate::process::{BACKENDS, Folder, column, fixture};

#[test]
fn jobs_take_their_turns_on_every_rank() {
    let sum: u64 = (0..40).map(|step| if step % 3 == 2 { 25 } else { step * 325 }).sum();
    for &backend in BACKENDS {
        for (flags, schedule) in [("", "doubling"), ("--schedule tree", "tree")] {
            let ended = fixture("counter").args(flags).on(backend, 4).exits(0);
            ended.says(&format!("schedule: {schedule} on 1 host")).prints(&format!("[40, {sum}]"));
        }
    }
}

#[test]
fn ranks_that_disagree_end_the_job_and_check_foresees_it() {
    for (hook, matter) in
        [("compute", "the state"), ("stop", "whether to stop"), ("when", "which job comes next")]
    {
        for &backend in BACKENDS {
            let run = fixture("counter --fickle").arg(hook).on(backend, 12);
            run.exits(1).says(&format!("disagree on {matter}")).says("remove `replicated`");
        }
        let check = fixture("counter check --fickle").arg(hook).exits(1);
        check
            .prints("FAILED  compute, stop, when and to_broadcast")
            .prints(&format!("{hook} gave"));
    }
    fixture("counter check").exits(0).prints("ok      compute, stop, when and to_broadcast");
}

#[test]
fn limits_stop_every_rank_and_the_run_resumes_to_the_same_bits() {
    let run = fixture("plain-replicas --reproducible --steps 300");
    let unbroken = fixture("plain --reproducible --steps 300").exits(0).stdout;
    for &backend in BACKENDS {
        let folder = Folder::new();
        let saving = run.clone().file("--checkpoint", folder.path("saved"));
        let resuming = saving.clone().file("--resume", folder.path("saved"));
        saving.args("--max-iters 0").on(backend, 2).exits(3);
        assert_eq!(
            resuming.clone().args("--max-iters 7").on(backend, 3).summary(3)["iterations"],
            7
        );
        resuming.clone().args("--pause-ms 20 --time-limit 50ms").on(backend, 5).exits(75);
        assert_eq!(resuming.on(backend, 4).exits(0).stdout, unbroken);
    }
}

#[test]
fn a_sweep_times_replicas() {
    for &backend in BACKENDS {
        let sweep = fixture("counter sweep --measure-time 100ms --at 1,3 --machine ethernet-10g");
        let report = if backend == BACKENDS[0] { sweep } else { sweep.on_ranks(4) }.json();
        assert_eq!(column(&report["measured"]["curve"], "workers"), [1.0, 3.0]);
        assert_eq!(report["predicted"]["schedule"], "doubling");
    }
}
