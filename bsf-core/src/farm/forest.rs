//! Partials of adjacent spans, folded as far as the grouping allows.

use crate::algorithm::{Job, hooks};
use crate::schedule::Grouping;
use std::ops::Range;

/// A span of the list and its partial, if `filter_map` left one.
pub(super) type Tree<P> = (Range<usize>, Option<P>);

/// Holds one tree, or under `--reproducible` a logarithmic number, in list order.
pub(super) struct Forest<A: Job<J>, const J: usize>(Vec<Tree<A::Partial>>);

impl<A: Job<J>, const J: usize> Forest<A, J> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// `span` starts where the last one ended.
    pub fn push(&mut self, grouping: Grouping, (mut span, mut partial): Tree<A::Partial>) {
        while let Some((left_span, left)) = self.0.pop_if(|(left, _)| grouping.joins(left, &span)) {
            span.start = left_span.start;
            partial = hooks::merge::<A, J>(left, partial);
        }
        self.0.push((span, partial));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Tree<A::Partial>> {
        self.0.drain(..)
    }

    /// Folds what is left, from the left.
    pub fn total(&mut self) -> Option<A::Partial> {
        self.drain().filter_map(|(_, partial)| partial).reduce(hooks::fold::<A, J>)
    }
}
