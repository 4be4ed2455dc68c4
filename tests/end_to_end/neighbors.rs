//! Under `published`, every map reads the values of its own iteration, on any layout.

use crate::balance::drawn;
use crate::process::{BACKENDS, Folder, Program, assert_close, example, fixture, number};
use serde_json::Value;

const NAMES: [&str; 2] = ["graph", "graph-replicas"];

/// A run on a random graph, and what plain loops make of that graph.
fn graph(name: &str, [n, steps, degree, seed]: [usize; 4]) -> (Program, String) {
    let run = fixture(&format!("{name} --n {n} --steps {steps} --degree {degree} --seed {seed}"));
    (run, fixture(&format!("graph-by-loop {n} {steps} {degree} {seed}")).exits(0).stdout)
}

fn drawn_flags(seed: usize) -> String {
    let switches = ["--master-works", "--reproducible", "--balance off", "--schedule tree"];
    let switches =
        switches.into_iter().enumerate().filter(|(draw, _)| drawn(seed, *draw, 0, 2) == 0);
    // Open MPI sends no message of 60 kB before its receive has begun.
    let (threads, words) = (drawn(seed, 4, 1, 3), [3, 15_000][usize::from(seed % 8 == 7)]);
    format!(
        "--threads {threads} --words {words} {}",
        Vec::from_iter(switches.map(|(_, flag)| flag)).join(" ")
    )
}

#[test]
fn random_graphs_give_what_plain_loops_do_on_random_layouts() {
    for &backend in BACKENDS {
        for seed in 0..16 {
            // Some lists are shorter than the ranks are many.
            let n = drawn(seed, 5, 1, [5, 40, 400][seed % 3]);
            let (run, expected) = graph(NAMES[seed % 2], [n, 7, drawn(seed, 6, 0, 9), seed]);
            let run = run.args(&drawn_flags(seed)).on(backend, drawn(seed, 7, 1, 7));
            assert_eq!(run.exits(0).stdout, expected, "seed {seed} on {backend:?}");
        }
    }
}

#[test]
fn in_process_workers_take_the_blocks_of_a_dear_quarter() {
    let (run, expected) = graph("graph-replicas", [256, 4, 4, 0]);
    let (printed, summary) = crate::balance::outcome(run.args("--micros 1000 --workers 8"));
    assert_eq!(printed, expected);
    assert!(number(&summary, "/imbalance") < 1.0, "{summary}");
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    for (name, &backend) in NAMES.into_iter().zip(BACKENDS.iter().cycle()) {
        let (folder, (run, expected)) = (Folder::new(), graph(name, [200, 12, 5, 1]));
        let first = run.clone().args("--iterations 6").file("--checkpoint", folder.path("saved"));
        first.on(backend, 2).exits(0);
        assert_eq!(
            run.file("--resume", folder.path("saved")).on(backend, 5).exits(0).stdout,
            expected
        );
    }
}

#[test]
fn a_failure_on_one_rank_ends_all_of_them() {
    for &backend in BACKENDS {
        for name in NAMES {
            let run = |flags: &str| fixture(name).args(flags).on(backend, 3).exits(1);
            run("--stray 177").says("element 177 names 300, which is outside the list");
            run("--panics 299").says("`publish`");
        }
        let disagreeing = fixture("ring --fault stops").on(backend, 4);
        disagreeing.exits(1).says("disagree on whether to stop after iteration 4");
    }
}

#[test]
fn check_finds_a_stray_index_and_a_buffer_that_is_used_as_memory() {
    let [in_the_list, buffer] = [
        "neighbors names only elements of the list",
        "nothing depends on what the buffer of publish held",
    ];
    for name in ["graph", "graph-replicas", "ring"] {
        let passed = fixture(name).args("check").exits(0);
        passed.prints(&format!("ok      {in_the_list}")).prints(&format!("ok      {buffer}"));
    }
    for (n, stray) in [(300, 17), (300_000, 299_999)] {
        fixture(&format!("graph-replicas check --n {n} --degree 1 --words 9000 --stray {stray}"))
            .exits(1)
            .prints(&format!("FAILED  {in_the_list}"))
            .prints(&format!("element {stray} names {n}"));
    }
    for (fault, symptom) in
        [("adds", "it publishes"), ("leaks", "it maps to"), ("keeps", "map leaves the local value")]
    {
        fixture("ring check --fault")
            .arg(fault)
            .exits(1)
            .prints(&format!("FAILED  {buffer}"))
            .prints(symptom);
    }
}

#[test]
fn a_declared_halo_counts_in_t_p_and_in_each_iteration_but_a_lone_workers() {
    let report = |halo: &str| {
        fixture("ring cost --n 100000 --at 1,16 --machine infiniband-100g --halo").arg(halo).json()
    };
    let (none, large) = (report("0"), report("125000000"));
    let added = |pointer| number(&large, pointer) - number(&none, pointer);
    // A hundredth of a second at 100 Gbit/s.
    assert!((0.01..0.012).contains(&added("/params/t_p")));
    assert!((added("/predicted/curve/1/seconds") / added("/params/t_p") - 1.0).abs() < 0.05);
    assert_eq!((added("/predicted/curve/0/seconds"), added("/k_bsf")), (0.0, 0.0));
    let holes = fixture("graph cost --t-map 1 --t-a 0 --len 9").json()["holes"].clone();
    assert_eq!(holes, serde_json::json!(["compute", "halo_bytes"]));
}

fn says(report: &Value, words: &str) -> bool {
    report["notes"].to_string().contains(words)
}

#[test]
fn the_report_names_a_bad_order_and_a_long_state() {
    let random =
        fixture("graph cost --n 20000 --degree 12 --measure --measure-time 300ms --at 1").json();
    assert!(says(&random, "nearly every published value crosses"));
    let (folder, n) = (Folder::new(), 20_000);
    let diagonal = String::from_iter((1..=n).map(|row| format!("{row} {row} 2\n")));
    let matrix = folder.write(
        "a.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {n}\n{diagonal}"),
    );
    assert!(says(
        &example("conjugate_gradient cost").file("--matrix", matrix).json(),
        "declare `published`"
    ));
    assert!(!says(&example("gravity cost").json(), "published"));
}

#[test]
fn neighbours_that_all_elements_have_in_common_cross_once() {
    let cost = fixture("ring cost --n 100000000 --measure --measure-time 300ms --at 1 --t-c 1e6");
    let bytes = |hubs: &str| number(&cost.clone().arg(hubs).json(), "/halo/by_workers/4/bytes");
    assert_close(&[bytes("--hubs=10") / bytes("--hubs=0")], &[11.0], 0.5);
}

#[test]
fn the_time_of_a_load_that_scans_is_not_charged_to_each_element() {
    let cost = fixture("graph cost --n 100000 --scan-millis 40 --measure --measure-time 1s --at 1");
    // At 40 ms an element, a node's threads would load for minutes.
    assert!(number(&cost.args("--nodes 1").json(), "/booking/load_seconds") < 5.0);
}

#[cfg(feature = "mpi")]
mod between_processes {
    use super::*;
    use crate::balance::{assert_moves_and_prints, outcome};
    use crate::checkpoints::{saving, under_way};
    use crate::process::{Backend, netlab, signal};

    #[test]
    fn shares_follow_the_time_of_publish_too() {
        let run = || fixture("graph --publish-micros 2000").on(Backend::Mpi, 4);
        assert_moves_and_prints(run, &fixture("graph-by-loop 300 12 4 0").exits(0).stdout);
    }

    #[test]
    fn neighbours_are_found_again_after_each_move() {
        let mut have_moved = 0;
        for seed in 0..4 {
            let (run, expected) = graph(NAMES[seed % 2], [400, 24, 6, seed]);
            let flags =
                format!("--micros 400 --threads {} --words {}", 1 + seed / 2, 1 + 100 * seed);
            let (printed, summary) = outcome(run.args(&flags).on(Backend::Mpi, 3 + seed));
            assert_eq!(printed, expected);
            have_moved += u32::from(summary["moves"] != 0);
        }
        assert!(have_moved >= 2, "only {have_moved} runs moved");
    }

    #[test]
    fn a_rank_sends_each_value_once_and_only_to_those_that_read_it() {
        let traced = fixture("ring --master-works --iterations 3")
            .env("BSF_TRACE", "1")
            .on_ranks(5)
            .exits(0);
        let sent =
            traced.stderr.lines().filter(|line| line.contains("sends 25 B of 1 published value"));
        let all = traced
            .stderr
            .lines()
            .filter(|line| line.contains("published value") && line.contains("sends"));
        // Halting sends an empty message along each border.
        assert_eq!((sent.count(), all.count()), (5 * 3, 5 * 4));
    }

    #[test]
    fn kills_lose_nothing() {
        let (folder, (run, expected)) = (Folder::new(), graph("graph-replicas", [300, 120, 5, 2]));
        let path = folder.path("checkpoint");
        for life in 1..=5 {
            let limited = run.clone().args(&format!("--micros 300 --max-iters {}", 20 * life));
            let running = under_way(saving(limited, &path).on(Backend::Mpi, 2 + life % 3), &path);
            let ranks = running.children();
            std::thread::sleep(std::time::Duration::from_millis(drawn(life, 0, 0, 100) as u64));
            signal(if life == 3 { "USR1" } else { "KILL" }, ranks[life % ranks.len()]);
            running.wait();
        }
        assert_eq!(run.file("--resume", &path).exits(0).stdout, expected);
    }

    #[test]
    #[ignore = "needs network namespaces"]
    fn values_go_across_hosts() {
        for name in NAMES {
            let (run, expected) = graph(name, [400, 24, 6, 3]);
            let launch =
                netlab(3, 2).args("--map-by node").running(run.args("--micros 300 --words 2000"));
            assert_eq!(launch.exits(0).stdout, expected);
        }
    }
}
