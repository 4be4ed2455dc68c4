//! Messages from any rank to any other, though no receiver knows who will write to it.

use super::link::Link;
use super::parcels::Parcels;
use crate::error::Result;
use crate::schedule::{Border, Cargo, Halo, Relay, Whose};
use crate::transport::Envelope;
use crate::wire;
use std::cell::RefCell;
use std::collections::HashMap;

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

/// As [`relayed`], for letters of any length, of which a rank has at most one for each other. Only
/// word of them is relayed, and each then goes straight to its rank.
pub(crate) fn direct(link: &Link, relay: &Relay, letters: Vec<Letter>) -> Result<Vec<Letter>> {
    let (own, rank_at) = (link.location.rank, |place: usize| relay.0[place].0);
    let mut arrived =
        relayed(link, relay, letters.iter().map(|(to, _)| (*to, Vec::new())).collect())?;
    let sent = letters.iter().map(|(to, _)| (own, rank_at(*to)));
    let awaited = arrived.iter().map(|(from, _)| (rank_at(*from), own));
    let borders = sent.chain(awaited).map(|(from, to)| Border { from, to, values: 1 }).collect();
    let shipment = Halo { borders, is_fenced: false }.shipment(Cargo::Letters, Whose::Rank(own));

    let by_rank = letters.into_iter().map(|(to, bytes)| (rank_at(to), bytes));
    let mut outgoing = HashMap::<_, _>::from_iter(by_rank);
    let incoming = RefCell::new(HashMap::<_, _>::from_iter(outgoing.remove_entry(&own)));
    let outgoing = RefCell::new(outgoing);
    let parcels = Parcels {
        pack: &|message| Ok(outgoing.borrow_mut().remove(&message.to).unwrap_or_default()),
        unpack: &|message, bytes| {
            incoming.borrow_mut().insert(message.from, bytes.to_vec());
            Ok(())
        },
    };
    link.once(&shipment, &parcels, Envelope::default())?;
    for (from, bytes) in &mut arrived {
        *bytes = incoming.borrow_mut().remove(&rank_at(*from)).expect("it was announced");
    }
    Ok(arrived)
}
