//! Numbers as people, spreadsheets and Fortran write them.

use crate::Result;

/// Parses the numbers of one file, and keeps track of its decimal mark so as never to guess it.
#[derive(Default)]
pub struct Numbers {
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

    /// A finite number, or why `text` is none.
    pub fn parse(&mut self, text: &str) -> Result<f64> {
        let value =
            lenient(text).ok_or_else(|| format!("`{}` is not a number", shortened(text)))?;
        if !value.is_finite() {
            return Err(format!("`{}` is not a finite number", shortened(text)));
        }
        if let Some((whole, fraction)) = text.split_once(',') {
            let whole = whole.trim_start_matches(['-', '+', '−']);
            let could_be_thousands =
                fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            self.comma_is_decimal |= !could_be_thousands;
            self.comma.get_or_insert_with(|| text.to_owned());
        } else if self.point.is_none() && text.contains('.') {
            self.point = Some(text.to_owned());
        }
        match (&self.comma, &self.point) {
            (Some(comma), Some(point)) => Err(format!(
                "the file has both `{comma}` and `{point}`, so its decimal mark is ambiguous; \
                 use one, and no thousands separators"
            )),
            _ => Ok(value),
        }
    }

    /// Called at the end of the file, when no later number can settle what a comma means.
    pub fn finish(&self) -> Result<()> {
        match &self.comma {
            Some(comma) if !self.comma_is_decimal => Err(format!(
                "`{comma}` is ambiguous: its comma may be a decimal mark or a thousands \
                 separator; write numbers with a point"
            )),
            _ => Ok(()),
        }
    }
}

/// Whether `text` is meant as a number, even if it is one that is refused, such as NaN.
pub(crate) fn is_number(text: &str) -> bool {
    lenient(text).is_some()
}

fn lenient(text: &str) -> Option<f64> {
    let respelt = || text.replace(['d', 'D'], "e").replace(',', ".").replace('−', "-");
    text.parse().or_else(|_| respelt().parse()).ok()
}

pub(crate) fn shortened(text: &str) -> String {
    text.chars().take(40).flat_map(char::escape_debug).collect()
}
