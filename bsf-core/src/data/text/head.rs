//! The first lines of a text table, from which its layout is decided.

use crate::data::Parsed;
use crate::data::numbers::boolean;
use crate::data::records::Records;
use crate::data::source::Source;

/// So many rows of figures are looked at, or fewer if they have so many bytes.
const ROWS: usize = 40;
const BYTES: usize = 1 << 16;
const MOST_LINES: usize = 10_000;
const MOST_BYTES: usize = 64 << 20;
/// The last so many of them are the likeliest to be data.
const SAMPLE: usize = 9;

pub(super) struct Line {
    pub text: Vec<u8>,
    pub offset: u64,
    /// Counted from 0.
    pub number: u64,
}

/// Those that are not blank.
pub(super) fn read(source: &Source, separator: Option<u8>) -> Parsed<Vec<Line>> {
    let (mut records, mut lines) = (Records::new(source, 0..u64::MAX, separator)?, Vec::new());
    let (mut rows, mut bytes_of_rows, mut bytes) = (0, 0, 0);
    while rows < ROWS
        && (bytes_of_rows < BYTES || rows < 3)
        && lines.len() < MOST_LINES
        && bytes < MOST_BYTES
    {
        let line = records.lines + 1;
        let Some(record) = records.next().map_err(|cause| format!("line {line}: {cause}"))? else {
            break;
        };
        if record.text.contains(&0) {
            return Err(format!(
                "line {line}: this is not a line of text, and the file is in no other format that is read; \
                 save it as CSV, .npy, Parquet or HDF5"
            ));
        } else if record.text.iter().all(|byte| *byte == b' ') {
            continue;
        }
        if has_figures(record.text) && !record.text.starts_with(b"#") {
            rows += 1;
            bytes_of_rows += record.text.len();
        }
        bytes += record.text.len();
        lines.push(Line { text: record.text.to_vec(), offset: record.offset, number: record.line });
    }
    Ok(lines)
}

/// Digits, or truth values.
pub(super) fn has_figures(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
        || text.split(|byte| !byte.is_ascii_alphabetic()).any(|word| boolean(word).is_some())
}

/// The last few lines with figures, last first.
pub(super) fn sample(lines: &[Line]) -> Vec<&Line> {
    let without = |comment: &[u8]| {
        let is_wanted = |line: &&Line| {
            has_figures(&line.text) && !line.text.trim_ascii_start().starts_with(comment)
        };
        Vec::from_iter(lines.iter().rev().filter(is_wanted).take(SAMPLE))
    };
    Some(without(b"#")).filter(|lines| !lines.is_empty()).unwrap_or_else(|| without(b"# "))
}
