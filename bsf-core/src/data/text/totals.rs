//! Finds a last row of totals, which a spreadsheet adds and which is no data.

use super::dialect::{Content, Dialect};
use crate::data::numbers::shortened;
use crate::data::records::{all_cells, cells};
use crate::data::source::Source;
use crate::data::{Footer, Parsed};
use serde::{Deserialize, Serialize};
use std::io::Read;

/// Only so many from the left are added up.
pub(super) const COLUMNS: usize = 32;
const WORDS: [&str; 11] = [
    "all",
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "mean",
    "average",
];
/// With fewer rows above it, the last is their sum by chance too often.
const FEWEST_ROWS: usize = 3;
const ALWAYS_SUMMED_BYTES: u64 = 1 << 20;
const TAIL_BYTES: u64 = 4096;

/// Adding up the columns costs a second parse, so a large file gets it only if its last row
/// stands out from its first: by numbers far above theirs, or by a name that is missing.
pub(super) fn are_worth_adding_up(source: &Source, dialect: &Dialect) -> bool {
    let mut tail = Vec::new();
    if source.input.bytes <= ALWAYS_SUMMED_BYTES || !source.is_seekable() {
        return true;
    } else if let Ok(mut file) = source.at(source.file_bytes().saturating_sub(TAIL_BYTES)) {
        _ = file.read_to_end(&mut tail);
    }
    let last =
        tail.trim_ascii_end().rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let row = all_cells(last, dialect.separator);
    let number = |(cell, largest): (&&[u8], &f64)| {
        Some((dialect.likely_mark.read_either(cell)?.abs(), *largest))
    };
    let numbers = Vec::from_iter(row.iter().zip(&dialect.largest).filter_map(number));
    let large = numbers.iter().filter(|(last, largest)| *last > 3.0 * largest).count();
    let lacks_a_name = row
        .iter()
        .zip(&dialect.contents)
        .any(|(cell, content)| cell.is_empty() && *content == Content::Text);
    large >= numbers.len().clamp(1, 2) || lacks_a_name
}

/// What is kept of a file's last row, however long that is.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LastRow {
    line: u64,
    start: String,
    is_labelled: bool,
    has_text: bool,
    /// The numbers among the first columns, each with its column.
    numbers: Vec<(usize, f64)>,
}

impl LastRow {
    pub fn new(text: &[u8], line: u64, dialect: &Dialect) -> Self {
        let row = cells(text, dialect.separator);
        let is_word = |cell: &&[u8]| {
            let cell = cell.strip_suffix(b":").unwrap_or(cell);
            WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
        };
        let number =
            |column: usize| Some((column, dialect.likely_mark.read_either(row.get(column)?)?));
        let columns = (0..dialect.width.min(COLUMNS)).filter(|column| !dialect.is_index(*column));
        Self {
            line,
            start: shortened(text),
            is_labelled: row.iter().find(|cell| !cell.is_empty()).is_some_and(is_word),
            has_text: dialect.contents.contains(&Content::Text),
            numbers: columns.filter_map(number).collect(),
        }
    }

    fn looks_like_totals(&self, of: &Sums) -> bool {
        let numbers = self.numbers.iter().map(|(column, last)| (*last, of.columns[*column]));
        let numbers = Vec::from_iter(numbers.filter(|pair| *pair != (0.0, 0.0)));
        let is_sum = |(last, sum): &(f64, f64)| {
            // A spreadsheet rounds what it shows. One column alone would then agree too often.
            let is_rounded = last.fract() != 0.0 && numbers.len() > 1;
            (sum - 2.0 * last).abs() <= last.abs() * if is_rounded { 1e-3 } else { 1e-6 }
        };
        let adds_up = of.rows > FEWEST_ROWS
            && (numbers.len() > 1 || self.has_text)
            && numbers.iter().all(is_sum)
            && numbers.iter().any(|(last, _)| last.abs() > 9.0 || last.fract() != 0.0);
        of.rows > 1 && (self.is_labelled || adds_up)
    }
}

/// Of the first columns of so many rows, the last included. They are zeros if nobody has added up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sums {
    pub rows: usize,
    pub columns: [f64; COLUMNS],
}

impl Sums {
    pub fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.columns.iter_mut().zip(other.columns).for_each(|(sum, more)| *sum += more);
    }
}

/// Which of these `parts`, which all have rows, end in a row that is to be left out.
pub(super) fn footers(
    parts: &[(&Source, &LastRow, &Sums)],
    footer: Option<Footer>,
) -> Parsed<Vec<bool>> {
    let mut all = Sums::default();
    let mut are_totals = Vec::from_iter(parts.iter().enumerate().map(|(at, (_, row, own))| {
        all.add(own);
        row.looks_like_totals(own) || (at + 1 == parts.len() && row.looks_like_totals(&all))
    }));
    let first = are_totals.iter().position(|are_totals| *are_totals);
    match (footer, first) {
        (None, Some(at)) => {
            let (source, LastRow { line, start, .. }, _) = parts[at];
            return Err(source.blame(format!(
                "line {line}, `{start}`, is the last row and looks like totals, but may be data; \
                 leave it out with --footer yes, or keep it with --footer no"
            )));
        }
        (Some(Footer::Yes), None) => {
            if let Some(last) = are_totals.last_mut() {
                *last = true;
            }
        }
        (Some(Footer::No), _) => are_totals.fill(false),
        _ => {}
    }
    Ok(are_totals)
}
