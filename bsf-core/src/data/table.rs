//! Rows of numbers, in whichever format.

use super::classes::{Classes, Labels};
use super::parts::Parts;
use super::readers::Readers;
use super::stored::Wanted;
use super::{Format, MOST_COLUMNS, Parsed};
use crate::error::Error;
use crate::process::huge_pages;
use crate::units::count;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// These are no units: `mass_error` is another quantity than `mass`.
const QUALIFIERS: [&str; 12] = [
    "err",
    "error",
    "unc",
    "uncertainty",
    "sd",
    "std",
    "stddev",
    "sigma",
    "var",
    "variance",
    "flag",
    "id",
];

/// Rows of numbers in a file or in a folder of parts, which can be loaded a share at a time. The
/// default has none, so that it can stand in a `#[bsf(skip)]` field until `setup`.
#[derive(Clone, Default)]
pub struct Table {
    parts: Option<Arc<Parts>>,
    /// The file's columns that are loaded, counted from 0.
    columns: Vec<usize>,
    /// A column of labels, and those labels.
    classes: Option<(usize, Classes)>,
    keeps_missing: bool,
}

impl Format {
    /// As [`Table::open`].
    ///
    /// # Errors
    ///
    /// The same.
    pub fn open(self, path: impl AsRef<Path>) -> Result<Table, Error> {
        let path = path.as_ref();
        let read = |(parts, readers)| {
            Table::of(parts, self, &readers).inspect(|table| readers.announce(table))
        };
        Parts::open(path, self).and_then(read).map_err(|cause| Error::file("read", path, cause))
    }
}

impl Table {
    /// Finds the format and the layout, and counts the rows. In `setup` it also tells the user what
    /// it found. `run.h5:/group/points` names a dataset of an HDF5 file.
    ///
    /// # Errors
    ///
    /// If the file can't be read, has no rows, is past a limit, or is ambiguous.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Format::default().open(path)
    }

    fn of(parts: Parts, format: Format, readers: &Readers) -> Parsed<Self> {
        if parts.first().width() > MOST_COLUMNS {
            return Err(format!("it has more columns than the limit of {MOST_COLUMNS}"));
        }
        let table = Self {
            columns: parts.data_columns(),
            parts: Some(parts.into()),
            classes: None,
            keeps_missing: format.keeps_missing,
        };
        if format.has_classes { table.classified(readers) } else { Ok(table) }
    }

    /// As [`Format::with_two_classes`], for the last of the columns that have been chosen. It reads
    /// that column once more.
    ///
    /// # Errors
    ///
    /// If that column does not hold exactly two labels.
    pub fn with_two_classes(&self) -> Result<Self, Error> {
        let readers = Readers::of(&format!("labels of {self} {:?}", self.columns.last()));
        let table = self.classified(&readers).map_err(|cause| self.error(cause));
        table.inspect(|table| readers.announce(table))
    }

    fn classified(&self, readers: &Readers) -> Parsed<Self> {
        let (parts, &column) =
            self.parts.as_ref().zip(self.columns.last()).ok_or("no column is chosen")?;
        let [start, end] = [readers.rank, readers.rank + 1]
            .map(|rank| readers.bound(rank, self.len() as u64) as usize);
        let mut labels = Labels::default();
        let seen = parts.read(start..end, |part, rows| {
            part.stored.labels(&part.source, rows, column).map(|found| labels.join(found))
        });
        let all = readers.share(seen.map(|()| labels)).into_iter().collect::<Parsed<Vec<_>>>()?;
        Ok(Self { classes: Some((column, Labels::classes(all)?)), ..self.clone() })
    }

    /// The number of rows.
    #[must_use]
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.parts.as_ref().map_or(0, |parts| parts.len())
    }

    /// The number of columns that are loaded. Row names, and pandas' index, are not among them.
    #[must_use]
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The header's names for those columns, if there is a header.
    #[must_use]
    pub fn names(&self) -> Option<Vec<&str>> {
        let header = self.headers().first()?;
        self.columns.iter().map(|column| header.get(*column).map(String::as_str)).collect()
    }

    /// Keeps only these columns, in this order. Each is a name in the header, in any letter case
    /// and perhaps without its unit; or a number from 1, or a range of them like `2-4`.
    ///
    /// # Errors
    ///
    /// If one of them is none of these, or is the name of several columns.
    pub fn select(&self, choices: &[impl AsRef<str>]) -> Result<Self, Error> {
        let columns =
            choices.iter().map(|choice| self.find(choice.as_ref())).collect::<Parsed<Vec<_>>>();
        let columns = columns.and_then(|columns| {
            if columns.is_empty() { Err("no column is chosen".into()) } else { Ok(columns) }
        });
        let columns = columns.map_err(|cause| self.error(cause))?.into_iter().flatten().collect();
        Ok(Self {
            columns: self.parts.as_ref().map_or(Vec::new(), |parts| parts.with_items(columns)),
            ..self.clone()
        })
    }

    /// Keeps only so many columns from the left, or all if there are fewer.
    #[must_use]
    pub fn leading(&self, count: usize) -> Self {
        Self { columns: self.columns.iter().copied().take(count).collect(), ..self.clone() }
    }

    fn find(&self, choice: &str) -> Parsed<Range<usize>> {
        let (name, width) =
            (choice.to_lowercase(), self.parts.as_ref().map_or(0, |parts| parts.first().width()));
        let only = |matches: &dyn Fn(&str) -> bool| {
            self.headers().iter().find_map(|header| {
                let mut found = (0..header.len()).filter(|column| matches(&header[*column]));
                found.next().filter(|_| found.next().is_none())
            })
        };
        // A unit may follow a name, as in `mass (kg)` or `x_km`.
        let has_unit = |cell: &str| {
            let cell = cell.to_lowercase();
            let mut words = cell.split(|c: char| !c.is_alphanumeric());
            words.next() == Some(&name) && words.all(|word| !QUALIFIERS.contains(&word))
        };
        let named =
            only(&|cell| cell == choice).or_else(|| only(&|cell| cell.to_lowercase() == name));
        let (first, last) = choice.split_once('-').unwrap_or((choice, choice));
        match (named, first.parse(), last.parse()) {
            (Some(column), ..) => Ok(column..column + 1),
            (_, Ok(first @ 1..), Ok(last)) if (first..=width).contains(&last) => Ok(first - 1..last),
            _ => only(&has_unit).map(|column| column..column + 1).ok_or(format!(
                "`{choice}` is neither the name of one column in the header, nor among columns 1 to {width}"
            )),
        }
    }

    /// Loads these rows, each as `make` builds it from its numbers. Those are all finite, but for
    /// the NaNs of [`Format::with_missing_as_nan`].
    ///
    /// # Errors
    ///
    /// If a cell is no finite number, a row has too few or too many, or `share` is past the end.
    pub fn rows<T>(
        &self,
        share: Range<usize>,
        mut make: impl FnMut(&[f64]) -> T,
    ) -> Result<Vec<T>, Error> {
        let (len, width) = (self.len(), self.width());
        let parts = match &self.parts {
            _ if share.is_empty() => return Ok(Vec::new()),
            Some(parts) if share.end <= len => parts,
            _ => {
                return Err(self
                    .error(format!("it has {}, and {share:?} was asked for", count(len, "row"))));
            }
        };
        if width == 0 {
            return Ok(share.map(|_| make(&[])).collect());
        }
        let wanted = Wanted {
            columns: &self.columns,
            positive: self.classes.as_ref().map(|(column, [_, positive])| (*column, &**positive)),
            keeps_missing: self.keeps_missing,
        };
        let mut rows = huge_pages::vec_with_capacity(share.len());
        let mut add = |block: &[f64]| {
            // Through `&mut make`, the compiler would not inline it.
            #[allow(clippy::redundant_closure)]
            rows.extend(block.chunks_exact(width).map(|row| make(row)));
        };
        let read =
            parts.read(share, |part, rows| part.stored.visit(&part.source, rows, wanted, &mut add));
        read.map(|()| rows).map_err(|cause| self.error(cause))
    }

    fn headers(&self) -> &[Vec<String>] {
        self.parts.as_ref().map_or(&[], |parts| parts.first().headers())
    }

    fn error(&self, cause: String) -> Error {
        match &self.parts {
            Some(parts) => parts.error(cause),
            None => Error::file("read", Path::new("a table that was never opened"), cause),
        }
    }
}

/// What was read, in one line.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(parts) = &self.parts else { return f.write_str("no file") };
        let (rows, columns) = (count(self.len(), "row"), count(self.width(), "column"));
        write!(f, "{}: {rows} of {columns}, {parts}", parts.path().display())?;
        match &self.classes {
            Some((_, [negative, positive])) => {
                write!(f, "; {positive:?} is the positive label, and {negative:?} the other")
            }
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Table({self})")
    }
}
