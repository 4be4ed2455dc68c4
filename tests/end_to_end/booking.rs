//! What the report says to book, and real runs beside it.

use crate::process::{Folder, Program, assert_close, column, example, fixture, number, sample};
use serde_json::json;

fn jacobi(args: &str) -> Program {
    example(
        "jacobi cost --machine infiniband-100g --cores-per-node 48 --memory-per-node 96GB --at 1",
    )
    .args(args)
}

#[test]
fn a_booking_fits_is_efficient_and_adds_up() {
    let booking = &jacobi("--n 300000 --iterations 1000000").json()["booking"];
    let [nodes, seconds, efficiency, bytes, wall, hours, slowest] = [
        "nodes",
        "seconds",
        "efficiency",
        "bytes_per_node",
        "wall_seconds",
        "node_hours",
        "seconds_range/1",
    ]
    .map(|key| number(booking, &format!("/{key}")));
    assert!((720e9 / nodes..96e9).contains(&bytes) && efficiency >= 0.75, "{booking:#}");
    let load = number(booking, "/load_seconds");
    assert!(load > 1.0, "gigabytes are not loaded at once");
    assert_close(
        &[wall / (1e6 * seconds + load), hours / (nodes * wall / 3600.0)],
        &[1.0; 2],
        1e-12,
    );
    let [counts, times] = ["nodes", "seconds"].map(|key| column(&booking["table"], key));
    assert_eq!(counts[0], 9.0, "a tenth of each node is left free");
    for (count, time) in counts.iter().zip(&times) {
        assert_eq!(9.0 * times[0] / (count * time) >= 0.75, *count <= nodes, "on {count}");
    }
    let sbatch = booking["sbatch"].as_str().unwrap();
    assert!(
        sbatch.starts_with(&format!("sbatch --nodes={nodes} --ntasks-per-node=2 ")),
        "{sbatch}"
    );
    let time = sbatch.split(' ').find_map(|word| word.strip_prefix("--time=")).unwrap();
    let fields = time.rsplit([':', '-']).map(|field| field.parse::<f64>().unwrap());
    let limit: f64 =
        fields.zip([1.0, 60.0, 3600.0, 86400.0]).map(|(field, unit)| field * unit).sum();
    assert!(slowest > seconds && (0.0..700.0).contains(&(limit - 1e6 * slowest)), "{sbatch}");

    let loose = &jacobi("--n 300000 --iterations 1000000 --deadline 48h").json()["booking"];
    assert!(number(loose, "/nodes") < nodes && number(loose, "/wall_seconds") <= 48.0 * 3600.0);
    assert_eq!(jacobi("--n 3000 --iterations 100").json()["booking"]["nodes"], 1);
}

#[test]
fn the_booking_comes_first_in_every_format() {
    for (format, boundary) in
        [("text", "K_BSF"), ("markdown", "K_BSF"), ("html", "K_BSF"), ("json", "\"about")]
    {
        let report = jacobi("--n 3000 --iterations 100 --format").arg(format).exits(0).stdout;
        assert!(report.find("--time=").unwrap() < report.find(boundary).unwrap(), "{report}");
    }
}

#[test]
fn a_request_that_cannot_be_met_says_what_can() {
    jacobi("--n 3000 --iterations 1000000 --deadline 1s").exits(1).says("At best it takes");
    jacobi("--n 300000 --max-nodes 4").exits(1).says("On 4 nodes").says("holds 180");
    let report = example("gravity cost --n 1000000000000 --max-nodes 3 --at 1").json();
    assert!(
        report["booking"].is_null()
            && report["notes"][0].as_str().unwrap().contains("does not fit")
    );
    jacobi("--n 300000 --nodes 4").exits(1).says("On 4 nodes, as asked");
    jacobi("--n 300000 --max-time 1s --max-nodes 20").exits(1).says("no iteration ends");
    fixture("holey cost --iterations 1 --deadline 1h")
        .exits(1)
        .says("--deadline needs every parameter");
    for flags in [
        "--deadline 1h",
        "--memory-per-node 96",
        "--min-efficiency 75",
        "--iterations 0",
        "--ranks-per-node 0",
        "--nodes 0",
        "--nodes 2 --max-nodes 1",
        "--max-time 0s",
        "--memory-bandwidth 300",
    ] {
        fixture("unwritten cost").args(flags).exits(2).says("error: ");
    }
}

#[test]
fn the_real_peak_lies_between_half_of_the_memory_asked_for_and_all_of_it() {
    for name in ["heavy-map", "heavy-accumulate"] {
        for flags in ["--threads 8 --master-works", "--threads 8 --master-works --reproducible"] {
            let cost = fixture(name).args("cost --nodes 1 --ranks-per-node 1 --at 1").args(flags);
            let report = cost.json();
            let sbatch = report["booking"]["sbatch"].as_str().unwrap();
            let asked = sbatch.split(' ').find_map(|word| word.strip_prefix("--mem=")).unwrap();
            let asked: f64 = asked.trim_end_matches('M').parse().unwrap();
            let run = fixture(name).args(flags);
            let run = if cfg!(feature = "mpi") { run.on_ranks(1) } else { run };
            let peak = run.exits(0).stdout.trim().parse::<f64>().unwrap() / 1024.0;
            println!("{name} {flags}: {peak:.0} MiB of {asked}");
            assert!((asked / 2.0..=asked).contains(&peak), "{name} {flags}: {peak} of {asked} MiB");
        }
    }
}

#[test]
fn a_node_whose_bandwidth_is_not_known_reads_at_a_nominal_rate() {
    let folder = Folder::new();
    let log = folder.write("log", "# Size Latency (us)\n8 1.5\n1048576 90\n");
    let profile = folder.path("machine.toml");
    example("jacobi calibrate").file("--from", log).file("--save", &profile).exits(0);
    let cost =
        example("jacobi cost --n 300000 --cores-per-node 128 --memory-per-node 256GB --at 1")
            .file("--machine", &profile);
    let nominal = &cost.clone().json()["booking"];
    for row in nominal["table"].as_array().unwrap() {
        assert!(720e9 / number(row, "/nodes") / number(row, "/seconds") < 600e9, "{row:#}");
    }
    cost.clone().exits(0).prints("nominal 282.8 GB/s");
    let known = cost.args(&format!("--memory-bandwidth 282.84GB --nodes {}", nominal["nodes"]));
    let known = &known.json()["booking"];
    assert_close(&[number(known, "/seconds") / number(nominal, "/seconds")], &[1.0], 1e-3);
    assert!(number(known, "/seconds_range/1") < 0.8 * number(nominal, "/seconds_range/1"));
}

#[test]
fn each_rank_stays_in_a_numa_domain() {
    let ranks_and_threads = |flags: &str| {
        let cost = example("gravity cost --n 1000000000 --machine ethernet-10g --nodes 2 --at 1");
        let booking = &cost.args("--memory-bandwidth 9TB").args(flags).json()["booking"];
        [number(booking, "/ranks_per_node"), number(booking, "/threads")]
    };
    assert_eq!(ranks_and_threads("--cores-per-node 128 --numa-domains 8"), [8.0, 16.0]);
    assert_eq!(ranks_and_threads("--cores-per-node 128 --numa-domains 1"), [1.0, 128.0]);
    assert_eq!(ranks_and_threads("--cores-per-node 96"), [4.0, 24.0]);
    assert_eq!(ranks_and_threads("--cores-per-node 12 --threads 4"), [3.0, 4.0]);
    assert_eq!(ranks_and_threads("--cores-per-node 96 --ranks-per-node 1"), [1.0, 96.0]);
}

#[test]
fn cores_without_an_element_count_against_the_efficiency() {
    let booking = &jacobi("--n 12 --t-map 1000").json()["booking"];
    assert_eq!((number(booking, "/nodes"), number(booking, "/efficiency")), (1.0, 0.25));
    assert!(booking["reason"].as_str().unwrap().contains("25% of the cores"));
}

#[test]
fn loading_is_timed_and_divided_among_the_threads() {
    let cost =
        fixture("slow-to-load cost --measure --measure-time 1s --cores-per-node 5 --threads 5");
    let report = cost.args("--nodes 2 --iterations 1 --at 1").json();
    // A sleep is never short, and the first call also counts against each element.
    let load = number(&report, "/booking/load_seconds");
    assert!(load > 0.2 + 100.0 / 10.0 / 2.0 && number(&report, "/booking/wall_seconds") > load);
    assert!(report["notes"].to_string().contains("the paper's old cluster"));
}

#[test]
fn a_sample_scaled_up_is_priced_as_the_whole_problem_is() {
    let cost = example("gravity cost --machine ethernet-10g --iterations 1000 --at 1");
    let whole = cost.clone().args("--n 50000000000").json();
    let scaled = cost.args("--n 1000 --scale-to 5e10").json();
    for pointer in ["/k_bsf", "/memory/bytes", "/booking/nodes", "/booking/wall_seconds"] {
        assert_close(&[number(&scaled, pointer) / number(&whole, pointer)], &[1.0], 0.01);
    }
    example("gravity cost --n 1000 --scale-to 1e6 --measure --measure-time 100ms --at 1")
        .exits(0)
        .prints("32 MB for the whole list, measured; 32 MB is declared");
    let measured = fixture("holey cost --measure --measure-time 100ms --at 1");
    let report = measured.clone().args("--scale-to 3000").json();
    assert_eq!(number(&report, "/memory/bytes"), 12_000.0);
    assert!(number(&report, "/params/t_map") > number(&report, "/measurement/work/median"));
    measured.args("--len 3000").exits(0).prints("--scale-to");
}

#[test]
fn unknown_memory_is_not_checked_and_says_so() {
    let booking = &fixture("unwritten cost").json()["booking"];
    assert!(booking["bytes_per_node"].is_null() && booking["wall_seconds"].is_null());
    assert!(booking["reason"].as_str().unwrap().contains("Memory was not checked"));
}

#[test]
fn the_sample_profile_of_format_2_still_opens_and_every_key_counts() {
    let cost = |args: &str| {
        let cost = example(args)
            .args("--t-a 0 --t-p 0")
            .file("--machine", sample("format-2-machine.toml"));
        cost.json()
    };
    // 320 GB take 36 nodes. Eight cores could map a share in 0.35 s, but its memory is slower.
    let booking = &cost("gravity cost --n 10000000000 --t-map 100 --at 1")["booking"];
    assert_eq!(
        [&booking["table"][0]["nodes"], &booking["nodes"], &booking["threads"]],
        [36, 40, 8]
    );
    assert_close(&[number(booking, "/seconds")], &[(8e9 - 32e6) / 2e10], 2e-4);
    // A megabyte each way: inside a host, and in slices at the rate of a stream.
    let iteration = |flags| {
        let report = cost(&format!("conjugate_gradient cost --n 125000 --t-map 0 {flags}"));
        number(&report, "/predicted/curve/0/seconds")
    };
    assert_close(&[iteration("--at 1 --ranks-per-node 2")], &[2.0 * 101e-6], 1e-9);
    assert!((0.02..0.03).contains(&iteration("--at 15")));
}

#[test]
fn real_runs_are_set_beside_the_prediction_for_their_own_layout() {
    let folder = Folder::new();
    let first_release =
        json!({ "format": 1, "iterations": 10, "loop_seconds": 50.0, "workers": 3, "threads": 2 });
    folder.write("old.json", first_release.to_string());
    let saving = example("gravity --n 1200 --workers 2").file("--checkpoint", folder.path("saved"));
    saving.clone().args("--max-iters 30").exits(3);
    saving
        .args("--max-iters 40")
        .file("--resume", folder.path("saved"))
        .file("--summary", folder.path("new.json"))
        .exits(3);
    let summary = serde_json::from_str(&folder.read("new.json")).unwrap();
    let cost = example("gravity cost --t-map 24 --t-a 0 --t-p 0 --t-c 0 --at 1")
        .file("--runs", folder.path("old.json"))
        .file("--runs", folder.path("new.json"));
    let runs = &cost.clone().json()["runs"];
    assert_eq!(column(runs, "nodes"), [1.0, 4.0]);
    assert_eq!(column(runs, "seconds"), [number(&summary, "/loop_seconds") / 10.0, 5.0]);
    assert_close(&column(runs, "predicted_seconds"), &[12.0, 4.0], 1e-5);
    cost.clone().exits(0).prints("-20.0%");
    cost.clone().args("--format html").exits(0).prints("real runs");
    fixture("unwritten cost")
        .file("--runs", sample("bodies.csv"))
        .exits(1)
        .says("not what --summary writes");
}

/// As a run of `gravity` on so many nodes would write it, if an element took a millisecond.
fn summary_of_slow_gravity(algorithm: &str, len: usize, nodes: usize) -> String {
    let summary = json!({
        "algorithm": algorithm, "len": len, "iterations": 10, "loop_seconds": 0.01 * (len / nodes) as f64,
        "workers": nodes - 1, "ranks": nodes, "hosts": nodes, "master_works": true, "schedule": "doubling",
        "phase_seconds": "?",
    });
    summary.to_string()
}

#[test]
fn runs_of_the_algorithm_correct_the_booking_at_any_length_and_others_do_not() {
    let folder = Folder::new();
    let cost = example("gravity cost --machine infiniband-100g --threads 1 --nodes 16 --at 1");
    let with_runs = |algorithm, len| {
        let file = |nodes| {
            folder.write(&format!("{nodes}"), summary_of_slow_gravity(algorithm, len, nodes))
        };
        [2, 4].map(file).into_iter().fold(cost.clone(), |cost, file| cost.file("--runs", file))
    };
    for flags in ["--n 160000", "--n 8000 --scale-to 160000"] {
        let report = with_runs("Gravity", 8000).args(flags).json();
        assert_close(&[number(&report, "/booking/seconds")], &[10.0], 0.2);
        let range = [0, 1].map(|end| number(&report, &format!("/booking/seconds_range/{end}")));
        assert!(range[0] < 10.0 && range[1] > 10.0 && range[1] < 2.0 * range[0], "{range:?}");
        let before = cost.clone().args("--n 8000 --nodes 4 --ranks-per-node 1").json();
        let predicted = ["seconds", "range/0", "range/1"]
            .map(|key| number(&report, &format!("/runs/1/predicted_{key}")));
        let booked = ["", "_range/0", "_range/1"]
            .map(|key| number(&before, &format!("/booking/seconds{key}")));
        assert_close(&[0, 1, 2].map(|at| predicted[at] / booked[at]), &[1.0; 3], 1e-12);
    }
    let report = with_runs("Other", 1200).json();
    assert_eq!(report["booking"]["table"], cost.clone().json()["booking"]["table"]);
    assert!(report["notes"].to_string().contains("another algorithm, Other"));
}

#[test]
fn a_run_of_a_smaller_matrix_is_priced_by_the_formulas() {
    let folder = Folder::new();
    let run = folder.write("run", summary_of_slow_gravity("Jacobi", 4000, 4));
    let predicted = |n| number(&jacobi(n).file("--runs", &run).json(), "/runs/0/predicted_seconds");
    assert_close(&[predicted("--n 40000") / predicted("--n 4000")], &[1.0], 0.01);
}

#[test]
fn a_master_that_fills_the_cores_needs_no_worker() {
    let cores = std::thread::available_parallelism().unwrap();
    let run = fixture(&format!("affine --max-iters 1 --master-works --threads {cores}"));
    assert_eq!(run.summary(3)["shares"], 1);
}
