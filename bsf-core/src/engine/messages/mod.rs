//! What travels between ranks, and how a shipment is carried out.

pub(crate) mod broadcast;
pub(crate) mod codec;
pub(crate) mod ledgers;
pub(crate) mod link;
pub(crate) mod parcels;
pub(crate) mod tally;
