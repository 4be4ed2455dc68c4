//! The messages of `published`: values between the ranks whose elements are neighbours, and the
//! requests by which a rank learns who reads its own.

use super::moves::Holding;
use super::step::{Cargo, Message, Shipment, WHOLE};
use super::transfers::{Transfers, Whose};

/// Each message in flight takes up stack, so a rank that reads from thousands takes several rounds.
const RANKS_A_ROUND: usize = if cfg!(test) { 8 } else { 512 };

/// So many of the values that one rank publishes are read by another.
#[derive(Clone, Copy)]
pub(crate) struct Border {
    pub from: usize,
    pub to: usize,
    pub values: usize,
}

/// Who reads whose values. A rank knows only its own borders, and the predictor everyone's.
#[derive(Clone)]
pub(crate) struct Halo {
    pub borders: Vec<Border>,
    /// Ranks map each other's blocks, so none may start before all have their values.
    pub is_fenced: bool,
}

impl Halo {
    /// One message for each border. Those of ranks that are about as far apart go at once.
    pub fn shipment(&self, cargo: Cargo, whose: Whose) -> Shipment {
        let mut transfers = Transfers::new(whose);
        for &Border { from, to, values } in &self.borders {
            transfers.add(from.abs_diff(to) / RANKS_A_ROUND, from, to, 0..values, WHOLE);
        }
        transfers.carrying(cargo, 1)
    }
}

/// Takes a request from any rank to any other in log K rounds, though no receiver knows who will
/// write to it. In each round every rank writes to the one twice as far along the list as before.
pub(crate) struct Relay(pub Vec<Holding>);

impl Relay {
    /// The span of each message is what its receiver holds.
    pub fn shipment(&self, cargo: Cargo, whose: Whose) -> Shipment {
        let (mut transfers, count) = (Transfers::new(whose), self.0.len());
        for round in 0..count.next_power_of_two().ilog2() as usize {
            for (place, (from, _)) in self.0.iter().enumerate() {
                let (to, held) = &self.0[(place + (1 << round)) % count];
                transfers.add(round, *from, *to, held.clone(), WHOLE);
            }
        }
        transfers.carrying(cargo, 1)
    }

    /// Whether what is bound for the rank at a place goes with `message`. It does if the way that
    /// it still has to go has that message's bit.
    pub fn carries(&self, message: &Message) -> impl Fn(usize) -> bool + use<> {
        let (count, from) = (self.0.len(), self.place_of_rank(message.from));
        let way_to = move |place: usize| (count + place - from) % count;
        let bit = way_to(self.place_of_rank(message.to));
        move |place| way_to(place) & bit != 0
    }

    /// That of the rank that holds `element`, among the ranks in list order.
    pub fn place_of(&self, element: usize) -> usize {
        self.0.partition_point(|(_, held)| held.end <= element)
    }

    pub fn place_of_rank(&self, rank: usize) -> usize {
        self.0.iter().position(|(other, _)| *other == rank).expect("the rank takes part")
    }
}
