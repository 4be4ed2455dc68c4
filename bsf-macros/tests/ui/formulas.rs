use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(len = size, map = rows * rows))]
struct NoField {
    rows: usize,
    sizes: usize,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(map = n ^ 2, fold = exp(n), compute = pow(n), reply_byte = 8))]
struct Grammar {
    n: usize,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, cost(len = name),
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct NotANumber {
    name: String,
}

fn main() {}
