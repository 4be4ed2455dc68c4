use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(len = n, map = 17 * n, fold = 3),
    scales_to(workers = 100, n = 1000),
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct FallsShort {
    n: usize,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(len = n, fold = 3),
    scales_to(workers = 2, n = 1000),
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct Hole {
    n: usize,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(len = n, map = 17 * n, fold = 3), scales_to(workers = 2))]
struct NoValue {
    n: usize,
}

fn main() {}
