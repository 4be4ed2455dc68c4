//! Finds where the rows of a text table are. Each rank scans one stretch of its bytes.
//!
//! A stretch may begin inside a quoted cell, which its rank can't know. So each first starts at a
//! line's end, and scans again if the stretch before it turns out to end elsewhere.

use super::dialect::Dialect;
use crate::data::Parsed;
use crate::data::classes::{Labels, label_of};
use crate::data::numbers::lenient;
use crate::data::readers::Readers;
use crate::data::records::{Records, cells};
use crate::data::source::Source;
use serde::{Deserialize, Serialize};

/// Where a row starts, and what lies before it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Mark {
    pub offset: u64,
    pub rows: usize,
    pub lines: u64,
}

/// What is gathered in the same pass, at the price of splitting every row.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    pub sums: bool,
    pub labels: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stretch {
    start: u64,
    /// Counted from the stretch's start.
    marks: Vec<Mark>,
    end: Mark,
    /// Then `end` is where it was met.
    fault: Option<String>,
    /// Of each column, as bits because JSON has no NaN.
    pub sums: Vec<u64>,
    pub labels: Labels,
    /// The last row, and its line.
    last: Option<(String, u64)>,
}

pub(super) struct Index {
    /// The last is the end of the file.
    pub marks: Vec<Mark>,
    pub stretches: Vec<Stretch>,
    pub last_row: Option<(String, u64)>,
}

impl Index {
    pub fn of(
        source: &Source,
        dialect: &Dialect,
        survey: Survey,
        readers: &Readers,
    ) -> Parsed<Self> {
        let (own, spacing) = readers.own_lines(source, dialect.start.0);
        let scan = |start: u64| {
            let mut stretch = Stretch { start, ..Stretch::default() };
            stretch.end.offset = start;
            stretch.fault = stretch.scan(source, dialect, own.end, spacing, survey).err();
            stretch
        };
        let mut mine = scan(own.start);
        loop {
            let stretches = readers.share(mine.clone());
            let is_astray = |rank: &usize| {
                stretches[*rank - 1].fault.is_none()
                    && stretches[*rank].start != stretches[*rank - 1].end.offset
            };
            let sound = stretches
                .iter()
                .position(|stretch| stretch.fault.is_some())
                .map_or(readers.size, |rank| rank + 1);
            if !(1..sound).any(|rank| is_astray(&rank)) || !source.is_seekable() {
                return Self::join(stretches, dialect);
            } else if readers.rank > 0 && is_astray(&readers.rank) {
                mine = scan(stretches[readers.rank - 1].end.offset);
            }
        }
    }

    fn join(stretches: Vec<Stretch>, dialect: &Dialect) -> Parsed<Self> {
        let (mut marks, mut last_row) = (Vec::new(), None);
        let mut before = Mark { offset: dialect.start.0, rows: 0, lines: dialect.start.1 };
        for stretch in stretches.iter().filter(|stretch| stretch.start < u64::MAX) {
            let absolute = |mark: &Mark| Mark {
                offset: mark.offset,
                rows: before.rows + mark.rows,
                lines: before.lines + mark.lines,
            };
            marks.extend(stretch.marks.iter().map(absolute));
            last_row =
                stretch.last.clone().map(|(text, line)| (text, before.lines + line)).or(last_row);
            before = absolute(&stretch.end);
            if let Some(cause) = &stretch.fault {
                return Err(format!("line {}: {cause}", before.lines + 1));
            }
        }
        marks.push(before);
        Ok(Self { marks, stretches, last_row })
    }
}

impl Stretch {
    /// The rows that start before `end`.
    fn scan(
        &mut self,
        source: &Source,
        dialect: &Dialect,
        end: u64,
        spacing: impl Fn(u64) -> u64,
        survey: Survey,
    ) -> Parsed<()> {
        if self.start >= end {
            return Ok(());
        }
        let mut records = Records::new(source, self.start..end, Some(dialect.separator))?;
        let (mut sums, mut last) =
            (vec![0.0; if survey.sums { dialect.width } else { 0 }], (Vec::new(), 0));
        while let Some(record) = records.next()? {
            if dialect.is_row(record.text) {
                if self
                    .marks
                    .last()
                    .is_none_or(|mark| record.offset >= mark.offset + spacing(record.offset))
                {
                    self.marks.push(self.end);
                }
                if survey.sums || survey.labels {
                    let row = cells(record.text, dialect.separator);
                    sums.iter_mut()
                        .zip(&row)
                        .for_each(|(sum, cell)| *sum += lenient(cell).unwrap_or(f64::NAN));
                    if let Some(label) = row.get(dialect.width - 1).filter(|_| survey.labels) {
                        self.labels.add(label_of(label));
                    }
                }
                record.text.clone_into(&mut last.0);
                (last.1, self.end.rows) = (record.line, self.end.rows + 1);
            }
            (self.end.offset, self.end.lines) = (records.offset, records.lines);
        }
        self.sums = sums.into_iter().map(f64::to_bits).collect();
        self.last =
            (self.end.rows > 0).then(|| (String::from_utf8_lossy(&last.0).into_owned(), last.1));
        Ok(())
    }
}
