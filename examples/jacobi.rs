//! The paper's Algorithm 3: x' = Cx + d, where Cx is the sum of C's columns, each scaled by x.

use bsf_core::data::Format;
use bsf_core::{bsf_algorithm, fold};
use std::path::PathBuf;
use support::system::{By, System};
use support::vector::{self, Line};
use support::{Result, stall::Watch};

/// Solves a linear system by Jacobi iteration.
#[bsf_algorithm(
    element = Line,
    state = Vec<f64>,
    partial = Vec<f64>,
    setup,
    movable,
    len = |this| this.n,
    load = |this, share| this.system.jacobi_lines(By::Columns, share),
    weight = |this, column| this.system.weight(By::Columns, column),
    init = |this| this.d.clone(),
    fold = fold::sum,
    accumulate,
    replicated,
    observe = |this, x, progress| this.watch.steps(x, progress.iteration()),
    output = |this, x| vector::report(x, this.out.as_deref()),
    cost(
        len = n, map = n * n * density, fold = n, compute = 4 * n,
        send_bytes = 8 * n, reply_bytes = 8 * n,
        memory = bytes,
    ),
)]
struct Jacobi {
    /// Number of unknowns of the generated system
    #[bsf(default = 1500)]
    n: usize,
    /// A Matrix Market file or a table, in place of the generated matrix
    matrix: Option<PathBuf>,
    /// The right-hand side, as a Matrix Market file or a table [default: A·1]
    rhs: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Stop when the squared step falls below this
    #[bsf(default = 1e-20)]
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
    d: Vec<f64>,
    #[bsf(skip)]
    unit: f64,
    #[bsf(skip)]
    watch: Watch,
}

impl Jacobi {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.system = System::with_diagonal(
            self.n,
            self.matrix.as_deref(),
            self.rhs.as_deref(),
            self.format,
        )?;
        (self.n, self.density) = (self.system.unknowns, self.system.density());
        self.bytes = self.system.bytes();
        self.d = self.system.jacobi_offset()?;
        self.unit = vector::unit_of_steps(&self.d);
        support::require_writable(self.out.as_deref())
    }

    #[inline(always)]
    fn map(&self, x: &[f64], column: &Line) -> Vec<f64> {
        column.scaled(x[column.index], self.n)
    }

    /// The same as `map` then `fold`, without a vector for each column.
    #[inline(always)]
    fn accumulate(&self, x: &[f64], columns: &[Line], sum: &mut [f64]) {
        vector::add_columns(columns, x, sum);
    }

    fn compute(&self, _: &[f64], mut sum: Vec<f64>) -> Result<Vec<f64>> {
        sum.iter_mut().zip(&self.d).for_each(|(sum, d)| *sum += d);
        vector::unless_diverged(sum)
    }

    fn stop(&self, x: &[f64], next: &[f64]) -> bool {
        vector::squared_distance_in(self.unit, x, next) < self.eps
    }
}
