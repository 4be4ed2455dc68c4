//! The memory that a problem takes, whatever the number of workers.

use super::PassCost;
use std::ops::Range;

/// Bytes.
#[derive(Clone)]
pub(crate) struct Footprint {
    /// Of all the lists, with their values, while the run iterates.
    pub kept: f64,
}

impl Footprint {
    pub fn of(bytes: f64) -> Self {
        Self { kept: bytes }
    }

    /// For lists that are `growth` times as large.
    pub fn times(&self, growth: f64) -> Self {
        Self { kept: self.kept * growth }
    }

    /// The part that is with some elements of a pass. Heavier ones may be larger, or only slower.
    pub fn part_in(&self, pass: &PassCost, share: &Range<usize>) -> f64 {
        share.len() as f64 / pass.len() as f64 * pass.weights.relative(share).max(1.0)
    }
}
