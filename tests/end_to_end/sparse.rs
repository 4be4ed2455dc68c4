//! The examples of `published`, against plain loops, closed forms and SciPy.

use crate::process::{BACKENDS, Folder, Program, assert_close, column, example, number, solve};

const SIDE: usize = 23;
const SWEEPS: usize = 40;

fn plate_by_loops() -> Vec<u8> {
    let mut grid = [[0.0_f64; SIDE]; SIDE];
    grid[0] = [1.0; SIDE];
    for _ in 0..SWEEPS {
        let old = grid;
        for i in 1..SIDE - 1 {
            for j in 1..SIDE - 1 {
                grid[i][j] = 0.25 * (old[i - 1][j] + old[i + 1][j] + old[i][j - 1] + old[i][j + 1]);
            }
        }
    }
    grid.as_flattened().iter().flat_map(|cell| cell.to_le_bytes()).collect()
}

#[track_caller]
fn has_the_bits_of_plain_loops(launch: impl FnOnce(Program) -> Program) {
    let folder = Folder::new();
    launch(
        example(&format!("heat --n {SIDE} --iterations {SWEEPS}"))
            .file("--out", folder.path("grid.npy")),
    )
    .exits(0);
    assert_eq!(std::fs::read(folder.path("grid.npy")).unwrap()[128..], plate_by_loops());
}

#[test]
fn heat_has_the_bits_of_a_plain_double_loop_on_every_layout() {
    let layouts = [
        (1, ""),
        (2, "--threads 2"),
        (3, "--master-works --reproducible"),
        (5, "--schedule tree"),
        (6, "--balance off"),
    ];
    for (&backend, (workers, flags)) in
        BACKENDS.iter().flat_map(|backend| layouts.map(|layout| (backend, layout)))
    {
        has_the_bits_of_plain_loops(|run| run.args(flags).on(backend, workers));
    }
    // The four turns of the plate add up to one that is 1 everywhere.
    example("heat --n 15 --eps 1e-12").exits(0).prints("the centre is at 0.250000");
}

#[test]
fn the_generated_laplacian_is_solved_whether_or_not_it_fills_its_cube() {
    for (&backend, n) in
        BACKENDS.iter().flat_map(|backend| [1, 2, 1000, 1234].map(|n| (backend, n)))
    {
        let (x, _) = solve(example(&format!("sparse_cg --n {n}")).on(backend, 3));
        assert_close(&x, &vec![1.0; n], 1e-8);
    }
}

#[test]
fn both_examples_pass_check() {
    for run in ["heat check --n 40", "sparse_cg check --n 500"] {
        example(run).exits(0);
    }
}

#[test]
#[cfg(feature = "mpi")]
#[ignore = "needs network namespaces"]
fn heat_runs_across_hosts() {
    has_the_bits_of_plain_loops(|run| crate::process::netlab(3, 2).running(run));
}

#[test]
fn the_measured_halo_is_that_of_the_grid_even_from_a_sample() {
    let halo = |run: &str| {
        let report = example(run).args("--measure --measure-time 1s --at 1").json();
        assert_eq!(report["halo"]["scattered"], false);
        column(&report["halo"]["by_workers"], "bytes")[..4].to_vec()
    };
    // A row, or a plane, from each side.
    assert_eq!(halo("heat cost --n 64"), [512.0, 1024.0, 1024.0, 1024.0]);
    assert_close(
        &halo("heat cost --n 20000 --measure-memory 20"),
        &[160e3, 320e3, 320e3, 320e3],
        1e3,
    );
    assert_close(&halo("sparse_cg cost --n 1000000000"), &[8e6, 16e6, 16e6, 16e6], 1e6);
    example("heat cost --n 32 --fit n --measure-time 50ms --at 1")
        .exits(0)
        .prints("halo_bytes = 16 * n");
}

mod public_data {
    use super::*;
    use crate::public_data::{on_matrix, reaches_ones};

    /// With the iterations of SciPy's `cg`, with the same preconditioner and `rtol=1e-10`.
    const PUBLIC: [(&str, f64, f64); 3] =
        [("gr_30_30", 46.0, 1e-9), ("494_bus", 407.0, 1e-6), ("bcsstk03", 147.0, 1e-4)];

    #[track_caller]
    fn solves_the_public_matrices(launch: impl Fn(Program) -> Program) {
        for (matrix, by_scipy, error) in PUBLIC {
            let folder = Folder::new();
            let run = on_matrix(example("sparse_cg"), matrix).file("--out", folder.path("x.mtx"));
            let taken = number(&launch(run).summary(0), "/iterations");
            let x = folder.numbers("x.mtx").concat();
            assert!(taken <= 1.3 * by_scipy && x.len() > 100, "{matrix}: {taken} iterations");
            assert_close(&x, &vec![1.0; x.len()], error);
        }
    }

    #[test]
    #[ignore = "needs BSF_PUBLIC_DATA"]
    fn sparse_cg_takes_as_many_iterations_as_scipy() {
        reaches_ones(
            on_matrix(example("sparse_cg --workers 3 --threads 2"), "gr_30_30"),
            46.0..=49.0,
            1e-9,
        );
        #[cfg(feature = "mpi")]
        (1..=7).for_each(|ranks| {
            solves_the_public_matrices(|run| run.args("--master-works").on_ranks(ranks))
        });
        solves_the_public_matrices(|run| run);
        on_matrix(example("sparse_cg"), "pts5ldd03").exits(0);
        for matrix in ["jpwh_991", "west0067"] {
            on_matrix(example("sparse_cg"), matrix)
                .exits(1)
                .says("not symmetric positive definite");
        }
    }

    #[test]
    #[cfg(feature = "mpi")]
    #[ignore = "needs BSF_PUBLIC_DATA and network namespaces"]
    fn sparse_cg_runs_across_hosts() {
        solves_the_public_matrices(|run| {
            crate::process::netlab(2, 1).running(run.args("--master-works"))
        });
    }
}
