//! Writes rows as they come, as CSV or `.npy`.

use super::npy::MAGIC;
use crate::error::Error;
use crate::process::atomic_file::write_atomically;
use crate::row::sealed::Number;
use crate::row::{Row, write_header, write_line};
use std::io;
use std::path::Path;

/// Writes `rows` whole or not at all: as `.npy` if the name ends so, and otherwise as CSV, with
/// every digit, under a header of `names` unless there are none. Only one row is held at a time.
///
/// # Errors
///
/// If the file can't be written, or the rows differ in length from each other or from `names`.
pub fn write<R: Row>(
    path: impl AsRef<Path>,
    names: &[&str],
    rows: impl IntoIterator<Item = R, IntoIter: ExactSizeIterator>,
) -> Result<(), Error> {
    let (path, mut rows) = (path.as_ref(), rows.into_iter().peekable());
    let (len, width) = (rows.len(), rows.peek().map_or(names.len(), |row| row.cells().len()));
    let is_npy = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    let written = write_atomically(path, |file| {
        if is_npy {
            let shape = if R::IS_LIST { format!("{len}, {width}") } else { format!("{len},") };
            let header = format!(
                "{{'descr': '{}', 'fortran_order': False, 'shape': ({shape}), }}",
                R::Number::DESCR
            );
            // Version 1.0, padded so that the numbers start at byte 128.
            file.write_all(
                &[MAGIC, &[1, 0, 118, 0], format!("{header:117}\n").as_bytes()].concat(),
            )?;
        } else {
            write_header(file, names)?;
        }
        rows.try_for_each(|row| match row.cells() {
            cells if cells.len() != width || ![0, width].contains(&names.len()) => {
                Err(io::Error::other("its rows and names are not all of one length"))
            }
            cells if is_npy => cells.iter().try_for_each(|cell| cell.write_bytes(file)),
            cells => write_line(file, cells),
        })
    });
    written.map_err(|cause| Error::file("write", path, cause))
}
