//! Kernels that call elementary functions, with those of `bsf_core::math` and with the standard ones.

use crate::harness::Job;
use crate::{Baseline, c, race, ratio, subject};
use bsf_core::math::{self, Float};
use bsf_core::{Algorithm, Run, bsf_algorithm, fold};
use std::array::from_fn;
use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;
use support::noise;

const LEN: usize = 100_000;

pub fn kernels() {
    for (number, name) in ["MIXTURE", "LOGISTIC", "BOX_MULLER"].into_iter().enumerate() {
        let in_c = c("functions", &format!("-D{name} -ffast-math"), &format!("{LEN} 200"));
        let [ours, standard] =
            ["ours", "standard"].map(|set| subject(&format!("functions {set} {number}")));
        let portable = Job([Job::new("env", "BSF_SIMD=portable").0, ours.0.clone()].concat());
        let [ours, in_c, standard, portable] = race([ours, in_c, standard, portable].map(Baseline));
        ratio(
            &format!("{}: time over C's with -ffast-math", name.to_lowercase()),
            &ours,
            &in_c,
            "<= 1.4",
        );
        ratio("over that with the standard functions", &ours, &standard, "<= 0.5");
        ratio("the same under BSF_SIMD=portable", &portable, &standard, "");
    }
    println!(
        "  nanoseconds: in the kernel, under BSF_SIMD=portable, a lone call, the standard library's"
    );
    let [best, portable] = ["", "portable"].map(|set| {
        Job([Job::new("env", &format!("BSF_SIMD={set}")).0, subject("functions each").0].concat())
            .stdout()
    });
    for (best, portable) in best.lines().zip(portable.lines()) {
        let [best, portable] = [best, portable].map(|line| Vec::from_iter(line.split(' ')));
        println!(
            "  {:<12} {:>6} {:>6} {:>6} {:>6}",
            best[0], best[1], portable[1], best[2], best[3]
        );
    }
}

pub fn run(arguments: &[String]) -> ExitCode {
    let number = || arguments[1].parse::<usize>().unwrap();
    match arguments[0].as_str() {
        "ours" => println!("{}", ours::KERNELS[number()]()),
        "standard" => println!("{}", standard::KERNELS[number()]()),
        _ => print_each(),
    }
    ExitCode::SUCCESS
}

/// The least of a few times of one call that the compiler can't vectorise, in nanoseconds.
fn of_a_call<F: Float + From<f32>>(function: impl Fn(F) -> F) -> f64 {
    let arguments = arguments::<F>(0..LEN);
    let pass = |_| {
        let started = Instant::now();
        arguments.iter().for_each(|x| _ = black_box(function(black_box(*x))));
        1e9 * started.elapsed().as_secs_f64() / LEN as f64
    };
    (0..50).map(pass).fold(f64::MAX, f64::min)
}

fn arguments<F: From<f32>>(share: std::ops::Range<usize>) -> Vec<F> {
    share.map(|i| (5.0 + 4.99 * noise(i, 0) as f32).into()).collect()
}

/// The seconds of an iteration: a long run less a short one.
fn timed<A: Algorithm>(algorithm: fn() -> A) -> f64 {
    let run = |iterations| {
        let started = Instant::now();
        Run::new().workers(1).iterations(iterations).on_threads(algorithm()).unwrap();
        started.elapsed().as_secs_f64()
    };
    (run(202) - run(2)) / 200.0
}

macro_rules! summed {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(
            main = false, len = |_| LEN, fold = fold::sum, commutative,
            stop = |_, _, _| false, output = |_, _| (),
            compute = |_, state, total| { black_box(total); *state },
            $($keys)*
        )]
        struct $name;
    };
}

/// The maps are plain methods, with no hint to inline them.
macro_rules! kernels {
    ($exp:path, $exp_f32:path, $ln:path, $ln_1p:path, $sin:path, $cos:path) => {
        summed!(Mixture: element = f64, state = [f64; 6], partial = [f64; 6],
            load = |_, share| share.map(|i| 3.0 * noise(i, 0)).collect(),
            init = |_| [0.2, -1.0, -0.5, 0.3, 1.0, -0.7]);

        impl Mixture {
            /// The log-likelihood and the sufficient statistics, for two Gaussians.
            fn map(&self, &[c0, m0, h0, c1, m1, h1]: &[f64; 6], &x: &f64) -> [f64; 6] {
                let (p0, p1) = (c0 * $exp(h0 * (x - m0) * (x - m0)), c1 * $exp(h1 * (x - m1) * (x - m1)));
                let r = p0 / (p0 + p1);
                [$ln(p0 + p1), r, r * x, r * x * x, (1.0 - r) * x, (1.0 - r) * x * x]
            }
        }

        summed!(Logistic: element = [f32; 4], state = [f32; 3], partial = [f32; 4],
            load = |_, share| share.map(|i| from_fn(|word| noise(i, word) as f32)).collect(),
            init = |_| [1.0, -2.0, 0.5]);

        impl Logistic {
            /// The loss and its gradient.
            fn map(&self, w: &[f32; 3], &[a, b, c, label]: &[f32; 4]) -> [f32; 4] {
                let odds = $exp_f32(-label * (w[0] * a + w[1] * b + w[2] * c));
                let pull = label * odds / (1.0 + odds);
                [$ln_1p(odds), pull * a, pull * b, pull * c]
            }
        }

        summed!(BoxMuller: element = [f64; 2], state = f64, partial = [f64; 2],
            load = |_, share| share.map(|i| from_fn(|word| 0.5 + 0.499 * noise(i, word))).collect(),
            init = |_| std::f64::consts::TAU);

        impl BoxMuller {
            fn map(&self, turn: &f64, &[u, v]: &[f64; 2]) -> [f64; 2] {
                let radius = (-2.0 * $ln(u)).sqrt();
                [radius * $cos(turn * v), radius * $sin(turn * v)]
            }
        }

        pub const KERNELS: [fn() -> f64; 3] = [|| timed(|| Mixture), || timed(|| Logistic), || timed(|| BoxMuller)];
    };
}

mod ours {
    use super::*;
    use bsf_core::math::{cos, exp, ln, ln_1p, sin};

    kernels!(exp, exp, ln, ln_1p, sin, cos);
}

mod standard {
    use super::*;

    kernels!(f64::exp, f32::exp, f64::ln, f32::ln_1p, f64::sin, f64::cos);
}

/// One algorithm for all the functions of a type, with a job for each.
macro_rules! each {
    ($name:ident, $float:ident, $($job:literal: $function:ident),*) => {{
        #[bsf_algorithm(
            main = false, element = $float, state = u8, partial = $float, commutative,
            len = |_| LEN, load = |_, share| arguments(share), init = |this| this.job,
            map = |_, _, x| *x, fold = fold::sum, compute = |_, job, _| *job,
            stop = |_, _, _| false, output = |_, _| (),
            $(job(when = |_, job| *job == $job, partial = $float, commutative, fold = fold::sum,
                map = |_, _, x| math::$function(*x), compute = |_, job, sum| { black_box(sum); *job }),)*
        )]
        struct $name {
            job: u8,
        }
        $(
            let in_kernel = (0..3).map(|_| 1e9 * timed(|| $name { job: $job }) / LEN as f64).fold(f64::MAX, f64::min);
            let (alone, standard) = (of_a_call::<$float>(math::$function), of_a_call($float::$function));
            println!("{},{} {in_kernel:.1} {alone:.1} {standard:.1}", stringify!($function), stringify!($float));
        )*
    }};
}

fn print_each() {
    each!(Wide, f64, 1: exp, 2: exp_m1, 3: ln, 4: ln_1p, 5: tanh, 6: sin, 7: cos);
    each!(Narrow, f32, 1: exp, 2: exp_m1, 3: ln, 4: ln_1p, 5: tanh, 6: sin, 7: cos);
}
