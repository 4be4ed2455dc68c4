//! Parses the wanted cells of a row: quickly if all are plain numbers, and otherwise by a way that
//! knows every form of cell and words every error.

use super::Text;
use crate::data::Parsed;
use crate::data::classes::label_of;
use crate::data::decimal::Unread;
use crate::data::numbers::{leading_quotient, shortened};
use crate::data::records::{BLANK, all_cells, separates};
use crate::data::stored::Wanted;

/// A file that has text in its rows has it in most, so the quick way is not tried for long.
const MOST_MISSES: u32 = 8;

pub(super) struct RowParser<'a> {
    text: &'a Text,
    separator: u8,
    wanted: Wanted<'a>,
    last_wanted: usize,
    /// Every cell of a row of plain numbers.
    all: Vec<f64>,
    divisors: Vec<f64>,
    chosen: Vec<f64>,
    takes_all: bool,
    misses: u32,
}

impl<'a> RowParser<'a> {
    pub fn new(text: &'a Text, wanted: Wanted<'a>) -> Self {
        let width = text.dialect.width;
        Self {
            text,
            separator: text.dialect.separator,
            wanted,
            last_wanted: wanted.columns.iter().copied().max().unwrap_or(0),
            all: vec![0.0; width],
            divisors: vec![1.0; width],
            chosen: vec![0.0; wanted.columns.len()],
            takes_all: wanted.columns.iter().copied().eq(0..width),
            misses: if wanted.positive.is_none() && text.numbers.are_plain() {
                0
            } else {
                u32::MAX
            },
        }
    }

    #[inline]
    pub fn parse(&mut self, record: &[u8], line: u64) -> Parsed<&[f64]> {
        if self.misses > MOST_MISSES || self.parse_plain(record).is_none() {
            self.misses = self.misses.saturating_add(1);
            return self.parse_any(record, line);
        }
        self.misses = 0;
        if self.takes_all {
            return Ok(&self.all);
        }
        self.chosen
            .iter_mut()
            .zip(self.wanted.columns)
            .for_each(|(value, column)| *value = self.all[*column]);
        Ok(&self.chosen)
    }

    /// Finds each cell's end by parsing it. `None` leaves the row to [`Self::parse_any`].
    #[inline]
    fn parse_plain(&mut self, mut rest: &[u8]) -> Option<()> {
        for (value, divisor) in self.all.iter_mut().zip(&mut self.divisors) {
            while let [BLANK, after @ ..] = rest {
                rest = after;
            }
            let len;
            ([*value, *divisor], len) = leading_quotient(rest)?;
            rest = match &rest[len..] {
                [] => &[],
                [next, after @ ..] if separates(*next, self.separator) => after,
                _ => return None,
            };
        }
        self.all.iter_mut().zip(&self.divisors).for_each(|(value, divisor)| *value /= divisor);
        rest.is_empty().then_some(())
    }

    fn parse_any(&mut self, record: &[u8], line: u64) -> Parsed<&[f64]> {
        let (Text { dialect, numbers, index, .. }, Wanted { columns, positive, keeps_missing }) =
            (self.text, self.wanted);
        let row = all_cells(record, self.separator);
        let on_line = |cause: String| {
            let cells =
                row.iter().map(|cell| cell.strip_prefix("\u{feff}".as_bytes()).unwrap_or(cell));
            if dialect
                .headers
                .first()
                .is_some_and(|names| cells.eq(names.iter().map(String::as_bytes)))
            {
                return format!(
                    "line {line} repeats the header, as where files have been joined; remove it, or put the files in a folder"
                );
            }
            let may_be_header = line == index.marks[0].lines + 1 && dialect.headers.is_empty();
            format!(
                "line {line}: {cause}{}",
                if may_be_header { "; if this line is a header, pass --header yes" } else { "" }
            )
        };
        if !dialect.allows(&row, self.last_wanted) {
            return Err(on_line(format!(
                "expected {} values, and found {}",
                dialect.width,
                row.len()
            )));
        }
        for (value, &column) in self.chosen.iter_mut().zip(columns) {
            let cell = row[column];
            let parsed = match positive.filter(|(labelled, _)| *labelled == column) {
                Some((_, positive)) => {
                    label_of(cell).map(|label| f64::from(label == positive)).ok_or(Unread::Missing)
                }
                None => numbers.parse(cell),
            };
            let in_column =
                |cause: String| Err(on_line(format!("in column {}, {cause}", column + 1)));
            *value = match parsed {
                Ok(value) => value,
                Err(Unread::Missing) if keeps_missing => f64::NAN,
                Err(Unread::Missing) if cell.is_empty() => {
                    return in_column("the value is missing".into());
                }
                Err(Unread::Missing) => {
                    return in_column(format!(
                        "`{}` is not a number, but a missing value",
                        shortened(cell)
                    ));
                }
                Err(Unread::Bad(cause)) => return in_column(cause),
                Err(Unread::Doubtful(cause)) => return Err(cause),
            };
        }
        Ok(&self.chosen)
    }
}
