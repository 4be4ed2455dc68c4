//! A stencil. Each element is a row of the grid, and reads the rows above and below it.

use bsf_core::{Neighbors, Results, bsf_algorithm, data, fold};
use std::path::PathBuf;

/// Finds the temperature of a square plate whose top edge is held at 1, and the others at 0.
#[bsf_algorithm(
    indices, replicated, setup,
    local = Vec<f64>, published = Vec<f64>, result = Vec<f64>,
    // Both count the cells that a sweep has changed by more than --eps.
    state = u64, partial = u64,
    len = |this| this.n,
    init = |_| u64::MAX,
    init_local = |this, &i| vec![if i == 0 { 1.0 } else { 0.0 }; this.n],
    neighbors = |this, &i| if i == 0 || i == this.n - 1 { vec![i] } else { vec![i, i - 1, i + 1] },
    // No copy: the row becomes the published value, and `map` writes the next one into the buffer.
    publish = |_, _, _, row, value| std::mem::swap(row, value),
    fold = fold::sum,
    compute = |_, _, changed| changed,
    stop = |_, _, &changed| changed == 0,
    to_result = |_, _, _, row| row.clone(),
    cost(len = n, map = 6 * n * n, fold = 1, compute = 1, halo_bytes = 16 * n, memory = 16 * n * n),
)]
struct Heat {
    /// Cells along a side, with the edges
    #[bsf(default = 100)]
    n: usize,
    /// Stop when a sweep changes no cell by more than this
    #[bsf(default = 1e-6)]
    eps: f64,
    /// Write the grid here, as .npy or CSV
    out: Option<PathBuf>,
}

impl Heat {
    fn setup(&mut self) -> support::Result<()> {
        support::require_positive("eps", self.eps)?;
        support::require_writable(self.out.as_deref())
    }

    #[inline(always)]
    fn map(&self, _: &u64, _: &usize, rows: Neighbors<Vec<f64>>, row: &mut Vec<f64>) -> u64 {
        let (n, old) = (self.n, &rows[0]);
        if rows.len() == 1 {
            row.clone_from(old);
            return 0;
        }
        row.resize(n, 0.0);
        (row[0], row[n - 1]) = (old[0], old[n - 1]);
        let (new, old, above, below) = (&mut row[..n], &old[..n], &rows[1][..n], &rows[2][..n]);
        let mut changed = 0;
        for j in 1..n - 1 {
            new[j] = 0.25 * (above[j] + below[j] + old[j - 1] + old[j + 1]);
            changed += u64::from((new[j] - old[j]).abs() > self.eps);
        }
        changed
    }

    fn output(&self, _: &u64, mut rows: Results<Vec<f64>>) -> Result<(), bsf_core::Error> {
        match &self.out {
            Some(path) => data::write(path, &[], rows)?,
            None => rows
                .nth(self.n / 2)
                .iter()
                .for_each(|row| println!("the centre is at {:.6}", row[self.n / 2])),
        }
        Ok(())
    }
}
