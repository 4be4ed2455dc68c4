//! Messages from any rank to any other, though no receiver knows who will write to it.

use super::link::Link;
use super::parcels::Parcels;
use crate::error::Result;
use crate::schedule::{Relay, Whose};
use crate::transport::Envelope;
use crate::wire;
use std::cell::RefCell;

/// Some bytes, with the place in the [`Relay`] of the rank that they are for, or are from.
pub(crate) type Letter = (usize, Vec<u8>);

/// Every rank of `relay` calls this at once, and gets its letters in the list order of their
/// senders. They pass through up to log K ranks, so they should be short.
pub(crate) fn relayed(link: &Link, relay: &Relay, letters: Vec<Letter>) -> Result<Vec<Letter>> {
    let own_place = relay.place_of_rank(link.location.rank);
    let signed = letters.into_iter().map(|(to, bytes)| (to, (own_place, bytes)));
    let at_hand = RefCell::new(Vec::<(usize, Letter)>::from_iter(signed));
    let parcels = Parcels {
        pack: &|message| {
            let (carries, mut at_hand) = (relay.carries(message), at_hand.borrow_mut());
            wire::pack(&Vec::from_iter(at_hand.extract_if(.., |(to, _)| carries(*to))))
        },
        unpack: &|_, bytes| {
            at_hand.borrow_mut().append(&mut wire::unpack(bytes)?);
            Ok(())
        },
    };
    link.once(&relay.shipment(Whose::Rank(link.location.rank)), &parcels, Envelope::default())?;
    let mut arrived = Vec::from_iter(at_hand.into_inner().into_iter().map(|(_, letter)| letter));
    crate::sort::by_key(&mut arrived, |(from, _)| *from);
    Ok(arrived)
}
