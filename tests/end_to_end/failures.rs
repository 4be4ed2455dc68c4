//! Every failure ends the whole job, with one message that names its cause.

use crate::process::{BACKENDS, example, fixture};
use std::process::Stdio;

#[track_caller]
fn fails(args: &str, message: &str) {
    for &backend in BACKENDS {
        let ended = fixture("faulty").args(args).on(backend, 2).exits(1).says("error: ");
        assert!(ended.stderr.contains(message) && ended.stdout.is_empty(), "{message}: {ended:#?}");
    }
}

#[test]
fn a_panic_in_any_hook_names_the_hook_the_rank_and_the_iteration() {
    for (hook, place) in [
        ("weight", "rank 0 before the first iteration"),
        ("load", "rank 2 before the first iteration"),
        ("init", "rank 0 before the first iteration"),
        ("to_broadcast", "rank 0 in iteration 3"),
        ("map", "rank 2 in iteration 3"),
        ("accumulate", "rank 2 in iteration 3"),
        ("fold", "rank 0 in iteration 3"),
        ("compute", "rank 0 in iteration 3"),
        ("stop", "rank 0 in iteration 3"),
        ("observe", "rank 0 in iteration 3"),
        ("output", "rank 0 after iteration 5"),
    ] {
        fails(
            &format!("--panic-in {hook}"),
            &format!("hook `{hook}` panicked on {place}: planted fault (at tests/"),
        );
    }
    // Every rank runs these, so any may be the one to speak.
    fails("--panic-in setup", "hook `setup` panicked on rank");
    fails("--panic-in len", "hook `len` panicked on rank");
}

#[test]
fn an_err_from_any_hook_ends_the_job() {
    for hook in ["setup", "len", "weight", "load", "init", "compute", "observe", "output"] {
        fails(&format!("--error-in {hook}"), &format!("hook `{hook}` failed on rank"));
    }
}

#[test]
fn a_broken_promise_is_named() {
    fails("--n 0", "the list is empty");
    fails("--trouble short-load", "it returned 12 elements for 13..26, which holds 13");
    fails("--trouble ragged", "can't fold vectors of unequal lengths, 1 and 2");
}

#[test]
fn a_failure_does_not_wait_for_a_worker_or_a_thread_that_is_busy() {
    fails("--panic-in map --stuck", "hook `map` panicked on rank 2 in iteration 3");
    for &backend in BACKENDS {
        let threaded = fixture("faulty --panic-in map --stuck --threads 2").on(backend, 1);
        threaded.exits(1).says("hook `map` panicked on rank 1 in iteration 3");
    }
}

#[test]
fn an_error_that_hits_all_of_thirteen_ranks_or_every_third_is_printed_once() {
    for &backend in BACKENDS {
        for args in [
            "faulty --panic-in map --trouble everywhere",
            "faulty --panic-in map --trouble scattered",
            "faulty --error-in setup",
        ] {
            fixture(args).on(backend, 13).exits(1).says("planted fault");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_under_stdout_is_an_error_and_no_panic() {
    for run in [example("kmeans --n 100"), example("median"), example("kmeans cost")] {
        let full = std::fs::File::create("/dev/full").unwrap();
        let ended = run.start_with(|_| full.into()).exits(1);
        assert!(!ended.says("can't write to standard output: No space").stderr.contains("panic"));
    }
}

#[test]
fn a_closed_stdout_is_no_panic() {
    let closed = |_| Stdio::from(std::io::pipe().unwrap().1);
    for (args, code) in [
        ("faulty", 0),
        ("affine --max-iters 1", 3),
        ("unwritten cost", 0),
        ("affine --help", 0),
        ("faulty --trouble chatty", 1),
    ] {
        let ended = fixture(args).start_with(closed).exits(code);
        assert!(!ended.stderr.contains("panic"), "{ended:#?}");
    }
}

#[cfg(feature = "mpi")]
mod between_processes {
    use crate::process::{Folder, Program, fixture, mpirun};

    fn pair(first: Program, second: Program) -> Program {
        mpirun().launching(2, first).arg(":").launching(1, second)
    }

    #[test]
    fn a_killed_worker_ends_the_job() {
        let ended = fixture("faulty --trouble killed --stuck").on_ranks(3).start().wait();
        assert_ne!(ended.code, Some(0));
        ended.says("exited on signal 9");
    }

    #[test]
    fn ranks_with_different_programs_or_flags_are_refused() {
        for other in ["words", "affine --n 7", "affine --no-such-flag", "affine cost"] {
            pair(fixture("affine"), fixture(other))
                .exits(1)
                .says("different programs or flags")
                .says("rank 2: ");
        }
    }

    #[test]
    fn an_input_that_is_missing_or_different_on_one_rank_is_named() {
        let folder = Folder::new();
        for (name, contents) in
            [("here/input", "12345"), ("different/input", "123"), ("missing/other", "")]
        {
            folder.write(name, contents);
        }
        let from = |place: &str| {
            let in_folder = crate::process::program("-wdir").arg(folder.path(place));
            in_folder.arg(env!("CARGO_BIN_EXE_fixture")).args("faulty --input input")
        };
        pair(from("here"), from("missing"))
            .exits(1)
            .says("hook `setup` failed on rank 2")
            .says("input: No such file");
        pair(from("here"), from("different")).exits(1).says("it gives 3 here and 5 on rank 0");
    }
}
