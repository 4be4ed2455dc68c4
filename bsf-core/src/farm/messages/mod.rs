//! What travels between ranks, and how a shipment of messages is carried out.

pub(super) mod broadcast;
pub(super) mod codec;
pub(super) mod halo;
pub(super) mod ledgers;
pub(super) mod link;
pub(super) mod moving;
pub(super) mod order;
mod parcels;
pub(super) mod slices;
pub(super) mod stream;
pub(super) mod tally;
