//! The encodings that a [`Wire`] chooses between.

use super::Wire;
use crate::error::{Error, Kind, Result};
use bytemuck::Pod;
use postcard::ser_flavors::Size;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::type_name;
use std::fmt::Display;

pub(super) trait Encoding<T> {
    fn encode<'a>(&self, value: &'a T, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]>;

    fn size(&self, value: &T) -> Result<usize> {
        self.encode(value, &mut Vec::new()).map(<[u8]>::len)
    }

    fn landing<'a>(
        &self,
        len: usize,
        _: &'a mut Option<T>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a mut [u8]> {
        scratch.resize(len, 0);
        Ok(scratch)
    }

    fn settle(&self, _slot: &mut Option<T>, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }

    /// Adds the values at `places` to `bytes`, each after its length unless all have the same.
    fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        let mut scratch = Vec::new();
        places.iter().try_for_each(|place| {
            push_prefixed(self.encode(&values[*place as usize], &mut scratch)?, bytes)
        })
    }

    /// The reverse, into consecutive values. A raw list keeps its memory.
    fn scatter(&self, mut bytes: &[u8], values: &mut [T]) -> Result<()>
    where
        T: Default,
    {
        for value in values {
            let (mut slot, item) = (Some(std::mem::take(value)), pop_prefixed::<T>(&mut bytes)?);
            self.decode_into(item, &mut slot)?;
            *value = slot.expect("decoding fills the slot");
        }
        Ok(())
    }

    fn decode_into(&self, bytes: &[u8], slot: &mut Option<T>) -> Result<()> {
        if self.raw_alignment().is_some() {
            self.landing(bytes.len(), slot, &mut Vec::new())?.copy_from_slice(bytes);
        }
        self.settle(slot, bytes)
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

    fn landing<'a>(
        &self,
        len: usize,
        slot: &'a mut Option<T>,
        _: &'a mut Vec<u8>,
    ) -> Result<&'a mut [u8]> {
        if len != size_of::<T>() {
            return Err(undecodable::<T>(format!("{len} bytes are not its size")));
        }
        Ok(bytemuck::bytes_of_mut(slot.get_or_insert_with(T::zeroed)))
    }

    fn gather(&self, values: &[T], places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        let start = bytes.len();
        bytes.resize(start + places.len() * size_of::<T>(), 0);
        for (bytes, place) in bytes[start..].chunks_exact_mut(size_of::<T>().max(1)).zip(places) {
            bytes.copy_from_slice(bytemuck::bytes_of(&values[*place as usize]));
        }
        Ok(())
    }

    fn scatter(&self, bytes: &[u8], values: &mut [T]) -> Result<()> {
        if bytes.len() != size_of_val(values) {
            return Err(undecodable::<T>(format!(
                "{} bytes are not {} of them",
                bytes.len(),
                values.len()
            )));
        }
        bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
        Ok(())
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

pub(super) struct RawList;

impl<T: Pod> Encoding<Vec<T>> for RawList {
    fn encode<'a>(&self, list: &'a Vec<T>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        raw_list(list, scratch)
    }

    fn landing<'a>(
        &self,
        len: usize,
        slot: &'a mut Option<Vec<T>>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a mut [u8]> {
        let size = size_of::<T>().max(1);
        if !len.is_multiple_of(size) {
            return Err(undecodable::<Vec<T>>(format!(
                "{len} bytes are no whole number of elements"
            )));
        }
        let list = slot.get_or_insert_with(|| bytemuck::zeroed_vec(len / size));
        list.resize(len / size, T::zeroed());
        if size_of::<T>() == 0 {
            scratch.resize(len, 0);
            return Ok(scratch);
        }
        Ok(bytemuck::cast_slice_mut(list))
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

    fn settle(&self, slot: &mut Option<T>, bytes: &[u8]) -> Result<()> {
        let decoded = postcard::take_from_bytes(bytes);
        let (value, rest) = decoded.map_err(|cause| undecodable::<T>(explained(&cause)))?;
        if !rest.is_empty() {
            return Err(undecodable::<T>(format!("{} bytes are left over", rest.len())));
        }
        *slot = Some(value);
        Ok(())
    }
}

/// A list whose items each follow their length.
pub(super) struct Prefixed<T>(pub Wire<T>);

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

    fn settle(&self, slot: &mut Option<Vec<T>>, mut bytes: &[u8]) -> Result<()> {
        let mut list = Vec::new();
        while !bytes.is_empty() {
            list.push(self.0.decode(pop_prefixed::<Vec<T>>(&mut bytes)?)?);
        }
        *slot = Some(list);
        Ok(())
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
