//! Real Matrix Market files, of which a rank reads only the stretches that can hold its entries.

mod header;
mod index;
mod lines;
#[cfg(test)]
mod tests;

use super::Parsed;
use super::readers::Readers;
use super::source::Source;
use crate::schedule::overlap;
use header::Header;
use index::{Index, Stretch};
use lines::{Entry, Lines};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Market {
    pub source: Source,
    pub header: Header,
    index: Arc<Index>,
}

impl Market {
    pub fn open(source: Source, readers: &Readers) -> Parsed<Self> {
        let header = readers.once(|| Header::read(&source))?;
        let index = Index::of(&source, header, readers)?.into();
        Ok(Self { source, header, index })
    }

    /// With the mirror images that the file leaves out.
    pub fn entry_count(&self) -> u64 {
        let stored = self.header.stored;
        self.header.mirror.map_or(stored, |_| 2 * stored - self.index.diagonal_entries)
    }

    pub fn bandwidth(&self) -> usize {
        self.index.bandwidth
    }

    /// In the order of the file, each entry and then its mirror image.
    pub fn entries(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Parsed<()> {
        let meet = |one: &_, other: &_| !overlap(one, other).is_empty();
        let is_wanted = |stretch: &Stretch| {
            let is_mirrored = self.header.mirror.is_some()
                && meet(&stretch.columns, &rows)
                && meet(&stretch.rows, &columns);
            is_mirrored || (meet(&stretch.rows, &rows) && meet(&stretch.columns, &columns))
        };
        let mut rest = &self.index.stretches[..];
        while let Some(first) = rest.iter().position(is_wanted) {
            // A stream would be read from its start again after each gap.
            let count = match self.source.is_seekable() {
                true => rest[first..].iter().take_while(|stretch| is_wanted(stretch)).count(),
                false => rest.iter().rposition(is_wanted).unwrap_or(first) + 1 - first,
            };
            self.read(&rest[first..first + count], |row, column, value| {
                if rows.contains(&row) && columns.contains(&column) {
                    visit(row, column, value);
                }
            })?;
            rest = &rest[first + count..];
        }
        Ok(())
    }

    /// All the entries of consecutive stretches.
    fn read(&self, stretches: &[Stretch], mut visit: impl FnMut(usize, usize, f64)) -> Parsed<()> {
        let (header, lines_before, mut next) =
            (self.header, stretches[0].lines_before, stretches[0].first);
        let bytes = stretches[0].bytes.start..stretches[stretches.len() - 1].bytes.end;
        let mut lines = Lines::new(&self.source, header, bytes, self.index.numbers.clone())?;
        let mut read_all = || {
            for _ in 0..stretches.iter().map(|stretch| stretch.entries).sum::<usize>() {
                let Entry { mut row, mut column, value } =
                    lines.next::<true>()?.ok_or("the file has changed since it was opened")?;
                if !header.is_sparse {
                    ((row, column), next) = (next, header.advanced(next, 1));
                }
                visit(row, column, value);
                match header.mirror {
                    Some(factor) if row != column => visit(column, row, factor * value),
                    Some(-1.0) if value != 0.0 => {
                        return Err("a skew-symmetric matrix has a zero diagonal".to_owned());
                    }
                    _ => {}
                }
            }
            Ok(())
        };
        read_all().map_err(|cause| format!("line {}: {cause}", lines_before + lines.records.lines))
    }
}
