//! Jacobi's method with nothing but the required hooks. `jacobi` adds files and a fused kernel.

use bsf_core::{bsf_algorithm, fold};
use std::ops::Range;

/// Solves Ax = A·1, where A is all ones with n + i on the diagonal.
#[bsf_algorithm(
    element = (usize, Vec<f64>), state = Vec<f64>, partial = Vec<f64>,
    len = |this| this.n,
    map = |_, x, (j, column)| column.iter().map(|c| c * x[*j]).collect(),
    fold = fold::sum,
    compute = |this, _, sum| fold::sum(sum, this.init()),
    cost(len = n, map = n * n, fold = n, compute = 4 * n, memory = 8 * n * n,
         send_bytes = 8 * n, reply_bytes = 8 * n),
)]
struct Jacobi {
    /// Number of unknowns
    #[bsf(default = 500)]
    n: usize,
    /// Stop when the squared step falls below this
    #[bsf(default = 1e-20)]
    eps: f64,
}

impl Jacobi {
    fn diagonal(&self, i: usize) -> f64 {
        (self.n + i + 1) as f64
    }

    /// Columns of the iteration matrix, each with its index.
    fn load(&self, share: Range<usize>) -> Vec<(usize, Vec<f64>)> {
        let entry = |i, j| if i == j { 0.0 } else { -1.0 / self.diagonal(i) };
        let column = |j| (j, (0..self.n).map(|i| entry(i, j)).collect());
        share.map(column).collect()
    }

    fn init(&self) -> Vec<f64> {
        let b_over_diagonal = |i| 1.0 + (self.n - 1) as f64 / self.diagonal(i);
        (0..self.n).map(b_over_diagonal).collect()
    }

    fn stop(&self, x: &[f64], next: &[f64]) -> bool {
        let squares = x.iter().zip(next).map(|(a, b)| (a - b).powi(2));
        squares.sum::<f64>() < self.eps
    }
}
