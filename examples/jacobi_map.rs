//! Jacobi's method as a Map-only algorithm: each row gives one entry of the next x.

use bsf_core::bsf_algorithm;
use bsf_core::data::Format;
use std::path::PathBuf;
use support::system::{By, System};
use support::vector::{self, Line};
use support::{Result, stall::Watch};

/// Solves a linear system by Jacobi iteration, a row at a time.
#[bsf_algorithm(
    element = Line,
    state = Vec<f64>,
    partial = f64,
    collect,
    replicated,
    setup,
    movable,
    len = |this| this.n,
    load = |this, share| this.system.jacobi_lines(By::Rows, share),
    weight = |this, row| this.system.weight(By::Rows, row),
    init = |this| this.d.clone(),
    compute = |_, _, next| vector::unless_diverged(next),
    stop = |this, x, next| vector::squared_distance_in(this.unit, x, next) < this.eps,
    observe = |this, x, progress| this.watch.steps(x, progress.iteration()),
    output = |this, x| vector::report(x, this.out.as_deref()),
    // A multiplication and an addition for each entry: `jacobi` counts the additions as folds.
    cost(len = n, map = 2 * n * n * density, compute = 3 * n, send_bytes = 8 * n, memory = bytes),
)]
struct JacobiMap {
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

impl JacobiMap {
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
    fn map(&self, x: &[f64], row: &Line) -> f64 {
        row.dot(x) + self.d[row.index]
    }
}
