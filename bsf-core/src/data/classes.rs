//! The two labels of a classifier's data, however they are spelt.

use super::Parsed;
use super::numbers::{is_missing, lenient, shortened};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// The distinct labels so far. Three are one too many, and it keeps the least three, which don't
/// depend on who read which rows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Labels(BTreeSet<String>);

/// The one that is read as 0, and the one that is read as 1.
pub(super) type Classes = [String; 2];

/// So that `1`, `'1'` and `+1.0` are one label. `None` for a missing value, though `none` and `-`
/// are fair labels.
pub(super) fn label_of(cell: &[u8]) -> Option<String> {
    let cell = cell.strip_prefix(b"'").and_then(|cell| cell.strip_suffix(b"'")).unwrap_or(cell);
    let is_absent = is_missing(cell) && cell != b"-" && !cell.eq_ignore_ascii_case(b"none");
    (!is_absent).then(|| {
        lenient(cell).map_or_else(|| String::from_utf8_lossy(cell).into_owned(), label_of_number)
    })
}

pub(super) fn label_of_number(number: f64) -> String {
    (number + 0.0).to_string()
}

impl Labels {
    pub fn add(&mut self, label: String) {
        self.0.insert(label);
        if self.0.len() > 3 {
            self.0.pop_last();
        }
    }

    pub fn join(&mut self, other: Self) {
        other.0.into_iter().for_each(|label| self.add(label));
    }

    pub fn classes(all: impl IntoIterator<Item = Self>) -> Parsed<Classes> {
        let labels =
            Vec::from_iter(BTreeSet::from_iter(all.into_iter().flat_map(|labels| labels.0)));
        let mut classes = Classes::try_from(labels).map_err(|labels| {
            let shown = Vec::from_iter(
                labels.iter().take(3).map(|label| format!("`{}`", shortened(label.as_bytes()))),
            );
            format!(
                "its last column must hold two labels, and holds {}",
                if shown.is_empty() { "none".into() } else { shown.join(", ") }
            )
        })?;
        let rank = |label: &String| {
            (label.parse::<f64>().ok(), ["yes", "true"].contains(&&*label.to_lowercase()))
        };
        if rank(&classes[0]) > rank(&classes[1]) {
            classes.reverse();
        }
        Ok(classes)
    }
}
