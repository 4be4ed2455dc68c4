//! The memory that a problem takes, whatever the number of workers.

use super::PassCost;
use crate::schedule::Weights;
use std::ops::Range;

/// Stretches whose sizes differ by less are taken to be alike.
const ALIKE: f64 = 1.1;

/// Bytes.
#[derive(Clone, Default)]
pub(crate) struct Footprint {
    /// Of all the lists, with their values, while the run iterates.
    pub kept: f64,
    /// The same at their most, which may be while they are loaded.
    pub peak: f64,
    /// What several ranks hold besides, as the letters of a `send` or a transposition.
    pub in_transit: f64,
    /// What every rank holds for itself.
    pub a_rank: f64,
    /// What a call of `load` holds while it runs, however little it returns: a whole file, say.
    pub a_load: f64,
    /// Of an element, in any unit, in each of some equal stretches of the list. It may be empty.
    pub sizes: Vec<f64>,
}

impl Footprint {
    pub fn of(bytes: f64) -> Self {
        Self { kept: bytes, peak: bytes, ..Self::default() }
    }

    pub fn plus(self, bytes: f64) -> Self {
        Self { kept: self.kept + bytes, peak: self.peak + bytes, ..self }
    }

    /// For lists that are `growth` times as large.
    pub fn times(&self, growth: f64) -> Self {
        let [kept, peak, in_transit, a_load] =
            [self.kept, self.peak, self.in_transit, self.a_load].map(|b| b * growth);
        Self { kept, peak, in_transit, a_load, ..self.clone() }
    }

    /// The part that is with the fullest of some `shares` of a pass's list. Heavier elements may be
    /// larger, or only slower.
    pub fn fullest_part(&self, pass: &PassCost, shares: &[Range<usize>]) -> f64 {
        let [least, most] =
            [f64::min, f64::max].map(|keep| self.sizes.iter().copied().reduce(keep));
        let sizes = match most > least.map(|least| ALIKE * least) {
            true => Weights::stepwise(self.sizes.len(), &self.sizes).stretched(pass.len()),
            false => Weights::even(0..pass.len()),
        };
        let part = |share| {
            pass.part_of(share).max(sizes.relative(share) * share.len() as f64 / pass.len() as f64)
        };
        shares.iter().map(part).fold(0.0, f64::max)
    }
}
