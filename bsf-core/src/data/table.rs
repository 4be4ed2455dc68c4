//! Rows of numbers, in whichever format.

use super::classes::{Classes, Labels, label_of_number};
use super::market::Market;
use super::npy::{self, Npy};
use super::readers::Readers;
use super::source::Source;
use super::text::Text;
use super::{Format, MOST_COLUMNS, Parsed};
use crate::error::Error;
use crate::process::huge_pages;
use crate::units::count;
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A file of rows, which can be loaded a share at a time. The default has none, so that it can
/// stand in a `#[bsf(skip)]` field until `setup`.
#[derive(Clone, Default)]
pub struct Table {
    file: Option<(Source, Stored)>,
    len: usize,
    /// The file's columns that are loaded, counted from 0.
    columns: Vec<usize>,
    classes: Option<Classes>,
}

#[derive(Clone)]
enum Stored {
    Text(Text),
    Npy(Npy),
    Market(Market),
}

impl Format {
    /// As [`Table::open`].
    ///
    /// # Errors
    ///
    /// The same.
    pub fn open(self, path: impl AsRef<Path>) -> Result<Table, Error> {
        let path = path.as_ref();
        let read = |(readers, source)| {
            Table::read(source, self, &readers).inspect(|table| readers.announce(table))
        };
        Readers::open(path).and_then(read).map_err(|cause| Error::file("read", path, cause))
    }
}

impl Table {
    /// Finds the layout and counts the rows. In `setup` it also tells the user what it found.
    ///
    /// # Errors
    ///
    /// If the file can't be read, has no rows, is past a limit, or is ambiguous.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Format::default().open(path)
    }

    pub(super) fn read(source: Source, format: Format, readers: &Readers) -> Parsed<Self> {
        let (len, columns, classes, stored) = if source.start.starts_with(npy::MAGIC) {
            let npy = readers.once(|| Npy::open(&source))?;
            (npy.rows, 0..npy.width, None, Stored::Npy(npy))
        } else if source.start.to_ascii_lowercase().windows(8).any(|word| word == b"%matrixm") {
            let market = Market::open(source.clone(), readers)?;
            (market.header.rows, 0..market.header.columns, None, Stored::Market(market))
        } else {
            let text = Text::open(&source, format, readers)?;
            (text.len(), text.columns(), text.classes.clone(), Stored::Text(text))
        };
        if columns.len() > MOST_COLUMNS {
            return Err(format!("it has more columns than the limit of {MOST_COLUMNS}"));
        }
        let mut table =
            Self { file: Some((source, stored)), len, columns: columns.collect(), classes };
        if format.has_classes && table.classes.is_none() {
            table.classes = Some(table.numeric_classes(readers)?);
        }
        Ok(table)
    }

    fn numeric_classes(&self, readers: &Readers) -> Parsed<Classes> {
        let [start, end] = [readers.rank, readers.rank + 1]
            .map(|rank| readers.bound(rank, self.len as u64) as usize);
        let (last, mut labels) = (self.narrowed(self.width() - 1..self.width()), Labels::default());
        let seen = last.try_visit(start..end, |row| labels.add(label_of_number(row[0])));
        Labels::classes(
            readers.share(seen.map(|()| labels)).into_iter().collect::<Parsed<Vec<_>>>()?,
        )
    }

    /// The number of rows.
    #[must_use]
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of columns that are loaded. Row names, and pandas' index, are not among them.
    #[must_use]
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The header's names for those columns, if there is a header.
    #[must_use]
    pub fn names(&self) -> Option<Vec<&str>> {
        // Below the names there may be units, which repeat.
        let is_distinct = |names: &&Vec<String>| {
            names.len() == std::collections::BTreeSet::from_iter(*names).len()
        };
        let header = self.headers().iter().rfind(is_distinct).or(self.headers().last())?;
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
        Ok(Self {
            columns: columns.map_err(|cause| self.error(cause))?.into_iter().flatten().collect(),
            ..self.clone()
        })
    }

    /// Keeps only so many columns from the left, or all if there are fewer.
    #[must_use]
    pub fn leading(&self, count: usize) -> Self {
        self.narrowed(0..count.min(self.width()))
    }

    pub(super) fn narrowed(&self, range: Range<usize>) -> Self {
        Self { columns: self.columns[range].to_vec(), ..self.clone() }
    }

    fn find(&self, choice: &str) -> Parsed<Range<usize>> {
        let (name, width) =
            (choice.to_lowercase(), self.columns.iter().max().map_or(0, |last| last + 1));
        let only = |matches: &dyn Fn(&str) -> bool| {
            self.headers().iter().rev().find_map(|header| {
                let mut found =
                    (0..header.len()).filter(|column| matches(&header[*column].to_lowercase()));
                found.next().filter(|_| found.next().is_none())
            })
        };
        // A unit may follow a name, as in `mass (kg)` or `x_km`.
        let has_unit =
            |cell: &str| cell.split(|c: char| !c.is_alphanumeric()).next() == Some(&name);
        let (first, last) = choice.split_once('-').unwrap_or((choice, choice));
        match (only(&|cell| cell == name), first.parse(), last.parse()) {
            (Some(column), ..) => Ok(column..column + 1),
            (_, Ok(first @ 1..), Ok(last)) if (first..=width).contains(&last) => Ok(first - 1..last),
            _ => only(&has_unit).map(|column| column..column + 1).ok_or(format!(
                "`{choice}` is neither the name of one column in the header, nor among columns 1 to {width}"
            )),
        }
    }

    /// Loads these rows, each as `make` builds it from its numbers, which are all finite.
    ///
    /// # Errors
    ///
    /// If a cell is no finite number, a row has too few or too many, or `share` is past the end.
    pub fn rows<T>(
        &self,
        share: Range<usize>,
        mut make: impl FnMut(&[f64]) -> T,
    ) -> Result<Vec<T>, Error> {
        let mut rows = huge_pages::vec_with_capacity(share.len().min(self.len));
        self.visit(share, |row| rows.push(make(row))).map(|()| rows)
    }

    pub(super) fn visit(
        &self,
        share: Range<usize>,
        visit: impl FnMut(&[f64]),
    ) -> Result<(), Error> {
        self.try_visit(share, visit).map_err(|cause| self.error(cause))
    }

    fn try_visit(&self, share: Range<usize>, mut visit: impl FnMut(&[f64])) -> Parsed<()> {
        let (source, stored) = match &self.file {
            _ if share.is_empty() => return Ok(()),
            Some(file) if share.end <= self.len => file,
            _ => {
                return Err(format!(
                    "it has {}, and {share:?} was asked for",
                    count(self.len, "row")
                ));
            }
        };
        let positive = self.classes.as_ref().and_then(|[_, positive]| positive.parse::<f64>().ok());
        if let (Stored::Npy(npy), None) = (stored, positive) {
            return npy.visit(source, share, &self.columns, &mut visit);
        }
        let mut labelled = Vec::new();
        let mut visit_numbers = |row: &[f64], width: usize| match positive {
            None => visit(row),
            Some(positive) => {
                let read = |(value, column): (&f64, &usize)| {
                    if column + 1 == width { f64::from(*value == positive) } else { *value }
                };
                labelled.clear();
                labelled.extend(row.iter().zip(&self.columns).map(read));
                visit(&labelled);
            }
        };
        match stored {
            Stored::Npy(npy) => {
                npy.visit(source, share, &self.columns, &mut |row| visit_numbers(row, npy.width))
            }
            Stored::Market(market) => {
                let (width, mut values) = (market.header.columns, Vec::new());
                let len = share.len().saturating_mul(width);
                values
                    .try_reserve_exact(len)
                    .map_err(|_| "its rows, as dense ones, do not fit in memory")?;
                values.resize(len, 0.0);
                market.entries(share.clone(), 0..width, |row, column, value| {
                    values[(row - share.start) * width + column] += value
                })?;
                values.chunks(width).for_each(|row| {
                    visit_numbers(
                        &Vec::from_iter(self.columns.iter().map(|column| row[*column])),
                        width,
                    )
                });
                Ok(())
            }
            Stored::Text(text) => text.visit(source, share, &self.columns, &mut visit),
        }
    }

    fn headers(&self) -> &[Vec<String>] {
        match &self.file {
            Some((_, Stored::Text(text))) => text.headers(),
            _ => &[],
        }
    }

    fn error(&self, cause: String) -> Error {
        Error::file(
            "read",
            self.file
                .as_ref()
                .map_or(Path::new("a table that was never opened"), |(source, _)| &source.path),
            cause,
        )
    }
}

/// What was read, in one line.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some((source, stored)) = &self.file else { return f.write_str("no file") };
        write!(
            f,
            "{}: {} of {}, ",
            source.path.display(),
            count(self.len, "row"),
            count(self.width(), "column")
        )?;
        match stored {
            Stored::Text(text) => text.fmt(f)?,
            Stored::Npy(npy) => npy.fmt(f)?,
            Stored::Market(_) => f.write_str("Matrix Market")?,
        }
        match &self.classes {
            Some([negative, positive]) => {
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
