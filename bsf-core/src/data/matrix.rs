//! A matrix, sparse or dense.

use super::format::Purpose;
use super::market::Market;
use super::parts::{Part, Parts};
use super::stored::Wanted;
use super::{Format, Parsed};
use crate::error::Error;
use crate::schedule::overlap;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A matrix in a Matrix Market file, or a dense one in any format that a [`Table`](super::Table) has.
#[derive(Clone)]
pub struct Matrix {
    parts: Arc<Parts>,
    /// The file's columns that hold the matrix; `None` for Matrix Market, which may have billions.
    columns: Option<Vec<usize>>,
    keeps_missing: bool,
}

impl Format {
    /// As [`Matrix::open`].
    ///
    /// # Errors
    ///
    /// The same.
    pub fn open_matrix(self, path: impl AsRef<Path>) -> Result<Matrix, Error> {
        Self { purpose: Purpose::Matrix, ..self }.open_entries(path.as_ref())
    }

    /// Opens a graph's list of edges, as a square matrix with an entry for each.
    ///
    /// A line has the node that the edge leaves, the node that it reaches, and on all lines or none
    /// a weight, which is otherwise 1. Nodes count from 0 and may have gaps, so the matrix has a
    /// row for each number up to the greatest. Lines that start with `#` or `%` are comments. A
    /// [`Symmetry`](super::Symmetry) adds each edge the other way too, and a Matrix Market file is
    /// read as it declares itself.
    ///
    /// # Errors
    ///
    /// If the file can't be read, or is bad in anything but the value of a weight.
    pub fn open_edges(self, path: impl AsRef<Path>) -> Result<Matrix, Error> {
        Self { purpose: Purpose::Graph, ..self }.open_entries(path.as_ref())
    }

    fn open_entries(self, path: &Path) -> Result<Matrix, Error> {
        let (parts, readers) =
            Parts::open(path, self).map_err(|cause| Error::file("read", path, cause))?;
        let columns = parts.all[0].market().is_none().then(|| parts.data_columns());
        let matrix = Matrix { parts: parts.into(), columns, keeps_missing: self.keeps_missing };
        readers.announce(&matrix);
        Ok(matrix)
    }
}

impl Matrix {
    /// Finds the shape, and where in the file the entries are.
    ///
    /// # Errors
    ///
    /// If the file can't be read, or is bad or ambiguous in anything but the value of an entry.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Format::default().open_matrix(path)
    }

    /// The numbers of rows and of columns.
    #[must_use]
    pub fn shape(&self) -> (usize, usize) {
        (self.parts.len(), self.columns.as_ref().map_or(self.parts.first().width(), Vec::len))
    }

    /// Whether the file lists only some entries, each with its coordinates.
    #[must_use]
    pub fn is_sparse(&self) -> bool {
        self.parts.all.iter().filter_map(Part::market).any(Market::is_sparse)
    }

    /// How many entries [`Self::entries`] visits in the whole matrix, for a cost formula.
    #[must_use]
    pub fn entry_count(&self) -> u64 {
        let dense = |part: &Part| part.stored.len() as u64 * self.shape().1 as u64;
        let of_part = |part: &Part| part.market().map_or_else(|| dense(part), Market::entry_count);
        self.parts.all.iter().map(of_part).sum()
    }

    /// The greatest distance of an entry from the diagonal, which bounds `cost(halo_bytes = ...)`.
    /// For a folder of parts it is the most that the shape allows.
    #[must_use]
    pub fn bandwidth(&self) -> usize {
        let (rows, columns) = self.shape();
        let whole = self.parts.all[0].market().filter(|_| self.parts.all.len() == 1);
        whole.map_or(rows.max(columns) - 1, Market::bandwidth)
    }

    /// Calls `visit(row, column, value)`, counting from 0, for each entry in these rows and
    /// columns. The half that a symmetric file leaves out is visited too. A position may come more
    /// than once, and then its values add up.
    ///
    /// # Errors
    ///
    /// If a value is bad. Only the stretches of the file that can hold such entries are read.
    pub fn entries(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<(), Error> {
        let columns = overlap(&columns, &(0..self.shape().1));
        let read = |part: &Part, rows: Range<usize>| {
            let visit = |row, column, value| visit(part.first_row + row, column, value);
            match part.market() {
                _ if columns.is_empty() => Ok(()),
                Some(market) => market.entries(&part.source, rows, columns.clone(), visit),
                None => self.dense_entries(part, rows, columns.clone(), visit),
            }
        };
        self.parts.read(rows, read).map_err(|cause| self.parts.error(cause))
    }

    pub(crate) fn path(&self) -> &Path {
        self.parts.path()
    }

    /// As [`Self::entries`], for one of so many readers that each take a consecutive part of the file.
    pub(crate) fn entries_of_reader(
        &self,
        reader: usize,
        readers: usize,
        visit: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<(), Error> {
        let (rows, width) = self.shape();
        let stored = |part: &Part| {
            part.market().map_or(part.stored.len() as u64 * width as u64, Market::stored_count)
        };
        let total: u64 = self.parts.all.iter().map(stored).sum();
        let bound = |reader: usize| (u128::from(total) * reader as u128 / readers as u128) as u64;
        let mut before = 0;
        let read = |part: &Part, _| {
            let first = before;
            before += stored(part);
            let [start, end] =
                [reader, reader + 1].map(|reader| bound(reader).clamp(first, before) - first);
            let visit = |row, column, value| visit(part.first_row + row, column, value);
            let [first_row, end_row] =
                [start, end].map(|entry| entry.div_ceil(width as u64) as usize);
            match part.market() {
                Some(market) => market.entries_from(&part.source, start..end, visit),
                None if first_row == end_row => Ok(()),
                None => self.dense_entries(part, first_row..end_row, 0..width, visit),
            }
        };
        self.parts.read(0..rows, read).map_err(|cause| self.parts.error(cause))
    }

    fn dense_entries(
        &self,
        part: &Part,
        rows: Range<usize>,
        columns: Range<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Parsed<()> {
        let in_file = &self.columns.as_deref().unwrap_or_default()[columns.clone()];
        let wanted = Wanted { columns: in_file, positive: None, keeps_missing: self.keeps_missing };
        let mut numbers = rows.clone();
        part.stored.visit(&part.source, rows, wanted, &mut |block| {
            for (values, row) in block.chunks_exact(columns.len()).zip(&mut numbers) {
                columns.clone().zip(values).for_each(|(column, value)| visit(row, column, *value));
            }
        })
    }
}

/// What was read, in one line.
impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (rows, columns) = self.shape();
        write!(f, "{}: {rows} x {columns}, {}", self.parts.path().display(), self.parts)
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Matrix({self})")
    }
}
