//! What the examples share, so that each of them can be about its algorithm: generated
//! problems and a little linear algebra.

pub mod centers;
pub mod cholesky;
pub mod columns;
#[cfg(doctest)]
#[path = "../../tests/docs.rs"]
mod docs;
pub mod samples;
pub mod sparse;
pub mod stall;
pub mod swamping;
pub mod system;
pub mod trajectory;
pub mod vector;

/// Every error here is a sentence for the user.
pub type Result<T> = std::result::Result<T, String>;

/// A pseudo-random number in `-1.0..1.0` that depends on its arguments alone, so that every
/// worker generates the same list however it is cut. Stored checkpoints rest on these very numbers;
/// for a method of your own, the manual's recipes use the crate `rand`.
pub fn noise(element: usize, component: usize) -> f64 {
    // The mixing function of SplitMix64.
    let mut bits = ((element as u64) << 24 ^ component as u64)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// Refuses a flag that is zero, negative, infinite or NaN.
pub fn require_positive(flag: &str, value: f64) -> Result<()> {
    match value.is_finite() && value > 0.0 {
        true => Ok(()),
        false => Err(format!("--{flag} is {value}, and must be a positive number")),
    }
}

/// Finds out before the run, and not after it, that `--out` can't be written. It begins to write and
/// gives up, which leaves any earlier file as it is. A pipe is not tried, since its reader would leave.
pub fn require_writable(out: Option<&std::path::Path>) -> Result<()> {
    use std::io::ErrorKind::Interrupted;
    let Some(path) = out.filter(|path| !path.exists() || path.is_file() || path.is_dir()) else {
        return Ok(());
    };
    match bsf_core::write_atomically(path, |_| Err(Interrupted.into())) {
        Err(cause) if cause.kind() != Interrupted => {
            Err(format!("can't write {}: {cause}", path.display()))
        }
        _ => Ok(()),
    }
}

/// With so many decimals, or with an exponent where those would show too little or too much.
pub fn shown(value: f64, decimals: usize) -> String {
    if value == 0.0 || (1e-3..1e12).contains(&value.abs()) {
        return format!("{value:.decimals$}");
    }
    let rounded: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    format!("{rounded:e}")
}

/// One row of a CSV file, with every digit.
pub fn csv_row(values: &[f64]) -> String {
    Vec::from_iter(values.iter().map(|value| format!("{value:?}"))).join(",")
}
