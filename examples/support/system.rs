//! A matrix A and a right-hand side b, generated or from files.
//!
//! Every process keeps a few numbers a row. Entries are only ever loaded a share at a time.

use crate::vector::{Entries, Line};
use crate::{Result, noise, swamping};
use bsf_core::data::{Format, Matrix};
use std::ops::Range;
use std::path::Path;

/// Each process keeps a few numbers for every row and column.
const LARGEST_DIMENSION: usize = 50_000_000;

/// The generated matrix is all ones, with n + i on the diagonal. The paper has i there, on
/// which Jacobi's method diverges.
#[derive(Default)]
pub struct System {
    file: Option<Matrix>,
    /// The number of columns of A.
    pub unknowns: usize,
    /// By default A times a vector of ones, which is then the solution.
    pub b: Vec<f64>,
    /// The diagonal of A.
    pub diagonal: Vec<f64>,
    /// See [`swamping`].
    pub is_swamped: bool,
    /// How many entries each row and each column stores. Empty if the matrix is dense.
    stored: [Vec<u32>; 2],
}

/// Which way the matrix is cut into lines.
#[derive(Clone, Copy, PartialEq)]
pub enum By {
    /// Each line is a row.
    Rows,
    /// Each line is a column.
    Columns,
}

impl System {
    /// Reads `matrix`, of any shape, or generates one of `n` unknowns.
    pub fn new(
        n: usize,
        matrix: Option<&Path>,
        rhs: Option<&Path>,
        format: Format,
    ) -> Result<Self> {
        let mut system =
            matrix.map_or_else(|| Self::generated(n), |path| Self::read(path, format))?;
        if let Some(path) = rhs {
            system.b = read_vector(&open_vector(path, format, system.b.len())?, 0..system.b.len())?;
        }
        match system.b.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(format!("row {} of the right-hand side overflows", row + 1)),
            None => Ok(system),
        }
    }

    /// As [`Self::new`], for a square matrix with no zero on its diagonal.
    pub fn with_diagonal(
        n: usize,
        matrix: Option<&Path>,
        rhs: Option<&Path>,
        format: Format,
    ) -> Result<Self> {
        let system = Self::new(n, matrix, rhs, format)?.square()?;
        let mut zeros = (1..).zip(&system.diagonal).filter(|(_, value)| **value == 0.0);
        match zeros.next() {
            Some((row, _)) => Err(format!(
                "the diagonal is zero in row {row} ({} such rows in all), and Jacobi's method \
                 divides by it",
                1 + zeros.count()
            )),
            None => Ok(system),
        }
    }

    /// As [`Self::new`], for a symmetric matrix with a positive diagonal.
    pub fn symmetric(
        n: usize,
        matrix: Option<&Path>,
        rhs: Option<&Path>,
        format: Format,
    ) -> Result<Self> {
        let system = Self::new(n, matrix, rhs, format)?.square()?;
        let refuse = |row: usize, fault: &str| {
            Err(format!("the matrix is not symmetric positive definite: row {} {fault}", row + 1))
        };
        if let Some(file) = &system.file {
            // A and its transpose agree on a random vector only if they are the same.
            let mut rows = vec![(0.0, 0.0); system.unknowns];
            file.entries(0..system.unknowns, 0..system.unknowns, |row, column, value| {
                for (at, term) in
                    [(row, value * noise(column, 0)), (column, -value * noise(row, 0))]
                {
                    rows[at] = (rows[at].0 + term, rows[at].1 + value.abs());
                }
            })?;
            if let Some(row) =
                rows.iter().position(|(difference, size)| difference.abs() > 1e-12 * size)
            {
                return refuse(row, "differs from its column");
            }
        }
        match system.diagonal.iter().position(|value| *value <= 0.0) {
            Some(row) => refuse(row, "has no positive diagonal entry"),
            None => Ok(system),
        }
    }

    fn generated(n: usize) -> Result<Self> {
        if !(1..=LARGEST_DIMENSION).contains(&n) {
            return Err(format!("--n is {n}, and must be from 1 to {LARGEST_DIMENSION}"));
        }
        let diagonal: Vec<f64> = (1..=n).map(|i| (n + i) as f64).collect();
        let b = diagonal.iter().map(|diagonal| diagonal + (n - 1) as f64).collect();
        Ok(Self { unknowns: n, b, diagonal, ..Self::default() })
    }

    fn read(path: &Path, format: Format) -> Result<Self> {
        let file = format.open_matrix(path)?;
        let ((rows, columns), sparse) = (file.shape(), file.is_sparse());
        if rows.max(columns) > LARGEST_DIMENSION {
            return Err(format!(
                "the matrix is {rows} x {columns}; the limit is {LARGEST_DIMENSION} each way"
            ));
        }
        let [mut b, mut diagonal, mut sizes] = [(); 3].map(|()| vec![0.0; rows]);
        let mut stored = [rows, columns].map(|len| vec![0_u32; if sparse { len } else { 0 }]);
        file.entries(0..rows, 0..columns, |row, column, value| {
            b[row] += value;
            sizes[row] += value.abs();
            if row == column {
                diagonal[row] += value;
            }
            if sparse {
                stored[0][row] += 1;
                stored[1][column] += 1;
            }
        })?;
        let rows =
            diagonal.iter().zip(sizes).map(|(diagonal, size)| swamping::of_row(*diagonal, size));
        let is_swamped = rows.reduce(bsf_core::fold::maximum).is_some_and(swamping::is_swamped);
        Ok(Self { file: Some(file), unknowns: columns, b, diagonal, is_swamped, stored })
    }

    fn square(self) -> Result<Self> {
        side_of_square((self.b.len(), self.unknowns)).map(|_| self)
    }

    /// The part of the entries that is stored: 1 for a dense matrix.
    pub fn density(&self) -> f64 {
        match &self.stored[0][..] {
            [] => 1.0,
            rows => {
                rows.iter().copied().map(f64::from).sum::<f64>()
                    / (rows.len() as f64 * self.unknowns as f64)
            }
        }
    }

    /// The memory that all the entries take, once they are loaded.
    pub fn bytes(&self) -> f64 {
        let entry =
            if self.stored[0].is_empty() { size_of::<f64>() } else { size_of::<(usize, f64)>() };
        entry as f64 * self.density() * self.b.len() as f64 * self.unknowns as f64
    }

    /// What one line costs, relative to the others.
    pub fn weight(&self, by: By, index: usize) -> f64 {
        self.stored[by as usize].get(index).map_or(1.0, |stored| 1.0 + f64::from(*stored))
    }

    /// Loads these rows or columns. Those of a coordinate file stay sparse.
    pub fn lines(&self, by: By, share: Range<usize>) -> Result<Vec<Line>> {
        let len = if by == By::Rows { self.unknowns } else { self.b.len() };
        let Some(file) = &self.file else {
            let line = |index: usize| {
                let mut values = vec![1.0; len];
                values[index] = self.diagonal[index];
                Line::dense(index, values)
            };
            return Ok(share.map(line).collect());
        };
        let empty = |index: usize| match self.stored[by as usize].get(index) {
            Some(stored) => {
                Line { index, entries: Entries::Sparse(Vec::with_capacity(*stored as usize)) }
            }
            None => Line::dense(index, vec![0.0; len]),
        };
        let mut lines: Vec<Line> = share.clone().map(empty).collect();
        let (rows, columns) =
            if by == By::Rows { (share.clone(), 0..len) } else { (0..len, share.clone()) };
        file.entries(rows, columns, |row, column, value| {
            let (index, at) = if by == By::Rows { (row, column) } else { (column, row) };
            match &mut lines[index - share.start].entries {
                Entries::Dense(values) => values[at] = value,
                Entries::Sparse(entries) => entries.push((at, value)),
            }
        })?;
        for line in &mut lines {
            if let Entries::Sparse(entries) = &mut line.entries {
                add_up_repeats(entries);
            }
        }
        Ok(lines)
    }

    /// Lines of Jacobi's iteration matrix C, which is -a_ij / a_ii with a zero diagonal.
    pub fn jacobi_lines(&self, by: By, share: Range<usize>) -> Result<Vec<Line>> {
        let mut lines = self.lines(by, share)?;
        for line in &mut lines {
            let index = line.index;
            let row = |at: usize| if by == By::Rows { index } else { at };
            line.update(
                |at, value| if at == index { 0.0 } else { -value / self.diagonal[row(at)] },
            );
        }
        Ok(lines)
    }

    /// Jacobi's d, which is b_i / a_ii.
    pub fn jacobi_offset(&self) -> Result<Vec<f64>> {
        crate::vector::unless_diverged(
            self.b.iter().zip(&self.diagonal).map(|(b, a)| b / a).collect(),
        )
    }
}

pub(crate) fn side_of_square((rows, columns): (usize, usize)) -> Result<usize> {
    match rows == columns {
        true => Ok(rows),
        false => Err(format!("the matrix is not square: it has {rows} rows and {columns} columns")),
    }
}

pub(crate) fn add_up_repeats(entries: &mut Vec<(usize, f64)>) {
    entries.sort_by_key(|(at, _)| *at);
    entries.dedup_by(|later, kept| {
        let repeats = later.0 == kept.0;
        if repeats {
            kept.1 += later.1;
        }
        repeats
    });
}

/// Opens a matrix of one column, or of one row, with `len` entries.
pub fn open_vector(path: &Path, format: Format, len: usize) -> Result<Matrix> {
    let file = format.open_matrix(path)?;
    let (rows, columns) = file.shape();
    if (rows.max(columns), rows.min(columns)) != (len, 1) {
        return Err(format!(
            "{} is {rows} x {columns}, and the right-hand side must be {len} x 1",
            path.display()
        ));
    }
    Ok(file)
}

/// These entries of such a matrix.
pub fn read_vector(file: &Matrix, part: Range<usize>) -> Result<Vec<f64>> {
    let (mut vector, start) = (vec![0.0; part.len()], part.start);
    let (rows, columns) = if file.shape().1 == 1 { (part, 0..1) } else { (0..1, part) };
    file.entries(rows, columns, |row, column, value| vector[row + column - start] += value)?;
    Ok(vector)
}
