//! A streaming reader of real Matrix Market files, so that no process holds a whole matrix.

use super::Parsed;
use super::numbers::{Numbers, shortened};
use super::records::Records;
use super::source::Source;
use std::fmt::Display;
use std::ops::Range;

/// Each process keeps a few numbers for every row and column.
const LARGEST_DIMENSION: usize = 50_000_000;
/// A title may stand above the banner.
const LINES_BEFORE_BANNER: usize = 10;

/// A file whose header has been read.
#[derive(Clone)]
pub(super) struct Market {
    pub source: Source,
    pub shape: (usize, usize),
    pub is_sparse: bool,
}

impl Market {
    pub fn open(source: Source) -> Parsed<Self> {
        let Reader { rows, columns, sparse, .. } = Reader::open(&source)?;
        Ok(Self { source, shape: (rows, columns), is_sparse: sparse })
    }

    pub fn entries(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Parsed<()> {
        Reader::open(&self.source)?.for_each(|row, column, value| {
            if rows.contains(&row) && columns.contains(&column) {
                visit(row, column, value);
            }
        })
    }
}

/// A file whose header has been read.
pub(super) struct Reader {
    lines: Lines,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether entries come with their coordinates, and not as a dense array.
    pub sparse: bool,
    has_values: bool,
    /// What an entry is multiplied by to give its mirror image, if that is left out.
    mirror: Option<f64>,
    stored: u64,
}

impl Reader {
    /// Reads the banner and the size line.
    pub fn open(source: &Source) -> Parsed<Self> {
        let mut lines =
            Lines { records: Records::new(source, 0..u64::MAX, None)?, bytes: source.most_bytes() };
        let banner = find_banner(&mut lines)?;
        let unknown = |word: &str, choices: &str| {
            lines.error(format!(
                "`{}` in the banner is not one of {choices}",
                shortened(word.as_bytes())
            ))
        };
        let ["matrix", format, field, symmetry] = Vec::from_iter(words(&banner).skip(1))[..] else {
            return Err(lines
                .error("expected a banner like `%%MatrixMarket matrix coordinate real general`"));
        };
        let sparse = match format {
            "coordinate" | "array" => format == "coordinate",
            other => return Err(unknown(other, "coordinate, array")),
        };
        let has_values = match field {
            "real" | "double" | "integer" | "unsigned-integer" => true,
            "pattern" if sparse => false,
            other => return Err(unknown(other, "real, integer, or pattern with coordinate")),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            other => return Err(unknown(other, "general, symmetric, skew-symmetric")),
        };
        let mut reader = Self { lines, rows: 0, columns: 0, sparse, has_values, mirror, stored: 0 };
        let size = reader.next_line()?.unwrap_or_default();
        reader.take_size(&size).map_err(|cause| reader.lines.error(cause))?;
        Ok(reader)
    }

    fn take_size(&mut self, line: &str) -> Parsed<()> {
        let sizes: Option<Vec<u64>> = words(line).map(|word| word.parse().ok()).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), self.sparse) {
            (Some(&[rows, columns, entries]), true) => (rows, columns, Some(entries)),
            (Some(&[rows, columns]), false) => (rows, columns, None),
            (_, true) => return Err("expected the size line, `rows columns entries`".into()),
            (_, false) => return Err("expected the size line, `rows columns`".into()),
        };
        if rows.min(columns) == 0 || rows.max(columns) > LARGEST_DIMENSION as u64 {
            return Err(format!(
                "the size is {rows} x {columns}; the limit is 1 to {LARGEST_DIMENSION} each way"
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
        if self.stored > self.lines.bytes / 2 {
            return Err(format!(
                "the size line claims {} entries, more than a file of {} bytes can hold",
                self.stored, self.lines.bytes
            ));
        }
        Ok(())
    }

    /// Calls `visit(row, column, value)`, counting from 0, for each entry and its mirror image.
    /// A position may come more than once, and then its values add up.
    pub fn for_each(mut self, mut visit: impl FnMut(usize, usize, f64)) -> Parsed<()> {
        let (mut numbers, mut triangle) = (Numbers::default(), None);
        let mut next_in_array = (self.first_row_of(0), 0);
        for read in 0..self.stored {
            let Some(line) = self.next_line()? else {
                return Err(self
                    .lines
                    .error(format!("the file ends after {read} of its {} entries", self.stored)));
            };
            let entry = self.entry(&line, next_in_array, &mut numbers);
            let (row, column, value) = entry.map_err(|cause| self.lines.error(cause))?;
            next_in_array = if row + 1 < self.rows {
                (row + 1, column)
            } else {
                (self.first_row_of(column + 1), column + 1)
            };
            visit(row, column, value);
            match self.mirror {
                Some(-1.0) if row == column && value != 0.0 => {
                    return Err(self.lines.error("a skew-symmetric matrix has a zero diagonal"));
                }
                Some(_)
                    if row != column && *triangle.get_or_insert(row > column) != (row > column) =>
                {
                    return Err(self.lines.error(
                        "a symmetric file stores one triangle, and this has entries in both; \
                         call it `general`",
                    ));
                }
                Some(factor) if row != column => visit(column, row, factor * value),
                _ => {}
            }
        }
        if self.next_line()?.is_some() {
            return Err(self.lines.error(format!(
                "there are more entries than the {} that the size line gives",
                self.stored
            )));
        }
        numbers.finish().map_err(|cause| self.lines.error(cause))
    }

    fn entry(
        &self,
        line: &str,
        next_in_array: (usize, usize),
        numbers: &mut Numbers,
    ) -> Parsed<(usize, usize, f64)> {
        let index = |word: &str, name: &str, size: usize| match word.parse() {
            Ok(index) if (1..=size).contains(&index) => Ok(index - 1),
            _ => Err(format!(
                "the {name} is `{}`, and must be from 1 to {size}",
                shortened(word.as_bytes())
            )),
        };
        let position = |row, column| {
            Ok::<_, String>((index(row, "row", self.rows)?, index(column, "column", self.columns)?))
        };
        let mut words = words(line);
        let ((row, column), value) =
            match ([(); 4].map(|()| words.next()), self.sparse, self.has_values) {
                ([Some(row), Some(column), Some(value), None], true, true) => {
                    (position(row, column)?, numbers.parse(value.as_bytes())?)
                }
                ([Some(row), Some(column), None, _], true, false) => (position(row, column)?, 1.0),
                ([Some(value), None, ..], false, _) => {
                    (next_in_array, numbers.parse(value.as_bytes())?)
                }
                (_, true, true) => return Err("expected `row column value`".into()),
                (_, true, false) => return Err("expected `row column`".into()),
                (_, false, _) => return Err("expected one value".into()),
            };
        Ok((row, column, value))
    }

    /// An array is stored by columns, and a symmetric one only from the diagonal down.
    fn first_row_of(&self, column: usize) -> usize {
        self.mirror.map_or(0, |factor| column + usize::from(factor < 0.0))
    }

    fn next_line(&mut self) -> Parsed<Option<String>> {
        while let Some(line) = self.lines.next()? {
            if words(&line).next().is_some_and(|word| !word.starts_with('%')) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }
}

struct Lines {
    records: Records,
    /// The most that the file can hold.
    bytes: u64,
}

impl Lines {
    /// The next that is not blank. Numbers are ASCII in every code page, so other bytes may be lost.
    fn next(&mut self) -> Parsed<Option<String>> {
        loop {
            let line = self.records.lines + 1;
            match self.records.next().map_err(|cause| format!("line {line}: {cause}"))? {
                Some(record) if record.text.trim_ascii().is_empty() => {}
                record => {
                    return Ok(
                        record.map(|record| String::from_utf8_lossy(record.text).into_owned())
                    );
                }
            }
        }
    }

    fn error(&self, cause: impl Display) -> String {
        format!("line {}: {cause}", self.records.lines.max(1))
    }
}

/// The banner, in lower case.
fn find_banner(lines: &mut Lines) -> Parsed<String> {
    let missing = lines.error(
        "there is no banner like `%%MatrixMarket matrix coordinate real general`, \
         and without one it is ambiguous whether half of a symmetric matrix is left out",
    );
    for _ in 0..LINES_BEFORE_BANNER {
        let line = lines.next()?.unwrap_or_default().to_lowercase();
        if words(&line).next().is_some_and(|word| word.ends_with("%matrixmarket")) {
            return Ok(line);
        }
    }
    Err(missing)
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || c == ';').filter(|word| !word.is_empty())
}
