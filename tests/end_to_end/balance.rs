//! Work goes to where there is time for it, and no bit changes.

use crate::process::{BACKENDS, Folder, Program, example, fixture, number, program};
use serde_json::Value;

/// What a run prints, and its summary.
pub fn outcome(run: Program) -> (String, Value) {
    let folder = Folder::new();
    let ended = run.file("--summary", folder.path("summary")).exits(0);
    (ended.stdout, serde_json::from_str(&folder.read("summary")).unwrap())
}

/// On a busy machine a short run may end before a move seems worth its cost, so it gets a few tries.
#[cfg(feature = "mpi")]
#[track_caller]
pub fn assert_moves_and_prints(run: impl Fn() -> Program, expected: &str) {
    let has_moved = |_| {
        let (printed, summary) = outcome(run());
        assert_eq!(printed, expected);
        number(&summary, "/moves") > 0.0
    };
    assert!((0..5).any(has_moved), "no run has moved");
}

/// The same for the same `seed`, from `low` up to `high`.
pub fn drawn(seed: usize, draw: usize, low: usize, high: usize) -> usize {
    low + ((support::noise(seed, draw) + 1.0) / 2.0 * (high + 1 - low) as f64) as usize
}

/// The flags that may change the bits, and a number of workers.
fn drawn_layout(seed: usize) -> (String, usize) {
    let switches = ["--master-works", "--reproducible", "--misweighed"].into_iter().enumerate();
    let switches = switches.filter(|(draw, _)| drawn(seed, *draw, 0, 2) == 0).map(|(_, flag)| flag);
    let (n, threads) = (drawn(seed, 3, 150, 900), drawn(seed, 4, 1, 3));
    (
        format!("--jobs --n {n} --threads {threads} {}", Vec::from_iter(switches).join(" ")),
        drawn(seed, 5, 2, 5),
    )
}

#[test]
fn random_delays_change_no_bit_and_each_local_value_is_mapped_once() {
    for seed in 0..12 {
        let (layout, workers) = drawn_layout(seed);
        let name = ["lopsided", "lopsided-replicas"][seed % 2];
        let run = fixture(&format!("{name} --steps 15 --workers {workers} {layout}"));
        let delayed = run.clone().args(&format!("--micros 100 --seed {seed} --quarter 2"));
        assert_eq!(delayed.exits(0).stdout, run.exits(0).stdout, "{layout}");
    }
}

#[test]
fn the_answer_depends_on_its_parentheses_and_the_tree_has_no_blocks_unless_asked() {
    let bits = |flags: &str| outcome(fixture("lopsided --workers 3").args(flags));
    let [auto, off, tree, both] =
        ["", "--balance off", "--schedule tree", "--schedule tree --balance auto"].map(bits);
    assert_ne!(auto.0, off.0);
    assert_eq!((&tree.0, &both.0), (&off.0, &auto.0));
    assert_eq!(
        [auto, off, tree, both].map(|run| run.1["balance"].clone()),
        ["auto", "off", "off", "auto"]
    );
}

/// As the release before blocks printed them.
#[test]
fn without_balance_the_bits_are_the_released_ones() {
    for (flags, released) in [
        ("--workers 3", "[1.8719747960567474, 3.0]"),
        ("--workers 2 --threads 3 --master-works", "[1.706159308552742, 3.0]"),
    ] {
        for choice in ["--balance off", "--schedule tree"] {
            assert_eq!(
                fixture("plain --steps 3").args(flags).args(choice).exits(0).stdout.trim(),
                released
            );
        }
    }
}

#[test]
fn the_imbalance_counts_threads_and_comes_with_a_remedy() {
    let run =
        fixture("lopsided --n 256 --steps 3 --micros 1000 --quarter 99 --workers 1 --threads 8");
    let off = run.clone().args("--balance off");
    assert!(number(&outcome(off.clone()).1, "/imbalance") > 2.0);
    off.exits(0).says("--balance auto would move work");
    assert!(number(&outcome(run).1, "/imbalance") < 1.0);
}

#[test]
fn the_summary_says_when_the_folds_of_blocks_are_dear() {
    let says = |run: Program| run.exits(0).stderr.contains("the folds of the blocks");
    for backend in BACKENDS {
        let run = fixture("dear-fold --n 128 --iterations 3").on(*backend, 2);
        let runs = ["", "--balance off", "--reproducible"].map(|flag| run.clone().args(flag));
        assert_eq!(runs.map(says), [true, false, false]);
    }
}

#[test]
fn the_booking_turns_balance_off_for_an_even_list_with_a_dear_fold() {
    let cost = fixture("dear-fold cost --n 128 --measure --nodes 2 --machine infiniband-100g");
    // With more ranks the shares are too short to have blocks.
    let one_core = "--ranks-per-node 1 --threads 1";
    let booked = |flag| cost.clone().args(one_core).args(flag).json()["booking"].clone();
    let is_off = |booking: Value| booking["sbatch"].as_str().unwrap().contains("--balance off");
    assert_eq!(["", "--uneven"].map(booked).map(is_off), [true, false]);
}

#[test]
fn a_search_that_finds_nothing_is_balanced_too() {
    assert!(number(&outcome(fixture("fruitless --workers 1 --threads 8")).1, "/imbalance") < 1.5);
}

#[test]
fn a_single_pass_is_priced_with_the_shares_that_it_starts_with() {
    let cost = fixture("fruitless cost --millis 15 --measure --measure-time 750ms --at 1,4");
    let speedup = |flag| number(&cost.clone().args(flag).json(), "/predicted/curve/1/speedup");
    assert!(speedup("--iterations 1") < 1.5 && speedup("--iterations 100") > 2.0);
}

#[test]
fn a_resume_keeps_the_blocks_that_the_last_totals_chose() {
    let run = fixture("lopsided --jobs --workers 3 --steps 22");
    let (folder, unbroken) = (Folder::new(), run.clone().exits(0).stdout);
    run.clone().args("--iterations 10").file("--checkpoint", folder.path("saved")).exits(0);
    assert_eq!(run.file("--resume", folder.path("saved")).exits(0).stdout, unbroken);
}

#[test]
fn indices_match_a_plain_loop_and_are_never_stored() {
    let scrambled = |index: u64| {
        let mixed = index.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 7
    };
    for (n, flags) in
        [(1, ""), (2049, "--balance off"), (300_001, "--threads 3"), (70_000, "--reproducible")]
    {
        let sum = (0..n).map(scrambled).fold(0, u64::wrapping_add);
        for &backend in BACKENDS {
            let run = fixture(&format!("indices --n {n} {flags}")).on(backend, 2);
            assert_eq!(run.exits(0).stdout.trim(), sum.to_string());
        }
    }
    within_a_gigabyte(fixture("indices --n 170000000000 --workers 2 --max-iters 0")).exits(3);
    let report =
        fixture("indices cost --measure --measure-time 200ms --n 170000000000 --at 1 --t-c 1e6")
            .json();
    assert_eq!(number(&report, "/memory/bytes"), 0.0);
    assert_eq!(number(&fixture("indices cost").json(), "/memory/bytes"), 0.0);
}

fn within_a_gigabyte(run: Program) -> Program {
    program("prlimit").args("--as=1000000000").running(run)
}

#[test]
fn a_list_that_can_not_fit_is_refused_before_it_is_loaded() {
    for &backend in BACKENDS {
        let declared = fixture("lopsided-tiles --n 1000 --bytes 1000000000000").on(backend, 2);
        declared.exits(1).says("the list takes 1 PB, of which this host would hold");
    }
    fixture("affine --n 170000000000000").exits(1).says("declare `indices`");
    within_a_gigabyte(fixture("lopsided-tiles --n 100000000"))
        .exits(1)
        .says("this process would hold 1.6 GB");
}

#[test]
fn check_finds_a_movable_list_that_loads_differently_on_another_rank() {
    let claim = "load gives the same elements again, on any rank";
    example("gravity check").exits(0).prints(&format!("ok      {claim}"));
    for (name, symptom) in [("rank-bound", "it maps to"), ("rank-bound-publisher", "it publishes")]
    {
        fixture(name).args("check").exits(1).prints(&format!("FAILED  {claim}")).prints(symptom);
    }
}

#[cfg(feature = "mpi")]
mod between_processes {
    use super::*;
    use crate::checkpoints::{saving, under_way};
    use crate::process::{Backend, netlab, signal, wait_until};
    use std::time::Duration;

    /// The dear quarter moves on now and then.
    const DRIFTING: &str = "--micros 150 --quarter 14";

    #[test]
    fn shares_follow_the_work_and_give_the_bits_of_in_process_workers() {
        let mut have_moved = 0;
        for seed in 0..6 {
            let (layout, workers) = drawn_layout(seed);
            let name = ["lopsided-movable", "lopsided-replicas"][seed % 2];
            // The quicker growth leaves the last job without blocks in the end.
            let growth = [10, 10, 60][seed % 3];
            let run = fixture(&format!("{name} --steps 21 --growth {growth} {layout}"));
            let delayed = run.clone().args(DRIFTING).args(&format!("--micros 400 --seed {seed}"));
            let (printed, summary) = outcome(delayed.on(Backend::Mpi, workers));
            assert_eq!(printed, run.on(Backend::Threads, workers).exits(0).stdout, "{layout}");
            have_moved += u32::from(summary["moves"] != 0);
        }
        assert!(have_moved >= 2, "only {have_moved} runs moved");
    }

    /// A bound that the second cut keeps lies inside a block of the last job by then.
    #[test]
    fn shares_that_are_cut_again_after_the_blocks_have_grown_keep_the_bits() {
        let run = fixture("lopsided-movable --steps 21 --growth 20 --jobs --n 888 --misweighed");
        let delayed = run.clone().args("--micros 400 --quarter 14 --seed 4").on(Backend::Mpi, 3);
        assert_eq!(delayed.exits(0).stdout, run.on(Backend::Threads, 3).exits(0).stdout);
    }

    #[test]
    fn a_move_keeps_tiles_whole() {
        let run = fixture("lopsided-tiles --iterations 12 --threads 2");
        let expected = run.clone().on(Backend::Threads, 4).exits(0).stdout;
        assert_moves_and_prints(
            || run.clone().args("--micros 1500").on(Backend::Mpi, 4),
            &expected,
        );
    }

    /// The quickest cut would give one rank 370 MB.
    #[test]
    fn a_move_counts_local_values_as_large_as_they_have_grown() {
        let limited = program("prlimit").args("--as=600000000").running(fixture("swelling"));
        limited.on_ranks(5).exits(0);
    }

    #[test]
    fn nothing_moves_without_the_key_or_with_balance_off() {
        let run = |name: &str| {
            fixture(name).args("--n 256 --steps 8 --micros 1000 --quarter 99").on(Backend::Mpi, 4)
        };
        assert_eq!(outcome(run("lopsided-movable --balance off")).1["moves"], 0);
        assert_eq!(outcome(run("lopsided")).1["moves"], 0);
        run("lopsided").exits(0).says("declare `movable`");
    }

    #[test]
    #[ignore = "needs network namespaces"]
    fn shares_move_across_hosts() {
        for name in ["lopsided-movable", "lopsided-replicas"] {
            let run = fixture(name).args("--jobs --steps 21 --reproducible");
            let launch = netlab(3, 2)
                .args("--map-by node")
                .running(run.clone().args(DRIFTING).args("--micros 400"));
            assert_moves_and_prints(|| launch.clone(), &run.exits(0).stdout);
        }
    }

    /// Each life is ended by a signal to one rank, at a moment before, during or after its moves.
    fn lose_nothing_in(lives: usize) {
        let (folder, steps) = (Folder::new(), 20 * lives);
        let path = folder.path("checkpoint");
        let run =
            || fixture(&format!("lopsided-replicas --jobs --reproducible --n 512 --steps {steps}"));
        let mut after_moves = 0;
        for life in 1..=lives {
            // Under the tree, replicas are a farm.
            let schedule = ["--schedule auto", "--schedule tree --balance auto"][life % 2];
            let limited = run()
                .args(schedule)
                .args(DRIFTING)
                .args(&format!("--micros 400 --max-iters {}", 20 * life - 1));
            let launch =
                saving(limited, &path).env("BSF_TRACE", "1").on(Backend::Mpi, 2 + life % 4);
            let running = under_way(launch, &path);
            let ranks = running.children();
            let has_moved_or_ended =
                || ["moves from", "stopped by"].iter().any(|text| running.stderr().contains(text));
            wait_until(|| life % 3 == 0 || has_moved_or_ended());
            std::thread::sleep(Duration::from_millis(drawn(life, 0, 0, 150) as u64));
            signal(
                if life % 5 == 0 { "USR1" } else { "KILL" },
                ranks[drawn(life, 1, 0, ranks.len() - 1)],
            );
            after_moves += usize::from(running.wait().stderr.contains("moves from"));
        }
        assert!(after_moves >= lives / 4, "only {after_moves} lives saw a move");
        let last = run().file("--resume", &path);
        assert_eq!(last.exits(0).stdout, run().exits(0).stdout);
    }

    #[test]
    fn ten_kills_of_a_run_that_keeps_moving_lose_nothing() {
        lose_nothing_in(10);
    }

    #[test]
    #[ignore = "takes five minutes"]
    fn two_hundred_kills_of_a_run_that_keeps_moving_lose_nothing() {
        lose_nothing_in(200);
    }
}
