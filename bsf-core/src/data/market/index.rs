//! Finds which rows and columns each short stretch of the file can hold. Each rank scans one part
//! of the bytes, and all learn what the others found.

use super::header::Header;
use super::lines::{Entry, Lines};
use crate::data::Parsed;
use crate::data::decimal::Clues;
use crate::data::readers::Readers;
use crate::data::source::Source;
use serde::{Deserialize, Serialize};
use std::ops::Range;

pub(super) const HALF_OR_WHOLE: &str = "it has no banner, and lists only one triangle of a square \
    matrix, which may be all of its entries or half of them; say which, with --symmetry general, \
    symmetric or skew-symmetric";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stretch {
    pub bytes: Range<u64>,
    pub lines_before: u64,
    pub entries: usize,
    /// Its entries lie in these, and their mirror images need not.
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// In an array, the position of its first entry.
    pub first: (usize, usize),
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Index {
    /// In order, with no gaps.
    pub stretches: Vec<Stretch>,
    pub clues: Clues,
    pub diagonal_entries: u64,
    pub bandwidth: usize,
}

/// What one rank has found. Its lines count from its start.
#[derive(Default, Serialize, Deserialize)]
struct Part {
    stretches: Vec<Stretch>,
    clues: Clues,
    diagonal_entries: u64,
    bandwidth: usize,
    /// The first line with an entry below the diagonal, and above it.
    triangles: [Option<u64>; 2],
    lines: u64,
    /// It is on the last of the `lines`.
    fault: Option<String>,
}

impl Index {
    pub fn of(source: &Source, header: Header, readers: &Readers) -> Parsed<Self> {
        let (bytes, spacing) = readers.own_lines(source, header.end.0);
        let mut mine = Part::default();
        if !bytes.is_empty() {
            let scanned = Lines::new(source, header, bytes, None).and_then(|mut lines| {
                let outcome = mine.scan(&mut lines, spacing);
                (mine.lines, mine.clues) = (lines.records.lines, lines.clues);
                outcome
            });
            mine.fault = scanned.err();
        }
        let mut index = Self::join(readers.share(mine), source, header)?;
        if !header.is_sparse {
            index.place_array(header);
        }
        Ok(index)
    }

    fn join(parts: Vec<Part>, source: &Source, header: Header) -> Parsed<Self> {
        let mut index = Self::default();
        let (mut lines, mut entries, mut triangles) = (header.end.1, 0, [None; 2]);
        let fail = |line: u64, cause: &str| Err(format!("line {line}: {cause}"));
        let excess =
            format!("there are more entries than the {} that the size line gives", header.stored);
        for part in parts {
            for mut stretch in part.stretches {
                stretch.lines_before += lines;
                if entries + stretch.entries as u64 > header.stored {
                    return fail(
                        line_of(source, header, &stretch, header.stored - entries)?,
                        &excess,
                    );
                }
                entries += stretch.entries as u64;
                index.stretches.push(stretch);
            }
            for (first, own) in triangles.iter_mut().zip(part.triangles) {
                *first = first.or(own.map(|line| lines + line));
            }
            index.clues.extend(part.clues, source, lines);
            lines += part.lines;
            if let Some(cause) = &part.fault {
                return fail(
                    lines,
                    if entries == header.stored && part.lines > 0 { &excess } else { cause },
                );
            }
            index.diagonal_entries += part.diagonal_entries;
            index.bandwidth = index.bandwidth.max(part.bandwidth);
        }
        if header.is_edge_list {
            return Ok(index);
        } else if let (Some(_), [Some(lower), Some(upper)]) = (header.mirror, triangles) {
            let cause = "a symmetric file stores one triangle, and this has entries in both; call it `general`";
            return fail(lower.max(upper), cause);
        }
        let side = header.rows as u64;
        let looks_like_half = match header.is_sparse {
            true => entries == header.stored && triangles.iter().flatten().count() == 1,
            false => side > 1 && [side * (side + 1) / 2, side * (side - 1) / 2].contains(&entries),
        };
        if header.may_be_half && looks_like_half {
            return Err(HALF_OR_WHOLE.into());
        } else if entries < header.stored {
            return fail(
                lines,
                &format!("the file ends after {entries} of its {} entries", header.stored),
            );
        }
        Ok(index)
    }

    /// An array's positions follow from how many entries come before.
    fn place_array(&mut self, header: Header) {
        let mut next = (header.first_row_of(0), 0);
        for stretch in &mut self.stretches {
            let (first, last) = (next, header.advanced(next, stretch.entries.saturating_sub(1)));
            stretch.rows = if first.1 == last.1 { first.0..last.0 + 1 } else { 0..header.rows };
            (stretch.first, stretch.columns) = (first, first.1..last.1 + 1);
            next = header.advanced(first, stretch.entries);
        }
        self.diagonal_entries =
            (header.rows.min(header.columns) * (1 - header.first_row_of(0))) as u64;
        self.bandwidth = header.rows.max(header.columns) - 1;
    }
}

impl Part {
    fn scan(&mut self, lines: &mut Lines, spacing: impl Fn(u64) -> u64) -> Parsed<()> {
        loop {
            let (start, lines_before) = (lines.records.offset, lines.records.lines);
            let (mut least, mut most, mut entries) = ([usize::MAX; 2], [0; 2], 0);
            let (end, mut outcome) = (start + spacing(start), Ok(None));
            while lines.records.offset < end {
                outcome = lines.next::<false>();
                let Ok(Some(Entry { row, column, .. })) = outcome else { break };
                least = [least[0].min(row), least[1].min(column)];
                most = [most[0].max(row), most[1].max(column)];
                entries += 1;
                self.note(row, column, lines.records.lines);
            }
            let [rows, columns] = [0, 1].map(|way| least[way]..most[way] + 1);
            let bytes = start..lines.records.offset;
            self.stretches.push(Stretch {
                bytes,
                lines_before,
                entries,
                rows,
                columns,
                first: (0, 0),
            });
            if outcome?.is_none() {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn note(&mut self, row: usize, column: usize, line: u64) {
        self.diagonal_entries += u64::from(row == column);
        self.bandwidth = self.bandwidth.max(row.abs_diff(column));
        let first = &mut self.triangles[usize::from(row < column)];
        if first.is_none() && row != column {
            *first = Some(line);
        }
    }
}

/// That of the entry that has so many of its stretch `before` it.
fn line_of(source: &Source, header: Header, stretch: &Stretch, before: u64) -> Parsed<u64> {
    let mut lines = Lines::new(source, header, stretch.bytes.clone(), None)?;
    (0..=before).try_for_each(|_| lines.next::<false>().map(drop))?;
    Ok(stretch.lines_before + lines.records.lines)
}
