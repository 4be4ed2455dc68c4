//! Delimited text, as people, spreadsheets, pandas and R save it.

mod dialect;
mod head;
mod header;
mod index;
pub(super) mod lookalikes;
mod row;
mod separator;
#[cfg(test)]
mod tests;
mod totals;

use super::classes::{Labels, label_of};
use super::decimal::{Clues, Numbers};
use super::numbers::shortened;
use super::readers::Readers;
use super::records::{Records, all_cells};
use super::source::Source;
use super::stored::{Stored, Visit, Wanted};
use super::{Decimal, Footer, Format, NO_ROWS, Parsed, Separator};
use crate::units::count;
use dialect::{Dialect, Start};
use header::Top;
use index::Index;
use row::RowParser;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(super) struct Text {
    dialect: Arc<Dialect>,
    numbers: Numbers,
    index: Index,
    /// How many rows of totals have been left out of the whole input.
    footers: usize,
}

impl Text {
    /// One for each of `sources`, which all have the layout of the first that has rows.
    pub fn open(sources: &[Source], format: Format, readers: &Readers) -> Parsed<Vec<Self>> {
        let (first, dialect, start) = readers.once(|| first_with_rows(sources, format))?;
        let needs_sums = |source: &Source, readers: &Readers| {
            let may_be_totals = format.footer.is_none()
                || (format.footer == Some(Footer::Yes) && sources.len() > 1);
            readers.once(|| Ok(may_be_totals && totals::are_worth_adding_up(source, &dialect)))
        };
        // The last part may end in the totals of them all.
        let all_need_sums = needs_sums(&sources[sources.len() - 1], readers)?;
        let mut indexes = readers.each_together(sources, |source, readers| {
            let start = match source.number == sources[first].number {
                true => Some(start),
                false => {
                    readers.once(|| header::start_of_part(&dialect, source, &sources[first]))?
                }
            };
            let Some(start) = start else { return Ok(Index::default()) };
            let adds_up = all_need_sums || (sources.len() > 1 && needs_sums(source, readers)?);
            Index::of(source, &dialect, start, format, adds_up, readers)
        })?;
        let footers = leave_out_footers(&mut indexes, sources, format.footer)?;
        let mut clues = Clues::default();
        indexes
            .iter()
            .zip(sources)
            .for_each(|(index, source)| clues.extend(index.clues.clone(), source, 0));
        let (numbers, dialect) = (clues.decide(dialect.custom, format.decimal), Arc::new(dialect));
        Ok(indexes
            .into_iter()
            .map(|index| Self {
                dialect: dialect.clone(),
                numbers: numbers.clone(),
                index,
                footers,
            })
            .collect())
    }

    /// Gives `read` the text of each of these rows, and its line, counted from 1.
    #[inline]
    fn each_row(
        &self,
        source: &Source,
        rows: Range<usize>,
        mut read: impl FnMut(&[u8], u64) -> Parsed<()>,
    ) -> Parsed<()> {
        let marks = &self.index.marks;
        let first = marks[marks.partition_point(|mark| mark.rows <= rows.start) - 1];
        let end = marks[marks.partition_point(|mark| mark.rows < rows.end)];
        let mut records =
            Records::new(source, first.offset..end.offset, Some(self.dialect.separator))?;
        let mut row = first.rows;
        while row < rows.end {
            let record = records.next()?.ok_or("it has changed since it was opened")?;
            if self.dialect.is_row(record.text) {
                if row >= rows.start {
                    read(record.text, first.lines + record.line + 1)?;
                }
                row += 1;
            }
        }
        Ok(())
    }
}

fn leave_out_footers(
    indexes: &mut [Index],
    sources: &[Source],
    footer: Option<Footer>,
) -> Parsed<usize> {
    let ends = sources.iter().zip(&*indexes);
    let ends =
        ends.filter_map(|(source, index)| Some((source, index.last_row.as_ref()?, &index.sums)));
    let have_footers = totals::footers(&Vec::from_iter(ends), footer)?;
    let with_rows = indexes.iter_mut().filter(|index| index.last_row.is_some());
    with_rows.zip(&have_footers).for_each(|(index, has_one)| index.len -= usize::from(*has_one));
    Ok(have_footers.into_iter().filter(|has_one| *has_one).count())
}

fn first_with_rows(sources: &[Source], format: Format) -> Parsed<(usize, Dialect, Start)> {
    for (at, source) in sources.iter().enumerate() {
        if let Some((dialect, start)) =
            layout_of(source, format).map_err(|cause| source.blame(cause))?
        {
            return Ok((at, dialect, start));
        }
    }
    Err(NO_ROWS.into())
}

/// `None` if the file has no rows of numbers.
fn layout_of(source: &Source, format: Format) -> Parsed<Option<(Dialect, Start)>> {
    let separator = match format.separator {
        Some(separator) => separator.0,
        None => separator::find(&head::read(source, None)?, format.decimal)?,
    };
    let lines = head::read(source, Some(separator))?;
    let Some(outline) = Dialect::outline(&lines, separator)? else { return Ok(None) };
    Ok(Top::find(&outline, &lines, format.header)?.map(|Top { headers, title, first_row }| {
        let dialect = Dialect { title, ..outline }.completed(headers, &lines[first_row..]);
        (dialect, Start::at(&lines[first_row]))
    }))
}

impl Stored for Text {
    fn len(&self) -> usize {
        self.index.len
    }

    fn width(&self) -> usize {
        self.dialect.width
    }

    fn headers(&self) -> &[Vec<String>] {
        &self.dialect.headers
    }

    fn is_index(&self, column: usize) -> bool {
        self.dialect.is_index(column)
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let mut parser = RowParser::new(self, wanted);
        self.each_row(source, rows, |text, line| parser.parse(text, line).map(&mut *visit))
    }

    fn labels(&self, source: &Source, rows: Range<usize>, column: usize) -> Parsed<Labels> {
        if let Some(labels) = self.index.labels.as_ref().filter(|_| column + 1 == self.width()) {
            return Ok(labels.clone());
        }
        let mut labels = Labels::default();
        self.each_row(source, rows, |text, _| {
            let label =
                all_cells(text, self.dialect.separator).get(column).and_then(|cell| label_of(cell));
            label.into_iter().for_each(|label| labels.add(label));
            Ok(())
        })?;
        Ok(labels)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (indexes, data): (Vec<usize>, Vec<_>) =
            (0..self.width()).partition(|column| self.is_index(*column));
        let listed = |texts: &Vec<String>| {
            shortened(
                Vec::from_iter(data.iter().take(40).map(|column| &*texts[*column]))
                    .join(", ")
                    .as_bytes(),
            )
        };
        match self.headers() {
            [] => f.write_str("no header")?,
            [names] => write!(f, "header `{}`", listed(names))?,
            [names, units, ..] => {
                write!(f, "header `{}` with units `{}`", listed(names), listed(units))?
            }
        }
        self.dialect.title.iter().try_for_each(|title| write!(f, ", below the title `{title}`"))?;
        write!(f, ", separated by {}", Separator(self.dialect.separator))?;
        f.write_str(if self.numbers.decimal == Decimal::Comma {
            ", with decimal commas"
        } else {
            ""
        })?;
        if self.footers > 0 {
            write!(f, ", without {} of totals", count(self.footers, "row"))?;
        }
        match indexes[..] {
            [] => Ok(()),
            [column] => write!(f, ", without the row names in column {}", column + 1),
            _ => write!(f, ", without its {} index columns", indexes.len()),
        }
    }
}
