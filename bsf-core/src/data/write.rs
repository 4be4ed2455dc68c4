//! Writes rows as they come, as CSV or `.npy`.

use super::npy::MAGIC;
use crate::error::Error;
use crate::process::atomic_file::write_file_atomically;
use crate::row::sealed::Number;
use crate::row::{Row, write_header, write_line};
use std::io::Write;
use std::io::{self, Seek};
use std::path::Path;

/// Writes `rows` whole or not at all: as `.npy` if the name ends so, and otherwise as CSV, with
/// every digit, under a header of `names` unless there are none. Only one row is held at a time,
/// and their number need not be known.
///
/// # Errors
///
/// If the file can't be written, or the rows differ in length from each other or from `names`.
pub fn write<R: Row>(
    path: impl AsRef<Path>,
    names: &[&str],
    rows: impl IntoIterator<Item = R>,
) -> Result<(), Error> {
    let (path, mut rows) = (path.as_ref(), rows.into_iter().peekable());
    let width = rows.peek().map_or(names.len(), |row| row.cells().len());
    let (is_npy, expected) = (ends_in(path, "npy"), rows.size_hint().0);
    let header =
        |len: usize| npy_header(R::Number::DESCR, &[len, width][..1 + usize::from(R::IS_LIST)]);
    let written = write_file_atomically(path, |file| {
        if is_npy { file.write_all(&header(expected)) } else { write_header(file, names) }?;
        let mut len = 0;
        for row in rows {
            match row.cells() {
                cells if cells.len() != width || ![0, width].contains(&names.len()) => {
                    Err(io::Error::other("its rows and names are not all of one length"))
                }
                cells if is_npy => cells.iter().try_for_each(|cell| cell.write_bytes(file)),
                cells => write_line(file, cells),
            }?;
            len += 1;
        }
        if is_npy && len != expected {
            file.rewind()?;
            file.write_all(&header(len))?;
        }
        Ok(())
    });
    written.map_err(|cause| Error::file("write", path, cause))
}

pub(super) fn ends_in(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Of version 1.0. For any shape of up to two dimensions it has 128 bytes.
pub(super) fn npy_header(descr: &str, shape: &[usize]) -> Vec<u8> {
    let lens = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let text =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({lens}{comma}), }}");
    let before = MAGIC.len() + 4;
    let padded = (before + text.len() + 1).next_multiple_of(128) - before;
    let text = format!("{text:0$}\n", padded - 1);
    [MAGIC, &[1, 0], &(padded as u16).to_le_bytes(), text.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use crate::data::{Table, tests::all_rows};

    #[test]
    fn rows_of_unknown_number_are_all_there() {
        let folder = tempfile::tempdir().unwrap();
        let rows = || (0..100_000).filter(|i| i % 3 == 0).map(|i| [f64::from(i), 0.5]);
        for path in ["kept.npy", "kept.csv"].map(|name| folder.path().join(name)) {
            super::write(&path, &["i", "x"], rows()).unwrap();
            assert!(all_rows(&Table::open(&path).unwrap()).unwrap().into_iter().eq(rows()));
        }
    }
}
