//! Parses the entries of a part of the file. A plain line is taken straight from the buffer, and
//! any other goes the slow way, which knows every form of line and words every error.

use super::edges;
use super::header::{Header, is_comment, words};
use crate::data::decimal::{Clues, Custom, Numbers, Unread};
use crate::data::numbers::{self, shortened};
use crate::data::records::Records;
use crate::data::source::Source;
use crate::data::{Decimal, Parsed};
use memchr::memchr3;
use std::ops::Range;

/// Counted from 0. An array's entries come without their positions.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

pub(super) const CUSTOM: Custom = Custom::DecimalPoints;

pub(super) struct Lines {
    header: Header,
    pub records: Records,
    /// Until the whole file has been scanned, there are only clues to its decimal mark.
    numbers: Option<Numbers>,
    has_plain_numbers: bool,
    pub clues: Clues,
}

impl Lines {
    /// Those that start in `bytes`.
    pub fn new(
        source: &Source,
        header: Header,
        bytes: Range<u64>,
        numbers: Option<Numbers>,
    ) -> Parsed<Self> {
        let has_plain_numbers = numbers.as_ref().is_some_and(Numbers::are_plain);
        let records = Records::new(source, bytes, None)?;
        Ok(Self { header, records, numbers, has_plain_numbers, clues: Clues::default() })
    }

    /// Without `VALUES`, a value is looked at only if it may tell something of the decimal mark.
    /// After an error, `records` has counted the line that has it.
    #[inline(always)]
    pub fn next<const VALUES: bool>(&mut self) -> Parsed<Option<Entry>> {
        match self.plain::<VALUES>(self.records.buffered()) {
            Some((entry, len)) => {
                self.records.skip_line(len);
                Ok(Some(entry))
            }
            None => self.next_slowly(),
        }
    }

    /// The entry on the line that `text` starts with, and the length of that line with its end.
    #[inline(always)]
    fn plain<const VALUES: bool>(&self, text: &[u8]) -> Option<(Entry, usize)> {
        let Header { rows, columns, is_sparse, has_values, edge_columns: None, .. } = self.header
        else {
            return None;
        };
        let (mut entry, mut rest) = (Entry { value: 1.0, ..Entry::default() }, after_blanks(text));
        if is_sparse {
            (entry.row, rest) = self.index(rest, rows, true)?;
            (entry.column, rest) = self.index(rest, columns, has_values)?;
        }
        if has_values && VALUES {
            let len;
            (entry.value, len) = numbers::leading(rest).filter(|_| self.has_plain_numbers)?;
            rest = after_blanks(&rest[len..]);
        } else if has_values {
            let value;
            (value, rest) = rest.split_at(memchr3(b'\n', b'\r', b',', rest)?);
            let is_number = matches!(value, [b'0'..=b'9' | b'-' | b'.', ..]);
            if !is_number || (self.clues.are_open_on(Decimal::Point) && value.contains(&b'.')) {
                return None;
            }
        }
        let ([b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..]) = rest else { return None };
        Some((entry, text.len() - rest.len()))
    }

    /// A whole word, as an index below `size`, and what follows it and any separator.
    #[inline(always)]
    fn index<'a>(&self, text: &'a [u8], size: usize, has_more: bool) -> Option<(usize, &'a [u8])> {
        let (number, len) = numbers::leading_whole(text)?;
        let index = number.wrapping_sub(usize::from(!self.header.is_edge_list));
        let rest = match (&text[len..], self.header.separator.filter(|_| has_more)) {
            ([next, rest @ ..], Some(separator)) if *next == separator => rest,
            (rest @ [..=b' ', ..], None) => rest,
            _ => return None,
        };
        (index < size).then(|| (index, after_blanks(rest)))
    }

    #[inline(never)]
    fn next_slowly(&mut self) -> Parsed<Option<Entry>> {
        loop {
            // Numbers are ASCII in every code page, so other bytes may be lost.
            let line = self
                .records
                .next()
                .map(|record| Some(String::from_utf8_lossy(record?.text).into_owned()));
            match line.inspect_err(|_| self.records.lines += 1)? {
                Some(line) if is_comment(&line) || words(&line).next().is_none() => {}
                Some(line) if self.header.is_edge_list => {
                    if let Some((row, column, weight)) = edges::parse(&line, &self.header)? {
                        let value =
                            weight.map_or(Ok(1.0), |weight| self.value(weight.as_bytes()))?;
                        return Ok(Some(Entry { row, column, value }));
                    }
                }
                line => return line.map(|line| self.entry(&line)).transpose(),
            }
        }
    }

    fn entry(&mut self, line: &str) -> Parsed<Entry> {
        let Header { rows, columns, is_sparse, has_values, .. } = self.header;
        let index = |word: &str, name: &str, size: usize| match word.parse() {
            Ok(index) if (1..=size).contains(&index) => Ok(index - 1),
            _ => Err(format!(
                "the {name} is `{}`, and must be from 1 to {size}",
                shortened(word.as_bytes())
            )),
        };
        let mut words = words(line);
        let (row, column, value) = match ([(); 4].map(|()| words.next()), is_sparse, has_values) {
            ([Some(row), Some(column), value, None], true, _) if value.is_some() == has_values => {
                (index(row, "row", rows)?, index(column, "column", columns)?, value)
            }
            ([value, None, ..], false, _) => (0, 0, value),
            (_, true, true) => return Err("expected `row column value`".into()),
            (_, true, false) => return Err("expected `row column`".into()),
            (_, false, _) => return Err("expected one value".into()),
        };
        Ok(Entry {
            row,
            column,
            value: value.map_or(Ok(1.0), |value| self.value(value.as_bytes()))?,
        })
    }

    fn value(&mut self, word: &[u8]) -> Parsed<f64> {
        let Some(numbers) = &self.numbers else {
            self.clues.note(word, self.records.lines, CUSTOM);
            return Ok(0.0);
        };
        numbers.parse(word).map_err(|unread| match unread {
            Unread::Missing => format!("`{}` is not a finite number", shortened(word)),
            Unread::Bad(cause) | Unread::Doubtful(cause) => cause,
        })
    }
}

#[inline(always)]
fn after_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}
