//! Finds rows so large that they swamp the residual, as boundary rows with a diagonal of 10³⁰ do.
//! A solver then measures each row's residual against that row's own size.

/// Of some rows: the greatest size, one over the least, and the greatest of those that are nearly
/// all diagonal. They fold by `fold::maximum`.
pub type Sizes = [f64; 3];

/// A row counts as a penalty if its diagonal is so many times the rest of it, and the least row.
const PENALTY: f64 = 1e3;
/// Rows that are so far apart swamp each other whatever they are.
const FAR_APART: f64 = 1e8;

/// `size` is the sum of the magnitudes of its entries.
pub fn of_row(diagonal: f64, size: f64) -> Sizes {
    let is_penalty = diagonal.abs() > PENALTY * (size - diagonal.abs());
    [size, if size > 0.0 { size.recip() } else { 0.0 }, if is_penalty { size } else { 0.0 }]
}

/// Of all the rows.
pub fn is_swamped([greatest, per_least, greatest_penalty]: Sizes) -> bool {
    greatest * per_least > FAR_APART || greatest_penalty * per_least > PENALTY
}
