//! A streaming reader of numeric CSV files, as people and spreadsheets save them.

mod dialect;

use crate::Result;
use crate::numbers::Numbers;
use crate::text::Lines;
use dialect::{Dialect, Splitter, is_comment};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Which columns to read.
#[derive(Clone, Copy)]
pub enum Columns<'a> {
    /// Every column.
    All,
    /// These, by name if a header has them. Otherwise the file must have just these, in order.
    Expected(&'a [&'a str]),
    /// `--columns`: a count of leading columns, or names, numbers from 1 and ranges like `2-4`.
    Chosen(&'a [String]),
}

/// A file that has been checked from end to end, and whose rows can be loaded a share at a time.
pub struct Table {
    path: PathBuf,
    dialect: Dialect,
    columns: Vec<usize>,
    /// The number of rows, which is at least 1.
    pub len: usize,
}

impl Table {
    /// Finds the layout, checks every row and counts them.
    pub fn open(path: &Path, columns: Columns) -> Result<Self> {
        let dialect = Dialect::of(path)?;
        let columns =
            columns.positions(&dialect).map_err(|cause| format!("{}: {cause}", path.display()))?;
        let mut table = Self { path: path.to_owned(), dialect, columns, len: 0 };
        let mut len = 0;
        table.scan(0..usize::MAX, |_| len += 1)?;
        table.len = len;
        Ok(table)
    }

    /// The number of columns that are read.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The header's names for those columns, if there is a header.
    pub fn names(&self) -> Option<Vec<String>> {
        let header = self.dialect.headers.last()?;
        self.columns.iter().map(|column| header.get(*column).cloned()).collect()
    }

    /// Loads these rows, each as `make` builds it from its numbers.
    pub fn rows<T>(&self, share: Range<usize>, make: impl Fn(&[f64]) -> T) -> Result<Vec<T>> {
        let mut rows = Vec::with_capacity(share.len());
        self.scan(share, |row| rows.push(make(row)))?;
        Ok(rows)
    }

    /// Visits the rows in `range`. Only a scan of the whole file can judge its decimal mark.
    fn scan(&self, range: Range<usize>, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let Dialect { separator, preamble, width, .. } = self.dialect;
        let (mut lines, mut splitter) = (Lines::open(&self.path)?, Splitter::new(separator));
        let mut numbers = Numbers::new(separator == Some(b';') || self.len > 0);
        for _ in 0..preamble {
            lines.next()?;
        }
        let needed = self.columns.iter().max().map_or(0, |last| last + 1);
        let (mut index, mut row) = (0, Vec::new());
        while index < range.end {
            let Some(line) = lines.next()? else { break };
            let is_empty = line
                .chars()
                .all(|c| c.is_whitespace() || c == '"' || Some(c) == separator.map(char::from));
            if is_empty || is_comment(&line) {
                continue;
            }
            index += 1;
            if index <= range.start {
                continue;
            }
            let cells = splitter.split(&line);
            if !(needed..=self.dialect.widest()).contains(&cells.len()) {
                let (expected, found) = (width.max(needed), cells.len());
                return Err(lines.error(format!("expected {expected} values, and found {found}")));
            }
            row.clear();
            for &column in &self.columns {
                let value = numbers.parse(&cells[column]);
                row.push(
                    value.map_err(|cause| {
                        lines.error(format!("in column {}, {cause}", column + 1))
                    })?,
                );
            }
            visit(&row);
        }
        numbers.finish().map_err(|cause| lines.error(cause))
    }
}

impl Columns<'_> {
    fn positions(self, dialect: &Dialect) -> Result<Vec<usize>> {
        match self {
            Self::All | Self::Chosen([]) => Ok((0..dialect.widest()).collect()),
            Self::Expected(names) => expected(names, dialect),
            Self::Chosen([count]) if count.parse::<usize>().is_ok() => {
                chosen(&format!("1-{count}"), dialect)
            }
            Self::Chosen(choices) => Ok(choices
                .iter()
                .map(|choice| chosen(choice, dialect))
                .collect::<Result<Vec<_>>>()?
                .concat()),
        }
    }
}

fn expected(names: &[&str], dialect: &Dialect) -> Result<Vec<usize>> {
    // A unit may follow a name, as in `mass (kg)` or `x_km`.
    let named = |name: &&str| {
        find(dialect, |cell| cell.split(|c: char| !c.is_alphanumeric()).next() == Some(name))
    };
    let found: Vec<Option<usize>> = names.iter().map(named).collect();
    let in_order = dialect.width == names.len()
        && found.iter().enumerate().all(|(place, found)| found.is_none_or(|at| at == place));
    match found.into_iter().collect() {
        Some(positions) => Ok(positions),
        None if in_order => Ok((0..names.len()).collect()),
        None => Err(format!(
            "it is ambiguous which of its {} columns are {}; give just those, in that order, or \
             a header with those names",
            dialect.width,
            names.join(", ")
        )),
    }
}

fn chosen(choice: &str, dialect: &Dialect) -> Result<Vec<usize>> {
    let (first, last) = choice.split_once('-').unwrap_or((choice, choice));
    match (first.parse(), last.parse(), find(dialect, |cell| cell == choice.to_lowercase())) {
        (.., Some(position)) => Ok(vec![position]),
        (Ok(first @ 1..), Ok(last), _) if (first..=dialect.width).contains(&last) => {
            Ok((first - 1..last).collect())
        }
        _ => Err(format!(
            "`{choice}` in --columns is neither a name in the header nor among columns 1 to {}",
            dialect.width
        )),
    }
}

/// The one column whose header matches.
fn find(dialect: &Dialect, matches: impl Fn(&str) -> bool) -> Option<usize> {
    dialect.headers.iter().find_map(|header| {
        let mut found = (0..header.len()).filter(|column| matches(&header[*column]));
        found.next().filter(|_| found.next().is_none())
    })
}
