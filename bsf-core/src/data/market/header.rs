//! The banner and the size line.

use crate::data::numbers::shortened;
use crate::data::records::Records;
use crate::data::source::Source;
use crate::data::{Parsed, Symmetry};
use serde::{Deserialize, Serialize};
use std::fmt::Display;

/// A program may keep a few numbers for every row and column, so more need as many entries.
pub(super) const LARGEST_DIMENSION: u64 = 50_000_000;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Header {
    pub rows: usize,
    pub columns: usize,
    /// Whether entries come with their coordinates, and not as a dense array.
    pub is_sparse: bool,
    pub has_values: bool,
    /// What an entry is multiplied by to give its mirror image, if that is left out.
    pub mirror: Option<f64>,
    /// Without a banner, a square matrix may be half of a symmetric one.
    pub may_be_half: bool,
    pub stored: u64,
    /// It counts from 0, and has no size line, so its sizes are limits until it has been scanned.
    pub is_edge_list: bool,
    /// In a list of edges, what stands between the words if it is not blanks.
    pub separator: Option<u8>,
    /// Present if its names put them in another order, or show further columns.
    pub edge_columns: Option<Columns>,
    /// The bytes and the lines before the first entry.
    pub end: (u64, u64),
}

/// Where a line has the parts of its edge, among so many cells.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Columns {
    pub from: usize,
    pub to: usize,
    pub weight: Option<usize>,
    pub count: usize,
}

impl Header {
    pub fn read(source: &Source) -> Parsed<Self> {
        let mut records = Records::new(source, 0..u64::MAX, None)?;
        let mut banner = next_line(&mut records)?.to_lowercase();
        // A title may stand above it.
        while !is_banner(&banner) && !banner.is_empty() {
            banner = next_line(&mut records)?.to_lowercase();
        }
        let unknown = |word: &str, choices: &str| {
            at_line(
                &records,
                format!("`{}` in the banner is not one of {choices}", shortened(word.as_bytes())),
            )
        };
        let ["matrix", format, field, symmetry] = Vec::from_iter(words(&banner).skip(1))[..] else {
            return Err(at_line(
                &records,
                "expected a banner like `%%MatrixMarket matrix coordinate real general`",
            ));
        };
        let is_sparse = match format {
            "coordinate" | "array" => format == "coordinate",
            other => return Err(unknown(other, "coordinate, array")),
        };
        let has_values = match field {
            "real" | "double" | "integer" | "unsigned-integer" => true,
            "pattern" if is_sparse => false,
            other => return Err(unknown(other, "real, integer, or pattern with coordinate")),
        };
        let symmetry = match symmetry {
            "hermitian" => Symmetry::Symmetric,
            other => {
                other.parse().map_err(|_| unknown(other, "general, symmetric, skew-symmetric"))?
            }
        };
        let size = next_content(&mut records)?;
        let end = (records.offset, records.lines);
        let header =
            Self { is_sparse, has_values, mirror: mirror(symmetry), end, ..Self::default() };
        header.with_size(&size, source.most_bytes()).map_err(|cause| at_line(&records, cause))
    }

    /// What the banner would say, from the size line and the first entry.
    pub fn infer(source: &Source, symmetry: Option<Symmetry>) -> Parsed<Self> {
        let mut records = Records::new(source, 0..u64::MAX, None)?;
        let size = next_content(&mut records)?;
        let end = (records.offset, records.lines);
        let sizes = Vec::from_iter(words(&size));
        let (is_sparse, is_square) = (sizes.len() > 2, sizes.first() == sizes.get(1));
        let header = Self {
            is_sparse,
            has_values: !is_sparse || words(&next_content(&mut records)?).count() != 2,
            mirror: symmetry.filter(|_| is_square).and_then(mirror),
            may_be_half: is_square && symmetry.is_none(),
            end,
            ..Self::default()
        };
        let explained = |cause| {
            format!("line {}: {cause}, in a Matrix Market file with no banner", end.1.max(1))
        };
        header.with_size(&size, source.most_bytes()).map_err(explained)
    }

    fn with_size(mut self, line: &str, most_bytes: u64) -> Parsed<Self> {
        let sizes: Option<Vec<u64>> = words(line).map(|word| word.parse().ok()).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), self.is_sparse) {
            (Some(&[rows, columns, entries]), true) => (rows, columns, Some(entries)),
            (Some(&[rows, columns]), false) => (rows, columns, None),
            (_, true) => return Err("expected the size line, `rows columns entries`".into()),
            (_, false) => return Err("expected the size line, `rows columns`".into()),
        };
        let largest = LARGEST_DIMENSION
            .max(entries.unwrap_or(rows.saturating_mul(columns)))
            .min(u32::MAX.into());
        if rows.min(columns) == 0 || rows.max(columns) > largest {
            return Err(format!(
                "the size is {rows} x {columns}; the limit is 1 to {LARGEST_DIMENSION} each way, or \
                 below 2³² with at least as many entries"
            ));
        } else if self.mirror.is_some() && rows != columns {
            return Err(format!("a symmetric matrix is square, and this is {rows} x {columns}"));
        }
        (self.rows, self.columns) = (rows as usize, columns as usize);
        self.stored = entries.unwrap_or(match self.mirror {
            None => rows * columns,
            Some(_) => rows * (rows + 1) / 2 - rows * self.first_row_of(0) as u64,
        });
        // Each entry takes at least a digit and a line end.
        if self.stored > most_bytes / 2 {
            return Err(format!(
                "the size line claims {} entries, more than a file of {} bytes can hold",
                self.stored, most_bytes
            ));
        }
        Ok(self)
    }

    /// An array is stored by columns, and a symmetric one only from the diagonal down.
    pub fn first_row_of(&self, column: usize) -> usize {
        self.mirror.map_or(0, |factor| column + usize::from(factor < 0.0))
    }

    /// The position of an array's entry that comes so many after that at `(row, column)`.
    #[inline]
    pub fn advanced(
        &self,
        (mut row, mut column): (usize, usize),
        entries: usize,
    ) -> (usize, usize) {
        row += entries;
        while row >= self.rows && column < self.columns {
            column += 1;
            row = row - self.rows + self.first_row_of(column);
        }
        (row, column)
    }
}

/// The next that is not blank, or an empty one at the end of the file.
pub(super) fn next_line(records: &mut Records) -> Parsed<String> {
    loop {
        let line = records.lines + 1;
        let Some(record) = records.next().map_err(|cause| format!("line {line}: {cause}"))? else {
            return Ok(String::new());
        };
        let text = String::from_utf8_lossy(record.text);
        if words(&text).next().is_some() {
            return Ok(text.into_owned());
        }
    }
}

fn at_line(records: &Records, cause: impl Display) -> String {
    format!("line {}: {cause}", records.lines.max(1))
}

/// The next that is no comment either.
fn next_content(records: &mut Records) -> Parsed<String> {
    loop {
        let line = next_line(records)?;
        if !is_comment(&line) {
            return Ok(line);
        }
    }
}

pub(super) fn mirror(symmetry: Symmetry) -> Option<f64> {
    match symmetry {
        Symmetry::General => None,
        Symmetry::Symmetric => Some(1.0),
        Symmetry::SkewSymmetric => Some(-1.0),
    }
}

/// `line` is in lower case.
pub(in crate::data) fn is_banner(line: &str) -> bool {
    words(line).next().is_some_and(|word| word.ends_with("%matrixmarket"))
}

pub(super) fn is_comment(line: &str) -> bool {
    words(line).next().is_some_and(|word| word.starts_with('%'))
}

pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || c == ';').filter(|word| !word.is_empty())
}
