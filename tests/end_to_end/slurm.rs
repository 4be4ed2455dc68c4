//! Under a real Slurm of one node, which `scripts/slurmlab` starts.

use crate::process::{Folder, Program, fixture, other_jacobi, program};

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
