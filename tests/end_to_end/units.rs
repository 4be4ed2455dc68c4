//! The examples' answers don't depend on a problem's units, or on the scale of its rows.

use crate::process::{Folder, Program, assert_close, example, solve};
use support::noise;

const SOLVERS: [&str; 6] = [
    "conjugate_gradient",
    "sparse_cg",
    "krylov --method cg",
    "krylov --method bicgstab",
    "krylov --method gmres",
    "krylov --method lsqr",
];

/// Seeded factors from all over 10⁻⁶ to 10⁶.
fn factors() -> impl Iterator<Item = f64> {
    [-6.0, 6.0 * noise(1, 0), 6.0 * noise(2, 0), 6.0].into_iter().map(|power| 10_f64.powf(power))
}

fn on_system(
    solver: &str,
    folder: &Folder,
    entries: &[(usize, usize, f64)],
    b: &[f64],
) -> Vec<f64> {
    let lines =
        String::from_iter(entries.iter().map(|(i, j, a)| format!("{} {} {a:e}\n", i + 1, j + 1)));
    let header = format!(
        "%%MatrixMarket matrix coordinate real symmetric\n{0} {0} {1}\n",
        b.len(),
        entries.len()
    );
    let rhs = folder.write("b.txt", String::from_iter(b.iter().map(|b| format!("{b:e}\n"))));
    solve(
        example(solver)
            .args("--workers 2")
            .file("--matrix", folder.write("a.mtx", header + &lines))
            .file("--rhs", rhs),
    )
    .0
}

#[test]
fn a_plate_whose_edges_are_held_by_a_huge_diagonal_gets_its_linear_profile() {
    const SIDE: usize = 12;
    let exact = Vec::from_iter(
        (0..SIDE * SIDE).map(|i| 20.0 + (i % SIDE) as f64 + 3.0 * (i / SIDE) as f64),
    );
    let is_edge = |i: usize| [i % SIDE, i / SIDE].iter().any(|at| [0, SIDE - 1].contains(at));
    for (solver, penalty) in SOLVERS.iter().flat_map(|solver| [(solver, 1e12), (solver, 1e30)]) {
        let mut entries = Vec::new();
        for i in 0..exact.len() {
            entries.push((i, i, if is_edge(i) { penalty } else { 4.0 }));
            entries.extend((i % SIDE > 0).then(|| (i, i - 1, -1.0)));
            entries.extend((i >= SIDE).then(|| (i, i - SIDE, -1.0)));
        }
        let b = Vec::from_iter(
            (0..exact.len()).map(|i| if is_edge(i) { penalty * exact[i] } else { 0.0 }),
        );
        assert_close(&on_system(solver, &Folder::new(), &entries, &b), &exact, 1e-6);
    }
}

#[test]
fn a_solution_scales_with_the_units_of_the_matrix_and_of_the_right_hand_side() {
    let exact = Vec::from_iter((0..20).map(|i| noise(i, 1)));
    let beside = |i: usize| exact.get(i).copied().unwrap_or(0.0);
    for solver in SOLVERS.into_iter().chain(["jacobi", "jacobi_map"]) {
        for (of_a, of_b) in factors().zip(factors().skip(2).chain(factors())) {
            let rows =
                (0..20).map(|i| (i, i, 4.0 * of_a)).chain((1..20).map(|i| (i, i - 1, -of_a)));
            let b = (0..20).map(|i: usize| {
                of_b * (4.0 * exact[i] - beside(i + 1) - beside(i.wrapping_sub(1)))
            });
            let x = on_system(solver, &Folder::new(), &Vec::from_iter(rows), &Vec::from_iter(b));
            assert_close(&Vec::from_iter(x.iter().map(|x| x * of_a / of_b)), &exact, 1e-7);
        }
    }
}

#[test]
fn clusters_and_mixtures_scale_with_their_points() {
    let fit = |run: Program, factor: f64| {
        let folder = Folder::new();
        let point = |i| {
            format!(
                "{:e},{:e}\n",
                factor * ((i / 30 * 3) as f64 + noise(i, 0)),
                factor * noise(i, 1)
            )
        };
        let points = folder.write("points.csv", String::from_iter((0..60).map(point)));
        run.args("--k 2 --workers 2")
            .file("--points", points)
            .file("--out", folder.path("out.csv"))
            .exits(0);
        folder.numbers("out.csv").concat()
    };
    let mixture = |factor: f64| {
        fit(example(&format!("mixture --least-variance {:e}", 1e-6 * factor * factor)), factor)
    };
    let (centres, components) = (fit(example("kmeans"), 1.0), mixture(1.0));
    for factor in factors() {
        let unscaled = |values: Vec<f64>, powers: &[i32]| {
            Vec::from_iter(
                values
                    .iter()
                    .zip(powers.iter().cycle())
                    .map(|(value, power)| value / factor.powi(*power)),
            )
        };
        assert_close(&unscaled(fit(example("kmeans"), factor), &[1]), &centres, 1e-9);
        assert_close(&unscaled(mixture(factor), &[0, 1, 1, 2, 2]), &components, 1e-9);
    }
}
