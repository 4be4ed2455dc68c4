//! Cuts a partial that is a `Vec` into slices that travel as `Vec`s of their own, and joins them again.

use super::encodings::{raw_list, to_postcard};
use super::erased::AnyWire;
use crate::error::Result;
use crate::value::{Holds, Partial, Ref};
use bytemuck::Pod;
use serde::Serialize;
use std::ops::Range;

type Encode = for<'a> fn(Ref<'a>, Range<usize>, &'a mut Vec<u8>) -> Result<&'a [u8]>;

/// Only a partial that is a `Vec` has one.
pub struct Slicer {
    pub(crate) len: fn(Ref) -> usize,
    /// As the partial's own wire would encode those items.
    pub(crate) encode: Encode,
    pub(crate) concatenate: fn(Vec<Partial>) -> Partial,
}

impl Slicer {
    pub(crate) fn raw<T: Pod + Send>() -> Self {
        Self::of::<T>(|list, items, scratch| raw_list(&list.get::<Vec<T>>()[items], scratch))
    }

    pub(crate) fn serde<T: Serialize + Send + 'static>() -> Self {
        Self::of::<T>(|list, items, scratch| to_postcard(&list.get::<Vec<T>>()[items], scratch))
    }

    fn of<T: Send + 'static>(encode: Encode) -> Self {
        Self { len: |list| list.get::<Vec<T>>().len(), encode, concatenate: concatenate::<T> }
    }

    /// Items need not be `Clone`, and so are copied through their encoding.
    pub(crate) fn slice(
        &self,
        wire: &AnyWire<Partial>,
        list: Ref,
        items: Range<usize>,
    ) -> Result<Partial> {
        wire.decode((self.encode)(list, items, &mut Vec::new())?)
    }
}

fn concatenate<T: Send + 'static>(mut slices: Vec<Partial>) -> Partial {
    let len = slices.iter_mut().map(|slice| Holds::<Vec<T>>::held(slice).len()).sum();
    let mut whole = Vec::<T>::with_capacity(len);
    slices.into_iter().for_each(|slice| whole.append(&mut slice.take()));
    Partial::hold(whole)
}
