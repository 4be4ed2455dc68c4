//! Conjugate gradients. Workers only ever multiply by A, so only the search direction is sent.

use bsf_core::data::Format;
use bsf_core::{Progress, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;
use support::system::{By, System};
use support::vector::{self, Line, dot_in, plus_scaled};
use support::{Result, stall::Watch};

/// Solves a symmetric positive definite system by conjugate gradients.
#[bsf_algorithm(
    element = Line,
    state = Search,
    broadcast = Vec<f64>,
    partial = Vec<f64>,
    setup,
    movable,
    len = |this| this.n,
    weight = |this, column| this.system.weight(By::Columns, column),
    to_broadcast = |_, search| if search.is_on_trial() { &search.x } else { &search.direction }.clone(),
    map = |this, p, column| column.scaled(p[column.index], this.n),
    fold = fold::sum,
    accumulate,
    stop = |this, last, next| last.is_on_trial() && this.relative_residual(next) <= this.eps,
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
    /// A Matrix Market file or a table, in place of the generated matrix
    matrix: Option<PathBuf>,
    /// The right-hand side, as a Matrix Market file or a table [default: A·1]
    rhs: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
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
    #[bsf(skip)]
    unit: f64,
    /// The true residual at the last trial that failed.
    #[bsf(skip)]
    last_miss: Mutex<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
struct Search {
    x: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
}

impl Search {
    /// Rounding parts the residual that the recurrence keeps from b - Ax. So once that one is small
    /// enough, there is no next direction, and an iteration multiplies x itself.
    fn is_on_trial(&self) -> bool {
        self.direction.is_empty()
    }
}

const INDEFINITE: &str = "the matrix is not symmetric positive definite";

impl ConjugateGradient {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.system =
            System::symmetric(self.n, self.matrix.as_deref(), self.rhs.as_deref(), self.format)?;
        (self.n, self.density) = (self.system.unknowns, self.system.density());
        (self.bytes, self.unit) =
            (self.system.bytes(), vector::magnitude(&self.scaled(&self.system.b)));
        support::require_writable(self.out.as_deref())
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
        Search { x: vec![0.0; self.n], residual: b.clone(), direction: self.scaled(b).into() }
    }

    /// A residual after the preconditioner, which is the diagonal if some rows would swamp the others.
    fn scaled<'r>(&self, residual: &'r [f64]) -> Cow<'r, [f64]> {
        match self.system.is_swamped {
            true => residual
                .iter()
                .zip(&self.system.diagonal)
                .map(|(r, diagonal)| r / diagonal)
                .collect(),
            false => residual.into(),
        }
    }

    #[inline(always)]
    fn accumulate(&self, p: &[f64], columns: &[Line], product: &mut [f64]) {
        vector::add_columns(columns, p, product);
    }

    fn compute(&self, search: &Search, a_p: Vec<f64>) -> Result<Search> {
        let Search { x, residual: r, direction: p } = search;
        if search.is_on_trial() {
            // If it fails, the search starts again from the true residual.
            let residual = plus_scaled(&self.system.b, -1.0, &a_p);
            return Ok(Search { x: x.clone(), direction: self.scaled(&residual).into(), residual });
        }
        let (r_r, curvature) = (dot_in(self.unit, r, &self.scaled(r)), dot_in(self.unit, p, &a_p));
        if r_r > 0.0 && curvature <= 0.0 {
            return Err(format!("{INDEFINITE}: p'Ap is {curvature:.2e} along a search direction"));
        }
        let step = if r_r > 0.0 { r_r / curvature } else { 0.0 };
        let (x, residual) =
            (vector::unless_diverged(plus_scaled(x, step, p))?, plus_scaled(r, -step, &a_p));
        let mut next = Search { x, residual, direction: Vec::new() };
        if self.relative_residual(&next) > self.eps {
            let z = self.scaled(&next.residual);
            next.direction = plus_scaled(&z, dot_in(self.unit, &next.residual, &z) / r_r, p);
        }
        Ok(next)
    }

    fn relative_residual(&self, Search { residual: r, .. }: &Search) -> f64 {
        let (r, b) = (&*self.scaled(r), &*self.scaled(&self.system.b));
        (dot_in(self.unit, r, r) / dot_in(self.unit, b, b).max(f64::MIN_POSITIVE)).sqrt()
    }

    fn observe(&self, search: &Search, progress: &Progress) -> Result<()> {
        let residual = self.relative_residual(search);
        let has_failed_trial =
            search.direction == *self.scaled(&search.residual) && residual > self.eps;
        let last_miss = has_failed_trial.then(|| {
            self.last_miss.lock().expect("nothing panics while it is held").replace(residual)
        });
        if last_miss.flatten().is_some_and(|last| residual > 0.5 * last) {
            return Err(format!(
                "the true residual is {residual:.1e}, which misses --eps {:e}; rounding allows no better on this matrix",
                self.eps
            ));
        } else if self.watch.has_stalled(residual, progress.iteration(), self.n) {
            return Err(format!(
                "the residual has stalled at {residual:.1e}; is the matrix singular?"
            ));
        }
        Ok(())
    }
}
