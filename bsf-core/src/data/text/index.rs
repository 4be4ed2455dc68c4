//! Finds where the rows of a text table are. Each rank scans one stretch of its bytes, and tells
//! the others a summary whose size does not depend on the length of a row.
//!
//! A stretch may begin inside a quoted cell, which its rank can't know. So each first starts at a
//! line's end, and scans again if the stretch before it turns out to end elsewhere.

use super::dialect::{Dialect, Start};
use super::totals::{self, LastRow, Sums};
use crate::data::classes::{Labels, label_of};
use crate::data::decimal::Clues;
use crate::data::readers::Readers;
use crate::data::records::{Record, Records, all_cells};
use crate::data::source::Source;
use crate::data::{Decimal, Footer, Format, Parsed};
use memchr::memchr;
use serde::{Deserialize, Serialize};

/// Where a row starts, and what lies before it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Mark {
    pub offset: u64,
    pub rows: usize,
    pub lines: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Index {
    /// The last is the end of the file.
    pub marks: Vec<Mark>,
    /// Without the blank lines that end a single column, and without a footer.
    pub len: usize,
    pub last_row: Option<LastRow>,
    pub sums: Sums,
    pub clues: Clues,
    /// Of the last column, if they were asked for.
    pub labels: Option<Labels>,
}

/// What is gathered in the same pass, at the price of splitting rows.
#[derive(Clone, Copy)]
struct Survey {
    clues: bool,
    sums: bool,
    labels: bool,
}

/// Its rows and lines count from its start.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Stretch {
    start: u64,
    marks: Vec<Mark>,
    end: Mark,
    /// Then `end` is where it was met.
    fault: Option<String>,
    /// The last row that is not blank.
    last: Option<Mark>,
    sums: Vec<f64>,
    labels: Labels,
    clues: Clues,
}

impl Index {
    pub fn of(
        source: &Source,
        dialect: &Dialect,
        start: Start,
        format: Format,
        adds_up: bool,
        readers: &Readers,
    ) -> Parsed<Self> {
        let survey = Survey {
            clues: format.decimal.is_none(),
            sums: adds_up,
            labels: format.has_classes && format.footer != Some(Footer::Yes),
        };
        let (stretches, last_row) = Stretch::all(source, dialect, start, survey, readers);
        let mut index = Self { labels: survey.labels.then(Labels::default), ..Self::default() };
        let mut before = Mark { offset: start.offset, rows: 0, lines: start.lines };
        let mut last = None;
        for (rank, stretch) in
            stretches.into_iter().enumerate().filter(|(_, stretch)| stretch.start < u64::MAX)
        {
            let absolute = move |mark: Mark| Mark {
                offset: mark.offset,
                rows: before.rows + mark.rows,
                lines: before.lines + mark.lines,
            };
            if let Some(cause) = stretch.fault {
                return Err(format!("line {}: {cause}", absolute(stretch.end).lines + 1));
            }
            index.marks.extend(stretch.marks.into_iter().map(absolute));
            index.clues.extend(stretch.clues, source, before.lines);
            index.labels.iter_mut().for_each(|labels| labels.join(stretch.labels.clone()));
            index.sums.columns.iter_mut().zip(stretch.sums).for_each(|(sum, own)| *sum += own);
            last = stretch.last.map(|mark| (rank, absolute(mark))).or(last);
            before = absolute(stretch.end);
        }
        index.marks.push(before);
        if let Some((holder, mark)) = last {
            (index.len, index.sums.rows) = (mark.rows + 1, mark.rows + 1);
            let summary = || Ok(LastRow::new(&last_row, mark.lines + 1, dialect));
            index.last_row = Some(readers.once_on(holder, summary)?);
        }
        Ok(index)
    }
}

impl Stretch {
    /// Those of all ranks, and the text of this rank's last row.
    fn all(
        source: &Source,
        dialect: &Dialect,
        start: Start,
        survey: Survey,
        readers: &Readers,
    ) -> (Vec<Self>, Vec<u8>) {
        let (own, spacing) = readers.own_lines(source, start.offset);
        let mut last_row = Vec::new();
        let mut scan = |start: u64| {
            let mut stretch =
                Self { start, end: Mark { offset: start, ..Mark::default() }, ..Self::default() };
            if start < own.end {
                let records = Records::new(source, start..own.end, Some(dialect.separator));
                stretch.fault = records
                    .and_then(|records| {
                        stretch.scan(records, dialect, spacing, survey, &mut last_row)
                    })
                    .err();
            }
            stretch
        };
        let mut mine = scan(own.start);
        loop {
            let all = readers.share(mine.clone());
            let is_astray = |rank: usize| {
                all[rank - 1].fault.is_none() && all[rank].start != all[rank - 1].end.offset
            };
            let sound = all
                .iter()
                .position(|stretch| stretch.fault.is_some())
                .map_or(readers.size, |rank| rank + 1);
            if !(1..sound).any(is_astray) || !source.is_seekable() {
                return (all, last_row);
            } else if readers.rank > 0 && is_astray(readers.rank) {
                mine = scan(all[readers.rank - 1].end.offset);
            }
        }
    }

    fn scan(
        &mut self,
        mut records: Records,
        dialect: &Dialect,
        spacing: impl Fn(u64) -> u64,
        survey: Survey,
        last_row: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut next_mark = 0;
        self.sums = vec![0.0; if survey.sums { dialect.width.min(totals::COLUMNS) } else { 0 }];
        while let Some(record) = records.next()? {
            if dialect.is_row(record.text) {
                if record.offset >= next_mark {
                    self.marks.push(self.end);
                    next_mark = record.offset + spacing(record.offset);
                }
                if dialect.width > 1 || !record.text.trim_ascii().is_empty() {
                    self.survey(&record, dialect, survey);
                    record.text.clone_into(last_row);
                    self.last = Some(self.end);
                }
                self.end.rows += 1;
            }
            (self.end.offset, self.end.lines) = (records.offset, records.lines);
        }
        Ok(())
    }

    #[inline]
    fn survey(&mut self, record: &Record, dialect: &Dialect, survey: Survey) {
        // Where commas separate, only a quoted cell can hold one.
        let sign =
            |mark: Decimal| if mark.mark() == dialect.separator { b'"' } else { mark.mark() };
        let may_tell = |mark: Decimal| {
            self.clues.are_open_on(mark) && memchr(sign(mark), record.text).is_some()
        };
        let has_clues = survey.clues && Decimal::BOTH.into_iter().any(may_tell);
        if !(has_clues || survey.sums || survey.labels) {
            return;
        }
        let row = all_cells(record.text, dialect.separator);
        if has_clues {
            row.iter().for_each(|cell| self.clues.note(cell, record.line + 1, dialect.custom));
        }
        for (sum, cell) in self.sums.iter_mut().zip(&row) {
            *sum += dialect.likely_mark.read_either(cell).unwrap_or(f64::NAN);
        }
        // A row without one is refused when it is loaded, with its line.
        if let Some(label) =
            row.get(dialect.width - 1).filter(|_| survey.labels).and_then(|cell| label_of(cell))
        {
            self.labels.add(label);
        }
    }
}
