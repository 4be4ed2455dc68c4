//! Refuses a last row of totals, which a spreadsheet adds and which is no data.

use super::dialect::Dialect;
use crate::data::Parsed;
use crate::data::numbers::shortened;
use crate::data::records::cells;
use crate::data::source::Source;
use std::io::Read;

/// Only so many from the left are added up.
pub(super) const COLUMNS: usize = 32;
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
    if source.input.bytes <= ALWAYS_SUMMED_BYTES || !source.is_seekable() {
        return true;
    } else if let Ok(mut file) = source.at(source.file_bytes().saturating_sub(TAIL_BYTES)) {
        _ = file.read_to_end(&mut tail);
    }
    let last =
        tail.trim_ascii_end().rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let large = cells(last, dialect.separator)
        .into_iter()
        .filter_map(|cell| dialect.likely_mark.read_either(cell))
        .filter(|value| value.abs() > 10.0 * dialect.largest);
    large.count() >= 2
}

/// `sums` are those of the first columns, with the last row itself; or zeros.
pub(super) fn refuse(
    last_row: &[u8],
    line: u64,
    rows_above: usize,
    sums: &[f64],
    dialect: &Dialect,
) -> Parsed<()> {
    let row = cells(last_row, dialect.separator);
    let is_word = |cell: &&[u8]| {
        WORDS.iter().any(|word| {
            cell.strip_suffix(b":").unwrap_or(cell).eq_ignore_ascii_case(word.as_bytes())
        })
    };
    let beside_its_sum =
        |column: usize| Some((dialect.likely_mark.read_either(row.get(column)?)?, sums[column]));
    let columns = (0..dialect.width.min(COLUMNS)).filter(|column| !dialect.is_index(*column));
    let numbers = Vec::from_iter(
        columns.filter_map(beside_its_sum).filter(|(last, sum)| *last != 0.0 || *sum != 0.0),
    );
    let adds_up = rows_above >= FEWEST_ROWS
        && numbers.len() >= 2
        && numbers.iter().all(|(last, sum)| (sum - 2.0 * last).abs() <= 1e-6 * last.abs())
        && numbers.iter().any(|(last, _)| last.abs() > 9.0 || last.fract() != 0.0);
    if rows_above > 0 && (row.iter().find(|cell| !cell.is_empty()).is_some_and(is_word) || adds_up)
    {
        return Err(format!(
            "line {}, `{}`, is the last row and looks like totals, but may be data; leave it out with \
             --footer yes, or keep it with --footer no",
            line,
            shortened(last_row)
        ));
    }
    Ok(())
}
