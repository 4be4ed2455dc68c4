//! Files from outside the project, in the folder that `BSF_PUBLIC_DATA` names. The expected
//! values were computed with SciPy.

use crate::process::{BACKENDS, Folder, Program, assert_close, example, fixture, number, solve};
use std::path::PathBuf;

pub fn public(name: &str) -> PathBuf {
    PathBuf::from(std::env::var("BSF_PUBLIC_DATA").unwrap()).join(name)
}

pub fn on_matrix(solver: Program, name: &str) -> Program {
    solver.file("--matrix", public(&format!("matrices/{name}.mtx")))
}

#[track_caller]
pub fn reaches_ones(solver: Program, iterations: std::ops::RangeInclusive<f64>, error: f64) {
    let (x, taken) = solve(solver);
    assert!(iterations.contains(&taken) && !x.is_empty(), "{taken} iterations");
    assert_close(&x, &vec![1.0; x.len()], error);
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn both_jacobis_take_the_known_iterations() {
    for (matrix, count) in [("pts5ldd03", 574.0), ("jpwh_991", 1096.0), ("gr_30_30", 2773.0)] {
        for (&backend, solver) in
            BACKENDS.iter().flat_map(|backend| [(backend, "jacobi"), (backend, "jacobi_map")])
        {
            reaches_ones(
                on_matrix(example(solver), matrix).on(backend, 3),
                count - 2.0..=count + 2.0,
                1e-9,
            );
        }
    }
}

#[test]
#[cfg(feature = "mpi")]
#[ignore = "needs BSF_PUBLIC_DATA and BSF_OTHER_BUILDS"]
fn jpwh_991_is_solved_on_any_ranks_of_either_mpi() {
    let with_mpich = on_matrix(crate::process::other_jacobi("mpich"), "jpwh_991");
    let with_open_mpi =
        [1, 2, 4, 8].map(|ranks| on_matrix(example("jacobi"), "jpwh_991").on_ranks(ranks));
    for solver in with_open_mpi
        .into_iter()
        .chain([crate::process::program("mpirun.mpich").launching(3, with_mpich)])
    {
        reaches_ones(solver, 1094.0..=1098.0, 1e-9);
    }
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn the_hard_matrices_end_as_they_should() {
    on_matrix(example("jacobi"), "bcsstk03").exits(1).says("diverges");
    on_matrix(example("jacobi"), "west0067").exits(1).says("65 such rows");
    on_matrix(example("jacobi --max-iters 200000 --workers 1"), "494_bus").exits(3);
    for matrix in ["jpwh_991", "west0067"] {
        on_matrix(example("conjugate_gradient"), matrix).exits(1).says("not symmetric");
    }
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn conjugate_gradients_solve_the_symmetric_matrices() {
    for &backend in BACKENDS {
        for (matrix, iterations, error) in [
            ("gr_30_30", 45.0..=47.0, 1e-9),
            ("494_bus", 1200.0..=1600.0, 1e-6),
            ("bcsstk03", 400.0..=650.0, 1e-3),
        ] {
            reaches_ones(
                on_matrix(example("conjugate_gradient"), matrix).on(backend, 3),
                iterations,
                error,
            );
        }
    }
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn every_format_gives_its_known_product() {
    let nist = &[25.0, 21.0, 0.045, -452.4, 60.0][..];
    for (file, expected) in [
        ("array_skew-symmetric.mtx", &[-143.0, -110.0, 121.0][..]),
        ("array_symmetric.mtx", &[144.0, 158.0, 130.0]),
        ("coordinate_pattern_symmetric_row.mtx", &[3.0, 3.0, 3.0]),
        ("coordinate_skew_symmetric_row.mtx", &[-30.0, -60.0, 50.0]),
        ("coordinate_symmetric_row.mtx", &[30.0, 60.0, 140.0]),
        ("coordinate_symmetric_row_general_dup.mtx", &[30.0, 60.0, 230.0]),
        ("eye3_array.mtx", &[1.0, 2.0, 3.0]),
        ("matrix_array_integer_general.mtx", &[23.0, 46.0, 69.0]),
        ("nist_ex1_freeformat.mtx", nist),
        ("windows_lineendings_nist_ex1_more_freeformat.mtx", nist),
        ("simple.mm", nist),
        ("simple_int.mm", &[25.0, 2.0, 3.0, 11.0, 5.0]),
    ] {
        assert_close(
            &crate::readers::times_one_two_three(&public("formats").join(file)).unwrap(),
            expected,
            1e-12,
        );
    }
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn kmeans_gives_the_known_clusters_of_iris() {
    let (folder, iris) = (Folder::new(), public("points/iris.csv"));
    let rows = std::fs::read_to_string(&iris).unwrap();
    let centers =
        folder.write("centers.csv", Vec::from_iter(rows.lines().step_by(50).take(3)).join("\n"));
    for &backend in BACKENDS {
        let run = example("kmeans --columns 4 --k 3")
            .file("--points", &iris)
            .file("--centers", &centers)
            .on(backend, 3);
        run.exits(0)
            .prints("1: 50 points")
            .prints("2: 62 points")
            .prints("3: 38 points")
            .prints("78.940841");
    }
}

#[test]
#[ignore = "needs BSF_PUBLIC_DATA"]
fn the_logs_of_real_clusters_become_profiles() {
    let folder = Folder::new();
    let from = |log: &str| {
        let calibrate = fixture("unwritten calibrate").file("--save", folder.path("machine.toml"));
        calibrate.file("--from", public("clusters").join(log))
    };
    for (log, bytes, microseconds, tolerance) in [
        ("lassen-128-nodes.out", 8, 1.15, 0.02),
        ("lassen-128-nodes.out", 1 << 20, 82.0, 0.5),
        ("csd3-osu.txt", 8, 0.97, 1e-6),
        ("csd3-imb.txt", 8, 1.48, 1e-6),
        ("csd3-imb.txt", 1 << 20, 187.09, 1e-6),
    ] {
        assert!(!from(log).exits(0).stderr.contains("warning"), "{log}");
        let cost = fixture(&format!("unwritten cost --len 2 --n {}", bytes / 8));
        let t_c =
            number(&cost.file("--machine", folder.path("machine.toml")).json(), "/params/t_c");
        assert_close(&[1e6 * t_c / 2.0], &[microseconds], tolerance);
    }
    let before = folder.read("machine.toml");
    from("lassen-allreduce.csv")
        .exits(1)
        .says("OSU MPI Latency Test")
        .says("Benchmarking PingPong");
    assert_eq!(folder.read("machine.toml"), before);
}
