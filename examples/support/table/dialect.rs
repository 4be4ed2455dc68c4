//! Works out how a CSV file is laid out, and splits its lines.

use crate::Result;
use crate::numbers::is_number;
use crate::text::Lines;
use std::path::Path;

/// How many lines are looked at to find the separator and the header.
const HEAD: usize = 40;
/// What programs write for a missing value, which must not pass for a second header.
const MISSING: [&str; 5] = ["na", "n/a", "#n/a", "null", "none"];

pub(super) struct Dialect {
    /// `None` for runs of blanks.
    pub separator: Option<u8>,
    /// How many lines stand above the data.
    pub preamble: usize,
    /// Those of them that could name the columns, in lower case.
    pub headers: Vec<Vec<String>>,
    pub width: usize,
}

impl Dialect {
    /// The last column of a header may be empty in most rows.
    pub fn widest(&self) -> usize {
        self.headers.last().map_or(self.width, Vec::len)
    }

    pub fn of(path: &Path) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        let head: Vec<String> =
            std::iter::from_fn(|| lines.next().transpose()).take(HEAD).collect::<Result<_>>()?;
        let no_data = || format!("{} has no rows of numbers", path.display());
        // Of the separators that split most rows of figures, the first is the least likely to be
        // anything else: a comma may be a decimal mark.
        let figures = head
            .iter()
            .filter(|line| !is_comment(line) && line.contains(|c: char| c.is_ascii_digit()));
        let figures: Vec<&String> = figures.rev().take(9).collect();
        let splits_most = |separator: &u8| {
            let splitter = &mut Splitter::new(Some(*separator));
            2 * figures.iter().filter(|line| splitter.split(line).len() > 1).count() > figures.len()
        };
        let separator = b";\t,|".iter().copied().find(splits_most);

        let mut splitter = Splitter::new(separator);
        let rows: Vec<Vec<String>> =
            head.iter().map(|line| splitter.split(line.trim_start_matches('#'))).collect();
        let widths = figures.iter().map(|line| splitter.split(line).len());
        let widths: Vec<usize> = widths.filter(|width| *width > 0).collect();
        let votes = |width: &&usize| widths.iter().filter(|other| other == width).count();
        let width = *widths.iter().rev().max_by_key(votes).ok_or_else(no_data)?;
        let mut below_header = false;
        // A row with a number in it is data, even a malformed one, unless it is shaped like a title.
        let is_data = |(line, cells): (&String, &Vec<String>)| {
            if is_comment(line) {
                return false;
            }
            let numbers = cells.iter().filter(|cell| is_number(cell)).count();
            if below_header {
                return numbers > 0
                    || cells.iter().any(|cell| MISSING.contains(&&*cell.to_lowercase()));
            }
            below_header = numbers == 0 && cells.len() >= width;
            let is_title = numbers == 1 && cells.len() < width && !is_number(&cells[0]);
            numbers > 0 && !is_title
        };
        let preamble = head.iter().zip(&rows).position(is_data).ok_or_else(no_data)?;
        let headers = rows[..preamble].iter().filter(|cells| cells.len() >= width);
        let headers =
            headers.map(|cells| cells.iter().map(|cell| cell.to_lowercase()).collect()).collect();
        Ok(Self { separator, preamble, headers, width })
    }
}

/// A spreadsheet's error, such as `#DIV/0!` or `#####`, starts a row and is no comment.
pub(super) fn is_comment(line: &str) -> bool {
    let Some(text) = line.trim_start().strip_prefix('#') else {
        return false;
    };
    let (word, rest) = text.split_once([',', ';', '\t', '|', ' ']).unwrap_or((text, ""));
    let in_capitals = word.contains(char::is_uppercase) && !word.contains(char::is_lowercase);
    let is_error = (in_capitals && !is_number(word)) || word.starts_with("###");
    !(is_error
        && (word.ends_with(['!', '?'])
            || word == "N/A"
            || rest.contains(|c: char| c.is_ascii_digit())))
}

pub(super) struct Splitter(Option<csv_core::Reader>);

impl Splitter {
    pub fn new(separator: Option<u8>) -> Self {
        Self(separator.map(|separator| csv_core::ReaderBuilder::new().delimiter(separator).build()))
    }

    /// The trimmed, unquoted cells, without the empty ones that spreadsheets leave at the end.
    pub fn split(&mut self, line: &str) -> Vec<String> {
        let tidy = |cell: &str| cell.trim().trim_matches('"').to_owned();
        let Some(reader) = &mut self.0 else {
            return line.split_whitespace().map(tidy).collect();
        };
        reader.reset();
        let (mut bytes, mut ends) = (vec![0; line.len() + 1], vec![0; line.len() + 2]);
        let (_, _, written, mut count) = reader.read_record(line.as_bytes(), &mut bytes, &mut ends);
        // Empty input tells the reader that the record is over.
        count += reader.read_record(&[], &mut bytes[written..], &mut ends[count..]).3;
        let starts = std::iter::once(&0).chain(&ends);
        let cells = starts
            .zip(&ends[..count])
            .map(|(start, end)| tidy(&String::from_utf8_lossy(&bytes[*start..*end])));
        let mut cells: Vec<String> = cells.collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}
