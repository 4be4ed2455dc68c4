//! The report from declared formulas, against the paper and against SimGrid.

use crate::paper::EXPERIMENTS;
use crate::process::{Folder, assert_close, column, example, fixture, number, sample};
use serde_json::json;

#[test]
fn the_papers_eight_boundaries_come_out() {
    let peak_speedups = [12.11, 12.49, 21.13, 31.92];
    for (index, experiment) in EXPERIMENTS.iter().enumerate() {
        let report = example(experiment.example).args(&experiment.arguments()).json();
        let k_bsf = number(&report, "/k_bsf");
        assert_close(&[k_bsf], &[experiment.k_bsf], 0.005);
        assert!(
            (k_bsf - experiment.k_test as f64).abs() <= 0.15 * k_bsf,
            "the paper's own bound on its error"
        );
        if let Some(peak) = peak_speedups.get(index) {
            assert_close(&[number(&report, "/peak_speedup")], &[*peak], 0.005);
        }
    }
}

#[test]
fn the_curve_is_equation_9() {
    let report = example("jacobi")
        .args(&EXPERIMENTS[0].arguments())
        .args("--at 7,15,31,47,63,127,255")
        .json();
    assert_close(
        &column(&report["curve"], "speedup"),
        &[5.8, 9.3, 11.7, 12.1, 11.9, 10.3, 7.8],
        0.05,
    );
}

#[test]
fn hooks_that_are_not_written_still_get_their_estimate() {
    let report = fixture("unwritten cost").json();
    let params =
        ["len", "t_c", "t_a", "t_map"].map(|name| number(&report, &format!("/params/{name}")));
    assert_close(&params, &[1500.0, 7.2e-5, 1500.0 * 1.1e-9, 1500.0 * 1500.0 * 3.4e-9], 1e-15);
    assert_eq!(
        (&report["format"], &report["holes"], &report["growth"]),
        (&json!(1), &json!([]), &json!("O(√n)"))
    );
    fixture("unwritten cost").exits(0).prints("tornado-susu").prints("n * n");
    let tree = fixture("unwritten cost --schedule tree").json();
    assert_eq!(tree["predicted"]["mpirun"], "mpirun -n 48 unwritten --schedule tree");
}

#[test]
fn holes_are_listed_and_never_guessed() {
    let report = fixture("holey cost").json();
    assert_eq!(report["holes"], json!(["map", "fold", "compute", "send_bytes"]));
    assert_eq!(
        [&report["k_bsf"], &report["params"]["t_map"], &report["predicted"]],
        [&json!(null); 3]
    );
    fixture("holey cost").exits(0).prints("--measure");

    let report = fixture("holey cost --t-map 1 --t-a 0 --t-c 0.01").json();
    assert_eq!((&report["holes"], &report["curve"]), (&json!(["compute"]), &json!([])));
    assert_close(&[number(&report, "/k_bsf")], &[100.0 * std::f64::consts::LN_2], 1e-9);
}

#[test]
fn values_that_make_no_sense_are_refused() {
    for value in
        ["--t-c -1", "--t-p nan", "--t-a inf", "--t-map 1e300", "--len 0", "--len 2.5", "--at 0"]
    {
        fixture("unwritten cost").args(value).exits(2).says("error: ");
    }
    fixture("unwritten cost --n -5").exits(1).says("cost(len = n) is -5");
    fixture("unwritten cost --n 0").exits(1).says("the list is empty");
    fixture("unwritten cost --machine nowhere").exits(1).says("ethernet-10g");
}

#[test]
fn extremes_give_a_report_in_every_format() {
    fixture("unwritten cost --t-c 10").exits(0).prints("does not apply");
    for args in [
        "--n 1",
        "--len 2 --master-works",
        "--t-c 0 --t-p 0 --t-a 0 --t-map 0",
        "--n 3 --at 1,9",
        "--n 1000000000 --at 5",
    ] {
        for format in ["text", "markdown", "html", "json"] {
            let report =
                fixture(&format!("unwritten cost {args} --format {format}")).exits(0).stdout;
            assert!(!report.contains("NaN") && !report.contains(" inf"), "{args}: {report}");
        }
    }
}

#[test]
fn a_map_only_report_has_no_folds_and_prices_the_gather() {
    let report = example("jacobi_map cost --n 1500").json();
    assert_close(
        &[number(&report, "/params/t_a"), number(&report, "/params/t_c")],
        &[0.0, 7.2e-5],
        1e-15,
    );
    assert_eq!(report["holes"], json!([]));
}

#[test]
fn the_prediction_knows_about_threads_and_a_working_master() {
    let alone = |flags| {
        number(
            &fixture("unwritten cost --t-c 0 --t-p 0 --t-a 0 --t-map 12 --at 1").args(flags).json(),
            "/predicted/curve/0/seconds",
        )
    };
    assert_close(
        &["", "--threads 3", "--master-works", "--threads 3 --master-works"].map(alone),
        &[12.0, 4.0, 6.0, 2.0],
        1e-9,
    );
    fixture("unwritten cost --threads 4")
        .exits(0)
        .prints("--bind-to none unwritten --threads 4")
        .prints("--cpus-per-task=4");
}

#[test]
fn the_sample_profile_of_format_1_still_opens() {
    let report = fixture("unwritten cost --n 1000")
        .file("--machine", sample("format-1-machine.toml"))
        .json();
    let params =
        ["t_c", "t_p", "t_a", "t_map"].map(|name| number(&report, &format!("/params/{name}")));
    assert_close(&params, &[2.0 * 6e-6, 4000.0 * 3e-10, 1000.0 * 2e-10, 1e6 * 5e-10], 1e-15);
    assert_eq!(report["machine"]["single_host"], true);

    let bad = Folder::new();
    fixture("unwritten cost")
        .file("--machine", bad.write("bad.toml", "format = 1\nlatency = 3\n"))
        .exits(1)
        .says("unknown field `latency`");
}

#[test]
fn the_users_text_stays_text() {
    const LABEL: &str = "<script>x</script>|`$(y)`\n# z";
    let report =
        |format| fixture("unwritten cost --format").arg(format).arg("--label").arg(LABEL).exits(0);
    report("text").prints(r#"<script>alert("doc")</script> | **not bold**"#);
    let json: serde_json::Value = serde_json::from_str(&report("json").stdout).unwrap();
    assert_eq!(json["flags"]["label"], LABEL);
    let html = report("html").prints("&lt;script&gt;x&lt;/script&gt;|").stdout;
    assert!(!html.contains("<script") && !html.contains("http"));
    let markdown = report("markdown").prints(r"&lt;/script&gt; \| \*\*not bold\*\*").stdout;
    assert!(!markdown.contains("<script") && !markdown.contains("\n# z"));

    let echo = json["predicted"]["mpirun"].as_str().unwrap().replacen("mpirun", "printf '[%s]'", 1);
    crate::process::program("sh")
        .arg("-c")
        .arg(echo)
        .exits(0)
        .prints(&format!("[--label][{LABEL}]"));
}

#[test]
fn simulating_without_simgrid_says_what_to_install() {
    fixture("unwritten cost --simulate").env("PATH", "/nowhere").exits(1).says("libsimgrid-dev");
}

#[test]
#[ignore = "needs SimGrid"]
fn simgrid_agrees_with_the_prediction() {
    let others = [
        "jacobi_map cost",
        "cimmino cost --n 2000",
        "jacobi cost --reproducible",
        "jacobi cost --schedule tree --ranks-per-node 6",
        "conjugate_gradient cost --n 50000 --ranks-per-node 4 --machine ethernet-10g",
        "jacobi cost --n 200000 --machine infiniband-100g",
        "conjugate_gradient cost --n 200000 --machine infiniband-100g",
        "gravity cost --n 999999 --master-works --threads 2",
    ];
    let papers =
        EXPERIMENTS.map(|experiment| format!("{} {}", experiment.example, experiment.arguments()));
    for args in papers.iter().map(String::as_str).chain(others) {
        // With such long vectors, SimGrid takes half a minute for 299 workers.
        let most = if args.contains("--n 200000") { 149 } else { 299 };
        let report = example(args).args(&format!("--simulate --at 1,2,7,48,128,{most}")).json();
        let [predicted, simulated] =
            ["predicted", "simulated"].map(|key| column(&report[key]["curve"], "seconds"));
        let ratios: Vec<f64> = predicted
            .iter()
            .zip(simulated)
            .map(|(predicted, simulated)| predicted / simulated)
            .collect();
        assert!(
            ratios.len() == 6 && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.05),
            "{args}: {ratios:?}"
        );
    }
}

#[test]
fn auto_is_never_predicted_to_be_slower_than_the_tree() {
    let counts = "--at 1,2,3,5,8,15,33,64,200,511,512,2047 --t-map 0 --t-a 0 --len 1000000";
    for n in [1, 2048, 8192, 20_000, 131_072, 4_000_000] {
        let [auto, tree] = ["auto", "tree"].map(|schedule| {
            let cost = fixture(&format!(
                "unwritten cost --machine infiniband-100g --n {n} --schedule {schedule}"
            ));
            column(&cost.args(counts).json()["predicted"]["curve"], "seconds")
        });
        assert!(
            auto.iter().zip(&tree).all(|(auto, tree)| *auto <= 1.001 * tree),
            "{n}: {auto:?} and {tree:?}"
        );
    }
}

#[test]
fn a_master_that_works_is_a_gain_over_the_same_base() {
    let curve = |flags: &str, key| {
        let cost =
            fixture("unwritten cost --t-c 0 --t-p 0 --t-a 0 --t-map 12 --at 1,3").args(flags);
        column(&cost.json()["predicted"]["curve"], key)
    };
    assert_close(&curve("", "speedup"), &[1.0, 3.0], 1e-9);
    assert_close(&curve("--master-works", "speedup"), &[2.0, 4.0], 1e-9);
    assert_close(&curve("--master-works", "efficiency"), &[1.0, 1.0], 1e-9);
    let [idle, working] = ["", "--master-works"].map(|flag| {
        number(
            &example("jacobi cost --n 10000 --schedule tree").args(flag).json(),
            "/predicted/peak_speedup",
        )
    });
    assert!(idle > 23.0 && (idle..1.05 * idle).contains(&working), "{idle} and {working}");
}

#[test]
fn the_end_of_the_search_is_not_called_a_peak() {
    let cost = example("jacobi cost --len 10000000000 --t-map 1e7");
    assert_eq!(cost.clone().json()["predicted"]["limit"], "not_reached");
    let text = cost.exits(0).prints("No peak was found").stdout;
    assert!(!text.contains("limit the scaling") && !text.contains("Predicted peak"), "{text}");
}
