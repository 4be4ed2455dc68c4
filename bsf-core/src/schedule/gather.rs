//! For `collect`, whose total is its partials end to end: each slice of it goes straight to the
//! master, where a tree would decode, copy and send it again at every level.

use super::member::{Member, span};
use super::step::WHOLE;
use super::transfers::Transfers;
use super::tree;

/// A tree joins the partials of neighbours into `slices`, so that none is too short to be worth a
/// message.
pub(super) fn reduce(hosts: &[Member], slices: usize, transfers: &mut Transfers) {
    let (first_level, slices) = (transfers.levels(), hosts.chunks(hosts.len().div_ceil(slices)));
    slices.clone().for_each(|slice| tree::reduce(slice, first_level, transfers));
    let level = transfers.levels();
    slices.for_each(|slice| transfers.add(level, slice[0].rank, hosts[0].rank, span(slice), WHOLE));
}
