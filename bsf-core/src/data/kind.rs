//! Tells a file's format from its first bytes, and names those that are not read.

use super::source::{Packing, Source};
use super::{Parsed, market, npy};
use serde::{Deserialize, Serialize};
use std::fmt;

const LOOKED_AT: u64 = 4096;
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
/// HDF5 may follow a block of the user's, as it does in MATLAB's files.
const HDF5_OFFSETS: [usize; 4] = [0, 512, 1024, 2048];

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
        } else if has(0, b"PAR1") && start.contains(&0) {
            Some(Self::Parquet)
        } else {
            HDF5_OFFSETS.iter().any(|offset| has(*offset, HDF5)).then_some(Self::Hdf5)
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
        let source = source.decoded(&start);
        let text = String::from_utf8_lossy(&source.start(LOOKED_AT)?).to_lowercase();
        Ok((Self::of_text(&text)?, source.packing))
    }

    /// `text` is in lower case.
    fn of_text(text: &str) -> Parsed<Self> {
        let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
        Ok(if lines.clone().any(market::is_banner) { Self::Market } else { Self::Text })
    }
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
