//! Fields as flags, the built-in flags and the summary.

use crate::process::{Folder, fixture, number, wait_until};

#[test]
fn fields_take_their_defaults() {
    let expected = r#"Flags { max_angle: 1.0, verbose: false, tidy: true, limit: None, steps: [1, 2], type: "out.txt", workers: 7, _hidden: 0 }"#;
    fixture("flags --max-angle 1").exits(0).prints(expected);
}

#[test]
fn every_kind_of_field_is_a_flag_and_wins_over_a_built_in() {
    let args = "flags --max-angle -1e-3 --verbose --tidy=false --limit -4 --steps -1,2 --steps 3 \
         --type a --workers 9 --bsf-workers 5";
    let expected = r#"Flags { max_angle: -0.001, verbose: true, tidy: false, limit: Some(-4), steps: [-1, 2, 3], type: "a", workers: 9,"#;
    fixture(args).exits(0).prints(expected).says("on 5 workers");
    fixture("affine --bsf-max-iters 2").exits(3).says("after 2 iterations");
}

#[test]
fn help_shows_the_doc_comments_and_defaults() {
    let help = fixture("flags --help")
        .exits(0)
        .prints("Prints its fields.")
        .prints("The steepest that it may get");
    assert!(!help.prints("[default: 1,2]").prints("--bsf-workers").stdout.contains("hidden"));
}

#[test]
fn bad_flags_exit_with_2_and_name_the_flag() {
    for (args, named) in [
        ("flags", "--max-angle"),
        ("flags --max-angle steep", "'steep' for '--max-angle'"),
        ("flags --max-angle 1 --type --quiet", "the value is missing"),
        ("flags --max-angle 1 --hidden 1", "--hidden"),
        ("affine --workers 0", "--workers"),
        ("affine --time-limit 5", "--time-limit"),
        ("affine --checkpoint-every 1s", "--checkpoint <FILE>"),
    ] {
        let ended = fixture(args).exits(2);
        assert!(ended.stderr.contains(named), "{ended:#?}");
    }
}

#[test]
fn the_summary_has_the_promised_keys_and_its_phases_add_up() {
    let summary = fixture("affine --max-iters 20 --workers 3").summary(3);
    let expected = serde_json::json!({ "format": 1, "iterations": 20, "stop_reason": "max_iters", "workers": 3, "backend": "threads" });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(summary[key], *value);
    }
    let phases = ["broadcast", "map", "reduce", "compute"]
        .map(|phase| number(&summary, &format!("/phase_seconds/{phase}")));
    assert!(
        phases[1] > 0.0
            && (phases.iter().sum::<f64>() - number(&summary, "/loop_seconds")).abs() < 1e-12
    );
}

#[test]
fn the_trace_shows_each_ranks_steps_and_messages() {
    for &backend in crate::process::BACKENDS {
        let run = fixture("affine --max-iters 2 --master-works").env("BSF_TRACE", "1");
        run.on(backend, 1)
            .exits(3)
            .says("rank 0, iteration 2: sends 8 B of the state to rank 1")
            .says("rank 1, iteration 2: step map of job 0")
            .says("rank 1, iteration 2: sends 16 B of the partial of 500..1000 to rank 0")
            .says("rank 1, iteration 2: order Dismiss");
    }
}

#[test]
fn quiet_leaves_only_the_result() {
    let ended = fixture("faulty --quiet").exits(0);
    assert_eq!((&*ended.stdout, &*ended.stderr), ("5\n", ""));
    assert_eq!(
        fixture("faulty").exits(0).stderr.matches("debug build").count(),
        usize::from(cfg!(debug_assertions))
    );
}

#[test]
fn an_unwritable_summary_fails_before_the_run() {
    fixture("affine")
        .file("--summary", Folder::new().path("no/summary"))
        .exits(1)
        .says("can't write the summary");
}

#[test]
fn a_long_run_shows_plain_lines_in_a_log() {
    let running = fixture("plain --pause-ms 10 --max-iters 100000").start();
    wait_until(|| running.stderr().contains("of at most 100000"));
    assert!(!running.stderr().contains(['\r', '\x1b']));
}

#[test]
fn every_thread_has_the_main_threads_stack_or_what_is_asked_for() {
    let deep = fixture("faulty --trouble deep --workers 3 --threads 2 --master-works");
    crate::process::program("sh")
        .arg("-c")
        .arg("ulimit -s 65536; exec \"$@\"")
        .arg("sh")
        .running(deep.clone())
        .exits(0);
    deep.env("RUST_MIN_STACK", "67108864").exits(0);
}
