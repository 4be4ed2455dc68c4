//! Where the list is cut into shares.

use super::{Grouping, Layout, Weights};
use std::ops::Range;

/// Contiguous, non-empty shares. There may be fewer than ranks.
pub(crate) struct Partition {
    /// Share `i` is `bounds[i]..bounds[i + 1]`.
    bounds: Vec<usize>,
    first_holder: usize,
    grouping: Grouping,
}

impl Partition {
    /// `weights` cover the whole list.
    pub fn new(weights: &Weights, ranks: usize, layout: Layout) -> Self {
        let list = weights.range();
        let unit = layout.grouping(list.end).unit();
        let bounds = weights.cut(list, ranks - layout.first_holder(ranks), unit);
        Self::from_bounds(bounds, ranks, layout)
    }

    pub fn from_bounds(bounds: Vec<usize>, ranks: usize, layout: Layout) -> Self {
        let grouping = layout.grouping(bounds[bounds.len() - 1]);
        Self { bounds, first_holder: layout.first_holder(ranks), grouping }
    }

    pub fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    pub fn grouping(&self) -> Grouping {
        self.grouping
    }

    /// How many ranks take part, the master included.
    pub fn ranks(&self) -> usize {
        self.first_holder + self.bounds.len() - 1
    }

    /// One for each rank that takes part. The first is empty if the master does no work.
    pub(super) fn shares(&self) -> impl Iterator<Item = Range<usize>> {
        let shares = self.bounds.windows(2).map(|bounds| bounds[0]..bounds[1]);
        std::iter::repeat_n(0..0, self.first_holder).chain(shares)
    }
}
