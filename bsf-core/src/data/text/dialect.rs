//! Works out from its first lines how a text table is laid out.

use crate::data::numbers::{Numbers, is_number, lenient, shortened};
use crate::data::records::{BLANK, Records, cells};
use crate::data::source::Source;
use crate::data::{Format, Header, MOST_COLUMNS, Parsed};
use serde::{Deserialize, Serialize};

/// So many rows of figures are looked at, or fewer if they have so many bytes.
const HEAD: (usize, usize) = (40, 1 << 16);
const MOST_LINES_ABOVE: usize = 10_000;
/// What programs write for a missing value, which must not pass for a second header.
const MISSING: [&str; 5] = ["na", "n/a", "#n/a", "null", "none"];

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dialect {
    pub separator: u8,
    /// The offset and the line of the first row.
    pub start: (u64, u64),
    /// The lines that could name the columns, each lined up with them.
    pub headers: Vec<Vec<String>>,
    /// The most cells in a row. The last columns of a header may be empty in most.
    pub width: usize,
    /// The first column is pandas' index or R's row names.
    pub has_index: bool,
    /// The first column is text, which may start with `#`.
    first_is_text: bool,
    /// What the first rows say of the decimal mark.
    pub numbers: Numbers,
    /// The largest magnitude in those rows.
    pub largest: f64,
}

struct Line {
    text: Vec<u8>,
    place: (u64, u64),
}

impl Dialect {
    pub fn of(source: &Source, format: Format) -> Parsed<Self> {
        let separator = match format.separator {
            Some(separator) => separator.0,
            None => separator_of(&head(source, None)?),
        };
        let lines = head(source, Some(separator))?;
        let rows =
            Vec::from_iter(figures(&lines).into_iter().map(|line| cells(&line.text, separator)));
        let votes = |width: &usize| rows.iter().filter(|row| row.len() == *width).count();
        let width = rows.iter().rev().map(Vec::len).max_by_key(votes).ok_or(NO_ROWS)?;
        if width > MOST_COLUMNS {
            return Err(format!("it has more columns than the limit of {MOST_COLUMNS}"));
        }
        let texts = rows.iter().filter(|row| row.first().is_some_and(|cell| !is_number(cell)));
        let mut dialect = Self {
            separator,
            start: (0, 0),
            headers: Vec::new(),
            width,
            has_index: false,
            first_is_text: 2 * texts.count() > rows.len(),
            numbers: Numbers::new(separator == b';'),
            largest: 0.0,
        };
        let first = dialect.first_row(&lines, format.header)?;
        dialect.start = lines[first].place;
        dialect.read_headers(&lines[..first], &lines[first..], format.header);
        dialect.study_numbers(&lines[first..]);
        Ok(dialect)
    }

    /// Neither blank, nor only separators, nor a comment.
    #[inline]
    pub fn is_row(&self, text: &[u8]) -> bool {
        match text.trim_ascii_start() {
            [b'0'..=b'9' | b'-', ..] => true,
            [b'#', rest @ ..] => self.is_row_with_a_hash(rest),
            _ => !cells(text, self.separator).is_empty(),
        }
    }

    /// A colour or a serial number may start a row, and so may a spreadsheet's error.
    fn is_row_with_a_hash(&self, rest: &[u8]) -> bool {
        let row = cells(rest, self.separator);
        let has_numbers = row.iter().skip(1).any(|cell| is_number(cell));
        let is_error = row.first().is_some_and(|word| {
            let in_capitals = !word.iter().any(u8::is_ascii_lowercase);
            (in_capitals && (word.ends_with(b"!") || word.ends_with(b"?") || *word == b"N/A"))
                || (word.starts_with(b"###") && has_numbers && row.len() >= self.width)
        });
        let is_whole_row = self.first_is_text && has_numbers && row.len() >= self.width;
        !rest.starts_with(b" ") && (is_error || is_whole_row)
    }

    fn first_row(&self, lines: &[Line], header: Option<Header>) -> Parsed<usize> {
        let rows = lines.iter().enumerate().filter(|(_, line)| self.is_row(&line.text));
        let rows = Vec::from_iter(rows.map(|(at, line)| (at, cells(&line.text, self.separator))));
        let mut below_header = false;
        // A row with a number in it is data, even a malformed one, unless it is shaped like a title.
        let is_data = |(_, row): &(usize, Vec<&[u8]>)| {
            let numbers = row.iter().filter(|cell| is_number(cell)).count();
            if below_header {
                let is_missing = |cell: &&[u8]| {
                    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
                };
                return numbers > 0 || row.iter().any(is_missing);
            }
            let is_full = row.len() >= self.width;
            below_header = numbers == 0 && is_full;
            let is_title = !is_number(row[0])
                && (numbers == 1 && !is_full || self.separator == BLANK && row.len() != self.width);
            (numbers > 0 && !is_title) || (is_full && header == Some(Header::No))
        };
        let first = rows.iter().position(is_data).ok_or(NO_ROWS)?;
        let (at, row) = &rows[first];
        let later = Vec::from_iter(rows[first + 1..].iter().map(|(_, row)| &row[..]));
        let is_header = match header {
            _ if below_header => false,
            Some(header) => header == Header::Yes,
            // pandas, with columns that have no names.
            None if row[0].is_empty()
                && !later.is_empty()
                && later.iter().all(|row| !row[0].is_empty())
                && counts_from_zero(&row[1..]) =>
            {
                true
            }
            None if is_like_a_header(row, &later) => {
                return Err(format!(
                    "line {}, `{}`, may be a header of numbers or the first row; say which, with --header yes or --header no",
                    lines[*at].place.1 + 1,
                    shortened(&lines[*at].text)
                ));
            }
            None => false,
        };
        rows.get(first + usize::from(is_header)).map(|(at, _)| *at).ok_or(NO_ROWS.into())
    }

    fn read_headers(&mut self, above: &[Line], rows: &[Line], header: Option<Header>) {
        let names = |text: &[u8]| {
            Vec::from_iter(
                cells(text, self.separator)
                    .iter()
                    .map(|cell| String::from_utf8_lossy(cell).into_owned()),
            )
        };
        let plain = Vec::from_iter(above.iter().filter(|line| self.is_row(&line.text)));
        let mut headers = Vec::from_iter(plain.iter().map(|line| names(&line.text)));
        if let Some(last) = headers
            .last_mut()
            .filter(|last| last.len() + 1 == self.width && self.has_row_names(rows, last))
        {
            last.insert(0, String::new());
        }
        headers.retain(|names| {
            names.len() == self.width || (names.len() > self.width && self.separator != BLANK)
        });
        // As NumPy writes it, perhaps after a word such as `Columns:`.
        if let (true, None | Some(Header::Yes), Some([b'#', comment @ ..])) =
            (headers.is_empty(), header, above.last().map(|line| line.text.trim_ascii()))
        {
            let list = comment.rsplit(|byte| *byte == b':').next().unwrap_or(comment);
            headers.extend(Some(names(list)).filter(|names| {
                names.len() == self.width && !names.iter().any(|name| is_number(name.as_bytes()))
            }));
        }
        self.width = headers.last().map_or(self.width, Vec::len);
        self.has_index = self.width > 1
            && headers.last().is_some_and(|names| ["", "Unnamed: 0"].contains(&&*names[0]));
        self.headers = headers;
    }

    /// Whether a line that is one cell short is R's header, and no title.
    fn has_row_names(&self, rows: &[Line], names: &[String]) -> bool {
        let rows = Vec::from_iter(rows.iter().filter(|line| self.is_row(&line.text)));
        let firsts = Vec::from_iter(rows.iter().map(|line| cells(&line.text, self.separator)[0]));
        let are_quoted = rows.iter().all(|line| line.text.starts_with(b"\""));
        let rise = |pair: &[&[u8]]| {
            whole(pair[0]).zip(whole(pair[1])).is_some_and(|(one, next)| one < next)
        };
        let is_prose = self.separator != BLANK && names.iter().any(|name| name.contains(' '));
        let are_counted = firsts.len() > 1
            && firsts.windows(2).all(rise)
            && whole(firsts[0]).is_some_and(|first| first <= 1);
        are_quoted || (!is_prose && (self.first_is_text || are_counted))
    }

    /// A fault here is found again, and reported, if its column is ever loaded.
    fn study_numbers(&mut self, rows: &[Line]) {
        let rows = Vec::from_iter(rows.iter().filter(|line| self.is_row(&line.text)));
        for cell in rows.iter().flat_map(|line| cells(&line.text, self.separator)) {
            let mut numbers = self.numbers.clone();
            if let Ok(value) = numbers.parse(cell) {
                (self.numbers, self.largest) = (numbers, self.largest.max(value.abs()));
            }
        }
    }
}

pub(super) const NO_ROWS: &str = "it has no rows of numbers";

/// The first lines that are not blank.
fn head(source: &Source, separator: Option<u8>) -> Parsed<Vec<Line>> {
    let (mut records, mut lines) = (Records::new(source, 0..u64::MAX, separator)?, Vec::new());
    let (mut rows, mut bytes, mut total) = (0, 0, 0);
    while rows < HEAD.0
        && (bytes < HEAD.1 || rows < 3)
        && lines.len() < MOST_LINES_ABOVE
        && total < 64 << 20
    {
        let line = records.lines + 1;
        let Some(record) = records.next().map_err(|cause| format!("line {line}: {cause}"))? else {
            break;
        };
        if record.text.contains(&0) {
            return Err(format!("line {line}: this is not a line of text"));
        } else if !record.text.trim_ascii().is_empty() {
            let is_figures = has_digits(record.text) && !record.text.starts_with(b"# ");
            (rows, bytes) =
                if is_figures { (rows + 1, bytes + record.text.len()) } else { (rows, bytes) };
            total += record.text.len();
            lines.push(Line { text: record.text.to_vec(), place: (record.offset, record.line) });
        }
    }
    Ok(lines)
}

fn has_digits(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
}

/// The last few lines with digits, which are the likeliest to be rows, last first.
fn figures(lines: &[Line]) -> Vec<&Line> {
    let without = |comment: &[u8]| {
        let lines = lines.iter().rev().filter(|line| {
            has_digits(&line.text) && !line.text.trim_ascii_start().starts_with(comment)
        });
        Vec::from_iter(lines.take(9))
    };
    Some(without(b"#")).filter(|lines| !lines.is_empty()).unwrap_or_else(|| without(b"# "))
}

/// The one that leaves the most numbers and the fewest fragments of them; or else blanks.
fn separator_of(lines: &[Line]) -> u8 {
    let figures = figures(lines);
    let score = |separator: u8| {
        let rows = Vec::from_iter(figures.iter().map(|line| cells(&line.text, separator)));
        let (numbers, others): (Vec<&[u8]>, Vec<_>) =
            rows.iter().flatten().filter(|cell| has_digits(cell)).partition(|cell| is_number(cell));
        // Then blanks separate, and the comma is a decimal mark or the tab one more blank.
        let is_several_numbers = |cell: &&[u8]| {
            b"\t,".contains(&separator) && cells(cell, BLANK).into_iter().all(is_number)
        };
        let splits_most = 2 * rows.iter().filter(|row| row.len() > 1).count() > rows.len();
        let works = splits_most
            && !numbers.is_empty()
            && 2 * others.iter().copied().filter(is_several_numbers).count() <= rows.len();
        works.then(|| (numbers.len() as i64 - others.len() as i64, separator))
    };
    b"|,\t;"
        .iter()
        .filter_map(|separator| score(*separator))
        .max_by_key(|(score, _)| *score)
        .map_or(BLANK, |(_, separator)| separator)
}

fn whole(cell: &[u8]) -> Option<u64> {
    std::str::from_utf8(cell).ok()?.parse().ok()
}

fn counts_from_zero(row: &[&[u8]]) -> bool {
    row.iter().zip(0..).all(|(cell, index)| whole(cell) == Some(index))
}

/// Column numbers, years or wavelengths: rising whole numbers above rows of another kind.
fn is_like_a_header(row: &[&[u8]], later: &[&[&[u8]]]) -> bool {
    let labels = row.iter().take_while(|cell| !is_number(cell)).count();
    let Some(names) = row[labels..].iter().map(|cell| whole(cell)).collect::<Option<Vec<u64>>>()
    else {
        return false;
    };
    let has_fraction =
        |cell: &&[u8]| cell.iter().any(|byte| b".,".contains(byte)) && lenient(cell).is_some();
    let all_have_fractions = later.iter().all(|row| row.iter().skip(labels).any(has_fraction));
    let steps = Vec::from_iter(names.windows(2).map(|pair| pair[1].saturating_sub(pair[0])));
    let is_even = steps.iter().all(|step| *step > 0 && *step == steps[0]);
    match names[..] {
        _ if later.is_empty() => false,
        [0] => labels == 0 && later.len() > 2 && all_have_fractions,
        [_, _] => steps == [1] && all_have_fractions,
        [_, _, _, ..] => {
            (is_even && all_have_fractions)
                || counts_from_zero(row)
                || (is_even
                    && names[0] > 1900
                    && later.iter().all(|row| {
                        row.get(labels)
                            .and_then(|cell| lenient(cell))
                            .is_none_or(|value| !(1900.0..2100.0).contains(&value))
                    }))
        }
        _ => false,
    }
}
