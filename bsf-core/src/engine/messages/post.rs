//! Messages from any rank to any other, though no receiver knows who will write to it.
//!
//! They are relayed in log K rounds. Gathering them on the master would take K² for a dense graph.

use super::link::{Fill, Link, Payload, Transmit};
use super::parcels::Parcels;
use crate::error::Result;
use crate::process::huge_pages;
use crate::schedule::{Border, Cargo, Halo, Message, Relay, Whose};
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
    let shipment = relay.shipment(Cargo::Requests, Whose::Rank(link.location.rank));
    link.once(&shipment, &parcels, Envelope::default())?;
    let mut arrived = Vec::from_iter(at_hand.into_inner().into_iter().map(|(_, letter)| letter));
    crate::sort::by_key(&mut arrived, |(from, _)| *from);
    Ok(arrived)
}

/// As [`relayed`], for letters of any length, of which a rank has at most one for each other. Only
/// word of them is relayed, and each then goes straight to its rank.
pub(crate) fn direct(link: &Link, relay: &Relay, letters: Vec<Letter>) -> Result<Vec<Letter>> {
    let (own, rank_at) = (link.location.rank, |place: usize| relay.0[place].0);
    let announced =
        relayed(link, relay, letters.iter().map(|(to, _)| (*to, Vec::new())).collect())?;
    let sent = letters.iter().map(|(to, _)| (own, rank_at(*to)));
    let awaited = announced.iter().map(|(from, _)| (rank_at(*from), own));
    let borders = sent.chain(awaited).map(|(from, to)| Border { from, to, values: 1 }).collect();
    let shipment = Halo { borders, is_fenced: false }.shipment(Cargo::Letters, Whose::Rank(own));

    let by_rank = |letters: Vec<Letter>| {
        letters.into_iter().map(|(place, bytes)| (rank_at(place), bytes.into())).collect()
    };
    let senders = Vec::from_iter(announced.iter().map(|(from, _)| *from));
    let letters = Direct { outgoing: by_rank(letters), incoming: by_rank(announced) };
    link.once(&shipment, &letters, Envelope::default())?;
    Ok(senders.into_iter().map(|from| (from, letters.incoming[&rank_at(from)].take())).collect())
}

/// Letters by their ranks. Each is received into the memory that it is given out in.
struct Direct {
    outgoing: HashMap<usize, RefCell<Vec<u8>>>,
    incoming: HashMap<usize, RefCell<Vec<u8>>>,
}

impl Payload for Direct {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(&self.outgoing[&message.to].take()))
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let letter = &mut *self.incoming[&message.from].borrow_mut();
        *letter = huge_pages::zeroed_vec(len.unwrap_or(0));
        fill(letter)
    }
}
