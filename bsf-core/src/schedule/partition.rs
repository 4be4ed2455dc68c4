//! Which elements each place in the list order holds.

use super::{Grouping, Layout, Weights, tree};
use std::ops::Range;

/// Contiguous, non-empty shares in rank order. Ranks beyond the last share sit the run out.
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

    pub fn share(&self, rank: usize) -> Option<Range<usize>> {
        let index = rank.checked_sub(self.first_holder)?;
        Some(*self.bounds.get(index)?..*self.bounds.get(index + 1)?)
    }

    /// In list order. Replies are folded in this order, and the state is sent in the reverse.
    pub fn children(&self, rank: usize) -> impl DoubleEndedIterator<Item = usize> + use<> {
        tree::children(rank, self.ranks())
    }

    /// The elements behind each message that a worker sends its parent.
    pub fn replies(&self, worker: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let ranks = tree::subtree(worker, self.ranks());
        let bound = |rank: usize| self.bounds[rank - self.first_holder];
        self.grouping.spans(bound(ranks.start)..bound(ranks.end))
    }
}
