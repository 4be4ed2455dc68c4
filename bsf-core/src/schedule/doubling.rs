//! Recursive doubling: two halves that each know their own fold swap them, so that every member
//! has the total after ⌈log₂ n⌉ levels. Messages are whole.

use super::member::{Member, span, stretches};
use super::step::WHOLE;
use super::transfers::Transfers;

/// Gives the first level after its own.
pub(super) fn all_reduce(
    members: &[Member],
    first_level: usize,
    transfers: &mut Transfers,
) -> usize {
    let mut halves = stretches(members, usize::from(members[0].share.is_empty()), 2);
    let (Some(left @ [_, ..]), Some(right @ [_, ..])) = (halves.next(), halves.next()) else {
        return first_level;
    };
    let level =
        all_reduce(left, first_level, transfers).max(all_reduce(right, first_level, transfers));
    for (senders, receivers) in [(left, right), (right, left)] {
        for (sender, receiver) in senders.iter().cycle().zip(receivers) {
            transfers.add(level, sender.rank, receiver.rank, span(senders), WHOLE);
        }
    }
    level + 1
}
