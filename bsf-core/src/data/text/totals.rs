//! Refuses a last row of totals, which a spreadsheet adds and which is no data.

use super::dialect::Dialect;
use super::index::Index;
use crate::data::Parsed;
use crate::data::numbers::{lenient, shortened};
use crate::data::records::cells;
use crate::data::source::Source;
use std::io::Read;

const WORDS: [&str; 10] = [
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

/// Adding up the columns costs a second parse, so a large file gets it only if it ends in
/// numbers far above its first.
pub(super) fn are_worth_adding_up(source: &Source, dialect: &Dialect) -> bool {
    let mut tail = Vec::new();
    if source.file_bytes() <= ALWAYS_SUMMED_BYTES || !source.is_seekable() {
        return true;
    } else if let Ok(mut file) = source.at(source.file_bytes() - TAIL_BYTES) {
        _ = file.read_to_end(&mut tail);
    }
    let last =
        tail.trim_ascii_end().rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let large = cells(last, dialect.separator)
        .into_iter()
        .filter_map(lenient)
        .filter(|value| value.abs() > 10.0 * dialect.largest);
    large.count() >= 2
}

pub(super) fn refuse(index: &Index, dialect: &Dialect) -> Parsed<()> {
    let (Some((text, line)), Some(end)) = (&index.last_row, index.marks.last()) else {
        return Ok(());
    };
    let row = cells(text.as_bytes(), dialect.separator);
    let is_word = |cell: &&[u8]| {
        WORDS.iter().any(|word| {
            cell.strip_suffix(b":").unwrap_or(cell).eq_ignore_ascii_case(word.as_bytes())
        })
    };
    let sum = |column: usize| {
        index
            .stretches
            .iter()
            .filter_map(|stretch| stretch.sums.get(column))
            .map(|bits| f64::from_bits(*bits))
            .sum::<f64>()
    };
    // The sums include the last row itself.
    let numbers = row
        .iter()
        .enumerate()
        .skip(dialect.has_index.into())
        .filter_map(|(column, cell)| Some((lenient(cell)?, sum(column))));
    let numbers = Vec::from_iter(numbers.filter(|(last, sum)| *last != 0.0 || *sum != 0.0));
    let adds_up = end.rows > FEWEST_ROWS
        && numbers.len() >= 2
        && numbers.iter().all(|(last, sum)| (sum - 2.0 * last).abs() <= 1e-6 * last.abs())
        && numbers.iter().any(|(last, _)| last.abs() > 9.0 || last.fract() != 0.0);
    if end.rows > 1 && (row.iter().find(|cell| !cell.is_empty()).is_some_and(is_word) || adds_up) {
        return Err(format!(
            "line {}, `{}`, is the last row and looks like totals. Delete it, or if it is data, move it up",
            line + 1,
            shortened(text.as_bytes())
        ));
    }
    Ok(())
}
