//! The README's program.

use bsf_core::{bsf_algorithm, fold};

/// Finds a smoothed median of the first n square roots, by reweighted means.
#[bsf_algorithm(
    element = f64, state = f64, partial = [f64; 2],
    len = |this| this.n,
    load = |_, share| share.map(|i| (i as f64).sqrt()).collect(),
    init = |_| 0.0,
    fold = fold::sum,
    compute = |_, _, [weighted, weight]| weighted / weight,
    stop = |_, x, next| (next - x).abs() < 1e-9,
    cost(len = n, map = 6 * n, fold = 2, compute = 3, memory = 8 * n),
)]
struct Median {
    /// Number of points
    #[bsf(default = 1_000_000)]
    n: usize,
}

impl Median {
    fn map(&self, x: &f64, point: &f64) -> [f64; 2] {
        let weight = 1.0 / (1.0 + (x - point).powi(2)).sqrt();
        [weight * point, weight]
    }
}
