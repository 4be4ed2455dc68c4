//! Conjugate gradients. Workers only ever multiply by A, so only the search direction is sent.

use bsf_core::{Progress, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::PathBuf;
use support::system::{By, System};
use support::vector::{self, Line, dot, plus_scaled};
use support::{Result, stall::Watch};

/// Solves a symmetric positive definite system by conjugate gradients.
#[bsf_algorithm(
    element = Line,
    state = Search,
    broadcast = Vec<f64>,
    partial = Vec<f64>,
    setup,
    len = |this| this.n,
    weight = |this, column| this.system.weight(By::Columns, column),
    to_broadcast = |_, search| search.direction.clone(),
    map = |this, p, column| column.scaled(p[column.index], this.n),
    fold = fold::sum,
    accumulate,
    stop = |this, _, next| this.relative_residual(next) <= this.eps,
    observe,
    output = |this, search| vector::report(&search.x, this.out.as_deref()),
    cost(
        len = n, map = n * n * density, fold = n, compute = 16 * n,
        send_bytes = 8 * n, reply_bytes = 8 * n,
        memory = bytes,
    ),
)]
struct ConjugateGradient {
    /// Number of unknowns of the generated system
    #[bsf(default = 1500)]
    n: usize,
    /// A Matrix Market file, in place of the generated matrix
    matrix: Option<PathBuf>,
    /// The right-hand side, as a Matrix Market file [default: A·1]
    rhs: Option<PathBuf>,
    /// Stop when the residual, relative to the right-hand side, falls to this
    #[bsf(default = 1e-10)]
    eps: f64,
    /// Write the solution here, as a Matrix Market array
    out: Option<PathBuf>,
    #[bsf(skip)]
    system: System,
    #[bsf(skip)]
    density: f64,
    #[bsf(skip)]
    bytes: f64,
    #[bsf(skip)]
    watch: Watch,
}

#[derive(Serialize, Deserialize)]
struct Search {
    x: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
}

const INDEFINITE: &str = "the matrix is not symmetric positive definite";

impl ConjugateGradient {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.system = System::symmetric(self.n, self.matrix.as_deref(), self.rhs.as_deref())?;
        (self.n, self.density) = (self.system.unknowns, self.system.density());
        self.bytes = self.system.bytes();
        support::require_folder(self.out.as_deref())
    }

    /// Also tests the 2 x 2 minors, since the search may never meet a bad direction.
    fn load(&self, share: Range<usize>) -> Result<Vec<Line>> {
        let (columns, diagonal) = (self.system.lines(By::Columns, share)?, &self.system.diagonal);
        for column in &columns {
            let j = column.index;
            let too_large = |&(i, a): &(usize, f64)| i != j && a / diagonal[i] * a >= diagonal[j];
            if let Some((i, _)) = column.entries().find(too_large) {
                return Err(format!(
                    "{INDEFINITE}: row {}, column {} outweighs the diagonal",
                    i + 1,
                    j + 1
                ));
            }
        }
        Ok(columns)
    }

    fn init(&self) -> Search {
        let b = &self.system.b;
        Search { x: vec![0.0; self.n], residual: b.clone(), direction: b.clone() }
    }

    #[inline(always)]
    fn accumulate(&self, p: &[f64], columns: &[Line], product: &mut [f64]) {
        vector::add_columns(columns, p, product);
    }

    fn compute(&self, search: &Search, a_p: Vec<f64>) -> Result<Search> {
        let Search { x, residual: r, direction: p } = search;
        let (r_r, curvature) = (dot(r, r), dot(p, &a_p));
        if r_r == 0.0 {
            return Ok(Search { x: x.clone(), residual: r.clone(), direction: p.clone() });
        } else if curvature <= 0.0 {
            return Err(format!("{INDEFINITE}: p'Ap is {curvature:.2e} along a search direction"));
        }
        let x = vector::unless_diverged(plus_scaled(x, r_r / curvature, p))?;
        let residual = plus_scaled(r, -r_r / curvature, &a_p);
        let direction = plus_scaled(&residual, dot(&residual, &residual) / r_r, p);
        Ok(Search { x, residual, direction })
    }

    fn relative_residual(&self, Search { residual: r, .. }: &Search) -> f64 {
        (dot(r, r) / dot(&self.system.b, &self.system.b).max(f64::MIN_POSITIVE)).sqrt()
    }

    fn observe(&self, search: &Search, progress: &Progress) -> Result<()> {
        let residual = self.relative_residual(search);
        if self.watch.has_stalled(residual, progress.iteration(), self.n) {
            return Err(format!(
                "the residual has stalled at {residual:.1e}; is the matrix singular?"
            ));
        }
        Ok(())
    }
}
