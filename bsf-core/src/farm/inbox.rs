//! Receives typed values into buffers that live as long as the run.

use crate::error::Result;
use crate::transport::{SHORT_BYTES, Tag, Transport};
use crate::wire::Wire;

pub(super) struct Inbox<T> {
    pub wire: Wire<T>,
    /// Raw bytes land directly in this value, if there is one to reuse.
    pub slot: Option<T>,
    pub scratch: Vec<u8>,
}

impl<T> Inbox<T> {
    pub fn new(wire: Wire<T>) -> Self {
        Self { wire, slot: None, scratch: Vec::new() }
    }

    /// Takes the next message. Unless its tag is `NOTHING`, [`Self::open`] gives the value.
    pub fn receive(&mut self, transport: &dyn Transport, from: usize) -> Result<Tag> {
        let is_short = self.wire.fixed_len().is_some_and(|len| len <= SHORT_BYTES);
        let (tag, len) = transport.probe(from, is_short)?;
        let buffer = if tag.has(Tag::NOTHING) { &mut [] } else { self.landing(len)? };
        transport.receive(from, buffer, None)?;
        Ok(tag)
    }

    /// The message as it arrived, to pass on before any time goes into decoding it.
    pub fn bytes(&mut self) -> Result<&[u8]> {
        match &self.slot {
            Some(value) if self.wire.is_raw() => self.wire.encode(value, &mut self.scratch),
            _ => Ok(&self.scratch),
        }
    }

    pub fn open(&mut self) -> Result<&T> {
        self.wire.settle(&mut self.slot, &self.scratch)
    }

    fn landing(&mut self, len: usize) -> Result<&mut [u8]> {
        self.wire.landing(len, &mut self.slot, &mut self.scratch)
    }
}
