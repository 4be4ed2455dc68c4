//! Under a real Slurm of one node, which `scripts/slurmlab` starts.

use crate::process::{Folder, Program, fixture, other_jacobi, program, sample};

fn slurm(command: &str) -> Program {
    program(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurmlab")).args(command)
}

#[test]
#[ignore = "needs network namespaces and BSF_OTHER_BUILDS"]
fn srun_starts_one_job_with_the_protocol_that_suits_the_mpi_and_is_refused_with_another() {
    let for_mpich = other_jacobi("mpich").args("--n 20");
    for (protocol, build) in [("pmix", fixture("faulty")), ("pmi2", for_mpich.clone())] {
        slurm("srun --mpi").arg(protocol).launching(3, build).exits(0).says("on 2 workers (mpi)");
    }
    for protocol in ["pmix", "cray_shasta", "none"] {
        let run = slurm("srun --kill-on-bad-exit --mpi").arg(protocol);
        let ended = run.launching(3, for_mpich.clone()).start().wait();
        assert_eq!(ended.says("started 3 processes, but MPI sees only 1").stdout, "");
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn the_shell_of_a_step_runs_what_needs_no_mpi() {
    for (tasks, args, printed) in [
        (8, "unwritten cost", "K_BSF"),
        (8, "affine check", "ok "),
        (8, "faulty --backend threads", "(threads)"),
        (1, "faulty", "(threads)"),
    ] {
        // `script` provides the terminal.
        let step = format!(r#"srun -n {tasks} --pty sh -c '"$FIXTURE" {args}; exit $?'"#);
        let run = slurm("script /dev/null --quiet --return --command").arg(step);
        run.env("FIXTURE", env!("CARGO_BIN_EXE_fixture")).exits(0).prints(printed);
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn a_plain_run_inside_a_batch_script_is_on_threads() {
    let folder = Folder::new();
    let script = folder.write("job", "#!/bin/sh\n\"$@\"\n");
    let batch = slurm("sbatch --wait --ntasks 8 --output /dev/null").arg(script);
    assert_eq!(batch.running(fixture("faulty")).summary(0)["backend"], "threads");
}

/// Submits the script that `cost` prints for `build`, and gives each job's output. `meanwhile` is a
/// shell command that runs once the first job has been submitted.
fn chain(build: Program, protocol: &str, flags: &str, meanwhile: &str) -> Vec<String> {
    let folder = Folder::new();
    let profile = std::fs::read_to_string(sample("format-2-machine.toml")).unwrap();
    let queue = format!(
        "[queue]\ndirectives = ['--partition=lab']\nsetup = ['export SLURM_MPI_TYPE={protocol}']"
    );
    let cost = build
        .args("cost --t-map 0.01 --t-a 0 --t-p 0 --t-c 0 --nodes 1 --ranks-per-node 3 --threads 1")
        .file("--machine", folder.write("machine.toml", profile + &queue));
    folder.write("job.sh", cost.args(flags).args("--format sbatch").exits(0).stdout);
    let submit = format!(
        r#"cd "$0" && sbatch job.sh && {{ {meanwhile}; }} && while [ -n "$(squeue -h)" ]; do sleep 0.2; done"#
    );
    slurm("sh -c").arg(submit).arg(folder.path("")).exits(0);
    let outputs = (1..).map(|job| format!("slurm-{job}.out"));
    outputs.map_while(|name| folder.path(&name).exists().then(|| folder.read(&name))).collect()
}

/// The fixture's `paced`, as a program of its own.
fn paced(folder: &Folder) -> Program {
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_fixture"), folder.path("paced")).unwrap();
    program(folder.path("paced"))
}

#[test]
#[ignore = "needs network namespaces"]
fn the_script_takes_a_job_through_several_legs_to_the_answer_of_an_unbroken_run() {
    let folder = Folder::new();
    let outputs = chain(paced(&folder), "pmix", "--steps 5 --pause-ms 600 --max-time 2s", "true");
    let answer = fixture("paced --steps 5 --workers 1").exits(0).stdout;
    assert!(outputs.len() >= 3 && outputs[outputs.len() - 1].contains(&answer), "{outputs:#?}");
    assert!(outputs.iter().all(|output| output.contains("on 2 workers (mpi)")), "{outputs:#?}");
}

#[test]
#[ignore = "needs network namespaces and BSF_OTHER_BUILDS"]
fn a_panic_a_killed_rank_or_scancel_ends_the_chain() {
    let folder = Folder::new();
    let flags = "--steps 99 --pause-ms 1100 --panic-at 2 --max-time 2s";
    let outputs = chain(paced(&folder), "pmix", flags, "true");
    assert!(outputs.len() == 2 && outputs[1].contains("planted fault"), "{outputs:#?}");

    let endless = "--n 700 --eps 1e-300 --max-time 10m";
    // The lab has processes of its own, so these are the job's.
    let running = "until [ $(pgrep -cx jacobi) = 3 ]; do sleep 0.1; done; sleep 1";
    for ending in ["kill -KILL $(pgrep -nx jacobi)", "scancel 1"] {
        let outputs =
            chain(other_jacobi("mpich"), "pmi2", endless, &format!("{running}; {ending}"));
        assert!(outputs.len() == 1 && !outputs[0].contains("finished"), "{outputs:#?}");
    }
}
