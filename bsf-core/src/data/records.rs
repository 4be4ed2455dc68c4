//! Cuts text into lines, whatever their ends, and a row into its cells.

use super::Parsed;
use super::source::{Source, explained};
use memchr::{memchr, memchr3};
use std::io::Read;
use std::ops::Range;

/// These stop a binary file, or a quote that is never closed, from being read into memory whole.
const LONGEST_RECORD: usize = 32 << 20;
const LONGEST_CELL: usize = 1 << 20;
const BLOCK: usize = 128 << 10;
/// Past the part of the file that is wanted, only the rest of a line is.
const OVERSHOOT: usize = 256;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
pub(super) const BLANK: u8 = b' ';

/// Reads lines. With a separator, a line goes on to the end of any quoted cell in it.
pub(super) struct Records {
    reader: Box<dyn Read>,
    pub separator: Option<u8>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    is_exhausted: bool,
    /// Where the next record starts, and the line ends before that, counted from the first record.
    pub offset: u64,
    pub lines: u64,
    wanted_end: u64,
}

pub(super) struct Record<'a> {
    pub text: &'a [u8],
    pub offset: u64,
    /// Counted from 0.
    pub line: u64,
}

impl Records {
    pub fn new(source: &Source, wanted: Range<u64>, separator: Option<u8>) -> Parsed<Self> {
        let (reader, offset) = (source.at(wanted.start)?, wanted.start);
        Ok(Self {
            reader,
            separator,
            buffer: Vec::new(),
            unread: 0..0,
            is_exhausted: false,
            offset,
            lines: 0,
            wanted_end: wanted.end,
        })
    }

    /// `None` at the end of the file, or of the records that start in the wanted part.
    pub fn next(&mut self) -> Parsed<Option<Record<'_>>> {
        if self.offset >= self.wanted_end {
            return Ok(None);
        }
        let (len, breaks, ending) = loop {
            let text = &self.buffer[self.unread.clone()];
            match end_of_record(text, self.separator)? {
                // A return may be the first half of a line end.
                Some((len, breaks))
                    if len + 1 < text.len() || text[len] == b'\n' || self.is_exhausted =>
                {
                    break (len, breaks, 1 + usize::from(text[len..].starts_with(b"\r\n")));
                }
                None if self.is_exhausted && text.is_empty() => return Ok(None),
                None if self.is_exhausted => {
                    match end_of_record(&[text, b"\n"].concat(), self.separator)? {
                        Some((len, breaks)) => break (len, breaks, 0),
                        None => return Err("a quoted cell is never closed".into()),
                    }
                }
                _ => self.read_more()?,
            }
        };
        let (start, offset, line) = (self.unread.start, self.offset, self.lines);
        self.unread.start += len + ending;
        (self.offset, self.lines) = (offset + (len + ending) as u64, line + 1 + breaks);
        let text = &self.buffer[start..start + len];
        let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        Ok(Some(Record { text: text.strip_suffix(b"\x1a").unwrap_or(text), offset, line }))
    }

    /// What is at hand from the next record on, for a parser that finds a line's end itself.
    #[inline(always)]
    pub fn buffered(&self) -> &[u8] {
        if self.offset < self.wanted_end { &self.buffer[self.unread.clone()] } else { &[] }
    }

    /// Takes a line of so many of those bytes, its end included.
    #[inline(always)]
    pub fn skip_line(&mut self, len: usize) {
        self.unread.start += len;
        (self.offset, self.lines) = (self.offset + len as u64, self.lines + 1);
    }

    /// At least doubles what is held, so that a long line is not searched again and again.
    fn read_more(&mut self) -> Parsed<()> {
        let held = self.unread.len();
        if held >= LONGEST_RECORD {
            return Err(format!(
                "the line is longer than the limit of {} MiB",
                LONGEST_RECORD >> 20
            ));
        }
        let wanted =
            self.wanted_end.saturating_sub(self.offset + held as u64).min(BLOCK as u64) as usize;
        let more = wanted.max(held).max(OVERSHOOT).min(LONGEST_RECORD - held);
        self.buffer.copy_within(self.unread.clone(), 0);
        self.buffer.resize(self.buffer.len().max(held + more), 0);
        self.unread = 0..held;
        while self.unread.end < held + more && !self.is_exhausted {
            let read = self
                .reader
                .read(&mut self.buffer[self.unread.end..held + more])
                .map_err(explained)?;
            (self.unread.end, self.is_exhausted) = (self.unread.end + read, read == 0);
        }
        Ok(())
    }
}

/// Where the first record's line end is, and how many lie inside its cells.
fn end_of_record(text: &[u8], separator: Option<u8>) -> Parsed<Option<(usize, u64)>> {
    let (mut at, mut breaks) = (0, 0);
    while let Some(found) = memchr3(b'\n', b'\r', b'"', &text[at..]) {
        at += found;
        if text[at] != b'"' {
            return Ok(Some((at, breaks)));
        }
        // A quote in the middle of a cell is inches or seconds, and one in a comment is prose.
        let opens = |separator: u8| {
            let start = text[..at].strip_prefix(BYTE_ORDER_MARK).unwrap_or(&text[..at]);
            let comment: &[u8] = if separator == BLANK { b"#" } else { b"# " };
            !start.starts_with(comment) && is_end_of_cell(start.iter().rev(), separator)
        };
        let Some(separator) = separator.filter(|separator| opens(*separator)) else {
            at += 1;
            continue;
        };
        let len = quoted_len(&text[at..]);
        if len.unwrap_or(text.len() - at) > LONGEST_CELL {
            return Err(format!(
                "a quoted cell is never closed, or is longer than the limit of {} MiB",
                LONGEST_CELL >> 20
            ));
        }
        let Some(len) = len else { return Ok(None) };
        let inner_breaks = text[at..at + len]
            .windows(2)
            .filter(|pair| pair[0] == b'\n' || (pair[0] == b'\r' && pair[1] != b'\n'))
            .count();
        (at, breaks) = (at + len, breaks + inner_breaks as u64);
        // Two stray quotes would otherwise make one cell of all the rows between them.
        if inner_breaks > 0 && !is_end_of_cell(text[at..].iter(), separator) {
            return Err("a quoted cell is not closed on this line, and where it is, more text \
                follows; a quote inside a cell must be doubled, and not escaped with `\\`"
                .into());
        }
    }
    Ok(None)
}

/// Whether a cell's text ends where these bytes begin, in whichever direction they go.
fn is_end_of_cell<'a>(mut beyond: impl Iterator<Item = &'a u8>, separator: u8) -> bool {
    let next = beyond.find(|byte| **byte != BLANK || separator == BLANK);
    next.is_none_or(|byte| separates(*byte, separator) || b"\r\n\x1a".contains(byte))
}

/// Of the quoted cell that `text` starts with, with both its quotes. Two in a row stand for one.
fn quoted_len(text: &[u8]) -> Option<usize> {
    let mut len = 1;
    loop {
        len += memchr(b'"', &text[len..])? + 1;
        if text.get(len) != Some(&b'"') {
            return Some(len);
        }
        len += 1;
    }
}

#[inline]
pub(super) fn separates(byte: u8, separator: u8) -> bool {
    byte == separator || (separator == BLANK && byte == b'\t')
}

/// As [`all_cells`], without the empty ones that spreadsheets leave at the end.
pub(super) fn cells(record: &[u8], separator: u8) -> Vec<&[u8]> {
    let mut cells = all_cells(record, separator);
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The trimmed, unquoted cells. It stops one past the limit on columns.
pub(super) fn all_cells(record: &[u8], separator: u8) -> Vec<&[u8]> {
    let record = if separator == BLANK { record.trim_ascii_end() } else { record };
    let is_padding = |byte: &&u8| **byte == BLANK || (**byte == b'\t' && separator != b'\t');
    let (mut cells, mut rest) = (Vec::new(), Some(record));
    while let Some(text) = rest.filter(|_| cells.len() <= super::MOST_COLUMNS) {
        let text = &text[text.iter().take_while(is_padding).count()..];
        let quoted = if text.starts_with(b"\"") { quoted_len(text).unwrap_or(0) } else { 0 };
        let end = text[quoted..]
            .iter()
            .position(|byte| separates(*byte, separator))
            .map(|end| quoted + end);
        let cell = trimmed(&text[..end.unwrap_or(text.len())]);
        cells.push(
            cell.strip_prefix(b"\"")
                .and_then(|cell| cell.strip_suffix(b"\""))
                .map_or(cell, trimmed),
        );
        rest = end.map(|end| &text[end + 1..]);
    }
    cells
}

/// Web pages pad with spaces that are not ASCII.
fn trimmed(cell: &[u8]) -> &[u8] {
    std::str::from_utf8(cell).map_or(cell.trim_ascii(), |text| text.trim().as_bytes())
}
