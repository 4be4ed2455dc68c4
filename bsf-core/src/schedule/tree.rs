//! The binomial tree that carries the state down and the partials up, rooted at rank 0.
//!
//! Each subtree is a run of consecutive ranks, so folding upwards keeps list order.

use std::ops::Range;

pub(crate) fn parent(rank: usize) -> usize {
    rank & (rank - 1)
}

pub(crate) fn subtree(rank: usize, ranks: usize) -> Range<usize> {
    match rank {
        0 => 0..ranks,
        _ => rank..ranks.min(rank + (1 << rank.trailing_zeros())),
    }
}

/// From the smallest subtree to the largest.
pub(crate) fn children(rank: usize, ranks: usize) -> impl DoubleEndedIterator<Item = usize> {
    let levels = subtree(rank, ranks).len().next_power_of_two().ilog2();
    (0..levels).map(move |level| rank + (1 << level))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Appends the ranks in the order their partials are folded, and gives the rounds it takes.
    fn fold_order(rank: usize, ranks: usize, order: &mut Vec<usize>) -> u32 {
        order.push(rank);
        children(rank, ranks).fold(0, |busy_until, child| {
            assert_eq!(parent(child), rank);
            busy_until.max(fold_order(child, ranks, order)) + 1
        })
    }

    #[test]
    fn every_rank_is_folded_once_in_order_in_logarithmic_time() {
        for ranks in 1..300_usize {
            let mut order = Vec::new();
            let rounds = fold_order(0, ranks, &mut order);
            assert_eq!(order, Vec::from_iter(0..ranks));
            assert_eq!(rounds, ranks.next_power_of_two().ilog2());
        }
    }
}
