//! Reads the values of the built-in flags.

use crate::cost::MOST_WORKERS;
use crate::units::size;
use std::num::{NonZeroU32, NonZeroUsize};
use std::time::Duration;

pub(super) fn whole_number(text: &str) -> Result<u64, String> {
    text.parse().map_err(|cause: std::num::ParseIntError| cause.to_string())
}

pub(super) fn worker_count(text: &str) -> Result<usize, String> {
    match usize::try_from(whole_number(text)?) {
        Ok(workers @ 1..=MOST_WORKERS) => Ok(workers),
        _ => Err(format!("{text} is not in 1..={MOST_WORKERS}")),
    }
}

pub(super) fn count(text: &str) -> Result<NonZeroUsize, String> {
    text.parse().map_err(|_| "expected a whole number, 1 or more".into())
}

pub(super) fn modest_count(text: &str) -> Result<NonZeroUsize, String> {
    count(text)
        .ok()
        .filter(|count| count.get() <= 4096)
        .ok_or_else(|| "expected a whole number from 1 to 4096".into())
}

pub(super) fn node_count(text: &str) -> Result<NonZeroUsize, String> {
    let nodes = count(text).ok().filter(|nodes| nodes.get() <= MOST_WORKERS);
    nodes.ok_or(format!("expected a whole number from 1 to {MOST_WORKERS}"))
}

pub(super) fn iterations(text: &str) -> Result<u64, String> {
    length(text).map(|count| count as u64)
}

/// A field and at least two values of it, which come back in rising order.
pub(super) fn sizes(text: &str) -> Result<(String, Vec<f64>), String> {
    let mistake =
        || "expected a field and two or more positive values, as in n=32,48,64".to_owned();
    let (field, list) = text.split_once('=').ok_or_else(mistake)?;
    let size =
        |text: &str| text.trim().parse().ok().filter(|size: &f64| size.is_finite() && *size > 0.0);
    let sizes = list.split(',').map(size).collect::<Option<_>>().map(crate::sort::distinct);
    Ok((field.to_owned(), sizes.filter(|sizes| sizes.len() > 1).ok_or_else(mistake)?))
}

pub(super) fn efficiency(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let fraction = number.parse().ok().map(|number: f64| number / whole);
    fraction
        .filter(|fraction| (0.0..=1.0).contains(fraction))
        .ok_or_else(|| "expected 0 to 1, such as 0.75 or 75%".into())
}

pub(super) fn memory(text: &str) -> Result<f64, String> {
    // A bare number is megabytes to Slurm and gigabytes to most people.
    let bytes = size::with_unit(text).filter(|bytes| *bytes > 0.0);
    bytes.ok_or_else(|| "write it with its unit, like 256GB or 192GiB".into())
}

pub(super) fn memory_or_megabytes(text: &str) -> Result<f64, String> {
    match text.parse::<NonZeroU32>() {
        Ok(megabytes) => Ok(1e6 * f64::from(megabytes.get())),
        Err(_) => memory(text),
    }
}

pub(super) fn bandwidth(text: &str) -> Result<f64, String> {
    memory(text.strip_suffix("/s").unwrap_or(text))
}

pub(super) fn job_time(text: &str) -> Result<Duration, String> {
    let time = duration(text)?;
    if time.is_zero() { Err("a job needs some time".into()) } else { Ok(time) }
}

pub(super) fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text)
        .map_err(|cause| format!("{cause}; write it like 50ms, 30s or 2h"))
}

pub(super) fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0);
    seconds.map(f64::abs).ok_or_else(|| "expected seconds that are finite and not negative".into())
}

pub(super) fn length(text: &str) -> Result<f64, String> {
    let len = text.parse().ok().filter(|len: &f64| *len >= 1.0 && len.fract() == 0.0);
    len.ok_or_else(|| "expected a whole number, 1 or more".into())
}
