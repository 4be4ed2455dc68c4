//! Tables and matrices in files: open one in `setup`, and load a share of it in `load`.
//!
//! ```
//! use bsf_core::data::{Format, Table};
//! use bsf_core::{Run, bsf_algorithm, fold};
//! use std::path::PathBuf;
//!
//! /// The mean of a column.
//! #[bsf_algorithm(
//!     main = false,
//!     element = f64, state = f64, partial = f64,
//!     setup,
//!     len = |this| this.table.len(),
//!     load = |this, share| this.table.rows(share, |row| row[0]),
//!     init = |_| 0.0,
//!     map = |_, _, &mass| mass,
//!     fold = fold::sum,
//!     compute = |this, _, sum| sum / this.table.len() as f64,
//!     stop = |_, _, _| true,
//! )]
//! struct MeanMass {
//!     file: PathBuf,
//!     #[bsf(flatten)]
//!     format: Format,
//!     #[bsf(skip)]
//!     table: Table,
//! }
//!
//! impl MeanMass {
//!     fn setup(&mut self) -> Result<(), bsf_core::Error> {
//!         self.table = self.format.open(&self.file)?.select(&["mass"])?;
//!         Ok(())
//!     }
//! }
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let file = folder.path().join("bodies.csv");
//! bsf_core::data::write(&file, &["x", "mass"], [[0.5, 2.0], [1.5, 4.0]])?;
//! let mean = MeanMass { file, format: Format::default(), table: Table::default() };
//! assert_eq!(Run::new().on_threads(mean)?.state, 3.0);
//! # Ok::<(), bsf_core::Error>(())
//! ```
//!
//! Delimited text, NumPy's `.npy` and Matrix Market are told apart by what they hold, and each may
//! be gzipped. The cargo features `parquet` and `hdf5` add those formats. A folder is its files end
//! to end. Opened in `setup`, a file is indexed by all ranks together, and each then reads only its
//! share. Anywhere else, opening scans the file.

mod array;
mod blocks;
mod classes;
mod decimal;
mod format;
#[cfg(feature = "hdf5")]
mod hdf5;
mod input;
mod kind;
mod market;
mod matrix;
mod npy;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
mod parts;
mod readers;
mod records;
mod source;
mod stored;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod write;

pub use crate::row::Row;
pub use array::write_array;
pub use format::{Decimal, Footer, Format, Header, Separator, Symmetry};
pub use matrix::Matrix;
pub use table::Table;
pub use write::write;

/// The cause of a fault in a file, to which the file's name is added once.
type Parsed<T> = Result<T, String>;

const MOST_COLUMNS: usize = 1_000_000;
const NO_ROWS: &str = "it has no rows of numbers";
