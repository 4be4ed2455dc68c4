use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64)]
struct Attributes {
    #[bsf(defualt = 3)]
    n: usize,
    bsf_threads: usize,
}

struct Grid;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct NoFromStr {
    grid: Grid,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct WrongDefault {
    #[bsf(default = 1)]
    eps: f64,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64)]
struct FlattenedAndSkipped {
    #[bsf(flatten, skip)]
    grid: Grid,
}

fn main() {}
