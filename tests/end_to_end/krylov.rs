//! The examples that are programs, against closed forms, plain loops and SciPy.

use crate::process::{BACKENDS, Backend, Folder, Program, assert_close, example, solve};
use crate::programs::team;
use std::path::PathBuf;
use support::cholesky::Cholesky;

const METHODS: [&str; 4] = ["cg", "bicgstab", "gmres", "lsqr"];
/// MPI, if this build has it.
const WIDEST: Backend = BACKENDS[BACKENDS.len() - 1];

fn krylov(method: &str) -> Program {
    example("krylov --method").arg(method)
}

fn market(
    folder: &Folder,
    (rows, columns): (usize, usize),
    entries: &[(usize, usize, f64)],
) -> PathBuf {
    let lines = entries.iter().map(|(i, j, value)| format!("{} {} {value}\n", i + 1, j + 1));
    let head = format!(
        "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n",
        entries.len()
    );
    folder.write("a.mtx", head + &String::from_iter(lines))
}

fn vector(folder: &Folder, values: &[f64]) -> PathBuf {
    folder.write("b.csv", String::from_iter(values.iter().map(|value| format!("{value:e}\n"))))
}

#[test]
fn every_method_solves_the_generated_system_with_the_same_bits_on_any_layout_and_after_a_resume() {
    for (method, size) in METHODS.into_iter().zip(2..) {
        let (folder, run) = (Folder::new(), krylov(method).args("--n 500 --reproducible"));
        let (x, turns) = solve(run.clone().args("--workers 1"));
        assert_close(&x, &[1.0; 500], 1e-8);
        run.clone().args("--iterations 7").file("--checkpoint", folder.path("ckpt")).exits(0);
        assert_eq!(
            solve(team(run.file("--resume", folder.path("ckpt")), WIDEST, size)),
            (x, turns)
        );
    }
}

#[test]
fn lsqr_finds_the_least_squares_solution_of_a_tall_system() {
    /// Of SciPy 1.17's `lsqr`, with both tolerances at 1e-10.
    const SCIPY_TURNS: f64 = 25.0;
    let (folder, (m, n)) = (Folder::new(), (300, 40));
    // In no order of rows, and with some positions twice.
    let entry = |(k, i): (usize, usize)| {
        (i, (i * 7 + k * k * 11 + k) % n, (1 + (i * 5 + k * 3) % 11) as f64)
    };
    let entries = Vec::from_iter((0..3 * m).map(|at| entry((at / m, at % m))));
    let b = Vec::from_iter((0..m).map(|i| (i % 13) as f64 - 6.0));
    let mut columns = vec![vec![0.0; m]; n];
    entries.iter().for_each(|(i, j, value)| columns[*j][*i] += value);
    let normal = Cholesky::of(n, |i, j| support::vector::dot(&columns[i], &columns[j])).unwrap();
    let expected =
        normal.solve(columns.iter().map(|column| support::vector::dot(column, &b)).collect());

    let matrix = market(&folder, (m, n), &entries);
    let run = krylov("lsqr").file("--matrix", &matrix).file("--rhs", vector(&folder, &b));
    for (backend, size) in [(Backend::Threads, 2), (WIDEST, 3), (WIDEST, 7)] {
        let (x, turns) = solve(team(run.clone(), backend, size));
        assert_close(&x, &expected, 1e-8);
        assert!(turns <= 1.3 * SCIPY_TURNS, "{turns}");
    }
    krylov("cg")
        .file("--matrix", matrix)
        .exits(1)
        .says("300 x 40, which only --method lsqr can take");
}

#[test]
fn a_dense_table_and_a_folder_of_parts_give_the_same_links() {
    let folder = Folder::new();
    let whole = folder.write("a.csv", "4,1,0,0\n2,5,1,0\n0,1,6,2\n1,0,1,7\n");
    folder.write("parts/0.csv", "4,1,0,0\n");
    folder.write("parts/1.csv", "2,5,1,0\n0,1,6,2\n1,0,1,7\n");
    let run = krylov("gmres").file("--rhs", vector(&folder, &[6.0, 15.0, 28.0, 32.0]));
    for (matrix, size) in [(whole, 5), (folder.path("parts"), 3)] {
        let (x, _) = solve(team(run.clone().file("--matrix", matrix), WIDEST, size));
        assert_close(&x, &[1.0, 2.0, 3.0, 4.0], 1e-9);
    }
}

#[test]
fn a_breakdown_or_a_stall_is_an_error_that_says_so() {
    let folder = Folder::new();
    let run = |method, entries: &[_], b: &[f64]| {
        let matrix = market(&folder, (2, 2), entries);
        krylov(method).file("--matrix", matrix).file("--rhs", vector(&folder, b))
    };
    let swap = [(0, 1, 1.0), (1, 0, 1.0)];
    run("cg", &swap, &[1.0, 0.0]).exits(1).says("cg has broken down");
    run("bicgstab", &swap, &[1.0, 0.0]).exits(1).says("bicgstab has broken down");
    assert_eq!(solve(run("gmres", &swap, &[1.0, 0.0])).0, [0.0, 1.0]);
    let singular = [(0, 0, 1.0)];
    run("gmres", &singular, &[0.0, 1.0]).exits(1).says("the matrix is singular");
    assert_close(&solve(run("lsqr", &singular, &[2.0, 1.0])).0, &[2.0, 0.0], 1e-12);
    for method in METHODS {
        krylov(method).args("--n 64 --eps 1e-19").exits(1).says("has stalled at");
        let identity = [(0, 0, 1.0), (1, 1, 1.0)];
        assert_eq!(solve(run(method, &identity, &[0.0; 2])), (vec![0.0; 2], 0.0));
        assert_close(&solve(run(method, &identity, &[3e200, 4e200])).0, &[3e200, 4e200], 1e190);
    }
}

#[test]
fn als_agrees_with_a_plain_loop() {
    const RANK: usize = 2;
    let (folder, shape) = (Folder::new(), (23, 9));
    let all =
        (0..shape.0 * shape.1).map(|at| (at % shape.0, at / shape.0, (1 + at * at % 5) as f64));
    // The last user has rated nothing.
    let ratings =
        Vec::from_iter(all.filter(|(user, item, _)| (user * 3 + item) % 4 > 0 && *user < 22));
    // By Cramer's rule, with a ridge of 0.1.
    let fit = |rated: &mut dyn Iterator<Item = (f64, [f64; RANK])>| {
        let [mut a, mut b, mut d, mut e, mut f] = [0.1, 0.0, 0.1, 0.0, 0.0];
        for (rating, [x, y]) in rated {
            [a, b, d, e, f] = [a + x * x, b + x * y, d + y * y, e + rating * x, f + rating * y];
        }
        [e * d - b * f, a * f - b * e].map(|numerator| numerator / (a * d - b * b))
    };
    let mut u = vec![[0.0; RANK]; shape.0];
    let mut v = Vec::from_iter((0..shape.1).map(|item| [0, 1].map(|k| support::noise(item, k))));
    for _ in 0..6 {
        for (user, own) in u.iter_mut().enumerate() {
            *own = fit(&mut ratings.iter().filter(|it| it.0 == user).map(|it| (it.2, v[it.1])));
        }
        for (item, own) in v.iter_mut().enumerate() {
            *own = fit(&mut ratings.iter().filter(|it| it.1 == item).map(|it| (it.2, u[it.0])));
        }
    }
    let run = example("als --rank 2 --iterations 6 --eps 1e-300")
        .file("--ratings", market(&folder, shape, &ratings));
    let run = run
        .file("--user-factors", folder.path("u.csv"))
        .file("--item-factors", folder.path("v.csv"));
    for &backend in BACKENDS {
        team(run.clone(), backend, 4).exits(0);
        assert_close(&folder.numbers("u.csv").concat(), u.as_flattened(), 1e-9);
        assert_close(&folder.numbers("v.csv").concat(), v.as_flattened(), 1e-9);
    }
}

#[cfg(feature = "mpi")]
mod public_data {
    use super::*;
    use crate::process::netlab;

    /// The turns that SciPy 1.17 takes for b = A·1, to a relative residual of 1e-10, with the diagonal
    /// as the preconditioner but for `lsqr`. Each is with the greatest error that is allowed.
    const CASES: [(&str, &str, f64, f64); 9] = [
        ("gr_30_30", "cg", 46.0, 1e-9),
        ("gr_30_30", "bicgstab", 31.0, 1e-7),
        ("gr_30_30", "gmres", 80.0, 1e-7),
        ("gr_30_30", "lsqr", 94.0, 1e-9),
        ("494_bus", "cg", 407.0, 1e-7),
        ("bcsstk03", "cg", 147.0, 1e-4),
        ("jpwh_991", "gmres", 68.0, 1e-8),
        ("jpwh_991", "lsqr", 398.0, 1e-8),
        // SciPy's breaks down in its first turn, so this has the count of its GMRES.
        ("jpwh_991", "bicgstab", 68.0, 1e-8),
    ];

    fn agrees_with_scipy(
        (matrix, method, scipy, error): (&str, &str, f64, f64),
        launch: impl Fn(Program) -> Program,
    ) {
        let folder = PathBuf::from(std::env::var("BSF_PUBLIC_DATA").unwrap());
        let (x, turns) = solve(launch(
            krylov(method).file("--matrix", folder.join(format!("matrices/{matrix}.mtx"))),
        ));
        assert_close(&x, &vec![1.0; x.len()], error);
        assert!(turns <= 1.3 * scipy, "{method} took {turns} turns on {matrix}, and SciPy {scipy}");
    }

    #[test]
    #[ignore = "needs BSF_PUBLIC_DATA"]
    fn krylov_agrees_with_scipy_on_one_to_seven_ranks() {
        for (case, ranks) in CASES.into_iter().zip((1..=7).cycle()) {
            agrees_with_scipy(case, |run| run.on_ranks(ranks));
        }
    }

    #[test]
    #[ignore = "needs BSF_PUBLIC_DATA and network namespaces"]
    fn krylov_agrees_with_scipy_across_hosts() {
        for case in CASES.into_iter().filter(|(matrix, ..)| *matrix == "jpwh_991") {
            agrees_with_scipy(case, |run| netlab(2, 2).args("--map-by node").running(run));
        }
    }
}
