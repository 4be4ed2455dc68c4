//! How states and partials become bytes: raw for `Pod` and `Vec` of `Pod`, postcard for the rest.

mod encodings;
mod erased;
mod nan;
mod numbers;
mod slicer;

pub(crate) use encodings::from_postcard as unpack;
pub(crate) use erased::AnyWire;
pub(crate) use nan::is_in as has_nan;
pub use numbers::Wire;
pub(crate) use numbers::is_numbers;
pub use slicer::Slicer;

use crate::error::Result;
use bytemuck::Pod;
use encodings::{Encoding, Postcard, Prefixed, Raw, RawList};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ops::Range;

/// The encoding that has been chosen for a type.
pub struct TypedWire<T>(Box<dyn Encoding<T>>);

impl<T: 'static> TypedWire<T> {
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
    pub fn list(self) -> TypedWire<Vec<T>> {
        TypedWire(self.0.raw_list().unwrap_or_else(|| Box::new(Prefixed(self.0))))
    }
}

impl<T> TypedWire<T> {
    /// The size of every value's encoding, if it is always the same.
    pub(crate) fn fixed_len(&self) -> Option<usize> {
        self.0.fixed_len()
    }

    pub(crate) fn has_nan(&self, values: &[T]) -> bool {
        self.0.has_nan(values)
    }

    /// Makes `bytes` of the values at `places`.
    pub(crate) fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        bytes.clear();
        self.0.gather(values, places, bytes)
    }

    /// The same for all of `values`, after what `bytes` has.
    pub(crate) fn encode_onto(&self, values: &[T], bytes: &mut Vec<u8>) -> Result<()> {
        self.0.encode_onto(values, bytes)
    }

    /// The first of `len` values as a list, until that has about `most` bytes, and how many they are.
    /// `encode` adds some of them to the bytes, by [`Self::encode_onto`].
    pub(crate) fn encode_up_to(
        &self,
        most: usize,
        len: usize,
        mut encode: impl FnMut(Range<usize>, &mut Vec<u8>) -> Result<()>,
    ) -> Result<(Vec<u8>, usize)> {
        // Values of different sizes go one by one, since any may be far longer than those before.
        let at_a_time = self.fixed_len().map_or(1, |len| (most / len.max(1)).max(1));
        let (mut bytes, mut count) = (Vec::new(), 0);
        while count < len
            && bytes.len().max((count + 1) * size_of::<T>().max(1)) <= most.max(size_of::<T>())
        {
            let end = len.min(count + at_a_time);
            encode(std::mem::replace(&mut count, end)..end, &mut bytes)?;
        }
        if self.fixed_len() == Some(0) {
            // As in any raw list, a byte stands for each.
            bytes.resize(count, 0);
        }
        Ok((bytes, count))
    }

    /// The same for `values` that are at hand.
    pub(crate) fn encode_first(&self, most: usize, values: &[T]) -> Result<(Vec<u8>, usize)> {
        self.encode_up_to(most, values.len(), |part, bytes| self.encode_onto(&values[part], bytes))
    }

    /// Adds the `count` values that [`Self::gather`] has made `bytes` of.
    pub(crate) fn append(&self, bytes: &[u8], count: usize, values: &mut Vec<T>) -> Result<()> {
        self.0.append(bytes, count, values)
    }

    /// Puts what [`Self::gather`] has made into as many `values`.
    pub(crate) fn scatter(&self, bytes: &[u8], values: &mut [T]) -> Result<()> {
        self.0.scatter(bytes, values)
    }
}

impl<T: Pod> TypedWire<Vec<T>> {
    pub(crate) fn pods() -> Self {
        Self(Box::new(RawList))
    }
}

/// For the runtime's own messages, which [`unpack`] reads.
pub(crate) fn pack(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    encodings::to_postcard(value, &mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{Ref, Value};
    use std::fmt::Debug;

    fn survives<T: PartialEq + Debug + 'static>(wire: TypedWire<T>, value: T) {
        let wire = wire.erased::<Value>();
        assert_eq!(wire.round_trip(Ref::to(&value)).unwrap().take::<T>(), value);

        let bytes = wire.to_bytes(Ref::to(&value)).unwrap();
        assert_eq!(wire.size(Ref::to(&value)).unwrap(), bytes.len());
        let (mut slot, mut scratch) = (None, Vec::new());
        wire.landing(bytes.len(), &mut slot, &mut scratch).unwrap().copy_from_slice(&bytes);
        wire.settle(&mut slot, &scratch).unwrap();
        assert_eq!(slot.unwrap().take::<T>(), value);
    }

    #[test]
    fn every_encoding_gives_the_value_back_and_knows_its_size() {
        survives(TypedWire::pod(), [1.5, -2.0]);
        survives(TypedWire::pods(), vec![7_u16, 8]);
        survives(TypedWire::pod().list(), vec![(); 3]);
        survives(TypedWire::pods().list(), vec![vec![1_u32], vec![], vec![2; 200]]);
        let words = vec![String::new(), "x".repeat(126), "y".repeat(127), "z".repeat(20_000)];
        survives(TypedWire::serde(), words.clone());
        survives(TypedWire::serde().list(), words);
    }

    #[test]
    fn bytes_of_the_wrong_length_are_refused() {
        assert!(TypedWire::<f64>::pod().0.decode(&[0; 7]).is_err());
        assert!(TypedWire::<Vec<f64>>::pods().0.decode(&[0; 9]).is_err());
        assert!(TypedWire::<bool>::serde().0.decode(&[1, 1]).is_err());
    }
}
