//! The attributes of a dataset or a group, in whichever type their writer chose.

use hdf5::Location;
use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};

/// No convention has a longer word.
const LONGEST_TEXT: usize = 128;

pub(super) fn has(location: &Location, name: &str) -> bool {
    location.attr(name).is_ok()
}

pub(super) fn text(location: &Location, name: &str) -> Option<String> {
    let found = location.attr(name).ok()?;
    let bytes = None
        .or_else(|| {
            Some(found.read_raw::<FixedAscii<LONGEST_TEXT>>().ok()?.first()?.as_bytes().to_vec())
        })
        .or_else(|| {
            Some(found.read_raw::<FixedUnicode<LONGEST_TEXT>>().ok()?.first()?.as_bytes().to_vec())
        })
        .or_else(|| Some(found.read_raw::<VarLenUnicode>().ok()?.first()?.as_bytes().to_vec()))
        .or_else(|| Some(found.read_raw::<VarLenAscii>().ok()?.first()?.as_bytes().to_vec()))?;
    Some(String::from_utf8_lossy(&bytes).trim().to_owned())
}

/// None if there is no such attribute. One that can't be read is never passed over.
pub(super) fn numbers(location: &Location, name: &str) -> Result<Vec<f64>, String> {
    let Ok(found) = location.attr(name) else { return Ok(Vec::new()) };
    let written_out = || text(location, name)?.parse().ok().map(|number| vec![number]);
    found.read_raw().ok().or_else(written_out).ok_or(format!("has a `{name}` that is no number"))
}
