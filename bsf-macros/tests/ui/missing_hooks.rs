use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct NoMap;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct NoLen;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, setup,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct NoSetup;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, stop = Self::stop,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s,
)]
struct NamedButAbsent;

fn main() {}
