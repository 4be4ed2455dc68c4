//! How states and partials become bytes: raw for `Pod` and `Vec` of `Pod`, postcard for the rest.

mod encodings;
mod erased;
mod slicer;

pub(crate) use erased::AnyWire;
pub use slicer::Slicer;

use crate::error::Result;
use bytemuck::Pod;
use encodings::{Encoding, Postcard, Prefixed, Raw, RawList};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The encoding that the attribute chose for a type.
pub struct Wire<T>(Box<dyn Encoding<T>>);

impl<T: 'static> Wire<T> {
    pub(crate) fn pod() -> Self
    where
        T: Pod,
    {
        Self(Box::new(Raw))
    }

    pub(crate) fn serde() -> Self
    where
        T: Serialize + DeserializeOwned,
    {
        Self(Box::new(Postcard))
    }

    /// The encoding of a list of `T`, for `collect`.
    pub fn list(self) -> Wire<Vec<T>> {
        Wire(self.0.raw_list().unwrap_or_else(|| Box::new(Prefixed(self.0))))
    }
}

impl<T> Wire<T> {
    /// Stored in checkpoints, so these names never change.
    pub(crate) fn name(&self) -> &'static str {
        match (self.is_raw(), cfg!(target_endian = "little")) {
            (true, true) => "raw-little-endian",
            (true, false) => "raw-big-endian",
            (false, _) => "postcard",
        }
    }

    pub(crate) fn is_raw(&self) -> bool {
        self.0.raw_alignment().is_some()
    }

    /// The size of the largest number that a raw value can hold.
    pub(crate) fn alignment(&self) -> usize {
        self.0.raw_alignment().unwrap_or(1)
    }

    /// The size of every message, if it is always the same.
    pub(crate) fn fixed_len(&self) -> Option<usize> {
        self.0.fixed_len()
    }

    /// Borrows a raw value's own memory; encodes any other into `scratch`.
    pub(crate) fn encode<'a>(&self, value: &'a T, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        self.0.encode(value, scratch)
    }

    /// The length of its encoding, without the memory for it.
    pub(crate) fn size(&self, value: &T) -> Result<usize> {
        self.0.size(value)
    }

    /// Tells encodings of different values apart. A hash map's order is no part of its value, so
    /// for serde types the order of the bytes does not count.
    pub(crate) fn digest(&self, encoded: &[u8]) -> u32 {
        if self.is_raw() {
            return crc32fast::hash(encoded);
        }
        let scattered = encoded.iter().map(|byte| (u32::from(*byte) + 1).wrapping_mul(0x9e37_79b1));
        scattered.fold(0, |sum: u32, bits| sum.wrapping_add(bits ^ (bits >> 15)))
    }

    pub(crate) fn to_bytes(&self, value: &T) -> Result<Vec<u8>> {
        self.encode(value, &mut Vec::new()).map(<[u8]>::to_vec)
    }

    /// Where `len` incoming bytes belong. For a raw type that is the value in `slot` itself,
    /// whose memory is reused. [`Self::settle`] follows once they are there.
    pub(crate) fn landing<'a>(
        &self,
        len: usize,
        slot: &'a mut Option<T>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a mut [u8]> {
        if slot.is_none() {
            *slot = self.0.blank(len);
        }
        let memory = slot.as_mut().map_or(Ok(None), |value| self.0.memory(len, value))?;
        Ok(memory.unwrap_or_else(|| {
            scratch.resize(len, 0);
            scratch
        }))
    }

    pub(crate) fn settle<'a>(&self, slot: &'a mut Option<T>, scratch: &[u8]) -> Result<&'a T> {
        if !self.is_raw() {
            *slot = Some(self.decode(scratch)?);
        }
        Ok(slot.as_ref().expect("landing or settling fills the slot"))
    }

    pub(crate) fn decode(&self, bytes: &[u8]) -> Result<T> {
        self.0.decode(bytes)
    }

    /// Makes `bytes` of the values at `places`.
    pub(crate) fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        bytes.clear();
        self.0.gather(values, places, bytes)
    }

    /// Puts what [`Self::gather`] has made into as many `values`.
    pub(crate) fn scatter(&self, bytes: &[u8], values: &mut [T]) -> Result<()> {
        self.0.scatter(bytes, values)
    }

    /// The value as the next rank would see it. Wire types need not be `Clone`.
    pub(crate) fn round_trip(&self, value: &T) -> Result<T> {
        self.decode(self.encode(value, &mut Vec::new())?)
    }
}

impl<T: Pod> Wire<Vec<T>> {
    pub(crate) fn pods() -> Self {
        Self(Box::new(RawList))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_value_back() {
        assert_eq!(Wire::pod().round_trip(&[1.5, -2.0]).unwrap(), [1.5, -2.0]);
        assert_eq!(Wire::pods().round_trip(&vec![7_u16, 8]).unwrap(), [7, 8]);
        assert_eq!(Wire::pod().list().round_trip(&vec![(); 3]).unwrap().len(), 3);
        let ragged = vec![vec![1_u32], vec![], vec![2; 200]];
        assert_eq!(Wire::pods().list().round_trip(&ragged).unwrap(), ragged);
        let words = vec![String::new(), "farm".to_owned()];
        assert_eq!(Wire::serde().list().round_trip(&words).unwrap(), words);
    }

    #[test]
    fn a_size_is_that_of_the_encoding() {
        let words = vec![String::new(), "x".repeat(126), "y".repeat(127), "z".repeat(20_000)];
        for wire in [Wire::serde(), Wire::serde().list()] {
            assert_eq!(wire.size(&words).unwrap(), wire.to_bytes(&words).unwrap().len());
        }
    }

    #[test]
    fn bytes_of_the_wrong_length_are_refused() {
        assert!(Wire::<f64>::pod().decode(&[0; 7]).is_err());
        assert!(Wire::<Vec<f64>>::pods().decode(&[0; 9]).is_err());
        assert!(Wire::<bool>::serde().decode(&[1, 1]).is_err());
    }
}
