//! The example `gray_scott` against a plain triple loop, and what its workers send each other.

#[path = "../../examples/gray_scott/grid.rs"]
mod grid;

use crate::process::{BACKENDS, Folder, Program, example};
use crate::program_checkpoints::{resume_and_kill, saved_turns};
use crate::programs::team;
use grid::Grid;
use std::fs;

/// u and v of every cell in C order, at the start and after each step.
fn by_loop(n: usize) -> impl Iterator<Item = Vec<[f64; 2]>> {
    let cells = move || (0..n * n * n).map(move |at| [at / n / n, at / n % n, at % n]);
    let is_seed = |[z, y, x]: [usize; 3]| support::noise(z / 4 * n + y / 4, x / 4) > 0.8;
    let start = cells().map(|cell| if is_seed(cell) { [0.5, 0.25] } else { [1.0, 0.0] }).collect();
    std::iter::successors(Some(start), move |now: &Vec<[f64; 2]>| {
        let at = |z: usize, y: usize, x: usize| now[(z % n * n + y % n) * n + x % n];
        let step = |[z, y, x]: [usize; 3]| {
            let around = [
                at(z + n - 1, y, x),
                at(z + 1, y, x),
                at(z, y + n - 1, x),
                at(z, y + 1, x),
                at(z, y, x + n - 1),
                at(z, y, x + 1),
            ];
            let ([u, v], sum) =
                (at(z, y, x), |k: usize| around.iter().map(|it| it[k]).sum::<f64>());
            [
                u + (0.16 * (sum(0) - 6.0 * u) - u * v * v + 0.03 * (1.0 - u)),
                v + (0.08 * (sum(1) - 6.0 * v) + u * v * v - (0.03 + 0.06) * v),
            ]
        };
        Some(cells().map(step).collect())
    })
}

fn with_snapshots(folder: &Folder, flags: &str) -> Program {
    example("gray_scott --n 13 --snapshot-every 3").args(flags).file("--out", folder.path("uv.npy"))
}

fn assert_snapshots_up_to(steps: u64, folder: &Folder) {
    for (step, expected) in (0..=steps).zip(by_loop(13)).step_by(3).skip(1) {
        let file = fs::read(folder.path(&format!("uv_{step:06}.npy"))).unwrap();
        assert!(String::from_utf8_lossy(&file[..128]).contains("(13, 13, 13, 2)"));
        assert!(expected.iter().any(|[_, v]| *v > 0.0));
        let expected = expected.iter().flatten().flat_map(|value| value.to_le_bytes());
        assert!(expected.eq(file[128..].iter().copied()), "step {step}");
    }
}

#[test]
fn it_has_the_bits_of_a_triple_loop_on_every_layout() {
    let layouts =
        [(1, "--block 13"), (3, "--block 7"), (2, "--block 5 --threads 2"), (5, "--block 2")];
    for (&backend, (size, flags)) in BACKENDS.iter().flat_map(|it| layouts.map(|each| (it, each))) {
        let folder = Folder::new();
        team(with_snapshots(&folder, "--steps 7").args(flags), backend, size).exits(0);
        assert_snapshots_up_to(7, &folder);
    }
    example("gray_scott check --n 8 --block 3").exits(0);
}

#[test]
fn its_snapshots_are_the_same_after_kills_and_resumes() {
    let folder = Folder::new();
    let (run, path) =
        (with_snapshots(&folder, "--block 5 --steps 1000000"), folder.path("run.ckpt"));
    run.clone().args("--iterations 1").file("--checkpoint", &path).exits(0);
    resume_and_kill(&run.clone().args("--checkpoint-every 5ms"), &path, 4);
    let steps = saved_turns(&path) + 4;
    run.args(&format!("--iterations {steps}")).file("--resume", &path).exits(0);
    assert_snapshots_up_to(steps, &folder);
}

/// The most cells that any of so many workers with equal shares gets from the others.
fn cells_received(grid: Grid, workers: usize) -> usize {
    let (share, edge) = (grid.block_count() / workers, grid.cells_of(0)[0].len());
    let foreign = |block: usize| {
        let sides = grid.neighbors(block).into_iter().enumerate();
        let foreign = sides.filter(move |(_, other)| other / share != block / share);
        // A face across z has a border.
        foreign.map(|(side, _)| if side < 2 { (edge + 2).pow(2) } else { edge.pow(2) })
    };
    let of_worker = |worker: usize| (worker * share..(worker + 1) * share).flat_map(foreign).sum();
    (0..workers).map(of_worker).max().unwrap()
}

#[test]
fn at_1024_cubed_a_worker_receives_little_more_than_a_cube_would() {
    for workers in [16, 1024] {
        let of_a_cube = 6.0 * (1024.0 / (workers as f64).cbrt()).powi(2);
        let ratio = cells_received(Grid::new(1024, 64), workers) as f64 / of_a_cube;
        assert!((1.085..1.095).contains(&ratio), "{ratio}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_step_takes_a_letter_to_each_neighbour_and_log_k_other_messages() {
    let run = example("gray_scott --n 32 --block 8 --steps 2").env("BSF_TRACE", "1");
    let trace = run.on_ranks(16).exits(0).stderr;
    let sent = |what: &str| {
        let lines =
            trace.lines().filter(|line| line.contains("iteration 2") && line.contains(what));
        let bytes =
            |line: &str| line.split_once("sends ")?.1.split(' ').next()?.parse::<usize>().ok();
        Vec::from_iter(lines.filter_map(bytes))
    };
    // The shares are 1 x 2 x 2 blocks of 4 x 4 x 4, so on two axes both sides have the same neighbour.
    let (letters, words) = (sent("a letter"), sent("who writes to whom"));
    assert_eq!([letters.len(), words.len()], [16 * 4, 16 * 4], "{trace}");
    let of_faces = 16 * cells_received(Grid::new(32, 8), 16) * size_of::<[f64; 2]>();
    assert!((of_faces..of_faces * 102 / 100).contains(&letters.iter().sum()));
}
