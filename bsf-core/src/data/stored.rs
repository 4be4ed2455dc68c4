//! What every file format gives: rows of numbers, any stretch of which can be read.
//!
//! # Adding a file format
//!
//! 1. Implement `Stored` in one file or folder of `data/`, as `npy.rs` does: the shape, and the
//!    values of some rows.
//! 2. In `kind.rs`, give it a variant and tell it by its first bytes.
//! 3. In `parts.rs`, open that variant.
//!
//! Folders, columns, labels, missing values and matrices need no change. Bytes that come through
//! `Source::at` reach the run's ledger of inputs by themselves. A format that reads in another way
//! calls `Source::note` for each piece.

use super::Parsed;
use super::classes::{Labels, label_of_number};
use super::numbers::shortened;
use super::source::Source;
use std::any::Any;
use std::fmt::Display;
use std::ops::Range;
use std::panic::RefUnwindSafe;

/// So many values are handed on at a time, which stay in the cache.
pub(super) const BLOCK: usize = 1 << 13;

/// Takes one or more whole rows of the wanted columns, one row after the other.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&[f64]);

/// One file that has been opened. Its `Display` says how it is stored.
pub(super) trait Stored: Any + Display + Send + Sync + RefUnwindSafe {
    fn len(&self) -> usize;

    /// All the file's columns, whether or not they hold numbers.
    fn width(&self) -> usize;

    /// The lines that name the columns or give their units, each lined up with them.
    fn headers(&self) -> &[Vec<String>] {
        &[]
    }

    /// Whether a column only numbers or names the rows, and so is loaded only if it is chosen.
    fn is_index(&self, _column: usize) -> bool {
        false
    }

    /// For a column of equally long lists: the columns, beyond the width, that are their items.
    fn items_of(&self, _column: usize) -> Option<Range<usize>> {
        None
    }

    /// `rows` are not empty, and count from the start of this file.
    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()>;

    /// Those in these rows of one column.
    fn labels(&self, source: &Source, rows: Range<usize>, column: usize) -> Parsed<Labels> {
        numeric_labels(self, source, rows, column)
    }

    /// What opening has read and loading will not, as far as it tells this file from another.
    fn outline(&self) -> Vec<u8> {
        Vec::new()
    }
}

pub(super) fn numeric_labels(
    stored: &(impl Stored + ?Sized),
    source: &Source,
    rows: Range<usize>,
    column: usize,
) -> Parsed<Labels> {
    let mut labels = Labels::default();
    let mut add = |block: &[f64]| {
        block
            .iter()
            .filter(|value| !value.is_nan())
            .for_each(|value| labels.add(label_of_number(*value)));
    };
    let wanted = Wanted { columns: &[column], positive: None, keeps_missing: true };
    stored.visit(source, rows, wanted, &mut add).map(|()| labels)
}

/// Why a part whose columns have these names does not go with the first. A name may be empty.
pub(super) fn other_columns(names: &[String], expected: &[String], first: &Source) -> String {
    let first = first.path().file_name().unwrap_or_default().display();
    let differing = (1..).zip(names.iter().zip(expected)).find(|(_, (one, other))| one != other);
    let [count, expected_count] = [names.len(), expected.len()];
    match differing.filter(|_| count == expected_count) {
        Some((column, (name, expected))) => {
            let [name, expected] = [name, expected].map(|name| shortened(name.as_bytes()));
            format!(
                "its columns differ from those of `{first}`: column {column} is `{name}`, and not `{expected}`"
            )
        }
        None => format!(
            "its columns differ from those of `{first}`: it has {count}, and not {expected_count}"
        ),
    }
}

/// What is to be read of each row.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    /// At least one, counted from 0, in any order.
    pub columns: &'a [usize],
    /// A column of labels, and the label that is read as 1.
    pub positive: Option<(usize, &'a str)>,
    /// Whether a missing value is NaN, and not an error.
    pub keeps_missing: bool,
}

/// One column's values in memory: the first, and then each that lies `step` further on.
#[derive(Clone, Copy)]
pub(super) struct Strided<'a> {
    pub values: &'a [f64],
    pub step: usize,
}

impl Wanted<'_> {
    /// Each wanted column once, in the file's order; and where among those each wanted one is.
    pub fn distinct(self) -> (Vec<usize>, Vec<usize>) {
        let mut distinct = self.columns.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let place = |column: &usize| distinct.partition_point(|other| other < column);
        let places = self.columns.iter().map(place).collect();
        (distinct, places)
    }

    /// For the formats that hold numbers and not text: checks the values of these `rows`, one of
    /// `columns` for each that is wanted, and hands them on as rows.
    pub fn deliver(self, rows: Range<usize>, columns: &[Strided], visit: Visit) -> Parsed<()> {
        let width = columns.len();
        // Few enough rows that they stay in the nearest cache.
        let height = (BLOCK / 4).div_ceil(width).min(rows.len());
        let is_in_place = |(at, column): (usize, &Strided)| {
            column.step == width
                && column.values.as_ptr() == columns[0].values.as_ptr().wrapping_add(at)
        };
        if self.positive.is_none() && columns.iter().enumerate().all(is_in_place) {
            let blocks = columns[0].values[..rows.len() * width].chunks(height * width);
            let mut blocks = rows.step_by(height).zip(blocks);
            return blocks
                .try_for_each(|(first, block)| self.check(first, block).map(|()| visit(block)));
        }
        let mut buffer = vec![0.0; height * width];
        for first in (0..rows.len()).step_by(height) {
            let block = &mut buffer[..height.min(rows.len() - first) * width];
            spread(columns, first, block);
            self.check(rows.start + first, block)?;
            self.classify(block);
            visit(block);
        }
        Ok(())
    }

    fn check(self, first_row: usize, block: &[f64]) -> Parsed<()> {
        let is_refused =
            |value: &f64| value.is_infinite() || (value.is_nan() && !self.keeps_missing);
        let Some(at) = (!are_finite(block)).then(|| block.iter().position(is_refused)).flatten()
        else {
            return Ok(());
        };
        let width = self.columns.len();
        let fault = if block[at].is_nan() { "NaN or missing" } else { "infinite" };
        Err(format!(
            "row {}, column {} is {fault}",
            first_row + at / width + 1,
            self.columns[at % width] + 1
        ))
    }

    fn classify(self, block: &mut [f64]) {
        let Some((labelled, positive)) = self.positive else { return };
        let positive = positive.parse().ok();
        for at in (0..self.columns.len()).filter(|at| self.columns[*at] == labelled) {
            for row in block.chunks_exact_mut(self.columns.len()) {
                row[at] =
                    if row[at].is_nan() { row[at] } else { f64::from(Some(row[at]) == positive) };
            }
        }
    }
}

/// Fills `block` with the rows from `first` on.
fn spread(columns: &[Strided], first: usize, block: &mut [f64]) {
    const TOGETHER: usize = 4;
    let (width, height) = (columns.len(), block.len() / columns.len());
    let are_packed = columns.iter().all(|column| column.step == 1);
    // Several columns at a time take far fewer instructions for each value.
    let (groups, rest) =
        if are_packed { columns.as_chunks::<TOGETHER>() } else { (&[][..], columns) };
    for (at, group) in (0..).step_by(TOGETHER).zip(groups) {
        let [a, b, c, d] = group.map(|column| &column.values[first..first + height]);
        for (row, (((a, b), c), d)) in
            block.chunks_exact_mut(width).zip(a.iter().zip(b).zip(c).zip(d))
        {
            row[at..at + TOGETHER].copy_from_slice(&[*a, *b, *c, *d]);
        }
    }
    for (at, Strided { values, step }) in (width - rest.len()..).zip(rest) {
        let values = values[first * step..].iter().step_by(*step);
        block.chunks_exact_mut(width).zip(values).for_each(|(row, value)| row[at] = *value);
    }
}

/// Without a branch, so that it vectorises: only an exponent of all ones carries into the sign.
fn are_finite(values: &[f64]) -> bool {
    const EXPONENT: u64 = 0x7ff << 52;
    let carry = |value: &f64| (value.to_bits() & EXPONENT) + (1 << 52);
    values.iter().fold(0, |carries, value| carries | carry(value)) >> 63 == 0
}
