//! Writes a whole number for each element, as they arrive.

use crate::Result;
use std::io::{self, Write};
use std::path::Path;

/// As NumPy's `.npy`, of shape `(n,)`, if the name ends so, and otherwise a line each.
pub fn write(path: &Path, mut labels: impl ExactSizeIterator<Item = u32>) -> Result<()> {
    let is_npy = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    let written = bsf_core::write_atomically(path, |file| {
        if is_npy {
            write_npy_header(file, labels.len())?;
            labels.try_for_each(|label| file.write_all(&i64::from(label).to_le_bytes()))
        } else {
            labels.try_for_each(|label| writeln!(file, "{label}"))
        }
    });
    written.map_err(|cause| format!("can't write {}: {cause}", path.display()))
}

/// Version 1.0, padded so that the numbers start at byte 128.
fn write_npy_header(file: &mut dyn Write, len: usize) -> io::Result<()> {
    let header = format!("{{'descr': '<i8', 'fortran_order': False, 'shape': ({len},), }}");
    file.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
    writeln!(file, "{header:117}")
}
