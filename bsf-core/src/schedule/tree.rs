//! The binomial tree, which carries whole messages. Each subtree is a run of consecutive members,
//! so folding upwards keeps list order.

use super::member::{Member, span};
use super::step::WHOLE;
use super::transfers::Transfers;

/// Folds everything at the first member, in ⌈log₂ n⌉ levels from `level`.
pub(super) fn reduce(members: &[Member], level: usize, transfers: &mut Transfers) {
    for height in 0..depth(members.len()) {
        for subtree in members.chunks(2 << height) {
            if let Some(right @ [child, ..]) = subtree.get(1 << height..) {
                transfers.add(level + height, child.rank, subtree[0].rank, span(right), WHOLE);
            }
        }
    }
}

pub(super) fn depth(members: usize) -> usize {
    members.next_power_of_two().ilog2() as usize
}
