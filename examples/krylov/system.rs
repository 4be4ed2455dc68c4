//! The matrix and the right-hand side, from files or generated.

use bsf_core::data::{Format, Matrix};
use bsf_core::{Column, Links, List, OwnLinks, Team, Zip, fold};
use std::path::Path;
use support::sparse::{laplacian, side_of_cube};
use support::system::{open_vector, read_vector};
use support::{Result, swamping, vector};

/// What `setup` finds out, before anything is loaded.
#[derive(Default)]
pub struct Source {
    matrix: Option<Matrix>,
    /// Without it b is A times a vector of ones, which is then the solution.
    rhs: Option<Matrix>,
    pub shape: (usize, usize),
}

impl Source {
    pub fn open(
        n: usize,
        matrix: Option<&Path>,
        rhs: Option<&Path>,
        format: Format,
    ) -> Result<Self> {
        let matrix = matrix.map(|path| format.open_matrix(path)).transpose()?;
        let shape = matrix.as_ref().map_or((n, n), Matrix::shape);
        if shape.0 == 0 {
            return Err("--n is 0, and must be at least 1".into());
        }
        let rhs = rhs.map(|path| open_vector(path, format, shape.0)).transpose()?;
        Ok(Self { matrix, rhs, shape })
    }

    pub fn entry_count(&self) -> f64 {
        self.matrix.as_ref().map_or(7.0 * self.shape.0 as f64, |matrix| matrix.entry_count() as f64)
    }

    pub fn bandwidth(&self) -> usize {
        self.matrix.as_ref().map_or_else(|| side_of_cube(self.shape.0).pow(2), Matrix::bandwidth)
    }
}

pub struct System {
    pub a: Links<f64>,
    pub b: Column<f64>,
    /// The list of b too, if the matrix is square.
    pub unknowns: List,
    /// What b and x are measured in, so that no square overflows or underflows.
    pub unit: f64,
    /// Some rows would swamp the residual, so that is measured after the preconditioner.
    pub is_swamped: bool,
    b_norm: f64,
}

impl System {
    /// If some rows of a square matrix would swamp the others, each is divided by its size, unless
    /// the method `needs_symmetry`.
    pub fn load(team: &Team, source: &Source, needs_symmetry: bool) -> Result<Self> {
        let Source { matrix, rhs, shape: (m, n) } = source;
        let rows = team.list(*m);
        let unknowns = if m == n { rows.clone() } else { team.list(*n) };
        let side = side_of_cube(*n);
        let mut a = match matrix {
            Some(matrix) => matrix.links(&rows, &unknowns)?,
            None => {
                rows.links(&rows, |i, row| laplacian(i, side, *n).for_each(|(j, a)| row.push(j, a)))
            }
        };
        let mut b = match rhs {
            Some(rhs) => rows.load(|part| read_vector(rhs, part))?,
            None => a.map(|row| row.iter().map(|(_, a)| a).sum()),
        };
        let of_row =
            |(i, row): (usize, OwnLinks<f64>)| swamping::of_row(diagonal(i, &row), size(&row));
        let mut is_swamped = m == n
            && matrix.is_some()
            && swamping::is_swamped((&rows, &a).map_fold(of_row, fold::maximum));
        if is_swamped && !needs_symmetry {
            let scale = |row: &OwnLinks<f64>| {
                Some(size(row).recip()).filter(|scale| scale.is_finite()).unwrap_or(1.0)
            };
            (&mut b, &a).for_each(|(b, row)| *b *= scale(&row));
            a = a.links(&unknowns, |row, scaled| {
                let scale = scale(&row);
                row.iter().for_each(|(j, a)| scaled.push(j, a * scale));
            });
            is_swamped = false;
        }
        let unit = vector::magnitude(&[b.map_fold(|b| b.abs(), fold::maximum)]);
        (&mut b).for_each(|b| *b /= unit);
        let system = Self { a, b, unknowns, unit, is_swamped, b_norm: 1.0 };
        match system.measure(&system.b) {
            b_norm if b_norm.is_finite() => Ok(Self { b_norm, ..system }),
            _ => Err("the right-hand side overflows".into()),
        }
    }

    /// The norm of a residual.
    fn measure(&self, r: &Column<f64>) -> f64 {
        if self.is_swamped {
            norm(&(r, &self.preconditioner()).map(|(r, m)| r * m))
        } else {
            norm(r)
        }
    }

    /// Jacobi's preconditioner: one over the diagonal, or 1 where that is zero.
    pub fn preconditioner(&self) -> Column<f64> {
        (&self.unknowns, &self.a).map(|(i, row)| match diagonal(i, &row) {
            0.0 => 1.0,
            diagonal => diagonal.recip(),
        })
    }

    /// b - Ax.
    pub fn residual(&self, x: &Column<f64>) -> Column<f64> {
        (self.a.of(x), &self.b).map(|(row, b)| b - row.dot())
    }

    /// A norm over that of b.
    pub fn relative(&self, norm: f64) -> f64 {
        if norm == 0.0 { 0.0 } else { norm / self.b_norm }
    }

    /// That of b - Ax, over that of b.
    pub fn true_error(&self, x: &Column<f64>) -> f64 {
        if self.is_swamped {
            return self.relative(self.measure(&self.residual(x)));
        }
        let squares =
            (self.a.of(x), &self.b).map_fold(|(row, b)| (b - row.dot()).powi(2), fold::sum);
        self.relative(squares.sqrt())
    }
}

fn diagonal(i: usize, row: &OwnLinks<f64>) -> f64 {
    row.iter().filter(|(j, _)| *j == i).map(|(_, a)| a).sum()
}

fn size(row: &OwnLinks<f64>) -> f64 {
    row.iter().map(|(_, a)| a.abs()).sum()
}

pub fn norm(x: &Column<f64>) -> f64 {
    x.map_fold(|x| x * x, fold::sum).sqrt()
}

/// Stores a value and gives it back, for a pass that writes a vector and sums something of it.
#[inline(always)]
pub fn set(place: &mut f64, value: f64) -> f64 {
    *place = value;
    value
}
