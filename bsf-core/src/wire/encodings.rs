//! The encodings that a [`TypedWire`] chooses between.

use super::nan;
use crate::error::{Error, Kind, Result};
use bytemuck::Pod;
use postcard::ser_flavors::Size;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::type_name;
use std::fmt::Display;

pub(super) trait Encoding<T>: Send + Sync {
    fn encode<'a>(&self, value: &'a T, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]>;

    fn size(&self, value: &T) -> Result<usize> {
        self.encode(value, &mut Vec::new()).map(<[u8]>::len)
    }

    fn decode(&self, bytes: &[u8]) -> Result<T>;

    fn has_nan(&self, values: &[T]) -> bool;

    /// A raw value that is about to receive `len` bytes.
    fn blank(&self, _len: usize) -> Option<T> {
        None
    }

    /// Readies a raw value for `len` bytes, and gives their place in it, if they have one.
    fn memory<'a>(&self, _len: usize, _value: &'a mut T) -> Result<Option<&'a mut [u8]>> {
        Ok(None)
    }

    /// Adds the values at `places` to `bytes`, each after its length unless all have the same.
    fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        let mut scratch = Vec::new();
        places.iter().try_for_each(|place| {
            push_prefixed(self.encode(&values[*place as usize], &mut scratch)?, bytes)
        })
    }

    /// The same for all of `values`.
    fn encode_onto(&self, values: &[T], bytes: &mut Vec<u8>) -> Result<()> {
        let mut scratch = Vec::new();
        values.iter().try_for_each(|value| push_prefixed(self.encode(value, &mut scratch)?, bytes))
    }

    /// The reverse, into consecutive values. A raw list keeps its memory.
    fn scatter(&self, mut bytes: &[u8], values: &mut [T]) -> Result<()> {
        for value in values {
            let item = pop_prefixed::<T>(&mut bytes)?;
            match self.memory(item.len(), value)? {
                Some(memory) => memory.copy_from_slice(item),
                None => *value = self.decode(item)?,
            }
        }
        Ok(())
    }

    /// The same, into `count` new values.
    fn append(&self, mut bytes: &[u8], count: usize, values: &mut Vec<T>) -> Result<()> {
        for _ in 0..count {
            values.push(self.decode(pop_prefixed::<T>(&mut bytes)?)?);
        }
        Ok(())
    }

    /// `None` unless the bytes are the value's own memory.
    fn raw_alignment(&self) -> Option<usize> {
        None
    }

    fn fixed_len(&self) -> Option<usize> {
        None
    }

    fn raw_list(&self) -> Option<Box<dyn Encoding<Vec<T>>>> {
        None
    }
}

pub(super) struct Raw;

impl<T: Pod> Encoding<T> for Raw {
    fn encode<'a>(&self, value: &'a T, _: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        Ok(bytemuck::bytes_of(value))
    }

    fn decode(&self, bytes: &[u8]) -> Result<T> {
        let mut value = T::zeroed();
        self.scatter(bytes, std::slice::from_mut(&mut value)).map(|()| value)
    }

    fn has_nan(&self, values: &[T]) -> bool {
        nan::is_in_bytes(bytemuck::cast_slice(values), type_name::<T>(), align_of::<T>())
    }

    fn blank(&self, _: usize) -> Option<T> {
        Some(T::zeroed())
    }

    fn memory<'a>(&self, len: usize, value: &'a mut T) -> Result<Option<&'a mut [u8]>> {
        expect_len::<T>(len, 1)?;
        Ok(Some(bytemuck::bytes_of_mut(value)))
    }

    fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        let start = bytes.len();
        bytes.resize(start + places.len() * size_of::<T>(), 0);
        for (bytes, place) in bytes[start..].chunks_exact_mut(size_of::<T>().max(1)).zip(places) {
            bytes.copy_from_slice(bytemuck::bytes_of(&values[*place as usize]));
        }
        Ok(())
    }

    fn encode_onto(&self, values: &[T], bytes: &mut Vec<u8>) -> Result<()> {
        bytes.extend_from_slice(bytemuck::cast_slice(values));
        Ok(())
    }

    fn scatter(&self, bytes: &[u8], values: &mut [T]) -> Result<()> {
        expect_len::<T>(bytes.len(), values.len())?;
        bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
        Ok(())
    }

    fn append(&self, bytes: &[u8], count: usize, values: &mut Vec<T>) -> Result<()> {
        let start = values.len();
        values.resize(start + count, T::zeroed());
        self.scatter(bytes, &mut values[start..])
    }

    fn raw_alignment(&self) -> Option<usize> {
        Some(align_of::<T>())
    }

    fn fixed_len(&self) -> Option<usize> {
        Some(size_of::<T>())
    }

    fn raw_list(&self) -> Option<Box<dyn Encoding<Vec<T>>>> {
        Some(Box::new(RawList))
    }
}

fn expect_len<T>(len: usize, count: usize) -> Result<()> {
    if len == count * size_of::<T>() {
        return Ok(());
    }
    Err(undecodable::<T>(format!("{len} bytes are not the size of {count}")))
}

pub(super) struct RawList;

impl<T: Pod> Encoding<Vec<T>> for RawList {
    fn encode<'a>(&self, list: &'a Vec<T>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        raw_list(list, scratch)
    }

    fn decode(&self, bytes: &[u8]) -> Result<Vec<T>> {
        let mut list = self.blank(bytes.len()).unwrap_or_default();
        if let Some(memory) = self.memory(bytes.len(), &mut list)? {
            memory.copy_from_slice(bytes);
        }
        Ok(list)
    }

    fn has_nan(&self, lists: &[Vec<T>]) -> bool {
        lists.iter().any(|list| Raw.has_nan(list))
    }

    fn blank(&self, len: usize) -> Option<Vec<T>> {
        Some(bytemuck::zeroed_vec(len / size_of::<T>().max(1)))
    }

    fn memory<'a>(&self, len: usize, list: &'a mut Vec<T>) -> Result<Option<&'a mut [u8]>> {
        let size = size_of::<T>().max(1);
        if !len.is_multiple_of(size) {
            return Err(undecodable::<Vec<T>>(format!(
                "{len} bytes are no whole number of elements"
            )));
        }
        list.resize(len / size, T::zeroed());
        Ok((size_of::<T>() > 0).then(|| bytemuck::cast_slice_mut(list)))
    }

    fn raw_alignment(&self) -> Option<usize> {
        Some(align_of::<T>())
    }
}

pub(super) fn raw_list<'a, T: Pod>(list: &'a [T], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    if size_of::<T>() == 0 {
        // One byte stands for each element, or the length would be lost.
        scratch.resize(list.len(), 0);
        return Ok(scratch);
    }
    Ok(bytemuck::cast_slice(list))
}

pub(super) fn to_postcard<'a, T: Serialize + ?Sized>(
    value: &T,
    scratch: &'a mut Vec<u8>,
) -> Result<&'a [u8]> {
    scratch.clear();
    *scratch = postcard::to_extend(value, std::mem::take(scratch))
        .map_err(|cause| unencodable::<T>(&cause))?;
    Ok(scratch)
}

pub(super) struct Postcard;

impl<T: Serialize + DeserializeOwned> Encoding<T> for Postcard {
    fn encode<'a>(&self, value: &'a T, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        to_postcard(value, scratch)
    }

    fn size(&self, value: &T) -> Result<usize> {
        postcard::serialize_with_flavor(value, Size::default())
            .map_err(|cause| unencodable::<T>(&cause))
    }

    fn decode(&self, bytes: &[u8]) -> Result<T> {
        from_postcard(bytes)
    }

    fn has_nan(&self, values: &[T]) -> bool {
        values.iter().any(nan::is_in)
    }
}

pub(crate) fn from_postcard<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match postcard::take_from_bytes(bytes).map_err(|cause| undecodable::<T>(explained(&cause)))? {
        (value, []) => Ok(value),
        (_, rest) => Err(undecodable::<T>(format!("{} bytes are left over", rest.len()))),
    }
}

/// A list whose items each follow their length.
pub(super) struct Prefixed<T>(pub Box<dyn Encoding<T>>);

impl<T> Encoding<Vec<T>> for Prefixed<T> {
    fn encode<'a>(&self, list: &'a Vec<T>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let mut item_scratch = Vec::new();
        scratch.clear();
        for item in list {
            push_prefixed(self.0.encode(item, &mut item_scratch)?, scratch)?;
        }
        Ok(scratch)
    }

    fn size(&self, list: &Vec<T>) -> Result<usize> {
        let prefixed = |len: usize| len + len.max(1).ilog2() as usize / 7 + 1;
        list.iter().map(|item| self.0.size(item).map(prefixed)).sum()
    }

    fn decode(&self, mut bytes: &[u8]) -> Result<Vec<T>> {
        let mut list = Vec::new();
        while !bytes.is_empty() {
            list.push(self.0.decode(pop_prefixed::<Vec<T>>(&mut bytes)?)?);
        }
        Ok(list)
    }

    fn has_nan(&self, lists: &[Vec<T>]) -> bool {
        lists.iter().any(|list| self.0.has_nan(list))
    }
}

fn push_prefixed(item: &[u8], bytes: &mut Vec<u8>) -> Result<()> {
    *bytes = postcard::to_extend(&item.len(), std::mem::take(bytes)).map_err(Error::new)?;
    bytes.extend_from_slice(item);
    Ok(())
}

/// `T` is what the bytes are part of.
fn pop_prefixed<'a, T>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let item;
    (item, *bytes) = postcard::take_from_bytes(bytes).map_err(undecodable::<T>)?;
    Ok(item)
}

fn unencodable<T: ?Sized>(cause: &postcard::Error) -> Error {
    let message = format!("can't encode a `{}`: {}", type_name::<T>(), explained(cause));
    Error::of_kind(Kind::Encoding, message)
}

fn undecodable<T>(cause: impl Display) -> Error {
    Error::of_kind(Kind::Encoding, format!("can't decode a `{}`: {cause}", type_name::<T>()))
}

fn explained(cause: &postcard::Error) -> String {
    format!(
        "{cause}. The encoding, postcard, has no field names, so serde's `flatten`, `untagged`, \
         `tag` and `skip_serializing_if` don't work with it"
    )
}
