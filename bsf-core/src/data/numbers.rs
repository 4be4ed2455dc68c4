//! Numbers as people, spreadsheets and Fortran write them.

use super::Parsed;
use serde::{Deserialize, Serialize};

/// Parses the numbers of one file, and keeps track of its decimal mark so as never to guess it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Numbers {
    point: Option<String>,
    comma: Option<String>,
    comma_is_decimal: bool,
}

impl Numbers {
    /// `comma_is_decimal` says that a comma can't be a thousands separator, as in a file whose
    /// columns are separated by semicolons.
    pub fn new(comma_is_decimal: bool) -> Self {
        Self { comma_is_decimal, ..Self::default() }
    }

    /// A finite number, or why `cell` is none.
    pub fn parse(&mut self, cell: &[u8]) -> Parsed<f64> {
        let value =
            lenient(cell).ok_or_else(|| format!("`{}` is not a number", shortened(cell)))?;
        if !value.is_finite() {
            return Err(format!("`{}` is not a finite number", shortened(cell)));
        }
        if cell.contains(&b',') {
            self.comma_is_decimal |= !could_be_thousands(cell, ',');
            self.comma.get_or_insert_with(|| shortened(cell));
        } else if self.point.is_none() && cell.contains(&b'.') {
            self.point = Some(shortened(cell));
        }
        match (&self.comma, &self.point) {
            (Some(comma), Some(point)) => Err(format!(
                "the file has both `{comma}` and `{point}`, so its decimal mark is ambiguous; \
                 use one, and no thousands separators"
            )),
            _ => Ok(value),
        }
    }

    /// Called when no later number can settle what a comma means.
    pub fn finish(&self) -> Parsed<()> {
        match &self.comma {
            Some(comma) if !self.comma_is_decimal => Err(format!(
                "`{comma}` is ambiguous: its comma may be a decimal mark or a thousands \
                 separator; write numbers with a point"
            )),
            _ => Ok(()),
        }
    }

    pub fn has_commas(&self) -> bool {
        self.comma.is_some()
    }

    /// Whether a number with a point can be taken as it is, and tells nothing new.
    pub fn has_points(&self) -> bool {
        self.point.is_some()
    }
}

fn could_be_thousands(cell: &[u8], mark: char) -> bool {
    String::from_utf8_lossy(cell).split_once(mark).is_some_and(|(whole, fraction)| {
        let whole = whole.trim_start_matches(['-', '+', '−']);
        fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

/// Even one that is refused, such as NaN.
pub(super) fn lenient(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell).ok().or_else(|| {
        let text = std::str::from_utf8(cell).ok().filter(|text| !text.ends_with(','))?;
        text.replace(['d', 'D'], "e").replace(',', ".").replace('−', "-").parse().ok()
    })
}

pub(super) fn is_number(cell: &[u8]) -> bool {
    lenient(cell).is_some()
}

pub(super) fn shortened(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(&cell[..cell.len().min(160)]);
    text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
