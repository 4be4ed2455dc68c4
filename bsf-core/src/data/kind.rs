//! Tells a file's format from its first bytes, and names those that are not read.

use super::source::{Packing, Source};
use super::{Parsed, market, npy};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::io::Read;

const LOOKED_AT: u64 = 4096;
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

const WITH_PANDAS: &str = "read it with pandas, and save it with `to_csv` or `to_parquet`";
const WITH_NUMPY: &str = "load it in Python, and save the array with `numpy.save`";

/// What a file has at an offset, what that makes it, and how to convert it.
const FOREIGN: [(usize, &[u8], &str, &str); 20] = [
    (0, b"\xfd7zXZ\0", "compressed with xz", "unpack it with `xz -d`"),
    (4, b"1AY&SY", "compressed with bzip2 (bz2)", "unpack it with `bzip2 -d`"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with `zstd -d`"),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4", "unpack it with `lz4 -d`"),
    (0, b"\x1f\x8b", "gzipped twice", "unpack it with `gzip -d`"),
    (0, b"7z\xbc\xaf", "a 7z archive", "unpack it with `7z x`"),
    (
        0,
        b"PK\x03\x04",
        "a zip archive, as .xlsx and .npz are",
        "unzip it, or save it as CSV or .npy",
    ),
    (257, b"ustar", "a tar archive", "unpack it with `tar -xf`"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook (.xls)", "save it as CSV"),
    (0, b"ARROW1", "an Arrow or Feather file", WITH_PANDAS),
    (0, b"ORC\n", "an ORC file", WITH_PANDAS),
    (0, b"SQLite format 3", "an SQLite database", WITH_PANDAS),
    (0, b"PARE", "encrypted Parquet, or damaged", WITH_PANDAS),
    (0, b"\x80\x04\x95", "a Python pickle", WITH_NUMPY),
    (0, b"\x80\x05\x95", "a Python pickle", WITH_NUMPY),
    (0, b"MATLAB 5.0", "a MATLAB file", "save it with `-v7.3`, which is HDF5"),
    (0, b"CDF\x01", "classic netCDF", "convert it with `nccopy -k nc4`, which writes HDF5"),
    (0, b"CDF\x02", "classic netCDF", "convert it with `nccopy -k nc4`, which writes HDF5"),
    (0, b"SIMPLE  =", "a FITS file", WITH_NUMPY),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the data with `git lfs pull`"),
];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    /// Any part of a folder may be.
    Empty,
    Text,
    Npy,
    Market,
    Parquet,
    Hdf5,
}

impl Kind {
    pub fn of(source: &Source) -> Parsed<(Self, Packing)> {
        let source = source.unzipped()?;
        let start = source.start(LOOKED_AT)?;
        let has = |offset: usize, magic: &[u8]| {
            start.get(offset..).is_some_and(|rest| rest.starts_with(magic))
        };
        let binary = if start.is_empty() {
            Some(Self::Empty)
        } else if has(0, npy::MAGIC) {
            Some(Self::Npy)
        } else if has(0, b"PAR1")
            && start.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
        {
            Some(Self::Parquet)
        } else {
            (has(0, HDF5) || is_hdf5_after_a_block(&source, &start)).then_some(Self::Hdf5)
        };
        match binary {
            Some(kind @ (Self::Parquet | Self::Hdf5)) if source.packing.is_gzipped => {
                return Err(format!(
                    "it is {kind} inside gzip, which can't be read in shares; unpack it with `gzip -d`"
                ));
            }
            Some(kind) => return Ok((kind, source.packing)),
            None => {}
        }
        let is_foreign = |(offset, magic, ..): &&(usize, &[u8], &str, &str)| {
            // Some signatures are ordinary letters, which a header may start with too.
            has(*offset, magic) && (magic.len() > 5 || !magic.is_ascii() || start.contains(&0))
        };
        if let Some((_, _, what, advice)) = FOREIGN.iter().find(is_foreign) {
            return Err(refusal(what, advice));
        }
        let source = source.decoded(&start);
        let text = String::from_utf8_lossy(&source.start(LOOKED_AT)?).to_lowercase();
        Ok((Self::of_text(&text)?, source.packing))
    }

    /// `text` is in lower case.
    fn of_text(text: &str) -> Parsed<Self> {
        let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
        let content =
            lines.clone().filter(|line| !line.is_empty() && !line.starts_with(['#', '%']));
        let first = content.clone().next().unwrap_or_default();
        if lines.clone().any(market::is_banner) {
            Ok(Self::Market)
        } else if first.starts_with("@relation") {
            Err(refusal(
                "in Weka's ARFF format",
                "the lines below `@data` are CSV, so keep only those",
            ))
        } else if is_harwell_boeing(text) {
            Err(refusal(
                "in the Harwell-Boeing format",
                "read it with `scipy.io.hb_read`, and save it with `scipy.io.mmwrite`",
            ))
        } else if lines.clone().take(2).any(|line| {
            ["vec object:", "mat object:"]
                .iter()
                .any(|start| line.trim_start_matches('%').starts_with(start))
        }) {
            Err(refusal(
                "PETSc's text",
                "write it with the viewer `ascii_matrixmarket`, or as a number on each line",
            ))
        } else if content.clone().take(3).any(has_indexed_values) {
            Err(refusal(
                "in the LIBSVM format",
                "read it with scikit-learn's `load_svmlight_file`, and save it with `scipy.io.mmwrite` or `numpy.save`",
            ))
        } else if first.starts_with("{\"")
            || first.starts_with("[{")
            || first.starts_with("[[")
            || ["{", "["].contains(&first)
        {
            Err(refusal("JSON", WITH_PANDAS))
        } else if first.starts_with("<!doctype html") || first.starts_with("<html") {
            Err(refusal("a web page", "download the data itself"))
        } else {
            Ok(Self::Text)
        }
    }
}

/// HDF5 may follow 512 bytes of the user's, as in MATLAB's files, or a greater power of two.
fn is_hdf5_after_a_block(source: &Source, start: &[u8]) -> bool {
    let is_at = |offset: u64| {
        let mut found = [0; HDF5.len()];
        source.at(offset).is_ok_and(|mut rest| rest.read_exact(&mut found).is_ok()) && found == HDF5
    };
    let mut offsets = (9..63).map(|power| 1 << power).take_while(|at| *at < source.file_bytes());
    start.contains(&0) && source.is_seekable() && offsets.any(is_at)
}

fn refusal(what: &str, advice: &str) -> String {
    format!("it is {what}, which is not read; {advice}")
}

/// Its third line starts with the type of a matrix, such as `rua`, and its fourth with a Fortran format.
fn is_harwell_boeing(text: &str) -> bool {
    let mut lines = text.lines().skip(2).map(str::trim_start);
    let has_type = lines.next().is_some_and(|line| {
        matches!(
            line.as_bytes(),
            [
                b'r' | b'c' | b'p' | b'i' | b'q',
                b's' | b'u' | b'h' | b'z' | b'r',
                b'a' | b'e',
                b' ',
                ..
            ]
        )
    });
    has_type && lines.next().is_some_and(|line| line.starts_with('('))
}

/// A label, and then nothing but words like `3:0.5`. One alone like `10:30` is a time of day.
fn has_indexed_values(line: &str) -> bool {
    let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let has_label = words.next().is_some_and(|labels| labels.split(',').all(is_number));
    let pairs = Vec::from_iter(words.map(|word| word.split_once(':')));
    let is_pair = |pair: &Option<(&str, &str)>| {
        pair.is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<u64>().is_ok()) && is_number(value)
        })
    };
    let is_time =
        matches!(pairs[..], [Some((hour, minute))] if hour.len() <= 2 && minute.len() == 2);
    // The last word may be cut off.
    let whole = &pairs[..pairs.len().saturating_sub(usize::from(pairs.len() > 2))];
    has_label && !whole.is_empty() && whole.iter().all(is_pair) && !is_time
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "empty",
            Self::Text => "text",
            Self::Npy => ".npy",
            Self::Market => "Matrix Market",
            Self::Parquet => "Parquet",
            Self::Hdf5 => "HDF5",
        })
    }
}
