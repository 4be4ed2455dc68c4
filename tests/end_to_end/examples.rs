//! Each example against an answer found another way.

use crate::process::{BACKENDS, Folder, assert_close, example, sample, solve};
use std::f64::consts::TAU;

const ARRAY: &str = "%%MatrixMarket matrix array real general\n";

#[test]
fn the_generated_system_takes_75_iterations_to_ones() {
    let (x, iterations) = solve(example("jacobi"));
    assert_close(&x, &[1.0; 1500], 1e-10);
    assert_eq!(iterations, 75.0);
    let printed: Vec<f64> =
        serde_json::from_str(&example("jacobi_minimal --n 80").exits(0).stdout).unwrap();
    assert_close(&printed, &[1.0; 80], 1e-10);
}

#[test]
fn the_solvers_agree_with_a_known_solution() {
    for &backend in BACKENDS {
        let [by_columns, by_rows, ..] = ["jacobi", "jacobi_map", "conjugate_gradient", "sparse_cg"]
            .map(|name| {
                let solver = example(name)
                    .file("--matrix", sample("springs.mtx"))
                    .file("--rhs", sample("springs-rhs.mtx"));
                let (x, iterations) = solve(solver.on(backend, 3));
                assert_close(&x, &[1.0, -2.0, 3.0, 0.5], 1e-9);
                iterations
            });
        assert_eq!(by_columns, by_rows);
    }
}

#[test]
fn a_matrix_that_a_method_cannot_solve_is_named_as_such() {
    let folder = Folder::new();
    let (jacobis, gradient) =
        (&["jacobi", "jacobi_map"][..], &["conjugate_gradient", "sparse_cg"][..]);
    for (solvers, matrix, cause) in [
        (jacobis, "2 2\n1\n1\n1\n0", "zero in row 2"),
        (jacobis, "2 1\n1\n1", "not square"),
        (jacobis, "2 2\n1\n5\n5\n1", "diverges on this matrix: row 1"),
        (jacobis, "2 2\n1\n1\n1\n1", "does not converge"),
        (jacobis, "2 2\n1\none\n1\n1", "line 4: `one` is not a number"),
        (gradient, "2 1\n1\n1", "not square"),
        (&gradient[..1], "2 2\n4\n1\n2\n4", "row 1 differs from its column"),
        (&gradient[1..], "2 2\n4\n1\n1.000001\n4", "differs from its transpose"),
        (gradient, "2 2\n1\n0\n0\n-1", "row 2 has no positive diagonal"),
        (gradient, "2 2\n1\n2\n2\n1", "outweighs the diagonal"),
        (gradient, "3 3\n1\n-.9\n-.9\n-.9\n1\n-.9\n-.9\n-.9\n1", "along a search direction"),
    ] {
        for solver in solvers {
            let run =
                example(solver).file("--matrix", folder.write("a.mtx", format!("{ARRAY}{matrix}")));
            assert_eq!(run.args("--workers 1").exits(1).says(cause).stdout, "");
        }
    }
}

#[test]
fn a_circular_kepler_orbit_closes() {
    let folder = Folder::new();
    // With g·m = 8 and radius 2, the speed is 2 and the period 2π.
    let orbit = example(&format!(
        "gravity --g 2 --position 2,0,0 --velocity 0,2,0 --dt {} --until {}",
        TAU / 2e4,
        TAU - 1e-6
    ));
    orbit
        .file("--bodies", folder.write("sun.csv", "0,0,0,4"))
        .file("--out", folder.path("orbit.csv"))
        .exits(0);
    let rows = folder.numbers("orbit.csv");
    assert!(folder.read("orbit.csv").starts_with("t,x,y,z\n") && rows.len() == 20_000);
    assert!(rows.iter().all(|row| (row[1].hypot(row[2]) - 2.0).abs() < 1e-3));
    assert_close(&rows[9_999][1..], &[-2.0, 0.0, 0.0], 2e-3);
    assert_close(&rows[19_999][1..], &[2.0, 0.0, 0.0], 1e-5);
}

#[test]
fn the_papers_law_and_step_match_a_sequential_algorithm_5() {
    let body = |i| {
        [0, 1, 2, 3].map(|column| {
            0.01 * f64::from(column == 3) + support::noise(i, column) / [1.0, 200.0][column / 3]
        })
    };
    let bodies: Vec<[f64; 4]> = (0..700).map(body).collect();
    let (mut t, mut x, mut v, mut expected) = (0.0, [3.0, -1.0, 0.5], [-0.2, 1.5, 0.1], Vec::new());
    let norm2 = |v: [f64; 3]| v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
    while t < 0.5 {
        let mut a = [0.0; 3];
        for body in &bodies {
            let d = [0, 1, 2].map(|i| body[i] - x[i]);
            a = [0, 1, 2].map(|i| a[i] + 0.7 * body[3] / norm2(d) * d[i]);
        }
        let dt = 0.05 / (norm2(v) * norm2(a) * norm2(a));
        v = [0, 1, 2].map(|i| v[i] + a[i] * dt);
        x = [0, 1, 2].map(|i| x[i] + v[i] * dt);
        t += dt;
        expected.extend([t, x[0], x[1], x[2]]);
    }
    assert!(expected.len() > 4 * 50);
    let folder = Folder::new();
    let csv = folder.write(
        "bodies.csv",
        String::from_iter(bodies.iter().map(|[x, y, z, m]| format!("{x},{y},{z},{m}\n"))),
    );
    for &backend in BACKENDS {
        let run = example(
            "gravity --law paper --eta 0.05 --g 0.7 --until 0.5 --position 3,-1,0.5 --velocity \
             -0.2,1.5,0.1",
        );
        run.file("--bodies", &csv).file("--out", folder.path("path.csv")).on(backend, 3).exits(0);
        assert_close(&folder.numbers("path.csv").concat(), &expected, 1e-11);
    }
}

#[test]
fn gravity_stops_where_its_step_makes_no_sense() {
    let folder = Folder::new();
    example("gravity --eta 1 --velocity 0,0,0").exits(1).says("time can't advance");
    example("gravity --position 1,2,3")
        .file("--bodies", folder.write("b.csv", "1,2,3,4"))
        .exits(1)
        .says("has hit");
    example("gravity --position 1,2").exits(1).says("three finite numbers");
    example("gravity --dt 0").exits(1).says("--dt");
}

#[test]
fn cimmino_finds_and_tracks_a_feasible_point() {
    let folder = Folder::new();
    // The triangle x ≥ 1, y ≥ 2, x + y ≤ 4.
    let triangle = example("cimmino")
        .file("--matrix", folder.write("a.mtx", format!("{ARRAY}3 2\n-1\n0\n1\n0\n-1\n1")));
    let with_sum = |most: f64| {
        triangle.clone().file("--rhs", folder.write("b.mtx", format!("{ARRAY}3 1\n-1\n-2\n{most}")))
    };
    let outside = |x: &[f64], shift: f64| {
        [1.0 + shift - x[0], 2.0 + shift - x[1], x[0] + x[1] - 4.0 - 2.0 * shift]
            .into_iter()
            .fold(0.0, f64::max)
    };
    for &backend in BACKENDS {
        assert!(outside(&solve(with_sum(4.0).on(backend, 3)).0, 0.0) < 1e-8);
    }
    let drifting = with_sum(4.0).args("--drift 0.01 --drift-steps 1000");
    assert!(outside(&solve(drifting.clone()).0, 10.0) < 1e-8);
    drifting.args("--max-iters 500").file("--out", folder.path("midway")).exits(3);
    assert!(
        outside(&folder.numbers("midway").concat(), 5.0) < 0.05,
        "it keeps up while the triangle moves"
    );
    with_sum(2.0).args("--workers 1").exits(1).says("no solution");
}

#[test]
fn kmeans_finds_the_means_and_keeps_an_empty_cluster() {
    let folder = Folder::new();
    let points = folder.write("points.csv", "name,x,y\na,0,0\nb,0,2\nc,10,0\nd,10,4\ne,13,2\n");
    let centers = folder.write("centers.csv", "9,9\n500,500\n1,1\n");
    for &backend in BACKENDS {
        let run =
            example("kmeans --columns x,3").file("--points", &points).file("--centers", &centers);
        run.clone().file("--labels", folder.path("labels.npy")).on(backend, 2).exits(0);
        let npy = std::fs::read(folder.path("labels.npy")).unwrap();
        assert!(folder.read("labels.npy").contains("'shape': (5,)"));
        assert_eq!(npy[128..], [2_u32, 2, 0, 0, 0].map(u32::to_le_bytes).concat());
        run.file("--out", folder.path("out.csv"))
            .file("--labels", folder.path("labels"))
            .on(backend, 3)
            .exits(0)
            .prints("cluster 2: 0 points")
            .prints("16.000000");
        assert_eq!(folder.numbers("out.csv"), [[11.0, 2.0], [500.0, 500.0], [0.0, 1.0]]);
        assert_eq!(folder.read("labels"), "2\n2\n0\n0\n0\n");
    }
}

#[test]
fn kmeans_matches_centres_by_name_and_resumes_only_with_the_same_k() {
    let folder = Folder::new();
    let run = example("kmeans").file("--points", folder.write("points.csv", "x,y\n0,9\n9,0\n9,1"));
    let named = run.clone().file("--centers", folder.write("centers.csv", "y,x\n9,0\n0,9"));
    named.file("--checkpoint", folder.path("saved")).exits(0).prints("cluster 1: 1 points");
    run.args("--k 1").file("--resume", folder.path("saved")).exits(1).says("number of clusters");
}

#[test]
fn kmeans_loses_no_centre_to_a_header_and_never_swaps_their_columns() {
    let folder = Folder::new();
    let points = folder.write("points.csv", "x,y\n0,9\n9,0\n9,1");
    let run = |centers: &str| {
        let run = example("kmeans --header yes").file("--points", &points);
        run.file("--centers", folder.write("centers.csv", centers))
    };
    run("0,9\n9,0\n").exits(0).prints("cluster 2: 2 points");
    run("y,X0\n9,0\n0,9\n").exits(1).says("ambiguous which of its 2 columns are x, y");
}

#[test]
fn the_workflow_standardises_and_then_fits() {
    // One in four is positive at x = 10 and three in four at x = 30, so the slope is ln 3 a deviation.
    let folder = Folder::new();
    let data =
        folder.write("data.csv", "x,label\n10,0\n10,0\n10,0\n10,1\n30,1\n30,1\n30,1\n30,0\n");
    for &backend in BACKENDS {
        let fit = example("logistic --ridge 1e-12").file("--data", &data).on(backend, 3);
        fit.exits(0)
            .prints(&format!("mean 20.000000, deviation 10.000000, weight {:.6}", 3_f64.ln()));
    }
}

#[test]
fn the_readme_shows_the_median_example_and_the_short_programs_are_short() {
    let program = include_str!("../../examples/median.rs").split_once("\n\n").unwrap().1;
    assert!(include_str!("../../README.md").contains(program) && program.lines().count() <= 30);
    assert!(include_str!("../../examples/jacobi_minimal.rs").lines().count() <= 50);
    // At the minimum of the smoothed distances, their slopes cancel.
    let x: f64 = example("median --n 1000").exits(0).stdout.trim().parse().unwrap();
    let slopes = (0..1000).map(|i| x - f64::from(i).sqrt()).map(|gap| gap / gap.hypot(1.0));
    assert!(slopes.sum::<f64>().abs() < 1e-5);
}

#[test]
fn the_other_examples_run_with_no_arguments() {
    for (name, shown) in [
        ("jacobi_map", "from 1.000000000 to 1.000000000"),
        ("conjugate_gradient", "1500 values"),
        ("gravity", "t = 10.0"),
        ("cimmino", "40 values"),
        ("kmeans", "cluster 3: 10000 points"),
        ("logistic", "column 2"),
        ("lasso", "20 values"),
    ] {
        example(name).exits(0).prints(shown);
    }
}

#[test]
fn lasso_agrees_with_coordinate_descent() {
    let (n, lambda) = (300, 0.05);
    // Neighbouring columns are correlated, and b has nothing of the last three.
    let row =
        |i| Vec::from_iter((0..8).map(|j| support::noise(i, j) + 0.6 * support::noise(i, j + 1)));
    let a = Vec::from_iter((0..n).map(row));
    let b = Vec::from_iter(
        a.iter()
            .enumerate()
            .map(|(i, a)| 2.0 * a[0] - a[3] + 0.2 * a[4] + 0.3 * support::noise(i, 20)),
    );
    let (mut z, mut residual) = ([0.0; 8], b.clone());
    for j in (0..8).cycle().take(8 * 500) {
        let mean = |term: &dyn Fn(usize) -> f64| (0..n).map(term).sum::<f64>() / n as f64;
        let (square, fit) =
            (mean(&|i| a[i][j] * a[i][j]), mean(&|i| a[i][j] * (residual[i] + a[i][j] * z[j])));
        let next = fit.signum() * (fit.abs() - lambda).max(0.0) / square;
        (0..n).for_each(|i| residual[i] -= a[i][j] * (next - z[j]));
        z[j] = next;
    }
    assert!(z[0] > 1.0 && z[7] == 0.0);
    let folder = Folder::new();
    let lines = a.iter().zip(&b).map(|(a, b)| format!("{},{b}\n", support::csv_row(a)));
    let data = folder.write("data.csv", String::from_iter(lines));
    for &backend in BACKENDS {
        let run = example(&format!("lasso --lambda {lambda} --blocks 7")).file("--data", &data);
        assert_close(&solve(run.on(backend, 3)).0, &z, 1e-8);
    }
}

#[test]
fn the_nearest_of_many_centres_is_that_of_a_plain_search() {
    use support::centers::{Centers, GROUP, Scratch};
    // Ties, near ties, and coordinates that `f32` blurs, overflows with or loses.
    let placements: [fn(f64) -> f64; 7] = [
        |x| x,
        |x| x.round(),
        |x| x.round() + 1e-8 * x,
        |x| x + 1e6,
        |x| x * 1e19,
        |x| x * 1e100,
        |x| x * 1e-22,
    ];
    for place in placements {
        for (count, dimensions) in [(1, 2), (7, 1), (17, 3), (50, 40)] {
            let point =
                |i| Vec::from_iter((0..dimensions).map(|j| place(3.0 * support::noise(i, j))));
            let centers = Vec::from_iter((0..count).map(point));
            let (prepared, mut scratch) = (Centers::new(&centers), Scratch::new(dimensions));
            for group in Vec::from_iter((100..600).map(point)).chunks(GROUP) {
                let found = prepared.nearest_to_each(group, &mut scratch);
                for (point, found) in group.iter().zip(found) {
                    let square =
                        |at: &usize| support::vector::squared_distance(&centers[*at], point);
                    let plain = (0..count).min_by(|a, b| square(a).total_cmp(&square(b))).unwrap();
                    assert_eq!((found as usize, prepared.nearest(point)), (plain, plain));
                }
            }
        }
    }
}

/// The textbook's formulas, with the standard library's functions. A row is a weight, means and variances.
fn one_step_of_em(points: &[[f64; 2]], rows: &[[f64; 5]]) -> Vec<[f64; 5]> {
    let density = |[weight, m0, m1, v0, v1]: &[f64; 5], [x, y]: &[f64; 2]| {
        weight * (-0.5 * ((x - m0).powi(2) / v0 + (y - m1).powi(2) / v1)).exp()
            / (TAU * (v0 * v1).sqrt())
    };
    let maximised = |row: &[f64; 5]| {
        let share =
            |point| density(row, point) / rows.iter().map(|row| density(row, point)).sum::<f64>();
        let count: f64 = points.iter().map(share).sum();
        let mean = |of: &dyn Fn(&[f64; 2]) -> f64| {
            points.iter().map(|point| share(point) * of(point)).sum::<f64>() / count
        };
        let [m0, m1] = [0, 1].map(|at| mean(&|point| point[at]));
        let [v0, v1] =
            [(0, m0), (1, m1)].map(|(at, m)| mean(&|point| (point[at] - m).powi(2)) + 1e-6);
        [count / points.len() as f64, m0, m1, v0, v1]
    };
    rows.iter().map(maximised).collect()
}

#[test]
fn mixture_takes_the_steps_of_the_textbook() {
    let point =
        |i: usize| [(i % 3) as f64 + support::noise(i, 0), (i % 2) as f64 * support::noise(i, 1)];
    let (folder, points) = (Folder::new(), Vec::from_iter((0..1003).map(point)));
    let mean = |of: &dyn Fn(&[f64; 2]) -> f64| points.iter().map(of).sum::<f64>() / 1003.0;
    let [x, y] = [0, 1].map(|at| mean(&|p| p[at] * p[at]) - mean(&|p| p[at]).powi(2) + 1e-6);
    let start = vec![[0.5, 0.0, 0.0, x, y], [0.5, 2.0, 0.5, x, y]];
    let expected = (0..8).fold(start, |rows, _| one_step_of_em(&points, &rows));
    let run = example("mixture --iterations 8")
        .file(
            "--points",
            folder.write(
                "points.csv",
                String::from_iter(points.iter().map(|point| support::csv_row(point) + "\n")),
            ),
        )
        .file("--means", folder.write("means.csv", "0.0,0.0\n2.0,0.5\n"))
        .file("--out", folder.path("fit.csv"));
    for (&backend, flags) in BACKENDS.iter().zip(["--balance off", ""]) {
        run.clone().args(flags).on(backend, 3).exits(0);
        assert_close(&folder.numbers("fit.csv").concat(), expected.as_flattened(), 1e-11);
    }
}
