//! How a text table is laid out. One rank decides that from its first lines, for all ranks and
//! all parts.

use super::head::{self, Line};
use super::lookalikes::is_failed_number;
use crate::data::decimal::{Clues, Custom};
use crate::data::numbers::{boolean, is_missing, is_number};
use crate::data::records::{BLANK, all_cells, cells};
use crate::data::{Decimal, MOST_COLUMNS, Parsed};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dialect {
    pub separator: u8,
    /// The names of the columns and perhaps their units, each lined up with them.
    pub headers: Vec<Vec<String>>,
    /// Without a header, a bad first row may pass for a title, so the user is told of that.
    pub title: Option<String>,
    /// The most cells in a row. The last columns of a header may be empty in most.
    pub width: usize,
    /// What most of the first rows have in each column.
    pub contents: Vec<Content>,
    pub custom: Custom,
    /// The mark that the first rows suggest, and the largest magnitude in each of their columns.
    pub likely_mark: Decimal,
    pub largest: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Content {
    Numbers,
    Truths,
    /// Or nothing but missing values.
    Text,
}

/// Where a file's first row is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Start {
    pub offset: u64,
    pub lines: u64,
}

impl Start {
    pub fn at(line: &Line) -> Self {
        Self { offset: line.offset, lines: line.number }
    }
}

impl Dialect {
    /// As far as it can be told before the header is found. `None` if there are no figures.
    pub fn outline(lines: &[Line], separator: u8) -> Parsed<Option<Self>> {
        let sample =
            Vec::from_iter(head::sample(lines).iter().map(|line| cells(&line.text, separator)));
        let votes = |width: &usize| sample.iter().filter(|row| row.len() == *width).count();
        let Some(width) = sample.iter().rev().map(Vec::len).max_by_key(votes) else {
            return Ok(None);
        };
        if width > MOST_COLUMNS {
            return Err(format!("it has more columns than the limit of {MOST_COLUMNS}"));
        }
        Ok(Some(Self {
            separator,
            headers: Vec::new(),
            title: None,
            width,
            contents: (0..width).map(|column| Content::of(&sample, column)).collect(),
            custom: Custom::Unknown,
            likely_mark: Decimal::Point,
            largest: Vec::new(),
        }))
    }

    /// Once it is known which lines are the header, and which the first rows.
    pub fn completed(mut self, headers: Vec<Vec<String>>, rows: &[Line]) -> Self {
        self.width = headers.first().map_or(self.width, Vec::len);
        self.headers = headers;
        self.study_numbers(rows);
        self
    }

    /// Below the header, every line is a row but comments and blank lines. In a single column a
    /// blank line is a row too, whose value is missing.
    #[inline]
    pub fn is_row(&self, text: &[u8]) -> bool {
        match text.trim_ascii_start() {
            text @ [b'#', ..] => self.is_row_with_a_hash(text),
            [] => self.width == 1 || (self.separator == b'\t' && text.contains(&b'\t')),
            _ => true,
        }
    }

    /// A colour or a serial number may start a row, and so may a spreadsheet's error.
    fn is_row_with_a_hash(&self, text: &[u8]) -> bool {
        let row = all_cells(text, self.separator);
        let is_whole = row.len() >= self.width
            && row[1..].iter().any(|cell| is_number(cell) || is_missing(cell));
        // A line of nothing but hashes is an ornament.
        let has_failed = is_failed_number(row[0]) && (is_whole || !row[0].ends_with(b"#"));
        !text.starts_with(b"# ") && (has_failed || (is_whole && self.contents[0] == Content::Text))
    }

    /// pandas' index and R's row names have no name, and pandas reads that back as `Unnamed: 0`.
    pub fn is_index(&self, column: usize) -> bool {
        self.headers.first().is_some_and(|names| {
            names[..=column].iter().all(|name| is_index_name(name))
                || names[column].starts_with("Unnamed: 0")
        })
    }

    fn study_numbers(&mut self, lines: &[Line]) {
        let rows = lines.iter().filter(|line| self.is_row(&line.text));
        let rows = Vec::from_iter(rows.map(|line| cells(&line.text, self.separator)));
        let mut clues = Clues::default();
        rows.iter().flatten().for_each(|cell| clues.note(cell, 0, Custom::Unknown));
        self.likely_mark = clues.likeliest();
        let largest = |column: usize| {
            let values =
                rows.iter().filter_map(|row| self.likely_mark.read_either(row.get(column)?));
            values.map(f64::abs).filter(|value| value.is_finite()).fold(0.0, f64::max)
        };
        self.largest = (0..self.width).map(largest).collect();

        // A column that has `3.480` beside `720` or `1.200.000` may well count in thousands.
        let may_be_grouped = |column: usize| {
            let cells = rows.iter().filter_map(|row| row.get(column));
            let wholes = cells.filter(|cell| Decimal::Comma.read(cell).is_some());
            let points = |cell: &&[u8]| cell.iter().filter(|byte| **byte == b'.').count();
            wholes.clone().any(|cell| points(cell) == 1)
                && wholes.clone().any(|cell| cell.len() <= 4 || points(cell) > 1)
        };
        let quotes_numbers = lines
            .iter()
            .any(|line| line.text.windows(2).any(|pair| matches!(pair, [b'0'..=b'9', b'"'])));
        self.custom = match self.separator {
            b';' => Custom::Unknown,
            b',' if quotes_numbers && (0..self.width).any(may_be_grouped) => Custom::Unknown,
            b',' => Custom::CommaSeparated,
            _ if self.likely_mark == Decimal::Comma || (0..self.width).any(may_be_grouped) => {
                Custom::Unknown
            }
            _ => Custom::DecimalPoints,
        };
    }

    /// Whether a row with so many cells can be read up to the column `needed`. Between blanks an
    /// empty cell can't be seen, and the others would move up.
    pub fn allows(&self, row: &[&[u8]], needed: usize) -> bool {
        let fewest = if self.separator == BLANK { self.width } else { needed + 1 };
        row.len() >= fewest && row.iter().skip(self.width).all(|cell| cell.is_empty())
    }
}

pub(super) fn is_index_name(name: &str) -> bool {
    name.is_empty() || name.starts_with("Unnamed: ")
}

impl Content {
    fn of(rows: &[Vec<&[u8]>], column: usize) -> Self {
        let cells = rows.iter().filter_map(|row| row.get(column)).filter(|cell| !is_missing(cell));
        let are_most = |is_one: fn(&[u8]) -> bool| {
            let count = cells.clone().filter(|cell| is_one(cell)).count();
            count > 0 && 2 * count >= cells.clone().count()
        };
        match (are_most(is_number), are_most(|cell| boolean(cell).is_some())) {
            (true, _) => Self::Numbers,
            (_, true) => Self::Truths,
            _ => Self::Text,
        }
    }
}
