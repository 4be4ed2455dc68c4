//! What travels between ranks, and how a shipment of messages is carried out.

pub(super) mod halo;
pub(super) mod moving;
pub(super) mod slices;
pub(super) mod stream;
