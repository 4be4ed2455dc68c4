//! What travels between ranks, and how a shipment is carried out.

pub(crate) mod broadcast;
pub(super) mod codec;
pub(crate) mod halo;
pub(crate) mod link;
pub(crate) mod moving;
pub(crate) mod parcels;
pub(crate) mod post;
pub(super) mod slices;
pub(crate) mod stream;
pub(crate) mod tally;
