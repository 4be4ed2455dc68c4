//! The small least-squares problem of GMRES, kept triangular by Givens rotations.

use serde::{Deserialize, Serialize};
use support::Result;

#[derive(Serialize, Deserialize)]
pub struct Hessenberg {
    /// Each as far as the diagonal, once it has been rotated.
    columns: Vec<Vec<f64>>,
    /// The cosine and the sine of each.
    rotations: Vec<(f64, f64)>,
    /// The right-hand side, which has one more entry than there are columns.
    g: Vec<f64>,
    /// Of the vector that is to be the next of the basis.
    pub last_norm: f64,
}

impl Hessenberg {
    /// For a first residual of this norm.
    pub fn new(norm: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), g: vec![norm], last_norm: norm }
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// The norm of the residual that [`Self::solve`] would leave.
    pub fn residual(&self) -> f64 {
        self.g[self.len()].abs()
    }

    /// Adds the column `h`, with `norm` below its diagonal.
    pub fn push(&mut self, mut h: Vec<f64>, norm: f64) -> Result<()> {
        let k = self.len();
        for (i, (cos, sin)) in self.rotations.iter().enumerate() {
            (h[i], h[i + 1]) = (cos * h[i] + sin * h[i + 1], cos * h[i + 1] - sin * h[i]);
        }
        let diagonal = h[k].hypot(norm);
        if diagonal == 0.0 {
            return Err("gmres has broken down: the matrix is singular".into());
        }
        let (cos, sin) = (h[k] / diagonal, norm / diagonal);
        h[k] = diagonal;
        self.g.push(-sin * self.g[k]);
        self.g[k] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(h);
        self.last_norm = norm;
        Ok(())
    }

    /// How much of each vector of the basis leaves the least residual.
    pub fn solve(&self) -> Vec<f64> {
        let mut y = self.g[..self.len()].to_vec();
        for (k, column) in self.columns.iter().enumerate().rev() {
            y[k] /= column[k];
            (0..k).for_each(|i| y[i] -= column[i] * y[k]);
        }
        y
    }
}
