//! Kernels whose elements differ in cost, and one over indices, by bsf and by hand.

use bsf_core::{bsf_algorithm, command_line, fold};
use rayon::prelude::*;
use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;
use support::noise;

/// The steps until a point escapes, in a square grid over the upper half of the set.
fn escape(n: usize, index: usize) -> f64 {
    let side = n.isqrt();
    let c = [
        (index % side) as f64 / side as f64 * 3.0 - 2.0,
        (index / side) as f64 / side as f64 * 1.5,
    ];
    let orbit =
        std::iter::successors(Some(c), |[x, y]| Some([x * x - y * y + c[0], 2.0 * x * y + c[1]]));
    orbit.take(500).take_while(|[x, y]| x * x + y * y <= 4.0).count() as f64
}

/// One row of the lower triangle of a sum over pairs.
fn pairs(_: usize, index: usize) -> f64 {
    (0..index).map(|other| (2.0 + noise(index, other)).sqrt()).sum()
}

/// Whether a random point lies in the unit circle.
fn sample(index: usize) -> u64 {
    let bits = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let [x, y] = [bits >> 33, bits & 0x7fff_ffff];
    u64::from(x * x + y * y < 1 << 62)
}

macro_rules! summed {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(
            main = false, state = f64,
            len = |this| this.n,
            init = |_| 0.0,
            fold = fold::sum,
            stop = |_, _, _| false,
            $($keys)*
        )]
        struct $name {
            n: usize,
        }
    };
}

summed!(Mandelbrot: element = usize, partial = f64, load = |_, share| share.collect(),
    map = |this, _, &index| escape(this.n, index), compute = |_, _, sum| sum);
summed!(Triangle: element = usize, partial = f64, load = |_, share| share.collect(),
    map = |this, _, &index| pairs(this.n, index), compute = |_, _, sum| sum);
summed!(Samples: indices, partial = u64, commutative,
    map = |_, _, &index| sample(index), compute = |_, _, hits| hits as f64);

/// `None` unless `arguments` start with one of these subjects. Those by hand take `N ITERATIONS`.
pub fn run(arguments: &[String]) -> Option<ExitCode> {
    let by_hand = |total: &dyn Fn(usize) -> f64| {
        let [n, iterations]: [usize; 2] = [1, 2].map(|at| arguments[at].parse().unwrap());
        let started = Instant::now();
        (0..iterations).for_each(|_| _ = black_box(total(black_box(n))));
        println!("{}", started.elapsed().as_secs_f64() / iterations as f64);
        ExitCode::SUCCESS
    };
    Some(match arguments[0].as_str() {
        "mandelbrot" => command_line::<Mandelbrot>(arguments),
        "triangle" => command_line::<Triangle>(arguments),
        "samples" => command_line::<Samples>(arguments),
        "rayon-mandelbrot" => {
            by_hand(&|n| (0..n).into_par_iter().map(|index| escape(n, index)).sum())
        }
        "rayon-triangle" => by_hand(&|n| (0..n).into_par_iter().map(|index| pairs(n, index)).sum()),
        "loop-samples" => by_hand(&|n| (0..n).map(sample).sum::<u64>() as f64),
        _ => return None,
    })
}
