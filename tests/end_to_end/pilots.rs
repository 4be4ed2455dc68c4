//! What a booking makes of real runs: how sure it is, how steady, and what it says of them.

use crate::process::{Folder, Program, assert_close, column, example, number};
use serde_json::{Value, json};

fn gravity(runs: &str, folder: &Folder) -> Program {
    example("gravity cost --n 2000000000 --machine infiniband-100g --ranks-per-node 2 --threads 32")
        .args("--at 1")
        .file("--runs", folder.write("runs", runs))
}

/// After runs on 1, 2 and 4 nodes, which took so many times as long as perfect ones.
fn after(slowness: [f64; 3], flags: &str) -> Value {
    let row =
        |(nodes, slowness): (i32, f64)| format!("{nodes},{}\n", 0.4 * slowness / f64::from(nodes));
    let rows = String::from_iter([1, 2, 4].into_iter().zip(slowness).map(row));
    gravity(&format!("nodes,seconds\n{rows}"), &Folder::new()).args(flags).json()
}

fn width(report: &Value) -> f64 {
    number(report, "/booking/seconds_range/1") / number(report, "/booking/seconds_range/0")
}

#[test]
fn an_even_pilot_earns_a_narrow_range_and_a_bent_one_a_wide_one_with_its_reason() {
    let even = after([1.0, 1.01, 1.02], "--nodes 16");
    assert_close(&[number(&even, "/booking/seconds")], &[0.4 * 1.04 / 16.0], 5e-4);
    assert!(width(&even) <= 1.5 && even["notes"].to_string().contains("scale evenly"), "{even:#}");
    let bent = after([1.0, 1.0, 1.2], "--nodes 16");
    assert!(
        width(&bent) > 2.5 && bent["notes"].to_string().contains("from 2 to 4 nodes"),
        "{bent:#}"
    );
    let further = &bent["booking"]["further_run"];
    assert!(further["nodes"] == 16 && further["sbatch"].as_str().unwrap().contains(" sweep "));
}

#[test]
fn three_percent_in_one_run_moves_the_nodes_by_at_most_a_factor_of_two() {
    for pilot in [[1.0; 3], [1.0, 1.02, 1.06]] {
        let nodes = |pilot| number(&after(pilot, ""), "/booking/nodes");
        let unmoved = nodes(pilot);
        for (run, change) in (0..3).flat_map(|run| [(run, 0.97), (run, 1.03)]) {
            let mut moved = pilot;
            moved[run] *= change;
            assert!((0.5..=2.0).contains(&(nodes(moved) / unmoved)), "{moved:?} for {unmoved}");
        }
    }
}

#[test]
fn a_pilot_that_is_better_than_perfect_has_its_reason_and_does_not_book_the_machine() {
    let report = after([1.0, 0.9, 0.7], "");
    for row in report["booking"]["table"].as_array().unwrap() {
        assert_eq!(
            number(row, "/efficiency") >= 1.005,
            row["efficiency_reason"].is_string(),
            "{row:#}"
        );
    }
    assert!(number(&report, "/booking/table/2/efficiency") > 1.4);
    assert!(number(&report, "/booking/nodes") < 1024.0);
}

#[test]
fn a_phase_that_is_lost_in_the_noise_gets_no_factor() {
    let run = |nodes: usize| {
        let map = 0.4 / nodes as f64;
        json!({
            "iterations": 1, "loop_seconds": map + 5e-6, "workers": 2 * nodes, "ranks": 2 * nodes, "hosts": nodes,
            "threads": 32, "master_works": true,
            "phase_seconds": { "broadcast": 0, "map": map, "reduce": 1e-12, "compute": 5e-6 },
        })
    };
    let runs = json!({ "format": 1, "runs": ([1, 2, 4].map(run)) }).to_string();
    let printed = gravity(&runs, &Folder::new()).exits(0).stdout.replace("\n  ", " ");
    assert!(printed.contains("the map by") && !printed.contains("compute by"), "{printed}");
}

#[test]
fn a_table_is_read_as_people_keep_it() {
    let folder = Folder::new();
    for table in [
        "nodes,seconds\n1,0.4\n2,0.25\n",
        "\u{feff}\"Seconds\";\"Nodes\"\r\n0,4;1\r\n0,25;2\r\n",
        "# scaling\n nodes  seconds\n     1      0.4\n\n     2  2.5e-1",
        "| nodes | seconds |\n|---|---:|\n| 1 | 0.4 |\n| 2 | 0.25 |\n",
    ] {
        let runs = &gravity(table, &folder).json()["runs"];
        assert_eq!([column(runs, "nodes"), column(runs, "seconds")], [[1.0, 2.0], [0.4, 0.25]]);
    }
    for (table, cause) in [
        ("1,0.4\n2,0.25\n", "no line names the columns"),
        ("nodes,seconds\n1,0.4\n2,0,25\n", "line 3 has 3 cells"),
        ("nodes,seconds\n1.5,0.4\n", "`1.5` for the nodes"),
        ("nodes,seconds\n1,00:04\n", "`00:04` for the seconds"),
    ] {
        gravity(table, &folder).exits(1).says(cause);
    }
}

#[test]
fn what_is_assumed_of_a_run_or_left_out_is_said() {
    let run = json!({ "iterations": 1, "loop_seconds": 1, "workers": 15, "nodes": 2, "phase_seconds": { "map": 0.9 } });
    let report = gravity(&run.to_string(), &Folder::new()).json();
    assert_eq!(column(&report["runs"], "nodes"), [2.0]);
    for remark in ["no `threads`", "`phase_seconds` are left out"] {
        assert!(report["notes"].to_string().contains(remark), "{report:#}");
    }
}

#[test]
fn the_page_shows_the_corrected_request_and_folds_the_rest_away() {
    let folder = Folder::new();
    let cost = gravity("nodes,seconds\n1,0.4\n2,0.21\n4,0.12\n", &folder);
    let page = cost.args("--iterations 100000 --format html").exits(0).stdout;
    let (shown, folded) = page.split_once("<details>").unwrap();
    for words in ["Node-hours", "measured", "Efficiency", "Method"] {
        assert!(shown.contains(words), "{words}");
    }
    for words in ["sbatch", "stage 2 of 3", "K_BSF"] {
        assert!(!shown.contains(words) && folded.contains(words), "{words}");
    }
}
