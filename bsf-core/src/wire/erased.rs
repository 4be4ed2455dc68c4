//! A [`TypedWire`] for code that does not know the type. `V` is how it holds what it decodes.

use super::TypedWire;
use crate::error::Result;
use crate::value::{Holds, Ref};

pub(crate) struct AnyWire<V> {
    typed: Box<dyn Typed<V>>,
    /// `None` unless the bytes are the value's own memory.
    raw_alignment: Option<usize>,
    fixed_len: Option<usize>,
}

trait Typed<V>: Send + Sync {
    fn encode<'a>(&self, value: Ref<'a>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]>;
    fn size(&self, value: Ref) -> Result<usize>;
    fn decode(&self, bytes: &[u8]) -> Result<V>;
    fn has_nan(&self, value: Ref) -> bool;
    fn memory<'a>(&self, len: usize, slot: &'a mut Option<V>) -> Result<Option<&'a mut [u8]>>;
}

impl<T: 'static, V: Holds<T>> Typed<V> for TypedWire<T> {
    fn encode<'a>(&self, value: Ref<'a>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        self.0.encode(value.get(), scratch)
    }

    fn size(&self, value: Ref) -> Result<usize> {
        self.0.size(value.get())
    }

    fn decode(&self, bytes: &[u8]) -> Result<V> {
        self.0.decode(bytes).map(V::hold)
    }

    fn has_nan(&self, value: Ref) -> bool {
        self.0.has_nan(std::slice::from_ref(value.get()))
    }

    fn memory<'a>(&self, len: usize, slot: &'a mut Option<V>) -> Result<Option<&'a mut [u8]>> {
        if slot.is_none() {
            *slot = self.0.blank(len).map(V::hold);
        }
        slot.as_mut().map_or(Ok(None), |value| self.0.memory(len, value.held()))
    }
}

impl<T: 'static> TypedWire<T> {
    pub(crate) fn erased<V: Holds<T>>(self) -> AnyWire<V> {
        let (raw_alignment, fixed_len) = (self.0.raw_alignment(), self.0.fixed_len());
        AnyWire { typed: Box::new(self), raw_alignment, fixed_len }
    }
}

impl<V> AnyWire<V> {
    /// Stored in checkpoints, so these names never change.
    pub fn name(&self) -> &'static str {
        match (self.is_raw(), cfg!(target_endian = "little")) {
            (true, true) => "raw-little-endian",
            (true, false) => "raw-big-endian",
            (false, _) => "postcard",
        }
    }

    pub fn is_raw(&self) -> bool {
        self.raw_alignment.is_some()
    }

    /// The size of the largest number that a raw value can hold.
    pub fn alignment(&self) -> usize {
        self.raw_alignment.unwrap_or(1)
    }

    /// The size of every message, if it is always the same.
    pub fn fixed_len(&self) -> Option<usize> {
        self.fixed_len
    }

    /// Borrows a raw value's own memory; encodes any other into `scratch`.
    #[inline]
    pub fn encode<'a>(&self, value: Ref<'a>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        self.typed.encode(value, scratch)
    }

    pub fn to_bytes(&self, value: Ref) -> Result<Vec<u8>> {
        self.encode(value, &mut Vec::new()).map(<[u8]>::to_vec)
    }

    /// The length of its encoding, without the memory for it.
    pub fn size(&self, value: Ref) -> Result<usize> {
        self.typed.size(value)
    }

    /// Tells encodings of different values apart. A hash map's order is no part of its value, so
    /// for serde types the order of the bytes does not count.
    pub fn digest(&self, encoded: &[u8]) -> u32 {
        if self.is_raw() {
            return crc32fast::hash(encoded);
        }
        let scattered = encoded.iter().map(|byte| (u32::from(*byte) + 1).wrapping_mul(0x9e37_79b1));
        scattered.fold(0, |sum: u32, bits| sum.wrapping_add(bits ^ (bits >> 15)))
    }

    pub fn decode(&self, bytes: &[u8]) -> Result<V> {
        self.typed.decode(bytes)
    }

    pub fn has_nan(&self, value: Ref) -> bool {
        self.typed.has_nan(value)
    }

    /// The value as the next rank would see it. TypedWire types need not be `Clone`.
    pub fn round_trip(&self, value: Ref) -> Result<V> {
        self.decode(self.encode(value, &mut Vec::new())?)
    }

    /// Where `len` incoming bytes belong. For a raw type that is the value in `slot` itself,
    /// whose memory is reused. [`Self::settle`] follows once they are there.
    #[inline]
    pub fn landing<'a>(
        &self,
        len: usize,
        slot: &'a mut Option<V>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a mut [u8]> {
        Ok(self.typed.memory(len, slot)?.unwrap_or_else(|| {
            scratch.resize(len, 0);
            scratch
        }))
    }

    #[inline]
    pub fn settle(&self, slot: &mut Option<V>, scratch: &[u8]) -> Result<()> {
        if !self.is_raw() {
            *slot = Some(self.decode(scratch)?);
        }
        Ok(())
    }
}
