//! What `--measure`, `--fit`, `sweep` and `calibrate` report. How accurate their times are is
//! for the prediction benchmark.

use crate::process::{
    BACKENDS, Backend, Folder, Program, assert_close, column, example, fixture, number, sample,
};
use serde_json::json;

const BRIEFLY: &str = "--measure --measure-time 300ms";

#[test]
fn measuring_fills_every_hole_from_the_real_messages() {
    let report = fixture("holey cost").args(BRIEFLY).json();
    assert_eq!((&report["holes"], &report["sources"]["t_map"]), (&json!([]), &json!("measured")));
    assert_eq!(
        [number(&report, "/measurement/send_bytes"), number(&report, "/measurement/reply_bytes")],
        [8.0, 8.0]
    );
    assert!(
        number(&report, "/k_bsf") >= 1.0
            && number(&report, "/predicted/recommended_workers") >= 1.0
    );
    fixture("holey cost").args(BRIEFLY).exits(0).prints("spread").prints("declared");
}

#[test]
fn a_merge_is_told_from_the_fold_of_an_element() {
    // A sleep is never short, so these bounds hold however busy the machine is.
    let report = fixture("sleepy cost --n 64 --measure --measure-time 2s").json();
    assert!(number(&report, "/measurement/merge/median") >= 15e-3);
    let work = number(&report, "/params/t_map") + 64.0 * number(&report, "/params/t_a");
    assert!(
        (work / number(&report, "/measurement/work/median") - 1.0).abs() < 1e-9 && work >= 64e-3
    );
}

#[test]
fn accumulate_is_advised_where_large_partials_are_folded() {
    let advises = |args| fixture(args).args(BRIEFLY).exits(0).stdout.contains("Folding a whole");
    let programs = ["folding cost --width 100", "folding cost --width 2", "counts cost --n 9000"];
    assert_eq!(programs.map(advises), [true, false, false]);
}

#[test]
fn every_shape_of_example_is_measured_in_every_format() {
    for (args, format) in [
        ("jacobi_map", "html"),
        ("cimmino", "markdown"),
        ("logistic", "text"),
        ("kmeans", "html"),
        ("conjugate_gradient", "text"),
    ] {
        let report = example(args)
            .arg("cost")
            .args(BRIEFLY)
            .args("--format")
            .arg(format)
            .exits(0)
            .prints("Near the peak");
        assert!(
            !report.stdout.contains("could not be measured") && !report.stdout.contains("NaN"),
            "{report:#?}"
        );
    }
}

#[test]
fn a_list_far_beyond_memory_is_sampled_within_the_budget() {
    for name in ["jacobi", "jacobi_map"] {
        let report = example(name)
            .args("cost --n 200000 --measure --measure-time 2s --measure-memory 20")
            .json();
        assert!(
            (2.0..=12.0).contains(&number(&report, "/measurement/sampled")),
            "a line takes 1.6 MB: {report:#}"
        );
        assert!(number(&report, "/measurement/windows") >= 2.0);
        assert_eq!(number(&report, "/measurement/reply_bytes"), 1.6e6);
    }
}

#[test]
fn a_fit_finds_the_sizes_exactly() {
    let report = example("jacobi cost --n 100 --fit n --measure-time 100ms").json();
    let line = report["fit"]["annotation"].as_str().unwrap();
    assert!(
        line.starts_with("cost(len = n, map = ")
            && line.ends_with("send_bytes = 8 * n, reply_bytes = 8 * n)"),
        "{line}"
    );
    example("jacobi cost --fit matrix").exits(2).says("the numeric ones are: n, eps");
}

#[test]
fn a_sweep_measures_each_count_and_flags_those_above_the_cores() {
    let cores = std::thread::available_parallelism().unwrap().get();
    for &backend in BACKENDS {
        let sweep = fixture(&format!("holey sweep --measure-time 100ms --at 1,{}", cores + 1));
        let report = if backend == Backend::Mpi { sweep.on_ranks(cores + 3) } else { sweep }.json();
        for curve in ["measured", "predicted"] {
            assert_eq!(column(&report[curve]["curve"], "workers"), [1.0, cores as f64 + 1.0]);
            assert!(
                column(&report[curve]["curve"], "seconds").iter().all(|seconds| *seconds > 0.0)
            );
        }
        assert_eq!(
            report["measured"]["oversubscribed"].as_array().unwrap().last(),
            Some(&json!(cores + 1))
        );
        let (k_test, k_bsf) =
            (number(&report, "/measured/peak_workers"), number(&report, "/k_bsf"));
        assert_eq!(
            number(&report, "/measured/k_bsf_error"),
            (k_test - k_bsf).abs() / k_test.max(k_bsf)
        );
    }
}

#[test]
fn calibrate_without_mpi_says_how_to_start_it() {
    let folder = Folder::new();
    fixture("holey calibrate")
        .file("--save", folder.path("machine.toml"))
        .exits(1)
        .says("mpirun -n 2");
    assert!(!folder.path("machine.toml").exists());
}

#[test]
fn a_log_that_misleads_is_warned_of_then_and_in_every_report() {
    let folder = Folder::new();
    for (log, cause) in
        [("one-node.log", "on one node"), ("small-sizes-only.log", "nothing of bandwidth")]
    {
        let calibrate = fixture("unwritten calibrate").file("--from", sample("field").join(log));
        calibrate.file("--save", folder.path("machine.toml")).exits(0).says(cause);
        let report =
            fixture("unwritten cost").file("--machine", folder.path("machine.toml")).json();
        assert!(report["notes"].to_string().contains(cause), "{report:#}");
    }
}

#[test]
#[cfg(feature = "mpi")]
fn calibrate_writes_a_profile_that_owns_up_to_its_conditions() {
    let folder = Folder::new();
    let calibrate = fixture("flags calibrate").file("--save", folder.path("machine.toml"));
    let crowd = std::thread::available_parallelism().unwrap().get() + 1;
    calibrate.clone().on_ranks(crowd).exits(0).says("oversubscribed").says("flatters");
    assert!(folder.read("machine.toml").contains("oversubscribed = true"));
    fixture("unwritten cost")
        .file("--machine", folder.path("machine.toml"))
        .exits(0)
        .prints("from one host");
    calibrate.on_ranks(1).exits(1).says("at least two ranks");
    fixture("holey sweep --at 5").on_ranks(2).exits(1).says("needs 6 ranks");
}

#[test]
fn the_weights_of_a_long_list_are_sampled() {
    // All of them would take hours, and the test would time out.
    let report = fixture("counts cost --n 10000000000000").args(BRIEFLY).json();
    assert_eq!(number(&report, "/measurement/len"), 1e13);
    fixture("counts check --n 10000000000000").exits(0).prints("ok      weights");
}

#[test]
fn a_size_that_levels_off_is_not_extrapolated_and_one_that_grows_is() {
    let bytes = |args| {
        number(
            &fixture(args).args("--n 1000000000000").args(BRIEFLY).json(),
            "/measurement/reply_bytes",
        )
    };
    // Each count is 1.4e9, which takes five bytes, and their number takes two.
    assert_close(&[bytes("counts cost")], &[3502.0], 100.0);
    assert_eq!(bytes("distinct cost --kinds 5"), 41.0);
    assert_close(&[bytes("distinct cost --kinds 1000000000000") / 8e12], &[1.0], 0.25);
}

#[test]
fn memory_is_measured_or_declared_and_never_guessed() {
    let memory = |program: Program| program.json()["memory"].clone();
    let exact = memory(fixture("holey cost").args(BRIEFLY));
    assert_eq!(exact, json!({ "bytes": 1200.0, "source": "measured" }));
    let boxed = fixture("distinct cost --kinds 1 --n 1000000000 --measure --measure-time 2s");
    let boxed = memory(boxed);
    assert_close(&[number(&boxed, "/bytes") / 1e9], &[1024.0], 50.0);
    assert_eq!(
        memory(example("gravity cost --n 1000")),
        json!({ "bytes": 32e3, "source": "declared" })
    );
    assert_eq!(memory(example("gravity cost --len 7")), json!(null));
    assert_eq!(fixture("unwritten cost").json()["holes"], json!([]));
    fixture("unwritten cost").exits(0).prints("Memory: not known");
}

#[test]
fn the_report_says_which_way_the_kernel_takes_and_what_bars_a_quicker_one() {
    let cost = |run: Program| run.args("cost --measure --measure-time 50ms --n 64 --at 1 --t-c 1");
    let quickest = cost(example("gravity")).env("BSF_SIMD", "portable").json();
    let kernel = &quickest["measurement"]["kernel"];
    assert!(
        kernel["tiled"] == true
            && kernel["interleaved"] == true
            && kernel["instruction_set"] == "portable"
    );
    for (name, tiling, interleaving) in [
        ("median", None, "`commutative` is not declared"),
        ("jacobi_map", Some("the job has `collect`"), "the job has `collect`"),
        ("jacobi_minimal", Some("the partial is not `Copy`"), "the partial is not `Copy`"),
        ("heat", Some("there are `local` values"), "there are `local` values"),
    ] {
        let kernel = &cost(example(name)).json()["measurement"]["kernel"];
        assert_eq!(kernel["not_tiled_because"].as_str(), tiling);
        assert_eq!(kernel["not_interleaved_because"], interleaving);
    }
    cost(example("median")).exits(0).prints("Kernel: it runs on");
}
