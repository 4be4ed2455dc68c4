//! The Rust programs that are timed besides the examples. The benchmark runs itself to get them.

use bsf_core::data::Table;
use bsf_core::{bsf_algorithm, command_line, fold};
use rayon::prelude::*;
use std::array::from_fn;
use std::hint::black_box;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use support::noise;

type Body = [f64; 4];
type Vector = [f64; 3];
/// Position and velocity.
type Probe = [Vector; 2];

const START: Probe = [[4.0, 0.0, 0.0], [0.0, 0.5, 0.0]];

fn bodies(share: std::ops::Range<usize>, n: usize) -> Vec<Body> {
    share.map(|i| [noise(i, 0), noise(i, 1), noise(i, 2), 1.0 / n as f64]).collect()
}

fn pull(position: &Vector, &[x, y, z, mass]: &Body) -> Vector {
    let [dx, dy, dz] = [x - position[0], y - position[1], z - position[2]];
    let r2 = dx * dx + dy * dy + dz * dz;
    let pull = mass / (r2 * r2.sqrt());
    [pull * dx, pull * dy, pull * dz]
}

fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

fn step([position, velocity]: &Probe, a: Vector) -> Probe {
    let velocity: Vector = from_fn(|i| velocity[i] + a[i] * 1e-3);
    [from_fn(|i| position[i] + velocity[i] * 1e-3), velocity]
}

/// Gravity with only `map` and `fold`. The example is the same with `commutative`.
#[bsf_algorithm(
    main = false, element = Body, state = Probe, partial = Vector,
    len = |this| this.n,
    load = |this, share| bodies(share, this.n),
    init = |_| START,
    map = |_, probe, body| pull(&probe[0], body),
    fold = add,
    compute = |_, probe, a| step(probe, a),
    stop = |_, _, _| false,
)]
struct PlainGravity {
    n: usize,
}

/// Fits a line to weighted points, by gradient descent on the pseudo-Huber loss.
#[bsf_algorithm(
    main = false, element = [f64; 3], state = [f64; 2], partial = [f64; 2],
    len = |this| this.n,
    load = |_, share| share.map(|i| [noise(i, 0), noise(i, 1), 1.0 + noise(i, 2)]).collect(),
    init = |_| [1.0, 1.0],
    map = |_, [offset, slope], [x, y, weight]| {
        let residual = offset + slope * x - y;
        let pull = weight * residual / (1.0 + residual * residual).sqrt();
        [pull, pull * x]
    },
    fold = fold::sum, commutative,
    compute = |this, line, gradient| from_fn(|i| line[i] - 0.1 * gradient[i] / this.n as f64),
    stop = |_, _, _| false,
)]
struct Line {
    n: usize,
}

/// Trains a linear classifier on six features and a label, by the squared hinge loss.
#[bsf_algorithm(
    main = false, element = [f32; 7], state = [f32; 6], partial = [f32; 6],
    len = |this| this.n,
    load = |_, share| share.map(|i| from_fn(|word| noise(i, word) as f32)).collect(),
    init = |_| [1.0; 6],
    map = |_, weights, [features @ .., label]| {
        let score: f32 = weights.iter().zip(features).map(|(w, x)| w * x).sum();
        let pull = label * (1.0 - label * score).max(0.0);
        features.map(|x| pull * x)
    },
    fold = fold::sum, commutative,
    compute = |this, weights, sum| from_fn(|i| weights[i] + 0.1 * sum[i] / this.n as f32),
    stop = |_, _, _| false,
)]
struct Hinge {
    n: usize,
}

#[bsf_algorithm(
    main = false, element = (), state = f64, partial = f64,
    len = |_| 1,
    load = |_, _| vec![()],
    init = |_| 0.0,
    map = |_, x, ()| x + 1.0,
    fold = fold::sum,
    compute = |_, _, sum| sum,
    stop = |_, _, _| false,
)]
struct Empty;

/// Moves n numbers down and n up, for a comparison with `MPI_Reduce`.
#[bsf_algorithm(
    main = false, element = (), state = Vec<f64>, partial = Vec<f64>,
    len = |_| 1,
    load = |_, _| vec![()],
    init = |this| vec![0.0; this.n],
    map = |_, x, ()| x.iter().map(|x| x + 1.0).collect(),
    fold = fold::sum,
    compute = |_, _, sum| sum,
    stop = |_, _, _| false,
    output = |_, _| (),
)]
struct Vectors {
    n: usize,
}

/// Loads a table of 16 columns. Prints the seconds that took, and the bytes that all ranks read.
#[bsf_algorithm(
    main = false,
    element = [f64; 16], state = u64, prepared = u64, partial = u64,
    setup = |this| -> Result<(), bsf_core::Error> {
        this.start = Some((Instant::now(), bytes_read()));
        Table::open(&this.file).map(|table| this.table = table)
    },
    len = |this| this.table.len(),
    load = |this, share| this.table.rows(share, |row| from_fn(|column| row[column])),
    init = |_| 0,
    prepare = |this, _| bytes_read() - this.start.unwrap().1,
    // With `--balance off` only a rank's first element is mapped, so each rank counts once.
    map = |_, bytes, _| *bytes, accumulate = |_, _, _, _| (), fold = fold::sum,
    compute = |_, _, bytes| bytes,
    stop = |_, _, _| true,
    observe = |this, bytes, _| println!("{} {bytes}", this.start.unwrap().0.elapsed().as_secs_f64()),
    output = |_, _| (),
)]
struct Load {
    file: PathBuf,
    #[bsf(skip)]
    table: Table,
    #[bsf(skip)]
    start: Option<(Instant, u64)>,
}

fn bytes_read() -> u64 {
    let counters = std::fs::read_to_string("/proc/self/io").unwrap();
    counters.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap().parse().unwrap()
}

/// `arguments` start with the subject's name. The hand-written ones take `N ITERATIONS THREADS`.
pub fn run(arguments: &[String]) -> ExitCode {
    match arguments[0].as_str() {
        "gravity" => command_line::<PlainGravity>(arguments),
        "line" => command_line::<Line>(arguments),
        "hinge" => command_line::<Hinge>(arguments),
        "empty" => command_line::<Empty>(arguments),
        "vectors" => command_line::<Vectors>(arguments),
        "load" => command_line::<Load>(arguments),
        "entries" => crate::neighbors::list_entries(&arguments[1]),
        "functions" => crate::functions::run(&arguments[1..]),
        "loop" => by_hand(arguments, |at, bodies| {
            bodies.iter().fold([0.0; 3], |sum, body| add(sum, pull(at, body)))
        }),
        _ => by_hand(arguments, |at, bodies| {
            bodies.par_iter().map(|body| pull(at, body)).reduce(|| [0.0; 3], add)
        }),
    }
}

fn by_hand(arguments: &[String], total: impl Fn(&Vector, &[Body]) -> Vector + Sync) -> ExitCode {
    let [n, iterations, threads] = from_fn(|at| arguments[1 + at].parse().unwrap());
    let (bodies, pool) =
        (bodies(0..n, n), rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let started = Instant::now();
    black_box(pool.install(|| {
        (0..iterations).fold(START, |probe, _| step(&probe, total(&probe[0], &bodies)))
    }));
    println!("{}", started.elapsed().as_secs_f64() / iterations as f64);
    ExitCode::SUCCESS
}
