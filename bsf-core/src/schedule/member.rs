//! All that a pattern knows of the ranks.

use std::ops::Range;

/// A rank, and the stretch of the list that it answers for.
#[derive(Clone)]
pub(super) struct Member {
    pub rank: usize,
    pub host: usize,
    /// Empty for a master that does no work.
    pub share: Range<usize>,
}

/// What consecutive members answer for.
pub(super) fn span(members: &[Member]) -> Range<usize> {
    members[0].share.start..members[members.len() - 1].share.end
}

/// Cuts `items` into `count` even stretches. The first `idle` of them, a master without a share,
/// do not count, so that the folds are the same when it stands in for its neighbour.
pub(super) fn stretches<T>(items: &[T], idle: usize, count: usize) -> impl Iterator<Item = &[T]> {
    let end = move |stretch: usize| idle + (items.len() - idle) * stretch / count;
    (0..count)
        .map(move |stretch| &items[if stretch == 0 { 0 } else { end(stretch) }..end(stretch + 1)])
}
