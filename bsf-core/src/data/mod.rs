//! Tables and matrices in files: open one in `setup`, and load a share of it in `load`.
//!
//! ```no_run
//! use bsf_core::data::Table;
//!
//! let table = Table::open("points.csv")?.select(&["x", "y"])?;
//! let share: Vec<[f64; 2]> = table.rows(0..table.len() / 2, |row| [row[0], row[1]])?;
//! bsf_core::data::write("half.npy", &[], share)?;
//! # Ok::<(), bsf_core::Error>(())
//! ```
//!
//! Delimited text, NumPy's `.npy` and Matrix Market are told apart by what they hold, and each
//! may be gzipped. Opened in `setup`, a file is indexed by all ranks together, and each then reads
//! only its share. Anywhere else, opening scans the file.

mod blocks;
mod classes;
mod decimal;
mod flags;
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

pub use format::{Decimal, Footer, Format, Header, Separator, Symmetry};
pub use matrix::Matrix;
pub use table::Table;
pub use write::{Row, write};

/// The cause of a fault in a file, to which the file's name is added once.
type Parsed<T> = Result<T, String>;

const MOST_COLUMNS: usize = 1_000_000;
const NO_ROWS: &str = "it has no rows of numbers";
