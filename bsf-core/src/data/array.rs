//! Writes an array of any shape as its values come, as `.npy` or as VTK's image data.

use super::Parsed;
use super::write::{ends_in, npy_header};
use crate::error::Error;
use crate::escape::escaped;
use crate::process::atomic_file::write_file_atomically;
use crate::row::Row;
use crate::row::sealed::Number;
use std::io::{self, Write};
use std::path::Path;

/// NumPy's own limit.
const MOST_DIMENSIONS: usize = 64;

/// Writes an array whole or not at all: as `.npy`, or as `.vti` for ParaView, whichever the name
/// ends in. The `values` are in C order, so the last index runs fastest. They may come one by one
/// or in rows of any lengths, and only one of those is held at a time.
///
/// In a `.vti` file the shape is `[x]`, `[y, x]` or `[z, y, x]`, and a fourth length is the number
/// of components at each point. The field is named as the file, without any number at its end.
///
/// ```no_run
/// let (n, planes) = (64, (0..64).map(|z| vec![z as f32; 64 * 64]));
/// bsf_core::data::write_array("height_001.vti", [n, n, n], planes)?;
/// # Ok::<(), bsf_core::Error>(())
/// ```
///
/// # Errors
///
/// If the file can't be written, its name has another ending, or the values don't fill the shape
/// exactly.
pub fn write_array<R: Row>(
    path: impl AsRef<Path>,
    shape: impl AsRef<[usize]>,
    values: impl IntoIterator<Item = R>,
) -> Result<(), Error> {
    let (path, shape) = (path.as_ref(), shape.as_ref());
    let Frame { start, count, end } = Frame::of(path, shape, R::Number::DESCR)
        .map_err(|cause| Error::file("write", path, cause))?;
    let misfit = |given: &str| {
        io::Error::other(format!("the shape {shape:?} takes {count} values, and there are {given}"))
    };
    let written = write_file_atomically(path, |file| {
        file.write_all(&start)?;
        let mut left = count;
        for row in values {
            left = left.checked_sub(row.cells().len()).ok_or_else(|| misfit("more"))?;
            row.cells().iter().try_for_each(|value| value.write_bytes(file))?;
        }
        if left == 0 { file.write_all(end) } else { Err(misfit(&(count - left).to_string())) }
    });
    written.map_err(|cause| Error::file("write", path, cause))
}

/// What stands before and after the values, and how many they are.
struct Frame {
    start: Vec<u8>,
    count: usize,
    end: &'static [u8],
}

impl Frame {
    /// `descr` is NumPy's name of their type.
    fn of(path: &Path, shape: &[usize], descr: &str) -> Parsed<Self> {
        let (kind, size) =
            (&descr[1..2], descr[2..].parse::<usize>().expect("it ends in its size"));
        let bytes = shape.iter().try_fold(size, |bytes, len| bytes.checked_mul(*len));
        let bytes = bytes.filter(|_| shape.len() <= MOST_DIMENSIONS);
        let bytes = bytes.ok_or_else(|| format!("the shape {shape:?} is too large"))?;
        let count = bytes / size;
        if ends_in(path, "npy") {
            return Ok(Self { start: npy_header(descr, shape), count, end: b"" });
        } else if !ends_in(path, "vti") {
            return Err("an array's name must end in .npy or .vti".into());
        }
        let [z, y, x, components] = match *shape {
            [x] if count > 0 => [1, 1, x, 1],
            [y, x] if count > 0 => [1, y, x, 1],
            [z, y, x] if count > 0 => [z, y, x, 1],
            [z, y, x, components] if count > 0 => [z, y, x, components],
            _ => return Err(format!("a .vti file has 1 to 4 lengths above 0, and not {shape:?}")),
        };
        let kind = match kind {
            "f" => "Float",
            "i" => "Int",
            _ => "UInt",
        };
        let (name, bits) = (escaped(&field_name(path)), 8 * size);
        let extent = format!("0 {} 0 {} 0 {}", x - 1, y - 1, z - 1);
        let xml = format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="1 1 1">
<Piece Extent="{extent}">
<PointData Scalars="{name}">
<DataArray Name="{name}" type="{kind}{bits}" NumberOfComponents="{components}" format="appended" offset="0"/>
</PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">
_"#
        );
        let start = [xml.as_bytes(), &(bytes as u64).to_le_bytes()].concat();
        Ok(Self { start, count, end: b"\n</AppendedData>\n</VTKFile>\n" })
    }
}

/// ParaView takes numbered files for one series, in which a field must keep its name.
fn field_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.trim_end_matches(|c: char| c.is_ascii_digit() || "_-. ".contains(c));
    // XML has no way to spell these.
    if name.is_empty() { "values".into() } else { name.replace(['\u{fffe}', '\u{ffff}'], " ") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn an_npy_file_is_what_numpy_writes() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cube.npy");
        write_array(&path, [2, 1, 3], [vec![0_i16, 1, 2, 3], vec![4, 5]]).unwrap();
        let header = "{'descr': '<i2', 'fortran_order': False, 'shape': (2, 1, 3), }";
        let values = [0, 0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0];
        let expected =
            [b"\x93NUMPY\x01\0v\0", format!("{header:117}\n").as_bytes(), &values].concat();
        assert_eq!(fs::read(path).unwrap(), expected);
    }

    #[test]
    fn a_vti_file_has_x_last_and_a_name_that_stays_text() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("<a href=\"b&c\">_0012.VTI");
        write_array(&path, [1, 2, 3, 2], b'a'..=b'l').unwrap();
        let text = fs::read_to_string(path).unwrap();
        for part in [
            r#"<Piece Extent="0 2 0 1 0 0">"#,
            r#"Name="&lt;a href=&quot;b&amp;c&quot;&gt;" type="UInt8" NumberOfComponents="2""#,
            "_\x0c\0\0\0\0\0\0\0abcdefghijkl\n</AppendedData>",
        ] {
            assert!(text.contains(part), "{text}");
        }
    }

    #[test]
    fn values_that_do_not_fill_the_shape_leave_no_file() {
        let folder = tempfile::tempdir().unwrap();
        for (name, shape, given, cause) in [
            ("a.npy", &[2, 3][..], 5, "[2, 3] takes 6 values, and there are 5"),
            ("a.vti", &[2, 3], usize::MAX, "and there are more"),
            ("a.vti", &[1; 5], 1, "1 to 4 lengths"),
            ("a.vti", &[0, 3], 0, "lengths above 0"),
            ("a.npy", &[usize::MAX, 2], 0, "too large"),
            ("a.csv", &[1], 1, "must end in .npy or .vti"),
        ] {
            let error = write_array(folder.path().join(name), shape, 0..given).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}
