//! Which columns of a table an example takes.

use crate::Result;
use bsf_core::data::Table;

/// `--columns`: none for all of them, a count of leading ones, or names, numbers and ranges.
pub fn chosen(table: &Table, choices: &[String]) -> Result<Table> {
    match (choices, choices.first().and_then(|count| count.parse().ok())) {
        ([], _) => Ok(table.clone()),
        ([_], Some(count)) if (1..=table.width()).contains(&count) => Ok(table.leading(count)),
        ([_], Some(count)) => Err(format!("--columns asks for {count} columns of {table}")),
        _ => Ok(table.select(choices)?),
    }
}

/// These, by name if a header has them. Otherwise the table must have just these, in order.
pub fn expected(table: &Table, names: &[&str]) -> Result<Table> {
    let header = table.names().unwrap_or_default();
    let is_in_place = |(place, name): (usize, &&str)| {
        table
            .select(&[name])
            .ok()
            .is_none_or(|found| found.names().unwrap_or_default().first() == header.get(place))
    };
    match table.select(names) {
        Ok(named) => Ok(named),
        Err(_) if table.width() == names.len() && names.iter().enumerate().all(is_in_place) => {
            Ok(table.clone())
        }
        Err(_) => Err(format!(
            "in {table}, it is ambiguous which of its {} columns are {}; give just those, in that order, or a header with those names",
            table.width(),
            names.join(", ")
        )),
    }
}
