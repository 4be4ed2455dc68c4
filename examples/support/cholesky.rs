//! Solves with a small symmetric positive definite matrix, again and again.

use crate::Result;
use crate::vector::dot;

/// The lower triangle L of A = L·Lᵀ, by rows.
pub struct Cholesky(Vec<Vec<f64>>);

impl Cholesky {
    /// Factorises the matrix of `size` rows that has these entries.
    pub fn of(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let mut rows: Vec<Vec<f64>> = Vec::with_capacity(size);
        for i in 0..size {
            let mut row = Vec::with_capacity(i + 1);
            for (j, above) in rows.iter().enumerate() {
                row.push((entry(i, j) - dot(&row, &above[..j])) / above[j]);
            }
            let pivot = (entry(i, i) - dot(&row, &row)).sqrt();
            if !pivot.is_normal() {
                return Err("the columns are too large or too nearly dependent; scale them".into());
            }
            row.push(pivot);
            rows.push(row);
        }
        Ok(Self(rows))
    }

    /// The x for which A·x = b.
    pub fn solve(&self, mut b: Vec<f64>) -> Vec<f64> {
        for (i, row) in self.0.iter().enumerate() {
            b[i] = (b[i] - dot(&row[..i], &b[..i])) / row[i];
        }
        for (i, row) in self.0.iter().enumerate().rev() {
            b[i] /= row[i];
            (0..i).for_each(|j| b[j] -= row[j] * b[i]);
        }
        b
    }
}
