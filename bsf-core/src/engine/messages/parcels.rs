//! Messages that are packed and unpacked one by one, for shipments that are too rare to keep buffers for.

use super::link::{Fill, Payload, Transmit};
use crate::error::Result;
use crate::schedule::Message;

type Unpack<'a> = dyn Fn(&Message, &[u8]) -> Result<()> + 'a;

pub(crate) struct Parcels<'a> {
    pub pack: &'a dyn Fn(&Message) -> Result<Vec<u8>>,
    pub unpack: &'a Unpack<'a>,
}

impl Payload for Parcels<'_> {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(&(self.pack)(message)?))
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut bytes = vec![0; len.unwrap_or(0)];
        fill(&mut bytes)?;
        (self.unpack)(message, &bytes)
    }
}
