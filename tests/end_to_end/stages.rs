//! From a rough booking, through a pilot, to a job script.

use crate::process::{
    Folder, Program, assert_close, column, example, fixture, number, program, sample,
};
use serde_json::json;

fn next_command(cost: &Program, index: usize) -> String {
    cost.clone().json()["next"][index].as_str().unwrap().to_owned()
}

#[test]
fn each_stage_names_itself_and_the_next_command() {
    let holey = fixture("holey cost");
    assert_eq!(holey.clone().json()["stage"], "unbooked");
    assert_eq!(next_command(&holey, 0), "holey cost --measure");
    holey.args("--format sbatch").exits(1).says("a job script needs every parameter");

    let rough = example("gravity cost --machine ethernet-10g --threads 1 --nodes 8 --at 1");
    rough.clone().exits(0).prints("stage 1 of 3").prints("Open MPI");
    let pilot = next_command(&rough, 0);
    assert!(pilot.starts_with("sbatch --nodes=4 ") && pilot.contains(" sweep "), "{pilot}");
    assert!(next_command(&rough, 1).ends_with("--at 1 --runs pilot.json"));

    let piloted = rough.file("--runs", sample("format-1-runs.json"));
    piloted.clone().exits(0).prints("stage 2 of 3");
    let script = next_command(&piloted, 0).replace("> job.sh", "");
    program("sh").arg("-c").arg(script).exits(0).prints("#SBATCH --nodes=8\n");
}

#[test]
fn the_sample_runs_of_format_1_still_open_and_every_key_counts() {
    let cost = example("gravity cost --machine ethernet-10g --threads 1 --nodes 8 --at 1");
    let report = cost.clone().file("--runs", sample("format-1-runs.json")).json();
    assert_eq!(column(&report["runs"], "seconds"), [12.0, 6.5]);
    // An eighth of the map, and three levels of a tree of which one took half a second.
    assert_close(&[number(&report, "/booking/seconds")], &[12.0 / 8.0 + 3.0 * 0.5], 0.02);
    assert_close(&[number(&report, "/booking/load_seconds")], &[7.0 + 60.0 / 8.0], 1e-9);

    let folder = Folder::new();
    let later = folder.write("later.json", json!({ "format": 2, "runs": [] }).to_string());
    cost.file("--runs", later).exits(1).says("reads format 1");
}

#[test]
fn the_sample_profile_of_format_3_still_opens_and_every_key_counts() {
    let cost = example("jacobi cost --n 300000 --iterations 10000000 --nodes 40 --at 1")
        .file("--machine", sample("format-3-machine.toml"));
    let report = cost.clone().json();
    let booking = &report["booking"];
    let [jobs, wall, seconds, load] = ["jobs", "wall_seconds", "seconds", "load_seconds"]
        .map(|key| number(booking, &format!("/{key}")));
    assert!((wall / 43200.0..wall / 42000.0 + 1.0).contains(&jobs) && jobs > 10.0, "{booking:#}");
    assert_close(&[wall / (1e7 * seconds + jobs * load)], &[1.0], 1e-12);
    assert!(booking["mpirun"].as_str().unwrap().contains("ppr:1:numa --bind-to numa"));
    for word in ["--account=abc", "--hint=nomultithread", "--kill-on-bad-exit", "--checkpoint"] {
        assert!(booking["sbatch"].as_str().unwrap().contains(word), "{word}: {booking:#}");
    }
    assert!(report["notes"].to_string().contains("These numbers are made up."));
    let script = cost.args("--format sbatch").exits(0);
    assert!(!script.stdout.contains("--iterations"));
    script
        .prints("#SBATCH --ntasks-per-node=4\n#SBATCH --cpus-per-task=16\n")
        .prints("#SBATCH --time=12:00:00\n")
        .prints("#SBATCH --account=abc\n#SBATCH --partition=standard\n")
        .prints("\nmodule load openmpi\nulimit -s unlimited\n");
}

#[test]
fn the_sample_profile_of_format_4_still_opens_and_leaves_the_memory_flag_out() {
    for (format, has_flag) in [(3, true), (4, false)] {
        let cost = example("jacobi cost --n 30000 --at 1")
            .file("--machine", sample(&format!("format-{format}-machine.toml")));
        for output in ["text", "sbatch"] {
            let printed = cost.clone().arg("--format").arg(output).exits(0).stdout;
            assert_eq!(printed.contains("--mem"), has_flag, "{printed}");
        }
    }
}

#[test]
fn a_chain_may_have_twice_the_jobs_of_the_slow_end_and_two_more() {
    let cost = example("jacobi cost --n 3000 --iterations 150 --max-time 1h --format sbatch");
    cost.exits(0).prints("\nmost_jobs=4\n");
}

#[test]
fn a_job_of_more_than_a_day_gets_a_note_unless_the_limit_is_known() {
    let cost = example("jacobi cost --n 30000 --iterations 100000000 --at 1");
    let has_note = |cost: Program| cost.json()["notes"].to_string().contains("Give --max-time");
    assert_eq!([has_note(cost.clone()), has_note(cost.args("--max-time 48h"))], [true, false]);
}

#[test]
fn the_users_text_stays_text_in_the_script() {
    const LABEL: &str = "a'b\"; exit 9 `x` $(y)\n#SBATCH --nodes=7 !";
    let script = fixture("unwritten cost --format sbatch --label").arg(LABEL).exits(0).stdout;
    let with_echo = format!("srun() {{ printf '[%s]' \"$@\"; }}\n{script}");
    program("bash").arg("-c").arg(with_echo).exits(0).prints(&format!("[--label][{LABEL}]"));
}

#[test]
fn a_sweep_on_one_host_saves_each_count() {
    let folder = Folder::new();
    let sweep = fixture("holey sweep --measure-time 100ms --machine ethernet-10g --at 2");
    sweep.clone().file("--save", folder.path("no/runs")).exits(1).says("can't write the runs");
    let report = sweep.file("--save", folder.path("runs")).json();
    let cost = fixture("holey cost --at 1").file("--runs", folder.path("runs")).json();
    assert_eq!(
        column(&cost["runs"], "seconds")[1..],
        column(&report["measured"]["curve"], "seconds")
    );
}

#[test]
fn the_short_help_has_the_common_flags_and_the_long_one_all() {
    let [short, long] =
        ["-h", "--help"].map(|flag| fixture("unwritten cost").arg(flag).exits(0).stdout);
    for (flag, is_common) in
        [("--n ", true), ("--runs", true), ("--t-map", false), ("--fit", false)]
    {
        assert!(short.contains(flag) == is_common && long.contains(flag), "{flag}: {short}");
    }
    let advice = "Give it after a pilot job";
    assert!(long.contains(advice) && !short.contains(advice));
}
