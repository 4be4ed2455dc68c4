//! Runs that blow up, stick or are cut short say so.

use crate::process::{BACKENDS, Folder, example, fixture, signal, wait_until};

#[test]
fn a_nan_gets_one_warning_wherever_it_is() {
    for &backend in BACKENDS {
        for (run, code, place) in [
            ("beads", 0, "in the local values"),
            ("spoilt --max-iters 5", 3, "in variable 2 of those given to `next`"),
            ("spoilt --last 4", 0, "in what `next` was given"),
        ] {
            let ended = fixture(run).on(backend, 3).exits(code).says(place);
            assert_eq!(ended.stderr.matches("NaN").count(), 1);
        }
    }
    assert!(!fixture("beads --max-iters 50").exits(3).stderr.contains("NaN"));
}

#[test]
fn a_nan_is_found_while_the_run_goes_on() {
    for run in ["beads --endless --workers 2", "spoilt --workers 1"] {
        let running = fixture(run).start();
        wait_until(|| running.stderr().contains("there is a NaN"));
    }
}

#[test]
fn a_stall_names_the_rank_that_is_stuck_and_none_that_waits_for_it() {
    for &backend in BACKENDS {
        let run = fixture("faulty --stuck --stall-after 1s --balance off").on(backend, 4);
        run.exits(1).says("the job is waiting for rank 1, which");
    }
    fixture("paced --steps 6 --pause-ms 300 --stall-after 1s --workers 1").exits(0);
}

#[test]
#[cfg(feature = "mpi")]
fn a_stall_names_a_rank_of_a_program_and_one_that_is_stopped() {
    fixture("spoilt --stuck --stall-after 1s")
        .on_ranks(3)
        .exits(1)
        .says("waiting for rank 2, which");
    for stopped in [0, 3] {
        let running = fixture("beads --endless --stall-after 2s").on_ranks(4).start();
        wait_until(|| running.stderr().contains("there is a NaN"));
        signal("STOP", rank_of(&running, stopped));
        running.exits(1).says(&format!("waiting for rank {stopped}, which"));
    }
}

#[cfg(feature = "mpi")]
fn rank_of(job: &crate::process::Running, rank: usize) -> u32 {
    let has_it = |id: &u32| {
        let variables = std::fs::read(format!("/proc/{id}/environ")).unwrap();
        String::from_utf8_lossy(&variables).contains(&format!("OMPI_COMM_WORLD_RANK={rank}\0"))
    };
    job.children().into_iter().find(has_it).unwrap()
}

#[test]
#[cfg(feature = "mpi")]
fn a_rank_without_a_share_passes_its_signal_on() {
    let running = example("gravity --n 2 --until 1e18").on_ranks(4).start();
    wait_until(|| running.stderr().contains("so far"));
    signal("USR1", rank_of(&running, 3));
    running.exits(75).says("stopped by a signal");
}

#[test]
fn a_signal_in_a_long_map_is_heard_and_sigterm_ends_a_run_that_has_nothing_to_save() {
    let running = fixture("spoilt --stuck --workers 2").start();
    wait_until(|| running.stderr().contains("at the last element"));
    signal("USR1", running.id());
    wait_until(|| running.stderr().contains("has heard a signal"));
    signal("TERM", running.id());
    running.exits(75).says("no checkpoint to write");
}

#[test]
fn a_checkpoint_beyond_the_limit_on_files_is_a_warning() {
    let folder = Folder::new();
    let run = example("jacobi --n 3000 --workers 1 --max-iters 2 --checkpoint-every 1ms");
    run.file("--checkpoint", folder.path("saved")).limited("-f 8").exits(3).says("the run goes on");
}

#[test]
fn long_values_after_empty_ones_are_saved_resumed_and_written_in_little_memory() {
    let folder = Folder::new();
    let saved = folder.path("saved");
    for layout in ["--workers 2", "--workers 1 --threads 3"] {
        let run = fixture("ragged").args(layout);
        let plain = run.clone().start().peak_bytes();
        for more in [
            run.clone().file("--checkpoint", &saved),
            run.clone().file("--resume", &saved),
            run.args("--read 5200"),
        ] {
            assert!(more.start().peak_bytes() < plain + 32e6, "{layout}");
        }
    }
    let sum: u64 = (5000..5200).sum();
    fixture("ragged --read 5200 --threads 3")
        .file("--resume", saved)
        .exits(0)
        .prints(&sum.to_string());
}

#[test]
fn check_tells_the_order_of_a_list_from_that_of_a_map() {
    fixture("unordered check").exits(0);
    fixture("unordered check --lists").exits(1).prints("compute gave");
}

#[test]
fn a_drive_that_is_cut_short_without_a_keep_warns() {
    fixture("careless --iterations 3").exits(0).says("has not called `keep`");
    assert!(!fixture("careless").exits(0).stderr.contains("keep"));
}

#[test]
fn paths_and_sizes_are_tried_before_the_work() {
    let folder = Folder::new();
    for name in ["heat --eps 1e-300", "gravity --until 1e18", "krylov"] {
        example(name).args("--out /proc/out.csv").exits(1).says("hook `setup`").says("can't write");
    }
    let saving = fixture("beads").file("--checkpoint", folder.path("saved"));
    saving.file("--summary", folder.path("./saved")).exits(1).says("that is the checkpoint");
    fixture("beads --endless --time-limit 10ms --summary /dev/full")
        .exits(75)
        .says("can't write the summary");
    example("heat --n 18446744073709551615").exits(1).says("may have at most");
    example("gravity --n 3000000000 --workers 1000000000").exits(2).says("use fewer workers");
}
