//! `program`: passes against plain loops, mistakes, and ranks that part ways.

use crate::process::{BACKENDS, Backend, Program, column, example, fixture, number};

const MISTAKES: &str = "tests/fixture/programs/mistakes.rs";

/// That of the line of the fixture that ends with this comment.
fn line_of(comment: &str) -> String {
    let mut lines = include_str!("../fixture/programs/mistakes.rs").lines();
    format!(
        "{MISTAKES}:{}",
        1 + lines.position(|line| line.ends_with(&format!("// {comment}"))).unwrap()
    )
}

/// On so many ranks, or threads.
pub fn team(program: Program, backend: Backend, size: usize) -> Program {
    match backend {
        Backend::Threads => program.args(&format!("--workers {size}")),
        Backend::Mpi => program.on_ranks(size),
    }
}

#[test]
fn random_passes_agree_with_a_plain_loop_on_threads() {
    for (seed, flags) in
        ["--workers 1", "--workers 3", "--threads 2 --reproducible", "--balance off"]
            .iter()
            .enumerate()
    {
        fixture(&format!("random --first-seed {} --seeds 12 {flags}", 100 * seed))
            .exits(0)
            .prints("12 seeds agree");
    }
}

#[test]
fn a_mistake_gets_one_message_with_its_line() {
    let cases = [
        ("two-lists", "a pass visits one list, and this one is given the list of 10 elements from"),
        ("other-list", "the links lead to the list of 10 elements"),
        ("stray-link", "element 9 pushes to 10, which is outside the list, 0..10"),
        ("stray-message", "element 7 pushes to 12, which is outside the list, 0..10"),
        ("stray-index", "index 10 is outside the list of 10 elements"),
        ("empty-list", "the list is empty"),
        ("negative-weight", "element 8 weighs -1"),
        ("second-loop", "a run has one main loop"),
        ("pass-in-once", "only the master runs the closure"),
        ("panic", "seven is wrong"),
        ("short-load", "`load` gave"),
    ];
    for (&backend, (name, message)) in
        BACKENDS.iter().flat_map(|backend| cases.map(|case| (backend, case)))
    {
        let run = team(fixture("mistakes --mistake").arg(name), backend, 2);
        run.exits(1).says("error: ").says(message).says(&format!("the call at {} ", line_of(name)));
    }
}

#[test]
fn a_closure_that_fails_on_one_rank_gives_every_rank_its_error() {
    for &backend in BACKENDS {
        for (name, cause) in [
            ("failed-load", "seven is missing"),
            ("failed-output", "the disk is full"),
            ("failed-journal", "can't write the journal /nowhere/log.csv"),
            ("short-row", "its rows have 2 numbers, and this one has 1"),
        ] {
            let run = team(fixture("mistakes --mistake").arg(name), backend, 3);
            run.exits(1).says("hook `program` failed on rank 0").says(cause);
        }
    }
}

#[test]
fn a_program_that_cannot_fit_is_refused_before_it_starts() {
    fixture("drift --n 1000000000000000").exits(1).says("but it may use only");
}

#[test]
fn reproducible_has_the_same_bits_on_any_layout() {
    let run = fixture("drift --n 5000 --turns 5 --reproducible");
    let alone = run.clone().args("--workers 1").exits(0).stdout;
    for &backend in BACKENDS {
        for (size, flags) in [(2, "--threads 2"), (3, "--schedule tree"), (5, "--master-works")] {
            assert_eq!(team(run.clone().args(flags), backend, size).exits(0).stdout, alone);
        }
    }
    assert_ne!(fixture("drift --n 5000 --turns 5 --workers 1").exits(0).stdout, alone);
}

#[test]
fn a_reproducible_scan_of_floats_has_the_same_bits_on_any_layout() {
    let (free, layouts) = (fixture("prefixes --n 5003"), [(2, "--threads 2"), (7, "")]);
    let run = free.clone().args("--reproducible");
    let alone = run.clone().args("--workers 1").exits(0).stdout;
    for (&backend, (size, flags)) in BACKENDS.iter().flat_map(|it| layouts.map(|each| (it, each))) {
        assert!(team(run.clone().args(flags), backend, size).exits(0).stdout == alone);
    }
    let sums = Vec::from_iter(alone.trim().split(',').map(|sum| sum.parse().unwrap()));
    let by_loop = (0..5003).scan(0.0, |sum, i| {
        *sum += f64::from(i).sqrt();
        Some(*sum)
    });
    crate::process::assert_close(&sums, &Vec::from_iter(by_loop), 1e-8);
    assert!(free.args("--workers 3").exits(0).stdout != alone);
}

#[test]
fn the_limits_and_the_summary_count_turns() {
    for &backend in BACKENDS {
        let run = |flags| team(fixture("drift --micros 2000").args(flags), backend, 3);
        let summary = run("--iterations 5").summary(0);
        let numbers = ["/iterations", "/len", "/workers"].map(|key| number(&summary, key));
        assert_eq!((numbers, &summary["stop_reason"]), ([5.0, 40.0, 3.0], &"iterations".into()));
        assert!(number(&summary, "/phase_seconds/compute") >= 5.0 * 2e-3, "{summary:#}");
        // It goes on to its output.
        assert_eq!(run("--max-iters 5").exits(3).stdout, run("--turns 5").exits(0).stdout);
    }
}

#[test]
fn check_finds_what_is_left_out_of_next_and_a_fold_that_does_not_associate() {
    let check = |flags| fixture("drift check").args(flags);
    check("").exits(0).prints("ok      `next` is given all").prints("ok      cost(folds = 2)");
    let failed = "FAILED  `next` is given all that one turn hands to the next";
    check("--forget mean").exits(1).prints(failed).prints("differs in turn 2");
    let sums = 1 + include_str!("../fixture/programs/drift.rs")
        .lines()
        .position(|line| line.contains("let mut sums"))
        .unwrap();
    check("--forget sums")
        .exits(1)
        .prints(&format!("the column made at tests/fixture/programs/drift.rs:{sums} differs"));
    check("--subtract").exits(1).prints("FAILED  the fold at tests/fixture/programs/drift.rs:");
    for method in ["cg", "bicgstab", "gmres", "lsqr"] {
        let ended = example("krylov check --n 64 --method").arg(method).exits(0);
        assert!(!ended.stdout.contains("x = "), "{ended:#?}");
    }
    example("als check --users 50 --items 20").exits(0);
}

#[test]
fn sweep_times_turns_and_prints_nothing_of_the_program() {
    for &backend in BACKENDS {
        let sweep = fixture(
            "drift sweep --turns 1000000 --micros 20000 --at 3 --machine infiniband-100g --measure-time 1ms",
        );
        let sweep = if backend == Backend::Mpi { sweep.on_ranks(3) } else { sweep };
        let seconds = column(&sweep.json()["measured"]["curve"], "seconds");
        assert!(seconds.len() == 1 && seconds[0] >= 0.02, "{seconds:?}");
    }
}

#[test]
fn each_folding_pass_is_priced_and_every_rank_is_a_worker() {
    let cost =
        |name: &str| fixture(name).args("cost --n 1000000 --machine infiniband-100g --at 1,64");
    let report = cost("drift").args("--t-map 1 --t-a 0 --t-c 2e-3").json();
    // Two passes each take log₂ K rounds, and a round is a quarter of t_c.
    let seconds = column(&report["predicted"]["curve"], "seconds");
    crate::process::assert_close(&seconds, &[1.0, 1.0 / 64.0 + 2.0 * 6.0 * 0.5e-3], 1e-4);
    let script = cost("drift").args("--iterations 1000 --nodes 2 --format sbatch").exits(0).stdout;
    assert!(script.contains("drift") && !script.contains("--master-works"), "{script}");
}

#[cfg(feature = "mpi")]
mod on_ranks {
    use super::*;
    use crate::process::{Folder, mpirun, netlab, program};
    use std::time::{Duration, Instant};

    /// MPI lets any send wait for its receive. Through its profiling interface, this makes all do so.
    const SYNCHRONOUS_SENDS: &str = "#include <mpi.h>
        int MPI_Send(const void *b, int n, MPI_Datatype t, int to, int tag, MPI_Comm c) {
            return PMPI_Ssend(b, n, t, to, tag, c);
        }
        int MPI_Isend(const void *b, int n, MPI_Datatype t, int to, int tag, MPI_Comm c, MPI_Request *r) {
            return PMPI_Issend(b, n, t, to, tag, c, r);
        }";

    fn with_synchronous_sends(folder: &Folder) -> Program {
        let (source, library) =
            (folder.write("sends.c", SYNCHRONOUS_SENDS), folder.path("sends.so"));
        program("mpicc").args("-shared -fPIC").arg(source).file("-o", &library).exits(0);
        mpirun().arg("-x").arg(format!("LD_PRELOAD={}", library.display()))
    }

    #[test]
    fn random_passes_agree_with_a_plain_loop_even_if_every_send_is_synchronous() {
        let folder = Folder::new();
        let launcher = with_synchronous_sends(&folder);
        let layouts =
            [(2, "--threads 2"), (3, "--reproducible"), (4, ""), (5, "--schedule tree"), (7, "")];
        for (ranks, flags) in layouts {
            let run = fixture(&format!("random --first-seed {} --seeds 12 {flags}", 1000 * ranks));
            let run = if ranks == 4 { run.env("BSF_CHUNK_BYTES", "1000") } else { run };
            launcher.clone().launching(ranks, run).exits(0).prints("12 seeds agree");
        }
    }

    #[test]
    #[ignore = "needs network namespaces"]
    fn random_passes_agree_with_a_plain_loop_when_ranks_are_dealt_out_to_hosts() {
        let run = fixture("random --first-seed 50 --seeds 8");
        netlab(3, 2).args("--map-by node").running(run).exits(0).prints("8 seeds agree");
    }

    fn one_rank_sent_astray_ends_the_job_with_the_lines(seeds: std::ops::Range<usize>) {
        let folder = Folder::new();
        let launchers = [mpirun(), with_synchronous_sends(&folder)];
        for seed in seeds {
            let (ranks, launcher) = (2 + seed % 3, launchers[seed / 3 % 2].clone());
            let run = fixture(&format!("random --first-seed {seed} --astray {}", seed / 2 % ranks));
            let ended = launcher.launching(ranks, run).exits(1).says("the ranks have parted ways");
            let places = ended.stderr.lines().filter(|line| line.contains("has reached"));
            assert_eq!(
                places.filter(|line| line.contains("programs/random.rs:")).count(),
                2,
                "{ended:#?}"
            );
        }
    }

    #[test]
    fn one_rank_sent_astray_ends_the_job() {
        one_rank_sent_astray_ends_the_job_with_the_lines(0..6);
    }

    #[test]
    #[ignore = "takes two minutes"]
    fn one_rank_sent_astray_a_hundred_times_always_ends_the_job() {
        one_rank_sent_astray_ends_the_job_with_the_lines(6..106);
    }

    #[test]
    fn ranks_that_part_ways_say_where_they_are() {
        for (name, place) in
            [("returns", "its end".into()), ("halo", line_of("halo")), ("loops", line_of("loops"))]
        {
            let started = Instant::now();
            let ended =
                fixture("mistakes --mistake").arg(name).on_ranks(3).exits(1).says("parted ways");
            assert!(started.elapsed() < Duration::from_secs(30), "it must not wait for a time-out");
            let ended = ended.says(&format!("rank 1 has reached {place}"));
            assert!(
                ended.stdout.is_empty() && ended.stderr.contains(&line_of("the others")),
                "{ended:#?}"
            );
        }
        let run = |name| fixture("mistakes --mistake").arg(name).on_ranks(3);
        run("other-column").exits(1).says(&line_of("other-column"));
        run("returns-an-error")
            .exits(1)
            .says("failed on rank 1 before the first iteration: this rank gives up");
    }

    #[test]
    fn a_letter_that_takes_many_chunks_arrives_whole() {
        let run = fixture("flood --n 9 --words 1000").env("BSF_CHUNK_BYTES", "5000");
        assert_eq!(run.on_ranks(3).exits(0).stdout, "9000\n");
    }

    #[test]
    #[ignore = "needs 12 GB of memory"]
    fn a_letter_of_over_two_gibibytes_arrives_whole() {
        let run = fixture("flood --n 6 --words 90000000");
        assert_eq!(run.on_ranks(2).exits(0).stdout, "540000000\n");
    }

    #[test]
    fn a_slow_rank_has_not_parted() {
        assert_eq!(fixture("mistakes --mistake slow").on_ranks(3).exits(0).stdout, "10\n");
    }

    #[test]
    fn a_larger_program_has_teams_on_its_own_communicator() {
        assert_eq!(fixture("host-team").on_ranks(3).exits(0).stdout, "[55, 385, 3025]\n");
    }
}
