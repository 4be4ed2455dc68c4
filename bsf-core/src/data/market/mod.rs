//! Real Matrix Market files and lists of edges, of which a rank reads only the stretches that can
//! hold its entries.

mod edges;
mod header;
mod index;
mod lines;
#[cfg(test)]
mod tests;

pub(super) use header::is_banner;

use super::decimal::Numbers;
use super::format::Purpose;
use super::readers::Readers;
use super::source::Source;
use super::stored::{Stored, Strided, Visit, Wanted};
use super::{Format, Parsed};
use crate::schedule::overlap;
use header::Header;
use index::{Index, Stretch};
use lines::{CUSTOM, Entry, Lines};
use std::fmt;
use std::ops::Range;

pub(super) struct Market {
    header: Header,
    index: Index,
    numbers: Numbers,
}

impl Market {
    pub fn open(sources: &[Source], format: Format, readers: &Readers) -> Parsed<Vec<Self>> {
        Self::indexed(sources, format, readers, Header::read)
    }

    /// Text with no banner, if it is Matrix Market all the same. Its name may say so, or for a
    /// matrix its lines, unless they make a dense matrix too.
    pub fn without_banner(
        sources: &[Source],
        format: Format,
        readers: &Readers,
    ) -> Parsed<Option<Vec<Self>>> {
        let name = sources[0].path().to_string_lossy().to_lowercase();
        let is_named = |endings: [&str; 2]| {
            endings.iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
        };
        let infer = |source: &Source| Header::infer(source, format.symmetry);
        let open = || Self::indexed(sources, format, readers, infer);
        let is_a_table =
            format.header.is_some() || format.separator.is_some() || is_named([".csv", ".tsv"]);
        if is_named([".mtx", ".mm"]) {
            return open().map(Some);
        } else if format.purpose != Purpose::Matrix || (is_a_table && format.symmetry.is_none()) {
            return Ok(None);
        }
        let is_also_dense = |all: &[Self]| all[0].header.is_sparse && all[0].header.has_values;
        match open() {
            Ok(all) if format.symmetry.is_some() || !is_also_dense(&all) => Ok(Some(all)),
            Err(cause) if !cause.ends_with(index::HALF_OR_WHOLE) => Ok(None),
            _ => Err("it may be Matrix Market without its banner, or a dense matrix of three columns; say \
                      which, with --symmetry general, symmetric or skew-symmetric, or with --header no"
                .into()),
        }
    }

    fn indexed(
        sources: &[Source],
        format: Format,
        readers: &Readers,
        header_of: impl Fn(&Source) -> Parsed<Header>,
    ) -> Parsed<Vec<Self>> {
        let all = readers.each_together(sources, |source, readers| {
            let header = readers.once(|| header_of(source))?;
            Ok((header, Index::of(source, header, readers)?))
        })?;
        let decided = |(header, index): (Header, Index)| {
            // The format prescribes the point, so the flag is only for a file that leaves a doubt.
            let own = index.clues.decide(CUSTOM, None);
            let numbers = if own.doubt().is_some() {
                index.clues.decide(CUSTOM, format.decimal)
            } else {
                own
            };
            numbers.doubt().cloned().map_or(Ok(Self { header, index, numbers }), Err)
        };
        all.into_iter().map(decided).collect()
    }

    pub fn is_sparse(&self) -> bool {
        self.header.is_sparse
    }

    pub fn is_edge_list(&self) -> bool {
        self.header.is_edge_list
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
        source: &Source,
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
            let count = match source.is_seekable() {
                true => rest[first..].iter().take_while(|stretch| is_wanted(stretch)).count(),
                false => rest.iter().rposition(is_wanted).unwrap_or(first) + 1 - first,
            };
            self.read(source, &rest[first..first + count], |row, column, value| {
                if rows.contains(&row) && columns.contains(&column) {
                    visit(row, column, value);
                }
            })?;
            rest = &rest[first + count..];
        }
        Ok(())
    }

    /// As the file has them, without their mirror images.
    pub fn stored_count(&self) -> u64 {
        self.header.stored
    }

    /// As [`Self::entries`], for the stretches whose first entries have these `numbers` in the file.
    pub fn entries_from(
        &self,
        source: &Source,
        numbers: Range<u64>,
        visit: impl FnMut(usize, usize, f64),
    ) -> Parsed<()> {
        let stretches = &self.index.stretches[..];
        let starts = stretches
            .iter()
            .scan(0, |next, stretch| Some(std::mem::replace(next, *next + stretch.entries as u64)));
        let [first, end] = [numbers.start, numbers.end]
            .map(|number| starts.clone().take_while(|start| *start < number).count());
        if first < end { self.read(source, &stretches[first..end], visit) } else { Ok(()) }
    }

    /// All the entries of consecutive stretches.
    fn read(
        &self,
        source: &Source,
        stretches: &[Stretch],
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Parsed<()> {
        let (header, lines_before, mut next) =
            (self.header, stretches[0].lines_before, stretches[0].first);
        let bytes = stretches[0].bytes.start..stretches[stretches.len() - 1].bytes.end;
        let mut lines = Lines::new(source, header, bytes, Some(self.numbers.clone()))?;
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

impl Stored for Market {
    fn len(&self) -> usize {
        self.header.rows
    }

    fn width(&self) -> usize {
        self.header.columns
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let (width, mut values) = (self.width(), Vec::new());
        let len = rows.len().saturating_mul(width);
        values
            .try_reserve_exact(len)
            .map_err(|_| "its rows, as dense ones, do not fit in memory")?;
        values.resize(len, 0.0);
        self.entries(source, rows.clone(), 0..width, |row, column, value| {
            values[(row - rows.start) * width + column] += value;
        })?;
        let strided = |column: &usize| Strided { values: &values[*column..], step: width };
        wanted.deliver(rows, &Vec::from_iter(wanted.columns.iter().map(strided)), visit)
    }
}

impl fmt::Display for Market {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.header {
            Header { is_edge_list: true, has_values: true, .. } => "a list of edges with weights",
            Header { is_edge_list: true, .. } => "a list of edges",
            Header { is_sparse: true, .. } => "sparse Matrix Market",
            Header { .. } => "dense Matrix Market",
        })
    }
}
