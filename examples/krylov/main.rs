//! Four Krylov methods, each in a file of its own, and written as its textbook has it.

mod bicgstab;
mod cg;
mod gmres;
mod goal;
mod hessenberg;
mod lsqr;
mod system;

use bsf_core::data::Format;
use bsf_core::{Team, Zip, bsf_algorithm};
use goal::Goal;
use std::path::PathBuf;
use std::str::FromStr;
use support::{Result, vector};
use system::{Source, System};

/// Solves a sparse linear system, or a least-squares problem, by a Krylov method.
#[bsf_algorithm(
    program,
    setup,
    cost(
        len = n, map = 2 * products * entries + operations * n, fold = 2, folds = folds,
        halo_bytes = 16 * products * bandwidth, memory = 12 * entries + 8 * vectors * n,
    ),
)]
struct Krylov {
    /// cg for a symmetric positive definite matrix; bicgstab or gmres for any square one; lsqr for any shape
    #[bsf(default = "cg")]
    method: Method,
    /// Number of unknowns of the generated system, a Laplacian on a cube
    #[bsf(default = 27_000)]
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
    source: Source,
    #[bsf(skip)]
    entries: f64,
    #[bsf(skip)]
    bandwidth: usize,
    /// In a turn: the products with a matrix, the other operations for a row, and the folding passes.
    #[bsf(skip)]
    products: f64,
    #[bsf(skip)]
    operations: f64,
    #[bsf(skip)]
    folds: f64,
    /// The words that a row keeps besides its entries.
    #[bsf(skip)]
    vectors: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Cg,
    Bicgstab,
    Gmres,
    Lsqr,
}

impl FromStr for Method {
    type Err = &'static str;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        match &*name.to_lowercase() {
            "cg" => Ok(Self::Cg),
            "bicgstab" => Ok(Self::Bicgstab),
            "gmres" => Ok(Self::Gmres),
            "lsqr" => Ok(Self::Lsqr),
            _ => Err("the methods are cg, bicgstab, gmres and lsqr"),
        }
    }
}

impl Krylov {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.source =
            Source::open(self.n, self.matrix.as_deref(), self.rhs.as_deref(), self.format)?;
        let (rows, columns) = self.source.shape;
        if rows != columns && self.method != Method::Lsqr {
            return Err(format!(
                "the matrix is {rows} x {columns}, which only --method lsqr can take"
            ));
        }
        (self.n, self.entries) = (rows, self.source.entry_count());
        self.bandwidth = self.source.bandwidth().min(rows / 2);
        [self.products, self.operations, self.folds, self.vectors] = match self.method {
            Method::Cg => [1.0, 13.0, 2.0, 7.0],
            Method::Bicgstab => [2.0, 22.0, 3.0, 12.0],
            Method::Gmres => [1.0, 66.0, 2.0, 36.0],
            // The transpose counts among the words.
            Method::Lsqr => [2.0, 12.0, 2.0, 7.0 + 1.5 * self.entries / rows as f64],
        };
        support::require_writable(self.out.as_deref())
    }

    fn program(&self, team: &Team) -> Result<()> {
        let system = System::load(team, &self.source, self.method == Method::Cg)?;
        let goal = Goal::new(self.eps, system.unknowns.len());
        let solve = match self.method {
            Method::Cg => cg::solve,
            Method::Bicgstab => bicgstab::solve,
            Method::Gmres => gmres::solve,
            Method::Lsqr => lsqr::solve,
        };
        let (x, unit) = (solve(team, &system, goal)?, system.unit);
        let x = x.map(|x| x * unit);
        if !x.map_fold(|x| x.is_finite(), |one, other| one && other) {
            return Err("the solution overflows".into());
        }
        Ok(x.output(|x| vector::report(x, self.out.as_deref()))?)
    }
}
