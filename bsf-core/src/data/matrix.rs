//! A matrix, sparse or dense.

use super::Table;
use super::market::Market;
use super::readers::Readers;
use crate::error::Error;
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A matrix in a Matrix Market file, in `.npy`, or in text whose name ends in `.csv` or `.tsv`.
#[derive(Clone)]
pub struct Matrix(Stored);

#[derive(Clone)]
enum Stored {
    Market(Market),
    Table(Box<Table>),
}

impl Matrix {
    /// Finds the shape, and where in the file the entries are.
    ///
    /// # Errors
    ///
    /// If the file can't be read, or is bad or ambiguous in anything but the value of an entry.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let unreadable = |cause| Error::file("read", path, cause);
        let (readers, source) = Readers::open(path).map_err(unreadable)?;
        let name = path.to_string_lossy().to_lowercase();
        let is_text =
            [".csv", ".tsv"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending));
        let matrix = Self(match is_text || source.start.starts_with(super::npy::MAGIC) {
            true => Stored::Table(
                Table::read(source, super::Format::default(), &readers).map_err(unreadable)?.into(),
            ),
            false => Stored::Market(Market::open(source, &readers).map_err(unreadable)?),
        });
        readers.announce(&matrix);
        Ok(matrix)
    }

    /// The numbers of rows and of columns.
    #[must_use]
    pub fn shape(&self) -> (usize, usize) {
        match &self.0 {
            Stored::Market(market) => (market.header.rows, market.header.columns),
            Stored::Table(table) => (table.len(), table.width()),
        }
    }

    /// Whether the file lists only some entries, each with its coordinates.
    #[must_use]
    pub fn is_sparse(&self) -> bool {
        matches!(&self.0, Stored::Market(market) if market.header.is_sparse)
    }

    /// How many entries [`Self::entries`] visits in the whole matrix, for a cost formula.
    #[must_use]
    pub fn entry_count(&self) -> u64 {
        match &self.0 {
            Stored::Market(market) => market.entry_count(),
            Stored::Table(table) => table.len() as u64 * table.width() as u64,
        }
    }

    /// The greatest distance of an entry from the diagonal, which bounds `cost(halo_bytes = ...)`.
    #[must_use]
    pub fn bandwidth(&self) -> usize {
        match &self.0 {
            Stored::Market(market) => market.bandwidth(),
            Stored::Table(table) => table.len().max(table.width()).saturating_sub(1),
        }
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
        match &self.0 {
            Stored::Market(market) => market
                .entries(rows, columns, visit)
                .map_err(|cause| Error::file("read", &market.source.path, cause)),
            Stored::Table(table) => {
                let mut numbers = rows.clone();
                table.narrowed(columns.clone()).visit(rows, |values| {
                    let row = numbers.next().unwrap_or_default();
                    columns
                        .clone()
                        .zip(values)
                        .for_each(|(column, value)| visit(row, column, *value));
                })
            }
        }
    }
}

/// What was read, in one line.
impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Stored::Table(table) => table.fmt(f),
            Stored::Market(Market { source, .. }) => {
                let (kind, (rows, columns)) =
                    (if self.is_sparse() { "sparse" } else { "dense" }, self.shape());
                write!(f, "{}: {rows} x {columns}, {kind} Matrix Market", source.path.display())
            }
        }
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Matrix({self})")
    }
}
