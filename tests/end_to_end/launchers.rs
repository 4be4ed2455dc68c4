//! Right and wrong pairings of a program and a launcher.

use crate::process::{fixture, other_jacobi};

#[test]
fn a_process_that_is_not_rank_0_never_runs_alone_unless_it_is_told_to() {
    let launches = [
        &[("PALS_RANKID", "1"), ("PMI_RANK", "1")][..],
        &[("PMI_RANK", "1")],
        &[("PMIX_RANK", "2")],
        &[("MV2_COMM_WORLD_SIZE", "4"), ("MV2_COMM_WORLD_RANK", "3")],
        &[("FLUX_JOB_SIZE", "4"), ("FLUX_TASK_RANK", "3")],
        &[("SLURM_STEP_NUM_TASKS", "1"), ("PALS_RANKID", "1")],
    ];
    let runs = launches.map(|variables| {
        variables.iter().fold(fixture("faulty"), |run, (name, value)| run.env(name, value))
    });
    for running in runs.clone().map(|run| run.start()) {
        assert_eq!(running.exits(1).says("--backend threads").stdout, "");
    }
    for run in runs {
        run.args("--backend threads").exits(0).prints("5");
    }
}

#[test]
fn commands_that_need_no_mpi_work_in_the_shell_of_a_step() {
    for (args, printed) in
        [("unwritten cost", "K_BSF"), ("affine check", "ok "), ("affine --help", "Usage")]
    {
        fixture(args)
            .env("SLURM_STEP_NUM_TASKS", "8")
            .env("SLURM_PROCID", "0")
            .exits(0)
            .prints(printed);
    }
}

#[test]
#[ignore = "needs BSF_OTHER_BUILDS"]
fn a_build_without_mpi_refuses_a_launcher_and_the_back_end_with_the_remedy() {
    let jacobi = other_jacobi("no-mpi").args("--n 20");
    jacobi.clone().args("--workers 2").exits(0).says("on 2 workers (threads)");
    for run in [jacobi.clone().on_ranks(3), jacobi.args("--backend mpi")] {
        assert_eq!(run.exits(1).says("--features bsf-core/mpi").stdout, "");
    }
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use crate::process::{fixture, other_jacobi, program};

    #[test]
    fn help_and_mistakes_are_printed_once() {
        assert_eq!(
            fixture("affine --help").on_ranks(3).exits(0).stdout.matches("Usage:").count(),
            1
        );
        assert_eq!(
            fixture("unwritten cost").on_ranks(3).exits(0).stdout.matches("Cost report").count(),
            1
        );
        fixture("affine --n many").on_ranks(3).exits(2).says("invalid value 'many'");
    }

    #[test]
    fn a_program_that_a_rank_starts_gets_the_remedy() {
        let nested = |flags: &str| fixture("parent faulty").args(flags).on_ranks(1).start().wait();
        nested("").says("pass --backend threads");
        nested("--backend threads").prints("5");
    }

    #[test]
    fn the_summary_counts_the_ranks() {
        let summary = fixture("faulty").on_ranks(4).summary(0);
        assert_eq!((&summary["backend"], &summary["workers"]), (&"mpi".into(), &3.into()));
    }

    #[test]
    fn threads_beyond_a_binding_get_a_warning() {
        let bound = crate::process::mpirun().args("--bind-to core:overload-allowed");
        bound.launching(2, fixture("faulty --threads 9")).exits(0).says("--bind-to none");
    }

    #[test]
    #[ignore = "needs BSF_OTHER_BUILDS"]
    fn mpich_runs_its_own_build_and_each_launcher_refuses_the_other() {
        let (launcher, own) = (program("mpirun.mpich"), other_jacobi("mpich").args("--n 20"));
        launcher.clone().launching(3, own.clone()).exits(0).says("on 2 workers (mpi)");
        let failed = launcher
            .clone()
            .launching(3, other_jacobi("mpich").args("--matrix missing.mtx"))
            .exits(1)
            .says("missing.mtx: No such file");
        // MPICH's own line comes from each rank that aborts, unless its launcher drops it.
        assert!(failed.stderr.matches("called MPI_Abort").count() <= 1, "{}", failed.stderr);
        launcher
            .launching(3, fixture("faulty"))
            .exits(1)
            .says("started 3 processes, but MPI sees only 1");
        own.on_ranks(3).exits(1).says("started 3 processes, but MPI sees only 1");
    }

    #[test]
    #[ignore = "needs BSF_OTHER_BUILDS"]
    fn mpich_in_its_mode_that_gives_no_size_starts_one_job() {
        let launcher = program("mpirun.mpich").arg("-pmi-port");
        let own = other_jacobi("mpich").args("--n 20");
        launcher.clone().launching(3, own).exits(0).says("on 2 workers (mpi)");
        let other = launcher.launching(3, fixture("faulty")).start().wait();
        assert_ne!(other.says("as rank 1, but MPI sees only 1").code, Some(0));
    }
}
