//! Which columns of a table an example takes.

use crate::Result;
use bsf_core::data::{Format, Table};
use std::path::Path;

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
            "in {table}, it is ambiguous which of its {} columns are {}; choose them with --columns, in that order",
            table.width(),
            names.join(", ")
        )),
    }
}

/// The chosen columns of a table, if one is given.
pub fn open(path: Option<&Path>, format: Format, choices: &[String]) -> Result<Option<Table>> {
    match path {
        Some(path) => chosen(&format.open(path)?, choices).map(Some),
        None if choices.is_empty() => Ok(None),
        None => Err("--columns needs a file to choose from".into()),
    }
}

/// All the rows of a file of centres for `points`, which must be so many if that is given.
pub fn starting_points(
    path: &Path,
    format: Format,
    points: Option<&Table>,
    choices: &[String],
    (count, dimensions): (Option<usize>, usize),
) -> Result<Vec<Vec<f64>>> {
    let read = |format: Format| {
        // By the points' column names; or just those columns, as --out writes them; or whole rows.
        let all = format.open(path)?;
        let names = points.and_then(Table::names);
        let is_a_centre = |header: &Vec<&str>| {
            Some(header) != names.as_ref() && header.iter().all(|name| name.parse::<f64>().is_ok())
        };
        let table = match (all.names(), &names) {
            (Some(header), _) if is_a_centre(&header) => {
                return Err(format!(
                    "the first row of {} is a centre, and no header",
                    path.display()
                ));
            }
            (Some(_), Some(names)) if all.width() == dimensions || all.select(names).is_ok() => {
                expected(&all, names)?
            }
            _ if all.width() == dimensions => all,
            _ => chosen(&all, choices)?,
        };
        let count = count.unwrap_or(table.len());
        if (table.len(), table.width()) != (count, dimensions) {
            return Err(format!(
                "{} must have {count} rows of {dimensions} numbers",
                path.display()
            ));
        }
        Ok(table.rows(0..table.len(), <[f64]>::to_vec)?)
    };
    // What --out writes need not be in the format of the points.
    read(format).or_else(|cause| read(Format::default()).map_err(|_| cause))
}
