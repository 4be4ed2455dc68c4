//! Real MPI over TCP, between hosts that are network namespaces of this machine.

use crate::layouts::{affine, assert_every_layout_is_right, assert_every_route_is_right};
use crate::process::{Folder, Program, column, example, fixture, netlab, sample};

/// Consecutive ranks on different hosts.
fn cyclic(hosts: usize, ranks_a_host: usize) -> Program {
    netlab(hosts, ranks_a_host).args("--map-by node")
}

#[test]
#[ignore = "needs network namespaces"]
fn list_order_and_the_released_bits_hold_wherever_the_ranks_are() {
    assert_every_layout_is_right(&cyclic(4, 2).running(fixture("host")).exits(0).stdout);
    let run = cyclic(3, 3).running(fixture("affine --max-iters 3"));
    assert_eq!(run.exits(3).says("host-tree on 3 hosts").stdout.trim(), affine(1000));
}

#[test]
#[ignore = "needs network namespaces"]
fn slices_keep_list_order_and_the_bits() {
    for launcher in [cyclic(5, 2), netlab(3, 3)] {
        assert_every_route_is_right(&launcher.running(fixture("host-routes")).exits(0).stdout);
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn the_summary_names_the_schedule_and_counts_the_hosts() {
    for (args, schedule) in [
        ("long", "pipeline"),
        ("long --schedule tree", "tree"),
        ("long-replicas", "halving"),
        ("long-collected", "pipeline+gather"),
    ] {
        let summary = netlab(8, 1).running(fixture(args).args("--max-iters 2")).summary(3);
        assert_eq!((&summary["schedule"], &summary["hosts"]), (&schedule.into(), &8.into()));
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn the_tree_has_the_same_bits_across_hosts_as_on_one() {
    let run = fixture("plain --max-iters 3 --schedule tree");
    let on_threads = run.clone().args("--workers 5").exits(3).stdout;
    assert_eq!(cyclic(3, 2).running(run).exits(3).stdout, on_threads);
}

#[test]
#[ignore = "needs network namespaces"]
fn a_state_that_is_long_enough_for_receipts_goes_down_the_tree() {
    let run = fixture("large --n 40000 --elements 9 --schedule tree");
    cyclic(3, 2).running(run).exits(0).prints("40000 words, 0 wrong");
}

#[test]
#[ignore = "needs network namespaces"]
fn two_hosts_of_two_ranks_give_a_whole_profile() {
    let folder = Folder::new();
    netlab(2, 2)
        .running(fixture("holey calibrate").file("--save", folder.path("machine.toml")))
        .exits(0);
    let profile = folder.read("machine.toml");
    for line in [
        "single_host = false",
        "cores = ",
        "numa_domains = ",
        "memory_bytes = ",
        "stream = ",
        "inside_host = [",
    ] {
        assert!(profile.contains(&format!("\n{line}")), "{profile}");
    }
    let report = fixture("unwritten cost").file("--machine", folder.path("machine.toml")).json();
    assert!(report["machine"]["description"].as_str().unwrap().contains("node1 and node2"));
}

#[test]
#[ignore = "needs network namespaces"]
fn a_pilot_runs_on_whole_nodes_wherever_the_problem_fits() {
    let folder = Folder::new();
    let profile = std::fs::read_to_string(sample("format-2-machine.toml")).unwrap();
    // The list takes 3.2 MB, which two such nodes hold.
    let profile = folder.write("machine.toml", profile.replace("1.0000e10", "2e6"));
    let pilot = |args: &str| {
        let sweep = example("gravity sweep --measure-time 100ms").args(args);
        sweep.file("--machine", &profile).file("--save", folder.path("runs"))
    };
    let report = cyclic(3, 2).running(pilot("--n 100000")).json();
    assert_eq!(report["stage"], "piloted");
    let saved: serde_json::Value = serde_json::from_str(&folder.read("runs")).unwrap();
    assert_eq!(["hosts", "ranks"].map(|key| column(&saved["runs"], key)), [[2.0, 3.0], [4.0, 6.0]]);
    netlab(2, 1)
        .running(pilot("--n 200000"))
        .exits(1)
        .says("does not fit on this launch's 2 nodes");
}

#[test]
#[ignore = "needs network namespaces"]
fn a_panic_on_another_host_ends_the_job() {
    let run = cyclic(3, 2).running(fixture("faulty --panic-in accumulate --stuck"));
    run.exits(1).says("hook `accumulate` panicked on rank 5 in iteration 3: planted fault");
}

mod public_data {
    use super::*;
    use crate::public_data::{on_matrix, reaches_ones};

    #[test]
    #[ignore = "needs network namespaces and BSF_PUBLIC_DATA"]
    fn jpwh_991_is_solved_with_either_schedule() {
        for schedule in ["auto", "tree"] {
            let solver = on_matrix(example("jacobi --schedule").arg(schedule), "jpwh_991");
            reaches_ones(netlab(3, 2).running(solver), 1094.0..=1098.0, 1e-9);
        }
    }
}
