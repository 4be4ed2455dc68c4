//! Finds the header of a text table, and its first row. Only titles, which lie above the header,
//! are ever passed over.

use super::dialect::{Content, Dialect, Start, is_index_name};
use super::head::{self, Line};
use super::lookalikes::{counts_from_zero, is_failed_number, is_like_a_header, is_unit, whole};
use crate::data::numbers::{boolean, is_missing, is_number, shortened};
use crate::data::records::{BLANK, all_cells};
use crate::data::source::Source;
use crate::data::stored::other_columns;
use crate::data::{Header, Parsed};
use std::collections::HashSet;

pub(super) struct Top {
    pub headers: Vec<Vec<String>>,
    /// Where there is no header, the last line that was passed over.
    pub title: Option<String>,
    /// Among the lines.
    pub first_row: usize,
}

/// A line that is no comment.
struct Row<'a> {
    dialect: &'a Dialect,
    line: &'a Line,
    /// Among the lines.
    place: usize,
    cells: Vec<&'a [u8]>,
    /// The cells up to the last that is not empty.
    filled: usize,
}

impl Top {
    /// `None` if there are no rows of numbers.
    pub fn find(dialect: &Dialect, lines: &[Line], header: Option<Header>) -> Parsed<Option<Self>> {
        let rows = rows(dialect, lines);
        let Some(first_figures) = first_figures(&rows) else { return Ok(None) };
        let (above, figures) = rows.split_at(first_figures);
        let (headers, first) = match names_among(above, figures, header)? {
            Some((at, names)) => {
                let units = Some(&rows[at + 1]).filter(|row| row.is_units());
                let first = at + 1 + usize::from(units.is_some());
                rows[first].refuse_as_second_header(&rows[at])?;
                let units = units.map(|row| row.texts(names.len()));
                (Vec::from_iter([names].into_iter().chain(units)), first)
            }
            None => {
                let is_data = |row: &Row| {
                    row.fits_the_columns() || (header == Some(Header::No) && row.is_full())
                };
                let mut first = above.iter().position(is_data).unwrap_or(first_figures);
                while first > 0
                    && header != Some(Header::Yes)
                    && rows[first - 1].is_short_row_above(&rows[first])
                {
                    first -= 1;
                }
                let comment = comment_above(dialect, &lines[..rows[first].place]);
                if is_header_at(&rows, first, header, comment.is_some())? {
                    (vec![rows[first].texts(dialect.width.max(rows[first].filled))], first + 1)
                } else {
                    (Vec::from_iter(comment.filter(|_| header != Some(Header::No))), first)
                }
            }
        };
        let title = rows[..first].iter().rfind(|row| row.filled > 0 && headers.is_empty());
        let title = title.map(|row| shortened(&row.line.text));
        Ok(rows.get(first).map(|row| Self { headers, title, first_row: row.place }))
    }
}

/// The first of the rows that has numbers and is no title.
fn first_figures(rows: &[Row]) -> Option<usize> {
    let has_figures = |row: &Row| row.has_data() && !row.is_title();
    // Instruments write settings such as `Rate,50` above the names.
    let mut worded = rows.iter().take_while(|row| matches!(row.first_word(), Some((0, _))));
    let names = worded.position(Row::could_be_names).unwrap_or(0);
    rows[names..].iter().position(has_figures).map(|at| names + at)
}

/// Whether the `first` row with numbers is the header, where no line above it names each column.
fn is_header_at(
    rows: &[Row],
    first: usize,
    header: Option<Header>,
    has_named_comment: bool,
) -> Parsed<bool> {
    let (row, line) = (&rows[first], rows[first].line.number);
    let words_above =
        rows[..first].last().filter(|above| above.line.number + 1 == line && above.filled > 1);
    match (header, row.is_header_of(&rows[first + 1..]), words_above) {
        (None, found, _) => found,
        (Some(Header::No), ..) => Ok(false),
        // It looks like data, so the flag may mean the line above.
        (Some(Header::Yes), Ok(false), _) if has_named_comment => Ok(false),
        (Some(Header::Yes), Ok(false), Some(above)) => Err(format!(
            "the header may be line {}, `{}`, or line {line}, `{}`, whose names don't line up with \
             the columns; put a blank line between them if it is the lower one, and otherwise pass \
             --header no",
            line + 1,
            shortened(&row.line.text),
            shortened(&above.line.text)
        )),
        (Some(Header::Yes), ..) => Ok(true),
    }
}

/// Where the rows start in another part of a folder, which may repeat the header of the `first`.
pub(super) fn start_of_part(
    dialect: &Dialect,
    source: &Source,
    first: &Source,
) -> Parsed<Option<Start>> {
    let lines = head::read(source, Some(dialect.separator))?;
    let rows = rows(dialect, &lines);
    let unnamed = vec![String::new(); dialect.width];
    let expected = dialect.headers.first().unwrap_or(&unnamed);
    // R's header lacks the name of its first column.
    let repeats = |row: &Row, names: &Vec<String>| {
        let own = row.texts(row.filled);
        *names == row.texts(names.len().max(row.filled))
            || (names[0].is_empty() && own == names[1..])
    };
    let is_header = |row: &Row| dialect.headers.first().is_some_and(|names| repeats(row, names));
    let end_of_titles =
        rows.iter().position(|row| is_header(row) || (row.has_data() && !row.is_title()));
    if let Some(at) = end_of_titles.filter(|at| is_header(&rows[*at])) {
        let count = rows[at..]
            .iter()
            .zip(&dialect.headers)
            .take_while(|(row, names)| repeats(row, names))
            .count();
        return Ok(rows.get(at + count).map(|row| Start::at(row.line)));
    }
    let is_title = |row: &&Row| {
        dialect.title.is_some() && !row.fits_the_columns() && (row.is_title() || !row.is_full())
    };
    let Some(row) = rows.iter().find(|row| !is_title(row)) else { return Ok(None) };
    let has_numeric_names = expected.iter().any(|name| is_number(name.as_bytes()));
    let found = if has_numeric_names || !(row.has_data() || row.fits_the_columns()) {
        row.texts(row.filled)
    } else if row.filled > dialect.width || row.cells.len() < dialect.width {
        vec![String::new(); row.filled]
    } else {
        match comment_above(dialect, &lines[..row.place]) {
            Some(names) if !dialect.headers.is_empty() && names != *expected => names,
            _ => return Ok(Some(Start::at(row.line))),
        }
    };
    Err(other_columns(&found, expected, first))
}

fn rows<'a>(dialect: &'a Dialect, lines: &'a [Line]) -> Vec<Row<'a>> {
    let row = |(place, line): (usize, &'a Line)| {
        let cells = all_cells(&line.text, dialect.separator);
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        Row { dialect, line, place, cells, filled }
    };
    lines.iter().enumerate().filter(|(_, line)| dialect.is_row(&line.text)).map(row).collect()
}

/// Which of the lines `above` the first `figures` names the columns, and those names.
fn names_among(
    above: &[Row],
    figures: &[Row],
    header: Option<Header>,
) -> Parsed<Option<(usize, Vec<String>)>> {
    if header == Some(Header::No) {
        return Ok(None);
    }
    let mut candidates = above.iter().enumerate().filter(|(_, row)| row.could_be_names());
    let is_as_wide = |(_, row): &(usize, &Row)| row.cells.len() == figures[0].cells.len();
    let found = match header {
        Some(_) => candidates.clone().rfind(|(_, row)| row.has_letters() && !row.is_units()),
        None => candidates.clone().find(is_as_wide),
    };
    if let Some((at, row)) = found.or_else(|| candidates.next_back()) {
        return Ok(Some((at, row.texts(row.filled))));
    }
    let Some(at) = above.iter().rposition(|row| !row.fits_the_columns()) else { return Ok(None) };
    let (row, words) = (&above[at], above[at].texts(above[at].filled));
    if row.dialect.width == 1 && row.line.number + 1 == figures[0].line.number && !row.has_data() {
        return Ok(Some((at, vec![words.join(" ")])));
    }
    let names = Vec::from_iter([String::new()].into_iter().chain(words));
    Ok(row.is_above_row_names(figures, header)?.then_some((at, names)))
}

/// As NumPy writes a header, perhaps after a word such as `Columns:`.
fn comment_above(dialect: &Dialect, lines: &[Line]) -> Option<Vec<String>> {
    let comment = lines.last()?.text.trim_ascii().strip_prefix(b"#")?;
    let names = crate::data::records::cells(
        comment.rsplit(|byte| *byte == b':').next()?,
        dialect.separator,
    );
    let fits = names.len() == dialect.width && !names.iter().any(|name| is_number(name));
    fits.then(|| names.iter().map(|name| String::from_utf8_lossy(name).into_owned()).collect())
}

impl Row<'_> {
    /// Cut or padded to so many.
    fn texts(&self, count: usize) -> Vec<String> {
        let text = |at: usize| {
            String::from_utf8_lossy(self.cells.get(at).copied().unwrap_or_default()).into_owned()
        };
        (0..count).map(text).collect()
    }

    /// Its cells in the columns that hold data.
    fn data_cells(&self) -> impl Iterator<Item = (usize, &[u8])> + Clone {
        let holds_data = |(column, _): &(usize, &[u8])| {
            self.dialect.contents.get(*column).is_some_and(|content| *content != Content::Text)
        };
        self.cells.iter().copied().enumerate().filter(holds_data)
    }

    fn is_value(&self, column: usize) -> bool {
        let is_truth = self.dialect.contents.get(column) == Some(&Content::Truths);
        let cell = self.cells[column];
        (is_number(cell) && !is_missing(cell)) || (is_truth && boolean(cell).is_some())
    }

    fn has_data(&self) -> bool {
        (0..self.filled).any(|column| self.is_value(column))
    }

    fn has_letters(&self) -> bool {
        self.line.text.iter().any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
    }

    fn is_full(&self) -> bool {
        self.filled >= self.dialect.width
    }

    /// Although it has a number in it, like `Year,2026`.
    fn is_title(&self) -> bool {
        let is_brief = (0..self.filled).filter(|column| self.is_value(*column)).count() == 1
            && !self.is_full();
        let is_prose = self.dialect.separator == BLANK && self.filled != self.dialect.width;
        // As a row does whose name has a blank in it.
        let numbers_at_end = self.cells.iter().rev().take_while(|cell| is_number(cell)).count();
        let ends_as_a_row = numbers_at_end > 1
            && numbers_at_end + 1 == self.dialect.width
            && self.dialect.contents[0] == Content::Text;
        !self.is_value(0) && (is_brief || is_prose) && !ends_as_a_row
    }

    /// It is like the `next` row as far as it goes, and so more likely a bad row than a title.
    fn is_short_row_above(&self, next: &Self) -> bool {
        let is_alike =
            |column: usize| column < next.filled && self.is_value(column) == next.is_value(column);
        self.line.number + 1 == next.line.number
            && self.has_data()
            && self.filled < next.filled
            && (0..self.filled).all(is_alike)
    }

    /// As a row does in which values are missing, or have failed.
    fn fits_the_columns(&self) -> bool {
        let is_absent = |cell| is_missing(cell) || is_failed_number(cell);
        self.filled > 0
            && self.cells.len() >= self.dialect.width
            && self.data_cells().all(|(column, cell)| self.is_value(column) || is_absent(cell))
    }

    fn could_be_names(&self) -> bool {
        let is_prose = self.dialect.separator == BLANK && self.filled > self.dialect.width;
        self.is_full() && !is_prose && !self.has_data() && !self.fits_the_columns()
    }

    /// Units for the columns of data, and no word that could name a row.
    fn is_units(&self) -> bool {
        let is_blank = |cell: &[u8]| cell.is_empty() || cell == b"-";
        self.data_cells().any(|(_, cell)| is_unit(cell))
            && self.cells.iter().all(|cell| is_unit(cell) || is_blank(cell))
    }

    fn refuse_as_second_header(&self, header: &Self) -> Parsed<()> {
        let Some((column, cell)) =
            self.first_word().filter(|_| self.could_be_names() && self.has_letters())
        else {
            return Ok(());
        };
        Err(format!(
            "line {}: in column {}, `{}` is not a number, so this line may be a bad row, or the header \
             below a title on line {}; if it is the header, pass --header yes, and if it holds units, put \
             a # before it",
            self.line.number + 1,
            column + 1,
            shortened(cell),
            header.line.number + 1,
        ))
    }

    /// The first cell that is text where data is expected.
    fn first_word(&self) -> Option<(usize, &[u8])> {
        self.data_cells().find(|(column, cell)| !self.is_value(*column) && !is_missing(cell))
    }

    /// For a first row that has numbers in it.
    fn is_header_of(&self, later: &[Self]) -> Parsed<bool> {
        let later = Vec::from_iter(later.iter().map(|row| &row.cells[..row.filled]));
        let cells = &self.cells[..self.filled];
        // pandas, with columns that have no names.
        let indexes =
            cells.iter().take_while(|cell| is_index_name(&String::from_utf8_lossy(cell))).count();
        let are_indexed = later.iter().all(|row| row.first().is_some_and(|cell| !cell.is_empty()));
        if indexes > 0 && !later.is_empty() && are_indexed && counts_from_zero(&cells[indexes..]) {
            return Ok(true);
        }
        let line = self.line.number + 1;
        let doubt = match self.first_word().filter(|_| !later.is_empty()) {
            Some((column, cell)) => {
                format!(
                    "line {line}: in column {}, `{}` is not a number, so this line may be a header",
                    column + 1,
                    shortened(cell)
                )
            }
            None if is_like_a_header(cells, &later) => {
                format!("line {line}, `{}`, may be a header of numbers", shortened(&self.line.text))
            }
            None => return Ok(false),
        };
        Err(format!("{doubt} or the first row; say which, with --header yes or --header no"))
    }

    /// Whether a line that is one cell short is R's header, and no title.
    fn is_above_row_names(&self, rows: &[Self], header: Option<Header>) -> Parsed<bool> {
        let Dialect { separator, width, contents, .. } = self.dialect;
        if self.filled + 1 != *width || self.cells.len() != self.filled || self.has_data() {
            return Ok(false);
        }
        let numbers = Vec::from_iter(rows.iter().map(|row| whole(row.cells[0])));
        let are_distinct = numbers.iter().flatten().collect::<HashSet<_>>().len() == rows.len();
        let are_counted = rows.len() > 1 && numbers[0] <= Some(1) && numbers.is_sorted();
        let is_prose = *separator != BLANK && self.cells.iter().any(|name| name.contains(&b' '));
        if rows.iter().all(|row| row.line.text.starts_with(b"\"")) {
            Ok(true)
        } else if is_prose || !are_distinct {
            Ok(!is_prose && contents[0] == Content::Text)
        } else if are_counted || header == Some(Header::Yes) {
            Ok(true)
        } else if self.filled == 1 {
            Ok(false)
        } else {
            Err(format!(
                "line {}, `{}`, may be a title, or the header of all columns but a first one of row \
                 names; say which, with --header no or --header yes",
                self.line.number + 1,
                shortened(&self.line.text)
            ))
        }
    }
}
