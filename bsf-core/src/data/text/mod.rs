//! Delimited text, as people, spreadsheets, pandas and R save it.

mod dialect;
mod index;
mod totals;

use super::classes::{Classes, Labels, label_of};
use super::numbers::{Numbers, leading, shortened};
use super::readers::Readers;
use super::records::{BLANK, Records, cells, separates};
use super::source::Source;
use super::stored::{Stored, Visit, Wanted};
use super::{Format, Parsed, Separator};
use dialect::Dialect;
use index::{Index, Mark, Survey};
use std::fmt;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct Text {
    dialect: Dialect,
    marks: Vec<Mark>,
    pub classes: Option<Classes>,
}

impl Text {
    pub fn open(source: &Source, format: Format, readers: &Readers) -> Parsed<Self> {
        let (dialect, sums) = readers.once(|| {
            let dialect = Dialect::of(source, format)?;
            let sums = totals::are_worth_adding_up(source, &dialect);
            Ok((dialect, sums))
        })?;
        let index =
            Index::of(source, &dialect, Survey { sums, labels: format.has_classes }, readers)?;
        totals::refuse(&index, &dialect)?;
        let labels = index.stretches.into_iter().map(|stretch| stretch.labels);
        let classes = format.has_classes.then(|| Labels::classes(labels)).transpose()?;
        Ok(Self { dialect, marks: index.marks, classes })
    }

    /// Those of the file that hold data.
    fn columns(&self) -> Range<usize> {
        self.dialect.has_index.into()..self.dialect.width
    }
}

impl Stored for Text {
    fn len(&self) -> usize {
        self.marks[self.marks.len() - 1].rows
    }

    fn width(&self) -> usize {
        self.dialect.width
    }

    fn headers(&self) -> &[Vec<String>] {
        &self.dialect.headers
    }

    fn is_index(&self, column: usize) -> bool {
        !self.columns().contains(&column)
    }

    fn labels(&self, _: &Source, _: Range<usize>, _: usize) -> Parsed<Labels> {
        let mut labels = Labels::default();
        self.classes.iter().flatten().for_each(|label| labels.add(label.clone()));
        Ok(labels)
    }

    fn visit(
        &self,
        source: &Source,
        share: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let first = self.marks[self.marks.partition_point(|mark| mark.rows <= share.start) - 1];
        let end = self.marks[self.marks.partition_point(|mark| mark.rows < share.end)];
        let mut records =
            Records::new(source, first.offset..end.offset, Some(self.dialect.separator))?;
        let mut parser = RowParser::new(self, wanted.columns);
        let mut row = first.rows;
        while row < share.end {
            let record = records.next()?.ok_or("it has changed since it was opened")?;
            if !self.dialect.is_row(record.text) {
                continue;
            }
            if row >= share.start {
                let hint = if row == 0 && self.headers().is_empty() {
                    "; if this line is a header, pass --header yes"
                } else {
                    ""
                };
                let on_line =
                    |cause| format!("line {}: {cause}{hint}", first.lines + record.line + 1);
                visit(parser.parse(record.text).map_err(on_line)?);
            }
            row += 1;
        }
        parser.numbers.finish()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let header = self
            .headers()
            .last()
            .map(|names| shortened(names[self.columns()].join(", ").as_bytes()));
        write!(f, "{}", header.map_or("no header".into(), |names| format!("header `{names}`")))?;
        write!(f, ", separated by {}", Separator(self.dialect.separator))?;
        f.write_str(if self.dialect.numbers.has_commas() { ", with decimal commas" } else { "" })?;
        f.write_str(if self.dialect.has_index { ", without the row names in column 1" } else { "" })
    }
}

struct RowParser<'a> {
    text: &'a Text,
    columns: &'a [usize],
    numbers: Numbers,
    /// Every cell of a row of plain numbers.
    all: Vec<f64>,
    chosen: Vec<f64>,
    takes_all: bool,
    /// A file that has text in its rows has it in most, so the quick way is not tried for long.
    misses: u32,
}

impl<'a> RowParser<'a> {
    fn new(text: &'a Text, columns: &'a [usize]) -> Self {
        let Dialect { width, numbers, separator, .. } = &text.dialect;
        let has_plain_numbers = text.classes.is_none()
            && !numbers.has_commas()
            && (numbers.has_points() || *separator == b',');
        Self {
            text,
            columns,
            numbers: numbers.clone(),
            all: vec![0.0; *width],
            chosen: vec![0.0; columns.len()],
            takes_all: columns.iter().copied().eq(0..*width),
            misses: if has_plain_numbers { 0 } else { u32::MAX },
        }
    }

    #[inline]
    fn parse(&mut self, record: &[u8]) -> Parsed<&[f64]> {
        if self.misses > 8 || self.parse_plain(record).is_none() {
            self.misses = self.misses.saturating_add(1);
            return self.parse_any(record);
        }
        self.misses = 0;
        if self.takes_all {
            return Ok(&self.all);
        }
        self.chosen
            .iter_mut()
            .zip(self.columns)
            .for_each(|(value, column)| *value = self.all[*column]);
        Ok(&self.chosen)
    }

    /// Finds each cell's end by parsing it. `None` leaves the row to [`Self::parse_any`].
    #[inline]
    fn parse_plain(&mut self, mut rest: &[u8]) -> Option<()> {
        let separator = self.text.dialect.separator;
        for value in &mut self.all {
            while let [BLANK, after @ ..] = rest {
                rest = after;
            }
            let (number, len) = leading(rest)?;
            (*value, rest) = match &rest[len..] {
                [] => (number, &[][..]),
                [next, after @ ..] if separates(*next, separator) => (number, after),
                _ => return None,
            };
        }
        rest.is_empty().then_some(())
    }

    fn parse_any(&mut self, record: &[u8]) -> Parsed<&[f64]> {
        let Dialect { separator, width, .. } = self.text.dialect;
        let (row, needed) =
            (cells(record, separator), self.columns.iter().max().map_or(0, |last| last + 1));
        // Between blanks an empty cell can't be seen, and the others would move up.
        if !(if separator == BLANK { width } else { needed }..=width).contains(&row.len()) {
            return Err(format!("expected {width} values, and found {}", row.len()));
        }
        for (value, &column) in self.chosen.iter_mut().zip(self.columns) {
            *value = match self.text.classes.as_ref().filter(|_| column + 1 == width) {
                Some([_, positive]) => f64::from(label_of(row[column]) == *positive),
                None => self
                    .numbers
                    .parse(row[column])
                    .map_err(|cause| format!("in column {}, {cause}", column + 1))?,
            };
        }
        Ok(&self.chosen)
    }
}
