//! Finds what separates the cells of a text table.

use super::head::{self, Line, has_figures};
use crate::data::numbers::{boolean, is_number, shortened};
use crate::data::records::{BLANK, all_cells, cells};
use crate::data::{Decimal, Parsed};

/// The one that leaves the most numbers and the fewest fragments of them; or else blanks.
pub(super) fn find(lines: &[Line], decimal: Option<Decimal>) -> Parsed<u8> {
    let sample = head::sample(lines);
    let scored =
        b"|,\t;".iter().filter_map(|separator| Some((score(&sample, *separator)?, *separator)));
    match scored.max_by_key(|(score, _)| *score) {
        Some((_, b',')) if is_one_column_with_commas(lines, decimal)? => Ok(BLANK),
        Some((_, separator)) => Ok(separator),
        None => refuse_blanks_between_thousands(lines, &sample).map(|()| BLANK),
    }
}

/// Whether it leaves no fragment, and the numbers less the fragments. `None` if it does not separate.
fn score(sample: &[&Line], separator: u8) -> Option<(bool, i64)> {
    let rows = Vec::from_iter(sample.iter().map(|line| all_cells(&line.text, separator)));
    let figures = Vec::from_iter(rows.iter().flatten().filter(|cell| has_figures(cell)));
    let numbers = figures.iter().filter(|cell| is_number(cell) || boolean(cell).is_some()).count();
    // If there are many, blanks separate, and the comma is a decimal mark or the tab one more blank.
    let runs =
        figures.iter().filter(|cell| b"\t,".contains(&separator) && is_several_numbers(cell));
    let splits_most = 2 * rows.iter().filter(|row| row.len() > 1).count() > rows.len();
    (splits_most && numbers > 0 && 2 * runs.count() <= rows.len())
        .then(|| (numbers == figures.len(), 2 * numbers as i64 - figures.len() as i64))
}

fn is_several_numbers(cell: &[u8]) -> bool {
    let words = cells(cell, BLANK);
    words.len() > 1 && words.into_iter().all(is_number)
}

/// `71,5` may be two cells or one. It is two, unless something in the file speaks for one.
fn is_one_column_with_commas(lines: &[Line], decimal: Option<Decimal>) -> Parsed<bool> {
    let mut lines = Vec::from_iter(lines.iter().filter(|line| !line.text.starts_with(b"#")));
    let rows = lines
        .split_off(lines.iter().position(|line| is_number(line.text.trim_ascii())).unwrap_or(0));
    let all_read_with =
        |mark: Decimal| rows.iter().all(|line| mark.read(line.text.trim_ascii()).is_some());
    let Some(example) = rows.iter().find(|line| line.text.contains(&b',')) else {
        return Ok(false);
    };
    let has_one_name = lines.last().is_some_and(|line| !line.text.contains(&b','));
    let is_unlike_two_cells = |line: &&Line| {
        let row = cells(&line.text, b',');
        row.len() == 1 || row.iter().skip(1).any(|cell| matches!(cell, [b'0', b'0'..=b'9', ..]))
    };
    let is_likely = has_one_name || rows.iter().any(is_unlike_two_cells);
    match (decimal, Decimal::BOTH.into_iter().rfind(|mark| all_read_with(*mark))) {
        (Some(mark), _) => Ok(all_read_with(mark) && (is_likely || mark == Decimal::Comma)),
        (None, Some(mark)) if is_likely => Err(format!(
            "line {}, `{}`, may be one number or several cells; say which, with --decimal {} or --separator ,",
            example.number + 1,
            shortened(&example.text),
            if mark == Decimal::Comma { "comma" } else { "point" },
        )),
        (None, _) => Ok(false),
    }
}

/// `1 234` may be two cells or one: between tabs, below a single name, or above a single number.
fn refuse_blanks_between_thousands(lines: &[Line], sample: &[&Line]) -> Parsed<()> {
    let mut lines = lines.iter().filter(|line| !line.text.starts_with(b"#"));
    let may_be_one_column = lines.any(|line| cells(&line.text, BLANK).len() == 1);
    let fits_both = |line: &&Line| {
        let row = cells(&line.text, b'\t');
        (row.len() > 1 || may_be_one_column)
            && row.iter().all(|cell| is_number(cell) || !has_figures(cell))
    };
    let has_run = |line: &&&Line| cells(&line.text, b'\t').into_iter().any(is_several_numbers);
    match sample.iter().rfind(has_run).filter(|_| sample.iter().all(fits_both)) {
        Some(line) => Err(format!(
            "in line {}, `{}`, a blank may stand between thousands or between cells; say which, with \
             --separator tab or --separator blank",
            line.number + 1,
            shortened(&line.text)
        )),
        None => Ok(()),
    }
}
