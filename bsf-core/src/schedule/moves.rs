//! The messages between two cuts of the list.

use super::step::WHOLE;
use super::transfers::Transfers;
use std::ops::Range;

/// A rank and a stretch of the list. A cut has one for each rank with a share, in list order.
pub(crate) type Holding = (usize, Range<usize>);

/// What two stretches have in common, which may be empty.
pub(crate) fn overlap(one: &Range<usize>, other: &Range<usize>) -> Range<usize> {
    one.start.max(other.start)..one.end.min(other.end)
}

/// One transfer for each stretch that one rank has in `from` and another in `to`, all at once.
pub(super) fn between(from: &[Holding], to: &[Holding], transfers: &mut Transfers) {
    let (mut from, mut to) = (from.iter().peekable(), to.iter().peekable());
    while let (Some((sender, sent)), Some((receiver, wanted))) = (from.peek(), to.peek()) {
        let common = overlap(sent, wanted);
        transfers.add(0, *sender, *receiver, common.clone(), WHOLE);
        from.next_if(|(_, range)| range.end == common.end);
        to.next_if(|(_, range)| range.end == common.end);
    }
}
